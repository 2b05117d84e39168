// SPDX-License-Identifier: GPL-2.0

//! The additional ioctls and file operations of a node that takes images from user space.

use super::{
    convert::check_type,
    ioctl::{
        self,
        ioctls,
        node_of, //
    },
    locked::Locked,
    Request, //
};
use crate::{
    bindings::{
        self,
        file,
        v4l2_ioctl_ops, //
    },
    ffi::{
        copy_name,
        OpsTable, //
    },
    format::{
        Colour,
        Fourcc,
        PixFormat, //
    },
    geometry::{
        Fraction,
        Size, //
    },
    uapi,
    workarounds::vb2, //
};
use core::ops::RangeInclusive;
use kernel::prelude::*;

/// A [`Kind::Output`](super::Kind::Output) node that has a frame interval, and that can follow what
/// an application sets and writes.
///
/// Its driver returns this trait from [`Operations::output`](super::Operations::output). Every
/// method is called with the node's lock held.
///
/// # Examples
///
/// ```
/// use core::ops::RangeInclusive;
/// use v4l2::{geometry::Fraction, video::Output};
///
/// const INTERVAL: Fraction = Fraction::new(1, 60);
///
/// struct Display;
///
/// impl Output for Display {
///     fn intervals(&self) -> RangeInclusive<Fraction> {
///         INTERVAL..=INTERVAL
///     }
///
///     fn g_parm(&self) -> Fraction {
///         INTERVAL
///     }
///
///     fn s_parm(&mut self, _wanted: Fraction) {}
/// }
/// ```
pub trait Output {
    /// The shortest and the longest frame interval, which are the same for every format and size.
    fn intervals(&self) -> RangeInclusive<Fraction>;

    /// The frame interval, for the answers to `VIDIOC_G_PARM` and `VIDIOC_S_PARM`.
    fn g_parm(&self) -> Fraction;

    /// `VIDIOC_S_PARM`: sets the interval that is nearest to `wanted`. Zero asks for the default.
    fn s_parm(&mut self, wanted: Fraction);

    /// `VIDIOC_S_FMT` has set `format`, when user space asked for `request`. Here the request's
    /// `fourcc` may be one that the driver does not list.
    fn format_set(&mut self, _request: &Request, _format: &PixFormat) {}

    /// The file that last set the format has been closed. The driver may change the `colour` that
    /// the node reports from now on.
    fn format_setter_closed(&mut self, _colour: &mut Colour) {}

    /// Called before a `write()` of `count` bytes. An error fails the call.
    ///
    /// In a compressed format, each `write()` is one frame. In any other, a frame ends when it has
    /// all of its bytes, and the `write()` ends there too.
    fn before_write(&mut self, _format: &PixFormat, _count: usize) -> Result {
        Ok(())
    }

    /// A `write()` has taken `count` bytes.
    fn after_write(&mut self, _count: usize) {}
}

/// The ioctls of an output node whose driver does not implement [`Output`].
pub(super) static BASIC_OUTPUT_IOCTLS: OpsTable<v4l2_ioctl_ops> = OpsTable(v4l2_ioctl_ops {
    vidioc_enum_output: Some(enum_output),
    vidioc_g_output: Some(ioctl::g_index),
    vidioc_s_output: Some(ioctl::s_index),
    ..ioctl::COMMON_IOCTLS.0
});

pub(super) static OUTPUT_IOCTLS: OpsTable<v4l2_ioctl_ops> = OpsTable(v4l2_ioctl_ops {
    vidioc_s_fmt_vid_out: Some(s_fmt),
    vidioc_enum_frameintervals: Some(enum_frameintervals),
    vidioc_g_parm: Some(g_parm),
    vidioc_s_parm: Some(s_parm),
    ..BASIC_OUTPUT_IOCTLS.0
});

pub(super) static OUTPUT_FOPS: OpsTable<bindings::v4l2_file_operations> =
    OpsTable(bindings::v4l2_file_operations {
        write: Some(write),
        release: Some(release),
        ..ioctl::VIDEO_FOPS.0
    });

fn output<'a>(this: &'a mut Locked<'_>) -> Result<&'a mut dyn Output> {
    this.inner.driver.output().ok_or(ENOTTY)
}

