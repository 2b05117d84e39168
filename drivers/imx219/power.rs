// SPDX-License-Identifier: GPL-2.0

//! The sensor's supplies, clock and reset line.

use crate::timing::INPUT_CLOCK;
use kernel::{
    clk::Clk,
    device::{
        Bound,
        Device, //
    },
    prelude::*,
    time::{
        delay::fsleep,
        Delta, //
    }, //
};
use v4l2::compat::{
    gpio::OptionalOutput,
    log::probe_error,
    pm::Supply,
    regulator::Supplies, //
};

/// From the end of reset until the sensor may stream: the datasheet's t4 (200 us) and t5 (6 ms).
const WAKE_UP: Delta = Delta::from_micros(6200);

pub(crate) struct Lines {
    clock: Clk,
    supplies: Supplies,
    /// XCLR. The binding calls it "reset", but the sensor runs while it is active.
    run: OptionalOutput,
}

impl Lines {
    pub(crate) fn get(dev: &Device) -> Result<Self> {
        let clock = Clk::get(dev, None)
            .map_err(|error| probe_error(dev, error, fmt!("cannot get the clock")))?;
        let rate = clock.rate().as_hz();
        if rate != INPUT_CLOCK as c_ulong {
            return Err(probe_error(
                dev,
                EINVAL,
                fmt!("the clock rate is {rate} Hz, not {INPUT_CLOCK} Hz"),
            ));
        }
        Ok(Self {
            clock,
            // 2.8 V analogue, 1.8 V interface and 1.2 V core. They may rise in any order.
            supplies: Supplies::get(dev, &[c"VANA", c"VDIG", c"VDDL"])?,
            run: OptionalOutput::get(dev, c"reset")
                .map_err(|error| probe_error(dev, error, fmt!("cannot get the reset line")))?,
        })
    }
}

impl Supply for Lines {
    fn power_on(&mut self, dev: &Device<Bound>) -> Result {
        self.supplies.enable()?;
        self.clock
            .prepare_enable()
            .inspect_err(|_| self.supplies.disable())?;
        self.run.set(true).inspect_err(|_| self.power_off(dev))?;
        fsleep(WAKE_UP);
        Ok(())
    }

    fn power_off(&mut self, _dev: &Device<Bound>) {
        // If the line is stuck, losing its supplies resets the sensor as well.
        let _ = self.run.set(false);
        self.supplies.disable();
        self.clock.disable_unprepare();
    }
}
