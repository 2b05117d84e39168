// SPDX-License-Identifier: GPL-2.0

//! A video node's `video_device`, `vb2_queue` and pad, from their creation to their release.

use super::{
    camera,
    ioctl,
    locked::{
        Locked,
        NodeState, //
    },
    output,
    plain::{
        self,
        PlainCamera, //
    },
    private::RawBuffer,
    queue,
    returns::Returns,
    Config,
    Kind,
    Memory,
    Operations, //
};
use crate::{
    bindings::{
        self,
        vb2_queue,
        video_device, //
    },
    compat::log::probe_error,
    ctrl,
    ffi,
    graph::{
        Graph,
        PadRef, //
    },
    raw::{
        Entity,
        MediaPad,
        Queue,
        VideoDevice, //
    },
    subdev::Subdev,
    uapi,
    workarounds::NodeHost, //
};
use core::{
    cell::RefCell,
    mem::ManuallyDrop,
    ptr, //
};
use kernel::{
    error::to_result,
    prelude::*,
    str::CString,
    sync::{
        new_mutex,
        static_lock_class,
        Arc,
        Mutex,
        MutexGuard, //
    },
    types::Opaque, //
};

/// A video node, as [`Builder::add_video`](crate::media::Builder::add_video) returns it.
///
/// # Examples
///
/// ```
/// use v4l2::{
///     media::{Builder, Link},
///     subdev::Subdev,
///     video::Node,
/// };
///
/// fn connect(builder: &mut Builder<'_>, resizer: &Subdev, capture: &Node) -> Result {
///     builder.link(resizer.pad(1), capture.pad(), Link::Immutable)
/// }
/// ```
///
/// # Invariants
///
/// A `Node` lives in an [`Arc`], and `vdev` owns one reference to it from its registration until
/// its release callback. `vdev`, `pad` and `queue` are initialised. `lock` is the lock of both
/// `vdev` and `queue`, and `inner` is only used while it is held.
#[repr(C)]
#[pin_data(PinnedDrop)]
pub struct Node {
    #[pin]
    vdev: Opaque<video_device>,
    #[pin]
    queue: Opaque<vb2_queue>,
    #[pin]
    pad: Opaque<bindings::media_pad>,
    #[pin]
    lock: Mutex<()>,
    /// `None` once the node is unregistered.
    inner: ManuallyDrop<RefCell<Option<NodeState>>>,
    #[pin]
    pub(super) returns: Returns,
    pub(super) kind: Kind,
    pub(super) memory: Memory,
    pub(super) can_read: bool,
    is_plain: bool,
    pub(super) card: CString,
    // This refers to the controls of `inherited`, and is dropped before it.
    controls: ManuallyDrop<Option<Pin<KBox<ctrl::Handler>>>>,
    inherited: KVec<Arc<Subdev>>,
    host: Arc<NodeHost>,
}

// SAFETY: The C structures in a node can be used from any thread, and `Operations` is `Send`.
unsafe impl Send for Node {}
// SAFETY: By the type's invariants `inner` is only used under `lock`. The V4L2 core and vb2
// serialise access to `vdev`, `pad` and `queue`.
unsafe impl Sync for Node {}

#[pinned_drop]
impl PinnedDrop for Node {
    /// The code that drops a field is otherwise compiled again into each driver that holds a node.
    #[inline(never)]
    fn drop(self: Pin<&mut Self>) {
        let this = self.project();
        *this.inner.get_mut() = None;
        **this.controls = None;
    }
}

