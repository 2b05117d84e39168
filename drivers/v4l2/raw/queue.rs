// SPDX-License-Identifier: GPL-2.0

//! Buffer queues.
//!
//! C header: [`include/media/videobuf2-core.h`](https://git.kernel.org/pub/scm/linux/kernel/git/torvalds/linux.git/tree/include/media/videobuf2-core.h)

use super::wrapper;
use crate::bindings;
use core::ptr::NonNull;
use kernel::time::Msecs;

wrapper! {
    /// A `struct vb2_queue` whose lock is held.
    ///
    /// # Invariants
    ///
    /// It is initialised, and this thread holds its lock.
    struct Queue(vb2_queue);
}

impl Queue {
    /// Whether buffers have been allocated.
    pub(crate) fn is_busy(&self) -> bool {
        // SAFETY: By the type invariant, the queue is initialised and locked.
        unsafe { bindings::v4l2_rust_vb2_is_busy(self.as_raw()) }
    }

    /// How many buffers `write()` allocates, or zero if the queue does not support it.
    pub(crate) fn write_buffers(&self) -> u32 {
        let raw = self.as_raw();
        // SAFETY: By the type invariant, the queue is initialised and locked.
        let (modes, count) = unsafe { ((*raw).io_modes, (*raw).min_reqbufs_allocation) };
        if modes & bindings::VB2_WRITE != 0 {
            count
        } else {
            0
        }
    }

    /// Whether each `write()` ends a frame, even if it does not fill the buffer. vb2 reads this
    /// when it allocates the buffers for `write()`.
    pub(crate) fn end_frames_at_writes(&self, ends: bool) {
        // SAFETY: By the type invariant the queue is initialised, and we hold the lock that guards
        // its flags.
        unsafe { bindings::v4l2_rust_vb2_write_immediately(self.as_raw(), ends) };
    }

    /// Makes calls fail with `EIO` until `VIDIOC_STREAMOFF`, and wakes those that wait.
    pub(crate) fn fail(&self) {
        // SAFETY: By the type invariant, the queue is initialised and locked.
        unsafe { bindings::vb2_queue_error(self.as_raw()) };
    }

    /// Sleeps until the driver has given back every buffer. Returns `false` if `timeout` passes
    /// first.
    pub(crate) fn wait_for_buffers(&self, timeout: Msecs) -> bool {
        // SAFETY: By the type invariant, the queue is initialised.
        unsafe { bindings::v4l2_rust_vb2_wait_for_buffers(self.as_raw(), timeout) }
    }

    /// All buffers that have been allocated.
    pub(crate) fn buffers(&self) -> impl Iterator<Item = NonNull<bindings::vb2_buffer>> + '_ {
        (0..bindings::VB2_MAX_FRAME).filter_map(|index| {
            // SAFETY: By the type invariant the queue is locked, and the call checks the index.
            NonNull::new(unsafe { bindings::v4l2_rust_vb2_buffer(self.as_raw(), index) })
        })
    }

    /// Stops the stream, and frees the buffers.
    pub(crate) fn release(&self) {
        // SAFETY: By the type invariant, the queue is initialised and locked.
        unsafe { bindings::vb2_queue_release(self.as_raw()) };
    }
}
