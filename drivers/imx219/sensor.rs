// SPDX-License-Identifier: GPL-2.0

//! Starting, stopping and adjusting the stream.

use crate::{controls, regs, timing::Link};
use kernel::prelude::*;
use v4l2::{
    cci::{Cci, Shadow},
    compat::{
        log,
        pm::{Power, Powered},
    },
    subdev::{Active, Change, Operations, Start},
    uapi::V4L2_CID_VBLANK,
};

pub(crate) struct Imx219 {
    power: Power<Cci>,
    link: Link,
    /// Registers keep their values in standby, so a restart sends only what has changed.
    shadow: Shadow<{ regs::SETTINGS }>,
    streaming: Option<Powered<Cci>>,
}

impl Imx219 {
    pub(crate) fn new(power: Power<Cci>, link: Link) -> Self {
        Self {
            power,
            link,
            shadow: Shadow::default(),
            streaming: None,
        }
    }

    fn select_mode(&mut self, sensor: &Cci, mode: u32) -> Result {
        // The sensor may or may not have heard, so the next start begins with the whole set-up.
        sensor
            .write(regs::MODE_SELECT, mode)
            .inspect_err(|_| self.shadow.forget())
    }
}

impl Operations for Imx219 {
    fn enable_streams(&mut self, active: &Active<'_>, _start: &Start) -> Result {
        let sensor = self.power.get()?;
        if !self.shadow.is_current(&sensor) {
            sensor.write_all(regs::SET_UP)?;
        }
        self.shadow
            .sync(&sensor, &regs::settings(active, &self.link)?)?;
        self.select_mode(&sensor, regs::STREAMING)?;
        self.streaming = Some(sensor);
        Ok(())
    }

    fn disable_streams(&mut self, _active: &Active<'_>, _pad: usize) {
        let Some(sensor) = self.streaming.take() else {
            return;
        };
        if let Err(error) = self.select_mode(&sensor, regs::STANDBY) {
            log::warn_ratelimited(sensor.device(), fmt!("cannot stop the stream: {error:?}\n"));
        }
    }

    fn state_changed(&mut self, active: &Active<'_>, change: &Change) -> Result {
        match change.keep_config {
            // The window has only moved.
            true => Ok(()),
            false => controls::follow_size(active, &self.link),
        }
    }

    fn s_ctrl(&mut self, active: &Active<'_>, id: u32) -> Result {
        if let Some(sensor) = &self.streaming {
            self.shadow
                .sync(sensor, &regs::settings(active, &self.link)?)?;
        }
        match id {
            V4L2_CID_VBLANK => controls::follow_vblank(active),
            _ => Ok(()),
        }
    }
}
