// SPDX-License-Identifier: GPL-2.0

//! Converts the bytes of a frame from the feed node to a line of pixels.

use super::{
    colour::{
        Conversion,
        ToRgb, //
    },
    fast_feed::SCRATCH_SIZE,
    input::{
        Input,
        SLOT, //
    },
    pack,
    to_16_bits,
    Pixel,
    Source, //
};
use crate::{
    formats::Packing,
    table::{
        table,
        Table, //
    }, //
};
use v4l2::format::{
    BayerOrder,
    PixFormat, //
};

/// Scales a sample of `depth` bits to 16 bits, by repeating its bits. `depth` is from 5 to 16.
#[inline(always)]
fn widened(sample: u16, depth: u32) -> u16 {
    let high = sample.wrapping_shl(u16::BITS.wrapping_sub(depth));
    let twice = high | high.checked_shr(depth).unwrap_or(0);
    twice | twice.checked_shr(depth.wrapping_mul(2)).unwrap_or(0)
}

/// Entry number `index` of a line whose entries have `N` bytes.
#[inline(always)]
fn at<const N: usize>(line: &[u8], index: usize) -> Option<[u8; N]> {
    let start = index.wrapping_mul(N);
    line.get(start..start.wrapping_add(N))?.try_into().ok()
}

#[inline(always)]
fn gather(
    columns: &[u16],
    pixels: &mut [Pixel],
    pixel_at: impl Fn(usize) -> Option<Pixel>,
) -> Option<()> {
    for (pixel, &x) in pixels.iter_mut().zip(columns) {
        *pixel = pixel_at(x.into())?;
    }
    Some(())
}

/// What reading the frames from the feed takes.
pub(super) struct Unpacker {
    /// `None` until the first frame.
    pub(super) input: Option<Input>,
    /// Holds the lines that have been read.
    pub(super) scratch: Table<u8>,
    pub(super) to_rgb: Conversion<ToRgb>,
}

impl Unpacker {
    #[inline(never)]
    pub(super) fn new() -> Option<Self> {
        Some(Self {
            input: None,
            scratch: table(SCRATCH_SIZE)?,
            to_rgb: Conversion::new()?,
        })
    }

    /// Sets each of `pixels` to the colour at the corresponding entry of `columns`, in line `y` of
    /// `source`, which [`Unpacker::input`] must describe.
    ///
    /// Nothing is interpolated: a pixel takes its missing components from its own chroma block or
    /// Bayer cell.
    pub(super) fn line(
        &mut self,
        source: &impl Source,
        y: u16,
        columns: &[u16],
        pixels: &mut [Pixel],
    ) -> Option<()> {
        let (input, row) = (self.input.as_ref()?, &mut self.scratch[..]);
        input.read_row(source, y, PixFormat::MAX_PLANES, row)?;
        if let Some([luma, cb, cr]) = input.samples {
            let tables = self.to_rgb.tables(input.matrix)?;
            return gather(columns, pixels, |x| {
                let [red, green, blue] =
                    tables.ramps(*row.get(cb.in_row(x))?, *row.get(cr.in_row(x))?);
                let luma = usize::from(*row.get(luma.in_row(x))?);
                Some(from_bytes([red[luma], green[luma], blue[luma]]))
            });
        }

        let (format, size) = (input.format, input.image.size());
        let depth = match format.packing {
            Packing::Words | Packing::BigEndianWords => format.code.bits_per_pixel()?,
            Packing::Rgb101010 => 10,
            _ => 8,
        };
        let sample = |line: &[u8], x| match (format.packing, depth) {
            (Packing::BigEndianWords, _) => at(line, x).map(u16::from_be_bytes),
            (_, 8) => at(line, x).map(|[byte]| to_16_bits(byte)),
            _ => at(line, x).map(|word| widened(u16::from_le_bytes(word), depth)),
        };
        if let Some(order) = format.code.bayer_order() {
            let (line, other_line) = row.split_at_mut_checked(SLOT)?;
            let other_y = within(usize::from(y ^ 1), size.height);
            input.read_row(source, other_y.try_into().ok()?, 1, other_line)?;
            let lines = [&*line, &*other_line];
            let sample = |line: usize, x| sample(lines[line], within(x, size.width));
            return demosaic(order, y, columns, pixels, sample);
        }
        if format.is_grey() {
            gather(columns, pixels, |x| Some([sample(row, x)?; 3]))?;
        } else {
            rgb(format.packing, row, columns, pixels)?;
        }
        if !input.has_camera_colour() {
            expand_range(pixels, depth)?;
        }
        Some(())
    }
}

