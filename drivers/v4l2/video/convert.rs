// SPDX-License-Identifier: GPL-2.0

//! `struct v4l2_format`, to and from the crate's types.

use super::{
    Kind,
    Request, //
};
use crate::{
    format::{
        Colour,
        Fourcc,
        PixFormat, //
    },
    geometry::Size,
    uapi, //
};
use kernel::prelude::*;

/// Fails with `EINVAL` unless `buffer_type`, from user space, is that of a node of this `kind`.
pub(super) fn check_type(kind: Kind, buffer_type: u32) -> Result {
    let is_own = buffer_type == kind.buffer_type();
    is_own.then_some(()).ok_or(EINVAL)
}

/// What user space asks for in `raw`.
pub(super) fn request(kind: Kind, raw: &uapi::v4l2_format) -> Result<Request> {
    check_type(kind, raw.type_)?;
    // A macro, because `v4l2_pix_format` and `v4l2_pix_format_mplane` have these fields under the
    // same names, but with different types.
    macro_rules! image {
        ($pix:expr, $strides:expr, $sizeimage:expr) => {{
            let colour = Colour {
                colorspace: $pix.colorspace,
                xfer_func: $pix.xfer_func.into(),
                // SAFETY: `ycbcr_enc` and `hsv_enc`, the union's members, have the same type.
                ycbcr_enc: unsafe { $pix.__bindgen_anon_1.ycbcr_enc }.into(),
                quantization: $pix.quantization.into(),
            };
            let converts = u32::from($pix.flags) & uapi::V4L2_PIX_FMT_FLAG_SET_CSC != 0;
            Request {
                fourcc: Fourcc($pix.pixelformat),
                size: Size::new($pix.width, $pix.height),
                stride: $strides[0],
                chroma_strides: [$strides[1], $strides[2]],
                colour: converts.then_some(colour),
                output_colour: colour,
                sizeimage: $sizeimage,
            }
        }};
    }
    Ok(match kind {
        Kind::Capture | Kind::Output => {
            // SAFETY: `video_usercopy()` has initialised the whole union, and this member holds
            // only integers, so any bytes are valid.
            let pix = unsafe { raw.fmt.pix };
            image!(pix, [pix.bytesperline, 0, 0], pix.sizeimage)
        }
        Kind::CaptureMplane => {
            // SAFETY: `video_usercopy()` has initialised the whole union, and this member holds
            // only integers, so any bytes are valid.
            let pix = unsafe { raw.fmt.pix_mp };
            let strides = pix.plane_fmt.map(|plane| plane.bytesperline);
            image!(pix, strides, pix.plane_fmt[0].sizeimage)
        }
        Kind::MetaCapture | Kind::MetaOutput => {
            // SAFETY: `video_usercopy()` has initialised the whole union, and this member holds
            // only integers, so any bytes are valid.
            let meta = unsafe { raw.fmt.meta };
            Request::new(Fourcc(meta.dataformat), Size::default())
        }
    })
}

/// Writes `format` to the member of `raw` that a node of this `kind` uses.
pub(super) fn describe(kind: Kind, format: &PixFormat, raw: &mut uapi::v4l2_format) {
    let (Size { width, height }, pixelformat) = (format.size(), format.fourcc().0);
    let (colour, first) = (format.colour, format.planes().next().unwrap_or_default());
    match kind {
        Kind::Capture | Kind::Output => {
            let mut pix = uapi::v4l2_pix_format {
                width,
                height,
                pixelformat,
                field: uapi::V4L2_FIELD_NONE,
                bytesperline: first.stride,
                sizeimage: first.size,
                colorspace: colour.colorspace,
                xfer_func: colour.xfer_func,
                quantization: colour.quantization,
                ..Default::default()
            };
            pix.__bindgen_anon_1.ycbcr_enc = colour.ycbcr_enc;
            raw.fmt.pix = pix;
        }
        Kind::CaptureMplane => {
            let mut pix = uapi::v4l2_pix_format_mplane {
                width,
                height,
                pixelformat,
                field: uapi::V4L2_FIELD_NONE,
                num_planes: format.planes().len() as u8,
                colorspace: colour.colorspace,
                xfer_func: colour.xfer_func as u8,
                quantization: colour.quantization as u8,
                ..Default::default()
            };
            pix.__bindgen_anon_1.ycbcr_enc = colour.ycbcr_enc as u8;
            for (raw, plane) in pix.plane_fmt.iter_mut().zip(format.planes()) {
                (raw.bytesperline, raw.sizeimage) = (plane.stride, plane.size);
            }
            raw.fmt.pix_mp = pix;
        }
        Kind::MetaCapture | Kind::MetaOutput => {
            raw.fmt.meta = uapi::v4l2_meta_format {
                dataformat: pixelformat,
                buffersize: first.size,
                ..Default::default()
            };
        }
    }
}
