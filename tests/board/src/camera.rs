// SPDX-License-Identifier: GPL-2.0

//! One ISP with all that is its own: receiver, IOMMU, power domains, sensors and lens.

use std::ops::Range;
use std::sync::Arc;
use std::time::Instant;

use crate::frames::Sequencer;
use crate::iommu::Iommu;
use crate::irq::{Lines, IOMMU_LINE};
use crate::isp::{self, Isp, Source, SOURCES};
use crate::journal::{Journal, Snapshot};
use crate::lens::{self, Lens};
use crate::memory::Memory;
use crate::power::{Domains, CSI_DOMAIN, ISP_DOMAIN};
use crate::quirk::Quirk;
use crate::receiver::{Block, Receiver};
use crate::scene::{Image, Name, Scene};
use crate::sensor::{Response, Sensor};
use crate::soc::Soc;

/// What a camera has on the memory bus.
#[derive(Clone, Copy)]
pub enum Device {
    Isp,
    Receiver(Block),
    Iommu,
    Domains,
}

pub struct Camera {
    pub soc: Soc,
    pub isp: Isp,
    pub sensors: Vec<Sensor>,
    /// In front of the first sensor, and on its I2C bus.
    pub lens: Option<Lens>,
    pub receiver: Receiver,
    pub iommu: Iommu,
    pub domains: Domains,
    pub memory: Memory,
    pub lines: Lines,
    pub journal: Journal,
    pub sequencer: Sequencer,
    pub photo: Arc<Image>,
    pub scene: Scene,
    /// The values of the transfer counter that no sensor acknowledges.
    pub failing_transfers: Range<u64>,
    /// How many bytes of each such transfer reach the chip first.
    pub failing_after: usize,
    /// A whole frame is sent before such a transfer fails.
    pub fails_late: bool,
    /// How many more times an acknowledged error comes straight back.
    pub storm: u32,
    pub quirk: Option<Quirk>,
    pub last_isp_access: Instant,
    pub last_interrupt: Instant,
    /// A bit for each of the ISP's clocks that runs.
    clocks: u32,
    /// The causes that have been signalled: the ISP's three sources, then the IOMMU.
    signalled: [u32; 4],
}

impl Camera {
    pub fn new(soc: Soc, photo: Arc<Image>, sensors: Vec<Sensor>, lens: Option<Lens>) -> Self {
        Self {
            soc,
            isp: Isp::new(soc),
            sensors,
            lens,
            receiver: Receiver::new(soc),
            iommu: Iommu::default(),
            domains: Domains::default(),
            memory: Memory::default(),
            lines: Lines::default(),
            journal: Journal::default(),
            sequencer: Sequencer::default(),
            scene: Scene::new(Name::Photo, [1.0; 3], &photo),
            photo,
            failing_transfers: 0..0,
            failing_after: 0,
            fails_late: false,
            storm: 0,
            quirk: None,
            last_isp_access: Instant::now(),
            last_interrupt: Instant::now(),
            clocks: 0,
            signalled: [0; 4],
        }
    }

    /// Undoes all that the control channel can ask for, but for the sensors' response.
    pub fn reset_controls(&mut self) {
        self.scene = Scene::new(Name::Photo, [1.0; 3], &self.photo);
        self.sequencer.reset_controls();
        self.sensors[0].chip_id = None;
        if let Some(lens) = &mut self.lens {
            lens.sharp = lens::SHARP;
        }
        self.failing_transfers = 0..0;
        self.storm = 0;
        self.domains.failures = 0;
        self.set_quirk(None);
    }

    pub fn set_response(&mut self, response: Response) {
        for sensor in &mut self.sensors {
            sensor.response = response;
        }
    }

    pub fn set_quirk(&mut self, quirk: Option<Quirk>) {
        self.quirk = quirk;
        self.sensors[0].slow_standby = quirk == Some(Quirk::SlowStandby);
    }

    pub fn isp_clocks(&self) -> u32 {
        self.clocks.count_ones()
    }

    fn isp_has_clocks(&self) -> bool {
        self.clocks.trailing_ones() >= self.soc.isp_clocks()
    }

    pub fn isp_has_power(&self) -> bool {
        self.domains.is_on(ISP_DOMAIN)
            && (self.soc != Soc::Imx8mp || self.domains.is_on(CSI_DOMAIN))
    }

    pub fn isp_is_alive(&self) -> bool {
        self.isp_has_power() && self.isp_has_clocks()
    }

    pub fn snapshot(&self, sensor: usize) -> Snapshot {
        Snapshot {
            sensor: self.sensors[sensor].settings(),
            ..self.isp.snapshot()
        }
    }

    pub fn read(&mut self, device: Device, offset: usize) -> u32 {
        match device {
            Device::Isp => self.access_isp(offset, None),
            Device::Receiver(block) => self.receiver.read(block, offset),
            Device::Iommu => self.iommu.read(offset),
            Device::Domains => self.domains.read(offset),
        }
    }

