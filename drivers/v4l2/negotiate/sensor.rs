// SPDX-License-Identifier: GPL-2.0

//! Negotiation on a sensor: a window of the pixel array, binned or not.

use super::{
    Flags,
    Limits,
    PadState,
    Target, //
};
use crate::{
    format::{
        BusFormat,
        Code,
        Colour,
        Flip, //
    },
    geometry::{
        Rect,
        Size, //
    }, //
};

/// Where a window comes from. It is no enum, since it lies in memory that C can write.
#[repr(transparent)]
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Window(u32);

impl Window {
    const OF_MODE: Self = Self(0);
    const CROPPED: Self = Self(1);
    /// Cropped, by a program that has gone.
    const LEFT_BEHIND: Self = Self(2);

    pub(super) fn release(&mut self) {
        if *self == Self::CROPPED {
            *self = Self::LEFT_BEHIND;
        }
    }
}

/// What a sensor with one source pad can put out.
///
/// Setting a format picks the nearest mode, in the middle of the array and binned if it can be. But
/// after a crop, the size of the window keeps the window, and half that size bins it. Once the file
/// that cropped is closed, that holds only for a size that is no mode's.
#[derive(Clone, Copy, Debug)]
pub struct Sensor {
    native: Size,
    active: Rect,
    codes: &'static [Code],
    modes: &'static [Size],
    /// The sizes of a pattern generator, which has no modes and no pixel array.
    sizes: Option<Limits>,
    crop: Option<Limits>,
    binning: bool,
    pub(super) flip_changes_code: bool,
    pub(super) flip: Flip,
}

impl Sensor {
    /// A sensor with `native` pixels, of which those in `active` see the picture.
    ///
    /// `codes` are those of an unflipped picture. The first code and mode are the defaults.
    pub const fn new(
        native: Size,
        active: Rect,
        codes: &'static [Code],
        modes: &'static [Size],
    ) -> Self {
        Self {
            native,
            active,
            codes,
            modes,
            sizes: None,
            crop: None,
            binning: false,
            flip_changes_code: false,
            flip: Flip {
                horizontal: false,
                vertical: false,
            },
        }
    }

    /// A pattern generator, which draws in any of `sizes` and has no selection rectangles.
    ///
    /// The first code is the default.
    pub const fn generator(codes: &'static [Code], sizes: Limits, default: Size) -> Self {
        let mut this = Self::new(default, default.at_origin(), codes, &[]);
        this.sizes = Some(sizes);
        this
    }

    /// The window can be set freely. No output is smaller than the minimum, binned or not.
    pub const fn crop(mut self, limits: Limits) -> Self {
        self.crop = Some(limits);
        self
    }

    /// The sensor can bin two by two.
    pub const fn binning(mut self) -> Self {
        self.binning = true;
        self
    }

    /// The flip controls reverse the read-out, which changes the Bayer order. They are then
    /// locked while the sensor streams.
    pub const fn flip_changes_code(mut self) -> Self {
        self.flip_changes_code = true;
        self
    }

    pub(super) fn code(&self, index: usize) -> Option<Code> {
        let code = *self.codes.get(index)?;
        Some(match code.bayer_order() {
            Some(order) if self.flip_changes_code => {
                code.with_bayer_order(order.flipped(self.flip))
            }
            _ => code,
        })
    }

    /// `wanted` in a Bayer order that the sensor has now, or the default.
    pub(super) fn nearest_code(&self, wanted: Code) -> Code {
        if !self.flip_changes_code && self.codes.contains(&wanted) {
            return wanted;
        }
        let same_family = |code: &Code| match code.bayer_order() {
            Some(order) => wanted.with_bayer_order(order) == *code,
            None => wanted == *code,
        };
        let index = self.codes.iter().position(same_family).unwrap_or(0);
        self.code(index).unwrap_or_default()
    }

    /// The window that is binned to `size`, if the sensor can do that.
    fn binned_window(&self, size: Size) -> Option<Size> {
        let window = Size::new(size.width.checked_mul(2)?, size.height.checked_mul(2)?);
        let large_enough = self.crop.is_none_or(|crop| size.encloses(crop.smallest()));
        (self.binning && large_enough && self.active.size.encloses(window)).then_some(window)
    }

    /// The nearest mode to `wanted`, and its window. Of two equally near, the later one.
    fn nearest_mode(&self, wanted: Size) -> (Size, Rect) {
        let distance = |mode: &&Size| mode.distance_to(wanted);
        let nearest = self.modes.iter().rev().min_by_key(distance);
        let Some(&mode) = nearest else {
            return self.without_modes(wanted);
        };
        let window = self.binned_window(mode).unwrap_or(mode);
        (mode, window.centred_in(self.active))
    }

    #[cold]
    fn without_modes(&self, wanted: Size) -> (Size, Rect) {
        match self.sizes.map(|sizes| sizes.nearest(wanted)) {
            Some(size) => (size, size.at_origin()),
            None => (self.active.size, self.active),
        }
    }

    /// The smallest and the largest size of range number `index`.
    pub(super) fn frame_sizes(&self, index: usize) -> Option<(Size, Size)> {
        match self.sizes {
            Some(sizes) => (index == 0).then_some((sizes.smallest(), sizes.largest())),
            None => self.modes.get(index).map(|&mode| (mode, mode)),
        }
    }

    fn store(&self, pad: &mut PadState, code: Code, (size, window): (Size, Rect)) {
        let code = self.nearest_code(code);
        pad.format
            .set(code, size, Colour::default().resolved(code.encoding()));
        pad.crop = window;
    }

    pub(super) fn init(&self, pad: &mut PadState) {
        let default = self.modes.first().copied().unwrap_or(self.active.size);
        pad.window = Window::OF_MODE;
        self.store(pad, Code::default(), self.nearest_mode(default));
    }

    pub(super) fn set_format(&self, pad: &mut PadState, wanted: &BusFormat) {
        let window = pad.crop;
        let may_keep = match pad.window {
            Window::CROPPED => true,
            Window::LEFT_BEHIND => !self.modes.contains(&wanted.size),
            _ => false,
        };
        let keeps_window = may_keep
            && (wanted.size == window.size || self.binned_window(wanted.size) == Some(window.size));
        let mode = if keeps_window {
            (wanted.size, window)
        } else {
            pad.window = Window::OF_MODE;
            self.nearest_mode(wanted.size)
        };
        self.store(pad, wanted.code, mode);
    }

    pub(super) fn selection(&self, pad: &PadState, target: Target) -> Option<Rect> {
        match target {
            _ if self.sizes.is_some() => None,
            Target::Crop => Some(pad.crop),
            Target::CropDefault | Target::CropBounds => Some(self.active),
            Target::NativeSize => Some(self.native.at_origin()),
            _ => None,
        }
    }

    pub(super) fn set_crop(&self, pad: &mut PadState, wanted: Rect, flags: Flags) -> Option<Rect> {
        let limits = self.crop?;
        pad.window = Window::CROPPED;
        if flags.keep_config {
            let limits = limits.exactly(pad.crop.size);
            pad.crop = limits.place(wanted, self.active, flags);
        } else {
            let window = limits.place(wanted, self.active, flags);
            self.store(pad, pad.format.code, (window.size, window));
        }
        Some(pad.crop)
    }
}
