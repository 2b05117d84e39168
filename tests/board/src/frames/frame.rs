// SPDX-License-Identifier: GPL-2.0

//! What happens to one frame, from the sensor to memory.

use std::mem;
use std::sync::Arc;
use std::time::Duration;

use serde::Deserialize;

use super::render::{Job, Rendered};
use crate::camera::Camera;
use crate::geometry::Plane;
use crate::isp::{self, Mode, Output, Path, Source, Target, SETTLING_FRAMES, SOURCES};
use crate::journal::{DmaWrite, FrameRecord, Snapshot};
use crate::sensor::{Bus, Signal};
use crate::soc::Soc;

/// How many bytes of a frame that was given up stay in a path's FIFO.
const STALE_BYTES: usize = 24;

#[derive(Clone, Copy, Deserialize, PartialEq)]
#[serde(rename_all = "snake_case")]
pub enum Fault {
    LostStart,
    LostEnd,
    LateStart,
    LateEnd,
    Merged,
    LatePathEnd,
    EarlyPathEnd,
    EarlyStart,
    SplitLatch,
    CsiError,
    LateCsiError,
    HeaderError,
    HeaderCorrected,
    SizeError,
    FifoOverflow,
    DataLoss,
}

pub struct Frame {
    signal: Signal,
    fault: Option<Fault>,
    /// The ISP's number for it, if the ISP receives it.
    number: Option<u32>,
    registers: Option<Snapshot>,
    targets: Vec<(Path, Vec<Target>)>,
    rendered: Option<Rendered>,
    /// Only its top half reaches memory.
    cut: bool,
    /// The paths that are to end before the ISP does, and those that have.
    ending_early: Vec<Path>,
    ended_early: Vec<Path>,
    writes: Vec<DmaWrite>,
}

/// A frame whose last pixel has come in, and is not yet in memory.
pub struct Tail {
    frame: Frame,
    rendered: Rendered,
    paths: Vec<Path>,
}

impl Frame {
    pub fn active_time(&self) -> Duration {
        self.signal.active_time
    }

    pub fn blanking(&self) -> Duration {
        self.signal.frame_time - self.signal.active_time
    }

    pub fn is_rendered(&self) -> bool {
        self.number.is_none() || self.rendered.is_some()
    }

    /// Whether a path has yet to end ahead of the frame.
    pub fn has_early_end(&self) -> bool {
        !self.ending_early.is_empty()
    }

    pub fn set_rendered(&mut self, rendered: Rendered) {
        self.rendered = Some(rendered);
    }
}

impl Camera {
    fn raise(&mut self, causes: [u32; 3]) {
        for (source, causes) in SOURCES.into_iter().zip(causes) {
            self.isp.raise(source, causes);
        }
    }

    /// Reports the causes that have been held back.
    pub fn raise_late(&mut self) {
        let late = mem::take(&mut self.sequencer.late);
        self.raise(late);
        self.signal();
    }

    fn receives(&mut self, signal: &Signal) -> bool {
        if !self.isp_is_alive() || !self.isp.listens_to(signal.bus) {
            return false;
        }
        let received = match signal.bus {
            Bus::Csi2 { lanes } => self.receiver.check(signal, lanes),
            _ => Ok(()),
        };
        let checked = received.and_then(|()| self.isp.check_input(signal));
        checked
            .map_err(|fault| self.journal.violation(fault))
            .is_ok()
    }

    pub(super) fn start_frame(&mut self, sensor: usize) -> Result<Frame, String> {
        let mut signal = self.sensors[sensor].start_frame(self.scene.light)?;
        if let (Some(lens), 0) = (&self.lens, sensor) {
            signal.readout.blur = lens.blur();
        }
        let number = self.receives(&signal).then(|| self.isp.begin_frame());
        let fault = number.and_then(|_| self.sequencer.faults.pop_front());
        if number.is_some() {
            if !matches!(fault, Some(Fault::LostStart | Fault::Merged)) {
                self.sequencer.late[0] |= isp::FRAME_START;
            }
            if !matches!(fault, Some(Fault::LateStart)) {
                self.raise_late();
            }
        }
        Ok(Frame {
            signal,
            fault,
            number,
            registers: None,
            targets: Vec::new(),
            rendered: None,
            cut: false,
            ending_early: Vec::new(),
            ended_early: Vec::new(),
            writes: Vec::new(),
        })
    }

