// SPDX-License-Identifier: GPL-2.0

//! When frames start and end.
//!
//! A frame *starts* (interrupt), *takes its settings*, is rendered, and *ends* (DMA, latch,
//! interrupts). Unless the board runs free, each of these waits until no interrupt is pending.
//! A driver that has acknowledged a frame's start has also left its handler for the previous
//! frame's end, so the settings are never taken half-written, however slow the machine.

mod frame;
mod render;

use std::collections::VecDeque;
use std::io;
use std::os::unix::net::UnixListener;
use std::time::{Duration, Instant};

use serde::Deserialize;

use crate::board::{Shared, MAX_CAMERAS};
use crate::camera::Camera;
use crate::monitor::Monitor;
use frame::{Frame, Tail};
use render::{Job, Renderer};

pub use frame::Fault;
pub use render::kept;

/// From the start of streaming to the first frame.
pub const START_UP: Duration = Duration::from_millis(2);
/// How long the ISP must have been left alone for a driver to count as done with it.
pub const QUIET: Duration = Duration::from_millis(1);
/// How often an interrupt that nobody acknowledges is repeated.
pub const REPEAT: Duration = Duration::from_millis(250);
/// For waits that only another thread can end.
pub const LONG: Duration = Duration::from_secs(1);

#[derive(Clone, Copy, Default, Deserialize, PartialEq)]
#[serde(rename_all = "lowercase")]
pub enum Pace {
    #[default]
    Acknowledge,
    Free,
    Step,
}

/// A sensor, and which of its streams this is.
type Stream = (usize, u64);

#[derive(Default)]
pub struct Sequencer {
    pub pace: Pace,
    pub silent: bool,
    /// For the frames to come.
    pub faults: VecDeque<Fault>,
    /// When stepping, whether a frame may run to its end.
    pub may_end: bool,
    /// When stepping, whether a frame may start that may not end.
    pub may_start: bool,
    /// ISP accesses until the held frame ends.
    pub countdown: Option<u32>,
    stream: Option<Stream>,
    /// When the frame may end, or if there is none, when the next may start.
    due: Option<Instant>,
    frame: Option<Frame>,
    /// What is left of the frame before, until the next has started.
    tail: Option<Tail>,
    /// Causes held back for the next frame start, by interrupt source.
    late: [u32; 3],
    /// For each path, how many frames in a row it has been misconfigured since it began.
    settling: [Option<u32>; 2],
}

impl Sequencer {
    pub fn reset_controls(&mut self) {
        self.set_pace(Pace::default());
        self.silent = false;
        self.faults.clear();
    }

    pub fn set_pace(&mut self, pace: Pace) {
        (self.pace, self.may_end, self.may_start, self.countdown) = (pace, false, false, None);
    }

    pub fn has_frame(&self) -> bool {
        self.frame.is_some()
    }

    /// Whether a frame has nothing left to do but end.
    pub fn holds_frame(&self) -> bool {
        let is_ready = |frame: &Frame| frame.is_rendered() && !frame.has_early_end();
        self.frame.as_ref().is_some_and(is_ready)
    }
}

enum Next {
    Again,
    Wait(Duration),
    Render(Box<Job>),
}

impl Camera {
    /// The stream that the camera follows. An ISP has one input, so one is enough.
    pub fn source(&self) -> Option<Stream> {
        let sensor = self.sensors.iter().position(|sensor| sensor.is_streaming());
        sensor
            .filter(|_| !self.sequencer.silent)
            .map(|i| (i, self.sensors[i].stream))
    }

    /// How much longer the driver needs, as far as the board can tell. `None` once it is done.
    pub fn driver_busy(&self) -> Option<Duration> {
        match self.interrupt_pending() {
            true => Some(REPEAT),
            false => QUIET.checked_sub(self.last_isp_access.elapsed()),
        }
    }

    pub fn count_down_to_frame_end(&mut self) {
        self.sequencer.countdown = self.sequencer.countdown.map(|accesses| accesses - 1);
        if self.sequencer.countdown == Some(0) {
            self.finish_frame();
        }
    }

    fn finish_frame(&mut self) {
        self.sequencer.countdown = None;
        if let Some(frame) = self.sequencer.frame.take() {
            self.sequencer.due = Some(Instant::now() + frame.blanking());
            self.end_frame(frame);
        }
    }

