// SPDX-License-Identifier: GPL-2.0

//! Sub-device nodes that stay safe when their sub-device goes.
//!
//! The core neither waits for calls in progress when it unregisters a sub-device, nor keeps the
//! sub-device for files that are still open. So the nodes of a Rust graph get the file operations
//! of [`super::fops`], and [`retire`] cuts a node loose: it keeps a Rust sub-device alive, and has
//! its open files turned from a C one to an empty stand-in.

#![expect(clippy::missing_safety_doc)]

use super::{
    fops::{Core, CORE, FOREIGN, OWN},
    Subdev,
};
use crate::{
    bindings::{self, v4l2_subdev, video_device},
    ffi,
    media::Graph,
};
use core::{
    mem::offset_of,
    ptr::{self, NonNull},
};
use kernel::{
    error::to_result,
    prelude::*,
    sync::{atomic::Relaxed, Arc, ArcBorrow},
};

/// A counted reference to a node.
pub(super) struct Ref(NonNull<video_device>);

// SAFETY: A device's reference can be dropped on any thread.
unsafe impl Send for Ref {}

impl Ref {
    /// `vdev` must be alive, and have been registered.
    unsafe fn new(vdev: NonNull<video_device>) -> Self {
        // SAFETY: By this function's requirements.
        unsafe { bindings::get_device(&raw mut (*vdev.as_ptr()).dev) };
        Self(vdev)
    }

    pub(super) fn as_raw(&self) -> *mut video_device {
        self.0.as_ptr()
    }
}

impl Drop for Ref {
    fn drop(&mut self) {
        // SAFETY: `new` took this reference.
        unsafe { bindings::put_device(&raw mut (*self.as_raw()).dev) };
    }
}

/// Gives `sd` a node, unless it has or wants none.
///
/// `sd` must be registered with `graph`. The caller must hold the notifiers' lock and the gate.
pub(crate) unsafe fn create(graph: ArcBorrow<'_, Graph>, sd: *mut v4l2_subdev) -> Result {
    // SAFETY: The notifiers' lock keeps the sub-device, and all others off both lists.
    unsafe {
        if !(*sd).devnode.is_null() {
            return Ok(());
        }
        // The core makes nodes only for a whole list, and on failure removes those of the others.
        // So it sees a list of one. The graph's module stands in as the owner, because open files
        // will run our code.
        let (entry, host) = (&raw mut (*sd).list, graph.node_host());
        let (list, before) = (&raw mut (*host).subdevs, entry.read());
        let owner = core::mem::replace(&mut (*sd).owner, graph.module());
        entry.write(bindings::list_head {
            next: list,
            prev: list,
        });
        let empty = list.replace(bindings::list_head {
            next: entry,
            prev: entry,
        });
        let status = bindings::__v4l2_device_register_subdev_nodes(host, false);
        list.write(empty);
        entry.write(before);
        (*sd).owner = owner;
        to_result(status)?;

        let vdev = (*sd).devnode;
        if vdev.is_null() {
            return Ok(());
        }
        CORE.populate(Core {
            fops: &*(*vdev).fops.cast(),
            release: (*vdev).release,
        });
        // Another graph may be half-way through that.
        while CORE.as_ref().is_none() {
            kernel::processor::cpu_relax();
        }
        // The node's reference, until its release.
        let _ = Arc::into_raw(graph.into());
        (*vdev).release = Some(release_foreign);
        let fops = match Subdev::own(sd) {
            Some(_) => &OWN.0,
            None => &FOREIGN.0,
        };
        bindings::v4l2_rust_set_fops(vdev, fops);
        graph.add_interface(
            &raw mut (*sd).entity,
            vdev,
            bindings::MEDIA_INTF_T_V4L_SUBDEV,
        )
    }
}

/// Notes that `vdev`, the node of `subdev`, now has a file that listens for frame starts.
pub(super) unsafe fn listened_to(subdev: &Subdev, vdev: *mut video_device) {
    subdev.has_had_listener.store(true, Relaxed);
    let mut node = subdev.node.lock();
    // SAFETY: The file keeps `vdev` alive.
    let replaced = unsafe {
        let live = NonNull::new(vdev).filter(|_| bindings::v4l2_rust_video_is_registered(vdev));
        live.and_then(|vdev| node.replace(Ref::new(vdev)))
    };
    // The last reference may sleep.
    drop(node);
    drop(replaced);
}

