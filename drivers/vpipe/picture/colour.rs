// SPDX-License-Identifier: GPL-2.0

//! From the Y'CbCr of a fed frame to RGB, or to the cameras' limited-range BT.601.
//!
//! Each of red, green, blue and the new luma is the same *ramp* of the old luma, shifted by an
//! amount that depends only on the chroma. So a pair of chroma samples chooses a place in a table of
//! ramps, and each pixel that shares the pair then costs one load for each result. The ramp has the
//! rounding and the clipping built in.
//!
//! A shift is rounded to an eighth of a step of luma, and no result is more than 0.7 from the exact
//! one.

use crate::table::{
    table,
    Table, //
};
use v4l2::{
    format::Colour,
    uapi::*, //
};

/// The value 1.0 in the fixed-point factors below.
const ONE: i64 = 1 << 16;

/// The black of limited-range luma.
const BLACK: i64 = 16;
/// The steps from black to white in limited range, and from the least chroma to the most.
const LUMA_SPAN: i64 = 219;
const CHROMA_SPAN: i64 = 224;

/// What the eight-bit samples of a Y'CbCr frame mean.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Matrix {
    /// The weights of red and of blue in luma, in units of 1/10,000.
    red: i64,
    blue: i64,
    is_full_range: bool,
}

impl Matrix {
    /// What every camera reports.
    pub(super) const CAMERA: Self = Self {
        red: 2990,
        blue: 1140,
        is_full_range: false,
    };

    pub(super) fn of(colour: Colour) -> Self {
        let (red, blue) = match colour.ycbcr_enc {
            V4L2_YCBCR_ENC_709 | V4L2_YCBCR_ENC_XV709 => (2126, 722),
            V4L2_YCBCR_ENC_BT2020 => (2627, 593),
            V4L2_YCBCR_ENC_SMPTE240M => (2122, 865),
            _ => (Self::CAMERA.red, Self::CAMERA.blue),
        };
        Self {
            red,
            blue,
            is_full_range: colour.quantization == V4L2_QUANTIZATION_FULL_RANGE,
        }
    }

    /// The luma of black, and the steps from there to white.
    fn luma_range(self) -> (i64, i64) {
        if self.is_full_range {
            (0, 255)
        } else {
            (BLACK, LUMA_SPAN)
        }
    }

    /// How far one step of Cb, and one of Cr, moves red, green and blue, in steps of luma.
    fn shifts(self) -> Option<[[i64; 3]; 2]> {
        let step = if self.is_full_range {
            ONE
        } else {
            ONE * LUMA_SPAN / CHROMA_SPAN
        };
        let own = |weight: i64| 2 * (10_000 - weight) * step / 10_000;
        // Green makes up for the other colour, so that luma stays the same.
        let green_weight = 10_000 - self.red - self.blue;
        let green = |weight: i64| (-weight * own(weight)).checked_div(green_weight);
        Some([
            [0, green(self.blue)?, own(self.blue)],
            [own(self.red), green(self.red)?, 0],
        ])
    }
}

/// Rounds a fixed-point `value` to a whole number of `parts` of one.
fn rounded(value: i64, parts: i64) -> i64 {
    (value * parts + ONE / 2).div_euclid(ONE)
}

/// The results for each luma, under one pair of chroma samples.
pub(super) type Ramp = [u8; 256];

/// The ramp at every shift. It has a row for each fraction of a step, and a *place* in it is the
/// start of a row plus the whole steps. The place of the sum of two shifts is the sum of their
/// places, since the rows go on to the sum of the largest fractions.
struct Ramps(Table<u8>);

impl Ramps {
    const FRACTIONS: i64 = 8;
    /// No chroma shifts a ramp by as many steps as this.
    const MARGIN: i64 = 256;
    const ROW: usize = 256 + 2 * Self::MARGIN as usize;
    /// Most of this is unused. It lets any `u16` be a place, which spares each look-up a check.
    const SIZE: usize = (1 << u16::BITS) + size_of::<Ramp>();

    /// Fills the rows with the ramp from the luma of `matrix` to levels with this black and span.
    fn fill(&mut self, matrix: Matrix, (black, span): (i64, i64)) -> Option<()> {
        let (old_black, old_span) = matrix.luma_range();
        let slope = (span * ONE).checked_div(old_span)?;
        for (fraction, row) in (0..2 * Self::FRACTIONS - 1).zip(self.0.chunks_mut(Self::ROW)) {
            let start = slope * fraction / Self::FRACTIONS - slope * (Self::MARGIN + old_black);
            for (steps, level) in (0..).zip(row) {
                *level = (black + rounded(start + slope * steps, 1)).clamp(0, 255) as u8;
            }
        }
        Some(())
    }

    /// The place for a `sample` of chroma that shifts the ramp by `factor` for each of its steps.
    /// The `margin`s of the places that are added together must add up to [`Ramps::MARGIN`].
    fn place(sample: i64, factor: i64, margin: i64) -> u32 {
        let shift = rounded((sample - 128) * factor, Self::FRACTIONS) + margin * Self::FRACTIONS;
        (shift % Self::FRACTIONS * Self::ROW as i64 + shift / Self::FRACTIONS) as u32
    }
}

#[inline(always)]
fn ramp_at(ramps: &[u8; Ramps::SIZE], place: u16) -> &Ramp {
    // The size of `ramps` leaves room for a ramp at any place.
    ramps[place.into()..].first_chunk().unwrap_or(&[0; 256])
}

