// SPDX-License-Identifier: GPL-2.0

//! What a video node needs of the pipeline that leads to it.

use super::Node;
use crate::{
    format::BusFormat,
    graph::{
        Refused,
        Streams, //
    },
    subdev::sender::Sender, //
};
use kernel::prelude::*;

/// A pipeline whose links and formats cannot change until it is dropped.
///
/// Dropping it takes the graph's stream lock.
pub(crate) trait Upstream: Send {
    /// What feeds the node, if it is a Rust sub-device.
    fn sender(&self) -> Option<Sender<'_>>;

    /// Starts the senders, from the nearest to the farthest, or else none.
    fn enable(&mut self, streams: &mut Streams, resuming: bool) -> Result<(), Refused>;

    /// Stops the senders that no other pipeline needs, from the farthest to the nearest.
    fn disable(&mut self, streams: &mut Streams);
}

/// Validates and claims what leads to a node. The function gives the format that the node wants,
/// for the one that it is offered.
///
/// # Safety
///
/// The node must have a sink pad and no other [`Upstream`]. The result must be dropped before the
/// node's abort or unregistration returns.
pub(crate) type Connect =
    unsafe fn(&Node, &dyn Fn(&BusFormat) -> BusFormat) -> Result<KBox<dyn Upstream>, Refused>;
