// SPDX-License-Identifier: GPL-2.0

//! The sub-devices of a validated pipeline, as a video node's driver sees them.

use super::Subdev;
use crate::graph::Hop;

/// The Rust sub-device at the source of a link, in a pipeline whose formats can no longer change.
#[derive(Clone, Copy)]
pub struct Sender<'a> {
    subdev: &'a Subdev,
    pad: usize,
    hops: &'a [Hop],
}

impl<'a> Sender<'a> {
    /// The sender on `hop`, which is one of a pipeline's `hops`.
    pub(crate) fn on(hop: &'a Hop, hops: &'a [Hop]) -> Option<Self> {
        Some(Self {
            subdev: Subdev::of(hop.sender())?,
            pad: hop.source().index().into(),
            hops,
        })
    }

    /// The sub-device.
    pub fn subdev(&self) -> &Subdev {
        self.subdev
    }

    /// The source pad that it sends on.
    pub fn pad(&self) -> usize {
        self.pad
    }

    /// What feeds its pad `sink`, if that is an image sink linked to a Rust sub-device.
    pub fn input(&self, sink: usize) -> Option<Self> {
        let sink = self.subdev.raw().entity().pads().get(sink)?;
        Self::on(self.hops.iter().find(|hop| hop.sink() == sink)?, self.hops)
    }
}
