// SPDX-License-Identifier: GPL-2.0

//! A camera pipeline without hardware, which shows every case of the sub-device interface.
//!
//! It is also the worked example for the `v4l2` crate. Read [`graph`] for the entities and their
//! links, [`limits`] for what each can do, [`sensor`] for a sub-device with controls, and
//! [`capture`] for the video nodes. [`stream`] and [`picture`] stand in for the hardware.

#![forbid(unsafe_code)]

mod camera;
mod capture;
mod formats;
mod graph;
mod limits;
mod picture;
mod sensor;
mod stream;
mod timing;

use graph::Mode;
use kernel::{
    faux,
    prelude::*, //
};
use v4l2::media;

module! {
    type: Vpipe,
    name: "vpipe",
    description: "Virtual camera pipeline",
    license: "GPL",
    params: {
        plain_camera: bool {
            default: false,
            description: "Let the video nodes set up their pipelines, as a webcam does",
        },
    },
}

struct Vpipe {
    _media: media::Registration,
    _device: faux::Registration,
}

impl kernel::Module for Vpipe {
    fn init(module: &'static ThisModule) -> Result<Self> {
        let mode = match module_parameters::plain_camera.value() {
            true => Mode::PlainCamera,
            false => Mode::MediaController,
        };
        let device = faux::Registration::new(c"vpipe", None)?;
        Ok(Self {
            _media: graph::register(device.as_ref().as_ref(), module, mode)?,
            _device: device,
        })
    }
}
