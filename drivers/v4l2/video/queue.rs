// SPDX-License-Identifier: GPL-2.0

//! The `struct vb2_ops` of every video node.

use super::{
    locked::Locked,
    private::Private,
    vb2_buf::Vb2Buffer,
    Kind,
    Node, //
};
use crate::{
    bindings::{
        self,
        vb2_buffer,
        vb2_queue, //
    },
    ffi::{
        errno,
        table, //
    },
    format::PixFormat,
    workarounds::vb2, //
};
use kernel::prelude::*;

table! {
    // vb2 calls each of these with the queue's lock held, which is the lock of the queue's `Node`.
    pub(super) static VB2_OPS: vb2_ops {
        queue_setup: Some(queue_setup),
        buf_init: Some(buf_init),
        buf_out_validate: Some(vb2::keep_written_length),
        buf_prepare: Some(buf_prepare),
        buf_cleanup: Some(buf_cleanup),
        buf_queue: Some(buf_queue),
        prepare_streaming: Some(prepare_streaming),
        start_streaming: Some(start_streaming),
        stop_streaming: Some(stop_streaming),
        unprepare_streaming: Some(unprepare_streaming),
    }
}

/// # Safety
///
/// vb2 must be calling one of [`VB2_OPS`] for `queue`.
#[inline]
unsafe fn with_node(queue: *mut vb2_queue, call: impl FnOnce(&mut Locked<'_>) -> Result) -> c_int {
    // SAFETY: Only `Node::init_queue` uses `VB2_OPS`, and the node outlives vb2's call.
    let node = unsafe { Node::of_queue(queue) };
    // SAFETY: vb2 holds the queue's lock during the callback, and that is the node's lock.
    errno(unsafe { node.while_locked(call) })
}

/// The most bytes that the payload of a metadata output buffer may have.
fn payload_limit(format: &PixFormat) -> u32 {
    format.planes().next().map_or(0, |plane| plane.size)
}

/// # Safety
///
/// Only for vb2 to call, through [`VB2_OPS`].
unsafe extern "C" fn queue_setup(
    queue: *mut vb2_queue,
    _buffers: *mut c_uint,
    planes: *mut c_uint,
    sizes: *mut c_uint,
    _devices: *mut *mut bindings::device,
) -> c_int {
    // SAFETY: vb2 passes a valid pointer to the plane count, which only we use during the call.
    let count = unsafe { &mut *planes };
    // SAFETY: vb2 passes an array of `VB2_MAX_PLANES` sizes, which is more than `MAX_PLANES`, and
    // which only we use during the call.
    let sizes = unsafe { &mut *sizes.cast::<[c_uint; PixFormat::MAX_PLANES]>() };
    let set_up = |this: &mut Locked<'_>| {
        let planes = this.inner.format.planes();
        if *count == 0 {
            *count = planes.len() as c_uint;
            let wanted = sizes.iter_mut().zip(planes);
            wanted.for_each(|(size, plane)| *size = plane.size);
            return Ok(());
        }
        // `VIDIOC_CREATE_BUFS` gives the plane count and the sizes, which must suit the format.
        let (mut suits, mut total) = (*count as usize == planes.len(), 0);
        for (&size, plane) in sizes.iter().zip(planes) {
            suits &= size >= plane.size;
            total += u64::from(size);
        }
        if !suits || total > this.inner.largest_buffer() {
            return Err(EINVAL);
        }
        Ok(())
    };
    // SAFETY: By this function's requirements, vb2 is calling one of `VB2_OPS` for this queue.
    unsafe { with_node(queue, set_up) }
}

/// Checks the memory of a buffer, and records the addresses of its planes.
///
/// vb2 calls this whenever a buffer gets new memory, which stays mapped until `buf_cleanup`. The
/// result stays valid, because the format cannot change while buffers are allocated.
///
/// # Safety
///
/// Only for vb2 to call, through [`VB2_OPS`].
unsafe extern "C" fn buf_init(vb: *mut vb2_buffer) -> c_int {
    // SAFETY: vb2 calls this with the queue of a `Node` locked, for a buffer that it has not handed
    // to the driver.
    let mut vb2_buf = unsafe { Vb2Buffer::new(vb) };
    let queue = vb2_buf.queue();
    let init = |this: &mut Locked<'_>| {
        let (node, format) = (this.node(), &this.inner.format);
        let private = if node.kind == Kind::MetaOutput {
            Private::new(true, payload_limit(format) as usize)?
        } else {
            let mut private = Private::new(node.kind.is_output(), 0)?;
            // SAFETY: vb2 has just attached memory to the buffer, with the allocator that
            // `init_queue` chose for `node.memory`.
            unsafe { vb2_buf.locate(&mut private, node.memory, format) }?;
            private
        };
        // This comes last because vb2 does not call `buf_cleanup`, which frees it, after a failure.
        vb2_buf.set_private(Some(private));
        Ok(())
    };
    // SAFETY: By this function's requirements, vb2 is calling one of `VB2_OPS` for this queue.
    unsafe { with_node(queue, init) }
}

