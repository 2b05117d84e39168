// SPDX-License-Identifier: GPL-2.0

//! Starting and stopping the paths, which are the ISP's two DMA engines.
//!
//! The hardware *latches* a path's enable bit and addresses at the end of a frame, when it copies
//! them to its shadow registers. A *forced update* latches them at once, but for both paths, so in
//! mid-frame it damages the picture on the other path.

use super::{
    hardware::{
        status,
        Channel,
        IspEvents,
        Notice,
        Observer, //
    },
    path::{
        PathState,
        Phase, //
    },
    sequence::{
        Frame,
        Sequence, //
    }, //
};
use crate::limits::Path;

/// The shortcuts that this driver takes and mainline's does not. The module parameter `savings`
/// enables all three. The driver turns `shadow` or `stop_at_once` off if the hardware turns out not
/// to support it.
#[derive(Clone, Copy)]
pub(super) struct Savings {
    /// An interrupt for a frame's start reads only the ISP's status.
    pub(super) quick_start: bool,
    /// The shadow of the luma address is read back to see which buffer was latched. A buffer that
    /// is queued late can then still replace the scratch buffer.
    pub(super) shadow: bool,
    /// A path that runs alone is disabled without waiting for the end of a frame.
    stop_at_once: bool,
}

/// Tracks which frames are in progress, and which buffer each path writes them to.
pub(crate) struct Tracker<C: Channel> {
    pub(super) sequence: Sequence,
    /// Indexed by [`Path`].
    pub(super) paths: [Option<PathState<C>>; 2],
    pub(super) savings: Savings,
    /// How many lines the ISP's crops leave out at the bottom of its input.
    pub(super) lines_below: u32,
    /// The frame after which a zoom needs its next step, if any does.
    pub(super) zoom_after: Option<u32>,
    /// A path was stopped by force, and may have left pixels in the FIFOs.
    needs_reset: bool,
}

impl<C: Channel> Tracker<C> {
    pub(crate) fn new(savings: bool) -> Self {
        Self {
            sequence: Sequence::FIRST,
            paths: [None, None],
            savings: Savings {
                quick_start: savings,
                shadow: savings,
                stop_at_once: savings,
            },
            lines_below: 0,
            zoom_after: None,
            needs_reset: false,
        }
    }

    /// Called just before the ISP is enabled. Returns the number of its first frame, which is 0
    /// unless the stream is `resuming` after a system sleep.
    ///
    /// `lines_below` is how many lines the ISP's crops cut off the bottom of its input.
    pub(crate) fn begin(&mut self, resuming: bool, lines_below: u32) -> u32 {
        if resuming {
            self.sequence.forget(u32::MAX);
        } else {
            self.sequence = Sequence::FIRST;
        }
        self.lines_below = lines_below;
        let first = self.sequence.next();
        self.zoom_after = self.zoom_after.and(Some(first));
        first
    }

    /// Starts a path. If the ISP is already `running`, the path stays disabled until
    /// [`Tracker::resizer_ready`].
    pub(crate) fn start(
        &mut self,
        path: Path,
        channel: C,
        running: bool,
        observer: &impl Observer,
    ) {
        let mut state = PathState::new(path, channel);
        if !running {
            let check = self.savings.shadow;
            if !state.start(check) && check {
                self.stop_reading_shadow(observer);
            }
        }
        self.paths[path as usize] = Some(state);
    }

    #[cold]
    fn stop_reading_shadow(&mut self, observer: &impl Observer) {
        self.savings.shadow = false;
        observer.notice(Notice::ShadowFallback);
    }

    /// Called when the path's resizer has been programmed, and its crop written but not latched.
    /// The crop cuts `lines_below` lines off the bottom of the ISP's output.
    ///
    /// This latches the crop, and enables the path if the ISP already runs. Both crops latch
    /// together, so that has to wait if the other path has written a zoom.
    pub(crate) fn resizer_ready(&mut self, path: Path, lines_below: u32) {
        let other = self.paths[path.other() as usize].as_ref();
        let must_wait = other.is_some_and(|other| other.written_zoom.is_some());
        if let Some(state) = &mut self.paths[path as usize] {
            state.lines_below = lines_below;
            if must_wait && state.phase == Phase::WaitingForResizer {
                state.phase = Phase::WaitingForZoom;
            } else {
                state.join();
            }
        }
    }

    pub(crate) fn queue(&mut self, path: Path, buffer: C::Buffer) {
        if let Some(state) = &mut self.paths[path as usize] {
            state.queue(buffer, self.savings.shadow);
        }
    }

    /// Handles the end of a frame on `path`. `frame` is `None` if it is not known which frame
    /// ended.
    pub(super) fn end_path(&mut self, path: Path, frame: Option<Frame>, observer: &impl Observer) {
        let Some(state) = &mut self.paths[path as usize] else {
            return;
        };
        if state.phase != Phase::Running && !self.change_phase(path, observer) {
            return;
        }
        let Some(state) = &mut self.paths[path as usize] else {
            return;
        };
        if !self.savings.shadow {
            state.assume_latch(frame, observer);
        } else if !state.follow_latch(frame, observer) {
            self.stop_reading_shadow(observer);
        }
    }

