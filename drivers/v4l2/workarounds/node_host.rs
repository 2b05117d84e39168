// SPDX-License-Identifier: GPL-2.0

//! A second `v4l2_device` for a graph's nodes, which has no media device.
//!
//! **The core** gives a node an interface if its `v4l2_device` has a media device. It ignores a
//! failure to create one, and removes it only at the last close: without a lock, and from a media
//! device that may be gone by then.
//!
//! **Needless once** `video_unregister_device()` removes the interface, and
//! `__video_register_device()` fails if it cannot make it.

use crate::{
    bindings,
    graph::Graph,
    raw::V4l2Device, //
};
use core::ptr;
use kernel::{
    container_of,
    prelude::*,
    sync::{
        Arc,
        ArcBorrow, //
    },
    types::Opaque, //
};

/// # Invariants
///
/// It lives in an [`Arc`], of which each of its nodes holds a reference. `v4l2_dev` is initialised.
#[pin_data]
pub(crate) struct NodeHost {
    #[pin]
    v4l2_dev: Opaque<bindings::v4l2_device>,
    pub(crate) graph: Arc<Graph>,
}

// SAFETY: A `v4l2_device` belongs to no thread.
unsafe impl Send for NodeHost {}
// SAFETY: The core guards it, but for its list of sub-devices, which the graph's gate guards.
unsafe impl Sync for NodeHost {}

impl NodeHost {
    pub(crate) fn new(graph: &Arc<Graph>) -> Result<Arc<Self>> {
        let this = pin_init!(Self { v4l2_dev <- Opaque::zeroed(), graph: graph.clone() });
        let this = Arc::pin_init(this, GFP_KERNEL)?;
        let (name, dev) = (graph.info.driver, graph.device());
        // SAFETY: The structure is new and pinned. The graph keeps its device, and has a name.
        unsafe { V4l2Device::init(this.as_raw(), name, dev, ptr::null_mut()) };
        Ok(this)
    }

    /// # Safety
    ///
    /// `vdev` must be a node of a `NodeHost`, and hold its reference for `'a`.
    pub(super) unsafe fn of<'a>(vdev: *mut bindings::video_device) -> ArcBorrow<'a, Self> {
        // SAFETY: The node is valid, and the field does not change.
        let v4l2_dev = Opaque::cast_from(unsafe { (*vdev).v4l2_dev });
        // SAFETY: That is the field of a `NodeHost`, which by its invariant lives in an `Arc`.
        unsafe { ArcBorrow::from_raw(container_of!(v4l2_dev, Self, v4l2_dev)) }
    }

    pub(crate) fn as_raw(&self) -> *mut bindings::v4l2_device {
        self.v4l2_dev.get()
    }
}
