// SPDX-License-Identifier: GPL-2.0

//! The rules of the sub-device interface, for the limits of every sub-device that we drive.
//!
//! Each rule is tried after a random history of calls, from a fixed seed. The tests see only what
//! an application sees, so a value is valid if the sub-device has been seen to return it.

#[allow(dead_code)]
#[path = "../../../../drivers/imx219/limits.rs"]
mod imx219;
#[allow(dead_code)]
#[path = "../../../../drivers/rkisp1/limits.rs"]
mod rkisp1;
#[allow(dead_code)]
#[path = "../../../../drivers/rkisp1/soc.rs"]
mod soc;
#[allow(dead_code)]
#[path = "../../../../drivers/vpipe/limits.rs"]
mod vpipe;

mod calls;
mod device;
mod formats;
mod hardware;
mod nearest;
mod order;
mod sensors;
mod subjects;

// The driver's files look for it here.
use v4l2::uapi;
