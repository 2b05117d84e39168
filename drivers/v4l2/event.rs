// SPDX-License-Identifier: GPL-2.0

//! `VIDIOC_DQEVENT`, such that it ends when the node is unregistered.
//!
//! The core wakes the waiters then, but they go back to sleep because no event is pending.

use crate::bindings;
use core::mem::MaybeUninit;
use kernel::{error::to_result, prelude::*, uaccess::UserSlice};

/// Whether `cmd` has the type and number of `request`. Its size differs for 32-bit programs.
#[inline]
pub(crate) fn is_request(cmd: c_uint, request: c_uint) -> bool {
    cmd as u16 == request as u16
}

/// Handles `VIDIOC_DQEVENT`.
///
/// Only the core can convert an event for a 32-bit program: `convert` calls it, once an event is
/// pending or the file does not block.
///
/// # Safety
///
/// The arguments must be those of an ioctl on an open V4L2 node.
pub(crate) unsafe fn dequeue(
    file: *mut bindings::file,
    cmd: c_uint,
    arg: c_ulong,
    convert: &dyn Fn() -> c_long,
) -> c_long {
    // SAFETY: Every open V4L2 file has a `v4l2_fh`, which keeps its node alive. The event is
    // written as a whole before it is read, padding included, so it can be seen as bytes.
    let attempt = || unsafe {
        let fh: *mut bindings::v4l2_fh = (*file).private_data.cast();
        let blocks = !bindings::v4l2_rust_file_is_nonblocking(file);
        if blocks {
            to_result(bindings::v4l2_rust_wait_for_event(fh))?;
        }
        if !bindings::v4l2_rust_video_is_registered((*fh).vdev) {
            return Err(ENODEV);
        }
        if cmd != bindings::V4L2_RUST_DQEVENT {
            return Ok(Some(convert()));
        }
        let mut event = MaybeUninit::<bindings::v4l2_event>::zeroed();
        match to_result(bindings::v4l2_event_dequeue(fh, event.as_mut_ptr(), 1)) {
            // Another thread was faster.
            Err(ENOENT) if blocks => return Ok(None),
            result => result?,
        }
        let bytes = core::slice::from_raw_parts(event.as_ptr().cast(), size_of_val(&event));
        let mut user = UserSlice::new(UserPtr::from_addr(arg), bytes.len()).writer();
        user.write_slice(bytes).map(|()| Some(0))
    };
    loop {
        match attempt() {
            Ok(None) => {}
            Ok(Some(status)) => return status,
            Err(error) => return error.to_errno() as c_long,
        }
    }
}
