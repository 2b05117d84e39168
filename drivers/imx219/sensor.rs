// SPDX-License-Identifier: GPL-2.0

//! Starting, stopping and adjusting the stream.

use crate::{
    controls,
    regs,
    settings::Settings,
    timing::{
        Link,
        Timing, //
    }, //
};
use kernel::{
    prelude::*,
    time::{
        delay::fsleep,
        Delta,
        Instant,
        Monotonic, //
    }, //
};
use v4l2::{
    cci::Cci,
    compat::{
        log,
        pm::{
            Power,
            Powered, //
        }, //
    },
    subdev::{
        Active,
        Change,
        Operations,
        Start, //
    },
    uapi::{
        V4L2_CID_HBLANK,
        V4L2_CID_VBLANK, //
    }, //
};

pub(crate) struct Imx219 {
    power: Power<Cci>,
    link: Link,
    settings: Settings,
    streaming: Option<Powered<Cci>>,
    /// The longest that a frame of the last stream took to send, in microseconds.
    readout_time: u32,
    /// When that stream was told to stop.
    stopped: Instant<Monotonic>,
    /// The sensor has been in standby at every restart so far.
    reaches_standby: bool,
}

impl Imx219 {
    pub(crate) fn new(power: Power<Cci>, link: Link, savings: bool) -> Self {
        Self {
            power,
            link,
            settings: Settings::new(savings),
            streaming: None,
            readout_time: 0,
            stopped: Instant::now(),
            reaches_standby: true,
        }
    }

    fn select_mode(&mut self, sensor: &Cci, mode: u32) -> Result {
        // The sensor may or may not have heard, so the next start begins with the whole set-up.
        sensor
            .write(regs::MODE_SELECT, mode)
            .inspect_err(|_| self.settings.forget())
    }

    /// Waits until the last stream has ended, and returns whether the sensor confirms it.
    ///
    /// A sensor that is told to stop in mid-frame sends the rest of that frame first. The datasheet
    /// does not say what a start does meanwhile.
    fn await_standby(&mut self, sensor: &Powered<Cci>) -> Result<bool> {
        if !self.reaches_standby {
            return Ok(false);
        }
        let left = Delta::from_micros(self.readout_time.into()) - self.stopped.elapsed();
        if left > Delta::ZERO {
            fsleep(left);
        }
        self.reaches_standby = sensor.read(regs::FRM_CNT)? == regs::FRM_CNT_STANDBY;
        if !self.reaches_standby {
            dev_warn!(
                sensor.device(),
                "not in standby after its last frame; each start now sends every register\n"
            );
        }
        Ok(self.reaches_standby)
    }

    fn note_readout_time(&mut self, active: &Active<'_>) -> Result {
        let hblank = controls::value(active, V4L2_CID_HBLANK)?;
        let time = Timing::of(&active.pad(0)?).readout_time(&self.link, hblank);
        self.readout_time = self.readout_time.max(time);
        Ok(())
    }
}

impl Operations for Imx219 {
    fn enable_streams(&mut self, active: &Active<'_>, _start: &Start) -> Result {
        let sensor = self.power.get()?;
        if !(self.settings.are_kept(&sensor) && self.await_standby(&sensor)?) {
            self.settings.set_up(&sensor)?;
        }
        self.readout_time = 0;
        self.note_readout_time(active)?;
        self.settings
            .send(&sensor, &regs::settings(active, &self.link)?)?;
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
        self.stopped = Instant::now();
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
            self.settings
                .send(sensor, &regs::settings(active, &self.link)?)?;
        }
        match id {
            V4L2_CID_VBLANK => controls::follow_vblank(active),
            V4L2_CID_HBLANK if self.streaming.is_some() => self.note_readout_time(active),
            _ => Ok(()),
        }
    }
}
