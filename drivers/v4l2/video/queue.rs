// SPDX-License-Identifier: GPL-2.0

//! `struct vb2_ops`.
//!
//! vb2 calls each of these with the queue or a buffer of a live [`Node`], and with the node's lock
//! held. Those are the requirements of each `unsafe` function here.

#![expect(clippy::missing_safety_doc)]

use super::{
    buffer::{Component, Raw},
    node::Inner,
    Buffer, Kind, Memory, Node,
};
use crate::{
    bindings::{self, vb2_buffer, vb2_queue},
    ffi::{errno, table},
    format::PixFormat,
};
use core::ptr::NonNull;
use kernel::{dma::DmaAddress, prelude::*};

table! {
    pub(super) static OPS: vb2_ops {
        queue_setup: Some(queue_setup),
        buf_init: Some(buf_init),
        buf_prepare: Some(buf_prepare),
        buf_cleanup: Some(buf_cleanup),
        buf_queue: Some(buf_queue),
        prepare_streaming: Some(prepare_streaming),
        start_streaming: Some(start_streaming),
        stop_streaming: Some(stop_streaming),
        unprepare_streaming: Some(unprepare_streaming),
    }
}

#[inline]
unsafe fn with_node(
    queue: *mut vb2_queue,
    call: impl FnOnce(&Node, &mut Inner) -> Result,
) -> c_int {
    // SAFETY: By the module's requirements.
    unsafe {
        let node = Node::of_queue(queue);
        errno(node.with_inner(|inner| call(node, inner)))
    }
}

unsafe extern "C" fn queue_setup(
    queue: *mut vb2_queue,
    _buffers: *mut c_uint,
    planes: *mut c_uint,
    sizes: *mut c_uint,
    _devices: *mut *mut bindings::device,
) -> c_int {
    // SAFETY: Both are ours during the call, and there are `VB2_MAX_PLANES` sizes.
    let (count, sizes) = unsafe {
        (
            &mut *planes,
            &mut *sizes.cast::<[c_uint; PixFormat::MAX_PLANES]>(),
        )
    };
    let set_up = |_: &Node, inner: &mut Inner| {
        let planes = inner.format.planes();
        // `VIDIOC_CREATE_BUFS` brings sizes of its own.
        let given = core::mem::replace(count, planes.len() as c_uint);
        for (size, plane) in sizes.iter_mut().zip(planes) {
            match given {
                0 => *size = plane.size,
                _ if given != *count || *size < plane.size => return Err(EINVAL),
                _ => {}
            }
        }
        Ok(())
    };
    // SAFETY: By the module's requirements.
    unsafe { with_node(queue, set_up) }
}

/// vb2 calls this whenever a buffer gets other memory, which then stays mapped. The format cannot
/// change while there is a buffer.
unsafe extern "C" fn buf_init(vb: *mut vb2_buffer) -> c_int {
    let init = |node: &Node, inner: &mut Inner| {
        if node.kind != Kind::MetaOutput {
            // SAFETY: By the module's requirements; the buffer is not with the driver.
            return unsafe { locate_planes(vb, node.memory, &inner.format) };
        }
        let size = inner.format.planes().next().map_or(0, |plane| plane.size);
        let copy = KBox::new(KVVec::with_capacity(size as usize, GFP_KERNEL)?, GFP_KERNEL)?;
        // SAFETY: The queue's buffers are `Raw`s, and this one is not with the driver.
        unsafe { (*vb.cast::<Raw>()).copy = Some(copy) };
        Ok(())
    };
    // SAFETY: By the module's requirements.
    unsafe { with_node((*vb).vb2_queue, init) }
}

unsafe extern "C" fn buf_cleanup(vb: *mut vb2_buffer) {
    // SAFETY: As in `buf_init`.
    unsafe { (*vb.cast::<Raw>()).copy = None };
}

unsafe extern "C" fn buf_prepare(vb: *mut vb2_buffer) -> c_int {
    // SAFETY: By the module's requirements; the buffer is being prepared.
    unsafe {
        let queue = (*vb).vb2_queue;
        if Node::of_queue(queue).kind == Kind::MetaOutput {
            return with_node(queue, |_, inner| copy_payload(vb, inner));
        }
        for plane in 0..PixFormat::MAX_PLANES {
            (*vb).planes[plane].bytesused = (*vb.cast::<Raw>()).used[plane];
        }
    }
    0
}