    /// At a frame's end, takes a path that is starting or stopping to its next phase. Returns
    /// whether it now runs.
    #[cold]
    fn change_phase(&mut self, path: Path, observer: &impl Observer) -> bool {
        let Some(state) = &mut self.paths[path as usize] else {
            return false;
        };
        match state.phase {
            Phase::Enabling if state.channel.enabled().output => {
                state.phase = Phase::Running;
                return true;
            }
            Phase::StopRequested => self.disable(path, observer),
            Phase::Disabling => self.check_stopped(path, observer),
            _ => return false,
        }
        observer.notice(Notice::Stopping);
        false
    }

    fn phase(&self, path: Path) -> Phase {
        let state = self.paths[path as usize].as_ref();
        state.map_or(Phase::Stopped, |state| state.phase)
    }

    pub(crate) fn is_stopped(&self, path: Path) -> bool {
        self.phase(path) == Phase::Stopped
    }

    /// Whether the other path is idle, and so cannot be harmed.
    pub(crate) fn is_alone(&self, path: Path) -> bool {
        self.is_stopped(path.other())
    }

    /// Begins to stop `path`, which takes effect at the end of a frame. The observer gets
    /// [`Notice::Stopping`] after each further step.
    ///
    /// A path's input latches the enable bit a little before its output does. If the bit is cleared
    /// between those two moments, the input stays enabled and stalls the ISP, and only a forced
    /// update recovers from that. A forced update would damage the other path's frame, so while
    /// both paths run, the bit is cleared only just after a frame has ended.
    pub(crate) fn stop(&mut self, path: Path, observer: &impl Observer) {
        let at_once = self.savings.stop_at_once && self.is_alone(path);
        match &mut self.paths[path as usize] {
            Some(state) if state.phase == Phase::Running && !at_once => {
                state.phase = Phase::StopRequested;
            }
            _ => self.disable(path, observer),
        }
    }

    fn disable(&mut self, path: Path, observer: &impl Observer) {
        if let Some(state) = &mut self.paths[path as usize] {
            state.channel.set_enable(false);
            state.phase = Phase::Disabling;
            self.check_stopped(path, observer);
        }
    }

    /// Marks `path` as stopped if the hardware has disabled its output. If its input is still
    /// enabled then, forces that off too.
    fn check_stopped(&mut self, path: Path, observer: &impl Observer) {
        let Some(state) = &mut self.paths[path as usize] else {
            return;
        };
        let enabled = state.channel.enabled();
        if enabled.output {
            return;
        }
        state.phase = Phase::Stopped;
        self.sequence.forget(path.bit());
        if enabled.input {
            self.force_off(path, false);
            if core::mem::take(&mut self.savings.stop_at_once) {
                observer.notice(Notice::StopFallback);
            }
        }
    }

    /// Stops `path` by a forced update. Unless the ISP is `between_frames`, this damages the frame
    /// on the other path.
    fn force_off(&mut self, path: Path, between_frames: bool) {
        let [main, preview] = &mut self.paths;
        let (state, other) = match path {
            Path::Main => (main, preview),
            Path::Preview => (preview, main),
        };
        let Some(state) = state else {
            return;
        };
        state.channel.set_enable(false);
        match other {
            Some(other) if between_frames => other.keep_buffers(|| state.channel.force_update()),
            _ => {
                state.channel.force_update();
                other.iter_mut().for_each(PathState::damage);
            }
        }
        state.phase = Phase::Stopped;
        self.sequence.forget(path.bit());
        self.needs_reset = true;
    }

    /// Stops `path` by force if no frame is in progress, which leaves the other path unharmed.
    /// Returns whether it did so.
    pub(crate) fn stop_between_frames(&mut self, path: Path, isp: &mut impl IspEvents) -> bool {
        let mut has_started = || isp.status() & status::FRAME_START != 0;
        if !self.sequence.is_between_frames() || has_started() {
            return false;
        }
        self.force_off(path, true);
        if has_started() {
            self.paths.iter_mut().flatten().for_each(PathState::damage);
        }
        true
    }

    /// Stops `path`, by force if need be.
    ///
    /// Returns its channel, and the unfinished buffers that were taken from it, newest first.
    pub(crate) fn remove(
        &mut self,
        path: Path,
        observer: &impl Observer,
    ) -> Option<(C, [Option<C::Buffer>; 2])> {
        if !self.is_stopped(path) {
            self.disable(path, observer);
        }
        if !self.is_stopped(path) {
            self.force_off(path, false);
        }
        self.paths[path as usize].take().map(PathState::into_parts)
    }

    /// Whether the caller has to reset the paths' hardware now: a path was stopped by force, and no
    /// path is in use any more. Returns `true` only once for each reset.
    pub(crate) fn take_reset(&mut self) -> bool {
        self.paths.iter().all(Option::is_none) && core::mem::take(&mut self.needs_reset)
    }
}
