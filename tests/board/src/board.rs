// SPDX-License-Identifier: GPL-2.0

//! The wiring: addresses, GPIO lines, I2C buses and interrupts, as `dts/` describes them.

use std::ops::Range;
use std::sync::{Arc, Condvar, Mutex, MutexGuard};
use std::time::{Duration, Instant};

use crate::frames::Sequencer;
use crate::i2c::{Controller, Targets};
use crate::iommu::Iommu;
use crate::irq::{Lines, IOMMU_LINE};
use crate::isp::{self, Isp, Source, SOURCES};
use crate::journal::{Journal, Snapshot};
use crate::memory::Memory;
use crate::power::{Domains, Expander, CSI_DOMAIN, ISP_DOMAIN};
use crate::quirk::Quirk;
use crate::receiver::{Block, Receiver};
use crate::scene::{Image, Name, Scene};
use crate::sensor::{Model, Response, Sensor, CHIP_ID};
use crate::soc::Soc;

/// The GPIO register has a byte for each sensor, then the ISP's clock gates.
const ISP_CLOCK_SHIFT: u32 = 24;

enum Device {
    Isp,
    Receiver(Block),
    Iommu,
    Gpio,
    Domains,
    I2c(usize),
}

fn decode(address: usize) -> Option<(Device, usize)> {
    let (device, base) = match address {
        0..isp::SPACE => (Device::Isp, 0),
        0x1_0000..0x2_0000 => (Device::Receiver(Block::System), 0x1_0000),
        0x2_0000..0x2_4000 => (Device::Receiver(Block::Csi), 0x2_0000),
        0x2_4000..0x2_4100 => (Device::Iommu, 0x2_4000),
        0x2_5000 => (Device::Gpio, 0x2_5000),
        0x2_6000..0x2_6100 => (Device::Domains, 0x2_6000),
        0x3_0000..0x3_3000 => (Device::I2c((address >> 12) & 3), address & !0xfff),
        _ => return None,
    };
    Some((device, address - base))
}

pub struct Board {
    pub soc: Soc,
    pub isp: Isp,
    pub sensors: [Sensor; 3],
    pub receiver: Receiver,
    pub iommu: Iommu,
    pub domains: Domains,
    pub expander: Expander,
    pub memory: Memory,
    pub lines: Lines,
    pub journal: Journal,
    pub sequencer: Sequencer,
    pub photo: Arc<Image>,
    pub scene: Scene,
    /// The values of the transfer counter that no sensor acknowledges.
    pub failing_transfers: Range<u64>,
    /// How many more times an acknowledged error comes straight back.
    pub storm: u32,
    quirk: Option<Quirk>,
    pub last_isp_access: Instant,
    pub last_interrupt: Instant,
    buses: [Controller; 3],
    gpio: u32,
    /// The causes that have been signalled: the ISP's three sources, then the IOMMU.
    signalled: [u32; 4],
}

impl Board {
    pub fn new(soc: Soc, photo: Image) -> Self {
        let photo = Arc::new(photo);
        Self {
            soc,
            isp: Isp::new(soc),
            sensors: [
                Sensor::new("sensor0", Model::Imx219, false),
                Sensor::new("sensor1", Model::Imx219, true),
                Sensor::new("sensor2", Model::Ov5640, false),
            ],
            receiver: Receiver::new(soc),
            iommu: Iommu::default(),
            domains: Domains::default(),
            expander: Expander::default(),
            memory: Memory::default(),
            lines: Lines::default(),
            journal: Journal::default(),
            sequencer: Sequencer::default(),
            scene: Scene::new(Name::Photo, [1.0; 3], &photo),
            photo,
            failing_transfers: 0..0,
            storm: 0,
            quirk: None,
            last_isp_access: Instant::now(),
            last_interrupt: Instant::now(),
            buses: Default::default(),
            gpio: 0,
            signalled: [0; 4],
        }
    }

    /// Undoes all that the control channel can ask for, but for the sensors' response.
    pub fn reset_controls(&mut self) {
        self.scene = Scene::new(Name::Photo, [1.0; 3], &self.photo);
        self.sequencer.reset_controls();
        self.sensors[0].chip_id = CHIP_ID;
        self.failing_transfers = 0..0;
        self.storm = 0;
        self.domains.failures = 0;
        self.expander.failing = None;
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
        (self.gpio >> ISP_CLOCK_SHIFT).count_ones()
    }

