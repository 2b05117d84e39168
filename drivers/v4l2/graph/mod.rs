// SPDX-License-Identifier: GPL-2.0

//! A media device that a Rust driver owns: its C structures, its locks and its video nodes.
//!
//! [`Graph::stop_and_unlink`] runs before any entity leaves the graph. A pad that was reached
//! through an enabled link therefore stays valid, and its driver can be called, for as long as one
//! of these holds:
//!
//! - The stream lock ([`Graph::streams`]) and the core's `graph_mutex` are both held.
//! - A pipeline that includes the pad is started.

mod fops_lock;
mod link;
mod refusal;
mod streams;
mod subdev_link;

pub(crate) use fops_lock::FopsWriteGuard;
pub use link::{
    Link,
    PadRef, //
};
pub(crate) use refusal::{
    publish,
    DebugfsRoot,
    Refused, //
};
pub(crate) use streams::Streams;
pub(crate) use subdev_link::SubdevLink;

use crate::{
    bindings,
    ffi::{
        self,
        table, //
    },
    fwnode::Bus,
    raw::{
        Entity,
        MediaDevice,
        MediaPad,
        Topology,
        V4l2Device, //
    },
    video, //
};
use core::ptr;
use fops_lock::FopsLock;
use kernel::{
    container_of,
    device::Device,
    prelude::*,
    sync::{
        aref::ARef,
        new_mutex,
        Arc,
        ArcBorrow,
        Mutex,
        MutexGuard, //
    },
    types::Opaque, //
};
use refusal::Refusal;

table! {
    // Empty, but its address marks a `media_device` as that of a `Graph`.
    static RUST_MDEV_OPS: media_device_ops {}
}

/// What user space is told about a media device.
///
/// # Examples
///
/// ```
/// use v4l2::media::Info;
///
/// const INFO: Info = Info::new(c"my-isp", c"My ISP", c"platform:my-isp").hw_revision(2);
/// ```
#[derive(Clone, Copy)]
pub struct Info {
    pub(crate) driver: &'static CStr,
    model: &'static CStr,
    pub(crate) bus_info: &'static CStr,
    hw_revision: u32,
}

impl Info {
    /// A device with these names. `driver` must not be empty. If `bus_info` is, the core derives
    /// one from the device's name.
    pub const fn new(driver: &'static CStr, model: &'static CStr, bus_info: &'static CStr) -> Self {
        Self {
            driver,
            model,
            bus_info,
            hw_revision: 0,
        }
    }

    /// Sets the hardware revision, which is zero by default.
    pub const fn hw_revision(mut self, hw_revision: u32) -> Self {
        self.hw_revision = hw_revision;
        self
    }
}

/// A `struct media_device` and its `struct v4l2_device`.
///
/// # Invariants
///
/// A `Graph` lives in an [`Arc`]. `mdev` and `v4l2_dev` are initialised, and only `mdev` has
/// [`RUST_MDEV_OPS`]. Each video node that can start a pipeline is in `video_nodes`.
#[pin_data(PinnedDrop)]
pub(crate) struct Graph {
    #[pin]
    mdev: Opaque<bindings::media_device>,
    #[pin]
    v4l2_dev: Opaque<bindings::v4l2_device>,
    #[pin]
    fops_lock: FopsLock,
    #[pin]
    streams: Mutex<Streams>,
    #[pin]
    video_nodes: Mutex<KVec<Arc<video::Node>>>,
    #[pin]
    refusal: Mutex<Refusal>,
    pub(crate) info: Info,
    module: &'static ThisModule,
    dev: ARef<Device>,
}

// SAFETY: `media_device` and `v4l2_device` can be used and cleaned up on any thread.
unsafe impl Send for Graph {}
// SAFETY: The core guards `mdev` with `graph_mutex` and `v4l2_dev` with its spinlock. Every other
// field is a lock, or never changes.
unsafe impl Sync for Graph {}

impl Graph {
    pub(crate) fn new(dev: &Device, module: &'static ThisModule, info: Info) -> Result<Arc<Self>> {
        if info.driver.is_empty() {
            let model = info.model;
            dev_err!(dev, "media device \"{model}\": its driver name is empty\n");
            return Err(EINVAL);
        }
        let this = Arc::pin_init(
            pin_init!(Self {
                mdev <- Opaque::zeroed(),
                v4l2_dev <- Opaque::zeroed(),
                fops_lock <- FopsLock::new(),
                streams <- new_mutex!(Streams::default(), "Graph::streams"),
                video_nodes <- new_mutex!(KVec::new(), "Graph::video_nodes"),
                refusal <- new_mutex!(Refusal::NONE, "Graph::refusal"),
                info,
                module,
                dev: dev.into(),
            }),
            GFP_KERNEL,
        )?;

        // INVARIANT: Nothing below can fail, so the graph is not dropped half initialised.
        // SAFETY: `this` is the only reference to the new graph.
        let mdev = unsafe { &mut *this.mdev.get() };
        mdev.dev = ffi::raw_device(dev);
        mdev.ops = &RUST_MDEV_OPS.0;
        mdev.hw_revision = info.hw_revision;
        ffi::copy_name(&mut mdev.driver_name, info.driver);
        ffi::copy_name(&mut mdev.model, info.model);
        ffi::copy_name(&mut mdev.bus_info, info.bus_info);
        // SAFETY: `mdev` is zeroed and pinned, and the field `dev` keeps its device alive.
        unsafe { bindings::media_device_init(this.mdev.get()) };
        // SAFETY: `v4l2_dev` is zeroed, pinned and not shared. The graph owns `mdev` and a
        // reference to `dev`, and `info.driver` was checked above not to be empty.
        unsafe { V4l2Device::init(this.v4l2_dev.get(), info.driver, dev, this.mdev.get()) };
        Ok(this)
    }

