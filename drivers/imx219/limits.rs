// SPDX-License-Identifier: GPL-2.0

//! The pictures that the sensor can send.

use v4l2::{
    format::Code,
    geometry::{
        Rect,
        Size, //
    },
    negotiate::{
        Limits,
        Sensor, //
    }, //
};

/// The pixels that see the picture. The window registers count from their corner.
pub(crate) const ACTIVE: Rect = Rect::new(8, 8, 3280, 2464);

const FULL: Size = ACTIVE.size;

const MODES: &[Size] = &[
    FULL,
    Size::new(1920, 1080),
    Size::new(1640, 1232),
    Size::new(640, 480),
];

/// At minimum blanking, real sensors have stalled with windows much smaller than the smallest mode.
///
/// RAW10 packs four pixels together and the Bayer pattern is two lines high, and both have to hold
/// after binning too.
const WINDOW: Limits = Limits::min(640, 480).step(8, 4).offset_step(2, 2);

pub(crate) const SENSOR: Sensor = Sensor::new(
    Size::new(3296, 2480),
    ACTIVE,
    &[Code::SRGGB10_1X10, Code::SRGGB8_1X8],
    MODES,
)
.crop(WINDOW)
.binning()
.flip_changes_code();
