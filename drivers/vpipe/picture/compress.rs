// SPDX-License-Identifier: GPL-2.0

//! The two ways of putting a sample of ten bits into a byte.

/// G.711's A-law curve: eight segments of 32 steps, each but the first two twice as coarse as the
/// last. V4L2 names no curve.
pub(super) fn a_law(sample: u16) -> u8 {
    let fine = sample << 2;
    match u16::BITS - (fine >> 5).leading_zeros() {
        0 => fine as u8,
        segment => ((segment << 5) as u8) | ((fine >> (segment - 1)) as u8 & 0x1f),
    }
}

/// MIPI CSI-2's 10-8-10 scheme with its simple predictor, for one colour of one line.
#[derive(Clone, Copy, Default)]
pub(super) struct Dpcm {
    /// The last sample, as a decoder will have it.
    last: Option<i32>,
}

impl Dpcm {
    pub(super) fn encode(&mut self, sample: u16) -> u8 {
        let sample = i32::from(sample);
        let Some(last) = self.last else {
            let code = (sample / 4).max(1);
            self.last = Some(4 * code + 2);
            return code as u8;
        };
        let size = (sample - last).abs();
        // No code is zero, so no difference counts as a negative one.
        let (sign, negative) = if sample > last { (1, 0) } else { (-1, 1) };
        let (code, decoded) = match size {
            0..32 => ((negative << 5) | size, last + sign * size),
            32..64 => {
                let steps = (size - 32) / 2;
                (
                    0x40 | (negative << 4) | steps,
                    last + sign * (32 + 2 * steps),
                )
            }
            64..128 => {
                let steps = (size - 64) / 4;
                (
                    0x60 | (negative << 4) | steps,
                    last + sign * (65 + 4 * steps),
                )
            }
            _ => {
                let level = sample & !7;
                (
                    0x80 | (sample / 8),
                    level + if level > last { 3 } else { 4 },
                )
            }
        };
        self.last = Some(decoded.clamp(0, 1023));
        code as u8
    }
}
