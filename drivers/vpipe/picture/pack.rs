// SPDX-License-Identifier: GPL-2.0

//! From a line of pixels to the bytes of a memory format.

use super::{
    compress,
    Pixel, //
};
use crate::formats::{
    Format,
    Packing, //
};
use v4l2::format::BayerOrder;

/// BT.601's weights of red, green and blue in luma, in units of 1/65536.
const LUMA: [u32; 3] = [19595, 38470, 7471];

/// How to compute one of Y', Cb and Cr from RGB, in limited-range BT.601.
#[derive(Clone, Copy)]
pub(super) struct Channel {
    /// The weights of red, green and blue, in units of 1/65536. They include the scaling to limited
    /// range: 219/255 for luma, and 224/255 for chroma.
    weights: [i32; 3],
    /// The value for black.
    offset: i32,
}

impl Channel {
    pub(super) const Y: Self = Self::new([16829, 33039, 6416], 16);
    pub(super) const CB: Self = Self::new([-9714, -19070, 28784], 128);
    pub(super) const CR: Self = Self::new([28784, -24103, -4681], 128);

    const fn new(weights: [i32; 3], offset: i32) -> Self {
        Self { weights, offset }
    }

    /// The channel's value for `pixel`, with 16 fraction bits. One half has been added, so a shift
    /// right by 16 rounds to the nearest.
    #[inline(always)]
    pub(super) fn exact(self, pixel: &Pixel) -> i32 {
        let [red, green, blue] = high_bytes(pixel);
        let share = |value: u8, index: usize| i32::from(value).wrapping_mul(self.weights[index]);
        ((self.offset << 16) | (1 << 15))
            .wrapping_add(share(red, 0))
            .wrapping_add(share(green, 1))
            .wrapping_add(share(blue, 2))
    }
}

#[inline(always)]
fn high_bytes(pixel: &Pixel) -> [u8; 3] {
    let [red, green, blue] = *pixel;
    [(red >> 8) as u8, (green >> 8) as u8, (blue >> 8) as u8]
}

#[inline(always)]
pub(super) fn grey(pixel: &Pixel) -> u16 {
    let share = |index: usize| u32::from(pixel[index]) * LUMA[index];
    (share(0).wrapping_add(share(1)).wrapping_add(share(2)) >> 16) as u16
}

/// Turns each group of `PIXELS` pixels into `BYTES` bytes.
#[inline(always)]
fn fill<const PIXELS: usize, const BYTES: usize>(
    bytes: &mut [u8],
    pixels: &[Pixel],
    pack: impl Fn(&[Pixel]) -> [u8; BYTES],
) {
    let mut remaining = bytes;
    for group in pixels.chunks_exact(PIXELS) {
        let Some((bytes, rest)) = remaining.split_first_chunk_mut() else {
            return;
        };
        (*bytes, remaining) = (pack(group), rest);
    }
}

/// Packs the Bayer and grey formats, which have one sample for each pixel. `sample` gets a pixel,
/// and 0 or 1 for an even or an odd column.
fn samples(
    format: &Format,
    pixels: &[Pixel],
    bytes: &mut [u8],
    sample: impl Fn(&Pixel, usize) -> u16,
) -> Option<()> {
    let depth = format.code.bits_per_pixel()?;
    let unused = u16::BITS.checked_sub(depth)?;
    let high = |group: &[Pixel], x: usize| (sample(&group[x], x % 2) >> 8) as u8;
    // The bits below each sample's high byte, packed together with the first pixel's lowest.
    let low = |group: &[Pixel]| {
        let bits = group.iter().enumerate().rev().fold(0, |bits, (x, pixel)| {
            (bits << (depth - 8)) | u32::from((sample(pixel, x % 2) & 0xff) >> unused)
        });
        bits.to_le_bytes()
    };
    match (format.packing, depth) {
        (Packing::Csi2, 10) => fill::<4, 5>(bytes, pixels, |p| {
            [high(p, 0), high(p, 1), high(p, 2), high(p, 3), low(p)[0]]
        }),
        (Packing::Csi2, 12) => fill::<2, 3>(bytes, pixels, |p| [high(p, 0), high(p, 1), low(p)[0]]),
        (Packing::Csi2, _) => fill::<4, 7>(bytes, pixels, |p| {
            let [a, b, c, _] = low(p);
            [high(p, 0), high(p, 1), high(p, 2), high(p, 3), a, b, c]
        }),
        (Packing::BigEndianWords, _) => {
            fill::<1, 2>(bytes, pixels, |p| sample(&p[0], 0).to_be_bytes())
        }
        (Packing::ALaw, _) => fill::<2, 2>(bytes, pixels, |p| {
            [0, 1].map(|x| compress::a_law(sample(&p[x], x) >> 6))
        }),
        (Packing::Dpcm, _) => {
            let mut colours = [compress::Dpcm::default(); 2];
            for (x, (byte, pixel)) in bytes.iter_mut().zip(pixels).enumerate() {
                *byte = colours[x % 2].encode(sample(pixel, x % 2) >> 6);
            }
        }
        (_, 8) => fill::<2, 2>(bytes, pixels, |p| [high(p, 0), high(p, 1)]),
        _ => fill::<2, 4>(bytes, pixels, |p| {
            let word = |x: usize| u32::from(sample(&p[x], x) >> unused);
            (word(0) | (word(1) << 16)).to_le_bytes()
        }),
    }
    Some(())
}

