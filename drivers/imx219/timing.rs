// SPDX-License-Identifier: GPL-2.0

//! Clocks, blanking and exposure.
//!
//! A frame takes `(width + hblank) * (height + vblank) / pixel_rate` seconds. Analogue binning
//! reads two lines in the time of one: the pixel rate doubles, and the registers for the frame
//! length and the exposure count pairs of lines.

use crate::limits::FULL;
use core::ops::RangeInclusive;
use v4l2::{
    geometry::Size,
    negotiate::PadState, //
};

/// The only input clock for which the PLL settings are known, in Hz.
pub(crate) const INPUT_CLOCK: u32 = 24_000_000;

/// The divider in front of each PLL.
pub(crate) const PRE_DIVIDER: u32 = 3;

/// The divider from the video timing PLL to the clock of the two pixel pipelines.
pub(crate) const PIXEL_DIVIDER: u32 = 5;

/// The settings that depend on the number of data lanes.
#[derive(Clone, Copy)]
pub(crate) struct Link {
    pub(crate) lanes: u8,
    pub(crate) pixel_multiplier: u32,
    pub(crate) output_multiplier: u32,
}

impl Link {
    pub(crate) const TWO_LANES: Self = Self {
        lanes: 2,
        pixel_multiplier: 57,
        output_multiplier: 114,
    };

    pub(crate) const FOUR_LANES: Self = Self {
        lanes: 4,
        pixel_multiplier: 88,
        output_multiplier: 91,
    };

    /// The link's clock in Hz. Data changes on both of its edges.
    pub(crate) const fn frequency(&self) -> u32 {
        INPUT_CLOCK / PRE_DIVIDER * self.output_multiplier / 2
    }
}

const MIN_VBLANK: u32 = 32;
const MAX_FRAME_LENGTH: u32 = 0xfffe;
const MAX_LINE_LENGTH: u32 = 0x7ff0;
pub(crate) const LINE_LENGTH_STEP: u32 = 8;

/// The shortest exposure, and how much shorter than the frame the longest is, in register units.
const EXPOSURE_MARGIN: u32 = 4;

/// The timing of one output size.
#[derive(Clone, Copy)]
pub(crate) struct Timing {
    size: Size,
    pub(crate) binned: bool,
}

impl Timing {
    pub(crate) const DEFAULT: Self = Self {
        size: FULL,
        binned: false,
    };

    pub(crate) fn of(pad: &PadState) -> Self {
        Self {
            size: pad.format.size.bounded_to(FULL),
            binned: pad.format.size != pad.crop.size,
        }
    }

    /// The lines to one unit of the frame length and exposure registers.
    pub(crate) fn line_step(&self) -> u32 {
        1 + u32::from(self.binned)
    }

    pub(crate) fn pixel_rate(&self, link: &Link) -> u32 {
        INPUT_CLOCK / PRE_DIVIDER * link.pixel_multiplier / PIXEL_DIVIDER * 2 * self.line_step()
    }

    /// The first value is the default.
    pub(crate) fn hblank(&self) -> RangeInclusive<u32> {
        // Shorter lines leave artefacts in a binned picture.
        let shortest = if self.binned { 3560 } else { 3448 };
        shortest - self.size.width..=MAX_LINE_LENGTH - self.size.width
    }

    pub(crate) fn vblank(&self) -> RangeInclusive<u32> {
        MIN_VBLANK..=MAX_FRAME_LENGTH - self.size.height
    }

    /// On two lanes, this gives 60 frames a second if binned, 30 if the window is short enough for
    /// that, and 15 otherwise.
    pub(crate) fn default_vblank(&self) -> u32 {
        let frame_length = match self.binned {
            true => 1706,
            false if self.size.height + MIN_VBLANK <= 1763 => 1763,
            false => 3526,
        };
        frame_length - self.size.height
    }

    pub(crate) fn exposure(&self, vblank: u32) -> RangeInclusive<u32> {
        let margin = EXPOSURE_MARGIN * self.line_step();
        EXPOSURE_MARGIN..=self.lines(vblank) - margin
    }

    fn lines(&self, vblank: u32) -> u32 {
        self.size.height + vblank.clamp(MIN_VBLANK, MAX_FRAME_LENGTH)
    }

    pub(crate) fn line_length_register(&self, hblank: u32) -> u32 {
        self.size.width.saturating_add(hblank)
    }

    /// From a frame's first line to its last, in microseconds. At most 0.45 s.
    pub(crate) fn readout_time(&self, link: &Link, hblank: u32) -> u32 {
        let pixels = self.line_length_register(hblank).min(MAX_LINE_LENGTH) * self.size.height;
        pixels.div_ceil((self.pixel_rate(link) / 1_000_000).max(1))
    }

    pub(crate) fn frame_length_register(&self, vblank: u32) -> u32 {
        self.lines(vblank) / self.line_step()
    }

    /// An exposure that is too long for the frame is cut short.
    pub(crate) fn exposure_register(&self, exposure: u32, vblank: u32) -> u32 {
        exposure.min(*self.exposure(vblank).end()) / self.line_step()
    }
}
