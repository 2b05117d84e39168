// SPDX-License-Identifier: GPL-2.0

//! The links that lead to one video node: validating them, and starting and stopping what sends on
//! them.

use super::{graph::Streams, link, refusal::Name, Graph};
use crate::{
    bindings::{self, media_link, media_pad, v4l2_subdev, video_device},
    ffi,
    format::BusFormat,
    fwnode::Bus,
    subdev::{Active, Start, Subdev, MAX_PADS},
    uapi,
};
use core::mem::offset_of;
use kernel::{
    error::to_result,
    prelude::*,
    sync::{Arc, ArcBorrow},
};

/// An enabled link from a sub-device.
///
/// # Invariants
///
/// `source` is a pad of `sender`. Both pads are valid: either the graph is locked, or they are in a
/// started pipeline, which `Graph::evict` ends before an entity goes.
#[derive(Clone, Copy)]
struct Hop {
    sender: *mut v4l2_subdev,
    source: *mut media_pad,
    sink: *mut media_pad,
}

impl Hop {
    fn index(&self) -> u32 {
        // SAFETY: By the type's invariant.
        unsafe { (*self.source).index.into() }
    }

    /// The sender, if it is written in Rust.
    fn own_sender(&self) -> Option<ArcBorrow<'_, Subdev>> {
        // SAFETY: By the type's invariant.
        unsafe { Subdev::own(self.sender) }
    }

    fn receiver(&self) -> Option<*mut v4l2_subdev> {
        // SAFETY: By the type's invariant.
        unsafe { link::subdev_of(self.sink) }
    }

    /// Counts a pipeline in or out at both ends. Only a Rust sub-device can be held to its format.
    fn claim(&self, change: i8) {
        for pad in [self.source, self.sink] {
            // SAFETY: By the type's invariant.
            let (subdev, index) = unsafe {
                (
                    link::subdev_of(pad).and_then(|sd| Subdev::own(sd)),
                    (*pad).index,
                )
            };
            if let Some(subdev) = subdev {
                subdev.with_active(|active| active.claim(index.into(), change));
            }
        }
    }

    /// The active formats at the source and at the sink, as far as sub-devices tell them.
    fn formats(&self) -> [Option<BusFormat>; 2] {
        // SAFETY: By the type's invariant.
        [self.source, self.sink].map(|pad| unsafe {
            let mut request = uapi::v4l2_subdev_format {
                which: uapi::V4L2_SUBDEV_FORMAT_ACTIVE,
                pad: (*pad).index.into(),
                ..Default::default()
            };
            let status = bindings::v4l2_rust_subdev_get_fmt(link::subdev_of(pad)?, &mut request);
            (status == 0).then(|| request.format.into())
        })
    }

    fn validate(&self, graph: &Graph, node_format: &dyn Fn(&BusFormat) -> BusFormat) -> Result {
        let [Some(source), sink] = self.formats() else {
            return Ok(());
        };
        let sink = sink.unwrap_or_else(|| node_format(&source));
        // SAFETY: By the type's invariant.
        let names = unsafe { (Name::of(self.source), Name::of(self.sink)) };
        graph.compare(names, &source, &sink)
    }

    /// Adds what the receiver may need to know about a sender in another device.
    fn describe(&self, streams: &Streams, start: &mut Start) {
        let mut connections = streams.connections.iter();
        let Some(connection) = connections.find(|c| (c.source, c.sink) == (self.source, self.sink))
        else {
            return;
        };
        start.bus = Some(connection.bus);

        // SAFETY: By the type's invariant. The description is integers throughout, and its CSI-2
        // part is read only if it says that it has one.
        unsafe {
            let mut frames: bindings::v4l2_mbus_frame_desc = core::mem::zeroed();
            if bindings::v4l2_rust_subdev_get_frame_desc(self.sender, self.index(), &mut frames)
                == 0
                && frames.num_entries == 1
            {
                start.data_type =
                    Some(frames.entry[0].bus.csi2.dt).filter(|&data_type| data_type != 0);
            }
        }
        if let Bus::Csi2 { lanes } = connection.bus {
            // The core falls back on the pixel rate, for which it needs these.
            let bits = self.formats()[0].and_then(|format| format.code.bits_per_pixel());
            let (bits, edges) = (bits.unwrap_or(0), 2 * u32::from(lanes));
            // SAFETY: By the type's invariant.
            let frequency = unsafe { bindings::v4l2_get_link_freq(self.source, bits, edges) };
            start.link_frequency = frequency.try_into().ok();
        }
    }
}