/// The colours of the even and of the odd pixels in line `y`: 0 for red, 1 for green and 2 for
/// blue.
pub(super) fn bayer_colours(order: BayerOrder, y: u32) -> [usize; 2] {
    match order.cropped(0, (y % 2) as i32) {
        BayerOrder::Rggb => [0, 1],
        BayerOrder::Grbg => [1, 0],
        BayerOrder::Gbrg => [1, 2],
        BayerOrder::Bggr => [2, 1],
    }
}

/// Packs the `pixels` of line `y` into the component `planes`. A plane that is empty is skipped.
///
/// Subsampled chroma is taken from the first pixel of each block, without averaging. Nothing else
/// in the pipeline filters either.
pub(super) fn line(
    format: &Format,
    y: u32,
    pixels: &[Pixel],
    planes: [&mut [u8]; 3],
) -> Option<()> {
    let [bytes, second, third] = planes;
    match format.packing {
        Packing::Words
        | Packing::BigEndianWords
        | Packing::ALaw
        | Packing::Dpcm
        | Packing::Csi2 => match format.code.bayer_order() {
            Some(order) => {
                let [even, odd] = bayer_colours(order, y).map(|colour| colour.min(2));
                samples(format, pixels, bytes, |pixel, x| pixel[[even, odd][x]])?;
            }
            None => samples(format, pixels, bytes, |pixel, _| grey(pixel))?,
        },
        Packing::Rgb565 => fill::<1, 2>(bytes, pixels, |p| {
            let [red, green, blue] = p[0];
            (((red >> 11) << 11) | ((green >> 10) << 5) | (blue >> 11)).to_le_bytes()
        }),
        Packing::Rgb24 => fill::<1, 3>(bytes, pixels, |p| high_bytes(&p[0])),
        Packing::Bgr24 => fill::<1, 3>(bytes, pixels, |p| {
            let [red, green, blue] = high_bytes(&p[0]);
            [blue, green, red]
        }),
        Packing::Xbgr32 => fill::<1, 4>(bytes, pixels, |p| {
            let [red, green, blue] = high_bytes(&p[0]);
            [blue, green, red, u8::MAX]
        }),
        Packing::Argb32 => fill::<1, 4>(bytes, pixels, |p| {
            let [red, green, blue] = high_bytes(&p[0]);
            [u8::MAX, red, green, blue]
        }),
        _ => ycbcr(format, pixels, [bytes, second, third])?,
    }
    Some(())
}

/// The first and the second chroma sample of an interleaved format.
pub(super) fn chroma_order(order: [u8; 4]) -> [Channel; 2] {
    if order[..2].contains(&b'U') {
        [Channel::CB, Channel::CR]
    } else {
        [Channel::CR, Channel::CB]
    }
}

fn ycbcr(format: &Format, pixels: &[Pixel], [first, second, third]: [&mut [u8]; 3]) -> Option<()> {
    let of = |channel: Channel, pixel: &Pixel| (channel.exact(pixel) >> 16) as u8;
    let (y, cb, cr) = (Channel::Y, Channel::CB, Channel::CR);
    let (c0, c1) = match format.packing {
        Packing::Interleaved(order) => {
            let [c0, c1] = chroma_order(order);
            match order[0] {
                b'Y' => fill::<2, 4>(first, pixels, |p| {
                    [of(y, &p[0]), of(c0, &p[0]), of(y, &p[1]), of(c1, &p[0])]
                }),
                _ => fill::<2, 4>(first, pixels, |p| {
                    [of(c0, &p[0]), of(y, &p[0]), of(c1, &p[0]), of(y, &p[1])]
                }),
            }
            return Some(());
        }
        Packing::CbCrPlane | Packing::CbAndCrPlanes => (cb, cr),
        Packing::CrCbPlane | Packing::CrAndCbPlanes => (cr, cb),
        _ => return None,
    };
    fill::<2, 2>(first, pixels, |p| [of(y, &p[0]), of(y, &p[1])]);
    if third.is_empty() {
        fill::<2, 2>(second, pixels, |p| [of(c0, &p[0]), of(c1, &p[0])]);
    } else {
        fill::<2, 1>(second, pixels, |p| [of(c0, &p[0])]);
        fill::<2, 1>(third, pixels, |p| [of(c1, &p[0])]);
    }
    Some(())
}
