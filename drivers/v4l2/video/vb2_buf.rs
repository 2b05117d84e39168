// SPDX-License-Identifier: GPL-2.0

//! Access to a buffer from vb2's callbacks, while the driver does not own it.

use super::{
    private::{
        Component,
        Private,
        RawBuffer, //
    },
    Buffer,
    Memory, //
};
use crate::{
    bindings::{
        self,
        vb2_buffer,
        vb2_queue, //
    },
    format::PixFormat,
    uapi, //
};
use core::ptr::NonNull;
use kernel::{
    dma::DmaAddress,
    prelude::*, //
};

/// A buffer that vb2 has passed to a callback such as `buf_init` or `buf_prepare`.
///
/// # Invariants
///
/// The pointer is a buffer of the queue of a `Node`, whose lock this thread holds. The driver does
/// not own the buffer, so no [`Buffer`] points to its [`Private`].
pub(super) struct Vb2Buffer(*mut RawBuffer);

impl Vb2Buffer {
    /// # Safety
    ///
    /// `vb` must satisfy the type's invariants for as long as the result lives.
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
        // SAFETY: By the type's invariants the buffer is valid, and `vb2_queue` never changes.
        unsafe { (*self.vb()).vb2_queue }
    }

    #[inline]
    fn private(&mut self) -> Option<&mut Private> {
        // SAFETY: By the invariant of `RawBuffer` the pointer is a box that the buffer owns, and by
        // this type's invariants no `Buffer` points to it.
        unsafe { Some((*self.0).private?.as_mut()) }
    }

    #[inline]
    fn used(&mut self) -> &mut [u32; PixFormat::MAX_PLANES] {
        // SAFETY: By the type's invariants we hold the queue's lock, which guards this field. vb2
        // does not know of the field.
        unsafe { &mut (*self.0).used }
    }

    /// Replaces the buffer's [`Private`], and frees the old one.
    pub(super) fn set_private(&mut self, private: Option<KBox<Private>>) {
        let new = private.map(|private| NonNull::from(KBox::leak(private)));
        // SAFETY: By the type's invariants we hold the queue's lock, which guards this field. vb2
        // does not know of the field.
        if let Some(old) = unsafe { (&raw mut (*self.0).private).replace(new) } {
            // SAFETY: By the invariant of `RawBuffer`, `old` is a box that the buffer owned, and by
            // this type's invariants no `Buffer` points to it.
            drop(unsafe { KBox::from_raw(old.as_ptr()) });
        }
    }

    /// Turns the buffer into a [`Buffer`] that the driver owns. `None` if `buf_init` has not
    /// succeeded for it.
    ///
    /// # Safety
    ///
    /// Must be called from `buf_queue`, in which vb2 hands the buffer to the driver.
    #[inline]
    pub(super) unsafe fn activate(mut self) -> Option<Buffer> {
        let raw = NonNull::new(self.0)?;
        self.private()?.activate(raw);
        // SAFETY: By the type's invariants we hold the queue's lock, which guards this field.
        let private = unsafe { (*self.0).private }?;
        // SAFETY: `private` has just been activated, for a buffer that vb2 has prepared. By the
        // type's invariants no other `Buffer` points to it.
        Some(unsafe { Buffer::from_raw(private) })
    }

    fn planes(&self) -> &[bindings::vb2_plane] {
        // SAFETY: By the type's invariants we hold the queue's lock, which guards the planes. We
        // write them only through `&mut self`, so not while this borrow lasts.
        let (planes, count) = unsafe { (&(*self.vb()).planes, (*self.vb()).num_planes) };
        planes.get(..count as usize).unwrap_or_default()
    }

    /// How many bytes of memory a plane is known to have.
    ///
    /// If several planes name the same dma-buf, vb2 maps it for the first of them, and checks only
    /// the first one's length against the size of the dma-buf. The lengths of the others are
    /// unchecked values from user space.
    fn length(&self, plane: usize) -> Option<u32> {
        let (planes, own) = (self.planes(), self.planes().get(plane)?);
        let checked = planes.iter().find(|it| it.mem_priv == own.mem_priv)?;
        Some(own.length.min(checked.length))
    }

    /// The kernel virtual address of a plane, which is valid for [`Vb2Buffer::length`] bytes.
    fn mapping(&self, plane: usize) -> Result<*mut u8> {
        // SAFETY: By the type's invariants the buffer is valid. `vb2_plane_vaddr()` checks the
        // index.
        let address = unsafe { bindings::vb2_plane_vaddr(self.vb(), plane as u32) };
        Ok(NonNull::new(address.cast()).ok_or(EINVAL)?.as_ptr())
    }

    /// Checks that the buffer is large enough for `format`. Records the address of each component
    /// plane in `private`, and the payload of each buffer plane in the buffer.
    ///
    /// # Safety
    ///
    /// vb2 must have attached memory to the buffer, with the allocator that `memory` names.
    pub(super) unsafe fn locate(
        &mut self,
        private: &mut Private,
        memory: Memory,
        format: &PixFormat,
    ) -> Result {
        if self.planes().len() != format.planes().len() {
            return Err(EINVAL);
        }
        for (index, extent) in format.components().iter().enumerate() {
            let (plane, offset) = format.locate(index);
            let end = offset + extent.size;
            if self.length(plane).is_none_or(|length| length < end) {
                return Err(EINVAL);
            }
            let mut component = Component {
                size: extent.size as usize,
                ..Component::NONE
            };
            match memory {
                Memory::DmaContig => {
                    // SAFETY: `length` has found that the buffer has this plane, and by this
                    // function's requirements its memory is from vb2-dma-contig.
                    let start =
                        unsafe { bindings::v4l2_rust_vb2_dma_address(self.vb(), plane as u32) };
                    component.dma = start + DmaAddress::from(offset);
                }
                Memory::Vmalloc => {
                    component.cpu = self.mapping(plane)?.wrapping_add(offset as usize)
                }
            }
            (private.components[index], self.used()[plane]) = (component, end);
        }
        Ok(())
    }

    /// Sets `bytesused` in each plane of a capture buffer to the size of a whole frame.
    #[inline]
    pub(super) fn fill(&mut self) {
        for (plane, used) in (*self.used()).into_iter().enumerate() {
            // SAFETY: By the type's invariants we hold the queue's lock, which guards this field.
            unsafe { (*self.vb()).planes[plane].bytesused = used };
        }
    }

    /// Checks that an output buffer's payload is a whole frame, and marks it as progressive. A
    /// compressed frame must not be empty, and must fit in the format's `sizeimage`.
    pub(super) fn accept_image(&mut self, is_compressed: bool) -> Result {
        let [sizeimage, ..] = *self.used();
        let allowed = if is_compressed {
            1..=sizeimage
        } else {
            sizeimage..=u32::MAX
        };
        if !allowed.contains(&self.planes().first().ok_or(EINVAL)?.bytesused) {
            return Err(EINVAL);
        }
        // SAFETY: By the type's invariants we hold the queue's lock, which guards this field.
        unsafe { (*self.0).vb.field = uapi::V4L2_FIELD_NONE };
        Ok(())
    }

    /// Copies the payload of a metadata output buffer to its [`Private`], so that user space cannot
    /// change it after it has been validated. Fails with `EINVAL` if it has more than `limit`
    /// bytes.
    pub(super) fn copy_payload(&mut self, limit: u32) -> Result<&[u8]> {
        let plane = self.planes().first().ok_or(EINVAL)?;
        if plane.bytesused > plane.length.min(limit) {
            return Err(EINVAL);
        }
        let (source, length) = (self.mapping(0)?, plane.bytesused as usize);
        let copy = &mut self.private().ok_or(EINVAL)?.payload;
        copy.clear();
        let room = copy.spare_capacity_mut().get_mut(..length).ok_or(EINVAL)?;
        // SAFETY: `room` has `length` bytes, and `length` is at most the length of the mapped
        // plane. User space may write to the plane meanwhile. The kernel treats C's `memcpy()` as a
        // volatile access, so this is no data race, and any bytes are valid.
        unsafe { bindings::memcpy(room.as_mut_ptr().cast(), source.cast(), length) };
        // SAFETY: `memcpy()` has just initialised `length` bytes of the spare capacity.
        unsafe { copy.inc_len(length) };
        Ok(copy)
    }
}
