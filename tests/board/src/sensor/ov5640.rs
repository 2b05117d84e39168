// SPDX-License-Identifier: GPL-2.0

//! As much of the OmniVision OV5640 as it takes to feed the ISP what an IMX219 cannot:
//! a parallel or BT.656 bus, and YUV. It shows the middle of the scene at 30 frames a second.

use std::time::Duration;

use super::readout::{Readout, Sites, YuvOrder};
use super::{Bus, Registers, Signal};
use crate::geometry::Window;
use crate::scene;

const SYSTEM_CONTROL: u16 = 0x3008;
const CHIP_ID: u16 = 0x300a;
const INTERFACE: u16 = 0x300e;
const DATA_PAD_ENABLE: u16 = 0x3018;
const PLL_MULTIPLIER: u16 = 0x3036;
const OUTPUT_WIDTH: u16 = 0x3808;
const OUTPUT_HEIGHT: u16 = 0x380a;
const FRAME_MASK: u16 = 0x4202;
const FORMAT: u16 = 0x4300;
const BT656: u16 = 0x4730;
const POLARITY: u16 = 0x4740;

const POWER_DOWN: usize = 0x40;
const MIPI: usize = 0x04;
/// Mainline's driver selects CSI-2 at power-up, to idle the lanes, and adds bit 0 to stream.
const MIPI_RUNNING: usize = MIPI | 0x01;

const FRAME_TIME: Duration = Duration::from_micros(33_333);

pub fn reset_values() -> Registers {
    let mut registers = Registers::default();
    registers.set_word(CHIP_ID, 0x5640);
    registers.0.extend([
        (SYSTEM_CONTROL, 0x02),
        (INTERFACE, 0x58),
        (PLL_MULTIPLIER, 0x69),
    ]);
    registers
}

pub fn is_soft_reset(address: u16, value: u8) -> bool {
    address == SYSTEM_CONTROL && value & 0x80 != 0
}

pub fn is_streaming(r: &Registers) -> bool {
    let has_output =
        r.byte(INTERFACE) & MIPI_RUNNING == MIPI_RUNNING || r.byte(DATA_PAD_ENABLE) != 0;
    has_output && r.byte(SYSTEM_CONTROL) & POWER_DOWN == 0 && r.byte(FRAME_MASK) & 0x0f == 0
}

fn bus(r: &Registers) -> Bus {
    let polarity = r.byte(POLARITY);
    let rising_edge = polarity & 0x20 != 0;
    if r.byte(INTERFACE) & MIPI != 0 {
        let lanes = (r.byte(INTERFACE) >> 5).clamp(1, 2) as u32;
        Bus::Csi2 { lanes }
    } else if r.byte(BT656) & 1 != 0 {
        Bus::Bt656 { rising_edge }
    } else {
        Bus::Parallel {
            rising_edge,
            hsync_low: polarity & 2 == 0,
            vsync_low: polarity & 1 != 0,
        }
    }
}

pub fn signal(r: &Registers) -> Result<Signal, String> {
    let sites = match r.byte(FORMAT) {
        order @ 0..4 => Sites::Bayer { red: 3 - order },
        0x30 => Sites::Yuv(YuvOrder::Yuyv),
        0x3f => Sites::Yuv(YuvOrder::Uyvy),
        other => return Err(format!("the board does not model format {other:#04x}")),
    };
    let (width, height) = (r.word(OUTPUT_WIDTH) & !1, r.word(OUTPUT_HEIGHT) & !1);
    let margin = |outer: usize, inner| outer.saturating_sub(inner) / 4 * 2;
    let (left, top) = (
        margin(scene::SIZE.width, width),
        margin(scene::SIZE.height, height),
    );
    let crop = Window::new(left, top, width, height);
    if !crop.fits(scene::SIZE) {
        return Err(format!("it cannot send {}", crop.size));
    }
    Ok(Signal {
        bus: bus(r),
        readout: Readout::plain(crop, sites),
        frame_time: FRAME_TIME,
        active_time: FRAME_TIME * 3 / 4,
    })
}
