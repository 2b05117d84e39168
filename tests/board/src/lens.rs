// SPDX-License-Identifier: GPL-2.0

//! A Dongwoon DW9714, and the lens that its coil moves. The lens takes no time to move.
//!
//! The chip has one 16-bit word, and no register addresses.

use std::time::{Duration, Instant};

use serde::Serialize;

use crate::journal::Journal;

pub const I2C_ADDRESS: u8 = 0x0c;

/// The position at which the scene is in focus, unless a test moves it.
pub const SHARP: u16 = 400;

/// So many positions from the sharp one spread a point by one more pixel of the array.
const POSITIONS_PER_PIXEL: f64 = 24.0;

/// From the supply coming on to the first I2C message.
const I2C_DELAY: Duration = Duration::from_millis(12);

/// In the word: the coil has no current.
const POWER_DOWN: u16 = 1 << 15;

#[derive(Serialize)]
pub struct State {
    powered: bool,
    position: u16,
}

pub struct Lens {
    pub sharp: u16,
    /// The mask of the GPIO line that switches its supply.
    supply: u32,
    powered_since: Option<Instant>,
    word: u16,
    /// How many bytes of this message have been read.
    bytes_read: usize,
}

impl Lens {
    pub fn new(supply: u32) -> Self {
        Self {
            sharp: SHARP,
            supply,
            powered_since: None,
            word: 0,
            bytes_read: 0,
        }
    }

    pub fn set_lines(&mut self, gpio: u32, journal: &mut Journal) {
        let is_powered = gpio & self.supply != 0;
        journal.switch("lens", "power", self.powered_since.is_some(), is_powered);
        if is_powered {
            self.powered_since.get_or_insert_with(Instant::now);
        } else {
            (self.powered_since, self.word) = (None, 0);
        }
    }

    /// Whether the chip acknowledges its address.
    pub fn select(&mut self, journal: &mut Journal) -> bool {
        self.bytes_read = 0;
        let fault = match self.powered_since {
            None => "without its supply",
            Some(since) if since.elapsed() < I2C_DELAY => "too soon after its supply came on",
            Some(_) => return true,
        };
        journal.violation(format_args!("the lens was addressed {fault}"));
        false
    }

    pub fn write(&mut self, message: &[u8], journal: &mut Journal) {
        let &[high, low] = message else {
            return journal.violation("the lens got a message that is not one word");
        };
        self.word = u16::from_be_bytes([high, low]);
        journal.access("lens", true, 0, self.word.into());
    }

    pub fn read(&mut self) -> u8 {
        self.bytes_read += 1;
        self.word.to_le_bytes()[self.bytes_read % 2]
    }

    /// Without current, a spring holds the lens at 0.
    fn position(&self) -> u16 {
        match self.word & POWER_DOWN {
            0 => (self.word >> 4) & 0x3ff,
            _ => 0,
        }
    }

    /// How far a point of the scene spreads to each side, in pixels of the array.
    pub fn blur(&self) -> f64 {
        f64::from(self.position().abs_diff(self.sharp)) / POSITIONS_PER_PIXEL
    }

    pub fn state(&self) -> State {
        State {
            powered: self.powered_since.is_some(),
            position: self.position(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_lens_follows_the_word_and_falls_back_without_current() {
        let (mut lens, mut journal) = (Lens::new(1), Journal::default());
        lens.set_lines(1, &mut journal);
        lens.write(&(SHARP << 4).to_be_bytes(), &mut journal);
        assert_eq!((lens.blur(), [lens.read(), lens.read()]), (0.0, [0x19, 0]));
        lens.write(&[0x99, 0], &mut journal);
        assert_eq!(lens.position(), 0);
        lens.write(&[0x19, 0], &mut journal);
        lens.set_lines(0, &mut journal);
        assert_eq!(lens.position(), 0);
        assert!(!lens.select(&mut journal));
        assert_eq!(journal.take_violations().len(), 1);
    }
}