    /// The graph that contains `mdev`, or `None` if `mdev` belongs to a C driver.
    pub(crate) fn of(mdev: &MediaDevice) -> Option<ArcBorrow<'_, Self>> {
        let mdev = mdev.as_raw();
        // SAFETY: By the invariant of `MediaDevice` it is initialised, after which `ops` does not
        // change.
        let is_rust = ptr::eq(unsafe { (*mdev).ops }, &RUST_MDEV_OPS.0);
        // SAFETY: By the type invariant, a media device with `RUST_MDEV_OPS` is the `mdev` of a
        // `Graph` that lives in an `Arc`.
        is_rust.then(|| unsafe {
            ArcBorrow::from_raw(container_of!(Opaque::cast_from(mdev), Self, mdev))
        })
    }

    pub(crate) fn mdev(&self) -> &MediaDevice {
        // SAFETY: By the type invariant, `mdev` is initialised.
        unsafe { MediaDevice::from_raw(self.mdev.get()) }
    }

    /// The `v4l2_device` with which the graph's sub-devices are registered.
    pub(crate) fn v4l2_dev(&self) -> &V4l2Device {
        // SAFETY: By the type invariant, `v4l2_dev` is initialised.
        unsafe { V4l2Device::from_raw(self.v4l2_dev.get()) }
    }

    pub(crate) fn module(&self) -> *mut bindings::module {
        self.module.as_ptr()
    }

    pub(crate) fn device(&self) -> &Device {
        &self.dev
    }

    pub(crate) fn fops_lock(&self) -> &FopsLock {
        &self.fops_lock
    }

    /// Takes the stream lock, which serialises the starting and stopping of all streams.
    pub(crate) fn streams(&self) -> MutexGuard<'_, Streams> {
        self.streams.lock()
    }

    /// Takes the core's `graph_mutex`.
    pub(crate) fn lock(&self) -> Topology<'_> {
        self.mdev().lock()
    }

    /// Adds `node` to the list of video nodes. A node holds a reference to its graph, so this makes
    /// a cycle, which [`Graph::unregister_video_nodes`] breaks.
    pub(crate) fn add_video_node(&self, node: Arc<video::Node>) -> Result {
        Ok(self.video_nodes.lock().push(node, GFP_KERNEL)?)
    }

    /// The video nodes. The list is locked only while each is fetched, so the caller can take a
    /// node's own lock.
    pub(crate) fn video_nodes(&self) -> impl Iterator<Item = Arc<video::Node>> + '_ {
        (0..).map_while(|index| self.video_nodes.lock().get(index).cloned())
    }

    /// Unregisters the video nodes, and moves them out of the list. Their entities stay in the
    /// graph.
    pub(crate) fn unregister_video_nodes(&self) -> KVec<Arc<video::Node>> {
        // INVARIANT: A node cannot start a pipeline once it is unregistered, so it can leave the
        // list.
        self.video_nodes().for_each(|node| node.unregister());
        core::mem::take(&mut *self.video_nodes.lock())
    }

    /// Links `source`, a pad of another device, to `sink`, and records the `bus` between them.
    pub(crate) fn link_external(
        &self,
        source: &MediaPad,
        sink: &MediaPad,
        link: Link,
        bus: Bus,
    ) -> Result {
        let mut streams = self.streams();
        // Allocate first, so that a link is never left without its bus.
        streams.buses.reserve(1, GFP_KERNEL)?;
        let topology = self.lock();
        topology.link(source, sink, link.flags_for(&topology, sink))?;
        let entry = (source.id(), sink.id(), bus);
        Ok(streams.buses.push(entry, GFP_KERNEL)?)
    }

    /// Stops every pipeline that includes `entity`, and removes the entity's links so that no new
    /// pipeline can include it.
    pub(crate) fn stop_and_unlink(&self, entity: &Entity) {
        // An entity without pads, such as a lens or a flash, is never in a pipeline.
        if entity.pads().is_empty() {
            return;
        }
        self.streams().leaving += 1;
        for node in self.video_nodes() {
            let shares_pipeline = self.lock().share_pipeline(entity, node.entity());
            if shares_pipeline {
                node.abort();
            }
        }
        let mut streams = self.streams();
        self.lock().unlink(entity);
        for id in entity.pads().iter().map(MediaPad::id) {
            streams.buses.retain(|it| it.0 != id && it.1 != id);
        }
        streams.leaving -= 1;
    }

    /// Has the video nodes drop their references to `entity`, all of whose links have been removed.
    pub(crate) fn forget(&self, entity: &Entity) {
        self.video_nodes().for_each(|node| node.forget(entity));
    }
}

#[pinned_drop]
impl PinnedDrop for Graph {
    fn drop(self: Pin<&mut Self>) {
        // SAFETY: By the type invariant `mdev` is initialised. Its media node held a reference to
        // the graph, so that has been released too.
        unsafe { bindings::media_device_cleanup(self.mdev.get()) };
    }
}
