// SPDX-License-Identifier: GPL-2.0

//! Everything that works around the C media core, and the interface through which it is called.
//!
//! Each file begins with the behaviour of Linux 7.3 that forces it, and with the change to the
//! kernel that would make it needless. No other module swaps a table of the core's, edits one of
//! its lists, or passes it a dummy object.
//!
//! The rest of the crate calls only the items of this file, which are named for the events in the
//! life of a graph or a sub-device. The exceptions are [`dqevent`] and [`vb2`], whose functions
//! directly replace the core's in the operations of a video node.
//!
//! To delete a workaround, delete its file and the lines here that name it. The last column lists
//! the only cases in which one workaround uses another.
//!
//! | File | Deals with | Uses |
//! | --- | --- | --- |
//! | [`abandoned`] | A sensor or a bridge that is unbound while a C receiver streams from it | |
//! | [`connections`] | A sub-device whose second connection is refused | |
//! | [`departure`] | Learning that a C sub-device is about to leave its graph | |
//! | [`dqevent`] | A `VIDIOC_DQEVENT` that blocks on an unregistered node | |
//! | [`links`] | Interfaces and ancillary links that outlive their entities | |
//! | [`media_node`] | Ioctls in progress on a media node that is being unregistered | |
//! | [`node_host`] | Keeping the core from creating and removing the interfaces of nodes | |
//! | [`receiver`] | A sensor whose C receiver is unbound while it streams | |
//! | [`subdev_fops`] | File operations in progress on a sub-device node | `dqevent`, `node_host` |
//! | [`subdev_node`] | Open files that outlive their sub-device | `node_host`, `subdev_fops` |
//! | [`vb2`] | A failed or early `VIDIOC_QBUF`, and waits on an unregistered node | |

mod abandoned;
mod connections;
mod departure;
pub(crate) mod dqevent;
mod links;
mod media_node;
mod node_host;
mod receiver;
mod subdev_fops;
mod subdev_node;
pub(crate) mod vb2;

pub(crate) use abandoned::DummyMediaDevice;
pub(crate) use connections::{
    async_register_failed,
    bound_result, //
};
pub(crate) use departure::EntityNotifier;
pub(crate) use links::add_interface;
pub(crate) use media_node::register_media_device;
pub(crate) use node_host::NodeHost;
pub(crate) use receiver::is_outside_a_graph;
pub(crate) use subdev_fops::{
    opened_under_c_receiver,
    SELECTION_WAS_SET, //
};

use crate::{
    bindings,
    graph::Graph,
    raw::{
        Entity,
        V4l2Subdev,
        VideoDevice, //
    },
    uapi::MEDIA_INTF_T_V4L_SUBDEV, //
};
use kernel::{
    prelude::*,
    sync::{
        aref::ARef,
        Arc, //
    }, //
};

/// Replaces `v4l2_device_register_subdev_nodes()` for the graph of `host`.
///
/// # Safety
///
/// No other thread may register or unregister a sub-device with the graph during the call.
pub(crate) unsafe fn register_subdev_nodes(host: &Arc<NodeHost>) -> Result {
    let (graph, guard) = (&host.graph, host.graph.fops_lock().write());
    // SAFETY: The caller guarantees that the list of sub-devices does not change.
    for sd in unsafe { graph.v4l2_dev().subdevs() } {
        // SAFETY: `sd` is registered with the graph that we have locked, and the caller keeps it
        // so.
        let node = unsafe { subdev_node::create(host, &guard, sd) }?;
        if let Some(node) = node {
            add_interface(graph, &guard, sd.entity(), &node, MEDIA_INTF_T_V4L_SUBDEV)?;
        }
    }
    Ok(())
}

