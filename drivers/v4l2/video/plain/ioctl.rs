// SPDX-License-Identifier: GPL-2.0

//! The file operations and ioctls in which a plain camera's node differs from other cameras'.

use super::PlainCamera;
use crate::{
    bindings::{
        self,
        file,
        v4l2_file_operations,
        v4l2_ioctl_ops, //
    },
    ffi::{
        copy_name,
        errno,
        OpsTable, //
    },
    uapi,
    video::{
        camera::CAMERA_IOCTLS,
        ioctl::{
            self,
            ioctls,
            node_of,
            VIDEO_FOPS, //
        },
        locked::Locked,
        Request, //
    }, //
};
use kernel::{
    error::to_result,
    prelude::*, //
};

pub(in crate::video) static PLAIN_FOPS: OpsTable<v4l2_file_operations> =
    OpsTable(v4l2_file_operations {
        open: Some(open),
        release: Some(release),
        unlocked_ioctl: Some(unlocked_ioctl),
        ..VIDEO_FOPS.0
    });

pub(in crate::video) static PLAIN_IOCTLS: OpsTable<v4l2_ioctl_ops> = OpsTable(v4l2_ioctl_ops {
    vidioc_enum_input: Some(enum_input),
    vidioc_g_input: Some(g_input),
    vidioc_s_input: Some(s_input),
    vidioc_s_fmt_vid_cap: Some(s_fmt),
    ..CAMERA_IOCTLS.0
});

fn camera<'a>(this: &'a mut Locked<'_>) -> Result<&'a mut PlainCamera> {
    this.inner.plain.as_deref_mut().ok_or(ENOTTY)
}

/// Sets the format of the current input that is nearest to the node's.
fn fit_format(this: &mut Locked<'_>) -> Result {
    let format = this.inner.format;
    this.set_format(Request::new(format.fourcc(), format.size()))
        .map(drop)
}

/// Has the camera look for new sensors and lenses.
fn refresh(this: &mut Locked<'_>, first_open: bool) -> Result {
    let node = this.node();
    if camera(this)?.refresh(node, first_open)? && !this.queue().is_busy() {
        // If another node's stream is in the way, `VIDIOC_S_FMT` and `VIDIOC_STREAMON` report it.
        let _ = fit_format(this);
    }
    Ok(())
}

/// # Safety
///
/// `file` must be an open file of a `Node`.
unsafe fn is_only_file(file: *mut file) -> bool {
    // SAFETY: The `private_data` of a node's open file is its `v4l2_fh`.
    unsafe { bindings::v4l2_fh_is_singular((*file).private_data.cast()) != 0 }
}

/// Opens the file under the node's lock, because it copies the pointer to the node's controls.
///
/// # Safety
///
/// Only for the V4L2 core to call, as the `open` of [`PLAIN_FOPS`].
unsafe extern "C" fn open(file: *mut file) -> c_int {
    // SAFETY: Only a `Node` uses `PLAIN_FOPS`, and `v4l2_open()` holds a reference to it.
    let node = unsafe { node_of(file) };
    errno(node.with_lock(|this| {
        camera(this)?;
        // SAFETY: The argument is that of `open`, for which `v4l2_fh_open()` is meant.
        to_result(unsafe { bindings::v4l2_fh_open(file) })?;
        // SAFETY: The file has just been opened.
        let is_first = unsafe { is_only_file(file) };
        camera(this)?.set_open(true);
        // If memory is short the node is open all the same, and the next refresh tries again.
        let _ = refresh(this, is_first);
        Ok(())
    }))
}

/// Closes the file under the node's lock, because that ends its subscriptions to controls.
///
/// # Safety
///
/// Only for the V4L2 core to call, as the `release` of [`PLAIN_FOPS`].
unsafe extern "C" fn release(file: *mut file) -> c_int {
    // SAFETY: Only a `Node` uses `PLAIN_FOPS`, and the file holds a reference to it.
    let node = unsafe { node_of(file) };
    let _guard = node.lock();
    // SAFETY: The file is still open.
    let is_last = unsafe { is_only_file(file) };
    // SAFETY: The argument is that of `release`. We hold the queue's lock, so none is passed.
    let status = unsafe { bindings::_vb2_fop_release(file, core::ptr::null_mut()) };
    let close = |this: &mut Locked<'_>| camera(this).map(|camera| camera.set_open(!is_last));
    // SAFETY: `_guard` holds the node's lock. A node that is unregistered holds no lens.
    let _ = unsafe { node.while_locked(close) };
    status
}

/// The node lists discrete sizes, with which v4l2-compliance does not allow `VIDIOC_S_SELECTION`.
/// It still takes `VIDIOC_S_CROP`. The V4L2 core enables both or neither, so this refuses the first.
///
/// # Safety
///
/// Only for the V4L2 core to call, as the `unlocked_ioctl` of [`PLAIN_FOPS`].
unsafe extern "C" fn unlocked_ioctl(file: *mut file, cmd: c_uint, arg: c_ulong) -> c_long {
    if cmd == bindings::V4L2_RUST_VIDEO_S_SELECTION {
        return ENOTTY.to_errno() as c_long;
    }
    // SAFETY: The arguments are those that the V4L2 core passed to `unlocked_ioctl` of a `Node`.
    unsafe { ioctl::ioctl(file, cmd, arg) }
}

/// # Safety
///
/// Only for `video_ioctl2()` to call, on a file of a `Node`.
unsafe extern "C" fn s_input(file: *mut file, _: *mut c_void, index: c_uint) -> c_int {
    let choose = |this: &mut Locked<'_>| {
        refresh(this, false)?;
        let (node, index, is_busy) = (this.node(), index as usize, this.queue().is_busy());
        let camera = camera(this)?;
        camera.input_name_at(index).ok_or(EINVAL)?;
        if camera.input_index() == Some(index) {
            return camera.choose(node, index);
        }
        if is_busy {
            return Err(EBUSY);
        }
        camera.choose(node, index)?;
        fit_format(this)
    };
    // SAFETY: By this function's requirements `file` is an open file of a `Node`, and
    // `__video_do_ioctl()` holds that node's lock.
    unsafe { ioctl::with_node(file, choose) }
}

ioctls! {
    fn enum_input(this, input: uapi::v4l2_input) {
        refresh(this, false)?;
        let name = camera(this)?.input_name_at(input.index as usize).ok_or(EINVAL)?;
        input.type_ = uapi::V4L2_INPUT_TYPE_CAMERA;
        copy_name(&mut input.name, name);
    }

    fn g_input(this, index: c_uint) {
        refresh(this, false)?;
        *index = camera(this)?.input_index().ok_or(ENOLINK)? as c_uint;
    }

    fn s_fmt(this, raw: uapi::v4l2_format) {
        refresh(this, false)?;
        ioctl::set_format(this, raw)?;
    }
}
