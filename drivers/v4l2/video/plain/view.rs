// SPDX-License-Identifier: GPL-2.0

//! The sizes that a plain camera lists, and which part of the sensor's picture it shows.
//!
//! A crop counts the pixels of `whole`, the sensor's largest mode. So it keeps its meaning when a
//! new size or rate brings a new mode.

use crate::geometry::{
    Rect,
    Size, //
};

const COMMON_SIZES: &[Size] = &[
    Size::new(160, 120),
    Size::new(320, 240),
    Size::new(640, 360),
    Size::new(640, 480),
    Size::new(800, 600),
    Size::new(1024, 768),
    Size::new(1280, 720),
    Size::new(1280, 960),
    Size::new(1600, 1200),
    Size::new(1920, 1080),
    Size::new(2560, 1440),
    Size::new(3840, 2160),
];

/// A crop is enlarged at most this many times, which scalers can do, and beyond which little of a
/// picture is left.
const MAX_ENLARGEMENT: u32 = 4;

/// The narrowest crop, in the pixels that the sensor sends.
const MIN_CROP_WIDTH: u32 = 64;

/// The size at `index`, of the common ones that fit in `whole` and then `whole` itself.
pub(super) fn size_at(whole: Size, index: usize) -> Option<Size> {
    // With such a width, the chroma lines of every format are whole 64-bit words.
    let own = Size::new(whole.width & !15, whole.height & !1);
    let fits = |size: &&Size| own.encloses(**size) && own != **size;
    let common = COMMON_SIZES.iter().filter(fits);
    let count = common.clone().count();
    let listed = common.copied().nth(index);
    listed.or((index == count).then_some(own))
}

/// `value * numerator / denominator`, rounded to the nearest. Zero if the denominator is.
fn scaled(value: u32, numerator: u32, denominator: u32) -> u32 {
    let product = u64::from(value) * u64::from(numerator) + u64::from(denominator / 2);
    let quotient = product.checked_div(denominator.into()).unwrap_or(0);
    quotient.try_into().unwrap_or(u32::MAX)
}

/// The largest size that has the proportions of `shape` and fits in `room`.
fn shaped(room: Size, shape: Size) -> Size {
    match scaled(room.width, shape.height, shape.width) {
        height if height <= room.height => Size::new(room.width, height),
        _ => Size::new(scaled(room.height, shape.width, shape.height), room.height),
    }
}

/// Whether `part` lacks no more of `whole` than a mode loses to alignment, which is 2.5%.
pub(super) fn is_nearly_all(part: Size, whole: Size) -> bool {
    let least = Size::new(scaled(whole.width, 39, 40), scaled(whole.height, 39, 40));
    part.encloses(least)
}

/// Whether a `window` of the sensor can be sent in `size` without being cut or squeezed.
pub(super) fn has_shape(window: Size, size: Size) -> bool {
    is_nearly_all(shaped(window, size), window)
}

/// The crop that a picture of `size` shows if `wanted` is asked for, while the sensor sends `mode`.
///
/// It has the picture's shape, and the centre of `wanted` as far as `whole` allows.
pub(super) fn fit(wanted: Rect, whole: Size, mode: Size, size: Size) -> Rect {
    let narrowest = MIN_CROP_WIDTH.max(size.width.div_ceil(MAX_ENLARGEMENT));
    let narrowest = Size::new(scaled(narrowest, whole.width, mode.width), u32::MAX);
    let room = wanted.size.expanded_to(shaped(narrowest, size));
    let fitted = shaped(room.bounded_to(whole), size);
    let place = |start: i32, asked: u32, length: u32, bound: u32| {
        let centred = i64::from(start) + (i64::from(asked) - i64::from(length)) / 2;
        centred.clamp(0, bound.saturating_sub(length).into()) as i32
    };
    Rect {
        left: place(wanted.left, wanted.size.width, fitted.width, whole.width),
        top: place(wanted.top, wanted.size.height, fitted.height, whole.height),
        size: fitted,
    }
}

/// A crop from [`fit`] in the pixels of `mode`. Its edges are even, since pairs of pixels share
/// their chroma.
pub(super) fn in_mode(crop: Rect, whole: Size, mode: Size) -> Rect {
    let across = |pixels| scaled(pixels, mode.width, whole.width) & !1;
    let down = |lines| scaled(lines, mode.height, whole.height) & !1;
    Rect::new(
        across(crop.left.unsigned_abs()) as i32,
        down(crop.top.unsigned_abs()) as i32,
        across(crop.size.width),
        down(crop.size.height),
    )
}
