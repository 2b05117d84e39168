// SPDX-License-Identifier: GPL-2.0

//! The memory behind a media device, and how entities enter and leave it.

use super::{devnode, gate::Gate, link, notifier::Connection, refusal::Refusal, Info};
use crate::{
    bindings::{self, media_entity, media_pad, v4l2_device, v4l2_subdev, video_device},
    ffi::{self, table},
    subdev::{self, Subdev},
    uapi, video,
};
use core::{mem::offset_of, ptr};
use kernel::{
    container_of,
    device::Device,
    error::to_result,
    prelude::*,
    sync::{aref::ARef, new_mutex, Arc, ArcBorrow, Mutex, MutexGuard},
    types::Opaque,
};

table! {
    // Empty, but its address tells a Rust graph from any other.
    static MARK: media_device_ops {}
}

/// What the stream lock guards. Starting and stopping hold it throughout.
#[derive(Default)]
pub(crate) struct Streams {
    /// Each source pad that is sending, once for every pipeline that needs it.
    pub(super) sending: KVec<*mut media_pad>,
    pub(super) connections: KVec<Connection>,
    /// Sub-devices on their way out. No pipeline starts meanwhile.
    pub(super) leaving: usize,
}

#[derive(Default)]
struct Members {
    subdevs: KVec<Arc<Subdev>>,
    videos: KVec<Arc<video::Node>>,
}

/// # Invariants
///
/// It lives in an [`Arc`], and its C structures are initialised. Every node holds a reference to
/// it. [`Graph::tear_down`] runs before `dev` is unbound; until then, the graph holds a reference
/// to each of its members.
#[pin_data(PinnedDrop)]
pub(crate) struct Graph {
    #[pin]
    mdev: Opaque<bindings::media_device>,
    /// Holds the sub-devices.
    #[pin]
    v4l2_dev: Opaque<v4l2_device>,
    /// Holds the nodes. It has no media device, so that the core leaves their interfaces to us: it
    /// ignores a failure to create one, and removes it without a lock at the last close.
    #[pin]
    node_host: Opaque<v4l2_device>,
    /// An empty sub-device, for the open files of a C one that has gone.
    #[pin]
    stand_in: Opaque<v4l2_subdev>,
    #[pin]
    pub(super) notifier: Opaque<bindings::v4l2_async_notifier>,
    #[pin]
    gate: Gate,
    #[pin]
    streams: Mutex<Streams>,
    #[pin]
    members: Mutex<Members>,
    #[pin]
    pub(super) refusal: Mutex<Refusal>,
    pub(crate) info: Info,
    module: &'static ThisModule,
    dev: ARef<Device>,
}

// SAFETY: Nothing in a graph belongs to a thread.
unsafe impl Send for Graph {}
// SAFETY: Each part is guarded by a lock of ours or of the core's.
unsafe impl Sync for Graph {}

impl Graph {
    pub(super) fn new(dev: &Device, module: &'static ThisModule, info: Info) -> Result<Arc<Self>> {
        if info.driver.is_empty() {
            return Err(EINVAL);
        }
        let this = Arc::pin_init(
            pin_init!(Self {
                mdev <- Opaque::zeroed(),
                v4l2_dev <- Opaque::zeroed(),
                node_host <- Opaque::zeroed(),
                stand_in <- Opaque::zeroed(),
                notifier <- Opaque::zeroed(),
                gate <- Gate::new(),
                streams <- new_mutex!(Streams::default(), "Graph::streams"),
                members <- new_mutex!(Members::default(), "Graph::members"),
                refusal <- new_mutex!(Refusal::default(), "Graph::refusal"),
                info,
                module,
                dev: dev.into(),
            }),
            GFP_KERNEL,
        )?;

        // INVARIANT: Nothing below can fail.
        // SAFETY: Nothing else knows the graph yet, and it holds a reference to `dev`.
        unsafe {
            let mdev = this.mdev();
            (*mdev).dev = ffi::raw_device(dev);
            (*mdev).ops = &MARK.0;
            (*mdev).hw_revision = info.hw_revision;
            ffi::copy_name(&mut (*mdev).driver_name, info.driver);
            ffi::copy_name(&mut (*mdev).model, info.model);
            ffi::copy_name(&mut (*mdev).bus_info, info.bus_info);
            bindings::media_device_init(mdev);

            for v4l2_dev in [this.v4l2_dev.get(), this.node_host()] {
                ffi::copy_name(&mut (*v4l2_dev).name, info.driver);
                // Given the device, the core would take over its driver data. With a name and
                // without a device, the call only initialises.
                bindings::v4l2_device_register(ptr::null_mut(), v4l2_dev);
                (*v4l2_dev).dev = ffi::raw_device(dev);
            }
            (*this.v4l2_dev.get()).mdev = mdev;
            bindings::v4l2_async_nf_init(this.notifier.get(), this.v4l2_dev.get());
        }
        Ok(this)
    }