/// # Safety
///
/// Only to be called through [`VB2_OPS`], with the queue locked, for a buffer that the driver does
/// not own. It can be called more than once for a buffer.
unsafe extern "C" fn buf_cleanup(vb: *mut vb2_buffer) {
    // SAFETY: By this function's requirements the queue is that of a `Node` and is locked, and the
    // driver does not own the buffer.
    unsafe { Vb2Buffer::new(vb) }.set_private(None);
}

/// # Safety
///
/// Only for vb2 to call, through [`VB2_OPS`].
unsafe extern "C" fn buf_prepare(vb: *mut vb2_buffer) -> c_int {
    // SAFETY: vb2 calls this with the queue of a `Node` locked, for a buffer that it has not handed
    // to the driver.
    let mut vb2_buf = unsafe { Vb2Buffer::new(vb) };
    // SAFETY: Only `Node::init_queue` uses `VB2_OPS`, and the node outlives vb2's call.
    let kind = unsafe { Node::of_queue(vb2_buf.queue()) }.kind;
    if kind.is_output() {
        // SAFETY: By this function's requirements, vb2 is calling one of `VB2_OPS` for this queue.
        return unsafe { validate_payload(vb2_buf, kind) };
    }
    vb2_buf.fill();
    0
}

/// # Safety
///
/// vb2 must be calling [`buf_prepare`] for `vb2_buf`.
#[inline(never)]
unsafe fn validate_payload(mut vb2_buf: Vb2Buffer, kind: Kind) -> c_int {
    let queue = vb2_buf.queue();
    let validate = |this: &mut Locked<'_>| {
        if kind == Kind::Output {
            return vb2_buf.accept_image(this.inner.format.is_compressed());
        }
        let payload = vb2_buf.copy_payload(payload_limit(&this.inner.format))?;
        this.inner.driver.validate(&this.inner.format, payload)
    };
    // SAFETY: By this function's requirements, vb2 is calling one of `VB2_OPS` for this queue.
    unsafe { with_node(queue, validate) }
}

/// # Safety
///
/// Only for vb2 to call, through [`VB2_OPS`].
unsafe extern "C" fn buf_queue(vb: *mut vb2_buffer) {
    // SAFETY: vb2 calls this with the queue of a `Node` locked, for a buffer that it has not handed
    // to the driver.
    let vb2_buf = unsafe { Vb2Buffer::new(vb) };
    let queue = vb2_buf.queue();
    // SAFETY: This is `buf_queue`, in which vb2 hands the buffer to the driver.
    let Some(buffer) = (unsafe { vb2_buf.activate() }) else {
        // Unreachable: vb2 queues only buffers for which `buf_init` has succeeded.
        return;
    };
    // If the node is unregistered, the closure is dropped with the buffer, which returns it to vb2.
    let hand_over = |this: &mut Locked<'_>| {
        this.inner.queue(buffer);
        Ok(())
    };
    // SAFETY: By this function's requirements, vb2 is calling one of `VB2_OPS` for this queue.
    unsafe { with_node(queue, hand_over) };
}

/// # Safety
///
/// Only for vb2 to call, through [`VB2_OPS`].
unsafe extern "C" fn prepare_streaming(queue: *mut vb2_queue) -> c_int {
    // SAFETY: By this function's requirements, vb2 is calling one of `VB2_OPS` for this queue.
    unsafe { with_node(queue, |this| Ok(this.prepare()?)) }
}

/// # Safety
///
/// Only for vb2 to call, through [`VB2_OPS`].
unsafe extern "C" fn start_streaming(queue: *mut vb2_queue, _count: c_uint) -> c_int {
    // SAFETY: By this function's requirements, vb2 is calling one of `VB2_OPS` for this queue.
    unsafe { with_node(queue, |this| Ok(this.start()?)) }
}

/// # Safety
///
/// Only for vb2 to call, through [`VB2_OPS`].
unsafe extern "C" fn stop_streaming(queue: *mut vb2_queue) {
    let stop = |this: &mut Locked<'_>| {
        this.stop();
        Ok(())
    };
    // SAFETY: By this function's requirements, vb2 is calling one of `VB2_OPS` for this queue.
    unsafe { with_node(queue, stop) };
}

/// # Safety
///
/// Only for vb2 to call, through [`VB2_OPS`].
unsafe extern "C" fn unprepare_streaming(queue: *mut vb2_queue) {
    let unprepare = |this: &mut Locked<'_>| {
        this.inner.pipeline = None;
        Ok(())
    };
    // SAFETY: By this function's requirements, vb2 is calling one of `VB2_OPS` for this queue.
    unsafe { with_node(queue, unprepare) };
}