#[inline(always)]
fn from_bytes([red, green, blue]: [u8; 3]) -> Pixel {
    [to_16_bits(red), to_16_bits(green), to_16_bits(blue)]
}

/// At the end of an odd `length` there is only half a Bayer cell. For a `position` in the missing
/// half, this gives the one with the same colour in the cell before.
#[inline(always)]
fn within(position: usize, length: u32) -> usize {
    if position < length as usize {
        position
    } else {
        position.saturating_sub(2)
    }
}

/// `sample` gets 0 for line `y` or 1 for the other line of its Bayer cells, and a column.
fn demosaic(
    order: BayerOrder,
    y: u16,
    columns: &[u16],
    pixels: &mut [Pixel],
    sample: impl Fn(usize, usize) -> Option<u16>,
) -> Option<()> {
    // Each line of a Bayer cell has green and one other colour. The third colour is in the cell's
    // other line, in the column where this line has green.
    let colours = pack::bayer_colours(order, y.into());
    let green = usize::from(colours[1] == 1);
    gather(columns, pixels, |x| {
        let own = sample(0, (x & !1) | (green ^ 1))?;
        let other = sample(1, (x & !1) | green)?;
        let green = sample(0, (x & !1) | green)?;
        Some(if colours.contains(&0) {
            [own, green, other]
        } else {
            [other, green, own]
        })
    })
}

fn rgb(packing: Packing, line: &[u8], columns: &[u16], pixels: &mut [Pixel]) -> Option<()> {
    let from_word = |word: u16, green_bits: u32| {
        [
            widened(word.wrapping_shr(5 + green_bits), 5),
            widened(word >> 5, green_bits),
            widened(word, 5),
        ]
    };
    let little = |x| at(line, x).map(u16::from_le_bytes);
    let big = |x| at(line, x).map(u16::from_be_bytes);
    match packing {
        Packing::Rgb565 => gather(columns, pixels, |x| Some(from_word(little(x)?, 6))),
        Packing::Rgb565BigEndian => gather(columns, pixels, |x| Some(from_word(big(x)?, 6))),
        Packing::Rgb555 => gather(columns, pixels, |x| Some(from_word(little(x)?, 5))),
        Packing::Rgb555BigEndian => gather(columns, pixels, |x| Some(from_word(big(x)?, 5))),
        Packing::Rgb101010 => gather(columns, pixels, |x| {
            let word = u32::from_le_bytes(at(line, x)?);
            Some([20, 10, 0].map(|shift| widened((word >> shift) as u16, 10)))
        }),
        Packing::Rgb24 => gather(columns, pixels, |x| at(line, x).map(from_bytes)),
        Packing::Bgr24 => gather(columns, pixels, |x| {
            at(line, x).map(|[blue, green, red]| from_bytes([red, green, blue]))
        }),
        Packing::Xbgr32 => gather(columns, pixels, |x| {
            at(line, x).map(|[blue, green, red, _]| from_bytes([red, green, blue]))
        }),
        Packing::Argb32 => gather(columns, pixels, |x| {
            at(line, x).map(|[_, red, green, blue]| from_bytes([red, green, blue]))
        }),
        Packing::Rgbx32 => gather(columns, pixels, |x| {
            at(line, x).map(|[red, green, blue, _]| from_bytes([red, green, blue]))
        }),
        Packing::Bgrx32 => gather(columns, pixels, |x| {
            at(line, x).map(|[_, blue, green, red]| from_bytes([red, green, blue]))
        }),
        _ => None,
    }
}

/// Stretches `pixels` from the limited range of samples with `depth` bits to the full range.
fn expand_range(pixels: &mut [Pixel], depth: u32) -> Option<()> {
    let level = |of_256: u16| Some(widened(of_256 << depth.checked_sub(8)?, depth));
    let (black, white) = (level(16)?, level(235)?);
    let factor = (1u64 << 32).checked_div((white - black).into())?;
    for level in pixels.as_flattened_mut() {
        let stretched = u64::from(level.saturating_sub(black)).wrapping_mul(factor) >> 16;
        *level = stretched.try_into().unwrap_or(u16::MAX);
    }
    Some(())
}
