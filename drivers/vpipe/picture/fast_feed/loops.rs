// SPDX-License-Identifier: GPL-2.0

//! The inner loops of the feed's fast path.
//!
//! The kernel has no vector registers and is compiled for strict alignment, so bytes are moved
//! eight at a time in aligned words where that is possible. Each loop takes several pixels in a
//! turn, and `LINES` lines at once if they can share some work. All lines are whole
//! [`GROUP`](crate::picture::line::GROUP)s of pixels.

use crate::picture::colour::{
    Ramp,
    Tables,
    ToCamera,
    ToRgb, //
};
use zerocopy::{
    FromBytes,
    Immutable,
    IntoBytes, //
};

/// A `for` loop that is written out. The compiler does that by itself only for a very short body.
macro_rules! unrolled {
    ($name:ident in ..$end:ident $body:block) => {
        const { assert!($end <= 4) };
        unrolled!($name in [0, 1, 2, 3] { if $name < $end $body })
    };
    ($name:ident in [$($value:literal),*] $body:block) => {
        $({
            let $name: usize = $value;
            $body
        })*
    };
}

/// A row of a fed frame, and whatever follows it. Any `u16` is an index, which spares a check.
pub(super) type Row = [u8; 1 << u16::BITS];

/// The first `count` values of type `T` in `words`.
#[inline(always)]
fn view<T: FromBytes + Immutable>(words: &[u64], count: usize) -> Option<&[T]> {
    let (values, _) = <[T]>::ref_from_prefix_with_elems(words.as_bytes(), count).ok()?;
    values.get(..count)
}

#[inline(always)]
fn view_mut<T: FromBytes + IntoBytes>(words: &mut [u64], count: usize) -> Option<&mut [T]> {
    let (values, _) = <[T]>::mut_from_prefix_with_elems(words.as_mut_bytes(), count).ok()?;
    values.get_mut(..count)
}

/// [`view_mut`] of each of `lines`.
#[inline(always)]
fn views_mut<T: FromBytes + IntoBytes, const LINES: usize>(
    lines: [&mut [u64]; LINES],
    count: usize,
) -> Option<[&mut [T]; LINES]> {
    let mut views = [(); LINES].map(|()| Default::default());
    for (view, line) in views.iter_mut().zip(lines) {
        *view = view_mut(line, count)?;
    }
    Some(views)
}

/// Swaps the bits of `second` that are in `mask` with the bits of `first` that are `shift` higher,
/// counting on from the lowest bit after the highest.
#[inline(always)]
fn swap_bits([first, second]: [u64; 2], shift: u32, mask: u64) -> [u64; 2] {
    let difference = (first.rotate_right(shift) ^ second) & mask;
    [first ^ difference.rotate_left(shift), second ^ difference]
}

/// The bytes of `even` and `odd` in turn.
#[inline(always)]
fn zip_bytes(even: u64, odd: u64) -> [u64; 2] {
    // With the halves of `odd` exchanged, each result takes one instruction to put together. Two
    // lines with the same chroma share the exchange.
    let words = [u64::from_le(even), u64::from_le(odd).rotate_left(32)];
    let words = swap_bits(words, 32 + 8, 0x00ff_00ff_00ff_00ff);
    let [first, second] = swap_bits(words, 32 + 16, 0x0000_ffff_0000_ffff);
    [
        ((first & 0xffff_ffff) | (second & !0xffff_ffff)).to_le(),
        ((first >> 32) | (second << 32)).to_le(),
    ]
}

/// Fills `output` with the bytes of `even` and `odd` in turn.
#[inline(never)]
pub(super) fn zip(even: &[u64], odd: &[u64], output: &mut [u64]) -> Option<()> {
    let count = output.len() / 4;
    let (even, odd) = (
        view::<[u64; 2]>(even, count)?,
        view::<[u64; 2]>(odd, count)?,
    );
    for ((output, even), odd) in view_mut(output, count)?.iter_mut().zip(even).zip(odd) {
        *output = [zip_bytes(even[0], odd[0]), zip_bytes(even[1], odd[1])];
    }
    Some(())
}

/// Makes lines of packed 4:2:2 from their `luma`, and the two kinds of `chroma` in the order in
/// which they are stored.
#[inline(never)]
pub(super) fn interleave<const LINES: usize, const LUMA_FIRST: bool>(
    luma: [&mut [u64]; LINES],
    chroma: [&[u64]; 2],
    output: [&mut [u64]; LINES],
) -> Option<()> {
    let count = chroma[0].len() / 2;
    let first = view::<[u64; 2]>(chroma[0], count)?;
    let second = view::<[u64; 2]>(chroma[1], count)?;
    let luma = views_mut::<[u64; 4], LINES>(luma, count)?;
    let output = views_mut::<[[u64; 2]; 4], LINES>(output, count)?;
    for index in 0..count {
        let ([a, b], [c, d]) = (first[index], second[index]);
        let ([a, c], [b, d]) = (zip_bytes(a, c), zip_bytes(b, d));
        unrolled!(line in ..LINES {
            let pack = |luma, chroma| {
                if LUMA_FIRST {
                    zip_bytes(luma, chroma)
                } else {
                    zip_bytes(chroma, luma)
                }
            };
            let [e, f, g, h] = luma[line][index];
            output[line][index] = [pack(e, a), pack(f, c), pack(g, b), pack(h, d)];
        });
    }
    Some(())
}

