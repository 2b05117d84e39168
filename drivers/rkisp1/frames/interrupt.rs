// SPDX-License-Identifier: GPL-2.0

//! Reading what has happened, and dealing with it in the order in which it did.
//!
//! Every frame gets its own number and flag, provided that its events are read before the first end
//! of the frame after it. A handler that is later than that finds two frames' events in one status
//! bit. Frames are then dropped or counted as one, and the next ones are right again.

use super::{
    hardware::{
        status,
        Channel,
        Isp,
        Notice,
        Observer, //
    },
    rotation::Phase,
    sequence::{
        Frame,
        INPUT_END,
        ISP_END,
        PATH_ENDS, //
    },
    tracker::Tracker, //
};
use crate::limits::Path;

/// More lines than the ISP and the FIFOs behind it hold. A window that ends farther above the
/// bottom of the input is in memory before the input ends.
const LINES_IN_FLIGHT: u32 = 32;

/// The bits of the ISP's status that mark a frame's progress.
const PROGRESS: u32 = status::FRAME_START | status::FRAME_END | status::INPUT_END;

/// What has happened since the last interrupt.
#[derive(Clone, Copy)]
struct Events {
    /// With the bits of the measurements, which never interrupt.
    isp: u32,
    receiver: u32,
    paths: u32,
}

impl Events {
    fn ends(self) -> u32 {
        let end = |bit, end| if self.isp & bit != 0 { end } else { 0 };
        self.paths & PATH_ENDS | end(status::FRAME_END, ISP_END) | end(status::INPUT_END, INPUT_END)
    }
}

impl<C: Channel> Tracker<C> {
    /// Serves an interrupt, and returns whether there was a cause.
    #[inline]
    pub(crate) fn interrupt(&mut self, isp: &mut impl Isp, observer: &impl Observer) -> bool {
        if self.quick_start(isp, observer) {
            return true;
        }
        Self::acknowledge(isp)
            .map(|events| self.serve(events, isp, observer))
            .is_some()
    }

