// SPDX-License-Identifier: GPL-2.0

//! A sensor's pins and register file. Each model says what its registers mean.

mod imx219;
mod ov5640;
mod readout;
mod response;

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use serde::Serialize;

use crate::geometry::Size;
use crate::journal::Journal;

pub use imx219::CHIP_ID;
pub use readout::Readout;
pub use response::Response;

// A sensor's byte of the GPIO register. Any other bit is a power-down pin.
const SUPPLIES: u8 = 0x07;
const CLOCK: u8 = 0x08;
const NOT_RESET: u8 = 0x10;

#[derive(Clone, Copy, PartialEq)]
pub enum Model {
    Imx219,
    Ov5640,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Bus {
    Csi2 {
        lanes: u32,
    },
    Parallel {
        rising_edge: bool,
        hsync_low: bool,
        vsync_low: bool,
    },
    Bt656 {
        rising_edge: bool,
    },
}

/// One frame, as a sensor's registers describe it.
#[derive(Clone, Debug)]
pub struct Signal {
    pub bus: Bus,
    pub readout: Readout,
    pub frame_time: Duration,
    /// From the first line to the last.
    pub active_time: Duration,
}

impl Signal {
    pub fn size(&self) -> Size {
        self.readout.size()
    }

    /// The CSI-2 data type.
    pub fn data_type(&self) -> u32 {
        match (self.readout.yuv_order(), self.readout.bits) {
            (Some(_), _) => 0x1e,
            (None, 8) => 0x2a,
            (None, _) => 0x2b,
        }
    }
}

/// Bytes at 16-bit addresses. Wider values are big-endian.
#[derive(Default)]
struct Registers(BTreeMap<u16, u8>);

impl Registers {
    fn byte(&self, address: u16) -> usize {
        self.0.get(&address).copied().unwrap_or(0).into()
    }

    fn word(&self, address: u16) -> usize {
        (self.byte(address) << 8) | self.byte(address + 1)
    }

    fn set_word(&mut self, address: u16, value: u16) {
        self.0.extend((address..).zip(value.to_be_bytes()));
    }
}

#[derive(Default, Serialize)]
pub struct Timing {
    lanes: u32,
    pixel_rate: u64,
    link_frequency: u64,
    frame_time: f64,
}

#[derive(Serialize)]
pub struct State {
    supplies: u32,
    clock: bool,
    in_reset: bool,
    streaming: bool,
    #[serde(flatten)]
    timing: Timing,
}

pub struct Sensor {
    pub name: &'static str,
    model: Model,
    /// Mounted upside down, so that a test can tell two sensors apart.
    rotated: bool,
    /// What an IMX219 reports as its model.
    pub chip_id: u16,
    pins: u8,
    /// When it last came to have supplies and clock, and to be out of reset.
    awake_since: Option<Instant>,
    registers: Registers,
    index: u16,
    unlock: imx219::Unlock,
    /// The exposure at the previous frame start: rows integrate a frame before they are read.
    integrating: Option<f64>,
    /// An IMX219 that is told to stop sends the rest of its frame first. The board takes the
    /// worst case, a frame that has just begun.
    last_frame_ends: Option<Instant>,
    /// That frame does not end by itself.
    pub slow_standby: bool,
    /// Of an IMX219. The OV5640 has an ISP of its own.
    pub response: Response,
    /// Counts starts of streaming, to tell one stream from the next.
    pub stream: u64,
}

impl Sensor {
    pub fn new(name: &'static str, model: Model, rotated: bool) -> Self {
        let mut sensor = Self {
            name,
            model,
            rotated,
            chip_id: CHIP_ID,
            pins: 0,
            awake_since: None,
            registers: Registers::default(),
            index: 0,
            unlock: imx219::Unlock::default(),
            integrating: None,
            last_frame_ends: None,
            slow_standby: false,
            response: Response::Ideal,
            stream: 0,
        };
        sensor.reset();
        sensor
    }

    fn reset(&mut self) {
        self.unlock = imx219::Unlock::default();
        self.last_frame_ends = None;
        self.registers = match self.model {
            Model::Imx219 => imx219::reset_values(),
            Model::Ov5640 => ov5640::reset_values(),
        };
    }

