// SPDX-License-Identifier: GPL-2.0

//! *Plain cameras*: video nodes that set up their own pipeline, for programs that do not know the
//! media controller.
//!
//! ```text
//! sensor -> bridges -> converter -> scaler -> video node
//! ```
//!
//! [`Processing`] sets up the converter and the scaler. A driver that has its own sensors calls it
//! from its [`Camera`](super::Camera). For the sensors of other drivers, in C or in Rust,
//! [`Config::plain_camera`](super::Config::plain_camera) does all the rest:
//!
//! | File | Job |
//! | --- | --- |
//! | `camera` | The chosen input, size, rate and crop, and setting the pipeline up for them |
//! | `inputs` | Finding the sensors and their lenses in the graph |
//! | `sensor` | A sensor's modes and rates |
//! | `exposure` | The same brightness at every rate |
//! | `view` | The sizes to list, and the crop that does not squeeze |
//! | `controls` | Showing the controls of the current input on the node |
//! | `ioctl` | The operations in which the node differs from other cameras |
//!
//! # Sub-devices that leave
//!
//! The camera points to sub-devices of other drivers, and uses them only under its node's lock. It
//! finds them through their links, also under that lock. When a sub-device leaves, the graph first
//! removes its links, and then takes the node's lock to have the camera forget it.

mod camera;
mod controls;
mod exposure;
mod inputs;
mod ioctl;
mod processing;
mod sensor;
mod view;

pub(super) use camera::PlainCamera;
pub(super) use ioctl::{
    PLAIN_FOPS,
    PLAIN_IOCTLS, //
};
pub use processing::Processing;