/// Unregisters the entities of the graph's `video_nodes`, and then its media node if it has one.
///
/// # Safety
///
/// No entity in `video_nodes` may be in another graph, and every pipeline must have stopped.
pub(crate) unsafe fn unregister_media_device<'a>(
    graph: &Graph,
    video_nodes: impl Iterator<Item = &'a Entity>,
) {
    let guard = graph.fops_lock().write();
    for entity in video_nodes {
        links::remove(graph, &guard, entity);
        // SAFETY: The caller guarantees that the entity is in no other graph and in no pipeline.
        unsafe { graph.mdev().unregister_entity(entity) };
    }
    // SAFETY: The media device is initialised, and the fops lock keeps out every ioctl that uses
    // it.
    unsafe { bindings::media_device_unregister(graph.mdev().as_raw()) };
}

/// A sub-device, written in either language, has joined a graph.
///
/// # Safety
///
/// This thread must be registering `sd`, and have reached its `registered` operation.
pub(crate) unsafe fn subdev_registered(sd: &V4l2Subdev) {
    // SAFETY: The caller guarantees that this thread is the one that is registering `sd`.
    if unsafe { sd.media_device() }.and_then(Graph::of).is_some() {
        // SAFETY: This thread is registering `sd`.
        unsafe { subdev_node::hide_devnode_flag(sd) };
    }
    if sd.is_rust() {
        // SAFETY: This thread is registering `sd`.
        unsafe { receiver::forget_streams(sd) };
    }
}

/// A sub-device is about to leave a Rust graph. This stops its streams, and removes its links and
/// its interface. A C sub-device also loses its node, which is returned. A second call is harmless.
///
/// # Safety
///
/// `sd` must be registered with `graph` throughout the call.
pub(crate) unsafe fn subdev_leaving(graph: &Graph, sd: &V4l2Subdev) -> Option<ARef<VideoDevice>> {
    graph.stop_and_unlink(sd.entity());
    let guard = graph.fops_lock().write();
    links::remove(graph, &guard, sd.entity());
    // SAFETY: The caller guarantees that `sd` is registered with the graph that we have locked.
    let node = (!sd.is_rust()).then(|| unsafe { subdev_node::unregister_c_node(sd, &guard) });
    drop(guard);
    graph.forget(sd.entity());
    node.flatten()
}

/// A Rust sub-device has stopped and is leaving its graph, whether that is a C or a Rust one. Its
/// node is unregistered, and keeps `owner` until the last file is closed.
///
/// # Safety
///
/// This thread must be unregistering `sd`, and not hold the fops lock. `sd` must lie at the start
/// of `owner`.
pub(crate) unsafe fn rust_subdev_unregistered<T>(sd: &V4l2Subdev, owner: Arc<T>) {
    // SAFETY: `unregister_rust_node` has the same requirements as this function.
    unsafe { subdev_node::unregister_rust_node(sd, owner) };
    // SAFETY: The caller guarantees that this thread is unregistering `sd`.
    unsafe { subdev_node::restore_devnode_flag(sd) };
}

/// The driver of a C sub-device is about to be unbound. Returns what [`subdev_leaving`] does.
///
/// # Safety
///
/// `sd` must be registered with `graph` throughout the call.
unsafe fn c_subdev_unbinding(graph: &Graph, sd: &V4l2Subdev) -> Option<ARef<VideoDevice>> {
    // Another sub-device may yet complete the graph, and `sd` must not get a new node then.
    // SAFETY: The caller guarantees that `sd` is registered with the graph that we lock here.
    unsafe { subdev_node::clear_devnode_flag(sd, &graph.fops_lock().write()) };
    // SAFETY: The caller guarantees that `sd` is registered with `graph`.
    unsafe { subdev_leaving(graph, sd) }
}

/// A C sub-device is leaving a Rust graph, whether or not its driver has been unbound.
///
/// # Safety
///
/// This thread must be unregistering `sd` from `graph`, and have reached its `unregistered`
/// operation.
unsafe fn c_subdev_unregistered(graph: &Graph, sd: &V4l2Subdev) {
    // SAFETY: `sd` stays registered with `graph` until its `unregistered` operation returns.
    unsafe { subdev_leaving(graph, sd) };
    // SAFETY: The caller guarantees that this thread is unregistering `sd`.
    unsafe { subdev_node::restore_devnode_flag(sd) };
}