/// The Rust sub-device at the source of a link, in a pipeline whose formats can no longer change.
#[derive(Clone, Copy)]
pub struct Sender<'a> {
    subdev: ArcBorrow<'a, Subdev>,
    pad: usize,
    hops: &'a [Hop],
}

impl<'a> Sender<'a> {
    fn on(hop: &'a Hop, hops: &'a [Hop]) -> Option<Self> {
        Some(Self {
            subdev: hop.own_sender()?,
            pad: hop.index() as usize,
            hops,
        })
    }

    /// The sub-device.
    pub fn subdev(&self) -> &Subdev {
        &self.subdev
    }

    /// The source pad that it sends on.
    pub fn pad(&self) -> usize {
        self.pad
    }

    /// What feeds its pad `sink`, if that is an image sink linked to a Rust sub-device.
    pub fn input(&self, sink: usize) -> Option<Self> {
        let leads_here = |hop: &&Hop| {
            // SAFETY: By the invariant of `Hop`.
            let index = usize::from(unsafe { (*hop.sink).index });
            hop.receiver() == Some(self.subdev.as_raw()) && index == sink
        };
        Self::on(self.hops.iter().find(leads_here)?, self.hops)
    }
}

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

/// Follows the enabled links upstream from `origin`, nearest first.
///
/// # Safety
///
/// `origin` must be a pad in `graph`, which must be locked.
unsafe fn trace(graph: &Graph, origin: *mut media_pad) -> Result<KVec<Hop>> {
    let mut hops = KVec::new();
    let add = |hops: &mut KVec<Hop>, sink: *mut media_pad| -> Result {
        if hops.iter().any(|hop| hop.sink == sink) {
            return Ok(());
        }
        // SAFETY: `sink` is in the graph, which is locked.
        unsafe {
            let refuse =
                |error, why: &str| Err(graph.refuse(error, fmt!("{}: {why}", Name::of(sink))));
            let mut links = link::enabled((*sink).entity)
                .map(|link| link::ends(link))
                .filter(|ends| ends.1 == sink);
            let is_needed =
                sink == origin || (*sink).flags as u32 & uapi::MEDIA_PAD_FL_MUST_CONNECT != 0;
            match (links.next(), links.next()) {
                (None, _) if is_needed => refuse(ENOLINK, "no enabled link"),
                (None, _) => Ok(()),
                (Some(_), Some(_)) => refuse(EPIPE, "more than one enabled link"),
                (Some((source, _)), None) => match link::subdev_of(source) {
                    // INVARIANT: The graph is locked, and the caller goes on to start a pipeline.
                    Some(sender) => Ok(hops.push(
                        Hop {
                            sender,
                            source,
                            sink,
                        },
                        GFP_KERNEL,
                    )?),
                    None => refuse(EPIPE, "not linked to a sub-device"),
                },
            }
        }
    };

    add(&mut hops, origin)?;
    let mut next = 0;
    while let Some(&hop) = hops.get(next) {
        next += 1;
        let Some(subdev) = hop.own_sender() else {
            continue;
        };
        let sinks = subdev.with_active(Active::image_sinks)?;
        for index in (0..MAX_PADS).filter(|index| (sinks >> index) & 1 != 0) {
            // SAFETY: The sub-device has a pad with this index.
            add(&mut hops, unsafe { (*subdev.entity()).pads.add(index) })?;
        }
    }
    Ok(hops)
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
