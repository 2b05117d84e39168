// SPDX-License-Identifier: GPL-2.0

//! Following frames from the ISP's input into buffers.
//!
//! Nothing here touches a register or the kernel, so the host tests can run it against every
//! order of events that the hardware can produce.
//!
//! These modules use the following terms:
//!
//! - A *path* is one of the ISP's two DMA engines: the main path or the self path.
//! - An *end* is the status bit by which a stage (the ISP's input, its output or a path) reports
//!   that it has finished a frame.
//! - The hardware *latches* a register when it copies the written value to the shadow register that
//!   it works from. It latches at the end of a frame, or at once when the driver *forces an
//!   update*.
//!
//! The work is divided like this:
//!
//! - `sequence` decides which frame an event belongs to.
//! - `path` decides which buffer holds the frame.
//! - `tracker` combines the two, and starts and stops the paths.
//! - `zoom` changes the crop and the scale of a running path between two frames.
//! - `interrupt` reads the events and passes them on.
//! - `hardware` has the traits through which all of these reach the registers.

pub(crate) mod hardware;
mod interrupt;
mod path;
mod sequence;
mod tracker;
mod zoom;

pub(crate) use tracker::Tracker;
