// SPDX-License-Identifier: GPL-2.0

//! Which frame an end or an error belongs to.
//!
//! A frame starts once. It then ends at the ISP's input, at its output, and on each running path.
//! Those ends come in any order: a crop can end before the input does. The input always ends before
//! the next frame starts. The others may end after it, because the next start comes from the sensor
//! while the last lines are still in the ISP or on their way to memory.
//!
//! So two frames can be open at a time. An end belongs to the older one that lacks it.

// A set of ends is a bit mask: one bit for each path, and these two.
pub(super) const ISP_END: u32 = 1 << 2;
pub(super) const INPUT_END: u32 = 1 << 3;
pub(super) const PATH_ENDS: u32 = ISP_END - 1;

#[derive(Clone, Copy)]
pub(super) struct Frame {
    pub(super) number: u32,
    /// The stages on which this frame has not ended yet.
    pub(super) open: u32,
    pub(super) damaged: bool,
}

impl Frame {
    /// Records those of `ends` that this frame was waiting for, and returns them.
    pub(super) fn close(&mut self, ends: u32) -> u32 {
        let own = ends & self.open;
        self.open &= !own;
        own
    }
}

pub(super) struct Sequence {
    /// The frame that started last.
    pub(super) current: Frame,
    pub(super) previous: Frame,
    /// An error that is found now may still belong to `previous`.
    previous_may_have_errors: bool,
    /// There was an error after the last end of `current`, so it may belong to the next frame.
    next_is_damaged: bool,
}

impl Sequence {
    /// The state before frame 0 has started.
    pub(super) const FIRST: Self = {
        let none = Frame {
            number: u32::MAX,
            open: 0,
            damaged: false,
        };
        Self {
            current: none,
            previous: none,
            previous_may_have_errors: false,
            next_is_damaged: false,
        }
    };

    pub(super) fn next(&self) -> u32 {
        self.current.number.wrapping_add(1)
    }

    /// Whether both frames have ended on every stage that raises an interrupt, which is every stage
    /// but the input.
    pub(super) fn is_between_frames(&self) -> bool {
        (self.current.open | self.previous.open) & !INPUT_END == 0
    }

    /// The number of the oldest frame that has yet to end on a stage that raises an interrupt.
    /// Between two frames, that is the next one.
    pub(super) fn oldest_open(&self) -> u32 {
        if self.previous.open != 0 {
            self.previous.number
        } else if self.is_between_frames() {
            self.next()
        } else {
            self.current.number
        }
    }

    /// Marks each frame that an error may have been in.
    pub(super) fn damage(&mut self) {
        self.previous.damaged |= self.previous_may_have_errors;
        self.current.damaged = true;
        self.next_is_damaged = self.current.open == 0;
    }

    /// Opens a frame that the set `paths` will write. The frame before it keeps waiting only for
    /// the ends in `late`.
    ///
    /// `errors_may_follow` says that some errors of the frame before may not have been read yet.
    pub(super) fn start(&mut self, paths: u32, late: u32, errors_may_follow: bool) {
        let frame = Frame {
            number: self.next(),
            open: paths | ISP_END | INPUT_END,
            damaged: core::mem::take(&mut self.next_is_damaged),
        };
        self.previous = core::mem::replace(&mut self.current, frame);
        self.previous.open &= late;
        self.previous_may_have_errors = errors_may_follow;
    }

    /// Stops waiting for `ends`.
    pub(super) fn forget(&mut self, ends: u32) {
        self.previous.close(ends);
        self.current.close(ends);
    }
}