    /// Returns `None` if the ISP can make nothing of the frame.
    pub(super) fn take_settings(&mut self, frame: &mut Frame, sensor: usize) -> Option<Job> {
        let number = frame.number.take().filter(|_| self.isp.is_in_frame())?;
        self.isp.select_shading_table();
        let pipeline = match self.isp.pipeline(frame.signal.size()) {
            Ok(pipeline) => pipeline,
            Err(fault) => {
                self.journal.violation(fault);
                self.isp.abandon_frame();
                return None;
            }
        };
        frame.number = Some(number);
        frame.registers = self.journal.is_recording().then(|| self.snapshot(sensor));

        let mut formats = Vec::new();
        for path in [Path::Main, Path::Own] {
            let settling = &mut self.sequencer.settling[path as usize];
            if !self.isp.is_writing(path) {
                *settling = Some(0);
                continue;
            }
            match (self.isp.output(path, &pipeline), settling.take()) {
                (Ok(Output { format, targets }), _) => {
                    if frame.fault == Some(Fault::EarlyPathEnd)
                        && format.ends_above_bottom(pipeline.window.size)
                    {
                        frame.ending_early.push(path);
                    }
                    formats.push((path, format));
                    frame.targets.push((path, targets));
                }
                (Err(_), Some(lost)) if lost < SETTLING_FRAMES => *settling = Some(lost + 1),
                (Err(fault), _) => self
                    .journal
                    .violation(format_args!("{} path: {fault}", path.name())),
            }
        }
        frame.cut = match frame.fault {
            // With Bayer data the cause is only back-pressure, which a FIFO absorbs.
            Some(Fault::DataLoss) => pipeline.mode == Mode::Yuv,
            fault => matches!(fault, Some(Fault::SizeError | Fault::FifoOverflow)),
        };
        if frame.fault == Some(Fault::SplitLatch) {
            self.isp.latch_path_inputs();
        }
        self.raise_error(frame.fault);
        Some(Job {
            scene: self.scene.clone(),
            readout: frame.signal.readout.clone(),
            pipeline,
            formats,
        })
    }

    fn raise_error(&mut self, fault: Option<Fault>) {
        match fault {
            Some(Fault::CsiError) => self.isp.raise(Source::Mipi, isp::CHECKSUM_ERROR),
            Some(Fault::HeaderError) => self.isp.raise(Source::Mipi, isp::HEADER_ERROR),
            Some(Fault::HeaderCorrected) => self.isp.raise(Source::Mipi, isp::HEADER_CORRECTED),
            Some(Fault::FifoOverflow) => self.isp.raise(Source::Mipi, isp::FIFO_OVERFLOW),
            Some(Fault::DataLoss) => self.isp.raise(Source::Core, isp::DATA_LOSS),
            Some(Fault::SizeError) => self.isp.raise_size_error(),
            _ => {}
        }
        self.signal();
    }

    /// Returns how many bytes lie from the first written to the last.
    fn write_plane(
        &mut self,
        plane: &Plane<u8>,
        target: &Target,
        rows: usize,
    ) -> Result<usize, String> {
        for y in 0..rows {
            let (start, row) = (y * target.stride, plane.row(y));
            let room = target.ring.saturating_sub(start);
            let (inside, wrapped) = row.split_at(row.len().min(room));
            self.iommu
                .dma(&self.memory, target.address + start as u64, inside)?;
            if !wrapped.is_empty() {
                self.iommu.dma(&self.memory, target.address, wrapped)?;
            }
        }
        Ok(rows
            .checked_sub(1)
            .map_or(0, |last| last * target.stride + plane.size.width))
    }

