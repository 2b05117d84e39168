// SPDX-License-Identifier: GPL-2.0

//! The controls of the sensors and the frontends.

use crate::{
    graph::Chain,
    picture::{Settings, UNITY},
};
use kernel::prelude::*;
use v4l2::{
    ctrl::{Control, Range},
    subdev::Active,
    uapi::{V4L2_CID_EXPOSURE, V4L2_CID_GAIN, V4L2_CID_HFLIP, V4L2_CID_VFLIP},
};

/// From nothing to sixteen times.
const FACTOR: Range = Range::new(0, 16 * UNITY as i64, 1, UNITY as i64);

pub(crate) const SENSOR: &[Control] = &[
    Control::integer(V4L2_CID_EXPOSURE, FACTOR),
    Control::integer(V4L2_CID_GAIN, FACTOR),
    Control::boolean(V4L2_CID_HFLIP, false),
    Control::boolean(V4L2_CID_VFLIP, false),
];

/// On a video node the sensor's gain hides this one, which leaves the frontend's own node.
pub(crate) const FRONTEND: &[Control] = &[Control::integer(V4L2_CID_GAIN, FACTOR)];

/// The values in force on `chain`.
pub(crate) fn read(chain: &Chain) -> Result<Settings> {
    let factor = |active: &Active<'_>, id| -> Result<u32> { Ok(active.control(id)?.try_into()?) };
    let frontend_gain = chain
        .frontend
        .with_active(|frontend| factor(frontend, V4L2_CID_GAIN))?;
    chain.sensor.with_active(|sensor| {
        Ok(Settings {
            exposure: factor(sensor, V4L2_CID_EXPOSURE)?,
            sensor_gain: factor(sensor, V4L2_CID_GAIN)?,
            frontend_gain,
            flip: sensor.flip(),
        })
    })
}
