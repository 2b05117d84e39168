// SPDX-License-Identifier: GPL-2.0

//! The pad operations for frame intervals. Only [`Modes`] have any.

use super::{
    Error,
    Kind,
    Modes,
    PadState,
    Result,
    Rules, //
};
use crate::{
    format::Code,
    geometry::{
        Fraction,
        Size, //
    }, //
};

impl Rules {
    fn timed_modes(&self) -> Result<&Modes> {
        match &self.0 {
            Kind::Modes(modes) if modes.have_intervals() => Ok(modes),
            _ => Err(Error::Unsupported),
        }
    }

    /// Whether the sub-device has the operations for frame intervals.
    pub fn has_intervals(&self) -> bool {
        self.timed_modes().is_ok()
    }

    /// `VIDIOC_SUBDEV_G_FRAME_INTERVAL`.
    pub fn interval(&self, state: &[PadState], pad: usize) -> Result<Fraction> {
        let modes = self.timed_modes()?;
        let interval = state.get(pad).and_then(|pad| modes.interval(pad));
        interval.ok_or(Error::Invalid)
    }

    /// `VIDIOC_SUBDEV_S_FRAME_INTERVAL`: returns the interval that was set, the mode's nearest.
    ///
    /// A zero above or below the line asks for the mode's default.
    pub fn set_interval(
        &self,
        state: &mut [PadState],
        pad: usize,
        wanted: Fraction,
    ) -> Result<Fraction> {
        let (modes, pad) = (self.timed_modes()?, state.get_mut(pad));
        let interval = pad.and_then(|pad| modes.set_interval(pad, wanted));
        interval.ok_or(Error::Invalid)
    }

    /// `VIDIOC_SUBDEV_ENUM_FRAME_INTERVAL`.
    pub fn intervals(&self, pad: usize, code: Code, size: Size, index: usize) -> Result<Fraction> {
        let interval = self.timed_modes()?.frame_interval(code, size, index);
        interval.filter(|_| pad == 0).ok_or(Error::Invalid)
    }
}