    fn write_frame(&mut self, frame: &mut Frame, rendered: &Rendered, paths: &[Path]) {
        for ((path, targets), planes) in frame.targets.iter().zip(&rendered.paths) {
            if !paths.contains(path) {
                continue;
            }
            let mut planes = planes.clone();
            if self.isp.take_stale_pixels(*path) {
                Arc::make_mut(&mut planes)[0].data.rotate_right(STALE_BYTES);
            }
            for ((target, bytes), plane) in targets.iter().zip(planes.iter()).zip(["y", "cb", "cr"])
            {
                let (path, address) = (path.name(), target.address);
                let rows = bytes.size.height >> u32::from(frame.cut);
                match self.write_plane(bytes, target, rows) {
                    Ok(size) => frame.writes.push(DmaWrite {
                        path,
                        plane,
                        address,
                        size,
                    }),
                    Err(fault) => self
                        .journal
                        .violation(format_args!("{path} path, {plane}: {fault}")),
                }
            }
        }
    }

    /// Ends the paths whose windows end above the bottom of the frame.
    pub(super) fn end_paths_early(&mut self, frame: &mut Frame) {
        let mut paths = mem::take(&mut frame.ending_early);
        paths.retain(|&path| self.isp.is_writing(path));
        if let Some(rendered) = frame.rendered.take() {
            self.write_frame(frame, &rendered, &paths);
            frame.rendered = Some(rendered);
        }
        self.isp.end_paths_early(&paths);
        self.raise([0, paths.iter().map(|path| path.frame_end()).sum(), 0]);
        self.signal();
        frame.ended_early = paths;
    }

    /// Returns the causes.
    fn end_processing(&mut self, tail: &Tail) -> u32 {
        let written = [&tail.paths[..], &tail.frame.ended_early].concat();
        self.isp
            .end_processing(&tail.rendered.measurements, &written, self.quirk);
        isp::FRAME_END | tail.rendered.measurements.causes
    }

    /// Returns the causes.
    fn end_paths(&mut self, mut tail: Tail) -> u32 {
        self.write_frame(&mut tail.frame, &tail.rendered, &tail.paths);
        if let (Some(number), Some(registers)) = (tail.frame.number, tail.frame.registers) {
            self.journal.frame(FrameRecord {
                number,
                registers,
                writes: tail.frame.writes,
            });
        }
        self.isp.end_paths(&tail.paths);
        self.journal.counters.isp_frames += 1;
        tail.paths.into_iter().map(Path::frame_end).sum()
    }

    /// Ends a frame that the next one's start has overtaken.
    pub(super) fn end_tail(&mut self) {
        if let (Some(tail), true) = (self.sequencer.tail.take(), self.isp.is_in_frame()) {
            let is_processed = tail.frame.fault != Some(Fault::EarlyStart);
            let core = if is_processed {
                0
            } else {
                self.end_processing(&tail)
            };
            let paths = self.end_paths(tail);
            self.raise([core, paths, 0]);
            self.signal();
        }
    }

    pub(super) fn end_frame(&mut self, mut frame: Frame) {
        self.journal.counters.sensor_frames += 1;
        let (Some(_), Some(rendered)) = (frame.number, frame.rendered.take()) else {
            return;
        };
        if !self.isp_is_alive() || !self.isp.is_in_frame() {
            return self.isp.abandon_frame();
        }
        let by_mipi = matches!(frame.signal.bus, Bus::Csi2 { .. }) && self.soc != Soc::Imx8mp;
        let mut causes = [
            isp::FRAME_IN,
            0,
            if by_mipi { isp::MIPI_FRAME_END } else { 0 },
        ];
        let fault = frame.fault;
        let tail = Tail {
            frame,
            rendered,
            paths: self.isp.end_input(),
        };
        if fault != Some(Fault::EarlyStart) {
            causes[0] |= self.end_processing(&tail);
        }
        match fault {
            Some(Fault::EarlyStart | Fault::LatePathEnd) => self.sequencer.tail = Some(tail),
            _ => causes[1] = self.end_paths(tail),
        }
        match fault {
            Some(Fault::LostEnd) => causes = [0; 3],
            Some(Fault::LateEnd) => self.sequencer.late = mem::take(&mut causes),
            Some(Fault::Merged) => causes[0] |= isp::FRAME_START,
            Some(Fault::LateCsiError) => causes[2] |= isp::CHECKSUM_ERROR,
            Some(Fault::LateStart) => self.raise_late(),
            _ => {}
        }
        self.raise(causes);
        self.signal();
    }
}
