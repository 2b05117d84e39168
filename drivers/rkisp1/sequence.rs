// SPDX-License-Identifier: GPL-2.0

//! Frame numbers, from interrupts that may come late, together, or not at all.
//!
//! A frame starts once, and ends once in the ISP and once on each running path. Sets of ends have
//! a bit for each of those.

/// The end of a frame in the ISP. The paths have the bits below.
pub(crate) const ISP_END: u32 = 1 << 2;

pub(crate) struct Sequence {
    /// The number of the frame that started last.
    number: u32,
    /// The ends that this frame has had.
    ended: u32,
}

impl Sequence {
    /// Before frame 0.
    pub(crate) const FIRST: Self = Self {
        number: u32::MAX,
        ended: u32::MAX,
    };

    pub(crate) fn current(&self) -> u32 {
        self.number
    }

    pub(crate) fn next(&self) -> u32 {
        self.number.wrapping_add(1)
    }

    /// Whether the current frame has had all of `ends`.
    pub(crate) fn has_had(&self, ends: u32) -> bool {
        ends & !self.ended == 0
    }

    /// Whether the current frame has had one of `ends`, which is then a newer frame's.
    pub(crate) fn has_had_any(&self, ends: u32) -> bool {
        ends & self.ended != 0
    }

    /// Returns those of `ends` that belong to the current frame. The others show that a new frame
    /// has started.
    pub(crate) fn end(&mut self, ends: u32) -> u32 {
        let own = ends & !self.ended;
        self.ended |= own;
        own
    }

    pub(crate) fn start(&mut self) {
        self.number = self.next();
        self.ended = 0;
    }

    /// Gives up on the ends that the current frame still lacks, because the ISP has stopped.
    pub(crate) fn interrupt(&mut self) {
        self.ended = u32::MAX;
    }
}
