// SPDX-License-Identifier: GPL-2.0

//! From a line of pixels to the bytes of a memory format.

use super::Pixel;
use crate::formats::{
    Format,
    Packing, //
};
use v4l2::format::BayerOrder;

/// BT.601's shares of red, green and blue in luma, of 65536.
const LUMA: [i32; 3] = [19595, 38470, 7471];
/// The same for limited-range Y', Cb and Cr: times 219/255, and 224/255 for chroma.
const Y: [i32; 3] = [16829, 33039, 6416];
const CB: [i32; 3] = [-9714, -19070, 28784];
const CR: [i32; 3] = [28784, -24103, -4681];

fn high_bytes(pixel: &Pixel) -> [u8; 3] {
    let [red, green, blue] = *pixel;
    [(red >> 8) as u8, (green >> 8) as u8, (blue >> 8) as u8]
}

fn ycbcr(pixel: &Pixel, shares: [i32; 3], offset: i32) -> u8 {
    let [red, green, blue] = high_bytes(pixel);
    let sum =
        i32::from(red) * shares[0] + i32::from(green) * shares[1] + i32::from(blue) * shares[2];
    ((sum + (offset << 16) + (1 << 15)) >> 16) as u8
}

fn luma(pixel: &Pixel) -> u8 {
    ycbcr(pixel, Y, 16)
}

fn chroma(pixel: &Pixel) -> [u8; 2] {
    [ycbcr(pixel, CB, 128), ycbcr(pixel, CR, 128)]
}

fn grey(pixel: &Pixel) -> u16 {
    let share = |index: usize| u32::from(pixel[index]) * LUMA[index].unsigned_abs();
    ((share(0) + share(1) + share(2)) >> 16) as u16
}

/// Turns each group of `PIXELS` pixels into `BYTES` bytes.
fn fill<const PIXELS: usize, const BYTES: usize>(
    bytes: &mut [u8],
    pixels: &[Pixel],
    pack: impl Fn(&[Pixel]) -> [u8; BYTES],
) {
    for (bytes, group) in bytes
        .chunks_exact_mut(BYTES)
        .zip(pixels.chunks_exact(PIXELS))
    {
        bytes.copy_from_slice(&pack(group));
    }
}

/// Packs the formats with one sample to a pixel. `sample` takes the column too, modulo 2.
fn samples(
    format: &Format,
    pixels: &[Pixel],
    bytes: &mut [u8],
    sample: impl Fn(&Pixel, usize) -> u16,
) -> Option<()> {
    let depth = format.code.bits_per_pixel()?;
    let unused = u16::BITS.checked_sub(depth)?;
    let high = |group: &[Pixel], x: usize| (sample(&group[x], x % 2) >> 8) as u8;
    // What the high bytes leave over, the first pixel's in the lowest bits.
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
        (_, 8) => fill::<2, 2>(bytes, pixels, |p| [high(p, 0), high(p, 1)]),
        _ => fill::<2, 4>(bytes, pixels, |p| {
            let word = |x: usize| u32::from(sample(&p[x], x) >> unused);
            (word(0) | (word(1) << 16)).to_le_bytes()
        }),
    }
    Some(())
}

/// Which of red, green and blue the even and the odd pixels of line `y` have.
fn filters(order: BayerOrder, y: u32) -> [usize; 2] {
    match order.cropped(0, (y % 2) as i32) {
        BayerOrder::Rggb => [0, 1],
        BayerOrder::Grbg => [1, 0],
        BayerOrder::Gbrg => [1, 2],
        BayerOrder::Bggr => [2, 1],
    }
}

/// Packs line `y`, of `width` pixels, with one component plane's bytes after the other's.
///
/// Chroma is that of the first pixel that shares it: nothing else in the pipeline filters either.
pub(super) fn line(
    format: &Format,
    y: u32,
    pixels: &[Pixel],
    width: usize,
    bytes: &mut [u8],
) -> Option<()> {
    match format.packing {
        Packing::Words | Packing::Csi2 => match format.code.bayer_order() {
            Some(order) => {
                let filters = filters(order, y);
                samples(format, pixels, bytes, |pixel, x| pixel[filters[x]])?;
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
        Packing::Interleaved(order) => {
            let luma_first = order[0] == b'Y';
            let cb_first = order[..2].contains(&b'U');
            fill::<2, 4>(bytes, pixels, |p| {
                let ([cb, cr], y0, y1) = (chroma(&p[0]), luma(&p[0]), luma(&p[1]));
                let (c0, c1) = if cb_first { (cb, cr) } else { (cr, cb) };
                if luma_first {
                    [y0, c0, y1, c1]
                } else {
                    [c0, y0, c1, y1]
                }
            });
        }
        Packing::CbCrPlane => {
            fill::<2, 2>(luma_plane(bytes, pixels, width)?, pixels, |p| chroma(&p[0]))
        }
        Packing::CrCbPlane => fill::<2, 2>(luma_plane(bytes, pixels, width)?, pixels, |p| {
            let [cb, cr] = chroma(&p[0]);
            [cr, cb]
        }),
        Packing::ThreePlanes => {
            let (cb, cr) = luma_plane(bytes, pixels, width)?.split_at_mut_checked(width / 2)?;
            fill::<2, 1>(cb, pixels, |p| [chroma(&p[0])[0]]);
            fill::<2, 1>(cr, pixels, |p| [chroma(&p[0])[1]]);
        }
    }
    Some(())
}

/// Packs the luma of a planar format, and returns the bytes after it.
fn luma_plane<'a>(bytes: &'a mut [u8], pixels: &[Pixel], width: usize) -> Option<&'a mut [u8]> {
    let (plane, rest) = bytes.split_at_mut_checked(width)?;
    fill::<1, 1>(plane, pixels, |p| [luma(&p[0])]);
    Some(rest)
}
