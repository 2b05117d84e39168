// SPDX-License-Identifier: GPL-2.0

//! Lens shading correction: a gain for each colour, interpolated on a grid of 17 by 17.

use super::regs::SHADING_STATUS;
use super::Isp;
use crate::soc::Soc;

const CONTROL: usize = 0x2200;
const SECTOR_WIDTHS: usize = 0x2244;
const SECTOR_HEIGHTS: usize = 0x2254;

const POINTS: usize = 17;
/// Two samples share a word, and each row starts a new one.
const ROW_WORDS: usize = POINTS.div_ceil(2);
pub const TABLE_WORDS: usize = POINTS * ROW_WORDS;

/// Gains have this many fractional bits, as have positions within a sector.
pub const SHIFT: u32 = 10;

#[derive(Clone, PartialEq)]
pub struct Shading {
    /// R, Gr, Gb, B.
    gains: [Vec<i32>; 4],
    /// Of the first eight sectors; the others mirror them.
    widths: [usize; 8],
    heights: [usize; 8],
}

/// A sector, and how far through it a pixel lies.
pub type Position = (usize, i32);

impl Shading {
    pub fn from_registers(isp: &Isp) -> Option<Self> {
        let r = &isp.regs;
        let bits = if isp.soc == Soc::Px30 { 13 } else { 12 };
        let base = r.field(SHADING_STATUS, 1, 1) * TABLE_WORDS;
        let gain = |colour: usize, point: usize| {
            let (row, column) = (point / POINTS, point % POINTS);
            let word = isp.tables[colour][base + row * ROW_WORDS + column / 2];
            ((word >> (column % 2 * bits)) & ((1 << bits) - 1)) as i32
        };
        let sizes =
            |at: usize| std::array::from_fn(|i| r.field(at + i / 2 * 4, i as u32 % 2 * 16, 10));
        r.bit(CONTROL, 0).then(|| Self {
            gains: [0, 1, 2, 3].map(|c| (0..POINTS * POINTS).map(|p| gain(c, p)).collect()),
            widths: sizes(SECTOR_WIDTHS),
            heights: sizes(SECTOR_HEIGHTS),
        })
    }

    fn positions(sizes: &[usize; 8], count: usize) -> Vec<Position> {
        let sectors = sizes.iter().chain(sizes.iter().rev()).enumerate();
        let inside = sectors.flat_map(|(sector, &size)| {
            (0..size).map(move |i| (sector, ((i << SHIFT) / size) as i32))
        });
        inside
            .chain(std::iter::repeat((POINTS - 2, 1 << SHIFT)))
            .take(count)
            .collect()
    }

    pub fn columns(&self, width: usize) -> Vec<Position> {
        Self::positions(&self.widths, width)
    }

    pub fn rows(&self, height: usize) -> Vec<Position> {
        Self::positions(&self.heights, height)
    }

    /// One colour's gains where a row crosses the grid's columns.
    pub fn along(&self, colour: usize, (sector, part): Position) -> [i32; POINTS] {
        let gains = &self.gains[colour][sector * POINTS..];
        std::array::from_fn(|i| blend(gains[i], gains[i + POINTS], part))
    }

    pub fn at(row: &[i32; POINTS], (sector, part): Position) -> i32 {
        blend(row[sector], row[sector + 1], part)
    }
}

fn blend(from: i32, to: i32, part: i32) -> i32 {
    from + (((to - from) * part) >> SHIFT)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sectors_mirror_and_gains_are_interpolated() {
        let ramp: Vec<i32> = (0..POINTS * POINTS)
            .map(|p| (1024 + p % POINTS * 100) as i32)
            .collect();
        let shading = Shading {
            gains: [(); 4].map(|()| ramp.clone()),
            widths: [4, 2, 2, 2, 2, 2, 2, 2],
            heights: [2; 8],
        };
        let (row, columns) = (shading.along(0, (3, 512)), shading.columns(40));
        let gains = [0, 2, 4, 32, 34, 39].map(|x| Shading::at(&row, columns[x]));
        assert_eq!(gains, [1024, 1074, 1124, 2524, 2574, 2624]);
    }
}