    /// Starts and ends a frame within one access of the guest's, if a sensor is between frames.
    pub fn send_frame_at_once(&mut self) {
        self.follow_source();
        let idle = self
            .sequencer
            .stream
            .filter(|_| !self.sequencer.has_frame());
        let Some((sensor, _)) = idle else { return };
        if let Ok(mut frame) = self.start_frame(sensor) {
            if let Some(job) = self.take_settings(&mut frame, sensor) {
                frame.set_rendered(Renderer::default().render(&job));
            }
            self.sequencer.frame = Some(frame);
            self.finish_frame();
        }
    }

    /// Forgets what is left of a stream that has ended.
    pub fn follow_source(&mut self) {
        let source = self.source();
        if source != self.sequencer.stream {
            self.isp.abandon_frame();
            let sequencer = &mut self.sequencer;
            (sequencer.stream, sequencer.due) = (source, Some(Instant::now() + START_UP));
            (sequencer.frame, sequencer.tail, sequencer.countdown) = (None, None, None);
            (sequencer.late, sequencer.settling) = Default::default();
        }
    }

    fn advance(&mut self) -> Next {
        if self.interrupt_pending() && self.last_interrupt.elapsed() >= REPEAT {
            self.signal_again();
        }
        self.follow_source();
        let Some((sensor, _)) = self.sequencer.stream else {
            return Next::Wait(LONG);
        };
        let pace = self.sequencer.pace;
        if pace != Pace::Free && self.interrupt_pending() {
            return Next::Wait(REPEAT);
        }
        if self.sequencer.has_frame() && self.sequencer.tail.is_some() {
            if let Some(wait) = self.driver_busy().filter(|_| pace != Pace::Free) {
                return Next::Wait(wait);
            }
            self.end_tail();
            return Next::Again;
        }
        if let Some(mut frame) = self.sequencer.frame.take_if(|frame| !frame.is_rendered()) {
            let job = self.take_settings(&mut frame, sensor);
            self.sequencer.frame = Some(frame);
            return job.map_or(Next::Again, |job| Next::Render(job.into()));
        }
        if let Some(mut frame) = self.sequencer.frame.take_if(|frame| frame.has_early_end()) {
            let wait = self.driver_busy().filter(|_| pace != Pace::Free);
            if wait.is_none() {
                self.end_paths_early(&mut frame);
            }
            self.sequencer.frame = Some(frame);
            return wait.map_or(Next::Again, Next::Wait);
        }

        let (in_frame, may_end) = (self.sequencer.frame.is_some(), self.sequencer.may_end);
        let early = self
            .sequencer
            .due
            .and_then(|due| due.checked_duration_since(Instant::now()));
        let wait = match pace {
            Pace::Acknowledge => early.or(self.driver_busy()),
            Pace::Free => early,
            Pace::Step if may_end || self.sequencer.may_start && !in_frame => self.driver_busy(),
            Pace::Step => Some(LONG),
        };
        if let Some(wait) = wait {
            return Next::Wait(wait);
        }
        if in_frame {
            self.sequencer.may_end = false;
            self.finish_frame();
            return Next::Again;
        }
        match self.start_frame(sensor) {
            Ok(frame) => {
                self.sequencer.may_start = false;
                self.sequencer.due = Some(Instant::now() + frame.active_time());
                self.sequencer.frame = Some(frame);
                Next::Again
            }
            Err(fault) => {
                // Drivers start a sensor briefly with no settings at all, to idle its lanes.
                if self.isp.is_enabled() {
                    self.journal.violation(fault);
                }
                Next::Wait(REPEAT)
            }
        }
    }
}

/// The thread that makes frames. It renders unlocked, so that the guest can go on meanwhile.
pub fn run(shared: &Shared, monitor: &UnixListener) -> io::Result<()> {
    let mut monitor = Monitor::accept(monitor)?;
    let mut renderers: [Renderer; MAX_CAMERAS] = Default::default();
    let mut board = shared.lock();
    loop {
        let mut rest = LONG;
        for (i, renderer) in renderers.iter_mut().enumerate().take(board.cameras.len()) {
            match board.cameras[i].advance() {
                Next::Again => rest = Duration::ZERO,
                Next::Wait(time) => rest = rest.min(time),
                Next::Render(job) => {
                    drop(board);
                    let rendered = monitor.hide_time(|| renderer.render(&job))?;
                    board = shared.lock();
                    if let Some(frame) = &mut board.cameras[i].sequencer.frame {
                        frame.set_rendered(rendered);
                    }
                    rest = Duration::ZERO;
                }
            }
        }
        if rest.is_zero() {
            shared.notify();
        } else {
            board = shared.wait(board, rest);
        }
    }
}
