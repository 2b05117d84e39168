// SPDX-License-Identifier: GPL-2.0

//! Reads the ISP's pending events, and handles them in the order in which they happened.
//!
//! An *end* is the status bit by which a stage (the ISP's input, its output, or one of the two DMA
//! paths) reports that it has finished a frame. A set of ends is a bit mask. A frame is *open*
//! while some of its ends have yet to come.
//!
//! Every frame gets the right sequence number and error flag, provided that the handler reads its
//! events before the first end of the next frame. A handler that runs later finds the events of two
//! frames in one status bit. Those frames are then dropped or counted as one, and the frames after
//! them are handled correctly again.

use super::{
    hardware::{
        status,
        Channel,
        IspEvents,
        Notice,
        Observer, //
    },
    path::Phase,
    sequence::{
        Frame,
        INPUT_END,
        ISP_END,
        PATH_ENDS, //
    },
    tracker::Tracker, //
};
use crate::limits::Path;

/// An upper bound on the lines that the ISP and the FIFOs behind it hold. If a crop cuts more lines
/// than this off the bottom, the cropped frame is in memory before the input ends.
const LINES_IN_FLIGHT: u32 = 32;

/// The bits of the ISP's status that mark a frame's progress.
const PROGRESS: u32 = status::FRAME_START | status::FRAME_END | status::INPUT_END;

/// What has happened since the last interrupt.
#[derive(Clone, Copy)]
struct Events {
    /// The ISP's raw status. It includes the measurements' bits, which never interrupt.
    isp: u32,
    /// The CSI-2 receiver's interrupt status.
    receiver: u32,
    /// The paths that have finished a frame, with a [`Path::bit`] for each.
    paths: u32,
}

impl Events {
    /// The set of ends among these events.
    fn ends(self) -> u32 {
        let end = |bit, end| if self.isp & bit != 0 { end } else { 0 };
        self.paths & PATH_ENDS | end(status::FRAME_END, ISP_END) | end(status::INPUT_END, INPUT_END)
    }
}

impl<C: Channel> Tracker<C> {
    /// Handles an interrupt. Returns whether the ISP had any pending.
    #[inline]
    pub(crate) fn interrupt(&mut self, isp: &mut impl IspEvents, observer: &impl Observer) -> bool {
        if self.quick_start(isp, observer) {
            return true;
        }
        Self::acknowledge(isp)
            .map(|events| self.serve(events, isp, observer))
            .is_some()
    }

    /// The fast path for an interrupt that only reports the start of a frame, which needs just one
    /// register read. Returns `false`, having changed nothing, for any other interrupt.
    ///
    /// The other status registers can be left unread because the line is level-triggered: if one of
    /// them has an interrupt pending too, the handler runs again.
    #[inline]
    fn quick_start(&mut self, isp: &mut impl IspEvents, observer: &impl Observer) -> bool {
        if !self.savings.quick_start
            || !self.sequence.is_between_frames()
            || isp.errors_are_masked()
        {
            return false;
        }
        // With a crop, the previous frame's input can end after that frame's last interrupt, so its
        // status bit is still set.
        let expected = match self.sequence.current.open {
            0 => status::FRAME_START,
            _ => status::FRAME_START | status::INPUT_END,
        };
        if isp.status() & (PROGRESS | status::ERRORS) != expected {
            return false;
        }
        isp.clear(expected);
        self.sequence.current.open = 0;
        self.start_frame(false, 0, observer);
        isp.frame_started(self.sequence.current.number, false);
        true
    }