    pub fn write(&mut self, device: Device, offset: usize, value: u32) {
        self.change(|camera| match device {
            Device::Isp => _ = camera.access_isp(offset, Some(value)),
            Device::Receiver(block) => camera.write_receiver(block, offset, value),
            Device::Iommu => camera.iommu.write(offset, value),
            Device::Domains => camera.domains.write(offset, value),
        });
    }

    /// Takes the levels of all GPIO lines, and those among them that gate this ISP's clocks.
    pub fn set_lines(&mut self, gpio: u32, clocks: u32) {
        for sensor in &mut self.sensors {
            sensor.set_lines(gpio, &mut self.journal);
        }
        if let Some(lens) = &mut self.lens {
            lens.set_lines(gpio, &mut self.journal);
        }
        self.change(|camera| camera.clocks = clocks);
    }

    /// Makes a change, and follows what it does to the ISP's power and interrupts.
    fn change(&mut self, change: impl FnOnce(&mut Self)) {
        let (had_power, had_clocks) = (self.isp_has_power(), self.isp_has_clocks());
        change(self);
        self.journal
            .switch("isp", "power", had_power, self.isp_has_power());
        self.journal
            .switch("isp", "clock", had_clocks, self.isp_has_clocks());
        if had_power && had_clocks && !self.isp_is_alive() && self.isp.is_enabled() {
            self.journal
                .violation("the ISP lost its clock or power while it was enabled");
        }
        if had_power && !self.isp_has_power() {
            self.isp = Isp::new(self.soc);
        }
        self.signal();
    }

    fn access_isp(&mut self, offset: usize, write: Option<u32>) -> u32 {
        if !self.isp_is_alive() {
            let lack = if self.isp_has_power() {
                "its clocks"
            } else {
                "power"
            };
            let verb = if write.is_some() { "written" } else { "read" };
            self.journal.violation(format_args!(
                "ISP register {offset:#06x} was {verb} without {lack}"
            ));
            return 0;
        }
        if write.is_none() && self.isp.is_write_only(offset) {
            self.journal
                .violation(format_args!("ISP register {offset:#06x} is write-only"));
        }
        let value = write
            .or_else(|| self.isp.misread(offset, self.quirk?))
            .unwrap_or_else(|| self.isp.read(offset));
        self.journal.access("isp", write.is_some(), offset, value);
        if write.is_some() {
            self.journal.counters.isp_writes += 1;
            self.isp.write(offset, value, &mut self.journal);
        } else {
            self.journal.counters.isp_reads += 1;
        }
        self.last_isp_access = Instant::now();
        self.signal();
        self.continue_storm();
        self.count_down_to_frame_end();
        value
    }

    fn write_receiver(&mut self, block: Block, offset: usize, value: u32) {
        let state = |receiver: &Receiver| (receiver.lanes() != 0, receiver.gasket_enabled());
        let was = state(&self.receiver);
        self.receiver.write(block, offset, value);
        let is = state(&self.receiver);
        self.journal.switch("csi", "phy", was.0, is.0);
        self.journal.switch("csi", "gasket", was.1, is.1);
    }

    /// The i.MX8MP has no receiver in its ISP, so its storm is one of size errors.
    pub fn continue_storm(&mut self) {
        if self.storm > 0 && self.isp.is_enabled() && !self.interrupt_pending() {
            self.storm -= 1;
            match self.soc {
                Soc::Imx8mp => self.isp.raise_size_error(),
                _ => self.isp.raise(Source::Mipi, isp::CHECKSUM_ERROR),
            }
            self.signal();
        }
    }

    pub fn interrupt_pending(&self) -> bool {
        self.isp_is_alive() && SOURCES.iter().any(|&source| self.isp.pending(source) != 0)
    }

    /// The lines that the ISP's sources are wired to.
    pub fn isp_lines(&self) -> Range<usize> {
        0..if self.soc == Soc::Px30 {
            SOURCES.len()
        } else {
            1
        }
    }

    pub fn pulse(&mut self, line: usize) {
        self.lines.pulse(line);
        self.journal.counters.interrupts += 1;
        self.last_interrupt = Instant::now();
    }

    /// Interrupts for each cause that has become pending.
    pub fn signal(&mut self) {
        let [core, memory, mipi] = SOURCES.map(|source| self.isp.pending(source));
        let pending = [core, memory, mipi, self.iommu.pending()];
        let mut lines: Vec<usize> = (0..pending.len())
            .filter(|&source| pending[source] & !self.signalled[source] != 0)
            .map(|source| {
                if source == IOMMU_LINE {
                    source
                } else {
                    source % self.isp_lines().end
                }
            })
            .collect();
        self.signalled = pending;
        lines.dedup();
        lines.into_iter().for_each(|line| self.pulse(line));
    }

    /// Interrupts for all that is still pending, as a level would.
    pub fn signal_again(&mut self) {
        self.signalled = [0; 4];
        self.signal();
    }
}
