// SPDX-License-Identifier: GPL-2.0

//! The sub-device operations of a raw sensor.

use super::{
    controls,
    Driver,
    Settings, //
};
use crate::{
    cci::Cci,
    compat::{
        log,
        pm::{
            Power,
            Powered, //
        }, //
    },
    negotiate::Mode,
    subdev::{
        Active,
        Change,
        Operations,
        Start, //
    },
    timing::Timing,
    uapi::{
        V4L2_CID_EXPOSURE,
        V4L2_CID_VBLANK, //
    }, //
};
use kernel::prelude::*;

pub(super) struct Stream {
    power: Power<Cci>,
    driver: KBox<dyn Driver>,
    streaming: Option<Powered<Cci>>,
}

impl Stream {
    pub(super) fn new(power: Power<Cci>, driver: KBox<dyn Driver>) -> Self {
        Self {
            power,
            driver,
            streaming: None,
        }
    }

    fn mode(&self, active: &Active<'_>) -> Result<(Mode, Timing)> {
        let mode = active.mode()?;
        Ok((mode, self.driver.timing(&mode).ok_or(EINVAL)?))
    }
}

impl Operations for Stream {
    fn enable_streams(&mut self, active: &Active<'_>, _start: &Start) -> Result {
        let (mode, timing) = self.mode(active)?;
        let settings = Settings::new(active, mode, &timing)?;
        let sensor = self.power.get()?;
        self.driver.start(&sensor, &settings)?;
        self.streaming = Some(sensor);
        Ok(())
    }

    fn disable_streams(&mut self, _active: &Active<'_>, _pad: usize) {
        let Some(sensor) = self.streaming.take() else {
            return;
        };
        if let Err(error) = self.driver.stop(&sensor) {
            log::warn_ratelimited(sensor.device(), fmt!("cannot stop the stream: {error:?}\n"));
        }
    }

    fn state_changed(&mut self, active: &Active<'_>, change: &Change) -> Result {
        if change.keep_config {
            // The window has only moved.
            return Ok(());
        }
        let (mode, timing) = self.mode(active)?;
        controls::follow_mode(active, &timing, mode.size)
    }

    fn s_ctrl(&mut self, active: &Active<'_>, id: u32) -> Result {
        let moves_exposure = id == V4L2_CID_VBLANK;
        if self.streaming.is_none() && !moves_exposure {
            return Ok(());
        }
        let (mode, timing) = self.mode(active)?;
        let settings = Settings::new(active, mode, &timing)?;
        if let Some(sensor) = &self.streaming {
            // A sensor stretches a frame that is too short for its exposure.
            if moves_exposure && settings.exposure < settings.control(V4L2_CID_EXPOSURE)? {
                self.driver
                    .write_control(sensor, &settings, V4L2_CID_EXPOSURE)?;
            }
            self.driver.write_control(sensor, &settings, id)?;
        }
        match moves_exposure {
            // The sensor has the value that this leaves.
            true => {
                active.set_range_quietly(V4L2_CID_EXPOSURE, timing.exposure(settings.frame_length))
            }
            false => Ok(()),
        }
    }
}
