// SPDX-License-Identifier: GPL-2.0

//! The file operations of every video node, and all ioctls but those of a
//! [`Camera`](super::Camera) or an output.

use super::{
    convert::{
        check_type,
        describe,
        request, //
    },
    locked::{
        Locked,
        NodeState, //
    },
    Node,
    Request, //
};
use crate::{
    bindings::{
        self,
        file, //
    },
    ffi::{
        copy_name,
        errno,
        table, //
    },
    format::{
        Code,
        Fourcc,
        PixFormat, //
    },
    geometry::Size,
    raw::File,
    uapi,
    workarounds::{
        dqevent,
        vb2, //
    }, //
};
use kernel::{
    error::to_result,
    prelude::*,
    uaccess::UserSlice, //
};

table! {
    pub(super) static VIDEO_FOPS: v4l2_file_operations {
        open: Some(open),
        release: Some(bindings::vb2_fop_release),
        read: Some(vb2::read),
        write: Some(vb2::write),
        poll: Some(bindings::vb2_fop_poll),
        mmap: Some(bindings::vb2_fop_mmap),
        unlocked_ioctl: Some(ioctl),
    }
}

table! {
    // The V4L2 core enables only the ioctls that suit the node's direction and capabilities.
    pub(super) static COMMON_IOCTLS: v4l2_ioctl_ops {
        vidioc_querycap: Some(querycap),
        vidioc_log_status: Some(log_status),
        vidioc_enum_framesizes: Some(enum_framesizes),
        vidioc_enum_fmt_vid_cap: Some(enum_fmt),
        vidioc_enum_fmt_vid_out: Some(enum_fmt),
        vidioc_enum_fmt_meta_cap: Some(enum_fmt),
        vidioc_enum_fmt_meta_out: Some(enum_fmt),
        vidioc_g_fmt_vid_cap: Some(g_fmt),
        vidioc_g_fmt_vid_cap_mplane: Some(g_fmt),
        vidioc_g_fmt_vid_out: Some(g_fmt),
        vidioc_g_fmt_meta_cap: Some(g_fmt),
        vidioc_g_fmt_meta_out: Some(g_fmt),
        vidioc_try_fmt_vid_cap: Some(try_fmt),
        vidioc_try_fmt_vid_cap_mplane: Some(try_fmt),
        vidioc_try_fmt_vid_out: Some(try_fmt),
        vidioc_try_fmt_meta_cap: Some(try_fmt),
        vidioc_try_fmt_meta_out: Some(try_fmt),
        vidioc_s_fmt_vid_cap: Some(s_fmt),
        vidioc_s_fmt_vid_cap_mplane: Some(s_fmt),
        vidioc_s_fmt_vid_out: Some(s_fmt),
        vidioc_s_fmt_meta_cap: Some(s_fmt),
        vidioc_s_fmt_meta_out: Some(s_fmt),
        vidioc_reqbufs: Some(bindings::vb2_ioctl_reqbufs),
        vidioc_create_bufs: Some(bindings::vb2_ioctl_create_bufs),
        vidioc_querybuf: Some(bindings::vb2_ioctl_querybuf),
        vidioc_prepare_buf: Some(vb2::prepare_buf),
        vidioc_qbuf: Some(vb2::qbuf),
        vidioc_dqbuf: Some(vb2::dqbuf),
        vidioc_expbuf: Some(bindings::vb2_ioctl_expbuf),
        vidioc_streamon: Some(bindings::vb2_ioctl_streamon),
        vidioc_streamoff: Some(bindings::vb2_ioctl_streamoff),
        vidioc_subscribe_event: Some(bindings::v4l2_ctrl_subscribe_event),
        vidioc_unsubscribe_event: Some(bindings::v4l2_event_unsubscribe),
    }
}

table! {
    pub(super) static BUTTON_OPS: v4l2_ctrl_ops {
        s_ctrl: Some(press_button),
    }
}

/// # Safety
///
/// Only for the control framework to call, through [`BUTTON_OPS`].
unsafe extern "C" fn press_button(control: *mut bindings::v4l2_ctrl) -> c_int {
    // SAFETY: The framework passes a valid control, and these fields do not change.
    let (id, node) = unsafe { ((*control).id, (*control).priv_.cast::<Node>()) };
    let press = |locked: &mut Locked<'_>| locked.inner.driver.button_pressed(id);
    // SAFETY: `Node::new` has set `priv` to the node that owns the control. No other handler has
    // the control, so this call comes from an ioctl of that node, for which `__video_do_ioctl()`
    // holds the node's lock.
    errno(unsafe { (*node).while_locked(press) })
}

