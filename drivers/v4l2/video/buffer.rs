// SPDX-License-Identifier: GPL-2.0

//! Buffers that the driver owns.

use super::{
    slot::{
        Component,
        Private,
        Raw, //
    },
    Node, //
};
use crate::{
    bindings,
    uapi, //
};
use core::{
    mem::ManuallyDrop,
    ops::Range,
    ptr::{
        self,
        NonNull, //
    }, //
};
use kernel::{
    dma::DmaAddress,
    prelude::*,
    sync::rcu, //
};

/// Which frame a buffer belongs to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Frame {
    sequence: u32,
    timestamp: u64,
    damaged: bool,
}

impl Frame {
    /// Frame number `sequence`, which has just ended.
    #[inline]
    pub fn now(sequence: u32) -> Self {
        Self {
            sequence,
            // SAFETY: The clock can be read in any context but an NMI.
            timestamp: unsafe { bindings::ktime_get() } as u64,
            damaged: false,
        }
    }

    /// The same frame, whose buffers get `V4L2_BUF_FLAG_ERROR` if `damaged`.
    #[inline]
    pub fn damaged(self, damaged: bool) -> Self {
        Self { damaged, ..self }
    }
}

/// A queued buffer. One that is dropped goes back to user space with an error.
///
/// It is at least as large as the node's format needs. No method sleeps.
///
/// # Invariants
///
/// The pointer is a prepared buffer that vb2 has handed to the driver, and this is its only owner.
/// Its queue does not stop until it is given back.
#[repr(transparent)]
pub struct Buffer(NonNull<Raw>);

// SAFETY: A buffer can be finished from any thread, and from an interrupt.
unsafe impl Send for Buffer {}
// SAFETY: Through a shared reference, it is only read.
unsafe impl Sync for Buffer {}

impl Buffer {
    /// # Safety
    ///
    /// `raw` must be a buffer of a [`Node`] that vb2 has handed to the driver, and have no other
    /// owner.
    #[inline]
    pub(super) unsafe fn from_raw(raw: NonNull<Raw>) -> Self {
        Self(raw)
    }

    #[inline]
    pub(super) fn into_raw(self) -> NonNull<Raw> {
        ManuallyDrop::new(self).0
    }

    #[inline]
    fn private(&self) -> &Private {
        // SAFETY: By the type's invariant, the buffer is ours, and vb2 never uses this field.
        unsafe { &(*self.0.as_ptr()).private }
    }

    #[inline]
    fn queue(&self) -> *mut bindings::vb2_queue {
        // SAFETY: The buffer is valid, and the field does not change.
        unsafe { (*self.0.as_ptr()).vb.vb2_buf.vb2_queue }
    }

    #[inline]
    fn component(&self, index: usize) -> Component {
        self.private()
            .components
            .get(index)
            .copied()
            .unwrap_or(Component::NONE)
    }

    /// The device's address of a plane in [`PixFormat::components`]. Zero if there is none.
    ///
    /// [`PixFormat::components`]: crate::format::PixFormat::components
    #[inline]
    pub fn dma_address(&self, component: usize) -> DmaAddress {
        self.component(component).dma
    }

    /// Copies `data` to `offset` in a plane of [`PixFormat::components`].
    ///
    /// There is no slice to write to, because user space shares the memory. Fails with `EINVAL`
    /// beyond the plane, and unless this is a capture buffer in [`Memory::Vmalloc`].
    ///
    /// [`Memory::Vmalloc`]: super::Memory::Vmalloc
    /// [`PixFormat::components`]: crate::format::PixFormat::components
    pub fn write(&mut self, component: usize, offset: usize, data: &[u8]) -> Result {
        let target = self.writable(component, offset, data.len())?;
        // SAFETY: The range lies in the plane, to which no Rust reference exists.
        unsafe { ptr::copy_nonoverlapping(data.as_ptr(), target, data.len()) };
        Ok(())
    }

    /// Fills `data` from `offset` in a plane of [`PixFormat::components`].
    ///
    /// User space can change the memory at any time, so two calls may give different bytes. Fails
    /// with `EINVAL` beyond the plane, and unless this is an image in [`Memory::Vmalloc`].
    ///
    /// [`Memory::Vmalloc`]: super::Memory::Vmalloc
    /// [`PixFormat::components`]: crate::format::PixFormat::components
    pub fn read(&self, component: usize, offset: usize, data: &mut [u8]) -> Result {
        let source = self.readable(component, offset, data.len())?;
        // SAFETY: The range lies in the plane, to which no Rust reference exists. Any bytes will do.
        unsafe { ptr::copy_nonoverlapping(source, data.as_mut_ptr(), data.len()) };
        Ok(())
    }

