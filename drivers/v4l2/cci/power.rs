// SPDX-License-Identifier: GPL-2.0

//! The power of a device on I2C.

use super::{
    Cci,
    Protocol,
    Reg, //
};
use crate::compat::{
    log::probe_error,
    pm::{
        Power,
        Supply, //
    }, //
};
use kernel::{
    device::{
        Bound,
        Device, //
    },
    i2c::I2cClient,
    prelude::*,
    sync::Arc, //
};

/// A [`Supply`] that also needs the registers, as one does that idles the CSI-2 lanes at power-up.
///
/// The registers answer only while the hooks themselves have the device on.
pub trait Hooks: Send + 'static {
    /// Makes the registers usable. On failure, leaves everything off.
    fn switch_on(&mut self, dev: &Device<Bound>, registers: &Cci) -> Result;

    /// Undoes [`Hooks::switch_on`].
    fn switch_off(&mut self, dev: &Device<Bound>, registers: &Cci);
}

impl<S: Supply> Hooks for S {
    fn switch_on(&mut self, dev: &Device<Bound>, _registers: &Cci) -> Result {
        self.power_on(dev)
    }

    fn switch_off(&mut self, dev: &Device<Bound>, _registers: &Cci) {
        self.power_off(dev);
    }
}

struct WithRegisters<H>(H, Arc<Cci>);

impl<H: Hooks> Supply for WithRegisters<H> {
    fn power_on(&mut self, dev: &Device<Bound>) -> Result {
        self.0.switch_on(dev, &self.1)
    }

    fn power_off(&mut self, dev: &Device<Bound>) {
        self.0.switch_off(dev, &self.1);
    }
}

impl Power<Cci> {
    /// Takes charge of the power and the registers of a sensor, which starts out off. The registers
    /// have 16-bit addresses, and take sequential writes.
    ///
    /// Fails with `EINVAL` unless the driver is registered by [`module_i2c_driver!`].
    ///
    /// [`module_i2c_driver!`]: crate::module_i2c_driver
    pub fn with_cci(client: &I2cClient<Bound>, supply: impl Hooks) -> Result<Self> {
        Self::with_cci_protocol(client, Protocol::bits16(true), supply)
    }

    /// Like [`Power::with_cci`], for any other protocol.
    pub fn with_cci_protocol(
        client: &I2cClient<Bound>,
        protocol: Protocol,
        supply: impl Hooks,
    ) -> Result<Self> {
        // SAFETY: Both references go to a `Power`, which drops them at unbind.
        let registers = Arc::new(unsafe { Cci::new(client, protocol) }?, GFP_KERNEL)?;
        let supply = WithRegisters(supply, registers.clone());
        Self::sharing(client.as_ref(), registers, supply, false)
    }

    /// For `probe`: switches the device on, and checks that `reg` holds the chip's `id`.
    ///
    /// It logs any failure. Another value in the register gives `ENODEV`.
    pub fn identify(&self, reg: Reg, id: u32) -> Result {
        let fail = |error, why| probe_error(self.device(), error, fmt!("{why}"));
        let sensor = self.get().map_err(|error| fail(error, "cannot power on"))?;
        match sensor.read(reg) {
            Ok(found) if found == id => Ok(()),
            Ok(found) => Err(probe_error(
                self.device(),
                ENODEV,
                fmt!("the chip id is {found:#06x}, not {id:#06x}"),
            )),
            Err(error) => Err(fail(error, "cannot read the chip id")),
        }
    }
}
