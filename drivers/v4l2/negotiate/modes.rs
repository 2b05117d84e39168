// SPDX-License-Identifier: GPL-2.0

//! Negotiation on a sensor that has a list of modes, each with its own window and codes.

use super::{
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
        Fraction,
        Rect,
        Size, //
    },
    reg::Table,
    timing::Timing, //
};

/// One way in which a sensor can be read out.
#[non_exhaustive]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Mode {
    /// The size of the picture on the bus.
    pub size: Size,
    /// The part of the pixel array that the picture shows.
    pub window: Rect,
    /// The codes of an unflipped picture. The first is the default.
    pub codes: &'static [Code],
    /// The times from one frame to the next that it offers. The first is the default.
    pub intervals: &'static [Fraction],
    /// The timing, on a raw sensor.
    pub timing: Option<Timing>,
    /// What the driver writes to select the mode.
    pub registers: &'static Table,
}

impl Mode {
    /// A picture of `size`, made from the pixels in `window`, and sent as one of `codes`.
    pub const fn new(size: Size, window: Rect, codes: &'static [Code]) -> Self {
        Self {
            size,
            window,
            codes,
            intervals: &[],
            timing: None,
            registers: &[],
        }
    }

    /// The mode has these frame intervals. A raw sensor has blanking controls instead.
    pub const fn intervals(mut self, intervals: &'static [Fraction]) -> Self {
        self.intervals = intervals;
        self
    }

    /// The mode has this timing.
    pub const fn timing(mut self, timing: Timing) -> Self {
        self.timing = Some(timing);
        self
    }

    /// These registers select the mode.
    pub const fn registers(mut self, registers: &'static Table) -> Self {
        self.registers = registers;
        self
    }
}

/// What a sensor with one source pad and fixed modes can put out.
///
/// Setting a format picks the nearest size among the modes that have its code, and that mode's
/// default frame interval. A code that no mode has stands for the default one. The only crop that
/// can be set is the mode's window.
#[derive(Clone, Copy, Debug)]
pub struct Modes {
    native: Size,
    active: Rect,
    list: &'static [Mode],
    default: u8,
    pub(super) flip_changes_code: bool,
    pub(super) flip: Flip,
}

impl Modes {
    /// A sensor with `native` pixels, of which those in `active` see the picture.
    ///
    /// It has from 1 to 256 modes, each with a code. The first mode is the default.
    pub const fn new(native: Size, active: Rect, list: &'static [Mode]) -> Self {
        Self {
            native,
            active,
            list,
            default: 0,
            flip_changes_code: false,
            flip: Flip {
                horizontal: false,
                vertical: false,
            },
        }
    }

    /// The mode at `index` in the list is the default.
    pub const fn default_mode(mut self, index: u8) -> Self {
        self.default = index;
        self
    }

    /// The flip controls reverse the read-out, which changes the Bayer order. They are then
    /// locked while the sensor streams.
    pub const fn flip_changes_code(mut self) -> Self {
        self.flip_changes_code = true;
        self
    }

    pub(super) fn are_valid(&self) -> bool {
        let is_valid = |mode: &Mode| {
            let is_time = |time: &Fraction| time.numerator != 0 && time.denominator != 0;
            !mode.codes.is_empty()
                && mode.intervals.len() <= 256
                && mode.intervals.iter().all(is_time)
                && mode.intervals.is_empty() != self.have_intervals()
        };
        (usize::from(self.default) + 1..=256).contains(&self.list.len())
            && self.list.iter().all(is_valid)
    }

