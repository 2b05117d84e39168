// SPDX-License-Identifier: GPL-2.0

//! A resizer's registers, which scale each axis of luma and chroma separately.

use super::regs::Registers;

pub const LATCH_NOW: u32 = 1 << 8;
pub const LATCH_AT_FRAME_END: u32 = 1 << 9;

/// The address register of the table of weights, which has no shadow.
pub const WEIGHTS: usize = 0x28;

/// From a resizer's registers to their shadows.
const SHADOW: usize = 0x30;
const ONE: usize = 1 << 16;

pub fn latch(r: &mut Registers, resizer: usize) {
    r.copy(resizer, resizer + SHADOW, 10);
    r[resizer + SHADOW] &= 0xff;
}

/// A ratio is that of the shorter length to the longer, each less one, in 1/65536.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Scale {
    Off,
    Down(usize),
    Up(usize),
}

impl Scale {
    /// The horizontal and vertical scale in force for Y, Cb and Cr.
    pub fn from_registers(r: &Registers, resizer: usize) -> [[Scale; 2]; 3] {
        let control = resizer + SHADOW;
        let scale = |bit, offset| {
            let ratio = r.field(control + offset, 0, 16);
            match (r.bit(control, bit), r.bit(control, bit + 4)) {
                (false, _) => Scale::Off,
                (true, false) => Scale::Down(ratio),
                (true, true) => Scale::Up(ratio.max(1)),
            }
        };
        let chroma = |offset| [scale(1, offset), scale(3, 0x14)];
        [[scale(0, 0x04), scale(2, 0x10)], chroma(0x08), chroma(0x0c)]
    }

    /// The lengths that this may turn `input` into. A large enlargement has several,
    /// because 16 bits do not tell their ratios apart.
    pub fn outputs(self, input: usize) -> std::ops::RangeInclusive<usize> {
        let span = input.saturating_sub(1);
        match self {
            Scale::Off => input..=input,
            Scale::Down(ratio) => span * ratio / ONE + 1..=span * ratio / ONE + 1,
            Scale::Up(ratio) => {
                let longest = span * ONE / ratio + 1;
                longest.min(span * ONE / (ratio + 1) + 2)..=longest
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_ratio_gives_the_length_that_it_was_made_for() {
        for input in [16, 32, 641, 1640, 3280] {
            for output in 8..=4416 {
                let scale = match output.cmp(&input) {
                    std::cmp::Ordering::Less => Scale::Down((output - 1) * ONE / (input - 1) + 1),
                    std::cmp::Ordering::Equal => Scale::Off,
                    std::cmp::Ordering::Greater => Scale::Up((input - 1) * ONE / (output - 1)),
                };
                assert!(
                    scale.outputs(input).contains(&output),
                    "{input} to {output}"
                );
                assert!(input < 641 || scale.outputs(input).count() == 1);
            }
        }
    }
}
