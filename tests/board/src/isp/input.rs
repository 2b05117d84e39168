// SPDX-License-Identifier: GPL-2.0

//! Whether the ISP is set up for what a sensor sends.

use super::pipeline::Mode;
use super::regs::*;
use super::Isp;
use crate::geometry::Window;
use crate::receiver::agree;
use crate::sensor::{Bus, Signal};
use crate::soc::Soc;

const PARALLEL: usize = 0;
const MIPI: usize = 2;

// BLOCK_CLOCKS
const CORE_CLOCK: u32 = 0;
const MIPI_CLOCK: u32 = 11;

impl Isp {
    /// Whether frames on `bus` reach the ISP's input at all.
    pub fn listens_to(&self, bus: Bus) -> bool {
        let selected = self.regs.field(DATA_PATH, 8, 2);
        self.is_enabled()
            && match bus {
                Bus::Csi2 { .. } if self.soc != Soc::Imx8mp => {
                    selected == MIPI && self.regs.bit(MIPI_CONTROL, 0)
                }
                // The i.MX8MP's gasket turns CSI-2 into a parallel bus.
                _ => selected == PARALLEL,
            }
    }

    pub fn check_input(&self, signal: &Signal) -> Result<(), String> {
        let r = &self.regs;
        let mode = Mode::from_registers(r)?;
        let is_yuv = signal.readout.yuv_order().is_some();
        let field = |offset, low, width| r.field(offset, low, width) as u32;
        let is_bt656 = matches!(signal.bus, Bus::Bt656 { .. });
        agree(&[
            (
                "the ISP's own clock gate",
                field(BLOCK_CLOCKS, CORE_CLOCK, 1),
                1,
            ),
            (
                "the ISP's choice of YUV input",
                (mode == Mode::Yuv).into(),
                is_yuv.into(),
            ),
            (
                "the ISP's choice of BT.656",
                Mode::is_bt656(r).into(),
                is_bt656.into(),
            ),
            // The i.MX8MP garbles YUV in any other mode. Nothing is known of it on the others.
            (
                "the ISP's choice of data mode",
                Mode::is_data_mode(r).into(),
                (is_yuv && self.soc == Soc::Imx8mp).into(),
            ),
        ])?;

        let edge = |rising: bool| {
            (
                "the sampling edge",
                field(INPUT_PROPERTIES, 0, 1),
                rising.into(),
            )
        };
        // Each width can be padded with zeros or with its own top bits.
        let bits = 12 - 2 * field(INPUT_PROPERTIES, 12, 3).div_ceil(2);
        let width = ("the parallel bus width", bits, signal.readout.bits);
        match signal.bus {
            Bus::Csi2 { .. } if self.soc == Soc::Imx8mp => Ok(()),
            Bus::Csi2 { lanes } => agree(&[
                (
                    "the receiver's clock gate",
                    field(BLOCK_CLOCKS, MIPI_CLOCK, 1),
                    1,
                ),
                ("the receiver's clock lane", field(MIPI_CONTROL, 18, 1), 1),
                (
                    "the receiver's lane count",
                    field(MIPI_CONTROL, 12, 2) + 1,
                    lanes,
                ),
                (
                    "the receiver's data type",
                    field(MIPI_DATA_SELECT, 0, 8),
                    signal.data_type(),
                ),
            ]),
            Bus::Bt656 { rising_edge } => agree(&[edge(rising_edge), width]),
            Bus::Parallel {
                rising_edge,
                hsync_low,
                vsync_low,
            } => agree(&[
                edge(rising_edge),
                width,
                (
                    "the HSYNC polarity",
                    field(INPUT_PROPERTIES, 1, 1),
                    hsync_low.into(),
                ),
                (
                    "the VSYNC polarity",
                    field(INPUT_PROPERTIES, 2, 1),
                    vsync_low.into(),
                ),
            ]),
        }?;

        let (window, sent) = (r.window(INPUT_WINDOW), signal.readout.bus_size());
        if window != Window::whole(sent) {
            return Err(format!(
                "the sensor sends {sent}, and the ISP's input is {window}"
            ));
        }
        Ok(())
    }
}
