// SPDX-License-Identifier: GPL-2.0

//! The rules of the sub-device interface, for the limits of every sub-device that we drive.
//!
//! Each rule is tried after a random history of calls, from a fixed seed. The tests see only what
//! an application sees, so a value is valid if the sub-device has been seen to return it.

#[path = "../../../../drivers/vpipe/limits.rs"]
mod vpipe;

mod calls;
mod device;
mod formats;
mod nearest;
mod order;
mod sensors;
mod subjects;
