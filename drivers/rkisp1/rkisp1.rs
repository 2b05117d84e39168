// SPDX-License-Identifier: GPL-2.0

//! Driver for the Rockchip ISP1, as found in the RK3399, the PX30 and the i.MX8MP.
//!
//! ```text
//! sensor -> csi -> isp -+-> resizer (main path) -> capture
//!       params ----^ |  +-> resizer (self path) -> capture
//!                    +----> stats
//! ```
//!
//! The code of each entity is in the module of the same name, except that the two metadata nodes,
//! params and stats, are both in `meta`. The i.MX8MP has no self path, and its CSI-2 receiver is a
//! separate device. A parallel sensor links straight to `isp`.
//!
//! `irq` has the interrupt handler. The handler calls `frames` to work out which frame and which
//! buffer an event belongs to, and `control` to read statistics and apply parameters.
//!
//! With the module parameter `plain_camera`, the `v4l2` crate makes the main path's node an
//! ordinary camera, and `plain` has the settings that make a raw sensor's picture usable.
//!
//! With the module parameter `savings`, which is on by default, the driver skips some register
//! accesses and waits that mainline's C driver makes. `Documentation/assumptions.rst` lists them,
//! and has the sources that comments here name: "the manual" is that of the RK3399.

#![forbid(unsafe_code)]

mod bus;
mod capture;
mod control;
mod counters;
mod csi;
mod debugfs;
mod dma;
mod formats;
mod frames;
mod gasket;
mod image;
mod irq;
mod isp;
mod limits;
mod meta;
mod params;
mod plain;
mod power;
mod probe;
mod regs;
mod resizer;
mod scaler;
mod shared;
mod soc;
mod stats;
mod uapi;
mod view;

v4l2::module_platform_driver! {
    type: probe::Driver,
    name: "rkisp1_rust",
    description: "Rockchip ISP1 image signal processor",
    license: "GPL",
}

v4l2::module_parameters! {
    module: "rkisp1_rust",
    savings: bool {
        default: true,
        description: "Skip the register accesses and waits that the hardware should not need",
    },
    plain_camera: bool {
        default: false,
        description: "Make the main path an ordinary camera, which sets up its own pipeline",
    },
}
