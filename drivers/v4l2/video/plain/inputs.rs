// SPDX-License-Identifier: GPL-2.0

//! The inputs of a plain camera: each sensor that links lead from to its scaler, with its lens.

use super::sensor::{
    Sensor,
    LONGEST_LIST, //
};
use crate::{
    ffi::copy_name,
    format::{
        Code,
        Encoding, //
    },
    fwnode::Bus,
    graph::{
        Graph,
        SubdevLink, //
    },
    raw::{
        Entity,
        MediaLink,
        MediaPad,
        Topology,
        V4l2Subdev, //
    },
    uapi, //
};
use core::ptr::{
    self,
    NonNull, //
};
use kernel::prelude::*;

/// The most links from a sensor to the scaler. It ends the search in a graph that has a cycle.
const LONGEST_ROUTE: usize = 8;

/// The name of a sensor's entity. It has the bus address, so it stays the same after a rebind.
pub(super) type Name = [c_char; 64];
pub(super) const NO_NAME: Name = [0; 64];

/// A lens in the camera's graph.
///
/// # Invariants
///
/// The sub-device is a lens, and stays in its Rust graph while `self` is used.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Lens(NonNull<V4l2Subdev>);

// SAFETY: A `v4l2_subdev` can be used on any thread.
unsafe impl Send for Lens {}

impl Lens {
    pub(super) fn subdev(&self) -> &V4l2Subdev {
        // SAFETY: By the type invariant the sub-device is in a graph, and so valid.
        unsafe { self.0.as_ref() }
    }

    /// Keeps the lens at its position until the result is dropped.
    pub(super) fn hold(self) -> Result<HeldLens> {
        // SAFETY: By the type invariant this is a lens in a Rust graph.
        unsafe { self.subdev().set_lens_open(true) }?;
        // INVARIANT: The lens has just been opened.
        Ok(HeldLens(self))
    }
}

/// A lens that keeps its position.
///
/// # Invariants
///
/// The lens has been opened once for `self`.
pub(super) struct HeldLens(Lens);

impl HeldLens {
    pub(super) fn lens(&self) -> Lens {
        self.0
    }
}

impl Drop for HeldLens {
    fn drop(&mut self) {
        // SAFETY: By the type invariants this is a lens in a Rust graph, and this undoes one open.
        let _ = unsafe { self.0.subdev().set_lens_open(false) };
    }
}

/// A sensor, and the way from it to the scaler.
pub(super) struct Input {
    pub(super) name: Name,
    /// The link from the sensor.
    first: SubdevLink,
    /// The links after `first`, in order. The last leads from the converter to the scaler.
    rest: KVec<SubdevLink>,
    pub(super) lens: Option<Lens>,
    pub(super) sensor: Sensor,
}

impl Input {
    pub(super) fn pad(&self) -> &MediaPad {
        self.first.source()
    }

    pub(super) fn subdev(&self) -> &V4l2Subdev {
        self.first.sender()
    }

    /// The sensor's source pad, and what is known of the sensor.
    pub(super) fn sensor_mut(&mut self) -> (&MediaPad, &mut Sensor) {
        (self.first.source(), &mut self.sensor)
    }

    fn links(&self) -> impl Iterator<Item = &SubdevLink> {
        Iterator::chain(core::iter::once(&self.first), &self.rest)
    }

    /// The link into the converter.
    fn converter_link(&self) -> &SubdevLink {
        self.rest.iter().rev().nth(1).unwrap_or(&self.first)
    }

    /// Whether the pictures pass through `entity`, or come from it.
    pub(super) fn needs(&self, entity: &Entity) -> bool {
        self.links().any(|it| ptr::eq(it.source().entity(), entity))
    }

    /// The best of the sensor's codes that the blocks up to the converter take.
    ///
    /// YUV comes first, because a sensor that sends it also runs its own exposure and white
    /// balance. After that comes the deepest Bayer code.
    fn choose_code(&self) -> Option<Code> {
        let mut best = None;
        for code in (0..LONGEST_LIST).map_while(|index| self.pad().code_at(index)) {
            let mut sinks = self.links().take(self.rest.len()).map(SubdevLink::sink);
            let rank = match code.encoding() {
                Encoding::Yuv => u32::MAX,
                _ => code.bits_per_pixel().unwrap_or(0),
            };
            if best.is_none_or(|(_, best)| rank > best) && sinks.all(|sink| takes(sink, code)) {
                best = Some((code, rank));
            }
        }
        Some(best?.0)
    }