    /// # Safety
    ///
    /// `mdev` must be that of a `Graph` that lives for `'a`.
    pub(super) unsafe fn of_mdev<'a>(mdev: *mut bindings::media_device) -> ArcBorrow<'a, Self> {
        // SAFETY: By this function's requirements and the type's invariant.
        unsafe { ArcBorrow::from_raw(container_of!(Opaque::cast_from(mdev), Self, mdev)) }
    }

    /// # Safety
    ///
    /// `vdev` must be a node of a `Graph`, and live for `'a`.
    pub(crate) unsafe fn of_node<'a>(vdev: *mut video_device) -> ArcBorrow<'a, Self> {
        // SAFETY: Such a node is hosted by its graph, and holds a reference to it.
        unsafe {
            ArcBorrow::from_raw(container_of!(
                Opaque::cast_from((*vdev).v4l2_dev),
                Self,
                node_host
            ))
        }
    }

    /// The graph that `sd` is registered with, if it is a Rust one.
    ///
    /// # Safety
    ///
    /// `sd` must be valid, and be neither registered nor unregistered by another thread for `'a`.
    pub(crate) unsafe fn of_subdev<'a>(sd: *mut v4l2_subdev) -> Option<ArcBorrow<'a, Self>> {
        // SAFETY: A sub-device's `v4l2_device` and its media device outlive the registration, and
        // only a `Graph` has the mark.
        unsafe {
            let v4l2_dev = ptr::NonNull::new((*sd).v4l2_dev)?.as_ptr();
            let mdev = ptr::NonNull::new((*v4l2_dev).mdev)?.as_ptr();
            ptr::eq((*mdev).ops, &MARK.0).then(|| Self::of_mdev(mdev))
        }
    }

    pub(super) fn mdev(&self) -> *mut bindings::media_device {
        self.mdev.get()
    }

    pub(super) fn v4l2_dev(&self) -> *mut v4l2_device {
        self.v4l2_dev.get()
    }

    pub(crate) fn node_host(&self) -> *mut v4l2_device {
        self.node_host.get()
    }

    pub(crate) fn stand_in(&self) -> *mut v4l2_subdev {
        self.stand_in.get()
    }

    pub(crate) fn module(&self) -> *mut bindings::module {
        self.module.as_ptr()
    }

    pub(crate) fn device(&self) -> &Device {
        &self.dev
    }

    pub(crate) fn gate(&self) -> &Gate {
        &self.gate
    }