impl Node {
    /// Creates a node, which must be [unregistered](Self::unregister) before the graph's device
    /// is unbound.
    pub(crate) fn new(
        host: &Arc<NodeHost>,
        config: &Config<'_>,
        driver: KBox<dyn Operations>,
    ) -> Result<Arc<Self>> {
        let (dev, name) = (host.graph.device(), config.name);
        config.check(dev)?;
        let fail = |error, why: &str| probe_error(dev, error, fmt!("video node {name}: {why}"));
        if driver.enum_fmt(0).is_none() {
            return Err(fail(EINVAL, "enum_fmt() lists no format"));
        }
        let plain = config.plain.map(|it| PlainCamera::new(&host.graph, it));
        let plain = plain.map(|it| KBox::new(it, GFP_KERNEL)).transpose()?;
        let mut inner = NodeState::new(driver, plain, config.default)
            .map_err(|error| fail(error, "try_fmt() or s_fmt() fails for the default format"))?;
        let is_camera = inner.plain.is_some() || inner.driver.camera().is_some();
        let has_output = inner.driver.output().is_some();
        let is_compressed = inner.format.is_compressed();

        let mut inherited = KVec::new();
        for &subdev in config.inherits {
            inherited.push(subdev.clone(), GFP_KERNEL)?;
        }
        let mut own = KVec::new();
        for control in config.controls {
            let control = if control.is_custom_button() {
                *control
            } else {
                control.read_only()
            };
            own.push(control, GFP_KERNEL)?;
        }
        let class = (c"video::Node::controls", static_lock_class!());
        let has_buttons = own.iter().any(ctrl::Control::is_custom_button);
        let ops = has_buttons.then_some(&ioctl::BUTTON_OPS.0);
        // SAFETY: Only the node's ioctls change a control, and `set_owner` is called below, before
        // the node can be registered.
        let handler = || unsafe { ctrl::Handler::new(dev, &own, ops, class) };
        let has_controls = !own.is_empty() || !inherited.is_empty();
        let controls = has_controls.then(handler).transpose()?;
        let card = CString::try_from(config.card)?;
        let returns = Returns::new()?;
        let this = Arc::pin_init(
            pin_init!(Self {
                vdev <- Opaque::zeroed(),
                queue <- Opaque::zeroed(),
                pad <- Opaque::zeroed(),
                lock <- new_mutex!((), "video::Node::lock"),
                inner: ManuallyDrop::new(RefCell::new(Some(inner))),
                returns <- returns,
                kind: config.kind,
                memory: config.memory,
                can_read: config.read,
                is_plain: config.plain.is_some(),
                card,
                controls: ManuallyDrop::new(controls),
                inherited,
                host: host.clone(),
            }),
            GFP_KERNEL,
        )?;
        if let Some(controls) = &*this.controls {
            // SAFETY: The node has just been created, so nothing else uses its handler.
            unsafe { controls.set_owner(ptr::from_ref(&*this).cast_mut().cast()) };
            for subdev in &this.inherited {
                // SAFETY: `inherited` keeps the sub-device and its handler alive, and is dropped
                // after `controls`.
                unsafe { controls.inherit(subdev.handler()) }?;
            }
        }
        // SAFETY: The node has just been created, and has not been shared or registered.
        unsafe { this.init_queue(config) }?;
        // SAFETY: The node has just been created, and has not been shared or registered.
        unsafe { this.init_device(config, is_camera, has_output) }?;
        this.with_lock(|locked| {
            locked.queue().end_frames_at_writes(is_compressed);
            Ok(())
        })?;
        Ok(this)
    }

    fn raw_lock(&self) -> *mut bindings::mutex {
        // A `Mutex<()>` is laid out as the C mutex; see `Lock::from_raw`.
        ptr::from_ref(&self.lock).cast_mut().cast()
    }

    /// # Safety
    ///
    /// Must be called only once, before the node is shared or registered.
    unsafe fn init_queue(&self, config: &Config<'_>) -> Result {
        // SAFETY: By this function's requirements, nothing else can reach the queue.
        let queue = unsafe { &mut *self.queue.get() };
        queue.type_ = self.kind.buffer_type();
        queue.io_modes = bindings::VB2_MMAP | bindings::VB2_DMABUF;
        queue.mem_ops = match config.memory {
            Memory::DmaContig => &raw const bindings::vb2_dma_contig_memops,
            Memory::Vmalloc => {
                queue.io_modes |= bindings::VB2_USERPTR;
                &raw const bindings::vb2_vmalloc_memops
            }
        };
        if config.read {
            queue.io_modes |= bindings::VB2_READ;
        }
        if config.write {
            queue.io_modes |= bindings::VB2_WRITE;
        }
        queue.dev = ffi::raw_device(self.graph().device());
        queue.ops = &queue::VB2_OPS.0;
        queue.drv_priv = self.vdev.get().cast();
        queue.lock = self.raw_lock();
        queue.buf_struct_size = size_of::<RawBuffer>() as u32;
        queue.min_queued_buffers = config.min_queued_buffers;
        queue.min_reqbufs_allocation = config.min_buffers;
        queue.timestamp_flags = uapi::V4L2_BUF_FLAG_TIMESTAMP_MONOTONIC;
        // User space chooses the size of the buffers, so charge them to its cgroup, and do not warn
        // if the allocation fails. Only vb2-dma-contig uses these flags: vb2-vmalloc calls
        // `vmalloc_user()`.
        queue.gfp_flags = bindings::GFP_KERNEL_ACCOUNT | bindings::__GFP_NOWARN;
        // SAFETY: The queue is pinned. Its operations are static, and its lock and its device live
        // as long as the node does.
        to_result(unsafe { bindings::vb2_queue_init(self.queue.get()) })
    }