    /// Finds the sensor's modes. Fails with `EBUSY` while it streams, and with `EPIPE` if it has no
    /// mode that the converter takes.
    pub(super) fn survey(&mut self, graph: &Graph) -> Result {
        // No pipeline can start, and claim the sensor's pad, while we hold this lock.
        let streams = graph.streams();
        if graph.lock().is_streaming(self.pad()) {
            return Err(EBUSY);
        }
        let code = self.choose_code().ok_or(EPIPE)?;
        let limit = self.converter_link().sink().size_at(code, 0).ok_or(EPIPE)?;
        let bus = streams.bus(self.pad(), self.first.sink());
        let is_parallel = matches!(bus, Some(Bus::Parallel(_) | Bus::Bt656(_)));
        let (pad, sensor) = self.sensor_mut();
        sensor.survey(pad, code, limit, is_parallel)?;
        (!sensor.modes.is_empty()).then_some(()).ok_or(EPIPE)
    }

    /// Enables the links from the sensor to the scaler, and disables the others into their sinks.
    pub(super) fn connect(&self, topology: &Topology<'_>) -> Result {
        for ours in self.links() {
            let link = topology.find_link(ours.source(), ours.sink());
            let link = link.ok_or(ENOLINK)?;
            for other in topology.links_into(ours.sink()) {
                if other.source() != ours.source() {
                    other.set_enabled(false)?;
                }
            }
            link.set_enabled(true)?;
        }
        Ok(())
    }

    /// Passes the sensor's format through each bridge. Returns the pad that feeds the converter.
    pub(super) fn set_up_bridges(&self) -> Result<&MediaPad> {
        for link in self.links().take(self.rest.len().saturating_sub(1)) {
            let sent = link.source().active_format().ok_or(EPIPE)?;
            match link.sink().set_format(&sent) {
                // A bridge that has no format passes on whatever comes.
                Ok(_) | Err(ENOIOCTLCMD) => {}
                Err(error) => return Err(error),
            }
        }
        Ok(self.converter_link().source())
    }
}

/// Whether `sink` lists `code`, or lists no code at all.
fn takes(sink: &MediaPad, code: Code) -> bool {
    let mut codes = (0..LONGEST_LIST).map_while(|index| sink.code_at(index));
    sink.code_at(0).is_none() || codes.any(|listed| listed == code)
}

/// Adds to `inputs` the sensors and the lenses that have joined the graph, for the scaler whose sink
/// pad is `sink`. The inputs stay in the order of their names, whichever sensor was bound first.
///
/// # Safety
///
/// `topology` must be that of a Rust graph. Before an entity that was in it during this call has
/// left, each input that [needs](Input::needs) it must be dropped, and each [`Lens`] for it.
pub(super) unsafe fn find(
    topology: &Topology<'_>,
    sink: &MediaPad,
    inputs: &mut KVec<Input>,
) -> Result {
    // SAFETY: `follow` has the same requirements as this function.
    unsafe { follow(topology, sink, &mut KVec::new(), inputs) }?;
    for input in inputs.iter_mut() {
        let lens = topology.lens_of(input.subdev().entity());
        // INVARIANT: The caller drops the result before the lens leaves the graph.
        input.lens = lens.and_then(V4l2Subdev::of).map(|sd| Lens(sd.into()));
    }
    Ok(())
}

/// Adds an input for each new sensor upstream of `sink`. `route` leads from the scaler up to there.
///
/// # Safety
///
/// As for [`find`].
unsafe fn follow<'a>(
    topology: &'a Topology<'_>,
    sink: &MediaPad,
    route: &mut KVec<&'a MediaLink>,
    inputs: &mut KVec<Input>,
) -> Result {
    let is_sink = |pad: &&MediaPad| pad.has(uapi::MEDIA_PAD_FL_SINK);
    for link in topology.links_into(sink) {
        // SAFETY: The caller drops the input that gets this before either entity leaves the graph.
        let Some(first) = (unsafe { SubdevLink::new(link) }) else {
            continue;
        };
        let entity = link.source().entity();
        if entity.pads().iter().any(|pad| is_sink(&pad)) {
            if route.len() < LONGEST_ROUTE {
                route.push(link, GFP_KERNEL)?;
                for pad in entity.pads().iter().filter(is_sink) {
                    // SAFETY: The caller meets the requirements of this very function.
                    unsafe { follow(topology, pad, route, inputs) }?;
                }
                route.pop();
            }
        } else if !inputs.iter().any(|input| input.needs(entity)) {
            let mut input = Input {
                name: NO_NAME,
                first,
                rest: KVec::new(),
                lens: None,
                sensor: Sensor::default(),
            };
            copy_name(&mut input.name, entity.name());
            for link in route.iter().rev() {
                // SAFETY: The caller drops the input before either entity leaves the graph.
                let link = unsafe { SubdevLink::new(link) }.ok_or(EPIPE)?;
                input.rest.push(link, GFP_KERNEL)?;
            }
            let place = inputs.partition_point(|other| other.name < input.name);
            inputs.reserve(1, GFP_KERNEL)?;
            inputs
                .insert_within_capacity(place, input)
                .map_err(|_| ENOMEM)?;
        }
    }
    Ok(())
}
