// SPDX-License-Identifier: GPL-2.0

//! Negotiation by a driver's own rules.

use super::{
    Error,
    Flags,
    Pad,
    PadState,
    Target, //
};
use crate::{
    format::{
        BusFormat,
        Code, //
    },
    geometry::{
        Rect,
        Size, //
    }, //
};
use core::fmt;

/// The pad operations of a sub-device that neither [`Stages`], [`Sensor`] nor [`Modes`] describes.
///
/// The crate still keeps the try and active states, locks them, and refuses a change to a pad that
/// streams. `state` has an entry for each pad, and `pad` is always an image pad that exists. A
/// method that fails must leave `state` as it was.
///
/// ```
/// use v4l2::{format::*, geometry::*, negotiate::*};
///
/// /// Turns the picture on its side.
/// struct Rotator;
///
/// impl Custom for Rotator {
///     fn init(&self, state: &mut [PadState]) {
///         self.set_format(state, 0, &BusFormat::default());
///     }
///
///     fn set_format(&self, state: &mut [PadState], pad: usize, wanted: &BusFormat) {
///         if let (0, [sink, source]) = (pad, state) {
///             let size = Limits::range((16, 16), (1024, 1024)).nearest(wanted.size);
///             sink.format = BusFormat::new(Code::Y8_1X8, size, Colour::RAW);
///             source.format = sink.format;
///             source.format.size = Size::new(size.height, size.width);
///         }
///     }
///
///     fn code(&self, _state: &[PadState], _pad: usize, index: usize) -> Option<Code> {
///         (index == 0).then_some(Code::Y8_1X8)
///     }
///
///     fn frame_sizes(&self, _: &[PadState], _: usize, _: Code, i: usize) -> Option<(Size, Size)> {
///         (i == 0).then_some((Size::new(16, 16), Size::new(1024, 1024)))
///     }
/// }
///
/// let rules = Rules::custom(&[Pad::SINK, Pad::SOURCE], &Rotator);
/// ```
///
/// [`Stages`]: super::Stages
/// [`Sensor`]: super::Sensor
/// [`Modes`]: super::Modes
pub trait Custom: Sync {
    /// Fills `state` with the defaults.
    fn init(&self, state: &mut [PadState]);

    /// Gives `pad` the nearest format to `wanted`, and brings the later stages up to date.
    fn set_format(&self, state: &mut [PadState], pad: usize, wanted: &BusFormat);

    /// Code number `index` of `pad`.
    fn code(&self, state: &[PadState], pad: usize, index: usize) -> Option<Code>;

    /// The smallest and the largest size of range number `index`, for a code that `pad` has.
    fn frame_sizes(
        &self,
        state: &[PadState],
        pad: usize,
        code: Code,
        index: usize,
    ) -> Option<(Size, Size)>;

    /// A rectangle of `pad`. By default it has none.
    fn selection(&self, _state: &[PadState], _pad: usize, _target: Target) -> Result<Rect, Error> {
        Err(Error::Invalid)
    }

    /// Sets the nearest rectangle to `wanted`, and returns it.
    fn set_selection(
        &self,
        _state: &mut [PadState],
        _pad: usize,
        _target: Target,
        _wanted: Rect,
        _flags: Flags,
    ) -> Result<Rect, Error> {
        Err(Error::Invalid)
    }
}

#[derive(Clone, Copy)]
pub(super) struct Own {
    pub(super) pads: &'static [Pad],
    pub(super) rules: &'static dyn Custom,
}

impl fmt::Debug for Own {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str("Custom")
    }
}
