// SPDX-License-Identifier: GPL-2.0

//! The state of one path, which is one of the ISP's two DMA engines, and which of its buffers holds
//! each frame.
//!
//! The hardware writes to the addresses in its shadow registers. At the end of each frame it
//! *latches* the addresses that the driver has written: it copies them to the shadow registers.
//! With no buffer queued, DMA targets a scratch buffer. A buffer that is queued before the latch
//! replaces the scratch buffer.
//!
//! A write of the addresses can race with the latch: when the interrupt is late, and when a buffer
//! replaces the scratch buffer. So the driver does not assume what was latched. It writes the luma
//! address last, and reads the shadow of that address back at the end of the frame. If the shadow
//! has a buffer's luma address, the buffer's other addresses were latched too. Once the shadow has
//! another address, the hardware has finished with the buffer.
//!
//! If the shadow cannot be trusted, the driver writes addresses only just after a latch, and
//! assumes that the next latch takes them.

use super::{
    hardware::{
        Channel,
        Notice,
        Observer, //
    },
    sequence::Frame, //
};
use crate::limits::Path;

/// How far a path has got in starting or stopping.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Phase {
    /// The ISP already runs for the other path. This path stays disabled until its resizer is set.
    WaitingForResizer,
    /// The resizer is set, but its crop cannot be forced while the other path's zoom waits for its
    /// latch. The interrupt handler will enable this path after that.
    WaitingForZoom,
    /// The enable bit is set, but the hardware may not have latched it yet.
    Enabling,
    Running,
    /// Still running. The interrupt handler will clear the enable bit at the path's next frame end.
    StopRequested,
    /// The enable bit is cleared, but the hardware may not have latched it yet.
    Disabling,
    Stopped,
}

/// The buffer that the hardware is writing.
struct ActiveBuffer<B> {
    buffer: B,
    /// A forced update in mid-frame has made the hardware restart at the beginning of the buffer.
    damaged: bool,
    /// The buffer's planes may hold different frames, so it must be reused instead of delivered.
    torn: bool,
}

/// A path that is in use, with the buffers that the hardware has been given.
///
/// The order of the fields matters: `channel` keeps the device powered, so the buffers in `current`
/// and `next` have to be dropped before it.
pub(super) struct PathState<C: Channel> {
    current: Option<ActiveBuffer<C::Buffer>>,
    /// The buffer whose addresses wait for the next latch. `None` stands for the scratch buffer.
    next: Option<C::Buffer>,
    pub(super) channel: C,
    pub(super) path: Path,
    pub(super) phase: Phase,
    /// How many lines this path's crop leaves out at the bottom of the ISP's output.
    pub(super) lines_below: u32,
    /// The view that is to be written after the next frame, and its `lines_below`.
    pub(super) requested_zoom: Option<(C::View, u32)>,
    /// The `lines_below` of a view that has been written, and waits for its latch.
    pub(super) written_zoom: Option<u32>,
    /// The last frame end did not latch `next`, and its addresses have not been written again
    /// since.
    missed_latch: bool,
}

impl<C: Channel> PathState<C> {
    /// Programs the first buffer, and leaves the path disabled.
    pub(super) fn new(path: Path, mut channel: C) -> Self {
        let next = channel.pop();
        channel.program(next.as_ref());
        Self {
            current: None,
            next,
            channel,
            path,
            phase: Phase::WaitingForResizer,
            lines_below: 0,
            requested_zoom: None,
            written_zoom: None,
            missed_latch: false,
        }
    }

    /// Enables the path of a stopped ISP, so that the first frame goes to the first buffer.
    ///
    /// Returns `true` if `check` is set and the shadow address works: it must still show the first
    /// buffer after the second has been programmed.
    pub(super) fn start(&mut self, check: bool) -> bool {
        self.channel.set_enable(true);
        self.channel.force_update();
        self.phase = Phase::Running;
        let first = self.channel.luma(self.next.as_ref());
        self.advance();
        check && self.channel.latched_luma() == first
    }

    /// Latches the path's crop, and enables the path unless [`Self::start`] has.
    ///
    /// A forced update of the DMA would disturb the other path, so the enable bit is left to be
    /// latched at the end of the frame. The crop cannot be left to that: Rockchip's driver notes
    /// that the path then never finishes a frame.
    #[inline(never)]
    pub(super) fn join(&mut self) {
        self.channel.force_crops();
        if matches!(self.phase, Phase::WaitingForResizer | Phase::WaitingForZoom) {
            self.channel.set_enable(true);
            self.phase = Phase::Enabling;
        }
    }

