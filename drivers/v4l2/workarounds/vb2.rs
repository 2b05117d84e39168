// SPDX-License-Identifier: GPL-2.0

//! `VIDIOC_QBUF` and `VIDIOC_PREPARE_BUF`, with what videobuf2 leaves undone.
//!
//! **The core**, when it refuses the new `USERPTR` or `DMABUF` memory of a buffer, lets go of the
//! old memory without calling `buf_cleanup`. Nor does it call that later, since the buffer has no
//! memory. And it describes a queued buffer only after the driver has had it, so that a quick
//! driver makes `VIDIOC_QBUF` return `V4L2_BUF_FLAG_DONE`, which the specification forbids.
//!
//! **Needless once** the error paths of `__prepare_userptr()` and `__prepare_dmabuf()` call
//! `buf_cleanup`, and `vb2_core_qbuf()` fills in the user's buffer first.

use crate::{
    bindings::{
        self,
        file,
        v4l2_buffer, //
    },
    uapi, //
};
use kernel::prelude::*;

/// # Safety
///
/// Only for the core to call, as an ioctl of a node whose `buf_cleanup` can be called at any time
/// for a buffer without memory.
pub(crate) unsafe extern "C" fn qbuf(
    file: *mut file,
    private: *mut c_void,
    buffer: *mut v4l2_buffer,
) -> c_int {
    const FINISHED: u32 = uapi::V4L2_BUF_FLAG_DONE | uapi::V4L2_BUF_FLAG_ERROR;
    // SAFETY: These are the core's own arguments.
    let status = unsafe { bindings::vb2_ioctl_qbuf(file, private, buffer) };
    if status != 0 {
        // SAFETY: This is such an ioctl, and the caller vouches for `buf_cleanup`.
        return unsafe { refused(file, buffer, status) };
    }
    // SAFETY: The argument of an ioctl is ours during the call.
    let flags = unsafe { &mut (*buffer).flags };
    if *flags & uapi::V4L2_BUF_FLAG_DONE != 0 {
        *flags = *flags & !FINISHED | uapi::V4L2_BUF_FLAG_QUEUED;
    }
    0
}

/// # Safety
///
/// As for [`qbuf`].
pub(crate) unsafe extern "C" fn prepare_buf(
    file: *mut file,
    private: *mut c_void,
    buffer: *mut v4l2_buffer,
) -> c_int {
    // SAFETY: These are the core's own arguments.
    match unsafe { bindings::vb2_ioctl_prepare_buf(file, private, buffer) } {
        0 => 0,
        // SAFETY: This is such an ioctl, and the caller vouches for `buf_cleanup`.
        status => unsafe { refused(file, buffer, status) },
    }
}

/// Cleans up a buffer if it has lost its memory, and returns `status`.
///
/// # Safety
///
/// As for [`qbuf`], with that call's arguments.
#[cold]
#[inline(never)]
unsafe fn refused(file: *mut file, buffer: *mut v4l2_buffer, status: c_int) -> c_int {
    // SAFETY: The argument of an ioctl is ours during the call.
    let index = unsafe { (*buffer).index };
    // SAFETY: The queue is locked during an ioctl, and the caller vouches for `buf_cleanup`.
    unsafe { bindings::v4l2_rust_vb2_clean_up_refused(file, index) };
    status
}