    fn isp_has_clocks(&self) -> bool {
        (self.gpio >> ISP_CLOCK_SHIFT).trailing_ones() >= self.soc.isp_clocks()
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

    fn decode(&mut self, address: usize, size: usize) -> Option<(Device, usize)> {
        let found = decode(address).filter(|_| size == 4 && address % 4 == 0);
        if found.is_none() {
            self.journal.violation(format_args!(
                "no register of {size} bytes is at {address:#x}"
            ));
        }
        found
    }

    pub fn read(&mut self, address: usize, size: usize) -> u32 {
        match self.decode(address, size) {
            Some((Device::Isp, offset)) => self.access_isp(offset, None),
            Some((Device::Receiver(block), offset)) => self.receiver.read(block, offset),
            Some((Device::Iommu, offset)) => self.iommu.read(offset),
            Some((Device::Gpio, _)) => self.gpio,
            Some((Device::Domains, offset)) => self.domains.read(offset),
            Some((Device::I2c(bus), offset)) => self.buses[bus].read(offset / 4).into(),
            None => 0,
        }
    }

    pub fn write(&mut self, address: usize, size: usize, value: u32) {
        let (had_power, had_clocks) = (self.isp_has_power(), self.isp_has_clocks());
        match self.decode(address, size) {
            Some((Device::Isp, offset)) => _ = self.access_isp(offset, Some(value)),
            Some((Device::Receiver(block), offset)) => self.write_receiver(block, offset, value),
            Some((Device::Iommu, offset)) => self.iommu.write(offset, value),
            Some((Device::Gpio, _)) => {
                self.gpio = value;
                for (sensor, pins) in self.sensors.iter_mut().zip(value.to_le_bytes()) {
                    sensor.set_pins(pins, &mut self.journal);
                }
            }
            Some((Device::Domains, offset)) => self.domains.write(offset, value),
            Some((Device::I2c(bus), offset)) => self.write_i2c(bus, offset / 4, value as u8),
            None => {}
        }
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

    fn write_i2c(&mut self, bus: usize, register: usize, value: u8) {
        let sensors = match bus {
            0 => &mut self.sensors[..1],
            1 => &mut self.sensors[1..],
            _ => return self.buses[bus].write(register, value, &mut self.expander),
        };
        let mut targets = SensorBus {
            sensors,
            journal: &mut self.journal,
            failing: &self.failing_transfers,
        };
        self.buses[bus].write(register, value, &mut targets);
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

struct SensorBus<'a> {
    sensors: &'a mut [Sensor],
    journal: &'a mut Journal,
    failing: &'a Range<u64>,
}

fn find(sensors: &mut [Sensor], address: u8) -> Option<&mut Sensor> {
    sensors
        .iter_mut()
        .find(|sensor| sensor.i2c_address() == address)
}

impl Targets for SensorBus<'_> {
    fn select(&mut self, address: u8, first: bool) -> bool {
        self.journal.counters.i2c_transfers += u64::from(first);
        self.journal.counters.i2c_messages += 1;
        find(self.sensors, address).is_some_and(|sensor| sensor.select(self.journal))
            && !self.failing.contains(&self.journal.counters.i2c_transfers)
    }

    fn write(&mut self, address: u8, bytes: &[u8]) {
        self.journal.counters.i2c_bytes += bytes.len() as u64;
        if let Some(sensor) = find(self.sensors, address) {
            sensor.write(bytes, self.journal);
        }
    }

    fn read(&mut self, address: u8) -> u8 {
        self.journal.counters.i2c_bytes += 1;
        find(self.sensors, address).map_or(0xff, |sensor| sensor.read(self.journal))
    }
}

pub type Locked<'a> = MutexGuard<'a, Board>;

/// The board, as the threads for the bus, the frames and the control channel share it.
pub struct Shared {
    board: Mutex<Board>,
    changed: Condvar,
}

impl Shared {
    pub fn new(board: Board) -> Self {
        Self {
            board: Mutex::new(board),
            changed: Condvar::new(),
        }
    }

    pub fn lock(&self) -> Locked<'_> {
        self.board.lock().expect("a panic ends the process")
    }

    /// Makes a bus access, and wakes the other threads only if it matters to them.
    pub fn access<T>(&self, access: impl FnOnce(&mut Board) -> T) -> T {
        let watched = |b: &Board| (b.source(), b.interrupt_pending(), b.isp.is_in_frame());
        let mut board = self.lock();
        let before = watched(&board);
        let result = access(&mut board);
        if watched(&board) != before {
            self.notify();
        }
        result
    }

    pub fn notify(&self) {
        self.changed.notify_all();
    }

    pub fn wait<'a>(&self, board: Locked<'a>, at_most: Duration) -> Locked<'a> {
        self.changed
            .wait_timeout(board, at_most)
            .expect("a panic ends the process")
            .0
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const GPIO: usize = 0x2_5000;
    const DOMAIN: usize = 0x2_6000;

    #[test]
    fn the_isp_needs_power_and_clocks_and_forgets_without_power() {
        let mut board = Board::new(Soc::Rk3399, Image::from_fn(|_, _| [0; 3]));
        let mut probe = |address, value| {
            board.write(address, 4, value);
            (board.read(0x408, 4), board.journal.take_violations().len())
        };
        assert_eq!(probe(GPIO, 7 << 24), (0, 1));
        assert_eq!(probe(DOMAIN, 0xf), (0, 0));
        assert_eq!(probe(0x408, 9), (9, 0));
        assert_eq!(probe(GPIO, 5 << 24), (0, 1));
        assert_eq!(probe(GPIO, 7 << 24), (9, 0));
        assert_eq!(probe(DOMAIN, 0), (0, 1));
        assert_eq!(probe(DOMAIN, 0xf), (0, 0));
    }
}