    /// Queues `buffer`. With `replace_scratch`, programs it at once if the next frame would
    /// otherwise go to the scratch buffer.
    pub(super) fn queue(&mut self, buffer: C::Buffer, replace_scratch: bool) {
        self.channel.push(buffer);
        if replace_scratch && self.next.is_none() {
            self.next = self.channel.pop();
            self.program();
        }
    }

    fn program(&mut self) {
        self.channel.program(self.next.as_ref());
        self.missed_latch = false;
    }

    /// Makes `next`, which has been latched, the current buffer, and programs the one after it.
    #[inline]
    fn advance(&mut self) {
        let latched = core::mem::replace(&mut self.next, self.channel.pop());
        if latched.is_some() || self.next.is_some() {
            self.program();
        }
        self.current = latched.map(|buffer| ActiveBuffer {
            buffer,
            damaged: false,
            torn: false,
        });
    }

    /// Called when the hardware has finished with the current buffer. Completes the buffer as
    /// `frame`. If the frame is unknown or the buffer is torn, drops the frame and queues the
    /// buffer again.
    #[inline]
    fn finish(&mut self, frame: Option<Frame>, observer: &impl Observer) {
        match (self.current.take(), frame) {
            (Some(current), Some(frame)) if !current.torn => {
                let damaged = frame.damaged || current.damaged;
                return self.channel.complete(current.buffer, frame.number, damaged);
            }
            (Some(current), _) => self.channel.push(current.buffer),
            (None, _) => {}
        }
        observer.notice(Notice::Dropped(self.path));
    }

    /// Handles the end of a frame on the assumption that the hardware has latched `next`.
    pub(super) fn assume_latch(&mut self, frame: Option<Frame>, observer: &impl Observer) {
        self.finish(frame, observer);
        self.advance();
    }

    /// Handles the end of a frame, reading the shadow address to see what the hardware has latched.
    /// Returns `false` if the shadow address has turned out not to work.
    pub(super) fn follow_latch(&mut self, frame: Option<Frame>, observer: &impl Observer) -> bool {
        let latched = self.channel.latched_luma();
        if latched == self.channel.luma(self.next.as_ref()) {
            self.assume_latch(frame, observer);
            return true;
        }
        self.follow_missed_latch(latched, frame, observer)
    }

    /// The case of [`Self::follow_latch`] in which the `latched` address is not that of `next`.
    #[cold]
    fn follow_missed_latch(
        &mut self,
        latched: u32,
        frame: Option<Frame>,
        observer: &impl Observer,
    ) -> bool {
        // A write can be too late for one latch, but not for two in a row. If it seems to be, the
        // shadow address does not work.
        if core::mem::replace(&mut self.missed_latch, true) {
            self.assume_latch(None, observer);
            return false;
        }
        match &mut self.current {
            // The hardware stays on the current buffer. The latch may have come between the writes
            // of the chroma addresses and of the luma address, which splits a frame over buffers.
            Some(current) if latched == self.channel.luma(Some(&current.buffer)) => {
                current.torn |= self.channel.has_planes();
                current.damaged = false;
                observer.notice(Notice::Dropped(self.path));
            }
            // The latch took the scratch buffer, which `next` was too late to replace.
            _ => self.finish(frame, observer),
        }
        true
    }

    /// Like [`Self::follow_latch`], for when no end was seen for `frame`. Does nothing unless the
    /// shadow address shows that the hardware has moved on to `next` or to the scratch buffer.
    pub(super) fn look_for_latch(&mut self, frame: Frame, observer: &impl Observer) {
        let latched = self.channel.latched_luma();
        if latched == self.channel.luma(self.next.as_ref()) {
            self.assume_latch(Some(frame), observer);
        } else if latched == self.channel.luma(None) {
            self.finish(Some(frame), observer);
        }
    }

    /// Runs `force_update` without making this path skip a buffer. Call it only between two frames.
    ///
    /// A forced update latches the addresses of both paths, so the current buffer is programmed
    /// again for the update, and `next` after it.
    pub(super) fn keep_buffers(&mut self, force_update: impl FnOnce()) {
        if self.phase != Phase::Running {
            return force_update();
        }
        let current = self.current.as_ref().map(|current| &current.buffer);
        self.channel.program(current);
        force_update();
        self.program();
    }

    /// Marks the current buffer as damaged, after a forced update in the middle of a frame.
    pub(super) fn damage(&mut self) {
        if let Some(current) = &mut self.current {
            current.damaged = true;
        }
    }

    /// Returns the channel, and the unfinished buffers that were taken from its queue, newest
    /// first.
    pub(super) fn into_parts(self) -> (C, [Option<C::Buffer>; 2]) {
        let current = self.current.map(|current| current.buffer);
        (self.channel, [self.next, current])
    }
}
