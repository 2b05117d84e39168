// SPDX-License-Identifier: GPL-2.0

//! The memory behind a video node.

use super::{
    camera, ioctl, queue, stream::Phase, BufferList, Config, Kind, Memory, Operations, Request,
};
use crate::{
    bindings::{self, vb2_queue, video_device},
    ctrl, ffi,
    format::{Code, Fourcc, PixFormat},
    media::{Graph, PadRef, Pipeline},
    subdev::Subdev,
    uapi,
};
use core::{cell::RefCell, ptr};
use kernel::{
    error::to_result,
    prelude::*,
    str::CString,
    sync::{atomic::Atomic, new_mutex, static_lock_class, Arc, Mutex},
    types::Opaque,
};

/// What the node's lock guards.
pub(super) struct Inner {
    pub(super) driver: KBox<dyn Operations>,
    pub(super) format: PixFormat,
    /// From `VIDIOC_STREAMON` to `VIDIOC_STREAMOFF`, on a node that has images.
    pub(super) pipeline: Option<Pipeline>,
    /// The buffers that vb2 has handed over while the driver is not running.
    pub(super) waiting: BufferList,
    pub(super) phase: Phase,
}

impl Inner {
    pub(super) fn offers(&self) -> impl Iterator<Item = (Fourcc, Code)> + Clone + '_ {
        (0..).map_while(|index| self.driver.enum_fmt(index))
    }

    pub(super) fn nearest(&self, mut request: Request) -> Result<PixFormat> {
        if !self.offers().any(|(fourcc, _)| fourcc == request.fourcc) {
            request.fourcc = self.offers().next().ok_or(EINVAL)?.0;
        }
        self.driver.try_fmt(&request)
    }

    pub(super) fn set_format(&mut self, request: Request) -> Result<PixFormat> {
        let format = self.nearest(request)?;
        self.driver.s_fmt(&format)?;
        self.format = format;
        Ok(format)
    }
}

/// A video node.
///
/// # Invariants
///
/// It lives in an [`Arc`], of which the registered `vdev` holds a reference. `vdev` and `queue`
/// are initialised, and use `lock`, which guards `inner`.
#[repr(C)]
#[pin_data]
pub struct Node {
    #[pin]
    vdev: Opaque<video_device>,
    #[pin]
    pub(super) queue: Opaque<vb2_queue>,
    #[pin]
    pad: Opaque<bindings::media_pad>,
    #[pin]
    lock: Mutex<()>,
    /// Gone once the node is unregistered.
    inner: RefCell<Option<Inner>>,
    /// The driver is being started.
    pub(super) starting: Atomic<bool>,
    pub(super) kind: Kind,
    pub(super) memory: Memory,
    pub(super) card: CString,
    // Dropped before the sub-devices whose controls it refers to.
    controls: Option<Pin<KBox<ctrl::Handler>>>,
    inherited: KVec<Arc<Subdev>>,
    pub(super) graph: Arc<Graph>,
}

// SAFETY: Nothing in a node belongs to a thread, and the driver's part is `Send`.
unsafe impl Send for Node {}
// SAFETY: By the type's invariant, `inner` is only used under the lock. The core guards the rest.
unsafe impl Sync for Node {}

impl Node {
    /// Creates a node, which must be [unregistered](Self::unregister) before the graph's device is
    /// unbound.
    pub(crate) fn new(
        graph: &Arc<Graph>,
        config: &Config<'_>,
        driver: KBox<dyn Operations>,
    ) -> Result<Arc<Self>> {
        let cpu_access = config.read || config.kind == Kind::MetaOutput;
        if cpu_access && config.memory != Memory::Vmalloc {
            return Err(EINVAL);
        }
        let mut inner = Inner {
            driver,
            format: PixFormat::default(),
            pipeline: None,
            waiting: BufferList::default(),
            phase: Phase::Idle,
        };
        inner.set_format(config.default)?;
        let is_camera = inner.driver.camera().is_some();

        let mut inherited = KVec::new();
        for &subdev in config.inherits {
            inherited.push(subdev.clone(), GFP_KERNEL)?;
        }
        let controls = Self::make_controls(config)?;
        let card = CString::try_from(config.card)?;
        let this = Arc::pin_init(
            pin_init!(Self {
                vdev <- Opaque::zeroed(),
                queue <- Opaque::zeroed(),
                pad <- Opaque::zeroed(),
                lock <- new_mutex!((), "video::Node::lock"),
                inner: RefCell::new(Some(inner)),
                starting: Atomic::new(false),
                kind: config.kind,
                memory: config.memory,
                card,
                controls,
                inherited,
                graph: graph.clone(),
            }),
            GFP_KERNEL,
        )?;
        if let Some(controls) = &this.controls {
            for subdev in &this.inherited {
                // SAFETY: The node keeps the sub-device for longer than its own controls.
                unsafe { controls.inherit(subdev.handler())? };
            }
        }
        // SAFETY: Nothing else knows the node yet.
        unsafe {
            this.init_queue(config)?;
            this.init_device(config, is_camera)?;
        }
        Ok(this)
    }