    /// # Safety
    ///
    /// Must be called only once, before the node is shared or registered.
    unsafe fn init_device(&self, config: &Config<'_>, is_camera: bool, has_output: bool) -> Result {
        let raw = self.vdev.get();
        // SAFETY: By this function's requirements, nothing else can reach `vdev` or `pad`.
        let (vdev, pad) = unsafe { (&mut *raw, &mut *self.pad.get()) };
        ffi::copy_name(&mut vdev.name, config.name);
        vdev.device_caps = self.kind.capability() | uapi::V4L2_CAP_STREAMING;
        if self.kind.has_pipeline() && !is_camera {
            vdev.device_caps |= uapi::V4L2_CAP_IO_MC;
        }
        if config.read || config.write {
            vdev.device_caps |= uapi::V4L2_CAP_READWRITE;
        }
        (vdev.vfl_dir, pad.flags) = if self.kind.is_output() {
            (bindings::VFL_DIR_TX, uapi::MEDIA_PAD_FL_SOURCE as c_ulong)
        } else {
            (bindings::VFL_DIR_RX, uapi::MEDIA_PAD_FL_SINK as c_ulong)
        };
        vdev.v4l2_dev = self.host.as_raw();
        (vdev.fops, vdev.ioctl_ops) = match self.kind {
            Kind::Output if has_output => (&output::OUTPUT_FOPS.0, &output::OUTPUT_IOCTLS.0),
            Kind::Output => (&ioctl::VIDEO_FOPS.0, &output::BASIC_OUTPUT_IOCTLS.0),
            _ if config.plain.is_some() => (&plain::PLAIN_FOPS.0, &plain::PLAIN_IOCTLS.0),
            _ if is_camera => (&ioctl::VIDEO_FOPS.0, &camera::CAMERA_IOCTLS.0),
            _ => (&ioctl::VIDEO_FOPS.0, &ioctl::COMMON_IOCTLS.0),
        };
        vdev.release = Some(Self::release);
        vdev.lock = self.raw_lock();
        vdev.queue = self.queue.get();
        if let Some(controls) = &*self.controls {
            vdev.ctrl_handler = controls.as_raw();
        }
        let name = raw.wrapping_byte_add(core::mem::offset_of!(video_device, name));
        vdev.entity.name = name.cast();
        vdev.entity.obj_type = bindings::MEDIA_ENTITY_TYPE_VIDEO_DEVICE;
        vdev.entity.function = uapi::MEDIA_ENT_F_IO_V4L;
        // The `VIDIOC_DBG_*` ioctls would walk the sub-devices of the node's `v4l2_device` without
        // the graph's fops lock, the read-write semaphore that guards that list.
        // SAFETY: `raw` is valid and not registered yet, as `v4l2_disable_ioctl()` requires.
        unsafe { bindings::v4l2_rust_disable_debug_ioctls(raw) };
        // SAFETY: The entity is not registered yet, and the pad lives in the same `Node` as it
        // does.
        to_result(unsafe {
            bindings::media_entity_pads_init(&raw mut (*raw).entity, 1, self.pad.get())
        })
    }

    /// # Safety
    ///
    /// Must be called at most once, for a node that is one of its graph's video nodes.
    pub(crate) unsafe fn register(this: &Arc<Self>) -> Result<&VideoDevice> {
        let (raw, module) = (this.vdev.get(), this.graph().module());
        let kind = bindings::VFL_TYPE_VIDEO;
        // SAFETY: By the type's invariants `vdev` is initialised. If the registration fails, the
        // core does not call the release callback, so it needs no reference yet.
        to_result(unsafe { bindings::__video_register_device(raw, kind, -1, 0, module) })?;
        // INVARIANT: This reference now belongs to `vdev`, and `release` drops it.
        let _ = Arc::into_raw(this.clone());
        // SAFETY: `raw` has just been registered, and lives as long as `this`.
        Ok(unsafe { VideoDevice::from_raw(raw) })
    }

    /// # Safety
    ///
    /// Only for the V4L2 core to call, when the last reference to the `vdev` of a registered `Node`
    /// is dropped.
    unsafe extern "C" fn release(vdev: *mut video_device) {
        // SAFETY: `vdev` is the first field of the `repr(C)` `Node`, so this is the pointer that
        // `register` got from `Arc::into_raw`.
        drop(unsafe { Arc::<Self>::from_raw(vdev.cast()) });
    }

    /// # Safety
    ///
    /// `queue` must be the queue of a `Node` that lives for `'a`.
    #[inline]
    pub(super) unsafe fn of_queue<'a>(queue: *mut vb2_queue) -> &'a Self {
        // SAFETY: `init_queue` set `drv_priv` to `vdev`, the first field of the `repr(C)` `Node`.
        unsafe { &*(*queue).drv_priv.cast() }
    }

    pub(super) fn raw_device(&self) -> *mut video_device {
        self.vdev.get()
    }

    pub(super) fn raw_queue(&self) -> *mut vb2_queue {
        self.queue.get()
    }