    pub(super) fn list(&self) -> &'static [Mode] {
        self.list
    }

    pub(super) fn have_intervals(&self) -> bool {
        self.list.iter().any(|mode| !mode.intervals.is_empty())
    }

    pub(super) fn current(&self, pad: &PadState) -> Option<&'static Mode> {
        self.list.get(usize::from(pad.mode))
    }

    /// What a code of the list is under the present flips.
    fn flipped(&self, code: Code) -> Code {
        match code.bayer_order() {
            Some(order) if self.flip_changes_code => {
                code.with_bayer_order(order.flipped(self.flip))
            }
            _ => code,
        }
    }

    /// The code of `mode` that is `wanted`, or else one that differs only in its Bayer order.
    fn offer(&self, mode: &Mode, wanted: Code) -> Option<Code> {
        let offers = || mode.codes.iter().map(|&code| self.flipped(code));
        let is_relative = |code: &Code| {
            code.bayer_order()
                .is_some_and(|order| wanted.with_bayer_order(order) == *code)
        };
        let same = offers().find(|&code| code == wanted);
        same.or_else(|| offers().find(is_relative))
    }

    /// The code of `pad` under the present flips.
    pub(super) fn code_of(&self, pad: &PadState) -> Code {
        let code = pad.format.code;
        let offer = self.current(pad).and_then(|mode| self.offer(mode, code));
        offer.unwrap_or(code)
    }

    /// The codes of all modes, each once.
    pub(super) fn code(&self, index: usize) -> Option<Code> {
        // Iterator adapters would nest into a symbol too long for kallsyms.
        let mut to_skip = index;
        for (place, mode) in self.list.iter().enumerate() {
            for (column, code) in mode.codes.iter().enumerate() {
                let mut earlier = self.list.iter().take(place);
                let is_repeated = earlier.any(|mode| mode.codes.contains(code))
                    || mode.codes.iter().take(column).any(|other| other == code);
                match (is_repeated, to_skip) {
                    (true, _) => {}
                    (false, 0) => return Some(self.flipped(*code)),
                    (false, _) => to_skip -= 1,
                }
            }
        }
        None
    }

    /// The modes that have exactly `code`.
    fn with_code(&self, code: Code) -> impl Iterator<Item = &'static Mode> + '_ {
        let modes = self.list.iter();
        modes.filter(move |mode| self.offer(mode, code) == Some(code))
    }

    pub(super) fn frame_size(&self, code: Code, index: usize) -> Option<Size> {
        Some(self.with_code(code).nth(index)?.size)
    }

    pub(super) fn frame_interval(&self, code: Code, size: Size, index: usize) -> Option<Fraction> {
        let mode = self.with_code(code).find(|mode| mode.size == size)?;
        mode.intervals.get(index).copied()
    }

    fn store(&self, pad: &mut PadState, index: u8, code: Code) -> Option<()> {
        let mode = self.list.get(usize::from(index))?;
        let colour = Colour::default().resolved(code.encoding());
        pad.format.set(code, mode.size, colour);
        (pad.crop, pad.mode, pad.interval) = (mode.window, index, 0);
        Some(())
    }

    fn default_code(&self) -> Option<Code> {
        let mode = self.list.get(usize::from(self.default))?;
        Some(self.flipped(*mode.codes.first()?))
    }

    pub(super) fn init(&self, pad: &mut PadState) -> Option<()> {
        self.store(pad, self.default, self.default_code()?)
    }

    /// The index of the nearest mode that can stand for `code`, and its code.
    ///
    /// Of two that are equally near, it is one with that very code, and then the later one.
    fn nearest(&self, code: Code, size: Size) -> Option<(u8, Code)> {
        let modes = (0..=u8::MAX).zip(self.list);
        let offers = modes.filter_map(|(index, mode)| Some((index, mode, self.offer(mode, code)?)));
        let (index, _, code) = offers.min_by_key(|&(index, mode, offer)| {
            (mode.size.distance_to(size), offer != code, u8::MAX - index)
        })?;
        Some((index, code))
    }

    pub(super) fn set_format(&self, pad: &mut PadState, wanted: &BusFormat) -> Option<()> {
        let nearest = |code| self.nearest(code, wanted.size);
        let (index, code) = nearest(wanted.code).or_else(|| nearest(self.default_code()?))?;
        self.store(pad, index, code)
    }

    pub(super) fn selection(&self, pad: &PadState, target: Target) -> Option<Rect> {
        match target {
            Target::Crop => Some(pad.crop),
            Target::CropDefault | Target::CropBounds => Some(self.active),
            Target::NativeSize => Some(self.native.at_origin()),
            _ => None,
        }
    }

    pub(super) fn interval(&self, pad: &PadState) -> Option<Fraction> {
        let intervals = self.current(pad)?.intervals;
        intervals.get(usize::from(pad.interval)).copied()
    }

    /// A zero in `wanted` asks for the default.
    pub(super) fn set_interval(&self, pad: &mut PadState, wanted: Fraction) -> Option<Fraction> {
        let wanted = wanted.as_nanos().filter(|_| wanted.numerator != 0);
        let distance = |interval: &Fraction| Some(interval.as_nanos()?.abs_diff(wanted?));
        let intervals = (0..=u8::MAX).zip(self.current(pad)?.intervals);
        (pad.interval, _) = intervals.min_by_key(|(_, interval)| distance(interval))?;
        self.interval(pad)
    }
}
