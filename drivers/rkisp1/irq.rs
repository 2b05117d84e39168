// SPDX-License-Identifier: GPL-2.0

//! The interrupt handler.
//!
//! One handler serves the ISP, the memory interface and the receiver, also where each has a line of
//! its own, so that their events are always taken in the order of the frame.

use crate::{
    counters::{Counter, Counters},
    csi,
    dma::{Dma, Outcome},
    limits::Path,
    meta::Meta,
    regs::*,
    sequence::{Sequence, ISP_END},
    shared::{Running, Shared, State},
    stats,
};
use kernel::{
    io::Io,
    irq::{self, IrqReturn},
    prelude::*,
    sync::Arc,
};
use v4l2::compat::log;

const ISP_ERRORS: u32 = ISP_RIS::SIZE_ERROR_MASK | ISP_RIS::DATA_LOSS_MASK;
const ISP_EVENTS: u32 = ISP_RIS::FRAME_START_MASK | ISP_RIS::FRAME_END_MASK | ISP_ERRORS;

pub(crate) struct Handler(pub(crate) Arc<Shared>);

impl irq::Handler for Handler {
    fn handle(&self) -> IrqReturn {
        let State {
            running,
            sequence,
            dma,
            meta,
        } = &mut *self.0.state.lock();
        // The line may be shared, and the ISP without power.
        let Some(running) = running else {
            return IrqReturn::None;
        };
        let mut interrupt = Interrupt {
            shared: &self.0,
            running,
            sequence,
            dma,
            meta,
        };
        match interrupt.acknowledge() {
            Some(status) => {
                interrupt.serve(&status);
                IrqReturn::Handled
            }
            None => IrqReturn::None,
        }
    }
}

/// What has happened since the last interrupt.
struct Status {
    /// With the bits of the measurements, which never interrupt.
    isp: ISP_RIS,
    csi_errors: u32,
    /// Where a frame has ended.
    ends: u32,
}

struct Interrupt<'a> {
    shared: &'a Shared,
    running: &'a mut Running,
    sequence: &'a mut Sequence,
    dma: &'a mut [Option<Dma>; 2],
    meta: &'a mut Meta,
}