/// Unregisters the node of `sd`, such that the node no longer depends on anything that may go.
///
/// `sd` must be registered, and about to be unregistered by this thread. If it belongs to a Rust
/// graph, the caller must hold the gate; otherwise it must be a Rust sub-device.
pub(crate) unsafe fn retire(sd: *mut v4l2_subdev) {
    // SAFETY: By this function's requirements. Without a node, the core releases the sub-device
    // at once instead of at the last close.
    let vdev = unsafe { core::mem::replace(&mut (*sd).devnode, ptr::null_mut()) };
    // SAFETY: A node lives at least until it is unregistered, and `sd` no longer points to it
    // once it is released.
    let node = NonNull::new(vdev).map(|vdev| unsafe { Ref::new(vdev) });
    // SAFETY: `sd` is valid, and `node` keeps `vdev` alive.
    unsafe {
        bindings::video_unregister_device(vdev);
        match (Subdev::own(sd), node) {
            (Some(subdev), node) => {
                let listeners = subdev.node.lock().take();
                drop(listeners);
                if node.is_some() {
                    // The node's reference, until its release.
                    let _ = Arc::into_raw(subdev.into());
                    (*vdev).release = Some(release_own);
                }
            }
            (None, Some(_node)) => orphan(sd, vdev),
            (None, None) => {}
        }
    }
}

/// Makes the open files of `vdev` forget the C sub-device `sd`. The caller holds the gate.
unsafe fn orphan(sd: *mut v4l2_subdev, vdev: *mut video_device) {
    // SAFETY: The gate keeps out every call that opens, closes or uses a file of this node, and a
    // sub-device's file handle starts with its `v4l2_fh`.
    unsafe {
        let Some(graph) = graph_of(vdev) else {
            return;
        };
        let close = (*sd).internal_ops.as_ref().and_then(|ops| ops.close);
        let list = &raw mut (*vdev).fh_list;
        for fh in ffi::entries::<bindings::v4l2_fh>(list, offset_of!(bindings::v4l2_fh, list)) {
            bindings::v4l2_event_unsubscribe_all(fh);
            (*fh).ctrl_handler = ptr::null_mut();
            if let Some(close) = close {
                close(sd, fh.cast());
            }
        }
        (*vdev).ctrl_handler = ptr::null_mut();
        (*vdev).dev.driver_data = graph.stand_in().cast();
    }
}

/// The graph that made the live node `vdev`, if a Rust one did.
unsafe fn graph_of<'a>(vdev: *mut video_device) -> Option<ArcBorrow<'a, Graph>> {
    // SAFETY: Only `create` installs these tables, and it gives the node a reference.
    unsafe {
        let fops = (*vdev).fops;
        (ptr::eq(fops, &OWN.0) || ptr::eq(fops, &FOREIGN.0)).then(|| Graph::of_node(vdev))
    }
}

/// The release callback of a retired node of a Rust sub-device.
///
/// It replaces the core's, which writes to the sub-device after telling it that it may go.
unsafe extern "C" fn release_own(vdev: *mut video_device) {
    // SAFETY: The core allocated the node. `retire` gave it a reference to its sub-device, and
    // `create`, if it made the node, one to the graph.
    unsafe {
        let graph = graph_of(vdev).map(|graph| Arc::from_raw(ptr::from_ref(&*graph)));
        let subdev = Arc::<Subdev>::from_raw((*vdev).dev.driver_data.cast());
        bindings::kfree(vdev.cast());
        drop((subdev, graph));
    }
}

/// The release callback of the other nodes that `create` made.
unsafe extern "C" fn release_foreign(vdev: *mut video_device) {
    // SAFETY: `create` gave the node a reference to the graph, which holds the stand-in that the
    // core's callback may write to.
    unsafe {
        let graph = Arc::from_raw(ptr::from_ref(&*Graph::of_node(vdev)));
        if let Some(release) = CORE.copy().and_then(|core| core.release) {
            release(vdev);
        }
        drop(graph);
    }
}
