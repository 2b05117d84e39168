// SPDX-License-Identifier: GPL-2.0

//! The ISP's register map: the addresses that more than one file needs, and the storage.
//!
//! MI is the memory interface. A shadow register holds the value in force, which it takes
//! from its ordinary register at a *latch*: on request, or at the end of a frame.

use std::ops::{Index, IndexMut};

use crate::geometry::Window;

pub const SPACE: usize = 0x8000;

pub const ID: usize = 0x0008;
pub const BLOCK_CLOCKS: usize = 0x0010;
pub const BLOCK_RESETS: usize = 0x0014;
pub const DATA_PATH: usize = 0x0018;

pub const CONTROL: usize = 0x0400;
pub const INPUT_PROPERTIES: usize = 0x0404;
pub const INPUT_WINDOW: usize = 0x0408;
pub const AWB_GAINS: usize = 0x0538;
pub const OUTPUT_WINDOW: usize = 0x0594;
pub const FLAGS_SHADOW: usize = 0x05a8;
pub const OUTPUT_WINDOW_SHADOW: usize = 0x05ac;
pub const COLOUR_MATRIX: usize = 0x05d0;
pub const ERRORS: usize = 0x063c;
pub const CLEAR_ERRORS: usize = 0x0640;
pub const FRAME_COUNT: usize = 0x0644;

pub const CROP_CONTROL: usize = 0x0880;
pub const CROP_WINDOWS: usize = 0x0884;
pub const CROP_WINDOWS_SHADOW: usize = 0x08a4;

pub const MI_CONTROL: usize = 0x1400;
pub const MI_INIT: usize = 0x1404;
pub const MI_CONTROL_SHADOW: usize = 0x1474;

pub const MIPI_CONTROL: usize = 0x1c00;
pub const MIPI_DATA_SELECT: usize = 0x1c20;

pub const SHADING_TABLE_SELECT: usize = 0x2264;
pub const SHADING_STATUS: usize = 0x2268;

/// The image stabiliser, which serves as a second crop.
pub const STABILISER_WINDOW: usize = 0x2308;
pub const STABILISER_WINDOW_SHADOW: usize = 0x2324;

// CONTROL
pub const ENABLE: u32 = 1 << 0;
pub const INPUT_ENABLE: u32 = 1 << 4;

#[derive(Clone)]
pub struct Registers(Vec<u32>);

impl Default for Registers {
    /// The values after reset.
    fn default() -> Self {
        let mut r = Self(vec![0; SPACE / 4]);
        r[BLOCK_CLOCKS] = 0x1f7b;
        r[AWB_GAINS] = 0x0100_0100;
        r[AWB_GAINS + 4] = 0x0100_0100;
        for diagonal in [0, 4, 8] {
            r[COLOUR_MATRIX + 4 * diagonal] = 0x80;
        }
        r
    }
}

impl Index<usize> for Registers {
    type Output = u32;

    fn index(&self, offset: usize) -> &u32 {
        &self.0[offset / 4]
    }
}

impl IndexMut<usize> for Registers {
    fn index_mut(&mut self, offset: usize) -> &mut u32 {
        &mut self.0[offset / 4]
    }
}

impl Registers {
    pub fn bit(&self, offset: usize, bit: u32) -> bool {
        (self[offset] >> bit) & 1 != 0
    }

    pub fn field(&self, offset: usize, low: u32, width: u32) -> usize {
        ((self[offset] >> low) & ((1 << width) - 1)) as usize
    }

    /// The low `width` bits, in two's complement.
    pub fn signed(&self, offset: usize, width: u32) -> i32 {
        (self[offset] << (32 - width)) as i32 >> (32 - width)
    }

    /// Four registers: left, top, width, height.
    pub fn window(&self, offset: usize) -> Window {
        let [left, top, width, height] = [0, 4, 8, 12].map(|i| self.field(offset + i, 0, 15));
        Window::new(left, top, width, height)
    }

    pub fn copy(&mut self, from: usize, to: usize, count: usize) {
        self.0.copy_within(from / 4..from / 4 + count, to / 4);
    }
}
