// SPDX-License-Identifier: GPL-2.0

//! Sub-devices of other drivers, as they come and go.
//!
//! The core calls each callback here with the notifier of a live [`Graph`], valid arguments, and
//! the notifiers' lock held. Those are the requirements of each `unsafe` callback.

#![expect(clippy::missing_safety_doc)]

use super::{Graph, Link, PadRef};
use crate::{
    bindings::{
        self, media_entity, media_pad, v4l2_async_connection, v4l2_async_notifier, v4l2_subdev,
    },
    ffi::{self, errno, table},
    fwnode::{self, Bus, Endpoint},
    subdev, uapi,
};
use core::{mem::offset_of, ptr};
use kernel::{
    container_of,
    error::{from_err_ptr, to_result},
    prelude::*,
    sync::ArcBorrow,
    types::Opaque,
};

/// An awaited source.
///
/// # Invariants
///
/// `sink` is a pad of a member of the graph. `source` is null, or the pad that is linked to it.
pub(super) struct Connection {
    /// Only compared: the core owns it.
    raw: *mut v4l2_async_connection,
    remote: fwnode::Node,
    link: Link,
    pub(super) bus: Bus,
    pub(super) source: *mut media_pad,
    pub(super) sink: *mut media_pad,
}

impl Connection {
    /// Drops the pointer to the source, if it belongs to `entity`.
    pub(super) fn forget(&mut self, entity: *mut media_entity) {
        // SAFETY: By the type's invariant, a source that is set is still in the graph.
        if !self.source.is_null() && unsafe { (*self.source).entity } == entity {
            self.source = ptr::null_mut();
        }
    }
}

table! {
    static OPS: v4l2_async_notifier_operations {
        bound: Some(bound),
        complete: Some(complete),
        unbind: Some(unbind),
    }
}

impl Graph {
    pub(super) fn await_source(
        &self,
        endpoint: &Endpoint,
        bus: Bus,
        sink: PadRef<'_>,
        link: Link,
    ) -> Result {
        let sink = sink.find_in(self, uapi::MEDIA_PAD_FL_SINK)?;
        let remote = endpoint.remote().ok_or(ENOTCONN)?;
        let size = size_of::<v4l2_async_connection>() as u32;
        // SAFETY: The notifier is initialised, and takes a reference of its own to the node.
        let raw = from_err_ptr(unsafe {
            bindings::__v4l2_async_nf_add_fwnode(self.notifier.get(), remote.as_raw(), size)
        })?;
        // INVARIANT: `find_in` has checked the sink.
        let connection = Connection {
            raw,
            remote,
            link,
            bus,
            source: ptr::null_mut(),
            sink,
        };
        Ok(self.streams().connections.push(connection, GFP_KERNEL)?)
    }

    pub(super) fn register_notifier(&self) -> Result {
        // SAFETY: The notifier is initialised and not yet shared. `tear_down` unregisters it.
        to_result(unsafe {
            (*self.notifier.get()).ops = &OPS.0;
            bindings::v4l2_async_nf_register(self.notifier.get())
        })
    }

    /// `sd` must be registered with this graph.
    unsafe fn connect(&self, sd: *mut v4l2_subdev, raw: *mut v4l2_async_connection) -> Result {
        let mut streams = self.streams();
        let connection = streams
            .connections
            .iter_mut()
            .find(|known| known.raw == raw);
        let connection = connection.ok_or(EINVAL)?;
        // SAFETY: `sd` is in this graph, and the core returns the index of one of its pads.
        unsafe {
            let (entity, remote) = (&raw mut (*sd).entity, connection.remote.as_raw());
            let direction = uapi::MEDIA_PAD_FL_SOURCE as c_ulong;
            let index = bindings::media_entity_get_fwnode_pad(entity, remote, direction);
            to_result(index).inspect_err(|_| {
                let name = CStr::from_char_ptr((*entity).name);
                dev_err!(self.device(), "{name} has no source pad for its endpoint\n");
            })?;
            let source = (*entity).pads.add(index as usize);
            // A running pipeline has validated the sink's links, and must not gain another.
            let link = match connection.link {
                Link::Enabled if self.is_streaming(connection.sink) => Link::Disabled,
                link => link,
            };
            self.link_raw(source, connection.sink, link)?;
            // INVARIANT: `evict` clears this before the source goes.
            connection.source = source;
        }
        Ok(())
    }

    /// `pad` must be in this graph.
    unsafe fn is_streaming(&self, pad: *mut media_pad) -> bool {
        let _graph = self.lock();
        // SAFETY: The pad is valid, and the lock guards its pipeline.
        unsafe { !(*pad).pipe.is_null() }
    }
}

unsafe fn graph_of<'a>(notifier: *mut v4l2_async_notifier) -> ArcBorrow<'a, Graph> {
    // SAFETY: By the module's requirements; a graph lives in an `Arc`.
    unsafe { ArcBorrow::from_raw(container_of!(Opaque::cast_from(notifier), Graph, notifier)) }
}

unsafe extern "C" fn bound(
    notifier: *mut v4l2_async_notifier,
    sd: *mut v4l2_subdev,
    connection: *mut v4l2_async_connection,
) -> c_int {
    // SAFETY: By the module's requirements; the core has just registered `sd`.
    errno(unsafe { graph_of(notifier).connect(sd, connection) })
}

unsafe extern "C" fn complete(notifier: *mut v4l2_async_notifier) -> c_int {
    // SAFETY: By the module's requirements. The notifiers' lock guards the list of sub-devices,
    // which `create` leaves as it found it.
    errno(unsafe {
        let graph = graph_of(notifier);
        let _gate = graph.gate().hold();
        // A C sub-device behind a C bridge leaves without our knowing.
        graph.prune_interfaces(ptr::null_mut());
        let list = &raw mut (*graph.v4l2_dev()).subdevs;
        let mut subdevs = ffi::entries(list, offset_of!(v4l2_subdev, list));
        subdevs.try_for_each(|sd| subdev::node::create(graph, sd))
    })
}

unsafe extern "C" fn unbind(
    notifier: *mut v4l2_async_notifier,
    sd: *mut v4l2_subdev,
    _connection: *mut v4l2_async_connection,
) {
    // SAFETY: By the module's requirements; the core unregisters `sd` next.
    unsafe { graph_of(notifier).evict(sd) };
}
