// SPDX-License-Identifier: GPL-2.0

//! Buffers that the driver owns.

use super::Node;
use crate::{bindings, format::PixFormat, uapi};
use core::{
    mem::ManuallyDrop,
    ptr::{self, NonNull},
};
use kernel::{dma::DmaAddress, prelude::*, sync::rcu};

/// Where one component plane is.
#[derive(Clone, Copy)]
pub(super) struct Component {
    /// Zero unless the memory is for DMA.
    pub(super) dma: DmaAddress,
    /// Null unless the memory is for the CPU to write, and then valid for `size` bytes.
    pub(super) cpu: *mut u8,
    pub(super) size: usize,
}

impl Component {
    pub(super) const NONE: Self = Self {
        dma: 0,
        cpu: ptr::null_mut(),
        size: 0,
    };
}

/// What vb2 allocates for each buffer. It starts out as zeros, which is valid.
#[repr(C)]
pub(super) struct Raw {
    pub(super) vb: bindings::vb2_v4l2_buffer,
    next: Option<NonNull<Raw>>,
    pub(super) components: [Component; PixFormat::MAX_PLANES],
    /// The bytes that a captured frame takes in each plane.
    pub(super) used: [u32; PixFormat::MAX_PLANES],
    /// The payload of an output buffer, as it was when the buffer was prepared.
    pub(super) copy: Option<KBox<KVVec<u8>>>,
}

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
    /// vb2 must have just passed `vb`, from a queue of a [`Node`], to `buf_queue`.
    pub(super) unsafe fn from_raw(vb: NonNull<bindings::vb2_buffer>) -> Self {
        Self(vb.cast())
    }

    #[inline]
    fn component(&self, index: usize) -> Component {
        // SAFETY: By the type's invariant, the buffer is ours, and vb2 never uses this field.
        let components = unsafe { &(*self.0.as_ptr()).components };
        components.get(index).copied().unwrap_or(Component::NONE)
    }

    /// The device's address of a plane in [`PixFormat::components`]. Zero if there is none.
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
    pub fn write(&mut self, component: usize, offset: usize, data: &[u8]) -> Result {
        let plane = self.component(component);
        if plane.cpu.is_null()
            || offset
                .checked_add(data.len())
                .is_none_or(|end| end > plane.size)
        {
            return Err(EINVAL);
        }
        // SAFETY: The range lies in the plane, to which no Rust reference exists.
        unsafe { ptr::copy_nonoverlapping(data.as_ptr(), plane.cpu.add(offset), data.len()) };
        Ok(())
    }

    /// The payload of an output buffer, as [`Operations::validate`] saw it. Empty for a capture
    /// buffer.
    ///
    /// [`Operations::validate`]: super::Operations::validate
    pub fn data(&self) -> &[u8] {
        // SAFETY: By the type's invariant, the buffer is ours, and vb2 never uses this field.
        let copy = unsafe { &(*self.0.as_ptr()).copy };
        copy.as_ref().map_or(&[], |copy| copy.as_slice())
    }

    /// Gives the buffer back, as belonging to `frame`.
    pub fn done(self, frame: Frame) {
        let mut this = ManuallyDrop::new(self);
        let raw = this.0.as_ptr();
        // SAFETY: By the type's invariant, these are ours to set, and `this` is not used again.
        unsafe {
            (*raw).vb.sequence = frame.sequence;
            (*raw).vb.field = uapi::V4L2_FIELD_NONE;
            (*raw).vb.vb2_buf.timestamp = frame.timestamp;
            this.give_back(match frame.damaged {
                true => bindings::VB2_BUF_STATE_ERROR,
                false => bindings::VB2_BUF_STATE_DONE,
            });
        }
    }

    /// # Safety
    ///
    /// The buffer must not be used afterwards.
    unsafe fn give_back(&mut self, state: bindings::vb2_buffer_state) {
        // The queue is touched after the buffer has stopped keeping it. The graph waits for a
        // grace period before it lets go of a node.
        let _rcu = rcu::read_lock();
        // SAFETY: By the type's invariant, the buffer is active.
        unsafe {
            let vb = &raw mut (*self.0.as_ptr()).vb.vb2_buf;
            let queue = (*vb).vb2_queue;
            bindings::vb2_buffer_done(vb, state);
            if state == bindings::VB2_BUF_STATE_QUEUED {
                bindings::v4l2_rust_vb2_wake(queue);
            }
        }
    }
}

impl Drop for Buffer {
    fn drop(&mut self) {
        // SAFETY: By the type's invariant, the buffer is from the queue of a live `Node`.
        unsafe {
            // vb2 keeps the buffers of a failed start for the next try.
            let state = match Node::of_queue((*self.0.as_ptr()).vb.vb2_buf.vb2_queue).is_starting()
            {
                true => bindings::VB2_BUF_STATE_QUEUED,
                false => bindings::VB2_BUF_STATE_ERROR,
            };
            self.give_back(state);
        }
    }
}

/// A queue of buffers, which never allocates. Dropping it drops them, first to last.
///
/// # Invariants
///
/// `ends` are the first and the last of a chain through `Raw::next`, and the list owns every
/// buffer in it.
#[derive(Default)]
pub struct BufferList {
    ends: Option<(NonNull<Raw>, NonNull<Raw>)>,
}

// SAFETY: The list owns its buffers, which are `Send`.
unsafe impl Send for BufferList {}
// SAFETY: A shared list gives out only shared buffers, which are `Sync`.
unsafe impl Sync for BufferList {}

impl BufferList {
    /// Whether there is no buffer.
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.ends.is_none()
    }

    /// The first buffer.
    #[inline]
    pub fn front(&self) -> Option<&Buffer> {
        let (first, _) = self.ends.as_ref()?;
        // SAFETY: `Buffer` is a transparent wrapper, and the list owns this one.
        Some(unsafe { &*ptr::from_ref(first).cast() })
    }

    /// Adds a buffer at the end.
    #[inline]
    pub fn push_back(&mut self, buffer: Buffer) {
        let new = ManuallyDrop::new(buffer).0;
        // SAFETY: We own `new` and, by the type's invariant, the last buffer.
        unsafe {
            (*new.as_ptr()).next = None;
            self.ends = Some(match self.ends {
                Some((first, last)) => {
                    (*last.as_ptr()).next = Some(new);
                    (first, new)
                }
                None => (new, new),
            });
        }
    }

    /// Adds a buffer at the start.
    #[inline]
    pub fn push_front(&mut self, buffer: Buffer) {
        let new = ManuallyDrop::new(buffer).0;
        // SAFETY: We own `new`.
        unsafe { (*new.as_ptr()).next = self.ends.map(|(first, _)| first) };
        self.ends = Some((new, self.ends.map_or(new, |(_, last)| last)));
    }

    /// Takes the first buffer.
    #[inline]
    pub fn pop_front(&mut self) -> Option<Buffer> {
        let (first, last) = self.ends?;
        // SAFETY: By the type's invariant, we own `first`.
        self.ends = unsafe { (*first.as_ptr()).next }.map(|next| (next, last));
        // INVARIANT: The list no longer owns it.
        Some(Buffer(first))
    }
}

impl Drop for BufferList {
    fn drop(&mut self) {
        while self.pop_front().is_some() {}
    }
}