/// # Safety
///
/// Only for the V4L2 core to call, as the `open` of [`VIDEO_FOPS`].
unsafe extern "C" fn open(file: *mut file) -> c_int {
    // SAFETY: The argument is that of `open`, for which `v4l2_fh_open()` is meant.
    let status = unsafe { bindings::v4l2_fh_open(file) };
    let is_only_file = || {
        // SAFETY: This is only called if `v4l2_fh_open()` has put a `v4l2_fh` in `private_data`.
        unsafe { bindings::v4l2_fh_is_singular((*file).private_data.cast()) != 0 }
    };
    if status == 0 && is_only_file() {
        // SAFETY: Only a `Node` uses `VIDEO_FOPS`, and `v4l2_open()` holds a reference to it.
        let node = unsafe { node_of(file) };
        // After an error the node keeps its format, and is open all the same.
        let _ = node.with_lock(|this| {
            // Another file may have been opened while we waited for the lock.
            if is_only_file() && !this.queue().is_busy() {
                if let Some(request) = this.inner.driver.first_open() {
                    this.set_format(request)?;
                }
            }
            Ok(())
        });
    }
    status
}

/// # Safety
///
/// Only for the V4L2 core to call, as the `unlocked_ioctl` of [`VIDEO_FOPS`].
#[inline]
pub(super) unsafe extern "C" fn ioctl(file: *mut file, cmd: c_uint, arg: c_ulong) -> c_long {
    // Only `VIDIOC_STREAMON` and `VIDIOC_DQEVENT` need more than `video_ioctl2()`. `VIDIOC_QBUF`
    // and `VIDIOC_DQBUF` have lower numbers than both, so one comparison keeps them on the fast
    // path.
    if (cmd as u8) < bindings::V4L2_RUST_STREAMON as u8 {
        // SAFETY: The arguments are those that the V4L2 core passed to `unlocked_ioctl`.
        unsafe { bindings::video_ioctl2(file, cmd, arg) }
    } else {
        // SAFETY: `rare_ioctl` has the same requirements as this function.
        unsafe { rare_ioctl(file, cmd, arg) }
    }
}

/// # Safety
///
/// As for [`ioctl`].
#[cold]
#[inline(never)]
unsafe extern "C" fn rare_ioctl(file: *mut file, cmd: c_uint, arg: c_ulong) -> c_long {
    // SAFETY: The arguments are those that the V4L2 core passed to `unlocked_ioctl`.
    let forward = || unsafe { bindings::video_ioctl2(file, cmd, arg) };
    if dqevent::is_request(cmd) {
        // SAFETY: The VFS keeps `file` open for the duration of the ioctl.
        dqevent::dequeue(unsafe { File::from_raw(file) }, cmd, arg, &forward)
    } else if cmd == bindings::V4L2_RUST_STREAMON {
        // SAFETY: Only a `Node` uses `VIDEO_FOPS`, and the VFS keeps `file` open during the ioctl.
        streamon(unsafe { node_of(file) }, UserPtr::from_addr(arg), &forward)
    } else {
        forward()
    }
}

/// Runs `VIDIOC_STREAMON` through `forward`. If the V4L2 core or vb2 refuses it before the crate's
/// callbacks have recorded a reason, this records one for debugfs and `VIDIOC_LOG_STATUS`.
fn streamon(node: &Node, buffer_type: UserPtr, forward: &dyn Fn() -> c_long) -> c_long {
    let (graph, pad) = (node.graph(), node.only_pad());
    let refusals = graph.refusals();
    let status = forward();
    let is_unexplained = |_: &Error| graph.refusals() == refusals;
    if let Some(error) = to_result(status as c_int).err().filter(is_unexplained) {
        let mut reader = UserSlice::new(buffer_type, size_of::<u32>()).reader();
        let asked = reader.read::<u32>();
        let refuse = |why: &str| graph.refuse(error, fmt!("{pad}: {why}"));
        match error {
            EBUSY => refuse("another file has its queue or a higher priority, or read() is in use"),
            EINVAL if asked != Ok(node.kind.buffer_type()) => refuse("the buffer type is wrong"),
            EINVAL => refuse("too few buffers have been allocated"),
            _ => graph.failed(pad, "the V4L2 core refused VIDIOC_STREAMON", error),
        };
    }
    status
}

/// # Safety
///
/// `file` must be an open file of a [`Node`] for `'a`.
#[inline]
pub(super) unsafe fn node_of<'a>(file: *mut file) -> &'a Node {
    // SAFETY: An open file holds a reference to its `video_device`, which is the first field of the
    // `repr(C)` `Node`.
    unsafe { &*bindings::video_devdata(file).cast() }
}