    /// Copies the bytes in `range` of a plane of `source` to `offset` in the same plane of this
    /// buffer. Fails as [`Buffer::read`] and [`Buffer::write`] do.
    pub fn copy_from(
        &mut self,
        component: usize,
        offset: usize,
        source: &Buffer,
        range: Range<usize>,
    ) -> Result {
        let source = source.readable(component, range.start, range.len())?;
        let target = self.writable(component, offset, range.len())?;
        // SAFETY: Each range lies in its plane, to which no Rust reference exists. They may overlap,
        // since user space can queue one piece of memory twice.
        unsafe { ptr::copy(source, target, range.len()) };
        Ok(())
    }

    /// The address of `length` bytes that lie in a mapped plane.
    #[inline]
    fn readable(&self, component: usize, offset: usize, length: usize) -> Result<*mut u8> {
        let plane = self.component(component);
        let fits = offset
            .checked_add(length)
            .is_some_and(|end| end <= plane.size);
        match fits && !plane.cpu.is_null() {
            true => Ok(plane.cpu.wrapping_add(offset)),
            false => Err(EINVAL),
        }
    }

    /// Like [`Buffer::readable`], for a capture buffer only.
    #[inline]
    fn writable(&mut self, component: usize, offset: usize, length: usize) -> Result<*mut u8> {
        // SAFETY: By the type's invariant, the buffer keeps the queue of a `Node`.
        match unsafe { Node::of_queue(self.queue()) }.kind.is_output() {
            true => Err(EINVAL),
            false => self.readable(component, offset, length),
        }
    }

    /// The payload of a metadata output buffer, as [`Operations::validate`] saw it. Empty for any
    /// other buffer.
    ///
    /// [`Operations::validate`]: super::Operations::validate
    pub fn data(&self) -> &[u8] {
        self.private()
            .copy
            .as_ref()
            .map_or(&[], |copy| copy.as_slice())
    }

    /// Gives the buffer back, as belonging to `frame`.
    pub fn done(self, frame: Frame) {
        let raw = self.0.as_ptr();
        // SAFETY: By the type's invariant the buffer is ours, and with it this field.
        unsafe { (*raw).vb.sequence = frame.sequence };
        // SAFETY: By the type's invariant the buffer is ours, and with it this field.
        unsafe { (*raw).vb.field = uapi::V4L2_FIELD_NONE };
        // SAFETY: By the type's invariant the buffer is ours, and with it this field.
        unsafe { (*raw).vb.vb2_buf.timestamp = frame.timestamp };
        let state = match frame.damaged {
            true => bindings::VB2_BUF_STATE_ERROR,
            false => bindings::VB2_BUF_STATE_DONE,
        };
        // SAFETY: The buffer is consumed, and its destructor does not run.
        unsafe { ManuallyDrop::new(self).give_back(state) };
    }

    /// # Safety
    ///
    /// The buffer must not be used afterwards.
    unsafe fn give_back(&mut self, state: bindings::vb2_buffer_state) {
        // The queue is touched after the buffer has stopped keeping it. The graph waits for a
        // grace period before it lets go of a node.
        let _rcu = rcu::read_lock();
        let queue = self.queue();
        // SAFETY: By the type's invariant the buffer is active, and it begins with its `vb2_buffer`.
        unsafe { bindings::vb2_buffer_done(self.0.as_ptr().cast(), state) };
        if state == bindings::VB2_BUF_STATE_QUEUED {
            // SAFETY: The read-side section keeps the queue.
            unsafe { bindings::v4l2_rust_vb2_wake(queue) };
        }
    }
}

impl Drop for Buffer {
    fn drop(&mut self) {
        // SAFETY: By the type's invariant, the buffer keeps the queue of a `Node`.
        let node = unsafe { Node::of_queue(self.queue()) };
        // vb2 keeps the buffers of a failed start for the next try.
        let state = match node.is_starting() {
            true => bindings::VB2_BUF_STATE_QUEUED,
            false => bindings::VB2_BUF_STATE_ERROR,
        };
        // SAFETY: This is the buffer's last use.
        unsafe { self.give_back(state) };
    }
}