    fn make_controls(config: &Config<'_>) -> Result<Option<Pin<KBox<ctrl::Handler>>>> {
        if config.controls.is_empty() && config.inherits.is_empty() {
            return Ok(None);
        }
        let mut controls = KVec::new();
        for control in config.controls {
            controls.push(control.read_only(), GFP_KERNEL)?;
        }
        let class = (c"video::Node::controls", static_lock_class!());
        // SAFETY: There are no operations.
        unsafe { ctrl::Handler::new(&controls, ptr::null(), class) }.map(Some)
    }

    fn raw_lock(&self) -> *mut bindings::mutex {
        // A `Mutex<()>` is laid out as the C mutex; see `Lock::from_raw`.
        ptr::from_ref(&self.lock).cast_mut().cast()
    }

    /// # Safety
    ///
    /// The node must be new.
    unsafe fn init_queue(&self, config: &Config<'_>) -> Result {
        // SAFETY: Nothing else uses the queue yet. All that it is pointed at is static, or lives as
        // long as the node.
        unsafe {
            let queue = &mut *self.queue.get();
            queue.type_ = self.buffer_type();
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
            queue.dev = ffi::raw_device(self.graph.device());
            queue.ops = &queue::OPS.0;
            queue.drv_priv = self.as_raw().cast();
            queue.lock = self.raw_lock();
            queue.buf_struct_size = size_of::<super::buffer::Raw>() as u32;
            queue.min_queued_buffers = config.min_queued_buffers;
            queue.timestamp_flags = uapi::V4L2_BUF_FLAG_TIMESTAMP_MONOTONIC;
            // User space chooses the sizes, so a failure is no cause for a backtrace.
            queue.gfp_flags = bindings::__GFP_NOWARN;
            to_result(bindings::vb2_queue_init(self.queue.get()))
        }
    }

    /// # Safety
    ///
    /// The node must be new.
    unsafe fn init_device(&self, config: &Config<'_>, is_camera: bool) -> Result {
        let (mut caps, direction, pad) = match self.kind {
            Kind::Capture => (
                uapi::V4L2_CAP_VIDEO_CAPTURE,
                bindings::VFL_DIR_RX,
                uapi::MEDIA_PAD_FL_SINK,
            ),
            Kind::CaptureMplane => (
                uapi::V4L2_CAP_VIDEO_CAPTURE_MPLANE,
                bindings::VFL_DIR_RX,
                uapi::MEDIA_PAD_FL_SINK,
            ),
            Kind::MetaCapture => (
                uapi::V4L2_CAP_META_CAPTURE,
                bindings::VFL_DIR_RX,
                uapi::MEDIA_PAD_FL_SINK,
            ),
            Kind::MetaOutput => (
                uapi::V4L2_CAP_META_OUTPUT,
                bindings::VFL_DIR_TX,
                uapi::MEDIA_PAD_FL_SOURCE,
            ),
        };
        if self.kind.has_images() && !is_camera {
            caps |= uapi::V4L2_CAP_IO_MC;
        }
        if config.read {
            caps |= uapi::V4L2_CAP_READWRITE;
        }
        // SAFETY: Nothing else uses the device yet. All that it is pointed at is static, or lives
        // as long as the node.
        unsafe {
            let vdev = self.as_raw();
            ffi::copy_name(&mut (*vdev).name, config.name);
            (*vdev).device_caps = caps | uapi::V4L2_CAP_STREAMING;
            (*vdev).vfl_dir = direction;
            (*vdev).v4l2_dev = self.graph.node_host();
            (*vdev).fops = &ioctl::FOPS.0;
            (*vdev).ioctl_ops = if is_camera {
                &camera::IOCTLS.0
            } else {
                &ioctl::IOCTLS.0
            };
            (*vdev).release = Some(Self::release);
            (*vdev).lock = self.raw_lock();
            (*vdev).queue = self.queue.get();
            (*vdev).ctrl_handler = self
                .controls
                .as_ref()
                .map_or(ptr::null_mut(), |c| c.as_raw());
            (*vdev).entity.name = (&raw const (*vdev).name).cast();
            (*vdev).entity.obj_type = bindings::MEDIA_ENTITY_TYPE_VIDEO_DEVICE;
            (*vdev).entity.function = uapi::MEDIA_ENT_F_IO_V4L;
            (*self.pad.get()).flags = pad as c_ulong;
            to_result(bindings::media_entity_pads_init(
                self.entity(),
                1,
                self.pad.get(),
            ))
        }
    }