/// # Safety
///
/// Only for `video_ioctl2()` to call, on a file of a `Node`.
unsafe extern "C" fn s_fmt(file: *mut file, _: *mut c_void, raw: *mut uapi::v4l2_format) -> c_int {
    // SAFETY: `video_usercopy()` passes its own kernel copy of the argument, which nothing else
    // uses during the call.
    let raw = unsafe { &mut *raw };
    let set = |this: &mut Locked<'_>| {
        let (request, format) = ioctl::set_format(this, raw)?;
        this.inner.format_setter = Some(file.addr());
        output(this)?.format_set(&request, &format);
        Ok(())
    };
    // SAFETY: By this function's requirements `file` is an open file of a `Node`, and
    // `__video_do_ioctl()` holds that node's lock.
    unsafe { ioctl::with_node(file, set) }
}

/// # Safety
///
/// Only for the V4L2 core to call, as the `write` of [`OUTPUT_FOPS`].
unsafe extern "C" fn write(
    file: *mut file,
    data: *const c_char,
    count: usize,
    position: *mut bindings::loff_t,
) -> isize {
    // SAFETY: Only a `Node` uses `OUTPUT_FOPS`, and the VFS keeps `file` open during the call.
    let node = unsafe { node_of(file) };
    let allowed = node.with_lock(|this| {
        let format = this.inner.format;
        output(this)?.before_write(&format, count)
    });
    if let Err(error) = allowed {
        return error.to_errno() as isize;
    }
    // SAFETY: The arguments are those that the core passed to `write`, for a node with a queue.
    let status = unsafe { vb2::write(file, data, count, position) };
    if let Ok(taken) = usize::try_from(status) {
        // This fails only if the node has been unregistered meanwhile, and so has no driver to tell.
        let _ = node.with_lock(|this| output(this).map(|output| output.after_write(taken)));
    }
    status
}

/// # Safety
///
/// Only for the V4L2 core to call, as the `release` of [`OUTPUT_FOPS`].
unsafe extern "C" fn release(file: *mut file) -> c_int {
    // SAFETY: Only a `Node` uses `OUTPUT_FOPS`. `v4l2_release()` drops the file's reference to the
    // node only after this function has returned.
    let node = unsafe { node_of(file) };
    // SAFETY: The argument is that of `release`, for which `vb2_fop_release()` is meant.
    let status = unsafe { bindings::vb2_fop_release(file) };
    // This fails only if the node has been unregistered, and so has no driver to tell.
    let _ = node.with_lock(|this| {
        let inner = &mut *this.inner;
        if inner.format_setter == Some(file.addr()) {
            inner.format_setter = None;
            let output = inner.driver.output().ok_or(ENOTTY)?;
            output.format_setter_closed(&mut inner.format.colour);
        }
        Ok(())
    });
    status
}

fn describe_interval(this: &mut Locked<'_>, raw: &mut uapi::v4l2_streamparm) -> Result {
    raw.parm.output = uapi::v4l2_outputparm {
        capability: uapi::V4L2_CAP_TIMEPERFRAME,
        timeperframe: output(this)?.g_parm().into(),
        writebuffers: this.queue().write_buffers(),
        ..Default::default()
    };
    Ok(())
}

ioctls! {
    fn enum_output(this, output: uapi::v4l2_output) {
        if output.index != 0 {
            return Err(EINVAL);
        }
        // Despite its name, this is the type of any output that is not a modulator or an overlay.
        output.type_ = uapi::V4L2_OUTPUT_TYPE_ANALOG;
        copy_name(&mut output.name, &this.node().card);
    }

    fn enum_frameintervals(this, entry: uapi::v4l2_frmivalenum) {
        let (fourcc, size) = (Fourcc(entry.pixel_format), Size::new(entry.width, entry.height));
        let nearest = this.inner.nearest(Request::new(fourcc, size))?;
        if entry.index != 0 || (nearest.fourcc(), nearest.size()) != (fourcc, size) {
            return Err(EINVAL);
        }
        let (shortest, longest) = output(this)?.intervals().into_inner();
        entry.type_ = uapi::V4L2_FRMIVAL_TYPE_CONTINUOUS;
        entry.__bindgen_anon_1.stepwise = uapi::v4l2_frmival_stepwise {
            min: shortest.into(),
            max: longest.into(),
            step: Fraction::new(1, 1).into(),
        };
    }

    fn g_parm(this, raw: uapi::v4l2_streamparm) {
        check_type(this.node().kind, raw.type_)?;
        describe_interval(this, raw)?;
    }

    fn s_parm(this, raw: uapi::v4l2_streamparm) {
        check_type(this.node().kind, raw.type_)?;
        // SAFETY: `video_usercopy()` has initialised the whole union, and any bytes are a valid
        // `struct v4l2_outputparm`.
        let wanted = unsafe { raw.parm.output.timeperframe };
        output(this)?.s_parm(wanted.into());
        describe_interval(this, raw)?;
    }
}
