// SPDX-License-Identifier: GPL-2.0

//! Replacements for videobuf2's buffer ioctls and its `read()` and `write()`.
//!
//! **The core** has four faults here:
//!
//! - When it rejects the new `USERPTR` or `DMABUF` memory of a buffer, it releases the old memory
//!   without calling `buf_cleanup`. Nor does it call that later, since the buffer has no memory.
//! - It fills in the user's `v4l2_buffer` only after the driver has been given the buffer. A quick
//!   driver thus makes `VIDIOC_QBUF` return `V4L2_BUF_FLAG_DONE`, which the specification forbids.
//! - A caller that is waiting for a buffer when the node is unregistered gets `EINVAL`, as after
//!   `VIDIOC_STREAMOFF`.
//! - It loses the number of bytes that `write()` has put in a buffer, and so the length of a
//!   compressed frame.
//!
//! **Needless once** the error paths of `__prepare_userptr()` and `__prepare_dmabuf()` call
//! `buf_cleanup`, `vb2_core_qbuf()` fills in the user's buffer first,
//! `__vb2_wait_for_done_vb()` returns `ENODEV` for an unregistered node, and `__prepare_mmap()`
//! keeps the payload's length in a buffer from `write()`.

use crate::{
    bindings::{
        self,
        file,
        v4l2_buffer, //
    },
    raw::File,
    uapi, //
};
use kernel::prelude::*;

/// Replaces `vb2_ioctl_qbuf()`.
///
/// # Safety
///
/// Must only be called by the core, as `vidioc_qbuf` of a node with a queue. The queue's
/// `buf_cleanup` must be safe to call at any time for a buffer without memory.
pub(crate) unsafe extern "C" fn qbuf(
    file: *mut file,
    private: *mut c_void,
    buffer: *mut v4l2_buffer,
) -> c_int {
    const FINISHED: u32 = uapi::V4L2_BUF_FLAG_DONE | uapi::V4L2_BUF_FLAG_ERROR;
    // SAFETY: The arguments are those of `vidioc_qbuf`, for which `vb2_ioctl_qbuf()` is meant.
    let status = unsafe { bindings::vb2_ioctl_qbuf(file, private, buffer) };
    if status != 0 {
        // SAFETY: The arguments are those of `vidioc_qbuf`, and the caller guarantees what
        // `buf_cleanup` must allow.
        return unsafe { clean_up_after_error(file, buffer, status) };
    }
    // SAFETY: `buffer` is the core's copy of the ioctl's argument, which only this thread accesses.
    let flags = unsafe { &mut (*buffer).flags };
    if *flags & uapi::V4L2_BUF_FLAG_DONE != 0 {
        *flags = *flags & !FINISHED | uapi::V4L2_BUF_FLAG_QUEUED;
    }
    0
}

/// Replaces `vb2_ioctl_prepare_buf()`.
///
/// # Safety
///
/// As for [`qbuf`], but as `vidioc_prepare_buf`.
pub(crate) unsafe extern "C" fn prepare_buf(
    file: *mut file,
    private: *mut c_void,
    buffer: *mut v4l2_buffer,
) -> c_int {
    // SAFETY: The arguments are those of `vidioc_prepare_buf`, for which the function is meant.
    match unsafe { bindings::vb2_ioctl_prepare_buf(file, private, buffer) } {
        0 => 0,
        // SAFETY: The arguments are those of `vidioc_prepare_buf`, and the caller guarantees what
        // `buf_cleanup` must allow.
        status => unsafe { clean_up_after_error(file, buffer, status) },
    }
}