/// The tables of one conversion. `T` is what a chroma sample contributes.
pub(super) struct Conversion<T> {
    /// What the tables have been filled for.
    matrix: Option<Matrix>,
    ramps: Ramps,
    /// The term of each value of Cb, and then of each value of Cr.
    terms: Table<T>,
}

/// A [`Conversion`] whose tables are filled, and have sizes that the compiler knows.
#[derive(Clone, Copy)]
pub(super) struct Tables<'a, T> {
    ramps: &'a [u8; Ramps::SIZE],
    cb: &'a [T; 256],
    cr: &'a [T; 256],
}

impl<T: Term> Conversion<T> {
    pub(super) fn new() -> Option<Self> {
        Some(Self {
            matrix: None,
            ramps: Ramps(table(Ramps::SIZE)?),
            terms: table(2 * 256)?,
        })
    }

    /// The tables for `matrix`, which are filled only if the last call had another.
    #[inline]
    pub(super) fn tables(&mut self, matrix: Matrix) -> Option<Tables<'_, T>> {
        if self.matrix != Some(matrix) {
            self.fill(matrix)?;
        }
        Some(Tables {
            ramps: self.ramps.0.first_chunk()?,
            cb: self.terms.first_chunk()?,
            cr: self.terms.last_chunk()?,
        })
    }

    fn fill(&mut self, matrix: Matrix) -> Option<()> {
        self.ramps.fill(matrix, T::RANGE)?;
        let channels = self.terms.chunks_mut(256).zip(matrix.shifts()?);
        for (terms, shifts) in channels {
            for (sample, term) in (0..).zip(terms) {
                *term = T::new(sample, shifts, matrix)?;
            }
        }
        self.matrix = Some(matrix);
        Some(())
    }
}

/// What one chroma sample contributes to the results of a conversion.
pub(super) trait Term: Copy + Default {
    /// The black of the ramp's results, and their steps from there to white.
    const RANGE: (i64, i64);

    /// `shifts` is the entry of [`Matrix::shifts`] for the channel of `sample`.
    fn new(sample: i64, shifts: [i64; 3], matrix: Matrix) -> Option<Self>;
}

/// The low half is the place of blue's ramp for Cb, and of red's for Cr. The high halves add up to
/// the place of green's.
#[derive(Clone, Copy, Default)]
pub(super) struct ToRgb(u32);

impl Term for ToRgb {
    const RANGE: (i64, i64) = (0, 255);

    fn new(sample: i64, [red, green, blue]: [i64; 3], _: Matrix) -> Option<Self> {
        // One of `red` and `blue` is zero.
        let own = Ramps::place(sample, red + blue, Ramps::MARGIN);
        let green = Ramps::place(sample, green, Ramps::MARGIN / 2);
        Some(Self(own | (green << 16)))
    }
}

impl<'a> Tables<'a, ToRgb> {
    /// The ramps of red, green and blue.
    #[inline(always)]
    pub(super) fn ramps(self, cb: u8, cr: u8) -> [&'a Ramp; 3] {
        let (cb, cr) = (self.cb[usize::from(cb)].0, self.cr[usize::from(cr)].0);
        [
            ramp_at(self.ramps, cr as u16),
            ramp_at(self.ramps, (cb.wrapping_add(cr) >> 16) as u16),
            ramp_at(self.ramps, cb as u16),
        ]
    }
}

/// Three fields of 16 bits, which the terms of Cb and Cr add up in: the place of luma's ramp, and
/// the new Cb and Cr. Those have six fraction bits, and are 512 where there is no colour.
#[derive(Clone, Copy, Default)]
pub(super) struct ToCamera(u64);

impl Term for ToCamera {
    const RANGE: (i64, i64) = (BLACK, LUMA_SPAN);

    fn new(sample: i64, [red, green, blue]: [i64; 3], matrix: Matrix) -> Option<Self> {
        let to = Matrix::CAMERA;
        let luma = (to.red * red + (10_000 - to.red - to.blue) * green + to.blue * blue) / 10_000;
        let chroma = |shift: i64, weight: i64| {
            let factor = ((shift - luma) * CHROMA_SPAN * 10_000)
                .checked_div(2 * (10_000 - weight) * matrix.luma_range().1)?;
            // Each term has half of the offset, and half of the one half that rounds the sum.
            Some(rounded((sample - 128) * factor + 256 * ONE + ONE / 4, 64) as u64)
        };
        let place = u64::from(Ramps::place(sample, luma, Ramps::MARGIN / 2));
        let (cb, cr) = (chroma(blue, to.blue)?, chroma(red, to.red)?);
        Some(Self(place | (cb << 16) | (cr << 32)))
    }
}

/// The sample for each whole value of a chroma field of [`ToCamera`].
static CLIPPED: [u8; 1024] = {
    let (mut samples, mut value) = ([0; 1024], 0usize);
    while value < samples.len() {
        let sample = value.saturating_sub(512 - 128);
        samples[value] = if sample > 255 { 255 } else { sample as u8 };
        value += 1;
    }
    samples
};

impl<'a> Tables<'a, ToCamera> {
    /// The ramp of the new luma, and the new Cb and Cr.
    #[inline(always)]
    pub(super) fn convert(self, cb: u8, cr: u8) -> (&'a Ramp, u8, u8) {
        let (cb, cr) = (self.cb[usize::from(cb)].0, self.cr[usize::from(cr)].0);
        let sum = cb.wrapping_add(cr);
        let chroma = |field: u64| CLIPPED[(field >> 6) as usize % CLIPPED.len()];
        (
            ramp_at(self.ramps, sum as u16),
            chroma(sum >> 16),
            chroma(sum >> 32),
        )
    }
}