/// # Safety
///
/// `file` must be an open file of a [`Node`], whose lock this thread must hold.
pub(super) unsafe fn with_node(
    file: *mut file,
    call: impl FnOnce(&mut Locked<'_>) -> Result,
) -> c_int {
    // SAFETY: By this function's requirements, `file` is an open file of a `Node`.
    let node = unsafe { node_of(file) };
    // SAFETY: By this function's requirements, the lock is held.
    errno(unsafe { node.while_locked(call) })
}

/// Defines callbacks of `struct v4l2_ioctl_ops` whose last argument is a pointer.
///
/// Each body gets the [`Locked`] node and a mutable reference to the argument. It can return an
/// error early, and otherwise the ioctl succeeds.
macro_rules! ioctls {
    ($($vis:vis fn $name:ident($this:pat_param, $argument:ident: $type:ty) $body:block)*) => {$(
        /// # Safety
        ///
        /// Only for `video_ioctl2()` to call, on a file of a `Node`.
        $vis unsafe extern "C" fn $name(
            file: *mut $crate::bindings::file,
            _: *mut c_void,
            argument: *mut $type,
        ) -> c_int {
            // SAFETY: `video_usercopy()` passes its own kernel copy of the argument, which nothing
            // else uses during the call.
            let $argument = unsafe { &mut *argument };
            let call = |$this: &mut $crate::video::locked::Locked<'_>| {
                $body
                Ok(())
            };
            // SAFETY: By this function's requirements `file` is an open file of a `Node`, and
            // `__video_do_ioctl()` holds that node's lock.
            unsafe { $crate::video::ioctl::with_node(file, call) }
        }
    )*};
}
pub(super) use ioctls;

/// # Safety
///
/// Only for `video_ioctl2()` to call, on a file of a `Node`.
unsafe extern "C" fn log_status(file: *mut file, _: *mut c_void) -> c_int {
    let log = |this: &mut Locked<'_>| {
        this.node().graph().log_status();
        Ok(())
    };
    // SAFETY: By this function's requirements `file` is an open file of a `Node`, and
    // `__video_do_ioctl()` holds that node's lock.
    unsafe { with_node(file, log) }
}

/// `VIDIOC_S_INPUT` and `VIDIOC_S_OUTPUT`, for a node with a single input or output.
pub(super) extern "C" fn s_index(_: *mut file, _: *mut c_void, index: c_uint) -> c_int {
    errno(if index == 0 { Ok(()) } else { Err(EINVAL) })
}

ioctls! {
    // `VIDIOC_G_INPUT` and `VIDIOC_G_OUTPUT`.
    pub(super) fn g_index(_, index: c_uint) {
        *index = 0;
    }

    fn querycap(this, caps: uapi::v4l2_capability) {
        let info = &this.node().graph().info;
        copy_name(&mut caps.driver, info.driver);
        copy_name(&mut caps.card, &this.node().card);
        if !info.bus_info.is_empty() {
            copy_name(&mut caps.bus_info, info.bus_info);
        }
    }

    fn enum_fmt(this, entry: uapi::v4l2_fmtdesc) {
        check_type(this.node().kind, entry.type_)?;
        entry.pixelformat = listed_format(this.inner, Code(entry.mbus_code), entry.index)?.0;
    }

    fn enum_framesizes(this, entry: uapi::v4l2_frmsizeenum) {
        let fourcc = Fourcc(entry.pixel_format);
        if !this.inner.offers().any(|(offer, _)| offer == fourcc) {
            return Err(EINVAL);
        }
        let listed = this.inner.framesize_at(fourcc, entry.index as usize);
        if let Some(Size { width, height }) = listed {
            entry.type_ = uapi::V4L2_FRMSIZE_TYPE_DISCRETE;
            entry.__bindgen_anon_1.discrete = uapi::v4l2_frmsize_discrete { width, height };
            return Ok(());
        }
        if entry.index != 0 || this.inner.plain.is_some() {
            return Err(EINVAL);
        }
        let sizes = this.inner.driver.enum_framesizes(fourcc).ok_or(ENOTTY)?;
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

    fn g_fmt(this, raw: uapi::v4l2_format) {
        check_type(this.node().kind, raw.type_)?;
        describe(this.node().kind, &this.inner.format, raw);
    }

    fn try_fmt(this, raw: uapi::v4l2_format) {
        describe(this.node().kind, &this.inner.nearest(request(this.node().kind, raw)?)?, raw);
    }

    fn s_fmt(this, raw: uapi::v4l2_format) {
        set_format(this, raw)?;
    }
}

/// `VIDIOC_S_FMT`. Returns what user space has asked for, and the format that it has got.
pub(super) fn set_format(
    this: &mut Locked<'_>,
    raw: &mut uapi::v4l2_format,
) -> Result<(Request, PixFormat)> {
    let request = request(this.node().kind, raw)?;
    if this.queue().is_busy() {
        return Err(EBUSY);
    }
    let format = this.set_format(request)?;
    describe(this.node().kind, &format, raw);
    Ok((request, format))
}

/// The format at `index` for `VIDIOC_ENUM_FMT`, among those that can be made from the bus code
/// `wanted`, or from any code if it is zero. A format that the driver lists with several codes
/// counts once.
///
/// These are plain loops because a chain of iterators makes a symbol name too long for kallsyms.
fn listed_format(inner: &NodeState, wanted: Code, mut index: u32) -> Result<Fourcc> {
    let suits = |code| wanted == Code(0) || wanted == code;
    for (position, (fourcc, code)) in inner.offers().enumerate() {
        let mut is_new = suits(code);
        for earlier in inner.offers().take(position) {
            is_new &= earlier.0 != fourcc || !suits(earlier.1);
        }
        if is_new && index == 0 {
            return Ok(fourcc);
        }
        index -= u32::from(is_new);
    }
    Err(EINVAL)
}
