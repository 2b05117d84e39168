// SPDX-License-Identifier: GPL-2.0

//! The additional ioctls of a video-node-centric camera, whose driver sets up the pipeline itself.

use super::{
    convert::check_type,
    ioctl::{
        self,
        ioctls, //
    },
    locked::Locked,
    Node, //
};
use crate::{
    bindings::v4l2_ioctl_ops,
    ffi::{
        copy_name,
        OpsTable, //
    },
    format::{
        Fourcc,
        PixFormat, //
    },
    geometry::{
        Fraction,
        Rect,
        Size, //
    },
    negotiate::{
        Flags,
        Target, //
    },
    uapi, //
};
use kernel::prelude::*;

/// A video node that programs can use without knowing the media controller, like a webcam's.
///
/// The node has one input, and lacks `V4L2_CAP_IO_MC`. Its driver returns this trait from
/// [`Operations::camera`](super::Operations::camera).
///
/// # Examples
///
/// ```
/// use v4l2::{geometry::Fraction, video::Camera};
///
/// const INTERVAL: Fraction = Fraction::new(1, 30);
///
/// struct Webcam;
///
/// impl Camera for Webcam {
///     fn input_name(&self) -> &CStr {
///         c"Camera"
///     }
///
///     fn intervals(&self) -> &[Fraction] {
///         &[INTERVAL]
///     }
///
///     fn g_parm(&self) -> Result<Fraction> {
///         Ok(INTERVAL)
///     }
///
///     fn s_parm(&mut self, _wanted: Fraction) -> Result<Fraction> {
///         Ok(INTERVAL)
///     }
/// }
/// ```
pub trait Camera {
    /// The name of the input.
    fn input_name(&self) -> &CStr;

    /// `VIDIOC_G_SELECTION`, from which the V4L2 core also answers `VIDIOC_CROPCAP` and
    /// `VIDIOC_G_CROP`. Return `EINVAL` for an unsupported target. A camera with discrete frame
    /// sizes must implement neither this nor [`Camera::s_selection`].
    fn g_selection(&self, _format: &PixFormat, _target: Target) -> Result<Rect> {
        Err(ENOTTY)
    }

    /// `VIDIOC_S_SELECTION` and `VIDIOC_S_CROP`: returns the rectangle that was set.
    ///
    /// The driver may change `format` to suit the rectangle, unless `busy` says that buffers have
    /// been allocated. A change is then ignored.
    fn s_selection(
        &mut self,
        _format: &mut PixFormat,
        _busy: bool,
        _target: Target,
        _wanted: Rect,
        _flags: Flags,
    ) -> Result<Rect> {
        Err(ENOTTY)
    }

    /// The supported frame intervals. By default they are the same for every format and size.
    fn intervals(&self) -> &[Fraction];

    /// The frame intervals at a supported `size`. A camera whose intervals depend on the size
    /// implements this too.
    fn intervals_of(&self, _size: Size) -> &[Fraction] {
        self.intervals()
    }

    /// The frame interval, for `VIDIOC_G_PARM`.
    fn g_parm(&self) -> Result<Fraction>;

    /// `VIDIOC_S_PARM`: returns the frame interval that was set. Zero asks for the default.
    fn s_parm(&mut self, wanted: Fraction) -> Result<Fraction>;
}

pub(super) static CAMERA_IOCTLS: OpsTable<v4l2_ioctl_ops> = OpsTable(v4l2_ioctl_ops {
    vidioc_enum_input: Some(enum_input),
    vidioc_g_input: Some(ioctl::g_index),
    vidioc_s_input: Some(ioctl::s_index),
    vidioc_g_selection: Some(g_selection),
    vidioc_s_selection: Some(s_selection),
    vidioc_enum_frameintervals: Some(enum_frameintervals),
    vidioc_g_parm: Some(g_parm),
    vidioc_s_parm: Some(s_parm),
    ..ioctl::COMMON_IOCTLS.0
});

fn camera<'a>(this: &'a mut Locked<'_>) -> Result<&'a mut dyn Camera> {
    match &mut this.inner.plain {
        Some(plain) => Ok(&mut **plain),
        None => this.inner.driver.camera().ok_or(ENOTTY),
    }
}

/// The target of a selection ioctl. The V4L2 core has already replaced a multi-planar buffer type
/// by the single-planar one.
fn target(selection: &uapi::v4l2_selection) -> Result<Target> {
    match selection.type_ {
        uapi::V4L2_BUF_TYPE_VIDEO_CAPTURE => Ok(selection.target.try_into()?),
        _ => Err(EINVAL),
    }
}

fn describe(node: &Node, interval: Fraction, raw: &mut uapi::v4l2_streamparm) {
    raw.parm.capture = uapi::v4l2_captureparm {
        capability: uapi::V4L2_CAP_TIMEPERFRAME,
        timeperframe: interval.into(),
        // The fewest buffers that vb2 allocates for `read()`.
        readbuffers: if node.can_read { 2 } else { 0 },
        ..Default::default()
    };
}

ioctls! {
    fn enum_input(this, input: uapi::v4l2_input) {
        if input.index != 0 {
            return Err(EINVAL);
        }
        input.type_ = uapi::V4L2_INPUT_TYPE_CAMERA;
        copy_name(&mut input.name, camera(this)?.input_name());
    }

    fn g_selection(this, selection: uapi::v4l2_selection) {
        let format = this.inner.format;
        selection.r = camera(this)?.g_selection(&format, target(selection)?)?.into();
    }

    fn s_selection(this, selection: uapi::v4l2_selection) {
        let (mut format, busy) = (this.inner.format, this.queue().is_busy());
        let (wanted, flags) = (selection.r.into(), Flags::from_bits(selection.flags));
        let rect = camera(this)?.s_selection(&mut format, busy, target(selection)?, wanted, flags)?;
        selection.r = rect.into();
        if !busy {
            this.inner.format = format;
        }
    }

    fn enum_frameintervals(this, entry: uapi::v4l2_frmivalenum) {
        let (fourcc, size) = (Fourcc(entry.pixel_format), Size::new(entry.width, entry.height));
        let nearest = this.inner.nearest(super::Request::new(fourcc, size))?;
        if (nearest.fourcc(), nearest.size()) != (fourcc, size) {
            return Err(EINVAL);
        }
        let interval = *camera(this)?.intervals_of(size).get(entry.index as usize).ok_or(EINVAL)?;
        entry.type_ = uapi::V4L2_FRMIVAL_TYPE_DISCRETE;
        entry.__bindgen_anon_1.discrete = interval.into();
    }

    fn g_parm(this, raw: uapi::v4l2_streamparm) {
        check_type(this.node().kind, raw.type_)?;
        describe(this.node(), camera(this)?.g_parm()?, raw);
    }

    fn s_parm(this, raw: uapi::v4l2_streamparm) {
        check_type(this.node().kind, raw.type_)?;
        // SAFETY: `video_usercopy()` has initialised the whole union, and any bytes are a valid
        // `struct v4l2_captureparm`.
        let wanted = unsafe { raw.parm.capture.timeperframe };
        describe(this.node(), camera(this)?.s_parm(wanted.into())?, raw);
    }
}
