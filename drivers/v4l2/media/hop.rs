// SPDX-License-Identifier: GPL-2.0

//! The links that lead to a video node, and the sub-devices that send on them.

use super::{graph::Streams, link, refusal::Name, Graph};
use crate::{
    bindings::{self, media_pad, v4l2_subdev},
    format::BusFormat,
    fwnode::Bus,
    subdev::{Active, Start, Subdev, MAX_PADS},
    uapi,
};
use kernel::{prelude::*, sync::ArcBorrow};

/// An enabled link from a sub-device.
///
/// # Invariants
///
/// `source` is a pad of `sender`. Both pads are valid: either the graph is locked, or they are in a
/// started pipeline, which `Graph::evict` ends before an entity goes.
#[derive(Clone, Copy)]
pub(super) struct Hop {
    pub(super) sender: *mut v4l2_subdev,
    pub(super) source: *mut media_pad,
    pub(super) sink: *mut media_pad,
}

impl Hop {
    pub(super) fn index(&self) -> u32 {
        // SAFETY: By the type's invariant.
        unsafe { (*self.source).index.into() }
    }

    /// The sender, if it is written in Rust.
    pub(super) fn own_sender(&self) -> Option<ArcBorrow<'_, Subdev>> {
        // SAFETY: By the type's invariant.
        unsafe { Subdev::own(self.sender) }
    }

    pub(super) fn receiver(&self) -> Option<*mut v4l2_subdev> {
        // SAFETY: By the type's invariant.
        unsafe { link::subdev_of(self.sink) }
    }

    /// Counts a pipeline in or out at both ends. Only a Rust sub-device can be held to its format.
    pub(super) fn claim(&self, change: i8) {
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

    pub(super) fn validate(
        &self,
        graph: &Graph,
        node_format: &dyn Fn(&BusFormat) -> BusFormat,
    ) -> Result {
        let [Some(source), sink] = self.formats() else {
            return Ok(());
        };
        let sink = sink.unwrap_or_else(|| node_format(&source));
        // SAFETY: By the type's invariant.
        let names = unsafe { (Name::of(self.source), Name::of(self.sink)) };
        graph.compare(names, &source, &sink)
    }

    /// Adds what the receiver may need to know about a sender in another device.
    pub(super) fn describe(&self, streams: &Streams, start: &mut Start) {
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
    pub(super) fn on(hop: &'a Hop, hops: &'a [Hop]) -> Option<Self> {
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

/// Follows the enabled links upstream from `origin`, nearest first.
///
/// # Safety
///
/// `origin` must be a pad in `graph`, which must be locked.
pub(super) unsafe fn trace(graph: &Graph, origin: *mut media_pad) -> Result<KVec<Hop>> {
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
