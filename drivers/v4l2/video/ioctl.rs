// SPDX-License-Identifier: GPL-2.0

//! The file operations and ioctls of every video node.
//!
//! The core calls each ioctl with an open file of a [`Node`], the node's lock held, and an argument
//! that nothing else uses meanwhile. Those are the requirements of each `unsafe` function here.

#![expect(clippy::missing_safety_doc)]

use super::{node::Inner, Kind, Node, Request};
use crate::{
    bindings::{self, file},
    event,
    ffi::{copy_name, errno, table},
    format::{Code, Colour, Fourcc, PixFormat},
    geometry::Size,
    uapi,
};
use kernel::prelude::*;

table! {
    pub(super) static FOPS: v4l2_file_operations {
        open: Some(bindings::v4l2_fh_open),
        release: Some(bindings::vb2_fop_release),
        read: Some(bindings::vb2_fop_read),
        poll: Some(bindings::vb2_fop_poll),
        mmap: Some(bindings::vb2_fop_mmap),
        unlocked_ioctl: Some(ioctl),
    }
}

table! {
    // The core offers those that suit the node's capabilities.
    pub(super) static IOCTLS: v4l2_ioctl_ops {
        vidioc_querycap: Some(querycap),
        vidioc_log_status: Some(log_status),
        vidioc_enum_framesizes: Some(enum_framesizes),
        vidioc_enum_fmt_vid_cap: Some(enum_fmt),
        vidioc_enum_fmt_meta_cap: Some(enum_fmt),
        vidioc_enum_fmt_meta_out: Some(enum_fmt),
        vidioc_g_fmt_vid_cap: Some(g_fmt),
        vidioc_g_fmt_vid_cap_mplane: Some(g_fmt),
        vidioc_g_fmt_meta_cap: Some(g_fmt),
        vidioc_g_fmt_meta_out: Some(g_fmt),
        vidioc_try_fmt_vid_cap: Some(try_fmt),
        vidioc_try_fmt_vid_cap_mplane: Some(try_fmt),
        vidioc_try_fmt_meta_cap: Some(try_fmt),
        vidioc_try_fmt_meta_out: Some(try_fmt),
        vidioc_s_fmt_vid_cap: Some(s_fmt),
        vidioc_s_fmt_vid_cap_mplane: Some(s_fmt),
        vidioc_s_fmt_meta_cap: Some(s_fmt),
        vidioc_s_fmt_meta_out: Some(s_fmt),
        vidioc_reqbufs: Some(bindings::vb2_ioctl_reqbufs),
        vidioc_create_bufs: Some(bindings::vb2_ioctl_create_bufs),
        vidioc_querybuf: Some(bindings::vb2_ioctl_querybuf),
        vidioc_prepare_buf: Some(bindings::vb2_ioctl_prepare_buf),
        vidioc_qbuf: Some(qbuf),
        vidioc_dqbuf: Some(bindings::vb2_ioctl_dqbuf),
        vidioc_expbuf: Some(bindings::vb2_ioctl_expbuf),
        vidioc_streamon: Some(bindings::vb2_ioctl_streamon),
        vidioc_streamoff: Some(bindings::vb2_ioctl_streamoff),
        vidioc_subscribe_event: Some(bindings::v4l2_ctrl_subscribe_event),
        vidioc_unsubscribe_event: Some(bindings::v4l2_event_unsubscribe),
    }
}

unsafe extern "C" fn ioctl(file: *mut file, cmd: c_uint, arg: c_ulong) -> c_long {
    // SAFETY: The core calls this for an ioctl on an open node.
    unsafe {
        let forward = move || bindings::video_ioctl2(file, cmd, arg);
        match event::is_request(cmd, bindings::V4L2_RUST_DQEVENT) {
            // A copy, so that only this arm has to put the closure on the stack.
            true => event::dequeue(file, cmd, arg, &{ forward }),
            false => forward(),
        }
    }
}

pub(super) unsafe fn with_node(
    file: *mut file,
    call: impl FnOnce(&Node, &mut Inner) -> Result,
) -> c_int {
    // SAFETY: By the module's requirements; the device comes first in a `Node`.
    unsafe {
        let node: &Node = &*bindings::video_devdata(file).cast();
        errno(node.with_inner(|inner| call(node, inner)))
    }
}

/// Defines ioctls whose argument is a pointer.
macro_rules! ioctls {
    ($(fn $name:ident($node:pat_param, $inner:pat_param, $argument:ident: $type:ty) $body:block)*) => {$(
        unsafe extern "C" fn $name(file: *mut file, _: *mut c_void, argument: *mut $type) -> c_int {
            // SAFETY: By the module's requirements.
            let $argument = unsafe { &mut *argument };
            let call = |$node: &Node, $inner: &mut Inner| {
                $body
                Ok(())
            };
            // SAFETY: By the module's requirements.
            unsafe { with_node(file, call) }
        }
    )*};
}
pub(super) use ioctls;

unsafe extern "C" fn log_status(file: *mut file, _: *mut c_void) -> c_int {
    let log = |node: &Node, _: &mut Inner| {
        node.graph.log_status();
        Ok(())
    };
    // SAFETY: By the module's requirements.
    unsafe { with_node(file, log) }
}

