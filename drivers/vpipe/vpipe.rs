// SPDX-License-Identifier: GPL-2.0

//! Virtual cameras, which need no hardware. The module parameters choose among a media controller
//! pipeline that uses every kind of sub-device selection, a replacement for vimc, and webcams. An
//! optional video output node, the *feed*, supplies the picture that they show. More webcams,
//! each with a feed of its own, can be added and removed through configfs.
//!
//! This driver is also the worked example for the `v4l2` crate. Read [`graph`] for the pipeline's
//! entities and their links, [`limits`] for what each entity can do, [`sensor`] for a sub-device
//! with controls, [`capture`] for the video nodes, and [`feed`] for a video output. [`webcam`] is
//! the smallest complete camera. [`stream`] and [`picture`] do what hardware would do.

#![forbid(unsafe_code)]
// Only `configfs` removes a device, or changes a feed's mode or a webcam's formats.
#![cfg_attr(not(CONFIG_CONFIGFS_FS), allow(dead_code))]

mod camera;
mod capture;
mod chain;
#[cfg(CONFIG_CONFIGFS_FS)]
mod configfs;
mod context;
mod controls;
mod devices;
mod faults;
mod feed;
mod formats;
mod graph;
mod limits;
mod names;
mod picture;
mod route;
mod sensor;
mod stream;
mod table;
mod timing;
mod vimc;
mod webcam;

use devices::{
    Devices,
    Kind, //
};
use feed::Feed;
use graph::Mode;
use kernel::prelude::*;
use names::{
    Names,
    MAX_WEBCAMS, //
};
use v4l2::compat::ticker::Ticker;

module! {
    type: Vpipe,
    name: "vpipe",
    description: "Virtual cameras",
    license: "GPL",
}

v4l2::module_parameters! {
    module: "vpipe",
    plain_camera: bool {
        default: false,
        description: "Let the video nodes set up their pipelines, as a webcam does",
    },
    webcams: u8 {
        default: 0,
        description: "Number of webcams to create, 16 at most",
    },
    vimc: bool {
        default: false,
        description: "Stand in for the vimc driver",
    },
    feed: bool {
        default: false,
        description: "Add a video output node, whose frames the cameras show",
    },
    live: bool {
        default: false,
        description: "Show the newest frame of a feed, and let no camera hold it up",
    },
    pipeline: bool {
        default: true,
        description: "Create the pipeline if no other parameter asks for a camera",
    },
}

struct Vpipe {
    #[cfg(CONFIG_CONFIGFS_FS)]
    _configfs: configfs::Registration,
    /// The thread that unplugs the devices. Dropping it, after `_configfs`, unregisters them.
    _devices: Ticker,
}

impl kernel::Module for Vpipe {
    fn init(module: &'static ThisModule) -> Result<Self> {
        let webcams = usize::from(parameters::webcams.value());
        if webcams > MAX_WEBCAMS {
            pr_err!("webcams={webcams} is too many: {MAX_WEBCAMS} at most\n");
            return Err(EINVAL);
        }
        let (vimc, live) = (parameters::vimc.value(), parameters::live.value());
        let feed = parameters::feed.value().then(|| Feed::new(live));
        let feed = feed.transpose()?;

        let devices = Devices::new(module)?;
        let add = |kind| devices.add(kind, feed.as_ref());
        if parameters::plain_camera.value() {
            add(Kind::Pipeline(Mode::PlainCamera))?;
        } else if parameters::pipeline.value() && webcams == 0 && !vimc {
            add(Kind::Pipeline(Mode::MediaController))?;
        }
        if vimc {
            add(Kind::Vimc)?;
        }
        for number in 0..webcams {
            add(Kind::Webcam(Names::of_webcam(number)?, None))?;
        }
        // The feed is registered last, so that enabling it does not renumber the other nodes.
        if feed.is_some() {
            add(Kind::Feed(Names::of_feed()?))?;
        }
        let _devices = devices::start_thread(devices.clone())?;
        Ok(Self {
            // This comes last: once user space can make a directory, loading must not fail.
            #[cfg(CONFIG_CONFIGFS_FS)]
            _configfs: configfs::register(devices, live)?,
            _devices,
        })
    }
}
