// SPDX-License-Identifier: GPL-2.0

//! Video and sub-device nodes, and their open files.
//!
//! C headers: `include/media/v4l2-dev.h`, `include/media/v4l2-fh.h`

use super::wrapper;
use crate::{
    bindings,
    uapi, //
};
use core::ptr::NonNull;
use kernel::{
    error::to_result,
    prelude::*,
    sync::aref::AlwaysRefCounted, //
};

wrapper! {
    /// A video or sub-device node.
    ///
    /// # Invariants
    ///
    /// It has been registered, though it may no longer be, and so it is reference counted.
    struct VideoDevice(video_device);
}

// SAFETY: A node belongs to no thread, and its last reference can be dropped on any.
unsafe impl Send for VideoDevice {}
// SAFETY: The core does the locking for each method.
unsafe impl Sync for VideoDevice {}

// SAFETY: By the type's invariant, the count of the node's device keeps the node.
unsafe impl AlwaysRefCounted for VideoDevice {
    fn inc_ref(&self) {
        // SAFETY: The reference shows that the count is not zero.
        unsafe { bindings::get_device(&raw mut (*self.as_raw()).dev) };
    }

    unsafe fn dec_ref(this: NonNull<Self>) {
        let raw = this.cast::<bindings::video_device>().as_ptr();
        // SAFETY: The caller gives up a reference.
        unsafe { bindings::put_device(&raw mut (*raw).dev) };
    }
}

impl VideoDevice {
    pub(crate) fn is_registered(&self) -> bool {
        // SAFETY: The node is valid.
        unsafe { bindings::v4l2_rust_video_is_registered(self.as_raw()) }
    }

    pub(crate) fn minor(&self) -> u32 {
        // SAFETY: The node is valid, and keeps its number until it is released.
        unsafe { (*self.as_raw()).minor as u32 }
    }

    /// Gives `event` to each file that has subscribed to it. Does not sleep.
    pub(crate) fn queue_event(&self, event: &uapi::v4l2_event) {
        // SAFETY: The node is valid, and the event is copied.
        unsafe { bindings::v4l2_event_queue(self.as_raw(), event) };
    }
}

wrapper! {
    /// What V4L2 knows about an open file.
    ///
    /// # Invariants
    ///
    /// It is initialised, for a [`VideoDevice`] that it keeps alive.
    struct FileHandle(v4l2_fh);
}

impl FileHandle {
    pub(crate) fn node(&self) -> &VideoDevice {
        // SAFETY: By the type's invariant, the handle leads to a live node.
        unsafe { VideoDevice::from_raw((*self.as_raw()).vdev) }
    }

    /// Sleeps until an event is pending or the node is unregistered, unless a signal comes.
    pub(crate) fn wait_for_event(&self) -> Result {
        // SAFETY: The handle is initialised.
        to_result(unsafe { bindings::v4l2_rust_wait_for_event(self.as_raw()) })
    }
}

wrapper! {
    /// A file of a video or sub-device node.
    ///
    /// # Invariants
    ///
    /// It is open, so it has a [`FileHandle`].
    struct File(file);
}

impl File {
    pub(crate) fn handle(&self) -> &FileHandle {
        // SAFETY: By the type's invariant, the file's private data is its handle.
        unsafe { FileHandle::from_raw((*self.as_raw()).private_data.cast()) }
    }

    pub(crate) fn blocks(&self) -> bool {
        // SAFETY: The file is valid.
        !unsafe { bindings::v4l2_rust_file_is_nonblocking(self.as_raw()) }
    }
}