/// Checks that a capture buffer holds `format`, and notes where each component goes.
unsafe fn locate_planes(vb: *mut vb2_buffer, memory: Memory, format: &PixFormat) -> Result {
    // SAFETY: The queue's buffers are `Raw`s, and this one is not with the driver.
    let (count, components) = unsafe {
        (
            (*vb).num_planes as usize,
            &mut (*vb.cast::<Raw>()).components,
        )
    };
    if count != format.planes().len() {
        return Err(EINVAL);
    }
    for (index, component) in components.iter_mut().enumerate() {
        *component = Component::NONE;
        let Some(extent) = format.components().get(index) else {
            continue;
        };
        let (plane, offset) = format.locate(index);
        component.size = extent.size as usize;
        // SAFETY: The buffer has this plane, in this kind of memory. The component is checked to
        // lie in it.
        unsafe {
            let end = offset + extent.size;
            if (*vb).planes[plane].length < end {
                return Err(EINVAL);
            }
            (*vb.cast::<Raw>()).used[plane] = end;
            match memory {
                Memory::DmaContig => {
                    component.dma = bindings::v4l2_rust_vb2_dma_address(vb, plane as u32)
                        + DmaAddress::from(offset);
                }
                Memory::Vmalloc => component.cpu = mapping(vb, plane)?.add(offset as usize),
            }
        }
    }
    Ok(())
}

unsafe fn mapping(vb: *mut vb2_buffer, plane: usize) -> Result<*mut u8> {
    // SAFETY: `vb` is valid, and the call checks the index.
    let address = unsafe { bindings::vb2_plane_vaddr(vb, plane as u32) };
    NonNull::new(address.cast())
        .map(NonNull::as_ptr)
        .ok_or(EINVAL)
}

/// Copies an output buffer's payload, so that user space cannot change what has been validated.
#[inline(never)]
unsafe fn copy_payload(vb: *mut vb2_buffer, inner: &Inner) -> Result {
    let limit = inner.format.planes().next().map_or(0, |plane| plane.size);
    // SAFETY: A buffer that is being prepared is ours. The length is checked against both the plane
    // and the copy, and any bytes will do if user space writes meanwhile.
    let copy = unsafe {
        let (length, room) = ((*vb).planes[0].bytesused, (*vb).planes[0].length);
        let source = mapping(vb, 0)?;
        let copy = (*vb.cast::<Raw>()).copy.as_mut().ok_or(EINVAL)?;
        if length > room.min(limit) || length as usize > copy.capacity() {
            return Err(EINVAL);
        }
        copy.clear();
        core::ptr::copy_nonoverlapping(source, copy.as_mut_ptr(), length as usize);
        copy.inc_len(length as usize);
        copy
    };
    inner.driver.validate(&inner.format, copy)
}

unsafe extern "C" fn buf_queue(vb: *mut vb2_buffer) {
    // SAFETY: By the module's requirements; `vb` is not null. If the driver is gone, the buffer
    // is dropped and so goes back.
    unsafe {
        let buffer = Buffer::from_raw(NonNull::new_unchecked(vb));
        with_node((*vb).vb2_queue, |_, inner| {
            inner.queue(buffer);
            Ok(())
        });
    }
}

unsafe extern "C" fn prepare_streaming(queue: *mut vb2_queue) -> c_int {
    // SAFETY: By the module's requirements.
    unsafe { with_node(queue, Node::prepare) }
}

unsafe extern "C" fn start_streaming(queue: *mut vb2_queue, _count: c_uint) -> c_int {
    // SAFETY: By the module's requirements.
    unsafe { with_node(queue, Node::start) }
}

unsafe extern "C" fn stop_streaming(queue: *mut vb2_queue) {
    let stop = |node: &Node, inner: &mut Inner| {
        node.stop(inner);
        Ok(())
    };
    // SAFETY: By the module's requirements.
    unsafe { with_node(queue, stop) };
}

unsafe extern "C" fn unprepare_streaming(queue: *mut vb2_queue) {
    let unprepare = |_: &Node, inner: &mut Inner| {
        inner.pipeline = None;
        Ok(())
    };
    // SAFETY: By the module's requirements.
    unsafe { with_node(queue, unprepare) };
}
