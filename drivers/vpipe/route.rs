// SPDX-License-Identifier: GPL-2.0

//! What a stream asks of the pipeline that leads to its node.

use crate::picture::{
    Adjustments,
    Gains,
    Layer,
    Scene,
    View,
    Views,
    UNITY, //
};
use kernel::prelude::*;
use v4l2::{
    geometry::{
        Fraction,
        Size, //
    },
    subdev::{
        Active,
        Subdev, //
    },
    uapi::*, //
};

/// A validated pipeline. Its geometry cannot change, but its controls can at any time.
pub(crate) trait Route: Send + 'static {
    /// The first sensor, whose controls ask for faults.
    fn sensor(&self) -> &Subdev;

    /// The time from one frame to the next.
    fn interval(&self) -> Result<Fraction>;

    /// Whether any sensor would show a fed frame.
    fn wants_feed(&self) -> bool;

    /// What the sensors see, given the size of the fed frame if there is one.
    fn views(&self, feed: Option<Size>) -> Result<Views>;
}

/// The value of an exposure or a gain. One that is missing changes nothing.
pub(crate) fn factor(active: &Active<'_>, id: u32) -> u32 {
    active.control(id).map_or(UNITY, |value| value as u32)
}

/// The view of a sensor, by whichever of the usual controls it has.
pub(crate) fn view(sensor: &Active<'_>, scene: Scene, layer: Layer) -> View {
    let neutral = Adjustments::NEUTRAL;
    let byte = |id, default| sensor.control(id).map_or(default, |value| value as u8);
    View {
        scene,
        layer,
        flip: sensor.flip(),
        gains: Gains {
            exposure: factor(sensor, V4L2_CID_EXPOSURE),
            sensor: factor(sensor, V4L2_CID_GAIN),
            ..Gains::NEUTRAL
        },
        adjustments: Adjustments {
            brightness: byte(V4L2_CID_BRIGHTNESS, neutral.brightness),
            contrast: byte(V4L2_CID_CONTRAST, neutral.contrast),
            saturation: byte(V4L2_CID_SATURATION, neutral.saturation),
            hue: byte(V4L2_CID_HUE, 0) as i8,
        },
    }
}
