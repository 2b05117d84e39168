// SPDX-License-Identifier: GPL-2.0

//! The raw frames that the feed node takes: their formats, their layout in memory and their colour.

use super::{
    Format,
    Packing,
    FEED_ONLY_FORMATS,
    FORMATS, //
};
use crate::limits::{
    display_colour_of,
    FEED_SIZES, //
};
use v4l2::{
    format::{
        Colour,
        Encoding,
        PixFormat, //
    },
    geometry::Size,
    negotiate::Limits,
    uapi::*, //
};

/// The formats of the feed node, in the order in which it lists them.
pub(crate) fn formats() -> impl Iterator<Item = &'static Format> {
    let captured = FORMATS.iter().filter(|format| can_unpack(format));
    captured.chain(FEED_ONLY_FORMATS)
}

fn can_unpack(format: &Format) -> bool {
    !matches!(format.packing, Packing::Csi2) && !format.is_multiplanar()
}

/// The sizes of a frame in `format`.
pub(crate) fn sizes(format: &Format) -> Limits {
    const LARGEST: Size = FEED_SIZES.largest();
    match format.code.encoding() {
        // Only a whole cell has all three colours.
        Encoding::Bayer => Limits::range((2, 2), (LARGEST.width, LARGEST.height)),
        _ => FEED_SIZES,
    }
}

/// The layout of the frames of a feeder that asks for `size`, a `bytesperline` of `stride` and a
/// `sizeimage` of `bytes`. The result has the default colour.
///
/// Lines are `stride` bytes apart, or have no padding if that is too short, as zero is. The chroma
/// planes follow the luma, with their sizes rounded up to whole samples. That is how ffmpeg writes.
///
/// GStreamer has a layout of its own, whatever the answer says of the chroma. It is known by a
/// `stride` that is a multiple of four, with no `bytes`. Asking for an answer again gives the same.
pub(crate) fn image(format: &Format, size: Size, stride: u32, bytes: u32) -> Option<PixFormat> {
    let size = sizes(format).nearest(size);
    let shortest = format.line_lengths(size.width)?[0] as u32;
    let stride = stride.min(Format::MAX_STRIDE);
    let mut image = PixFormat::unaligned(format.fourcc, size, stride.max(shortest))?;
    if stride >= shortest && stride % 4 == 0 {
        let padded = as_gstreamer_pads(format, size, stride)?;
        if bytes == 0 || bytes == padded.planes().next()?.size {
            image = padded;
        }
    }
    image.colour = display_colour_of(format.code);
    Some(image)
}

/// GStreamer starts the lines of every plane at multiples of four bytes, and gives the luma of a
/// 4:2:0 format an even number of lines.
fn as_gstreamer_pads(format: &Format, size: Size, stride: u32) -> Option<PixFormat> {
    let block = format.block();
    let alignment = match format.packing {
        Packing::CbAndCrPlanes | Packing::CrAndCbPlanes => 4 * block.width,
        _ => 4,
    };
    let stride = stride.checked_next_multiple_of(alignment)?;
    let spare_lines = u32::from(block.height == 2 && size.height % 2 == 1);
    PixFormat::unaligned(format.fourcc, size, stride)?.with_spare_lines(spare_lines)
}

/// The colour that frames in `format` are taken to have, if the feeder says that they have `asked`.
///
/// Each known value stays, since GStreamer gives up on a node that changes one. The encoding and
/// the range are converted. The primaries and the transfer function are not.
pub(crate) fn colour(format: &Format, asked: Colour) -> Colour {
    let mut colour = match format.code.encoding() {
        Encoding::Bayer => return display_colour_of(format.code),
        encoding => asked.resolved(encoding),
    };
    if !format.is_ycbcr() {
        colour.quantization = asked.or(Colour::RAW).quantization;
    }
    colour.colorspace = match colour.colorspace {
        // This is for compressed frames only. The full range that it implies is filled in by now.
        V4L2_COLORSPACE_JPEG => V4L2_COLORSPACE_SRGB,
        // The specification withdrew this one.
        V4L2_COLORSPACE_BT878 => V4L2_COLORSPACE_SMPTE170M,
        colorspace => colorspace,
    };
    // Constant luminance is not a matrix, and the ordinary encoding of BT.2020 is the nearest.
    if colour.ycbcr_enc == V4L2_YCBCR_ENC_BT2020_CONST_LUM {
        colour.ycbcr_enc = V4L2_YCBCR_ENC_BT2020;
    }
    colour
}