    pub(super) fn buffer_type(&self) -> u32 {
        match self.kind {
            Kind::Capture => uapi::V4L2_BUF_TYPE_VIDEO_CAPTURE,
            Kind::CaptureMplane => uapi::V4L2_BUF_TYPE_VIDEO_CAPTURE_MPLANE,
            Kind::MetaCapture => uapi::V4L2_BUF_TYPE_META_CAPTURE,
            Kind::MetaOutput => uapi::V4L2_BUF_TYPE_META_OUTPUT,
        }
    }

    /// # Safety
    ///
    /// Must be called at most once.
    pub(crate) unsafe fn register(this: &Arc<Self>) -> Result {
        let (kind, module) = (bindings::VFL_TYPE_VIDEO, this.graph.module());
        // SAFETY: The device is initialised. On failure, the core does not release it.
        to_result(unsafe {
            bindings::__video_register_device(this.as_raw(), kind, -1, 0, module)
        })?;
        // INVARIANT: The device's reference, until its release.
        let _ = Arc::into_raw(this.clone());
        Ok(())
    }

    /// # Safety
    ///
    /// Only for the core to call.
    unsafe extern "C" fn release(vdev: *mut video_device) {
        // SAFETY: `vdev` comes first in a `Node`, and `register` gave it this reference.
        drop(unsafe { Arc::<Self>::from_raw(vdev.cast()) });
    }

    /// Stops the stream, wakes every waiter, frees the buffers, and drops the driver's part.
    pub(crate) fn unregister(&self) {
        // SAFETY: The call copes with a device that is not registered.
        unsafe { bindings::vb2_video_unregister_device(self.as_raw()) };
        let guard = self.lock.lock();
        // A `read()` or `poll()` that was on its way in may have started a stream again.
        // SAFETY: The queue is initialised, and its lock is held.
        unsafe { bindings::vb2_queue_release(self.queue.get()) };
        let inner = self.inner.take();
        drop(guard);
        drop(inner);
    }

    /// # Safety
    ///
    /// `queue` must be that of a `Node` that lives for `'a`.
    #[inline]
    pub(super) unsafe fn of_queue<'a>(queue: *mut vb2_queue) -> &'a Self {
        // SAFETY: `init_queue` pointed the queue at `vdev`, which comes first in a `Node`.
        unsafe { &*(*queue).drv_priv.cast() }
    }

    pub(crate) fn as_raw(&self) -> *mut video_device {
        self.vdev.get()
    }

    pub(crate) fn entity(&self) -> *mut bindings::media_entity {
        // SAFETY: The pointer is valid.
        unsafe { &raw mut (*self.as_raw()).entity }
    }

    /// Its one pad, to link to.
    pub fn pad(&self) -> PadRef<'_> {
        // SAFETY: The entity lives as long as `self`.
        unsafe { PadRef::new(self.entity(), 0) }
    }

    /// Lends out what the lock guards. Fails with `ENODEV` once the node is unregistered.
    ///
    /// # Safety
    ///
    /// This thread must hold the node's lock.
    #[inline]
    pub(super) unsafe fn with_inner<R>(
        &self,
        call: impl FnOnce(&mut Inner) -> Result<R>,
    ) -> Result<R> {
        let mut inner = self.inner.try_borrow_mut().map_err(|_| EDEADLK)?;
        call(inner.as_mut().ok_or(ENODEV)?)
    }

    /// Whether the format must stay, because buffers have been allocated for it.
    ///
    /// The `Inner` shows that the lock is held.
    pub(super) fn is_busy(&self, _inner: &Inner) -> bool {
        // SAFETY: The queue is initialised, and its lock is held.
        unsafe { bindings::v4l2_rust_vb2_is_busy(self.queue.get()) }
    }

    /// Takes the lock, and lends out what it guards unless the node is unregistered.
    pub(super) fn locked(&self, call: impl FnOnce(&mut Inner)) {
        let _guard = self.lock.lock();
        let call = |inner: &mut Inner| {
            call(inner);
            Ok(())
        };
        // SAFETY: The lock is held until the borrow has ended.
        let _ = unsafe { self.with_inner(call) };
    }
}
