// SPDX-License-Identifier: GPL-2.0

//! The ratios of a resizer.

use v4l2::geometry::Size;

/// What one of the four scalers does.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Scale {
    pub(crate) up: bool,
    /// The shorter length over the longer one, in 16 bits of fraction.
    pub(crate) ratio: u32,
}

impl Scale {
    /// `None` if the length stays.
    fn new(from: u32, to: u32) -> Option<Self> {
        // The first and the last pixel stay in place, so it is the gaps that are scaled.
        let gaps = |length: u32| u64::from(length.saturating_sub(1));
        let (short, long) = (gaps(from.min(to)), gaps(from.max(to)));
        let up = from < to;
        // A ratio that is rounded down would leave the last pixel of a smaller picture out.
        (short != long).then(|| Self {
            up,
            ratio: ((short << 16) / long.max(1)) as u32 + u32::from(!up),
        })
    }
}

/// The scalers for luma and chroma across, and then for luma and chroma down.
///
/// The input is 4:2:2. The output has a line of chroma to every `chroma_lines` of luma.
pub(crate) fn scales(from: Size, to: Size, chroma_lines: u32) -> [Option<Scale>; 4] {
    [
        Scale::new(from.width, to.width),
        Scale::new(from.width / 2, to.width / 2),
        Scale::new(from.height, to.height),
        Scale::new(from.height, to.height / chroma_lines.max(1)),
    ]
}
