// SPDX-License-Identifier: GPL-2.0

//! The last frame that was converted from the feed, in the output format.
//!
//! It is kept so that a repeated frame needs only a copy. The buffer that got it the first time is
//! of no use for that, since user space may have written to it.

use super::{
    line::GROUP,
    Target, //
};
use crate::{
    formats::Format,
    table::{
        table,
        Table, //
    }, //
};
use v4l2::format::PixFormat;
use zerocopy::IntoBytes;

/// The planes of one line, as whole groups of pixels. A plane that the line lacks is empty.
pub(super) type LinePlanes<'a> = [&'a mut [u64]; 3];

#[derive(Clone, Copy, Default)]
struct Shape {
    /// The words in a line of the canvas.
    words: usize,
    /// The bytes in a line of the buffer, without and with its padding.
    length: usize,
    stride: usize,
    /// The lines for each two lines of the picture, and in all.
    lines_per_pair: usize,
    lines: usize,
}

/// It is drawn, and written to the buffer, in pairs of lines.
pub(super) struct Canvas {
    shapes: [Shape; 3],
    /// The pairs of lines in a frame, and the words in one pair.
    pairs: usize,
    pair_words: usize,
    /// Every pair of a frame if `is_whole`, and otherwise one pair that is used for each in turn.
    words: Table<u64>,
    is_whole: bool,
}

impl Canvas {
    /// Allocates a single pair of lines, since most streams never show the feed.
    pub(super) fn new(format: &Format, image: &PixFormat) -> Option<Self> {
        let size = image.size();
        let lengths = format.line_lengths(size.width)?;
        let padded = format.line_lengths(size.width.next_multiple_of(GROUP as u32))?;
        let mut shapes = [Shape::default(); 3];
        for (index, (shape, plane)) in shapes.iter_mut().zip(image.components()).enumerate() {
            let is_halved = index > 0 && format.block().height == 2;
            *shape = Shape {
                words: padded.get(index)? / 8,
                length: *lengths.get(index)?,
                stride: plane.stride as usize,
                lines_per_pair: if is_halved { 1 } else { 2 },
                lines: plane.size.checked_div(plane.stride)? as usize,
            };
        }
        let pair_words = shapes.iter().map(|it| it.words * it.lines_per_pair).sum();
        Some(Self {
            shapes,
            pairs: size.height.div_ceil(2) as usize,
            pair_words,
            words: table(pair_words)?,
            is_whole: false,
        })
    }

    /// Makes room for a whole frame, and returns whether there is. Drawing works without it too.
    pub(super) fn make_whole(&mut self) -> bool {
        if !self.is_whole {
            if let Some(words) = table(self.pairs * self.pair_words) {
                (self.words, self.is_whole) = (words, true);
            }
        }
        self.is_whole
    }

    pub(super) fn pairs(&self) -> usize {
        self.pairs
    }

    #[inline]
    fn start_of(&self, pair: usize) -> usize {
        if self.is_whole {
            pair * self.pair_words
        } else {
            0
        }
    }

    /// The upper and the lower line of `pair`.
    #[inline]
    pub(super) fn lines_mut(&mut self, pair: usize) -> Option<[LinePlanes<'_>; 2]> {
        let start = self.start_of(pair);
        let mut rest = self.words.get_mut(start..)?;
        let mut lines: [LinePlanes<'_>; 2] = Default::default();
        for (plane, shape) in self.shapes.iter().enumerate() {
            for line in lines.iter_mut().take(shape.lines_per_pair) {
                (line[plane], rest) = rest.split_at_mut_checked(shape.words)?;
            }
        }
        Some(lines)
    }

    /// Copies the lines of `pair` to `target`.
    pub(super) fn write<S>(&self, pair: usize, target: &mut impl Target<S>) -> Option<()> {
        let mut rest = self.words.get(self.start_of(pair)..)?.as_bytes();
        let shapes = self.shapes.iter().take_while(|shape| shape.words != 0);
        for (plane, shape) in shapes.enumerate() {
            let (first, pitch) = (pair * shape.lines_per_pair, 8 * shape.words);
            let count = shape.lines_per_pair.min(shape.lines.checked_sub(first)?);
            let bytes;
            (bytes, rest) = rest.split_at_checked(pitch * shape.lines_per_pair)?;
            if count == 2 && shape.length == pitch && shape.stride == pitch {
                target.write(plane, first * pitch, bytes)?;
                continue;
            }
            for line in 0..count {
                let bytes = bytes.get(line * pitch..)?.get(..shape.length)?;
                target.write(plane, (first + line) * shape.stride, bytes)?;
            }
        }
        Some(())
    }
}
