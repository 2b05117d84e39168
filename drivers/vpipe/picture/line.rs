// SPDX-License-Identifier: GPL-2.0

//! One line of a frame as it will lie in memory, kept in whole words.

use crate::table::{
    table,
    Table, //
};
use v4l2::{
    format::{
        Fourcc,
        PixFormat, //
    },
    geometry::Size, //
};
use zerocopy::IntoBytes;

/// In every plane of every format, this many pixels fill whole words.
pub(super) const GROUP: usize = 32;

/// The bytes that `width` pixels take in each component plane.
pub(super) fn lengths(fourcc: Fourcc, width: u32) -> Option<[usize; 3]> {
    let image = PixFormat::image(fourcc, Size::new(width, 2), 0)?;
    let stride = |index: usize| {
        image
            .components()
            .get(index)
            .map_or(0, |plane| plane.stride)
    };
    Some([0, 1, 2].map(|index| stride(index) as usize))
}

pub(super) struct Line {
    /// A plane that the format or this line lacks is empty.
    pub(super) planes: [Table<u64>; 3],
}

impl Line {
    /// Room for `width` pixels, which must be whole groups.
    pub(super) fn new(fourcc: Fourcc, width: usize, has_chroma: bool) -> Option<Self> {
        let [first, second, third] = lengths(fourcc, width.try_into().ok()?)?;
        let chroma = |bytes: usize| table(if has_chroma { bytes / 8 } else { 0 });
        Some(Self {
            planes: [table(first / 8)?, chroma(second)?, chroma(third)?],
        })
    }

    pub(super) fn bytes_mut(&mut self) -> [&mut [u8]; 3] {
        self.planes.each_mut().map(|words| words[..].as_mut_bytes())
    }

    /// Each plane that the line has.
    #[inline]
    pub(super) fn bytes(&self) -> impl Iterator<Item = &[u8]> {
        let planes = self.planes.iter().map(|words| words[..].as_bytes());
        planes.take_while(|bytes| !bytes.is_empty())
    }
}