impl Interrupt<'_> {
    fn io(&self) -> &Mmio {
        &self.running.port.regs
    }

    fn counters(&self) -> &Counters {
        &self.shared.counters
    }

    /// The paths that are in use, as a set of ends.
    fn paths(&self) -> u32 {
        u32::from(self.dma[0].is_some()) | (u32::from(self.dma[1].is_some()) << 1)
    }

    /// Those of the paths that wait for their first end.
    fn opening_paths(&self) -> u32 {
        let paths = self.dma.iter().zip([Path::Main, Path::Preview]);
        paths
            .filter(|(dma, _)| dma.as_ref().is_some_and(Dma::is_opening))
            .fold(0, |ends, (_, path)| ends | path.bit())
    }

    /// Reads and clears what is pending, if anything is.
    fn acknowledge(&self) -> Option<Status> {
        let io = self.io();
        let isp = io.read(ISP_RIS);
        let events = isp.into_raw() & ISP_EVENTS;
        if events != 0 {
            let measurements = if isp.frame_end() { stats::DONE } else { 0 };
            io.write_reg(ISP_ICR::from(events | measurements));
        }
        let mut status = Status {
            isp,
            csi_errors: 0,
            ends: if isp.frame_end() { ISP_END } else { 0 },
        };

        // A frame's start explains the interrupt, once every path has finished the frame before.
        // The line is level-triggered, so any other cause would only bring us back.
        let paths = self.paths();
        if events == ISP_RIS::FRAME_START_MASK
            && self.sequence.has_had(paths)
            && !self.running.muted
        {
            return Some(status);
        }

        if self.running.receiving {
            status.csi_errors = io.read(MIPI_RIS).into_raw() & csi::ERRORS;
            if status.csi_errors != 0 {
                io.write_reg(MIPI_ICR::from(status.csi_errors));
            }
        }
        let written = io.read(MI_MIS).into_raw();
        if written != 0 {
            io.write_reg(MI_ICR::from(written));
            status.ends |= written & paths;
        }
        (events | status.csi_errors | written != 0).then_some(status)
    }

    fn serve(&mut self, status: &Status) {
        let has_errors = status.isp.into_raw() & ISP_ERRORS != 0 || status.csi_errors != 0;
        let damaged = has_errors && self.note_errors(status);

        // A path that has just joined lacks the current frame's end because it had no part in that
        // frame. When a newer frame has ended, the path's first end is of that one.
        let joined = match self.sequence.has_had_any(status.ends) {
            true => self.opening_paths(),
            false => 0,
        };
        let old = self.sequence.end(status.ends & !joined);
        if old != 0 || damaged {
            self.end_frame(old, status.isp, damaged);
        }
        let new = status.ends & !old;
        if status.isp.frame_start() || new != 0 {
            if !self.sequence.has_had(self.paths()) {
                self.make_up_for_ends();
            }
            self.sequence.start();
            self.running
                .subdev
                .queue_frame_sync(self.sequence.current());
            if self.running.muted && !has_errors {
                self.mute(false);
            }
            if new != 0 {
                self.counters().count(Counter::LateInterrupt);
            }
            // There is no telling which of the two frames an error was in.
            if new != 0 || damaged {
                let new = self.sequence.end(new);
                self.end_frame(new, status.isp, damaged);
            }
        }
    }

    /// A frame starts, and a path's end of the one before was never seen. That happens when it
    /// comes between the reading and the clearing of the end before it.
    #[cold]
    fn make_up_for_ends(&mut self) {
        for (dma, path) in self.dma.iter_mut().zip([Path::Main, Path::Preview]) {
            if let (Some(dma), false) = (dma, self.sequence.has_had(path.bit())) {
                dma.unseen_frame_end(self.sequence.next());
            }
        }
    }

    /// Counts the errors, and returns whether they have damaged the picture.
    #[cold]
    fn note_errors(&mut self, status: &Status) -> bool {
        let mut sizes = ISP_ERR::zeroed();
        if status.isp.size_error() {
            sizes = self.io().read(ISP_ERR);
            self.io().write_reg(ISP_ERR_CLR::from(sizes.into_raw()));
        }
        let errors = [
            (sizes.acquisition(), Counter::AcquisitionSize),
            (sizes.stabiliser(), Counter::StabiliserSize),
            (sizes.output(), Counter::OutputSize),
            (status.isp.data_loss(), Counter::DataLoss),
            (status.csi_errors != 0, Counter::Csi),
        ];
        for (_, counter) in errors.into_iter().filter(|(happened, _)| *happened) {
            self.counters().count(counter);
        }
        // An error can repeat for as long as its cause lasts, and one a frame tells all there is.
        if !self.running.muted {
            self.mute(true);
        }

        let (isp, csi) = (
            status.isp.into_raw() & ISP_ERRORS,
            status.csi_errors & csi::DAMAGING_ERRORS,
        );
        if isp | csi != 0 {
            let dev = self.running.port.regs.device();
            log::warn_ratelimited(
                dev,
                fmt!("damaged frame: ISP status {isp:#x}, CSI-2 status {csi:#x}\n"),
            );
        }
        isp | csi != 0
    }

    fn mute(&mut self, muted: bool) {
        let kept = if muted { 0 } else { u32::MAX };
        self.io().write_reg(ISP_IMSC::from(
            self.running.interrupts & (kept | !ISP_ERRORS),
        ));
        if self.running.receiving {
            self.io().write_reg(MIPI_IMSC::from(csi::ERRORS & kept));
        }
        self.running.muted = muted;
    }

    fn end_frame(&mut self, ends: u32, status: ISP_RIS, damaged: bool) {
        let paths = [
            (Path::Main, Counter::MainDrop),
            (Path::Preview, Counter::SelfDrop),
        ];
        for (dma, (path, drops)) in self.dma.iter_mut().zip(paths) {
            let Some(dma) = dma else {
                continue;
            };
            if damaged {
                dma.damage();
            }
            if ends & path.bit() != 0 {
                match dma.frame_end(self.sequence.next()) {
                    Outcome::Dropped => self.shared.counters.count(drops),
                    Outcome::Drained => self.shared.drained.raise(),
                    Outcome::Delivered | Outcome::Nothing => {}
                }
            }
        }
        if ends & ISP_END != 0 {
            self.counters().count(Counter::Frames);
            self.meta.frame_end(
                &mut self.running.port,
                status.into_raw(),
                self.sequence.current(),
            );
        }
    }
}