/// Sets each byte of the lines of `output` to the byte of its row at the same entry of `offsets`.
#[inline(never)]
pub(super) fn gather<const LINES: usize>(
    rows: [&Row; LINES],
    offsets: &[u16],
    output: [&mut [u64]; LINES],
) -> Option<()> {
    let count = output.first()?.len() / 2;
    let (offsets, _) = <[[u16; 16]]>::ref_from_prefix_with_elems(offsets.as_bytes(), count).ok()?;
    let output = views_mut::<[u8; 16], LINES>(output, count)?;
    for (index, offsets) in offsets.get(..count)?.iter().enumerate() {
        for (byte, &offset) in offsets.iter().enumerate() {
            for line in 0..LINES {
                output[line][index][byte] = rows[line][usize::from(offset)];
            }
        }
    }
    Some(())
}

/// Converts `luma`, and the `cb` and `cr` that each two of its columns share, in place.
#[inline(never)]
pub(super) fn recolour<const LINES: usize>(
    tables: Tables<'_, ToCamera>,
    luma: [&mut [u64]; LINES],
    cb: &mut [u64],
    cr: &mut [u64],
) -> Option<()> {
    let count = cb.len();
    let [cb, cr] = views_mut::<[u8; 8], 2>([cb, cr], count)?;
    let mut luma = views_mut::<[[u8; 2]; 8], LINES>(luma, count)?;
    for index in 0..count {
        let (cb, cr) = (&mut cb[index], &mut cr[index]);
        unrolled!(block in [0, 1, 2, 3, 4, 5, 6, 7] {
            let ramp;
            (ramp, cb[block], cr[block]) = tables.convert(cb[block], cr[block]);
            for line in &mut luma {
                let [left, right] = line[index][block];
                line[index][block] = [ramp[usize::from(left)], ramp[usize::from(right)]];
            }
        });
    }
    Some(())
}

/// The three colours of a pixel, with blue first if `BGR`, and the fourth byte of a format that has
/// one.
#[inline(always)]
fn pixel<const BGR: bool>([red, green, blue]: [&Ramp; 3], luma: u8) -> [u8; 4] {
    let (first, third) = if BGR { (blue, red) } else { (red, blue) };
    let luma = usize::from(luma);
    [first[luma], green[luma], third[luma], u8::MAX]
}

/// The first `BYTES` bytes of each of four `pixels`. Joining bytes into words takes fewer
/// instructions than storing them, since one instruction stores two words.
#[inline(always)]
fn as_words<const BYTES: usize>(pixels: [[u8; 4]; 4]) -> [u32; BYTES] {
    let mut words = [0; BYTES];
    unrolled!(word in ..BYTES {
        unrolled!(byte in [0, 1, 2, 3] {
            let at = 4 * word + byte;
            words[word] |= (u32::from(pixels[at / BYTES][at % BYTES]) << (8 * byte)).to_le();
        });
    });
    words
}

/// Makes lines of RGB from their `luma`, and the `cb` and `cr` that each two columns share.
#[inline(never)]
pub(super) fn blocks_to_rgb<const LINES: usize, const BYTES: usize, const BGR: bool>(
    tables: Tables<'_, ToRgb>,
    luma: [&mut [u64]; LINES],
    [cb, cr]: [&[u64]; 2],
    output: [&mut [u64]; LINES],
) -> Option<()> {
    let count = cb.len() / 2;
    let cb = view::<[[u8; 2]; 8]>(cb, count)?;
    let cr = view::<[[u8; 2]; 8]>(cr, count)?;
    let luma = views_mut::<[[u8; 4]; 8], LINES>(luma, count)?;
    let output = views_mut::<[[u32; BYTES]; 8], LINES>(output, count)?;
    for index in 0..count {
        unrolled!(four in [0, 1, 2, 3, 4, 5, 6, 7] {
            let (cb, cr) = (&cb[index][four], &cr[index][four]);
            let (left, right) = (tables.ramps(cb[0], cr[0]), tables.ramps(cb[1], cr[1]));
            unrolled!(line in ..LINES {
                let luma = &luma[line][index][four];
                output[line][index][four] = as_words([
                    pixel::<BGR>(left, luma[0]),
                    pixel::<BGR>(left, luma[1]),
                    pixel::<BGR>(right, luma[2]),
                    pixel::<BGR>(right, luma[3]),
                ]);
            });
        });
    }
    Some(())
}

/// Makes two lines of RGB. `offsets` tells where in its row each pixel has its Y', Cb and Cr.
#[inline(never)]
pub(super) fn gather_to_rgb<const BYTES: usize, const BGR: bool>(
    tables: Tables<'_, ToRgb>,
    rows: [&Row; 2],
    offsets: &[u16],
    output: [&mut [u64]; 2],
) -> Option<()> {
    let count = output[0].len() / BYTES;
    let (offsets, _) =
        <[[[u16; 3]; 8]]>::ref_from_prefix_with_elems(offsets.as_bytes(), count).ok()?;
    let output = views_mut::<[[u8; BYTES]; 8], 2>(output, count)?;
    for (index, offsets) in offsets.get(..count)?.iter().enumerate() {
        unrolled!(x in [0, 1, 2, 3, 4, 5, 6, 7] {
            let [luma, cb, cr] = offsets[x];
            unrolled!(line in [0, 1] {
                let sample = |offset: u16| rows[line][usize::from(offset)];
                let pixel = pixel::<BGR>(tables.ramps(sample(cb), sample(cr)), sample(luma));
                // There are too few registers to join these into words.
                let bytes = output[line][index].as_flattened_mut();
                unrolled!(byte in ..BYTES { bytes[x * BYTES + byte] = pixel[byte] });
            });
        });
    }
    Some(())
}
