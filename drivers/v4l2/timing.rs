// SPDX-License-Identifier: GPL-2.0

//! The timing of a raw sensor, and the ranges of the controls that follow from it.
//!
//! A line is the picture's width and the horizontal blanking, and a frame is its height and the
//! vertical blanking. A frame takes `line_length * frame_length / pixel_rate` seconds.
//!
//! ```
//! use v4l2::{
//!     geometry::Size,
//!     timing::{Exposure, Range, Timing},
//! };
//!
//! const TIMING: Timing = Timing {
//!     pixel_rate: 182_400_000,
//!     link_frequency: 0,
//!     line_length: Range::fixed(3448),
//!     frame_length: Range::new(1112, 0xffff, 1, 1763),
//!     exposure: Exposure::new(4, 4, 1600),
//! };
//!
//! assert_eq!(TIMING.vblank(Size::new(1920, 1080)).default, 683);
//! assert_eq!(TIMING.exposure(1112).max, 1108);
//! ```

use crate::geometry::Size;
pub use crate::range::Range;

/// The exposures that a sensor can make, in lines.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Exposure {
    /// The shortest.
    pub min: u32,
    /// How much shorter than the frame the longest is.
    pub margin: u32,
    /// The distance between two.
    pub step: u32,
    /// The default, in a frame that is long enough for it.
    pub default: u32,
}

impl Exposure {
    /// Exposures of any number of lines from `min` up to the frame's length less `margin`.
    pub const fn new(min: u32, margin: u32, default: u32) -> Self {
        Self {
            min,
            margin,
            step: 1,
            default,
        }
    }
}

/// The timing of one mode.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Timing {
    /// Pixels a second, blanking included.
    pub pixel_rate: u32,
    /// Which of the sensor's link frequencies the mode uses, as an index into their list.
    pub link_frequency: u8,
    /// The pixels in a line, blanking included.
    pub line_length: Range,
    /// The lines in a frame, blanking included.
    pub frame_length: Range,
    /// The exposure.
    pub exposure: Exposure,
}

impl Timing {
    /// The range of `V4L2_CID_HBLANK`, for a picture of `size`.
    pub const fn hblank(&self, size: Size) -> Range {
        self.line_length.less(size.width)
    }

    /// The range of `V4L2_CID_VBLANK`, for a picture of `size`.
    pub const fn vblank(&self, size: Size) -> Range {
        self.frame_length.less(size.height)
    }

    /// The range of `V4L2_CID_EXPOSURE`, in a frame of `frame_length` lines.
    pub fn exposure(&self, frame_length: u32) -> Range {
        let Exposure {
            min,
            margin,
            step,
            default,
        } = self.exposure;
        let step = step.max(1);
        let room = frame_length.saturating_sub(margin).saturating_sub(min);
        let max = min + room / step * step;
        let default = default.clamp(min, max);
        Range::new(min.into(), max.into(), step.into(), default.into())
    }

    /// Whether a picture of `size` fits in the shortest frame, with room for an exposure.
    pub fn suits(&self, size: Size) -> bool {
        let holds = |lengths: Range, picture: u32| {
            (lengths.min..=lengths.max).contains(&lengths.default)
                && lengths.min >= picture.into()
                && lengths.step > 0
                && lengths.fits(false)
        };
        let exposure = i64::from(self.exposure.min) + i64::from(self.exposure.margin);
        self.pixel_rate > 0
            && holds(self.line_length, size.width)
            && holds(self.frame_length, size.height)
            && self.frame_length.min >= exposure
    }
}
