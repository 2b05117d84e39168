// SPDX-License-Identifier: GPL-2.0

//! What happens to one frame, from the sensor to memory.

use std::mem;
use std::time::Duration;

use serde::Deserialize;

use super::render::{Job, Rendered};
use crate::board::Board;
use crate::geometry::Plane;
use crate::isp::{self, Output, Path, Source, Target, SOURCES};
use crate::journal::{DmaWrite, FrameRecord, Snapshot};
use crate::sensor::{Bus, Signal};
use crate::soc::Soc;

/// A path that joins a running stream is enabled before its resizer is set, and a frame end
/// can latch one without the other. That many frames may be lost so; silicon spoils them too.
const SETTLING_FRAMES: u32 = 2;

#[derive(Clone, Copy, Deserialize, PartialEq)]
#[serde(rename_all = "snake_case")]
pub enum Fault {
    LostStart,
    LostEnd,
    LateStart,
    LateEnd,
    Merged,
    CsiError,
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

    pub fn set_rendered(&mut self, rendered: Rendered) {
        self.rendered = Some(rendered);
    }
}

impl Board {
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
        let signal = self.sensors[sensor].start_frame()?;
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
                    formats.push((path, format));
                    frame.targets.push((path, targets));
                }
                (Err(_), Some(lost)) if lost < SETTLING_FRAMES => *settling = Some(lost + 1),
                (Err(fault), _) => self
                    .journal
                    .violation(format_args!("{} path: {fault}", path.name())),
            }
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
            let address = target.address + (y * target.stride) as u64;
            self.iommu.dma(&self.memory, address, plane.row(y))?;
        }
        Ok(rows
            .checked_sub(1)
            .map_or(0, |last| last * target.stride + plane.size.width))
    }

    fn write_frame(&mut self, frame: &Frame, rendered: &Rendered) -> Vec<DmaWrite> {
        let cut = matches!(
            frame.fault,
            Some(Fault::SizeError | Fault::FifoOverflow | Fault::DataLoss)
        );
        let mut writes = Vec::new();
        for ((path, targets), planes) in frame.targets.iter().zip(&rendered.paths) {
            if !self.isp.is_writing(*path) {
                continue;
            }
            for ((target, bytes), plane) in targets.iter().zip(planes.iter()).zip(["y", "cb", "cr"])
            {
                let (path, address) = (path.name(), target.address);
                match self.write_plane(bytes, target, bytes.size.height >> u32::from(cut)) {
                    Ok(size) => writes.push(DmaWrite {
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
        writes
    }

    pub(super) fn end_frame(&mut self, mut frame: Frame) {
        self.journal.counters.sensor_frames += 1;
        let (Some(number), Some(rendered)) = (frame.number, frame.rendered.take()) else {
            return;
        };
        if !self.isp_is_alive() || !self.isp.is_in_frame() {
            return self.isp.abandon_frame();
        }
        let writes = self.write_frame(&frame, &rendered);
        if let Some(registers) = frame.registers {
            self.journal.frame(FrameRecord {
                number,
                registers,
                writes,
            });
        }
        let written = [Path::Main, Path::Own]
            .into_iter()
            .filter(|&path| self.isp.is_writing(path));
        let path_ends = written.map(Path::frame_end).sum();
        self.isp.end_frame(&rendered.measurements);
        self.journal.counters.isp_frames += 1;

        let by_mipi = matches!(frame.signal.bus, Bus::Csi2 { .. }) && self.soc != Soc::Imx8mp;
        let mut causes = [
            isp::FRAME_IN | isp::FRAME_END | rendered.measurements.causes,
            path_ends,
            if by_mipi { isp::MIPI_FRAME_END } else { 0 },
        ];
        match frame.fault {
            Some(Fault::LostEnd) => causes = [0; 3],
            Some(Fault::LateEnd) => self.sequencer.late = mem::take(&mut causes),
            Some(Fault::Merged) => causes[0] |= isp::FRAME_START,
            _ => {}
        }
        if matches!(frame.fault, Some(Fault::LateStart)) {
            self.raise_late();
        }
        self.raise(causes);
        self.signal();
    }
}
