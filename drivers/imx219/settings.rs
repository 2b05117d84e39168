// SPDX-License-Identifier: GPL-2.0

//! Sending registers to the sensor, with the savings or as mainline's driver does.

use crate::regs::{
    self,
    SETTINGS, //
};
use kernel::prelude::*;
use v4l2::{
    cci::{
        Cci,
        Reg,
        Shadow, //
    },
    compat::pm::Powered, //
};

/// What the sensor has been sent.
pub(crate) enum Settings {
    /// Neighbours share a message. Registers keep their values in standby, so a restart may send
    /// only what has changed.
    Kept(Shadow<SETTINGS>),
    /// Each register has a message of its own, and each start sends them all.
    Resent([Option<u32>; SETTINGS]),
}

impl Settings {
    pub(crate) fn new(savings: bool) -> Self {
        match savings {
            true => Self::Kept(Shadow::default()),
            false => Self::Resent([None; SETTINGS]),
        }
    }

    /// Whether a start may do without [`Settings::set_up`].
    pub(crate) fn are_kept(&self, sensor: &Powered<Cci>) -> bool {
        matches!(self, Self::Kept(shadow) if shadow.is_current(sensor))
    }

    pub(crate) fn forget(&mut self) {
        *self = Self::new(matches!(self, Self::Kept(_)));
    }

    /// Sends what the sensor needs after a reset. The next [`Settings::send`] sends everything.
    pub(crate) fn set_up(&mut self, sensor: &Cci) -> Result {
        self.forget();
        match self {
            Self::Kept(_) => sensor.write_all(regs::SET_UP),
            Self::Resent(_) => regs::SET_UP
                .iter()
                .try_for_each(|&(reg, value)| sensor.write(reg, value)),
        }
    }

    /// Sends those of `wanted` that have changed.
    pub(crate) fn send(
        &mut self,
        sensor: &Powered<Cci>,
        wanted: &[(Reg, u32); SETTINGS],
    ) -> Result {
        let sent = match self {
            Self::Kept(shadow) => return shadow.sync(sensor, wanted),
            Self::Resent(sent) => sent,
        };
        for (&(reg, value), sent) in wanted.iter().zip(sent) {
            if sent.take() != Some(value) {
                sensor.write(reg, value)?;
            }
            *sent = Some(value);
        }
        Ok(())
    }
}
