// SPDX-License-Identifier: GPL-2.0

//! A fast path that draws the position pattern eight bytes at a time.
//!
//! The position pattern (see `positions`) is made of square tiles, and the lines within one row of
//! tiles differ only in their green, which is constant along a line. So red and blue are packed
//! once for each row of tiles, and each line only adds its green. The resulting bytes are the same
//! as [`pack`] would give.

use super::{
    line::{
        Line,
        GROUP, //
    },
    pack::{
        self,
        Channel, //
    },
    Pixel, //
};
use crate::{
    formats::{
        Format,
        Packing, //
    },
    table::{
        table,
        Table, //
    }, //
};

#[allow(clippy::large_enum_variant, reason = "a stream has only one")]
pub(super) enum FastPositions {
    /// For RGB and Bayer formats, in which each colour has bits of its own, so green can be ORed
    /// in.
    Bits {
        /// An even and an odd line without green.
        without_green: [Line; 2],
        /// [`GROUP`] pixels that have only the current line's green.
        green: Line,
    },
    /// For Y'CbCr formats, in which each byte is a weighted sum of the colours. There is an entry
    /// for each plane.
    Sums([Option<Sums>; 3]),
}

/// The precomputed sums for one plane of a Y'CbCr format.
pub(super) struct Sums {
    /// The plane's layout repeats every four bytes. For each of the four, this has the channel that
    /// it holds, and the index of its pixel within `span`.
    bytes: [(Channel, usize); 4],
    /// How many pixels four bytes of the plane cover.
    span: usize,
    /// For each 64-bit word of the plane, the sums of its eight bytes without green.
    ///
    /// Entry `n` has the sum for byte `n` in its low half, and that for byte `n + 4` in its high
    /// half, so one addition adds green to both. The top eight bits of each half are the byte.
    without_green: Table<[u64; 4]>,
}

const TOP_BYTES: u64 = 0xff00_0000_ff00_0000;

impl Sums {
    fn new(bytes: [(Channel, usize); 4], span: usize, width: usize) -> Option<Self> {
        let without_green = table(width.checked_div(2 * span)?)?;
        Some(Self {
            bytes,
            span,
            without_green,
        })
    }

    fn load(&mut self, pixels: &[Pixel]) -> Option<()> {
        let mut pixels = pixels;
        for sums in self.without_green.iter_mut() {
            for (sum, &(channel, x)) in sums.iter_mut().zip(&self.bytes) {
                let scaled = |x| Some(u64::from(channel.exact(pixels.get(x)?) as u32) << 8);
                *sum = scaled(x)? | (scaled(x.wrapping_add(self.span))? << 32);
            }
            pixels = pixels.get(2 * self.span..)?;
        }
        Some(())
    }

    fn fill(&self, green: u16, words: &mut [u64]) {
        // Green's contribution is repeated in both halves of a word. If it is negative, its low
        // half borrows from its high half. Adding it to the sums undoes the borrow, because no
        // complete sum is negative.
        let [g0, g1, g2, g3] = self.bytes.map(|(channel, _)| {
            let share = channel.exact(&[0, green, 0]) - channel.exact(&[0; 3]);
            (i64::from(share) << 8).wrapping_mul(0x1_0000_0001) as u64
        });
        let word = |[s0, s1, s2, s3]: [u64; 4]| {
            let top = |sum: u64, green: u64| sum.wrapping_add(green) & TOP_BYTES;
            ((top(s0, g0) >> 24) | (top(s1, g1) >> 16) | (top(s2, g2) >> 8) | top(s3, g3)).to_le()
        };
        // A line is made of whole `GROUP`s of pixels, so each plane has an even number of words.
        for (words, sums) in words
            .chunks_exact_mut(2)
            .zip(self.without_green.chunks_exact(2))
        {
            (words[0], words[1]) = (word(sums[0]), word(sums[1]));
        }
    }
}