    pub fn i2c_address(&self) -> u8 {
        match self.model {
            Model::Imx219 => 0x10,
            Model::Ov5640 => 0x3c,
        }
    }

    pub fn set_pins(&mut self, pins: u8, journal: &mut Journal) {
        let (old, was_streaming) = (self.pins, self.is_streaming());
        let powered = |pins| pins & SUPPLIES == SUPPLIES;
        self.pins = pins;
        journal.switch(self.name, "power", powered(old), powered(pins));
        journal.switch(self.name, "clock", old & CLOCK != 0, pins & CLOCK != 0);
        journal.switch(
            self.name,
            "reset",
            old & NOT_RESET == 0,
            pins & NOT_RESET == 0,
        );
        if !powered(pins) || pins & NOT_RESET == 0 {
            self.reset();
        }
        self.awake_since = match pins == SUPPLIES | CLOCK | NOT_RESET {
            true => self.awake_since.or_else(|| Some(Instant::now())),
            false => None,
        };
        self.note_streaming(was_streaming, journal);
    }

    fn note_streaming(&mut self, was_streaming: bool, journal: &mut Journal) {
        journal.switch(self.name, "stream", was_streaming, self.is_streaming());
        if !was_streaming && self.is_streaming() {
            self.stream += 1;
            self.integrating = None;
        }
    }

    pub fn is_streaming(&self) -> bool {
        self.awake_since.is_some()
            && match self.model {
                Model::Imx219 => imx219::is_streaming(&self.registers),
                Model::Ov5640 => ov5640::is_streaming(&self.registers),
            }
    }

    /// Whether the sensor acknowledges its address.
    pub fn select(&self, journal: &mut Journal) -> bool {
        let fault = match self.awake_since {
            None if self.pins & SUPPLIES != SUPPLIES => "without all three supplies",
            None if self.pins & CLOCK == 0 => "without its clock",
            None => "in reset",
            Some(since) if since.elapsed() < imx219::I2C_DELAY => "too soon after reset",
            Some(_) => return true,
        };
        journal.violation(format_args!("{} was addressed {fault}", self.name));
        false
    }

    pub fn read(&mut self, journal: &mut Journal) -> u8 {
        let value = match (self.model, self.index) {
            (Model::Imx219, index @ 0..2) => self.chip_id.to_be_bytes()[usize::from(index)],
            (Model::Imx219, imx219::FRAME_COUNT) if self.is_streaming() || self.is_stopping() => 1,
            (Model::Imx219, imx219::FRAME_COUNT) => imx219::NOT_COUNTING,
            (_, index) => self.registers.byte(index) as u8,
        };
        journal.access(self.name, false, self.index.into(), value.into());
        self.index = self.index.wrapping_add(1);
        value
    }

    /// Takes a message: an address, and bytes for the registers from there on.
    pub fn write(&mut self, message: &[u8], journal: &mut Journal) {
        let [high, low, values @ ..] = message else {
            return journal.violation(format_args!("{} got half a register address", self.name));
        };
        self.index = u16::from_be_bytes([*high, *low]);
        for &value in values {
            journal.access(self.name, true, self.index.into(), value.into());
            let was_streaming = self.is_streaming();
            if let Err(fault) = self.store(self.index, value) {
                journal.violation(format_args!("{}: {fault}", self.name));
            }
            self.note_streaming(was_streaming, journal);
            if self.model == Model::Imx219 {
                self.follow_standby(was_streaming, value, journal);
            }
            self.index = self.index.wrapping_add(1);
        }
    }

    fn is_stopping(&self) -> bool {
        self.last_frame_ends
            .is_some_and(|end| self.slow_standby || Instant::now() < end)
    }

    /// Drivers that are known to work either set the sensor up again or wait for its standby.
    fn follow_standby(&mut self, was_streaming: bool, value: u8, journal: &mut Journal) {
        if was_streaming && !self.is_streaming() {
            let signal = imx219::signal(&self.registers).ok();
            self.last_frame_ends = signal.map(|signal| Instant::now() + signal.active_time);
        } else if imx219::is_set_up(self.index, value) {
            self.last_frame_ends = None;
        } else if !was_streaming && self.is_streaming() && self.is_stopping() {
            journal.violation(format_args!(
                "{} was restarted in its last frame, without being set up again",
                self.name
            ));
        }
    }

