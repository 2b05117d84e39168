// SPDX-License-Identifier: GPL-2.0

//! The pipeline of one video node: validating it, and starting and stopping its sub-devices.

use super::{
    graph::Streams,
    hop::{trace, Hop, Sender},
    link,
    refusal::Name,
    Graph,
};
use crate::{
    bindings::{self, media_link, media_pad, video_device},
    ffi,
    format::BusFormat,
    subdev::{Start, Subdev},
    uapi,
};
use core::mem::offset_of;
use kernel::{error::to_result, prelude::*, sync::Arc};

/// A started media pipeline, from the point of view of one video node.
///
/// # Invariants
///
/// The pipeline was started at the pad of `vdev`, which outlives this. `hops` are claimed, and
/// lead upstream from that pad as far as the first C sub-device, which looks after the rest. The
/// sources of the first `sending` of them are listed in the graph's `Streams::sending`. Legacy
/// power is held if `powered`.
pub(crate) struct Pipeline {
    graph: Arc<Graph>,
    vdev: *mut video_device,
    hops: KVec<Hop>,
    sending: usize,
    powered: bool,
}

// SAFETY: The pointers lead to objects that belong to no thread.
unsafe impl Send for Pipeline {}

impl Pipeline {
    /// Validates the links that lead to `vdev`, and keeps them and their formats from changing.
    ///
    /// `node_format` gives the format that the node wants, for the one that it is offered.
    ///
    /// # Safety
    ///
    /// `vdev` must be a video node of `graph` with one sink pad, and have no other `Pipeline`. The
    /// result must be dropped when the node is aborted or unregistered.
    pub(crate) unsafe fn start(
        graph: &Arc<Graph>,
        vdev: *mut video_device,
        node_format: &dyn Fn(&BusFormat) -> BusFormat,
    ) -> Result<Self> {
        let streams = graph.streams();
        let _graph = graph.lock();
        // SAFETY: `vdev` is valid, and the lock guards its place in the graph.
        let (origin, registered) = unsafe {
            (
                (*vdev).entity.pads,
                !(*vdev).entity.graph_obj.mdev.is_null(),
            )
        };
        if streams.leaving > 0 || !registered {
            return Err(ENOLINK);
        }

        // SAFETY: The pad is in the graph, which is locked.
        let hops = unsafe { trace(graph, origin)? };
        // Claiming comes first, so that no format can change between its check and its use.
        hops.iter().for_each(|hop| hop.claim(1));
        let started = hops
            .iter()
            .try_for_each(|hop| hop.validate(graph, node_format))
            .and_then(|()| {
                // SAFETY: The graph is locked. A node's own pipeline object is in use only while the
                // node's pad is in it, and the graph keeps every node until all have stopped.
                unsafe {
                    let running = core::ptr::NonNull::new((*origin).pipe);
                    let pipe = running.map_or(&raw mut (*vdev).pipe, |pipe| pipe.as_ptr());
                    to_result(bindings::__media_pipeline_start(origin, pipe))
                        .inspect_err(|&error| explain(graph, error))
                }
            });
        started.inspect_err(|_| hops.iter().for_each(|hop| hop.claim(-1)))?;

        // INVARIANT: The pipeline is started and the hops are claimed.
        Ok(Self {
            graph: graph.clone(),
            vdev,
            hops,
            sending: 0,
            powered: false,
        })
    }