impl FastPositions {
    /// Whether the fast path can draw lines of `width` pixels in `format`.
    pub(super) fn suits(format: &Format, width: u32) -> bool {
        match format.packing {
            Packing::ALaw | Packing::Dpcm => false,
            // With any other width, the last packed bytes may include padding pixels. Those must
            // stay black, but the fast path would add green to them.
            Packing::Csi2 => width % 4 == 0,
            _ => !format.is_grey(),
        }
    }

    /// Allocates the tables for lines of `width` pixels, which must be a multiple of [`GROUP`].
    #[inline(never)]
    pub(super) fn new(format: &Format, width: usize) -> Option<Self> {
        let (y, cb, cr) = (Channel::Y, Channel::CB, Channel::CR);
        let plane = |bytes, span| Sums::new(bytes, span, width).map(Some);
        let luma = || plane([(y, 0), (y, 1), (y, 2), (y, 3)], 4);
        let pairs = |c0, c1| plane([(c0, 0), (c1, 0), (c0, 2), (c1, 2)], 4);
        let chroma = |c| plane([(c, 0), (c, 2), (c, 4), (c, 6)], 8);
        Some(Self::Sums(match format.packing {
            Packing::Interleaved(order) => {
                let bytes = match (order[0], pack::chroma_order(order)) {
                    (b'Y', [c0, c1]) => [(y, 0), (c0, 0), (y, 1), (c1, 0)],
                    (_, [c0, c1]) => [(c0, 0), (y, 0), (c1, 0), (y, 1)],
                };
                [plane(bytes, 2)?, None, None]
            }
            Packing::CbCrPlane => [luma()?, pairs(cb, cr)?, None],
            Packing::CrCbPlane => [luma()?, pairs(cr, cb)?, None],
            Packing::CbAndCrPlanes => [luma()?, chroma(cb)?, chroma(cr)?],
            Packing::CrAndCbPlanes => [luma()?, chroma(cr)?, chroma(cb)?],
            _ => {
                let line = |width| Line::new(format, width, false);
                let (without_green, green) = ([line(width)?, line(width)?], line(GROUP)?);
                return Some(Self::Bits {
                    without_green,
                    green,
                });
            }
        }))
    }

    /// Precomputes a row of tiles from `pixels`, which is its first line and has no green.
    pub(super) fn load(&mut self, format: &Format, pixels: &[Pixel]) -> Option<()> {
        match self {
            Self::Bits { without_green, .. } => (0..)
                .zip(without_green)
                .try_for_each(|(y, line)| pack::line(format, y, pixels, line.bytes_mut())),
            Self::Sums(planes) => planes.iter_mut().flatten().try_for_each(|p| p.load(pixels)),
        }
    }

    /// Draws line `y` of the output, whose green has this `level`.
    pub(super) fn fill(
        &mut self,
        format: &Format,
        y: u32,
        level: u16,
        line: &mut Line,
    ) -> Option<()> {
        match self {
            Self::Bits {
                without_green,
                green,
            } => {
                pack::line(format, y, &[[0, level, 0]; GROUP], green.bytes_mut())?;
                let (without_green, green) = (
                    &without_green[(y % 2) as usize].planes[0],
                    &green.planes[0][..],
                );
                let words = &mut line.planes[0];
                match green.len() {
                    5 => add_bits::<5>(words, without_green, green),
                    6 | 12 => add_bits::<6>(words, without_green, green),
                    7 => add_bits::<7>(words, without_green, green),
                    _ => add_bits::<4>(words, without_green, green),
                }
            }
            Self::Sums(planes) => {
                for (sums, words) in planes.iter().flatten().zip(&mut line.planes) {
                    sums.fill(level, words);
                }
                Some(())
            }
        }
    }
}

/// Sets `words` to `without_green` ORed with `green`, which repeats after `N` words. `N` is a
/// constant so that the compiler can keep `green` in registers.
fn add_bits<const N: usize>(words: &mut [u64], without_green: &[u64], green: &[u64]) -> Option<()> {
    let green: [u64; N] = *green.first_chunk()?;
    for (words, without_green) in words.chunks_exact_mut(N).zip(without_green.chunks_exact(N)) {
        for index in 0..N {
            words[index] = without_green[index] | green[index];
        }
    }
    Some(())
}
