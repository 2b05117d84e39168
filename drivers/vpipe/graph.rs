// SPDX-License-Identifier: GPL-2.0

//! The entities, and the links between them.
//!
//! ```text
//!                            +-> Scaler A ----+
//! Sensor A ==> Frontend A ---+-> Scaler B ----+---> Capture A (single-planar)
//!                            +-> Cropper -----+
//! Sensor B ==> Frontend B ---+-> Splitter ====+---> Capture B (multi-planar)
//!                            +=> Composer ====+
//! ```
//!
//! Either frontend can feed any sink in the middle, and any source there either video node. At
//! first the entities of each letter form a [`Chain`]. A plain camera has those two and no more.

use crate::{
    capture::Capture,
    limits,
    sensor::{
        self,
        Sensor, //
    }, //
};
use kernel::{
    device::{
        Bound,
        Device, //
    },
    prelude::*,
    str::CString,
    sync::Arc, //
};
use v4l2::{
    media::{
        self,
        Builder,
        Link, //
    },
    negotiate::{
        self,
        Stages, //
    },
    subdev::{
        self,
        Active,
        Config,
        Start,
        Subdev, //
    },
    uapi::*,
    video::{
        self,
        Kind, //
    }, //
};

/// Who sets the formats on the pads.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Mode {
    /// The application, through the sub-device nodes.
    MediaController,
    /// The video nodes.
    PlainCamera,
}

/// The sub-devices of the specification's sample pipeline.
#[derive(Clone)]
pub(crate) struct Chain {
    pub(crate) sensor: Arc<Subdev>,
    pub(crate) frontend: Arc<Subdev>,
    pub(crate) scaler: Arc<Subdev>,
    /// The line of the scene at the top of the sensor.
    pub(crate) scene_top: u32,
}

/// A block with nothing to switch on or off. A stream reads its state instead.
struct NoHardware;

impl subdev::Operations for NoHardware {
    fn enable_streams(&mut self, _active: &Active<'_>, _start: &Start) -> Result {
        Ok(())
    }

    fn disable_streams(&mut self, _active: &Active<'_>, _pad: usize) {}
}

impl Chain {
    fn add(
        graph: &mut Builder<'_>,
        letter: char,
        pixels: negotiate::Sensor,
        scene_top: u32,
    ) -> Result<Self> {
        let name = |role: &str| CString::try_from_fmt(fmt!("{role} {letter}"));
        let sensor = graph.add_subdev(
            &Config::new(&name("Sensor")?, MEDIA_ENT_F_CAM_SENSOR, pixels)
                .controls(sensor::CONTROLS),
            Sensor::new(),
        )?;
        let frontend = graph.add_subdev(
            &Config::new(
                &name("Frontend")?,
                MEDIA_ENT_F_PROC_VIDEO_PIXEL_ENC_CONV,
                limits::FRONTEND,
            )
            .controls(&[sensor::GAIN]),
            NoHardware,
        )?;
        let scaler = graph.add_subdev(
            &Config::new(
                &name("Scaler")?,
                MEDIA_ENT_F_PROC_VIDEO_SCALER,
                limits::SCALER,
            ),
            NoHardware,
        )?;
        graph.link(sensor.pad(0), frontend.pad(0), Link::Immutable)?;
        Ok(Self {
            sensor,
            frontend,
            scaler,
            scene_top,
        })
    }
}

/// A block's name, function, stages, sinks and sources.
type Figure<'a> = (&'a CStr, u32, &'a Stages, &'a [u16], &'a [u16]);

/// The blocks of the specification's three figures.
#[rustfmt::skip]
const FIGURES: [Figure<'_>; 3] = [
    (c"Cropper", MEDIA_ENT_F_PROC_VIDEO_PIXEL_FORMATTER, &limits::CROPPER, &[0], &[1]),
    (c"Splitter", MEDIA_ENT_F_PROC_VIDEO_SCALER, &limits::SPLITTER, &[0], &[1, 2]),
    (c"Composer", MEDIA_ENT_F_PROC_VIDEO_COMPOSER, &limits::COMPOSER, &[0, 1], &[2, 3]),
];

/// Builds the graph and shows it to user space.
pub(crate) fn register(
    dev: &Device<Bound>,
    module: &'static ThisModule,
    mode: Mode,
) -> Result<media::Registration> {
    // Programs know a fixed set of buses, and virtual devices count as platform ones.
    let info = media::Info::new(c"vpipe", c"vpipe", c"platform:vpipe");
    let own_link = match mode {
        Mode::MediaController => Link::Enabled,
        Mode::PlainCamera => Link::Immutable,
    };
    let mut graph = Builder::new(dev, module, info)?;

    let chains = [
        Chain::add(&mut graph, 'A', limits::SENSOR_A, 0)?,
        Chain::add(&mut graph, 'B', limits::SENSOR_B, limits::SENSOR_B_TOP)?,
    ];
    let nodes = [
        Capture::add(&mut graph, c"Capture A", Kind::Capture, &chains, 0, mode)?,
        Capture::add(
            &mut graph,
            c"Capture B",
            Kind::CaptureMplane,
            &chains,
            1,
            mode,
        )?,
    ];
    for (chain, node) in chains.iter().zip(&nodes) {
        graph.link(chain.frontend.pad(1), chain.scaler.pad(0), own_link)?;
        graph.link(chain.scaler.pad(1), node.pad(), own_link)?;
    }
    if mode == Mode::MediaController {
        add_choices(&mut graph, &chains, &nodes)?;
    }
    graph.register()
}

/// Adds the three figures, and every link that starts out disabled.
fn add_choices(
    graph: &mut Builder<'_>,
    chains: &[Chain; 2],
    nodes: &[Arc<video::Node>; 2],
) -> Result {
    for (this, other) in [(0, 1), (1, 0)] {
        let scaler = &chains[this].scaler;
        graph.link(chains[other].frontend.pad(1), scaler.pad(0), Link::Disabled)?;
        graph.link(scaler.pad(1), nodes[other].pad(), Link::Disabled)?;
    }
    for (name, function, &stages, sinks, sources) in FIGURES {
        let block = graph.add_subdev(&Config::new(name, function, stages), NoHardware)?;
        for (chain, node) in chains.iter().zip(nodes) {
            for &sink in sinks {
                graph.link(chain.frontend.pad(1), block.pad(sink), Link::Disabled)?;
            }
            for &source in sources {
                graph.link(block.pad(source), node.pad(), Link::Disabled)?;
            }
        }
    }
    Ok(())
}