    /// What feeds the node, if it is a Rust sub-device.
    pub(crate) fn sender(&self) -> Option<Sender<'_>> {
        Sender::on(self.hops.first()?, &self.hops)
    }

    /// Starts the senders, from the nearest to the farthest, or else none.
    pub(crate) fn enable(&mut self, streams: &mut Streams, resuming: bool) -> Result {
        self.try_enable(streams, resuming)
            .inspect_err(|_| self.disable(streams))
    }

    fn try_enable(&mut self, streams: &mut Streams, resuming: bool) -> Result {
        streams.sending.reserve(self.hops.len(), GFP_KERNEL)?;
        if !self.powered {
            // SAFETY: The entity is in the graph. Some C sensors still need `s_power`.
            to_result(unsafe { bindings::v4l2_pipeline_pm_get(&raw mut (*self.vdev).entity) })?;
            self.powered = true;
        }
        while let Some(hop) = self.hops.get(self.sending) {
            if !streams.sending.contains(&hop.source) {
                if let Some(subdev) = hop.own_sender() {
                    let mut start = Start {
                        resuming,
                        ..Start::default()
                    };
                    if let Some(input) = self
                        .hops
                        .iter()
                        .find(|input| input.receiver() == Some(hop.sender))
                    {
                        input.describe(streams, &mut start);
                    }
                    subdev.with_active(|active| active.expect_start(start));
                }
                // SAFETY: By the invariant of `Hop`.
                to_result(unsafe {
                    bindings::v4l2_subdev_enable_streams(hop.sender, hop.index(), 1)
                })?;
            }
            streams.sending.push_within_capacity(hop.source)?;
            self.sending += 1;
        }
        Ok(())
    }

    /// Stops the senders that no other pipeline needs, from the farthest to the nearest.
    pub(crate) fn disable(&mut self, streams: &mut Streams) {
        for hop in self
            .hops
            .iter()
            .take(core::mem::take(&mut self.sending))
            .rev()
        {
            if let Some(index) = streams.sending.iter().position(|&pad| pad == hop.source) {
                // The index was just found.
                let _ = streams.sending.remove(index);
            }
            if !streams.sending.contains(&hop.source) {
                // SAFETY: By the invariant of `Hop`. A sender that cannot stop has logged why.
                unsafe { bindings::v4l2_subdev_disable_streams(hop.sender, hop.index(), 1) };
            }
        }
        if core::mem::take(&mut self.powered) {
            // SAFETY: This undoes the call in `try_enable`.
            unsafe { bindings::v4l2_pipeline_pm_put(&raw mut (*self.vdev).entity) };
        }
    }
}

impl Drop for Pipeline {
    fn drop(&mut self) {
        let _graph = self.graph.lock();
        self.hops.iter().for_each(|hop| hop.claim(-1));
        // SAFETY: By the type's invariant, the pipeline was started at this pad.
        unsafe { bindings::__media_pipeline_stop((*self.vdev).entity.pads) };
    }
}

/// Records what the core, which gives only `error`, has most likely objected to.
///
/// # Safety
///
/// `graph` must be locked.
unsafe fn explain(graph: &Graph, error: Error) {
    graph.refuse(
        error,
        fmt!("the media core refused the pipeline: {error:?}"),
    );
    // SAFETY: The graph is locked, so its links and their pads stay.
    unsafe {
        if error == EPIPE {
            let links = ffi::entries(
                &raw mut (*graph.mdev()).links,
                offset_of!(media_link, graph_obj.list),
            );
            let hops = links
                .filter(|&link| link::is_enabled(link))
                .filter_map(|link| {
                    let (source, sink) = link::ends(link);
                    let (sender, receiver) = (link::subdev_of(source)?, link::subdev_of(sink)?);
                    // The core validates only links into C sub-devices.
                    Subdev::own(receiver).is_none().then_some(Hop {
                        sender,
                        source,
                        sink,
                    })
                });
            // The first mismatch is recorded on the way.
            let _ = { hops }.try_for_each(|hop| hop.validate(graph, &|offered| *offered));
        } else if error == ENOLINK {
            let mut pads = ffi::entries::<media_pad>(
                &raw mut (*graph.mdev()).pads,
                offset_of!(media_pad, graph_obj.list),
            );
            let unlinked = pads.find(|&pad| {
                (*pad).flags as u32 & uapi::MEDIA_PAD_FL_MUST_CONNECT != 0
                    && link::enabled((*pad).entity).next().is_some()
                    && !link::enabled((*pad).entity)
                        .map(|link| link::ends(link))
                        .any(|ends| ends.0 == pad || ends.1 == pad)
            });
            if let Some(pad) = unlinked {
                graph.refuse(error, fmt!("{}: no enabled link", Name::of(pad)));
            }
        }
    }
}
