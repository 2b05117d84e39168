// SPDX-License-Identifier: GPL-2.0

//! Safe abstractions for camera drivers: the media controller, V4L2 sub-devices, controls, video
//! nodes and videobuf2.
//!
//! A driver declares what its hardware can do, and programs it. The crate answers the ioctls, holds
//! the locks, and keeps alive what the C core can still reach. A driver needs no `unsafe`.
//!
//! # Where to start
//!
//! | To write | Start at | A whole driver |
//! | --- | --- | --- |
//! | A raw sensor | [`sensor`], with its modes in [`negotiate::Modes`] | `samples/sensor` |
//! | A sensor with its own ISP | [`subdev::Registration::sensor`] | `samples/yuv` |
//! | A lens or a flash | [`subdev::Registration::ancillary`] | `drivers/dw9714` |
//! | A bridge between a sensor and a receiver | [`subdev::Registration::bridge`], with its formats in [`negotiate::Stages`] | `samples/bridge` |
//! | A receiver or an ISP, with video nodes | [`media`], then [`subdev`] and [`video`] | `drivers/vpipe`, `drivers/rkisp1` |
//! | A node that sets up its own pipeline | [`video::Config::plain_camera`] | `drivers/rkisp1` |
//!
//! Declare the module with [`module_i2c_driver!`] or [`module_platform_driver!`] from this crate.
//! Unlike the `kernel` crate's macros, they add the power management callbacks.
//!
//! `Documentation/writing-a-sensor-driver.rst` goes through a sensor driver step by step.
//!
//! # If you know the C API
//!
//! | C | Here |
//! | --- | --- |
//! | `media_device`, `v4l2_device`, `v4l2_async_notifier`, `media_pipeline` | [`media`] |
//! | `v4l2_subdev` and its operations | [`subdev`] |
//! | `v4l2_subdev_pad_ops`, `v4l2_subdev_state` | [`negotiate`] |
//! | `v4l2_ctrl_handler` | [`ctrl`] |
//! | `video_device`, `vb2_queue`, `vb2_buffer` | [`video`] |
//! | `v4l2_fwnode_endpoint` | [`fwnode`] |
//! | `v4l2-cci` | [`cci`], [`reg`] |
//! | `dev_pm_ops`, runtime PM | [`compat::pm`], [`power`] |
//! | What each raw sensor's driver repeats | [`sensor`], [`timing`] |
//!
//! # Lifetimes
//!
//! A driver hands the crate its [`subdev::Operations`] and [`video::Operations`] by value. They
//! are called with the entity's lock held, and dropped at unbind, after any stream has stopped.
//! Whatever the C core can still reach after that is reference counted, and returns `ENODEV`.
//!
//! # Internals
//!
//! The rest of this page is for those who change the crate. In its comments, "the core" is the
//! kernel's media and V4L2 code in C.
//!
//! ## Layers
//!
//! Each module imports only those in the rows below its own, with one exception: `graph` holds a
//! list of `video::Node`s, because it must stop their streams before an entity leaves.
//!
//! | Module | Holds |
//! | --- | --- |
//! | `media` | Building a graph, and the order of its teardown |
//! | `video`, `sensor` | Video nodes and buffers, and raw sensors |
//! | `pipeline` | Validating, starting and stopping the sub-devices that lead to a video node |
//! | `subdev` | Rust sub-devices, and the async notifier |
//! | `workarounds` | Everything that works around the core, each with the kernel change that would remove it |
//! | `graph`, `power` | A media device with its locks and links; power sequences |
//! | `raw`, `ctrl`, `cci` | Wrappers of the core's structures, controls and registers |
//! | `fwnode` | The firmware's graph |
//! | `compat`, `negotiate` | What `kernel` lacks, and the pad operations |
//! | `ffi`, `format`, `timing` | Tools for C structures, image formats, and blanking |
//! | `mistake` | The messages for a wrong description, which can be made at compile time |
//! | `bindings`, `geometry`, `range`, `reg` | The kernel's headers, and plain values |
//! | `uapi` | User space's headers |
//!
//! ## Lock order
//!
//! 1. The async core's `list_lock`, and then the lock of a bus's notifier chain.
//! 2. A video node's lock, or the graph's fops lock; never both. The fops lock is a reader-writer
//!    semaphore that file operations on media and sub-device nodes hold for reading, so that
//!    unbinding can wait for them.
//! 3. The graph's stream lock, which is held while a stream starts or stops.
//! 4. The core's `graph_mutex`.
//! 5. The lock of a bridge's list of sources.
//! 6. A sub-device's lock, one at a time.
//! 7. The driver's own locks.

// These modules do not use the `kernel` crate, so that the host tests can build them too.
pub mod format;
pub mod geometry;
mod mistake;
pub mod negotiate;
mod range;
pub mod reg;
pub mod timing;

#[cfg(CONFIG_V4L2_CCI_I2C)]
pub mod cci;
pub mod compat;
pub mod ctrl;
pub mod fwnode;
pub mod media;
#[cfg(all(CONFIG_V4L2_CCI_I2C, CONFIG_COMMON_CLK))]
pub mod power;
#[cfg(CONFIG_V4L2_CCI_I2C)]
pub mod sensor;
pub mod subdev;
pub mod uapi;
pub mod video;

mod bindings;
mod ffi;
mod graph;
mod pipeline;
mod raw;
mod workarounds;

use kernel::prelude::*;

module! {
    type: V4l2Module,
    name: "v4l2_rust",
    description: "Rust abstractions for V4L2 camera drivers",
    license: "GPL",
}

struct V4l2Module {
    _devices: compat::pm::Registry,
    _debugfs: graph::DebugfsRoot,
}

impl kernel::Module for V4l2Module {
    fn init(_module: &'static ThisModule) -> Result<Self> {
        // SAFETY: This runs once, and before any driver: a module that uses the crate depends on
        // this one, and built-in drivers are linked after it.
        let _devices = unsafe { compat::pm::Registry::new() };
        // SAFETY: This runs once and before any driver, as above, so no graph exists yet.
        let _debugfs = unsafe { graph::DebugfsRoot::new() };
        Ok(Self { _devices, _debugfs })
    }
}

impl From<negotiate::Error> for Error {
    fn from(error: negotiate::Error) -> Self {
        match error {
            negotiate::Error::Invalid => EINVAL,
            negotiate::Error::Unsupported => ENOIOCTLCMD,
        }
    }
}
