// SPDX-License-Identifier: GPL-2.0

//! The media graph of a device: its entities, their links, and the sensors that it waits for.
//!
//! The graph starts and stops pipelines itself. At `VIDIOC_STREAMON` it validates every link
//! upstream of the video node, and keeps those formats from changing. If it refuses, it says why in
//! one line, which can be read in `<debugfs>/v4l2_rust/<device>/last_refusal`, by
//! `VIDIOC_LOG_STATUS`, and through dynamic debug.
//!
//! C headers: `include/media/media-device.h`, `include/media/v4l2-device.h`

mod devnode;
mod gate;
mod graph;
mod hop;
mod link;
mod notifier;
mod pipeline;
mod refusal;

pub(crate) use graph::Graph;
pub use hop::Sender;
pub use link::{Link, PadRef};
pub(crate) use pipeline::Pipeline;
pub(crate) use refusal::DebugfsRoot;

use crate::{
    compat::pm::Sleep,
    fwnode::{Bus, Endpoint},
    subdev::{self, Subdev},
    video,
};
use kernel::{
    debugfs,
    device::{Bound, Device},
    devres::Devres,
    prelude::*,
    sync::Arc,
};

/// What user space is told about a media device.
#[derive(Clone, Copy)]
pub struct Info {
    pub(crate) driver: &'static CStr,
    pub(crate) model: &'static CStr,
    pub(crate) bus_info: &'static CStr,
    hw_revision: u32,
}

impl Info {
    /// A device with these names. An empty `bus_info` is derived from the device's name.
    pub const fn new(driver: &'static CStr, model: &'static CStr, bus_info: &'static CStr) -> Self {
        Self {
            driver,
            model,
            bus_info,
            hw_revision: 0,
        }
    }

    /// The hardware has this revision.
    pub const fn hw_revision(self, hw_revision: u32) -> Self {
        Self {
            hw_revision,
            ..self
        }
    }
}

/// A graph that is being put together. Dropping it takes it apart again.
pub struct Builder<'bound> {
    registration: Registration,
    _dev: &'bound Device<Bound>,
}

impl<'bound> Builder<'bound> {
    /// Begins an empty graph for `dev`, which the driver in `module` is bound to.
    pub fn new(
        dev: &'bound Device<Bound>,
        module: &'static ThisModule,
        info: Info,
    ) -> Result<Self> {
        let graph = Graph::new(dev, module, info)?;
        let owner = Owner {
            _debugfs: refusal::publish(&graph)?,
            graph: graph.clone(),
        };
        let _owner = Devres::new(dev, owner)?;
        Ok(Self {
            registration: Registration { graph, _owner },
            _dev: dev,
        })
    }

    fn graph(&self) -> &Arc<Graph> {
        &self.registration.graph
    }

    /// Adds a sub-device. It gets its node once every awaited source is there.
    pub fn add_subdev(
        &mut self,
        config: &subdev::Config<'_>,
        driver: impl subdev::Operations,
    ) -> Result<Arc<Subdev>> {
        self.graph()
            .add_subdev(config, KBox::new(driver, GFP_KERNEL)?)
    }

    /// Adds a video node, which user space can open at once.
    pub fn add_video(
        &mut self,
        config: &video::Config<'_>,
        driver: impl video::Operations,
    ) -> Result<Arc<video::Node>> {
        Graph::add_video(self.graph(), config, KBox::new(driver, GFP_KERNEL)?)
    }

    /// Links two pads of this graph.
    pub fn link(&mut self, source: PadRef<'_>, sink: PadRef<'_>, link: Link) -> Result {
        self.graph().link(source, sink, link)
    }

    /// Waits for the sub-device at the other end of `endpoint`, and links it to `sink` whenever it
    /// is there.
    ///
    /// The sink's driver learns of `bus` in [`subdev::Start`]. When the source goes, any stream
    /// from it stops, and its video nodes fail with `EIO` until `VIDIOC_STREAMOFF`.
    pub fn await_source(
        &mut self,
        endpoint: &Endpoint,
        bus: Bus,
        sink: PadRef<'_>,
        link: Link,
    ) -> Result {
        self.graph().await_source(endpoint, bus, sink, link)
    }

    /// Looks for the awaited sources, and gives the graph its media node.
    pub fn register(self) -> Result<Registration> {
        self.graph().register_notifier()?;
        devnode::register(self.graph())?;
        Ok(self.registration)
    }
}

/// A graph that user space can see.
///
/// When this is dropped, or else at unbind, every stream stops, every node is unregistered, and
/// the driver's operations are dropped. As a driver's data, it stops running streams for a system
/// sleep and restarts them afterwards.
pub struct Registration {
    graph: Arc<Graph>,
    _owner: Devres<Owner>,
}

impl Sleep for Registration {
    fn suspend(&self) {
        self.graph.videos().for_each(|node| node.suspend());
    }

    fn resume(&self) {
        self.graph.videos().for_each(|node| node.resume());
    }
}

struct Owner {
    graph: Arc<Graph>,
    _debugfs: Pin<KBox<debugfs::Scope<Arc<Graph>>>>,
}

impl Drop for Owner {
    fn drop(&mut self) {
        self.graph.tear_down();
    }
}
