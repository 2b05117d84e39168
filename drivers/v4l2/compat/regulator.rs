// SPDX-License-Identifier: GPL-2.0

//! Regulators that are switched together.
//!
//! ```
//! use kernel::device::Device;
//! use v4l2::compat::regulator::Supplies;
//!
//! /// The analogue supply comes up first, and goes down last.
//! fn switch_on(dev: &Device) -> Result<Supplies> {
//!     let mut supplies = Supplies::get(dev, &[c"avdd", c"dvdd"])?;
//!     supplies.enable()?;
//!     Ok(supplies)
//! }
//! ```

use super::log::probe_error;
use kernel::{
    device::Device,
    prelude::*,
    regulator::{
        Disabled,
        Enabled,
        Regulator, //
    }, //
};

/// A set of supplies, which start out off.
pub struct Supplies {
    /// In the order in which they were switched on.
    on: KVec<Regulator<Enabled>>,
    /// The next to be switched on comes last.
    off: KVec<Regulator<Disabled>>,
}

// The temporaries that the lint names have been moved from, so they drop nothing.
#[allow(tail_expr_drop_order)]
impl Supplies {
    /// Gets the supplies `<name>-supply` of `dev`, and logs which is missing.
    pub fn get(dev: &Device, names: &[&CStr]) -> Result<Self> {
        let on = KVec::with_capacity(names.len(), GFP_KERNEL)?;
        let mut off = KVec::with_capacity(names.len(), GFP_KERNEL)?;
        for name in names.iter().rev() {
            let supply = Regulator::<Disabled>::get(dev, name)
                .map_err(|error| probe_error(dev, error, fmt!("cannot get the {name} supply")))?;
            off.push(supply, GFP_KERNEL)?;
        }
        Ok(Self { on, off })
    }

    /// Switches all on in the order of their names, or none.
    pub fn enable(&mut self) -> Result {
        // Either vector has room for every supply.
        while let Some(supply) = self.off.pop() {
            match supply.try_into_enabled() {
                Ok(supply) => self.on.push_within_capacity(supply)?,
                Err(failure) => {
                    self.off.push_within_capacity(failure.regulator)?;
                    self.disable();
                    return Err(failure.error);
                }
            }
        }
        Ok(())
    }

    /// Switches all off, in reverse order. If one refuses, it and those before it stay on.
    pub fn disable(&mut self) {
        while let Some(supply) = self.on.pop() {
            match supply.try_into_disabled() {
                Ok(supply) => drop(self.off.push_within_capacity(supply)),
                Err(failure) => return drop(self.on.push_within_capacity(failure.regulator)),
            }
        }
    }
}
