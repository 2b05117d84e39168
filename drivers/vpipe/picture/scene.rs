// SPDX-License-Identifier: GPL-2.0

//! What the sensors look at.
//!
//! The scene is 4096 pixels square, in tiles of 256 that are numbered in reading order. Red is the
//! column within the tile, green the line, and blue the tile's number plus the frame's.

use super::Pixel;
use v4l2::format::Flip;

const TILE: u32 = 256;
const TILES_ACROSS: usize = 16;

/// The exposure or gain that leaves the scene's values as they are.
pub(crate) const UNITY: u32 = 256;

/// The controls of a sensor and its frontend. They can change from frame to frame.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Settings {
    pub(crate) exposure: u32,
    pub(crate) sensor_gain: u32,
    pub(crate) frontend_gain: u32,
    pub(crate) flip: Flip,
}

/// What all pixels in one column of the scene have in common.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Column {
    red: u16,
    tile: u8,
}

/// Turns the scene's eight-bit values into the levels that leave a frontend.
pub(super) struct Palette {
    /// In units of 1 / `UNITY`².
    sensitivity: u64,
    /// The bits that the sensor's converter has.
    mask: u16,
    frontend_gain: u64,
}

fn saturated(level: u64) -> u16 {
    level.try_into().unwrap_or(u16::MAX)
}

impl Palette {
    pub(super) fn new(settings: &Settings, depth: u32) -> Self {
        Self {
            sensitivity: u64::from(settings.exposure) * u64::from(settings.sensor_gain),
            mask: !u16::MAX.checked_shr(depth).unwrap_or(0),
            frontend_gain: settings.frontend_gain.into(),
        }
    }

    fn level(&self, value: u8) -> u16 {
        const ONE: u64 = UNITY as u64;
        let light = u64::from(u16::from_le_bytes([value; 2]));
        let sample = saturated(light.saturating_mul(self.sensitivity) / (ONE * ONE)) & self.mask;
        saturated(u64::from(sample) * self.frontend_gain / ONE)
    }

    pub(super) fn column(&self, x: u32) -> Column {
        Column {
            red: self.level((x % TILE) as u8),
            tile: (x / TILE) as u8,
        }
    }

    /// Colours `pixels` with these columns of line `y` of the scene.
    pub(super) fn paint(&self, columns: &[Column], y: u32, frame: u32, pixels: &mut [Pixel]) {
        let green = self.level((y % TILE) as u8);
        let first = frame.wrapping_add(y / TILE * TILES_ACROSS as u32) as u8;
        let blues: [u16; TILES_ACROSS] =
            core::array::from_fn(|tile| self.level(first.wrapping_add(tile as u8)));
        for (pixel, column) in pixels.iter_mut().zip(columns) {
            *pixel = [
                column.red,
                green,
                blues[usize::from(column.tile) % TILES_ACROSS],
            ];
        }
    }
}