    /// The `struct media_pipeline` that is embedded in `vdev`, for a pipeline that this node is the
    /// first to start.
    pub(crate) fn spare_pipeline(&self) -> *mut bindings::media_pipeline {
        // SAFETY: By the type's invariants `vdev` is initialised. This only takes a field's
        // address.
        unsafe { &raw mut (*self.vdev.get()).pipe }
    }

    pub(crate) fn graph(&self) -> &Arc<Graph> {
        &self.host.graph
    }

    pub(crate) fn only_pad(&self) -> &MediaPad {
        // SAFETY: By the type's invariants `pad` is initialised.
        unsafe { MediaPad::from_raw(self.pad.get()) }
    }

    /// The `N` of `/dev/videoN`, once the node's media device has been registered.
    pub fn number(&self) -> u32 {
        // SAFETY: By the type's invariants `vdev` is initialised. Only its registration writes the
        // field.
        unsafe { (*self.vdev.get()).num }.into()
    }

    /// The node's only pad, for [`Builder::link`](crate::media::Builder::link).
    pub fn pad(&self) -> PadRef<'_> {
        PadRef::new(self.entity(), 0)
    }

    /// Calls `call` with the state that the node's lock guards. Fails with `ENODEV` once the node
    /// is unregistered, and with `EDEADLK` if this thread is already inside such a call.
    ///
    /// # Safety
    ///
    /// This thread must hold the node's lock.
    #[inline]
    pub(super) unsafe fn while_locked(
        &self,
        call: impl FnOnce(&mut Locked<'_>) -> Result,
    ) -> Result {
        let mut inner = self.inner.try_borrow_mut().map_err(|_| EDEADLK)?;
        let inner = inner.as_mut().ok_or(ENODEV)?;
        // SAFETY: By this function's requirements, the lock is held.
        let mut locked = unsafe { Locked::new(self, inner) };
        call(&mut locked)
    }

    /// Takes the node's lock, even if the node is unregistered.
    pub(super) fn lock(&self) -> MutexGuard<'_, ()> {
        self.lock.lock()
    }

    /// Takes the node's lock and calls `call`. Fails with `ENODEV` once the node is unregistered.
    pub(super) fn with_lock(&self, call: impl FnOnce(&mut Locked<'_>) -> Result) -> Result {
        let _guard = self.lock.lock();
        // SAFETY: `_guard` holds the node's lock until this function returns.
        unsafe { self.while_locked(call) }
    }

    /// Takes the node's lock and calls `call`, unless the node is unregistered.
    #[inline(never)]
    fn lock_for(&self, call: fn(&mut Locked<'_>)) {
        let _ = self.with_lock(|locked| {
            call(locked);
            Ok(())
        });
    }

    pub(crate) fn entity(&self) -> &Entity {
        self.only_pad().entity()
    }

    /// Ends the node's pipeline, if it has one. Calls fail with `EIO` until `VIDIOC_STREAMOFF`.
    pub(crate) fn abort(&self) {
        self.lock_for(|locked| locked.abort());
    }

    /// Has a plain camera drop its references to `entity`, which is leaving the graph.
    pub(crate) fn forget(&self, entity: &Entity) {
        // Other nodes have none, and their lock can be held for as long as a stream takes to stop.
        if !self.is_plain {
            return;
        }
        // An unregistered node has dropped them all.
        let _ = self.with_lock(|locked| {
            let plain = locked.inner.plain.as_mut().ok_or(ENOTTY);
            plain.map(|plain| plain.forget(self, entity))
        });
    }

    /// Stops a running stream for a system sleep.
    pub(crate) fn suspend(&self) {
        self.lock_for(|locked| locked.suspend());
    }

    /// Restarts the stream that [`Node::suspend`] stopped.
    pub(crate) fn resume(&self) {
        self.lock_for(|locked| locked.resume());
    }

    /// Stops the stream, wakes every waiter, frees the buffers, and drops the driver's operations.
    pub(crate) fn unregister(&self) {
        // SAFETY: By the type's invariants `vdev` is initialised. `vb2_video_unregister_device()`
        // does nothing for a device that is not registered.
        unsafe { bindings::vb2_video_unregister_device(self.vdev.get()) };
        let guard = self.lock.lock();
        // A `read()` or `poll()` that had already passed the core's check for a registered device
        // may have started a stream again.
        // SAFETY: The queue is initialised, and its lock is held.
        unsafe { Queue::from_raw(self.queue.get()) }.release();
        // This cannot fail: `inner` is only borrowed under the lock, which we hold.
        let mut inner = self
            .inner
            .try_borrow_mut()
            .ok()
            .and_then(|mut it| it.take());
        // Once the lock is released, `forget` no longer keeps a sub-device from leaving.
        if let Some(plain) = inner.as_mut().and_then(|inner| inner.plain.as_mut()) {
            plain.shut_down(self);
        }
        drop(guard);
        drop(inner);
    }
}
