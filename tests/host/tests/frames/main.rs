// SPDX-License-Identifier: GPL-2.0

//! The ISP's interrupt handler and buffer handling, in every order of events that the hardware can
//! produce, and with the hardware moving on between any two register accesses.

#[allow(dead_code)]
#[path = "../../../../drivers/rkisp1/frames/mod.rs"]
mod frames;
#[allow(dead_code)]
#[path = "../../../../drivers/rkisp1/limits.rs"]
mod limits;
#[allow(dead_code)]
#[path = "../../../../drivers/rkisp1/soc.rs"]
mod soc;

mod delays;
mod model;
mod orders;
mod rules;
mod run;
mod stage;
mod zoom;

// The driver's files look for it here.
use v4l2::uapi;
