// SPDX-License-Identifier: GPL-2.0

//! The crate's private data for each vb2 buffer.
//!
//! The data is allocated separately from vb2's buffer, and a driver's [`Buffer`] points only to the
//! data. So if a driver keeps a `Buffer` after the stream has stopped, the crate can take vb2's
//! buffer back and let vb2 free it, without leaving the driver with a dangling pointer.
//!
//! [`Buffer`]: super::Buffer

use crate::{
    bindings,
    format::PixFormat, //
};
use core::{
    cell::Cell,
    ptr::{
        self,
        NonNull, //
    }, //
};
use kernel::{
    dma::DmaAddress,
    prelude::*,
    sync::atomic::{
        Atomic,
        Full,
        Relaxed, //
    }, //
};

/// The structure that vb2 allocates for each buffer (`buf_struct_size`). vb2 zeroes it, which is a
/// valid value of our fields.
///
/// # Invariants
///
/// `private` is `Some` from `buf_init` until `buf_cleanup`. It comes from a [`KBox`], which this
/// structure owns.
#[repr(C)]
pub(super) struct RawBuffer {
    pub(super) vb: bindings::vb2_v4l2_buffer,
    pub(super) private: Option<NonNull<Private>>,
    /// The size of a whole frame in each plane of the buffer, for `bytesused`.
    pub(super) used: [u32; PixFormat::MAX_PLANES],
}

/// The addresses and the size of one component plane: luma, chroma or packed pixels.
#[derive(Clone, Copy)]
pub(super) struct Component {
    /// Zero unless the memory is for DMA.
    pub(super) dma: DmaAddress,
    /// Null unless the memory is mapped for the CPU, and then valid for `size` bytes.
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

/// What a [`Buffer`](super::Buffer) points to.
pub(super) struct Private {
    /// vb2's buffer while the driver owns it, and null at any other time.
    active: Atomic<*mut RawBuffer>,
    /// The next buffer in a [`BufferList`](super::BufferList), which alone uses this field.
    pub(super) next: Cell<Option<NonNull<Private>>>,
    pub(super) components: [Component; PixFormat::MAX_PLANES],
    /// The memory of an output buffer must not be written: it may be pages that user space itself
    /// may only read.
    pub(super) is_output: bool,
    /// The payload of a metadata output buffer, as it was when the buffer was prepared.
    pub(super) payload: KVVec<u8>,
}

impl Private {
    /// Reserves `capacity` bytes for the payload, so that queueing the buffer need not allocate.
    pub(super) fn new(is_output: bool, capacity: usize) -> Result<KBox<Self>> {
        let this = Self {
            active: Atomic::new(ptr::null_mut()),
            next: Cell::new(None),
            components: [Component::NONE; PixFormat::MAX_PLANES],
            is_output,
            payload: KVVec::with_capacity(capacity, GFP_KERNEL_ACCOUNT)?,
        };
        Ok(KBox::new(this, GFP_KERNEL_ACCOUNT)?)
    }

    /// An inactive copy, for vb2's buffer to keep when the driver's `Buffer` keeps the original.
    pub(super) fn try_clone(&self) -> Result<KBox<Self>> {
        let mut copy = Self::new(self.is_output, self.payload.capacity())?;
        copy.components = self.components;
        copy.payload.extend_from_slice(&self.payload, GFP_KERNEL)?;
        Ok(copy)
    }

    /// Notes that vb2 has handed `raw` to the driver.
    #[inline]
    pub(super) fn activate(&mut self, raw: NonNull<RawBuffer>) {
        *self.active.get_mut() = raw.as_ptr();
    }

    /// Whether the driver owns the buffer. If so, the buffer's memory stays mapped until the end of
    /// the caller's RCU read-side critical section.
    #[inline]
    pub(super) fn is_active(&self) -> bool {
        !self.active.load(Relaxed).is_null()
    }

    /// vb2's buffer, if the driver owns it. It is then not returned to vb2, by anyone but the
    /// driver, until the end of the caller's RCU read-side critical section.
    #[inline]
    pub(super) fn active(&self) -> Option<NonNull<RawBuffer>> {
        NonNull::new(self.active.load(Relaxed))
    }

    /// Ends the driver's ownership, and returns vb2's buffer. If the driver finishes a buffer while
    /// the crate takes it back, only one of the two callers gets `Some`.
    #[inline]
    pub(super) fn deactivate(&self) -> Option<NonNull<RawBuffer>> {
        NonNull::new(self.active.xchg(ptr::null_mut(), Full))
    }
}

impl Drop for Private {
    /// Does not sleep, since a driver can drop a buffer in any context.
    fn drop(&mut self) {
        let (payload, _, capacity) = core::mem::take(&mut self.payload).into_raw_parts();
        if capacity > 0 {
            // SAFETY: A `KVVec` whose capacity is not zero has its memory from `kvmalloc()`, and
            // `into_raw_parts` has passed its ownership to us.
            unsafe { bindings::kvfree_atomic(payload.cast()) };
        }
    }
}
