// SPDX-License-Identifier: GPL-2.0

//! Keeping the picture as bright in a short frame as in a long one.
//!
//! An exposure must fit in its frame. So a driver shortens it, and its default, for a fast mode or
//! rate, and leaves it short afterwards. Programs such as GStreamer choose the fastest rate.

use crate::{
    raw::{
        ControlState,
        V4l2Subdev, //
    },
    uapi::{
        V4L2_CID_EXPOSURE,
        V4L2_CID_GAIN, //
    }, //
};
use kernel::prelude::*;

/// The exposure of one sensor, in the unit of its control.
#[derive(Default)]
pub(super) struct Exposure {
    /// The longest default of any mode.
    default: i64,
    /// What user space has set, or `None` for the default.
    chosen: Option<i64>,
    /// What the last frame had room for. `None` if the sensor sets its own exposure.
    taken: Option<i64>,
}

fn manual_exposure(sensor: &V4l2Subdev) -> Option<ControlState> {
    sensor.control(V4L2_CID_EXPOSURE).filter(|it| it.is_manual)
}

impl Exposure {
    /// To be called in each of the sensor's modes.
    pub(super) fn note_default(&mut self, sensor: &V4l2Subdev) {
        if let Some(now) = sensor.control(V4L2_CID_EXPOSURE) {
            self.default = self.default.max(now.range.default);
        }
    }

    /// Notes any exposure that user space has set. To be called before the frame changes.
    pub(super) fn remember(&mut self, sensor: &V4l2Subdev) {
        if let Some(now) = manual_exposure(sensor).filter(|now| Some(now.value) != self.taken) {
            self.chosen = (now.value != now.range.default).then_some(now.value);
        }
    }

    fn wanted(&self) -> i64 {
        self.chosen.unwrap_or(self.default)
    }

    /// Gives the sensor as much of the exposure as its frame has room for.
    pub(super) fn restore(&mut self, sensor: &V4l2Subdev) -> Result {
        let set = |_| sensor.set_control(V4L2_CID_EXPOSURE, self.wanted());
        let result = manual_exposure(sensor).map_or(Ok(()), set);
        self.taken = manual_exposure(sensor).map(|now| now.value);
        result
    }

    /// Has the `converter` make up for the rest, if it has a gain. Its default must be unity.
    pub(super) fn make_up(&self, converter: &V4l2Subdev) -> Result {
        let Some(gain) = converter.control(V4L2_CID_GAIN) else {
            return Ok(());
        };
        let unity = gain.range.default;
        let product = unity.saturating_mul(self.wanted()).unsigned_abs();
        let quotient = product.checked_div(self.taken.unwrap_or(0).unsigned_abs());
        let needed = quotient.and_then(|it| i64::try_from(it).ok());
        converter.set_control(V4L2_CID_GAIN, needed.unwrap_or(unity))
    }
}
