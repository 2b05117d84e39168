// SPDX-License-Identifier: GPL-2.0

//! Power domains, and switches whose failure the kernel can see.
//!
//! Neither is the real chips' own: each is the simplest device of its kind that Linux has
//! a driver for.

use serde::Deserialize;

use crate::i2c::Targets;

pub const ISP_DOMAIN: usize = 0;
/// The i.MX8MP's ISP also needs the domain of its receiver.
pub const CSI_DOMAIN: usize = 1;

const TARGET: u32 = 0x0f;
const ACTUAL: u32 = 0xf0;

/// One register per domain, as in Apple's PMGR. The PX30's PHY takes its reset from a third.
#[derive(Default)]
pub struct Domains {
    registers: [u32; 3],
    /// How many more requests to power the ISP up go unanswered.
    pub failures: u32,
}

impl Domains {
    pub fn is_on(&self, domain: usize) -> bool {
        self.registers[domain] & ACTUAL == ACTUAL
    }

    pub fn read(&self, offset: usize) -> u32 {
        self.registers.get(offset / 4).copied().unwrap_or(0)
    }

    pub fn write(&mut self, offset: usize, value: u32) {
        /// Set by a second write, which follows each request whatever came of it.
        const AUTOMATIC: u32 = 1 << 28;

        let Some(register) = self.registers.get_mut(offset / 4) else {
            return;
        };
        let mut actual = (value & TARGET) << 4;
        if value & AUTOMATIC != 0 {
            actual = *register & ACTUAL;
        } else if offset / 4 == ISP_DOMAIN && actual != 0 && self.failures > 0 {
            self.failures -= 1;
            actual = 0;
        }
        *register = value & !ACTUAL | actual;
    }
}

/// What the `switches` overlay puts behind each output of the expander, in order.
#[derive(Clone, Copy, Deserialize, PartialEq)]
#[serde(rename_all = "snake_case")]
pub enum Switch {
    Vana,
    Vdig,
    Vddl,
    SensorClock,
    IspClock,
    IspAclk,
    IspHclk,
    Phy,
}

/// A PCF8574 GPIO expander, alone on its bus.
#[derive(Default)]
pub struct Expander {
    outputs: u8,
    /// Refuses the next write that turns this on.
    pub failing: Option<Switch>,
}

impl Targets for Expander {
    fn select(&mut self, address: u8, _: bool) -> bool {
        address == 0x20
    }

    fn accepts(&mut self, _: u8, bytes: &[u8]) -> bool {
        let rising = bytes[bytes.len() - 1] & !self.outputs;
        self.failing
            .take_if(|switch| (rising >> *switch as u8) & 1 != 0)
            .is_none()
    }

    fn write(&mut self, _: u8, bytes: &[u8]) {
        self.outputs = bytes[bytes.len() - 1];
    }

    fn read(&mut self, _: u8) -> u8 {
        self.outputs
    }
}
