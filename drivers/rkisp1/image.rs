// SPDX-License-Identifier: GPL-2.0

//! The sizes and strides that the memory interface can write.
//!
//! The memory interface writes words of eight bytes. Each plane has to start on a word boundary,
//! and so does each line if lines are padded. Lines without padding follow each other directly, and
//! need no alignment.

use crate::{
    formats::CaptureFormat,
    limits::{
        Path,
        YUV420, //
    },
    soc::Soc, //
};
use v4l2::{
    format::{
        Fourcc,
        PixFormat, //
    },
    geometry::Size, //
};

/// The bytes in a word. The address and size registers ignore their low three bits.
pub(crate) const WORD: u32 = 8;

/// The hardware keeps the stride in bytes, in 15 bits. That leaves 14 bits for the line length in
/// pixels when a pixel has two bytes.
const MAX_LINE_PIXELS: u32 = (1 << 14) - 1;
const MAX_LINE_BYTES: u32 = (1 << 15) - 1;
/// The limit of the picture size register, which holds the line length times the height.
const MAX_PICTURE_PIXELS: u32 = (1 << 25) - 1;

/// The image format that `path` can write and that is nearest to `size` and `stride`.
///
/// `stride` is in bytes, and is ignored if the path cannot pad its lines.
pub(crate) fn nearest(
    soc: &Soc,
    path: Path,
    format: &CaptureFormat,
    size: Size,
    stride: u32,
) -> Option<PixFormat> {
    // In YUV, two neighbouring pixels share their chroma, so the width is even. RGB565 is also
    // written in pairs of pixels, which fill 32 bits.
    let in_pairs = format.raw_depth().is_none() && format.fourcc != Fourcc::XBGR32;
    let (across, down) = (
        1 + u32::from(in_pairs),
        1 + u32::from(format.code == YUV420),
    );
    let size = path.sizes().step(across, down).nearest(size);
    if path.has_stride(soc) {
        with_stride(format.fourcc, size, stride)
    } else {
        unpadded(format.fourcc, size)
    }
}

#[inline(never)]
fn planes_start_at_words(image: &PixFormat) -> bool {
    (0..image.components().len()).all(|component| image.locate(component).1 % WORD == 0)
}

/// The image format for a path that can pad its lines.
///
/// Some applications cannot handle padding. So lines are padded only if `stride` asks for it, or if
/// a plane would otherwise not start on a word boundary.
fn with_stride(fourcc: Fourcc, size: Size, stride: u32) -> Option<PixFormat> {
    let tight = PixFormat::image(fourcc, size, 0)?;
    let shortest = tight.components().first()?.stride;
    if stride <= shortest && planes_start_at_words(&tight) {
        return Some(tight);
    }
    let pixel = shortest.checked_div(size.width)?;
    // Separate Cb and Cr planes have half the stride.
    let step = if tight.components().len() == 3 {
        2 * WORD
    } else {
        WORD
    };
    let pixels = MAX_LINE_PIXELS.min(MAX_PICTURE_PIXELS.checked_div(size.height)?);
    let longest = MAX_LINE_BYTES.min(pixels * pixel) / step * step;
    let stride = stride.max(shortest).min(longest).next_multiple_of(step);
    PixFormat::image(fourcc, size, stride)
}

/// The image format for a path that cannot pad its lines.
///
/// When several planes share a buffer, only the width can make each start on a word boundary, so
/// this looks for the nearest width that does. Any multiple of 16 does, which bounds the search.
fn unpadded(fourcc: Fourcc, size: Size) -> Option<PixFormat> {
    let image = |width| PixFormat::image(fourcc, Size::new(width, size.height), 0);
    (0..=WORD).step_by(2).find_map(|distance| {
        let narrower = image(size.width - distance).filter(planes_start_at_words);
        narrower.or_else(|| image(size.width + distance).filter(planes_start_at_words))
    })
}