    /// Reads and clears what is pending, if anything is.
    fn acknowledge(isp: &mut impl IspEvents) -> Option<Events> {
        // The hardware runs on between these reads, so read the latest kind of event first. Then if
        // we see a frame's end we also see its errors, and if we see an error we also see the start
        // of its frame.
        let paths = isp.take_path_ends();
        let receiver = isp.take_receiver_causes();
        let mut bits = isp.status();
        let causes = bits & (PROGRESS | status::ERRORS);
        if paths | receiver | causes & !status::INPUT_END == 0 {
            return None;
        }
        if causes != 0 {
            isp.clear(causes);
        }
        // A new frame may have started since the read, and raised the same error just before we
        // cleared it. Pick up that start now, so that the error is charged to the new frame too.
        if causes & status::ERRORS != 0 {
            let since = isp.status() & !bits & !status::ERRORS;
            if since & status::FRAME_START != 0 {
                isp.clear(since & PROGRESS);
                bits |= since;
            }
        }
        Some(Events {
            isp: bits,
            receiver,
            paths,
        })
    }

    /// Assigns `events` to frames, oldest frame first.
    fn serve<I: IspEvents>(&mut self, events: Events, isp: &mut I, observer: &impl Observer) {
        let receiver = events.receiver & I::RECEIVER_ERRORS;
        let has_errors = events.isp & status::ERRORS | receiver != 0;
        let damaged = has_errors && isp.note_errors(events.isp, receiver);
        if damaged {
            self.sequence.damage();
        }
        // An error in a frame's last line can arrive just after we read the receiver's status, and
        // the frame's end just before we read the ISP's. The next interrupt then finds an error
        // that belongs to the frame that has already ended.
        let errors_may_follow = self.sequence.current.open & ISP_END != 0;

        let mut ends = events.ends();
        if self.sequence.previous.open != 0 {
            ends = self.end_previous(ends, events.isp, isp, observer);
        }
        let own = self.sequence.current.close(ends);
        self.end(self.sequence.current, own, events.isp, isp, observer);
        ends &= !own;

        // An end of the ISP's input or output that no open frame was waiting for belongs to a new
        // frame, even if we missed the start of that frame.
        let has_start = events.isp & status::FRAME_START != 0;
        if has_start || ends & !PATH_ENDS != 0 {
            // An error that was read together with a start may be in either frame, so both are
            // marked. If we missed the start, the write that cleared it may also have cleared an
            // error, so the new frame inherits the error flag of the old one.
            let damaged = damaged || !has_start && self.sequence.current.damaged;
            self.start_frame(errors_may_follow, ends, observer);
            self.sequence.current.damaged |= damaged;
            isp.frame_started(self.sequence.current.number, has_errors);
            if ends != 0 {
                ends = self.end_new(ends, events.isp, isp, observer);
            }
        }
        if ends != 0 {
            self.end_unknown(ends, observer);
        }
        if self.zoom_after.is_some() {
            self.advance_zooms(has_start, isp, observer);
        }
    }

    /// Finishes `frame` on each stage in `ends`. `bits` is the ISP's raw status.
    #[inline]
    fn end(
        &mut self,
        frame: Frame,
        ends: u32,
        bits: u32,
        isp: &mut impl IspEvents,
        observer: &impl Observer,
    ) {
        for path in Path::BOTH {
            if ends & path.bit() != 0 {
                self.end_path(path, Some(frame), observer);
            }
        }
        if ends & ISP_END != 0 {
            isp.frame_ended(frame.number, bits);
        }
    }

    /// Handles the previous frame's ends that came after the current frame's start. Returns the
    /// rest of `ends`.
    #[cold]
    fn end_previous(
        &mut self,
        ends: u32,
        bits: u32,
        isp: &mut impl IspEvents,
        observer: &impl Observer,
    ) -> u32 {
        let late = self.sequence.previous.close(ends);
        if ends & !late & !PATH_ENDS == 0 {
            self.end(self.sequence.previous, late, bits, isp, observer);
            if late & ISP_END != 0 && self.sequence.current.open & INPUT_END != 0 {
                self.sequence.current.open |= self.mark_enabled_paths_running();
            }
            return ends & !late;
        }
        // The current frame is ending too, so a path's end could belong to the previous frame, to
        // the current one, or to both. Treat it as the end of an unknown frame.
        self.abandon_frame(self.sequence.previous, observer);
        self.sequence.previous.open = 0;
        self.sequence.current.close(late & PATH_ENDS);
        self.end_unknown(late, observer);
        ends & !(late & PATH_ENDS)
    }

