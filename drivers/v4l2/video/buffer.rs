// SPDX-License-Identifier: GPL-2.0

//! Buffers that the driver owns.

use super::{
    private::{
        Component,
        Private, //
    },
    returns::Finished, //
};
use crate::bindings;
use core::{
    mem::ManuallyDrop,
    ops::Range,
    ptr::NonNull, //
};
use kernel::{
    dma::DmaAddress,
    prelude::*,
    sync::rcu::{
        self,
        Guard, //
    }, //
};

/// The sequence number, timestamp and error flag of a frame, for [`Buffer::done`].
///
/// # Examples
///
/// ```
/// use v4l2::video::{Buffer, Frame};
///
/// /// The statistics of a frame get the same sequence number and timestamp as its image.
/// fn end_of_frame(sequence: u32, overflow: bool, image: Buffer, statistics: Buffer) {
///     let frame = Frame::now(sequence);
///     image.done(frame.damaged(overflow));
///     statistics.done(frame);
/// }
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Frame {
    pub(super) sequence: u32,
    pub(super) timestamp: u64,
    pub(super) damaged: bool,
}

impl Frame {
    /// The frame with the number `sequence`, and the current monotonic time as its timestamp.
    #[inline]
    pub fn now(sequence: u32) -> Self {
        Self {
            sequence,
            // SAFETY: `ktime_get()` can be called in any context but an NMI.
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

/// A queued buffer, which the driver owns until it calls [`Buffer::done`]. Dropping it instead
/// returns it to user space with `V4L2_BUF_FLAG_ERROR`.
///
/// It is at least as large as the node's format needs. No method sleeps.
///
/// A buffer that is finished or dropped while the stream is still starting reaches user space only
/// once the start has succeeded. If the start fails, the buffer stays queued for the next start.
///
/// If the driver keeps a buffer after a stop or a failed start, the crate waits two seconds, logs a
/// warning, and returns the buffer to vb2. The driver's `Buffer` then has no memory: reading or
/// writing it fails, and finishing it does nothing.
///
/// # Examples
///
/// ```
/// use v4l2::video::{Buffer, Frame};
///
/// /// For a node in `Memory::Vmalloc`. With DMA, give `buffer.dma_address(0)` to the device.
/// fn deliver(mut buffer: Buffer, pixels: &[u8], sequence: u32) {
///     let failed = buffer.write(0, 0, pixels).is_err();
///     buffer.done(Frame::now(sequence).damaged(failed));
/// }
/// ```
///
/// # Invariants
///
/// The pointer is valid, and no other `Buffer` has it. While `Private::is_active` is true, the
/// `Private` belongs to a prepared vb2 buffer that vb2 has handed to the driver. Once it is false,
/// the crate has taken the vb2 buffer back, and this value owns the [`KBox`] of the `Private`.
#[repr(transparent)]
pub struct Buffer(NonNull<Private>);

// SAFETY: `vb2_buffer_done()` can be called from any thread and from an interrupt handler, and the
// `Private` can be freed there too.
unsafe impl Send for Buffer {}
// SAFETY: The methods that take `&self` only read the `Private` and the buffer's memory.
unsafe impl Sync for Buffer {}

impl Buffer {
    /// # Safety
    ///
    /// `private` must satisfy the type's invariants.
    #[inline]
    pub(super) unsafe fn from_raw(private: NonNull<Private>) -> Self {
        Self(private)
    }

    #[inline]
    pub(super) fn into_raw(self) -> NonNull<Private> {
        ManuallyDrop::new(self).0
    }

    #[inline]
    fn private(&self) -> &Private {
        // SAFETY: By the type's invariants the pointer is valid. While a `Buffer` exists, the
        // `Private` is changed only through its atomic and its `Cell`.
        unsafe { self.0.as_ref() }
    }

    #[inline]
    fn component(&self, index: usize) -> Component {
        let components = &self.private().components;
        components.get(index).copied().unwrap_or(Component::NONE)
    }

    /// The DMA address of a plane in [`PixFormat::components`]. Zero if the format has no such
    /// plane, or the buffer is not in [`Memory::DmaContig`](super::Memory::DmaContig).
    ///
    /// [`PixFormat::components`]: crate::format::PixFormat::components
    #[inline]
    pub fn dma_address(&self, component: usize) -> DmaAddress {
        self.component(component).dma
    }

    /// Copies `data` to `offset` in a plane of [`PixFormat::components`].
    ///
    /// The plane is not available as a slice, because user space can access it at the same time.
    /// Fails with `EINVAL` if the data would end beyond the plane, or if this is not a capture
    /// buffer in [`Memory::Vmalloc`].
    ///
    /// [`Memory::Vmalloc`]: super::Memory::Vmalloc
    /// [`PixFormat::components`]: crate::format::PixFormat::components
    pub fn write(&mut self, component: usize, offset: usize, data: &[u8]) -> Result {
        let rcu = rcu::read_lock();
        let target = self.writable(&rcu, component, offset, data.len())?;
        // SAFETY: `target` is valid for `data.len()` bytes while the RCU read lock is held. It
        // cannot overlap `data`, since no reference to a buffer's memory exists.
        unsafe { bindings::memcpy(target.cast(), data.as_ptr().cast(), data.len()) };
        Ok(())
    }

    /// Fills `data` from `offset` in a plane of [`PixFormat::components`].
    ///
    /// User space can change the memory at any time, so two calls may give different bytes. Fails
    /// with `EINVAL` if the data would end beyond the plane, or if this is not an image buffer in
    /// [`Memory::Vmalloc`].
    ///
    /// [`Memory::Vmalloc`]: super::Memory::Vmalloc
    /// [`PixFormat::components`]: crate::format::PixFormat::components
    pub fn read(&self, component: usize, offset: usize, data: &mut [u8]) -> Result {
        let rcu = rcu::read_lock();
        let source = self.readable(&rcu, component, offset, data.len())?;
        // SAFETY: `source` is valid for `data.len()` bytes while the RCU read lock is held. It
        // cannot overlap `data`, since no reference to a buffer's memory exists. Any bytes are
        // valid.
        unsafe { bindings::memcpy(data.as_mut_ptr().cast(), source.cast(), data.len()) };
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
        let rcu = rcu::read_lock();
        let source = source.readable(&rcu, component, range.start, range.len())?;
        let target = self.writable(&rcu, component, offset, range.len())?;
        // SAFETY: `source` and `target` are valid for `range.len()` bytes while the RCU read lock
        // is held. `memmove()` allows them to overlap, as they do if user space queues the same
        // memory twice.
        unsafe { bindings::memmove(target.cast(), source.cast(), range.len()) };
        Ok(())
    }

    /// The address of the `len` bytes at `offset` in the component plane `index`, after checking
    /// that they lie in it. The caller must hold the RCU read lock from before this call until its
    /// last access, since `take_back` waits only for a grace period before vb2 can unmap them.
    ///
    /// User space can access the bytes at the same time, which would be a data race for Rust's own
    /// copies. Use only C's `memcpy()` and `memmove()`, which the kernel treats as volatile.
    #[inline]
    fn readable(&self, _: &Guard, index: usize, offset: usize, len: usize) -> Result<*mut u8> {
        let plane = self.component(index);
        let fits = offset.checked_add(len).is_some_and(|end| end <= plane.size);
        if !fits || plane.cpu.is_null() || !self.private().is_active() {
            return Err(EINVAL);
        }
        Ok(plane.cpu.wrapping_add(offset))
    }

    /// Like [`Buffer::readable`], but fails for an output buffer.
    #[inline]
    fn writable(&self, rcu: &Guard, index: usize, offset: usize, len: usize) -> Result<*mut u8> {
        if self.private().is_output {
            return Err(EINVAL);
        }
        self.readable(rcu, index, offset, len)
    }

    /// The length of the payload in the first buffer plane (`bytesused`), which for a compressed
    /// format differs from frame to frame. Zero if the crate has taken the buffer back.
    pub fn bytes_used(&self) -> usize {
        let _rcu = rcu::read_lock();
        self.private().active().map_or(0, |raw| {
            // SAFETY: The buffer stays active while the RCU read lock is held, and vb2 does not
            // write the planes of an active buffer.
            unsafe { (*raw.as_ptr()).vb.vb2_buf.planes[0].bytesused as usize }
        })
    }

    /// Sets the length of the compressed frame in a capture buffer. Without this call, the payload
    /// is the format's whole `sizeimage`.
    ///
    /// Fails with `EINVAL` if `length` is more than that, or if this is an output buffer.
    pub fn set_bytes_used(&mut self, length: usize) -> Result {
        let _rcu = rcu::read_lock();
        let raw = self.private().active().ok_or(EINVAL)?.as_ptr();
        if self.private().is_output || length > self.component(0).size {
            return Err(EINVAL);
        }
        // SAFETY: The buffer stays active while the RCU read lock is held, and vb2 leaves the
        // payload's length in an active buffer to the driver.
        unsafe { (*raw).vb.vb2_buf.planes[0].bytesused = length as u32 };
        Ok(())
    }

    /// The payload of a metadata output buffer, as [`Operations::validate`] saw it. Empty for any
    /// other buffer.
    ///
    /// [`Operations::validate`]: super::Operations::validate
    pub fn data(&self) -> &[u8] {
        &self.private().payload
    }

    /// Returns the buffer to user space, with the sequence number, timestamp and error flag of
    /// `frame`.
    #[inline]
    pub fn done(self, frame: Frame) {
        // SAFETY: `self` is consumed and `ManuallyDrop` skips its destructor, so this is its last
        // use.
        unsafe { ManuallyDrop::new(self).give_back(Some(frame)) };
    }

    /// # Safety
    ///
    /// The buffer must not be used afterwards.
    unsafe fn give_back(&mut self, frame: Option<Frame>) {
        match self.private().deactivate() {
            // SAFETY: `raw` comes from `deactivate`. This `Buffer` was the driver's only access to
            // the memory, and by this function's requirements it is not used again.
            Some(raw) => unsafe { Finished::new(raw, frame) }.give_back(),
            // SAFETY: The `Private` is inactive, so by the type's invariants we own its box.
            None => drop(unsafe { KBox::from_raw(self.0.as_ptr()) }),
        }
    }
}

impl Drop for Buffer {
    fn drop(&mut self) {
        // SAFETY: This is the buffer's last use.
        unsafe { self.give_back(None) };
    }
}
