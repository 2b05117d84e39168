// SPDX-License-Identifier: GPL-2.0

//! A buffer that vb2 is preparing, before the driver has it.

use super::Memory;
use crate::{
    bindings::{
        self,
        vb2_buffer,
        vb2_queue, //
    },
    format::PixFormat,
    uapi, //
};
use core::ptr::{
    self,
    NonNull, //
};
use kernel::{
    dma::DmaAddress,
    prelude::*, //
};

/// Where one component plane is.
#[derive(Clone, Copy)]
pub(super) struct Component {
    /// Zero unless the memory is for DMA.
    pub(super) dma: DmaAddress,
    /// Null unless the memory is mapped for the CPU, and then valid for `size` bytes. Those of an
    /// output buffer must not be written: user space may have no right to write them either.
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

/// What we note about a buffer's memory.
pub(super) struct Private {
    pub(super) components: [Component; PixFormat::MAX_PLANES],
    /// The bytes that a frame takes in each plane.
    used: [u32; PixFormat::MAX_PLANES],
    /// The payload of a metadata output buffer, as it was when the buffer was prepared.
    pub(super) copy: Option<KBox<KVVec<u8>>>,
}

/// What vb2 allocates for each buffer. It starts out as zeros, which is valid.
#[repr(C)]
pub(super) struct Raw {
    pub(super) vb: bindings::vb2_v4l2_buffer,
    pub(super) next: Option<NonNull<Raw>>,
    pub(super) private: Private,
}

/// A buffer that vb2 lends to a callback.
///
/// # Invariants
///
/// The pointer is a buffer of one of our queues, whose lock this thread holds. The driver does not
/// have the buffer.
pub(super) struct Slot(*mut Raw);

impl Slot {
    /// # Safety
    ///
    /// `vb` must keep the type's invariants for as long as the result lives.
    #[inline]
    pub(super) unsafe fn new(vb: *mut vb2_buffer) -> Self {
        Self(vb.cast())
    }

    #[inline]
    fn vb(&self) -> *mut vb2_buffer {
        self.0.cast()
    }

    #[inline]
    pub(super) fn queue(&self) -> *mut vb2_queue {
        // SAFETY: The buffer is valid, and the field does not change.
        unsafe { (*self.vb()).vb2_queue }
    }

    #[inline]
    fn private(&mut self) -> &mut Private {
        // SAFETY: By the type's invariant no `Buffer` leads here, and vb2 never uses this field.
        unsafe { &mut (*self.0).private }
    }

    fn planes(&self) -> &[bindings::vb2_plane] {
        // SAFETY: The queue's lock guards the planes, and we write them only through `&mut self`.
        let (planes, count) = unsafe { (&(*self.vb()).planes, (*self.vb()).num_planes) };
        planes.get(..count as usize).unwrap_or_default()
    }

    /// The kernel's address of a plane, which is valid for the plane's length.
    fn mapping(&self, plane: usize) -> Result<*mut u8> {
        // SAFETY: The buffer is valid, and the call checks the index.
        let address = unsafe { bindings::vb2_plane_vaddr(self.vb(), plane as u32) };
        Ok(NonNull::new(address.cast()).ok_or(EINVAL)?.as_ptr())
    }

    /// Checks that the buffer holds `format`, and notes where each component goes.
    ///
    /// # Safety
    ///
    /// The buffer must have its memory, and that must be of the kind `memory`.
    pub(super) unsafe fn locate(&mut self, memory: Memory, format: &PixFormat) -> Result {
        if self.planes().len() != format.planes().len() {
            return Err(EINVAL);
        }
        self.private().components = [Component::NONE; PixFormat::MAX_PLANES];
        for (index, extent) in format.components().iter().enumerate() {
            let (plane, offset) = format.locate(index);
            let end = offset + extent.size;
            if self
                .planes()
                .get(plane)
                .is_none_or(|plane| plane.length < end)
            {
                return Err(EINVAL);
            }
            let mut component = Component {
                size: extent.size as usize,
                ..Component::NONE
            };
            match memory {
                Memory::DmaContig => {
                    // SAFETY: The buffer has this plane, in contiguous memory.
                    let start =
                        unsafe { bindings::v4l2_rust_vb2_dma_address(self.vb(), plane as u32) };
                    component.dma = start + DmaAddress::from(offset);
                }
                Memory::Vmalloc => {
                    component.cpu = self.mapping(plane)?.wrapping_add(offset as usize)
                }
            }
            let private = self.private();
            (private.components[index], private.used[plane]) = (component, end);
        }
        Ok(())
    }

    /// Gives a capture buffer the payload of a whole frame.
    #[inline]
    pub(super) fn fill(&mut self) {
        for (plane, used) in self.private().used.into_iter().enumerate() {
            // SAFETY: The queue's lock guards the field.
            unsafe { (*self.vb()).planes[plane].bytesused = used };
        }
    }

    /// Checks that an output buffer's payload is a whole frame, and marks it as progressive.
    pub(super) fn accept_image(&mut self) -> Result {
        let [needed, ..] = self.private().used;
        // `write()` queues only full buffers, but vb2 loses their count on the way here. An ioctl's
        // zero never arrives: vb2 replaces it by the buffer's length.
        if (1..needed).contains(&self.planes().first().ok_or(EINVAL)?.bytesused) {
            return Err(EINVAL);
        }
        // SAFETY: The queue's lock guards the field.
        unsafe { (*self.0).vb.field = uapi::V4L2_FIELD_NONE };
        Ok(())
    }

    /// Makes room for a copy of an output buffer's payload, so that queueing need not allocate.
    pub(super) fn reserve_copy(&mut self, size: u32) -> Result {
        let copy = KVVec::with_capacity(size as usize, GFP_KERNEL)?;
        self.private().copy = Some(KBox::new(copy, GFP_KERNEL)?);
        Ok(())
    }

    pub(super) fn free_copy(&mut self) {
        self.private().copy = None;
    }

    /// Copies an output buffer's payload of at most `limit` bytes, so that user space cannot change
    /// what has been validated.
    pub(super) fn copy_payload(&mut self, limit: u32) -> Result<&[u8]> {
        let plane = self.planes().first().ok_or(EINVAL)?;
        if plane.bytesused > plane.length.min(limit) {
            return Err(EINVAL);
        }
        let (source, length) = (self.mapping(0)?, plane.bytesused as usize);
        let copy = self.private().copy.as_mut().ok_or(EINVAL)?;
        copy.clear();
        let room = copy.spare_capacity_mut().get_mut(..length).ok_or(EINVAL)?;
        // SAFETY: Both have that length, and any bytes will do if user space writes meanwhile.
        unsafe { ptr::copy_nonoverlapping(source, room.as_mut_ptr().cast(), length) };
        // SAFETY: That many bytes have just been written.
        unsafe { copy.inc_len(length) };
        Ok(copy)
    }
}
