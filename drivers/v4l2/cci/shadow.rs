// SPDX-License-Identifier: GPL-2.0

//! Sending only the registers that have changed.

use super::{
    Cci,
    Reg, //
};
use crate::compat::pm::Powered;
use kernel::prelude::*;

/// What `N` registers were last set to, so that only changes need be sent.
///
/// It forgets when the power has been off, and when a write fails.
pub struct Shadow<const N: usize> {
    values: [u32; N],
    /// The power cycle in which the values hold.
    cycle: Option<u64>,
}

impl<const N: usize> Default for Shadow<N> {
    fn default() -> Self {
        Self {
            values: [0; N],
            cycle: None,
        }
    }
}

impl<const N: usize> Shadow<N> {
    /// Whether the sensor still holds what [`Shadow::sync`] last gave it.
    pub fn is_current(&self, sensor: &Powered<Cci>) -> bool {
        self.cycle == Some(sensor.cycle())
    }

    /// Makes the next [`Shadow::sync`] send everything.
    pub fn forget(&mut self) {
        self.cycle = None;
    }

    /// Sends the registers that differ. `wanted` names the same ones each time.
    pub fn sync(&mut self, sensor: &Powered<Cci>, wanted: &[(Reg, u32); N]) -> Result {
        let current = self.is_current(sensor);
        self.forget();
        let mut changes = wanted
            .iter()
            .zip(&mut self.values)
            .filter_map(|(&write, known)| {
                let changed = core::mem::replace(known, write.1) != write.1;
                (changed || !current).then_some(write)
            });
        sensor.write_each(&mut changes)?;
        self.cycle = Some(sensor.cycle());
        Ok(())
    }
}
