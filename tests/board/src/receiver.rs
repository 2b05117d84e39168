// SPDX-License-Identifier: GPL-2.0

//! What lies between a CSI-2 sensor and the ISP: a D-PHY on Rockchip's chips, and on the
//! i.MX8MP a whole receiver and the gasket that joins it to the ISP.

use std::collections::HashMap;

use crate::geometry::Size;
use crate::sensor::Signal;
use crate::soc::Soc;

// In the system controller.
const RK3399_DPHY_CONTROL: usize = 0x6254;
const IMX8MP_GASKET: usize = 0x138;

// In the PX30's PHY.
const PX30_LANES: usize = 0x00;

// In the i.MX8MP's receiver.
const CSIS_CONTROL: usize = 0x04;
const CSIS_DPHY: usize = 0x24;
const CSIS_FORMAT: usize = 0x40;
const CSIS_RESOLUTION: usize = 0x44;
const CSIS_SOFT_RESET: u32 = 1 << 1;

#[derive(Clone, Copy, Eq, Hash, PartialEq)]
pub enum Block {
    /// Rockchip's GRF or NXP's media block control.
    System,
    /// The PX30's PHY or the i.MX8MP's receiver.
    Csi,
}

pub struct Receiver {
    soc: Soc,
    registers: HashMap<(Block, usize), u32>,
}

impl Receiver {
    pub fn new(soc: Soc) -> Self {
        let mut receiver = Self {
            soc,
            registers: HashMap::new(),
        };
        if soc == Soc::Imx8mp {
            receiver.write(Block::System, IMX8MP_GASKET, 0b11);
        }
        receiver
    }

    pub fn read(&self, block: Block, offset: usize) -> u32 {
        self.registers.get(&(block, offset)).copied().unwrap_or(0)
    }

    pub fn write(&mut self, block: Block, offset: usize, value: u32) {
        let register = self.registers.entry((block, offset)).or_default();
        *register = match (self.soc, block, offset) {
            (Soc::Imx8mp, Block::Csi, CSIS_CONTROL) => value & !CSIS_SOFT_RESET,
            (Soc::Imx8mp, ..) | (_, Block::Csi, _) => value,
            // In a GRF the upper half of a write says which bits of the lower half count.
            _ => *register & !(value >> 16) | value & (value >> 16),
        };
    }

    /// A bit for each data lane that the PHY listens on.
    pub fn lanes(&self) -> u32 {
        0xf & match self.soc {
            Soc::Rk3399 => self.read(Block::System, RK3399_DPHY_CONTROL),
            Soc::Px30 => self.read(Block::Csi, PX30_LANES) >> 2,
            Soc::Imx8mp => self.read(Block::Csi, CSIS_DPHY) >> 1,
        }
    }

    pub fn gasket_enabled(&self) -> bool {
        self.soc == Soc::Imx8mp && self.read(Block::System, IMX8MP_GASKET) & 1 == 0
    }

    /// Whether a frame sent on `lanes` lanes gets through to the ISP.
    pub fn check(&self, signal: &Signal, lanes: u32) -> Result<(), String> {
        let needed = (1 << lanes) - 1;
        if self.lanes() & needed != needed {
            let on = self.lanes().count_ones();
            return Err(format!(
                "the sensor sends on {lanes} lanes, and the PHY has {on} on"
            ));
        }
        if self.soc != Soc::Imx8mp {
            return Ok(());
        }
        if !self.gasket_enabled() {
            return Err("the gasket is disabled".into());
        }
        let gasket = self.read(Block::System, IMX8MP_GASKET);
        let control = self.read(Block::Csi, CSIS_CONTROL);
        let resolution = self.read(Block::Csi, CSIS_RESOLUTION) as usize;
        let size = Size::new(resolution & 0xffff, resolution >> 16);
        if size != signal.size() {
            return Err(format!(
                "the sensor sends {}, the receiver expects {size}",
                signal.size()
            ));
        }
        let data_type = signal.data_type();
        let format = self.read(Block::Csi, CSIS_FORMAT);
        agree(&[
            ("the receiver's enable bit", control & 1, 1),
            ("the receiver's lane count", ((control >> 8) & 3) + 1, lanes),
            ("the receiver's data type", (format >> 2) & 0x3f, data_type),
            ("the gasket's data type", (gasket >> 3) & 0x3f, data_type),
            ("the gasket's left justification", (gasket >> 9) & 1, 1),
            ("the gasket's sync polarity", (gasket >> 10) & 7, 2),
        ])
    }
}

/// Checks settings, each given by its name, its value and the value that it must have.
pub fn agree(settings: &[(&str, u32, u32)]) -> Result<(), String> {
    match settings.iter().find(|(_, is, must)| is != must) {
        Some((name, is, must)) => Err(format!("{name} is {is:#x}, and the sensor needs {must:#x}")),
        None => Ok(()),
    }
}
