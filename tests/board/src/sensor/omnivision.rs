// SPDX-License-Identifier: GPL-2.0

//! The registers that OmniVision's sensors have in common.

use super::readout::Pattern;
use super::Registers;
use crate::geometry::{Size, Window};

pub const EXPOSURE: u16 = 0x3500;
const MANUAL: u16 = 0x3503;
pub const GAIN: u16 = 0x350a;
pub const X_START: u16 = 0x3800;
pub const Y_START: u16 = 0x3802;
pub const X_END: u16 = 0x3804;
pub const Y_END: u16 = 0x3806;
pub const OUTPUT_WIDTH: u16 = 0x3808;
pub const OUTPUT_HEIGHT: u16 = 0x380a;
pub const LINE_LENGTH: u16 = 0x380c;
pub const FRAME_LENGTH: u16 = 0x380e;
const FLIP: u16 = 0x3820;
const MIRROR: u16 = 0x3821;
pub const FRAME_MASK: u16 = 0x4202;

// In `MANUAL`.
const MANUAL_EXPOSURE: usize = 0x01;
const MANUAL_GAIN: usize = 0x02;

/// In `FLIP` and in `MIRROR`.
const REVERSED: usize = 0x02;

/// The exposure and the gain count in sixteenths.
const ONE: f64 = 16.0;
/// The lines of a frame that a row cannot integrate for.
const EXPOSURE_MARGIN: usize = 4;

/// Whether a value of the group register begins a group or launches it.
pub fn group_hold(value: u8) -> Option<bool> {
    match value >> 4 {
        0x0 => Some(true),
        0xa | 0xe => Some(false),
        _ => None,
    }
}

/// Whether the picture is mirrored, and whether it is upside down. It takes the mirror bit to give
/// a true picture.
pub fn flips(r: &Registers) -> (bool, bool) {
    (r.byte(MIRROR) & REVERSED == 0, r.byte(FLIP) & REVERSED != 0)
}

fn longest_exposure(r: &Registers) -> f64 {
    r.word(FRAME_LENGTH).saturating_sub(EXPOSURE_MARGIN) as f64
}

/// In lines.
pub fn exposure(r: &Registers) -> f64 {
    let sixteenths = ((r.byte(EXPOSURE) & 0x0f) << 16) | r.word(EXPOSURE + 1);
    (sixteenths as f64 / ONE).min(longest_exposure(r))
}

/// Of the OV5640 and the OV5647.
pub fn gain(r: &Registers) -> f64 {
    (r.word(GAIN) & 0x3ff) as f64 / ONE
}

/// Sets whichever of the exposure and the gain are automatic, so that their product is `wanted`
/// lines. It settles at once, and prefers exposure to gain.
pub fn adapt(r: &mut Registers, wanted: f64) {
    let manual = r.byte(MANUAL);
    if manual & MANUAL_EXPOSURE == 0 {
        let gain = if manual & MANUAL_GAIN == 0 {
            1.0
        } else {
            gain(r)
        };
        let lines = (wanted / gain).round().min(longest_exposure(r)).max(1.0);
        let [_, bytes @ ..] = ((lines * ONE) as u32).to_be_bytes();
        r.0.extend((EXPOSURE..).zip(bytes));
    }
    if manual & MANUAL_GAIN == 0 {
        let gain = (wanted / exposure(r) * ONE).round() as u16;
        r.set_word(GAIN, gain.clamp(ONE as u16, 0x3ff));
    }
}

/// The part of an array of that size that is read.
pub fn window(r: &Registers, array: Size) -> Result<Window, String> {
    let window = r.window([X_START, Y_START], [X_END, Y_END]);
    match window.fits(array) {
        true => Ok(window),
        false => Err(format!("the window {window} is not inside the array")),
    }
}

pub fn output(r: &Registers) -> Size {
    Size::new(r.word(OUTPUT_WIDTH), r.word(OUTPUT_HEIGHT))
}

/// By how much the picture shrinks, given the sum of the odd and even increments on each axis.
/// The board does not tell skipping from binning.
pub fn binning(across: usize, down: usize) -> Result<usize, String> {
    match across {
        2 | 4 | 8 if across == down => Ok(across / 2),
        _ => Err(format!(
            "increments of {across} and {down} would distort the picture"
        )),
    }
}

pub fn pattern(register: usize) -> Option<Pattern> {
    (register & 0x80 != 0).then_some(match register & 3 {
        0 => Pattern::Bars {
            count: 8,
            inverted: false,
        },
        1 => Pattern::Noise { taps: (9, 5) },
        2 => Pattern::Squares,
        _ => Pattern::Solid([0; 4]),
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_loop_lengthens_the_exposure_before_it_adds_gain_and_leaves_what_is_manual() {
        let settled = |manual, wanted| {
            let words = [(FRAME_LENGTH, 1004), (EXPOSURE + 1, 100 << 4), (GAIN, 64)];
            let mut r = Registers::with(&[(MANUAL, manual)], &words);
            adapt(&mut r, wanted);
            (exposure(&r), gain(&r))
        };
        assert_eq!(settled(0, 800.0), (800.0, 1.0));
        assert_eq!(settled(0, 3000.0), (1000.0, 3.0));
        assert_eq!(settled(1, 800.0), (100.0, 8.0));
        assert_eq!(settled(2, 800.0), (200.0, 4.0));
        assert_eq!(settled(3, 800.0), (100.0, 4.0));
    }
}