/// Calls `buf_cleanup` if the failed ioctl has left the buffer without memory. Returns `status`.
///
/// # Safety
///
/// The arguments must be those of [`qbuf`] or [`prepare_buf`], whose requirements must hold.
#[cold]
#[inline(never)]
unsafe fn clean_up_after_error(file: *mut file, buffer: *mut v4l2_buffer, status: c_int) -> c_int {
    // SAFETY: `buffer` is the core's copy of the ioctl's argument, which only this thread accesses.
    let index = unsafe { (*buffer).index };
    // SAFETY: The core holds the queue's lock during a buffer ioctl. The helper calls `buf_cleanup`
    // only for a buffer without memory, as the caller allows. Every format has a plane, so such a
    // buffer is never one that the driver owns.
    unsafe { bindings::v4l2_rust_vb2_clean_up_refused(file, index) };
    status
}

/// Replaces `vb2_ioctl_dqbuf()`.
///
/// # Safety
///
/// Must only be called by the core, as `vidioc_dqbuf` of a node with a queue.
pub(crate) unsafe extern "C" fn dqbuf(
    file: *mut file,
    private: *mut c_void,
    buffer: *mut v4l2_buffer,
) -> c_int {
    // SAFETY: The arguments are those of `vidioc_dqbuf`, for which `vb2_ioctl_dqbuf()` is meant.
    let status = unsafe { bindings::vb2_ioctl_dqbuf(file, private, buffer) };
    // SAFETY: `file` is that of an ioctl on a video node, so it is open.
    if status < 0 && unsafe { is_unregistered(file) } {
        return ENODEV.to_errno();
    }
    status
}

/// Replaces `vb2_fop_read()`.
///
/// # Safety
///
/// Must only be called by the core, as the `read` operation of a node with a queue.
pub(crate) unsafe extern "C" fn read(
    file: *mut file,
    data: *mut c_char,
    length: usize,
    position: *mut bindings::loff_t,
) -> isize {
    // SAFETY: The arguments are those of `read`, for which `vb2_fop_read()` is meant.
    let count = unsafe { bindings::vb2_fop_read(file, data, length, position) };
    // SAFETY: `file` is being read, so it is an open file of a video node.
    if count < 0 && unsafe { is_unregistered(file) } {
        return ENODEV.to_errno() as isize;
    }
    count
}

/// Replaces `vb2_fop_write()`.
///
/// # Safety
///
/// Must only be called by the core, as the `write` operation of a node with a queue.
pub(crate) unsafe extern "C" fn write(
    file: *mut file,
    data: *const c_char,
    length: usize,
    position: *mut bindings::loff_t,
) -> isize {
    // SAFETY: The arguments are those of `write`, for which `vb2_fop_write()` is meant.
    let count = unsafe { bindings::vb2_fop_write(file, data, length, position) };
    // SAFETY: `file` is being written, so it is an open file of a video node.
    if count < 0 && unsafe { is_unregistered(file) } {
        return ENODEV.to_errno() as isize;
    }
    count
}

/// Copies the length that `write()` has left in the `vb2_buffer` to the `vb2_v4l2_buffer`, from
/// which `__prepare_mmap()` is about to overwrite it.
///
/// # Safety
///
/// Must only be called by the core, as `buf_out_validate` of a queue from `vb2_queue_init()`.
pub(crate) unsafe extern "C" fn keep_written_length(vb: *mut bindings::vb2_buffer) -> c_int {
    // SAFETY: The core passes a valid buffer, and holds the lock of its queue.
    if !unsafe { (*(*vb).vb2_queue).fileio }.is_null() {
        let outer = vb.cast::<bindings::vb2_v4l2_buffer>();
        // SAFETY: In such a queue each `vb2_buffer` is the first field of a `vb2_v4l2_buffer`, and
        // the queue's lock guards both.
        unsafe { (*outer).planes[0].bytesused = (*vb).planes[0].bytesused };
    }
    0
}

/// Whether the node of `file` has been unregistered.
///
/// # Safety
///
/// `file` must be an open file of a video node.
#[cold]
#[inline(never)]
unsafe fn is_unregistered(file: *mut file) -> bool {
    // SAFETY: The caller guarantees that `file` is an open file of a video node.
    let handle = unsafe { File::from_raw(file) }.handle();
    !handle.node().is_registered()
}