/// Reports the buffer as queued, as the specification asks, even if the driver is done with it by
/// the time vb2 describes it.
unsafe extern "C" fn qbuf(
    file: *mut file,
    private: *mut c_void,
    buffer: *mut bindings::v4l2_buffer,
) -> c_int {
    const FINISHED: u32 = uapi::V4L2_BUF_FLAG_DONE | uapi::V4L2_BUF_FLAG_ERROR;
    // SAFETY: By the module's requirements.
    let (status, flags) = unsafe {
        let status = bindings::vb2_ioctl_qbuf(file, private, buffer);
        (status, &mut (*buffer).flags)
    };
    if *flags & uapi::V4L2_BUF_FLAG_DONE != 0 && status == 0 {
        *flags = *flags & !FINISHED | uapi::V4L2_BUF_FLAG_QUEUED;
    }
    status
}

ioctls! {
    fn querycap(node, _, caps: uapi::v4l2_capability) {
        let info = &node.graph.info;
        copy_name(&mut caps.driver, info.driver);
        copy_name(&mut caps.card, &node.card);
        if !info.bus_info.is_empty() {
            copy_name(&mut caps.bus_info, info.bus_info);
        }
    }

    fn enum_fmt(node, inner, entry: uapi::v4l2_fmtdesc) {
        check_type(node, entry.type_)?;
        entry.pixelformat = listed_format(inner, Code(entry.mbus_code), entry.index)?.0;
    }

    fn enum_framesizes(_, inner, entry: uapi::v4l2_frmsizeenum) {
        let fourcc = Fourcc(entry.pixel_format);
        if entry.index != 0 || !inner.offers().any(|(offer, _)| offer == fourcc) {
            return Err(EINVAL);
        }
        let sizes = inner.driver.enum_framesizes(fourcc).ok_or(ENOTTY)?;
        entry.type_ = uapi::V4L2_FRMSIZE_TYPE_STEPWISE;
        entry.__bindgen_anon_1.stepwise = uapi::v4l2_frmsize_stepwise {
            min_width: sizes.min.width,
            max_width: sizes.max.width,
            step_width: sizes.step.width,
            min_height: sizes.min.height,
            max_height: sizes.max.height,
            step_height: sizes.step.height,
        };
    }

    fn g_fmt(node, inner, raw: uapi::v4l2_format) {
        check_type(node, raw.type_)?;
        describe(node.kind, &inner.format, raw);
    }

    fn try_fmt(node, inner, raw: uapi::v4l2_format) {
        describe(node.kind, &inner.nearest(request(node, raw)?)?, raw);
    }

    fn s_fmt(node, inner, raw: uapi::v4l2_format) {
        let request = request(node, raw)?;
        if node.is_busy(inner) {
            return Err(EBUSY);
        }
        describe(node.kind, &inner.set_format(request)?, raw);
    }
}

/// Counts each format once, and only if it can be made from `wanted`. Zero stands for any code.
///
/// A chain of iterators would make a symbol that is too long for kallsyms.
fn listed_format(inner: &Inner, wanted: Code, mut index: u32) -> Result<Fourcc> {
    let suits = |code| wanted == Code(0) || wanted == code;
    for (position, (fourcc, code)) in inner.offers().enumerate() {
        let mut is_new = suits(code);
        for earlier in inner.offers().take(position) {
            is_new &= earlier.0 != fourcc || !suits(earlier.1);
        }
        match (is_new, index) {
            (true, 0) => return Ok(fourcc),
            (true, _) => index -= 1,
            (false, _) => {}
        }
    }
    Err(EINVAL)
}

pub(super) fn check_type(node: &Node, buffer_type: u32) -> Result {
    (buffer_type == node.buffer_type())
        .then_some(())
        .ok_or(EINVAL)
}

fn request(node: &Node, raw: &uapi::v4l2_format) -> Result<Request> {
    check_type(node, raw.type_)?;
    // The single- and the multi-planar structure name these fields alike.
    macro_rules! image {
        ($pix:expr, $strides:expr) => {
            Request {
                fourcc: Fourcc($pix.pixelformat),
                size: Size::new($pix.width, $pix.height),
                stride: $strides[0],
                chroma_strides: [$strides[1], $strides[2]],
                colour: (u32::from($pix.flags) & uapi::V4L2_PIX_FMT_FLAG_SET_CSC != 0).then_some(
                    Colour {
                        colorspace: $pix.colorspace,
                        xfer_func: $pix.xfer_func.into(),
                        ycbcr_enc: $pix.__bindgen_anon_1.ycbcr_enc.into(),
                        quantization: $pix.quantization.into(),
                    },
                ),
            }
        };
    }
    // SAFETY: The core has filled the whole union, and these members are integers throughout.
    Ok(unsafe {
        match node.kind {
            Kind::Capture => image!(raw.fmt.pix, [raw.fmt.pix.bytesperline, 0, 0]),
            Kind::CaptureMplane => {
                let strides = raw.fmt.pix_mp.plane_fmt.map(|plane| plane.bytesperline);
                image!(raw.fmt.pix_mp, strides)
            }
            _ => Request::new(Fourcc(raw.fmt.meta.dataformat), Size::default()),
        }
    })
}

fn describe(kind: Kind, format: &PixFormat, raw: &mut uapi::v4l2_format) {
    let (Size { width, height }, pixelformat) = (format.size(), format.fourcc().0);
    let (colour, first) = (format.colour, format.planes().next().unwrap_or_default());
    match kind {
        Kind::Capture => {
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
