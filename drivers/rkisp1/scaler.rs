// SPDX-License-Identifier: GPL-2.0

//! Computes the ratios for the four scalers of a resizer: luma and chroma, in each direction.

use core::num::NonZero;
use v4l2::geometry::Size;

/// How many lines of luma share one line of chroma, in 4:2:2 and in 4:2:0.
pub(crate) const SUBSAMPLING_422: NonZero<u32> = NonZero::new(1).unwrap();
pub(crate) const SUBSAMPLING_420: NonZero<u32> = NonZero::new(2).unwrap();

/// What one of the four scalers does.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Scale {
    pub(crate) up: bool,
    /// The shorter length divided by the longer one, as a fixed-point number with 16 fraction bits.
    pub(crate) ratio: u32,
}

impl Scale {
    /// The setting that scales `from` pixels to `to` pixels, or `None` if no scaling is needed.
    #[inline(never)]
    fn new(from: u32, to: u32) -> Option<Self> {
        // The first and the last pixel stay in place, so it is the gaps that are scaled.
        let gaps = |length: u32| u64::from(length.saturating_sub(1));
        let (short, long) = (gaps(from.min(to)), gaps(from.max(to)));
        let long = NonZero::new(long).filter(|long| long.get() != short)?;
        let up = from < to;
        // When scaling down, add one: a ratio that is rounded down would lose the last pixel.
        Some(Self {
            up,
            ratio: ((short << 16) / long) as u32 + u32::from(!up),
        })
    }
}

/// The settings for horizontal luma, horizontal chroma, vertical luma and vertical chroma.
///
/// The input is 4:2:2. In the output, `subsampling` lines of luma share one line of chroma.
pub(crate) fn scales(from: Size, to: Size, subsampling: NonZero<u32>) -> [Option<Scale>; 4] {
    [
        Scale::new(from.width, to.width),
        Scale::new(from.width / 2, to.width / 2),
        Scale::new(from.height, to.height),
        Scale::new(from.height, to.height / subsampling),
    ]
}
