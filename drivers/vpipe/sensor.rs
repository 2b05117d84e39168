// SPDX-License-Identifier: GPL-2.0

//! The sensors, and their controls.

use crate::{
    limits::SENSOR_SIZE,
    picture::UNITY,
    timing, //
};
use kernel::prelude::*;
use v4l2::{
    ctrl::{
        Control,
        Range, //
    },
    geometry::{
        Fraction,
        Size, //
    },
    subdev::{
        Active,
        Change,
        Operations,
        Start, //
    },
    uapi::{
        V4L2_CID_EXPOSURE,
        V4L2_CID_GAIN,
        V4L2_CID_HBLANK,
        V4L2_CID_HFLIP,
        V4L2_CID_PIXEL_RATE,
        V4L2_CID_VBLANK,
        V4L2_CID_VFLIP, //
    }, //
};

/// From nothing to sixteen times.
const FACTOR: Range = Range::new(0, 16 * UNITY as i64, 1, UNITY as i64);
const PIXEL_RATE: i64 = timing::LINE_RATE as i64 * timing::LINE_LENGTH as i64;

/// The frontends have this too. On a video node the sensor's hides theirs.
pub(crate) const GAIN: Control = Control::integer(V4L2_CID_GAIN, FACTOR);

pub(crate) const CONTROLS: &[Control] = &[
    Control::integer(V4L2_CID_EXPOSURE, FACTOR),
    GAIN,
    Control::boolean(V4L2_CID_HFLIP, false),
    Control::boolean(V4L2_CID_VFLIP, false),
    Control::integer(V4L2_CID_PIXEL_RATE, Range::fixed(PIXEL_RATE)),
    Control::integer(V4L2_CID_HBLANK, hblank(SENSOR_SIZE)).read_only(),
    Control::integer(V4L2_CID_VBLANK, vblank(SENSOR_SIZE)),
];

const fn hblank(size: Size) -> Range {
    Range::fixed(timing::LINE_LENGTH as i64 - size.width as i64)
}

const fn vblank(size: Size) -> Range {
    let height = size.height as i64;
    let (min, max) = (timing::SHORTEST as i64, timing::LONGEST as i64);
    Range::new(
        min - height,
        max - height,
        1,
        timing::DEFAULT as i64 - height,
    )
}

pub(crate) struct Sensor {
    /// The height that the blanking was last worked out for.
    height: u32,
}

impl Sensor {
    pub(crate) fn new() -> Self {
        Self {
            height: SENSOR_SIZE.height,
        }
    }
}

impl Operations for Sensor {
    // Real hardware would be programmed here. A stream reads the state and the controls instead.
    fn enable_streams(&mut self, _active: &Active<'_>, _start: &Start) -> Result {
        Ok(())
    }

    fn disable_streams(&mut self, _active: &Active<'_>, _pad: usize) {}

    /// The blanking makes up for a change of size, so the frame interval stays.
    fn state_changed(&mut self, active: &Active<'_>, _change: &Change) -> Result {
        let size = active.pad(0)?.format.size;
        let lines = active.control(V4L2_CID_VBLANK)? + i64::from(self.height);
        self.height = size.height;
        active.set_range(V4L2_CID_HBLANK, hblank(size))?;
        active.set_range(V4L2_CID_VBLANK, vblank(size))?;
        active.set_control(V4L2_CID_VBLANK, lines - i64::from(size.height))
    }
}

/// The time from one frame to the next.
pub(crate) fn interval(sensor: &Active<'_>) -> Result<Fraction> {
    let blanking = u32::try_from(sensor.control(V4L2_CID_VBLANK)?)?;
    Ok(timing::interval(
        sensor.pad(0)?.format.size.height + blanking,
    ))
}

/// Sets the blanking for the nearest interval that a plain camera offers, and returns that.
pub(crate) fn set_interval(sensor: &Active<'_>, wanted: Fraction) -> Result<Fraction> {
    let lines = i64::try_from(timing::nearest(wanted))?;
    sensor.set_control(
        V4L2_CID_VBLANK,
        lines - i64::from(sensor.pad(0)?.format.size.height),
    )?;
    interval(sensor)
}
