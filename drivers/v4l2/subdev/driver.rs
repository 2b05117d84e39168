// SPDX-License-Identifier: GPL-2.0

//! What a driver gives the crate for a sub-device.

use super::Active;
use crate::{
    ctrl::Control,
    fwnode::Bus,
    negotiate::{
        Pad,
        Rules, //
    }, //
};
use kernel::prelude::*;

/// The most pads that a sub-device can have.
pub const MAX_PADS: usize = 8;

/// What a sub-device does to its hardware.
///
/// Every call has the sub-device's lock, and none comes for a try format. A call that changes a
/// control through [`Active`] does not lead to [`Operations::s_ctrl`].
pub trait Operations: Send + 'static {
    /// Starts sending on a source pad. Entities downstream have started, and those upstream follow.
    fn enable_streams(&mut self, active: &Active<'_>, start: &Start) -> Result;

    /// Stops sending on `pad`. Entities upstream have stopped, unless they have other users.
    fn disable_streams(&mut self, active: &Active<'_>, pad: usize);

    /// An active format or rectangle has been set. The pad was not streaming.
    fn state_changed(&mut self, _active: &Active<'_>, _change: &Change) -> Result {
        Ok(())
    }

    /// The control `id` is being set. [`Active::control`] has its new value, which an error
    /// discards.
    fn s_ctrl(&mut self, _active: &Active<'_>, _id: u32) -> Result {
        Ok(())
    }
}

/// What has been set in the active state.
#[non_exhaustive]
#[derive(Clone, Copy, Debug)]
pub struct Change {
    /// The pad that was set. Later stages, on other pads too, may have followed.
    pub pad: usize,
    /// A rectangle was set with `V4L2_SEL_FLAG_KEEP_CONFIG`, so no control may change either.
    pub keep_config: bool,
}

/// The circumstances in which a stream starts.
#[non_exhaustive]
#[derive(Clone, Copy, Debug, Default)]
pub struct Start {
    /// The source pad.
    pub pad: usize,
    /// The stream was stopped for a system sleep, and now goes on.
    pub resuming: bool,
    /// The bus into the first linked sink pad, if that comes from another device.
    pub bus: Option<Bus>,
    /// The clock of that bus in Hz, if it is CSI-2 and its sender tells.
    pub link_frequency: Option<u64>,
    /// The CSI-2 data type, if that sender describes its frames and has one stream.
    pub data_type: Option<u8>,
}

/// The description of a sub-device.
#[derive(Clone, Copy)]
pub struct Config<'a> {
    pub(super) name: &'a CStr,
    pub(super) function: u32,
    pub(super) rules: Option<Rules>,
    pub(super) controls: &'a [Control],
    pub(super) frame_sync: bool,
}

impl<'a> Config<'a> {
    /// A sub-device whose entity has this name and `MEDIA_ENT_F_*` function.
    pub fn new(name: &'a CStr, function: u32, rules: impl Into<Rules>) -> Self {
        Self {
            rules: Some(rules.into()),
            ..Self::without_pads(name, function)
        }
    }

    /// A sub-device that no images pass through, such as a lens. It is never asked to stream.
    pub fn without_pads(name: &'a CStr, function: u32) -> Self {
        Self {
            name,
            function,
            rules: None,
            controls: &[],
            frame_sync: false,
        }
    }

    pub(super) fn pads(&self) -> &'static [Pad] {
        self.rules.as_ref().map_or(&[], Rules::pads)
    }

    /// It has these controls.
    pub fn controls(self, controls: &'a [Control]) -> Self {
        Self { controls, ..self }
    }

    /// It sends `V4L2_EVENT_FRAME_SYNC`, by [`Subdev::queue_frame_sync`](super::Subdev::queue_frame_sync).
    pub fn frame_sync(self) -> Self {
        Self {
            frame_sync: true,
            ..self
        }
    }
}