    /// Takes the stream lock.
    pub(crate) fn streams(&self) -> MutexGuard<'_, Streams> {
        self.streams.lock()
    }

    /// Takes the core's `graph_mutex`.
    pub(super) fn lock(&self) -> MutexGuard<'_, ()> {
        // SAFETY: By the type's invariant, the media device is initialised.
        unsafe { ffi::lock(&raw mut (*self.mdev()).graph_mutex) }
    }

    /// The video nodes. No lock is held between one and the next.
    pub(super) fn videos(&self) -> impl Iterator<Item = Arc<video::Node>> + '_ {
        (0..).map_while(|index| self.members.lock().videos.get(index).cloned())
    }

    pub(super) fn add_subdev(
        &self,
        config: &subdev::Config<'_>,
        driver: KBox<dyn subdev::Operations>,
    ) -> Result<Arc<Subdev>> {
        let subdev = Subdev::new(&self.dev, config, driver)?;
        self.members
            .lock()
            .subdevs
            .push(subdev.clone(), GFP_KERNEL)?;
        // SAFETY: Both are initialised, and `tear_down` unregisters each member before it lets go
        // of it. The sub-device is no other module's, so there is none to pin.
        to_result(unsafe {
            bindings::__v4l2_device_register_subdev(
                self.v4l2_dev(),
                subdev.as_raw(),
                ptr::null_mut(),
            )
        })?;
        Ok(subdev)
    }

    pub(super) fn add_video(
        this: &Arc<Self>,
        config: &video::Config<'_>,
        driver: KBox<dyn video::Operations>,
    ) -> Result<Arc<video::Node>> {
        let node = video::Node::new(this, config, driver)?;
        this.members.lock().videos.push(node.clone(), GFP_KERNEL)?;
        let _gate = this.gate.hold();
        // SAFETY: The node is new, and `tear_down` unregisters each member. The gate is held.
        unsafe {
            video::Node::register(&node)?;
            to_result(bindings::media_device_register_entity(
                this.mdev(),
                node.entity(),
            ))?;
            this.add_interface(node.entity(), node.as_raw(), uapi::MEDIA_INTF_T_V4L_VIDEO)?;
        }
        Ok(node)
    }

    /// Shows in the graph that `vdev` is the node of `entity`.
    ///
    /// # Safety
    ///
    /// Both must be registered with this graph, and the caller must hold the gate.
    pub(crate) unsafe fn add_interface(
        &self,
        entity: *mut media_entity,
        vdev: *mut video_device,
        kind: u32,
    ) -> Result {
        let _graph = self.lock();
        // SAFETY: By this function's requirements. An interface that stays without a link is
        // freed by `prune_interfaces`.
        unsafe {
            let (major, minor) = (bindings::VIDEO_MAJOR, (*vdev).minor as u32);
            (*(*entity).info.dev).major = major;
            (*(*entity).info.dev).minor = minor;
            let node = bindings::media_devnode_create(self.mdev(), kind, 0, major, minor);
            let interface = &raw mut (*ptr::NonNull::new(node).ok_or(ENOMEM)?.as_ptr()).intf;
            let flags = uapi::MEDIA_LNK_FL_ENABLED | uapi::MEDIA_LNK_FL_IMMUTABLE;
            let link = bindings::media_create_intf_link(entity, interface, flags);
            (!link.is_null()).then_some(()).ok_or(ENOMEM)
        }
    }

    /// Frees the interfaces that lead to no entity, or only to `leaving`.
    ///
    /// # Safety
    ///
    /// The caller must hold the gate, and no other thread may be unregistering an entity.
    pub(super) unsafe fn prune_interfaces(&self, leaving: *mut media_entity) {
        type Interface = bindings::media_intf_devnode;
        // SAFETY: By this function's requirements, nothing else walks or changes these lists.
        // `add_interface` made every interface, each with one link at most.
        unsafe {
            let list = &raw mut (*self.mdev()).interfaces;
            for node in ffi::entries::<Interface>(list, offset_of!(Interface, intf.graph_obj.list))
            {
                let offset = offset_of!(bindings::media_link, list);
                let link =
                    ffi::entries::<bindings::media_link>(&raw mut (*node).intf.links, offset)
                        .next();
                if link.is_none_or(|link| (*link).__bindgen_anon_2.entity == leaving) {
                    bindings::media_devnode_remove(node);
                }
            }
        }
    }

    /// Makes the graph independent of `sd`: stops its streams, and removes its links and its node.
    ///
    /// # Safety
    ///
    /// `sd` must be registered with this graph, and about to be unregistered by this thread, which
    /// holds the notifiers' lock unless the notifier is gone.
    pub(crate) unsafe fn evict(&self, sd: *mut v4l2_subdev) {
        // SAFETY: `sd` is valid.
        let entity = unsafe { &raw mut (*sd).entity };
        self.streams().leaving += 1;
        for node in self.videos() {
            // SAFETY: Both entities are valid, and the lock guards their pipelines.
            let shares_pipeline = unsafe {
                let _graph = self.lock();
                let pipeline = bindings::media_entity_pipeline(entity);
                !pipeline.is_null() && pipeline == bindings::media_entity_pipeline(node.entity())
            };
            if shares_pipeline {
                node.abort();
            }
        }

        let mut streams = self.streams();
        streams
            .connections
            .iter_mut()
            .for_each(|connection| connection.forget(entity));
        // SAFETY: The entity is registered, and the lock guards its links. Disabling them first
        // tells a C bridge to drop its pointer to the entity; an immutable one refuses.
        unsafe {
            let _graph = self.lock();
            for link in link::enabled(entity) {
                let flags = (*link).flags as u32 & !uapi::MEDIA_LNK_FL_ENABLED;
                bindings::__media_entity_setup_link(link, flags);
            }
            bindings::__media_entity_remove_links(entity);
        }
        streams.leaving -= 1;
        drop(streams);

        let _gate = self.gate.hold();
        // SAFETY: By this function's requirements, and the gate is held.
        unsafe {
            self.prune_interfaces(entity);
            subdev::node::retire(sd);
        }
    }

    /// Stops and unregisters everything, and drops the driver's operations.
    pub(super) fn tear_down(&self) {
        // A pipeline includes the pads of other nodes, so all stop before any leaves the graph.
        self.videos().for_each(|node| node.unregister());
        // SAFETY: The notifier is initialised, and both calls cope with one that is not registered.
        unsafe {
            bindings::v4l2_async_nf_unregister(self.notifier.get());
            bindings::v4l2_async_nf_cleanup(self.notifier.get());
        }
        self.streams().connections.clear();

        let members = core::mem::take(&mut *self.members.lock());
        for subdev in &members.subdevs {
            // SAFETY: The call copes with a sub-device that is not registered.
            unsafe { bindings::v4l2_device_unregister_subdev(subdev.as_raw()) };
            subdev.revoke();
        }

        let gate = self.gate.hold();
        // SAFETY: The gate is held, and the notifier is gone. The first call copes with an entity
        // that is not registered.
        unsafe {
            for node in &members.videos {
                bindings::media_device_unregister_entity(node.entity());
            }
            self.prune_interfaces(ptr::null_mut());
            devnode::unregister(self);
        }
        drop(gate);
        // SAFETY: We may sleep. This waits for `Buffer`s that are half-way back to their queues.
        unsafe { bindings::v4l2_rust_synchronize_rcu() };
    }
}

#[pinned_drop]
impl PinnedDrop for Graph {
    fn drop(self: Pin<&mut Self>) {
        // SAFETY: By the type's invariant, the media device is initialised, and nothing uses it.
        unsafe { bindings::media_device_cleanup(self.mdev()) };
    }
}