    fn store(&mut self, address: u16, value: u8) -> Result<(), String> {
        let soft_reset = match self.model {
            Model::Imx219 => {
                let awake_for = self
                    .awake_since
                    .map_or(Duration::ZERO, |since| since.elapsed());
                self.unlock.write(address, value)?;
                imx219::check_write(&self.registers, address, value, awake_for)?;
                imx219::is_soft_reset(address, value)
            }
            Model::Ov5640 => ov5640::is_soft_reset(address, value),
        };
        if soft_reset {
            self.reset();
        } else {
            self.registers.0.insert(address, value);
        }
        Ok(())
    }

    /// Begins a frame, unless the registers contradict each other.
    pub fn start_frame(&mut self) -> Result<Signal, String> {
        let signal = match self.model {
            Model::Imx219 => imx219::signal(&self.registers),
            Model::Ov5640 => ov5640::signal(&self.registers),
        };
        let mut signal = signal.map_err(|fault| format!("{}: {fault}", self.name))?;
        let readout = &mut signal.readout;
        readout.rotated = self.rotated;
        if self.model == Model::Imx219 {
            readout.response = self.response;
        }
        readout.exposure = self
            .integrating
            .replace(readout.exposure)
            .unwrap_or(readout.exposure);
        Ok(signal)
    }

    pub fn settings(&self) -> Vec<(usize, u32)> {
        let set = self.registers.0.iter().filter(|(_, value)| **value != 0);
        set.map(|(&address, &value)| (address.into(), value.into()))
            .collect()
    }

    pub fn state(&self) -> State {
        State {
            supplies: (self.pins & SUPPLIES).count_ones(),
            clock: self.pins & CLOCK != 0,
            in_reset: self.pins & NOT_RESET == 0,
            streaming: self.is_streaming(),
            timing: match self.model {
                Model::Imx219 => imx219::timing(&self.registers),
                Model::Ov5640 => ov5640::timing(&self.registers),
            }
            .unwrap_or_default(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn awake(journal: &mut Journal) -> Sensor {
        let mut sensor = Sensor::new("sensor0", Model::Imx219, false);
        sensor.set_pins(SUPPLIES | CLOCK | NOT_RESET, journal);
        sensor.awake_since = Some(Instant::now() - Duration::from_secs(1));
        sensor
    }

    #[test]
    fn i2c_needs_supplies_clock_reset_and_time() {
        let mut journal = Journal::default();
        let mut sensor = awake(&mut journal);
        assert!(sensor.select(&mut journal));
        sensor.awake_since = Some(Instant::now() + Duration::from_secs(60));
        assert!(!sensor.select(&mut journal));
        for missing in [1, CLOCK, NOT_RESET] {
            sensor.set_pins((SUPPLIES | CLOCK | NOT_RESET) & !missing, &mut journal);
            assert!(!sensor.select(&mut journal));
        }
        assert_eq!(journal.take_violations().len(), 4);
    }

    #[test]
    fn registers_are_lost_with_a_supply() {
        let mut journal = Journal::default();
        let mut sensor = awake(&mut journal);
        sensor.write(&[0x01, 0x57, 99], &mut journal);
        assert!(sensor.settings().contains(&(0x157, 99)));
        sensor.set_pins(CLOCK | NOT_RESET | 3, &mut journal);
        assert!(!sensor.settings().contains(&(0x157, 99)));
    }

    #[test]
    fn exposure_acts_a_frame_later_than_gain() {
        let mut journal = Journal::default();
        let mut sensor = awake(&mut journal);
        sensor.write(&[0x01, 0x2a, 24, 0], &mut journal);
        sensor.write(&[0x01, 0x5a, 0x06, 0x40], &mut journal);
        sensor.start_frame().unwrap();
        sensor.write(&[0x01, 0x57, 128, 0x01, 0x00, 0x03, 0x20], &mut journal);
        let frames = [(); 2].map(|()| sensor.start_frame().unwrap().readout);
        assert_eq!(
            frames.map(|r| (r.gain, r.exposure)),
            [(2.0, 1.0), (2.0, 0.5)]
        );
    }
}
