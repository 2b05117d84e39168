// SPDX-License-Identifier: GPL-2.0

//! The input clock of a sensor.
//!
//! C header: `include/media/v4l2-common.h`

use crate::{
    bindings,
    compat::log::probe_error,
    ffi::raw_device, //
};
use core::{
    mem::{
        transmute,
        ManuallyDrop, //
    },
    ptr, //
};
use kernel::{
    clk::Clk,
    device::{
        Bound,
        Device, //
    },
    devres::Devres,
    error::from_err_ptr,
    prelude::*, //
};

/// The input clock of a sensor, from a device tree or from ACPI.
///
/// A laptop's firmware often names no clock, and only gives its rate as `clock-frequency`. The
/// clock is then one that runs at that rate and cannot be stopped.
pub struct Clock {
    /// The device owns it, and gives it back at unbind.
    clock: Devres<ManuallyDrop<Clk>>,
    rate: u32,
    is_on: bool,
}

impl Clock {
    /// Gets the clock called `name`, or the only one, and logs if it cannot.
    pub fn get(dev: &Device<Bound>, name: Option<&CStr>) -> Result<Self> {
        Self::new(dev, name, false)
    }

    /// Like [`Clock::get`], but obeys `clock-frequency` in a device tree too. Only for a sensor
    /// whose C driver does.
    pub fn get_legacy(dev: &Device<Bound>, name: Option<&CStr>) -> Result<Self> {
        Self::new(dev, name, true)
    }

    fn new(dev: &Device<Bound>, name: Option<&CStr>, legacy: bool) -> Result<Self> {
        let (raw, name) = (raw_device(dev), name.map_or(ptr::null(), CStr::as_char_ptr));
        // SAFETY: The device is bound, and the name is null or a string.
        let clock = unsafe { bindings::__devm_v4l2_sensor_clk_get(raw, name, legacy, false, 0) };
        let clock = from_err_ptr(clock)
            .map_err(|error| probe_error(dev, error, fmt!("cannot get the clock")))?;
        // SAFETY: `Clk` is a transparent wrapper of such a pointer, and this one is never dropped.
        // The resource below is the later one, so it is revoked before the clock is given back.
        let clock = unsafe { transmute::<*mut bindings::clk, ManuallyDrop<Clk>>(clock) };
        Ok(Self {
            rate: clock.rate().as_hz().try_into()?,
            clock: Devres::new(dev, clock)?,
            is_on: false,
        })
    }

    /// The rate at the time of the probe, in Hz.
    pub fn rate(&self) -> u32 {
        self.rate
    }

    /// The clock, unless `dev` is another device or has been unbound since.
    fn access<'a>(&'a self, dev: &'a Device<Bound>) -> Result<&'a Clk> {
        self.clock.try_access_with(|_| ()).ok_or(ENODEV)?;
        Ok(self.clock.access(dev)?)
    }

    /// Starts the clock, unless this has started it already.
    pub fn enable(&mut self, dev: &Device<Bound>) -> Result {
        if !self.is_on {
            self.access(dev)?.prepare_enable()?;
            self.is_on = true;
        }
        Ok(())
    }

    /// Undoes [`Clock::enable`].
    pub fn disable(&mut self, dev: &Device<Bound>) {
        if let (true, Ok(clock)) = (self.is_on, self.access(dev)) {
            clock.disable_unprepare();
            self.is_on = false;
        }
    }
}
