// SPDX-License-Identifier: GPL-2.0

//! A resizer: it averages areas to shrink and interpolates linearly to enlarge, on each axis
//! of luma and chroma separately.

use super::regs::Registers;
use crate::geometry::{Plane, Size, Window};

pub const LATCH_NOW: u32 = 1 << 8;
pub const LATCH_AT_FRAME_END: u32 = 1 << 9;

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

/// For each output sample, its first input and the weights from there on, which sum to `ONE`.
fn taps(input: usize, output: usize) -> Vec<(usize, Vec<u32>)> {
    let tap = |i: usize| {
        if output > input {
            let position = i * (input - 1) * ONE / (output - 1);
            let part = (position % ONE) as u32;
            let weights = if part == 0 {
                vec![ONE as u32]
            } else {
                vec![ONE as u32 - part, part]
            };
            return (position / ONE, weights);
        }
        // In units of 1/output of an input sample.
        let (start, end) = (i * input, (i + 1) * input);
        let covered =
            |edge: usize| (((edge * output).clamp(start, end) - start) * ONE / input) as u32;
        let inputs = start / output..end.div_ceil(output);
        (
            inputs.start,
            inputs.map(|k| covered(k + 1) - covered(k)).collect(),
        )
    };
    (0..output).map(tap).collect()
}

pub fn resize(plane: &Plane<u8>, window: Window, size: Size) -> Plane<u8> {
    if size == window.size {
        return plane.cropped(window);
    }
    let columns = taps(window.size.width, size.width);
    let mut resized = Plane::new(size);
    let mut line = vec![0; window.size.width];
    for (y, (first, weights)) in taps(window.size.height, size.height)
        .into_iter()
        .enumerate()
    {
        line.fill(0);
        for (weight, row) in weights.into_iter().zip(window.top + first..) {
            for (sum, &sample) in line.iter_mut().zip(&plane.row(row)[window.left..]) {
                *sum += weight * u32::from(sample);
            }
        }
        for (out, (first, weights)) in resized.row_mut(y).iter_mut().zip(&columns) {
            let terms = weights
                .iter()
                .zip(&line[*first..])
                .map(|(weight, sum)| weight * (sum >> 8));
            *out = ((terms.sum::<u32>() + (1 << 23)) >> 24) as u8;
        }
    }
    resized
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

    fn line(data: &[u8], width: usize) -> Vec<u8> {
        let plane = Plane::from_fn(Size::new(data.len(), 1), |x, _| data[x]);
        resize(&plane, Window::whole(plane.size), Size::new(width, 1)).data
    }

    #[test]
    fn shrinking_averages_and_enlarging_interpolates() {
        assert_eq!(line(&[0, 90, 255], 2), [30, 200]);
        assert_eq!(line(&[0, 90, 255], 5), [0, 45, 90, 173, 255]);
        assert_eq!(line(&[255; 7], 3), [255; 3]);
    }
}