    /// Handles the ends that were read together with the start of their own frame. Returns the rest
    /// of `ends`.
    #[cold]
    fn end_new(
        &mut self,
        ends: u32,
        bits: u32,
        isp: &mut impl IspEvents,
        observer: &impl Observer,
    ) -> u32 {
        let own = self.sequence.current.close(ends);
        if own != 0 {
            observer.notice(Notice::LateInterrupt);
            self.end(self.sequence.current, own, bits, isp, observer);
        }
        ends & !own
    }

    /// Handles ends that no open frame expects: the first of a path that has just been enabled, or
    /// a spurious one.
    #[cold]
    fn end_unknown(&mut self, ends: u32, observer: &impl Observer) {
        for path in Path::BOTH {
            if ends & path.bit() != 0 {
                self.end_path(path, None, observer);
            }
        }
    }

    /// Opens the next frame. `ends` are those of its ends that have been read already.
    ///
    /// `errors_may_follow` says that the next interrupt may still find errors of the frame before.
    #[inline]
    fn start_frame(&mut self, errors_may_follow: bool, ends: u32, observer: &impl Observer) {
        let (mut paths, mut enabling) = (0, false);
        for state in self.paths.iter().flatten() {
            match state.phase {
                Phase::Running | Phase::StopRequested | Phase::Disabling => {
                    paths |= state.path.bit()
                }
                Phase::Enabling => enabling = true,
                Phase::WaitingForResizer | Phase::WaitingForZoom | Phase::Stopped => {}
            }
        }
        // If the new frame has ended already, a path that now reads as enabled may have been
        // enabled by that very end, without writing the frame. So look only if it has not ended.
        if enabling && ends & !PATH_ENDS == 0 {
            paths |= self.mark_enabled_paths_running();
        }
        let late = match self.sequence.current.open | self.sequence.previous.open {
            0 => 0,
            _ => self.resolve_open_ends(observer),
        };
        self.sequence.start(paths, late, errors_may_follow);
    }

    /// Moves each path whose enable bit the hardware has latched from [`Phase::Enabling`] to
    /// [`Phase::Running`]. Returns the set of those paths, which will write the current frame.
    #[cold]
    fn mark_enabled_paths_running(&mut self) -> u32 {
        let mut enabled = 0;
        for state in self.paths.iter_mut().flatten() {
            if state.phase == Phase::Enabling && state.channel.enabled().output {
                state.phase = Phase::Running;
                enabled |= state.path.bit();
            }
        }
        enabled
    }

    /// Called when a frame starts before the frame before it has had all of its ends. Returns the
    /// ends that can still come, and stops waiting for the others.
    ///
    /// No end can still come if the input of the earlier frame has not ended. That frame was then
    /// cut short, or its ends were cleared together with those of its predecessor.
    #[cold]
    fn resolve_open_ends(&mut self, observer: &impl Observer) -> u32 {
        let mut frame = self.sequence.current;
        let mut late = 0;
        if frame.open & INPUT_END == 0 && self.lines_below <= LINES_IN_FLIGHT {
            late = ISP_END;
            for state in self.paths.iter().flatten() {
                if state.lines_below <= LINES_IN_FLIGHT - self.lines_below {
                    late |= state.path.bit();
                }
            }
        }
        self.abandon_frame(self.sequence.previous, observer);
        frame.close(late);
        self.abandon_frame(frame, observer);
        late
    }

    /// Stops waiting for the paths to end `frame`. A path may have written the frame even though we
    /// saw no end, so check its shadow address, and complete the buffer if the hardware has moved
    /// on.
    fn abandon_frame(&mut self, frame: Frame, observer: &impl Observer) {
        for state in self.paths.iter_mut().flatten() {
            let is_open = frame.open & state.path.bit() != 0;
            if is_open && state.phase == Phase::Running && self.savings.shadow {
                state.look_for_latch(frame, observer);
            }
        }
    }
}
