// SPDX-License-Identifier: GPL-2.0

//! One line of a frame in its memory format. It is stored as 64-bit words, so that the fast path
//! can write eight bytes at a time.

use crate::{
    formats::Format,
    table::{
        table,
        Table, //
    }, //
};
use zerocopy::IntoBytes;

/// A number of pixels that fills whole 64-bit words in every plane of every format.
pub(super) const GROUP: usize = 32;

pub(super) struct Line {
    /// A plane that the format or this line lacks is empty.
    pub(super) planes: [Table<u64>; 3],
}

impl Line {
    /// Allocates a line of `width` pixels, which must be a multiple of [`GROUP`].
    pub(super) fn new(format: &Format, width: usize, has_chroma: bool) -> Option<Self> {
        let [first, second, third] = format.line_lengths(width.try_into().ok()?)?;
        let chroma = |bytes: usize| table(if has_chroma { bytes / 8 } else { 0 });
        Some(Self {
            planes: [table(first / 8)?, chroma(second)?, chroma(third)?],
        })
    }

    pub(super) fn bytes_mut(&mut self) -> [&mut [u8]; 3] {
        self.planes.each_mut().map(|words| words[..].as_mut_bytes())
    }

    /// The bytes of each plane that is not empty.
    #[inline]
    pub(super) fn bytes(&self) -> impl Iterator<Item = &[u8]> {
        let planes = self.planes.iter().map(|words| words[..].as_bytes());
        planes.take_while(|bytes| !bytes.is_empty())
    }
}