    /// Between two frames, a start explains the interrupt. The line is level-triggered, so any
    /// other cause would only bring us back. Returns whether that was the case.
    #[inline]
    fn quick_start(&mut self, isp: &mut impl Isp, observer: &impl Observer) -> bool {
        if !self.savings.quick_start
            || !self.sequence.is_between_frames()
            || isp.errors_are_masked()
        {
            return false;
        }
        // Under a crop, the last frame's input ends after its interrupts.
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
    fn acknowledge(isp: &mut impl Isp) -> Option<Events> {
        // The hardware does not wait for the reads, so they go from effect to cause: an end that is
        // seen has its errors seen, and an error has its frame's start seen.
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
        // That may also have cleared an error of a frame that started after the read.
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

    fn serve<I: Isp>(&mut self, events: Events, isp: &mut I, observer: &impl Observer) {
        let receiver = events.receiver & I::RECEIVER_ERRORS;
        let has_errors = events.isp & status::ERRORS | receiver != 0;
        let damaged = has_errors && isp.note_errors(events.isp, receiver);
        if damaged {
            self.sequence.damage();
        }
        // An error in a frame's last line can come after its register was read, and the frame's end
        // before that one was.
        let suspect = self.sequence.current.open & ISP_END != 0;

        let mut ends = events.ends();
        if self.sequence.previous.open != 0 {
            ends = self.end_previous(ends, events.isp, isp, observer);
        }
        let own = self.sequence.current.close(ends);
        self.end(self.sequence.current, own, events.isp, isp, observer);
        ends &= !own;

        // A second end in the ISP shows a start that was lost.
        let has_start = events.isp & status::FRAME_START != 0;
        if has_start || ends & !PATH_ENDS != 0 {
            // There is no telling which of the two frames an error was in. Whatever cleared the
            // start unseen may have cleared an error too.
            let damaged = damaged || !has_start && self.sequence.current.damaged;
            self.start_frame(suspect, ends, observer);
            self.sequence.current.damaged |= damaged;
            isp.frame_started(self.sequence.current.number, has_errors);
            if ends != 0 {
                ends = self.end_new(ends, events.isp, isp, observer);
            }
        }
        if ends != 0 {
            self.end_unknown(ends, observer);
        }
    }

    /// `frame` has had `ends`.
    #[inline]
    fn end(
        &mut self,
        frame: Frame,
        ends: u32,
        bits: u32,
        isp: &mut impl Isp,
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

    /// Deals with the ends that the current frame's start has overtaken, and returns the others.
    #[cold]
    fn end_previous(
        &mut self,
        ends: u32,
        bits: u32,
        isp: &mut impl Isp,
        observer: &impl Observer,
    ) -> u32 {
        let late = self.sequence.previous.close(ends);
        if ends & !late & !PATH_ENDS == 0 {
            self.end(self.sequence.previous, late, bits, isp, observer);
            if late & ISP_END != 0 && self.sequence.current.open & INPUT_END != 0 {
                self.sequence.current.open |= self.admit_paths();
            }
            return ends & !late;
        }
        // The current frame is ending too, so a path's end could be of either, or of both.
        self.give_up(self.sequence.previous, observer);
        self.sequence.previous.open = 0;
        self.sequence.current.close(late & PATH_ENDS);
        self.end_unknown(late, observer);
        ends & !(late & PATH_ENDS)
    }

    /// Deals with the ends that were read together with their frame's start. Returns the others.
    #[cold]
    fn end_new(
        &mut self,
        ends: u32,
        bits: u32,
        isp: &mut impl Isp,
        observer: &impl Observer,
    ) -> u32 {
        let own = self.sequence.current.close(ends);
        if own != 0 {
            observer.notice(Notice::LateInterrupt);
            self.end(self.sequence.current, own, bits, isp, observer);
        }
        ends & !own
    }

    /// No frame expects these ends. A path's is its first, or one too many.
    #[cold]
    fn end_unknown(&mut self, ends: u32, observer: &impl Observer) {
        for path in Path::BOTH {
            if ends & path.bit() != 0 {
                self.end_path(path, None, observer);
            }
        }
    }

    /// Opens the next frame, of which `ends` have been read already.
    #[inline]
    fn start_frame(&mut self, suspect: bool, ends: u32, observer: &impl Observer) {
        let (mut paths, mut opening) = (0, false);
        for rotation in self.paths.iter().flatten() {
            match rotation.phase {
                Phase::Running | Phase::Closing | Phase::Draining => paths |= rotation.path.bit(),
                Phase::Opening => opening = true,
                Phase::Joining | Phase::Stopped => {}
            }
        }
        // Once the frame has ended, a path may have been enabled by that very end.
        if opening && ends & !PATH_ENDS == 0 {
            paths |= self.admit_paths();
        }
        let late = match self.sequence.current.open | self.sequence.previous.open {
            0 => 0,
            _ => self.settle_open_ends(observer),
        };
        self.sequence.start(paths, late, suspect);
    }

    /// Returns the joining paths that the hardware has enabled for the frame that is starting.
    #[cold]
    fn admit_paths(&mut self) -> u32 {
        let mut admitted = 0;
        for rotation in self.paths.iter_mut().flatten() {
            if rotation.phase == Phase::Opening && rotation.channel.enabled().output {
                rotation.phase = Phase::Running;
                admitted |= rotation.path.bit();
            }
        }
        admitted
    }

    /// A frame starts, and the last lacks ends. Returns those that can still come.
    ///
    /// None can if its input has not ended: the frame was cut short, or its ends were cleared
    /// together with those of the frame before.
    #[cold]
    fn settle_open_ends(&mut self, observer: &impl Observer) -> u32 {
        let mut frame = self.sequence.current;
        let mut late = 0;
        if frame.open & INPUT_END == 0 && self.lines_below <= LINES_IN_FLIGHT {
            late = ISP_END;
            for rotation in self.paths.iter().flatten() {
                if rotation.lines_below <= LINES_IN_FLIGHT - self.lines_below {
                    late |= rotation.path.bit();
                }
            }
        }
        self.give_up(self.sequence.previous, observer);
        frame.close(late);
        self.give_up(frame, observer);
        late
    }

    /// The paths' ends that `frame` lacks will not be seen. It may be in memory all the same.
    fn give_up(&mut self, frame: Frame, observer: &impl Observer) {
        for rotation in self.paths.iter_mut().flatten() {
            let lacks = frame.open & rotation.path.bit() != 0;
            if lacks && rotation.phase == Phase::Running && self.savings.shadow {
                rotation.look_for_latch(frame, observer);
            }
        }
    }
}
