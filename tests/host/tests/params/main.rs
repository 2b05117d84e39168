// SPDX-License-Identifier: GPL-2.0

//! The ISP's parameter blocks and statistics, against registers that only remember.

#[path = "../../../../drivers/rkisp1/bus.rs"]
mod bus;
#[path = "../../../../drivers/rkisp1/params/mod.rs"]
mod params;
#[allow(dead_code)]
#[path = "../../../../drivers/rkisp1/soc.rs"]
mod soc;
#[path = "../../../../drivers/rkisp1/stats.rs"]
mod stats;

mod abi;
mod blocks;
mod fields;
mod formats;
mod picture;
mod results;
mod rig;
mod streams;

// The driver's files look for it here.
use v4l2::uapi;
