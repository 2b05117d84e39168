// SPDX-License-Identifier: GPL-2.0

//! Sub-devices.
//!
//! A driver gives a [`Config`], whose [`Rules`] answer every pad operation, and its
//! [`Operations`], which program the hardware. A sensor registers itself with
//! [`Registration::sensor`]; a block of a larger device is added by [`Builder::add_subdev`].
//!
//! C header: `include/media/v4l2-subdev.h`
//!
//! [`Builder::add_subdev`]: crate::media::Builder::add_subdev

mod active;
mod callbacks;
mod fops;
pub(crate) mod node;
mod pad_ops;
#[cfg(CONFIG_I2C)]
mod sensor;

pub use active::Active;
#[cfg(CONFIG_I2C)]
pub use sensor::Registration;

use crate::{
    bindings,
    ctrl::{self, Control},
    ffi,
    fwnode::Bus,
    media::PadRef,
    negotiate::Rules,
    uapi,
};
use core::{
    cell::{Cell, RefCell},
    ptr,
};
use kernel::{
    device::Device,
    error::to_result,
    prelude::*,
    sync::{
        aref::ARef,
        atomic::{Atomic, Relaxed},
        new_spinlock_irq, static_lock_class, Arc, ArcBorrow, SpinLockIrq,
    },
    types::Opaque,
};

/// The most pads that a sub-device can have.
pub const MAX_PADS: usize = 8;

/// What a sub-device does to its hardware.
///
/// Every call has the sub-device's lock, and none comes for a try format. A call that changes a
/// control through [`Active`] does not lead to [`Operations::s_ctrl`].
pub trait Operations: Send + 'static {
    /// Starts sending on a source pad. Entities downstream have started, and those upstream follow.
    fn enable_streams(&mut self, active: &Active<'_>, start: &Start) -> Result;

    /// Stops sending on `pad`. Entities upstream have stopped, unless they have other users.
    fn disable_streams(&mut self, active: &Active<'_>, pad: usize);

    /// An active format or rectangle has been set. The pad was not streaming.
    fn state_changed(&mut self, _active: &Active<'_>, _change: &Change) -> Result {
        Ok(())
    }

    /// The control `id` is being set. [`Active::control`] has its new value, which an error
    /// discards.
    fn s_ctrl(&mut self, _active: &Active<'_>, _id: u32) -> Result {
        Ok(())
    }
}

/// What has been set in the active state.
#[non_exhaustive]
#[derive(Clone, Copy, Debug)]
pub struct Change {
    /// The pad that was set. Later stages, on other pads too, may have followed.
    pub pad: usize,
    /// A rectangle was set with `V4L2_SEL_FLAG_KEEP_CONFIG`, so no control may change either.
    pub keep_config: bool,
}

/// The circumstances in which a stream starts.
#[non_exhaustive]
#[derive(Clone, Copy, Debug, Default)]
pub struct Start {
    /// The source pad.
    pub pad: usize,
    /// The stream was stopped for a system sleep, and now goes on.
    pub resuming: bool,
    /// The bus into the first linked sink pad, if that comes from another device.
    pub bus: Option<Bus>,
    /// The clock of that bus in Hz, if it is CSI-2 and its sender tells.
    pub link_frequency: Option<u64>,
    /// The CSI-2 data type, if that sender describes its frames and has one stream.
    pub data_type: Option<u8>,
}

/// The description of a sub-device.
#[derive(Clone, Copy)]
pub struct Config<'a> {
    name: &'a CStr,
    function: u32,
    rules: Rules,
    controls: &'a [Control],
    frame_sync: bool,
}

impl<'a> Config<'a> {
    /// A sub-device whose entity has this name and `MEDIA_ENT_F_*` function.
    pub fn new(name: &'a CStr, function: u32, rules: impl Into<Rules>) -> Self {
        Self {
            name,
            function,
            rules: rules.into(),
            controls: &[],
            frame_sync: false,
        }
    }

    /// It has these controls.
    pub fn controls(self, controls: &'a [Control]) -> Self {
        Self { controls, ..self }
    }

    /// It sends `V4L2_EVENT_FRAME_SYNC`, by [`Subdev::queue_frame_sync`].
    pub fn frame_sync(self) -> Self {
        Self {
            frame_sync: true,
            ..self
        }
    }
}

/// What the sub-device's lock guards. The core re-enters us under it, hence the cells.
struct Locked {
    /// Gone after unbind. Borrowed while the driver is being called.
    driver: RefCell<Option<KBox<dyn Operations>>>,
    /// Gone after unbind, since they point into the driver's module.
    rules: RefCell<Option<Rules>>,
    /// The pipelines that have validated each pad's format, a byte for each pad.
    claims: Cell<u64>,
    /// The pads that the driver is sending on, a bit each.
    enabled: Cell<u8>,
    /// The pads that it was sending on when the system went to sleep.
    paused: Cell<u8>,
    /// What a Rust graph knows about the stream that it is about to enable.
    start: Cell<Start>,
}

/// A sub-device.
///
/// # Invariants
///
/// It lives in an [`Arc`]. `raw` is initialised, with our operations and an active state, and
/// shares the lock of `controls` with every one of its states. That lock guards `locked`.
#[repr(C)]
#[pin_data(PinnedDrop)]
pub struct Subdev {
    #[pin]
    raw: Opaque<bindings::v4l2_subdev>,
    #[pin]
    pads: Opaque<[bindings::media_pad; MAX_PADS]>,
    controls: Pin<KBox<ctrl::Handler>>,
    locked: Locked,
    /// The node that events go to, from its first listener until it is unregistered.
    #[pin]
    node: SpinLockIrq<Option<node::Ref>>,
    /// Whether `node` has ever been set, which saves taking its lock in each frame.
    has_had_listener: Atomic<bool>,
    frame_sync: bool,
    dev: ARef<Device>,
}

// SAFETY: Nothing in a sub-device belongs to a thread, and the driver's part is `Send`.
unsafe impl Send for Subdev {}
// SAFETY: By the type's invariant, `locked` is only used under the lock. The core guards the rest.
unsafe impl Sync for Subdev {}

impl Subdev {
    /// Creates a sub-device, which must be [revoked](Self::revoke) before `dev` is unbound.
    pub(crate) fn new(
        dev: &Device,
        config: &Config<'_>,
        driver: KBox<dyn Operations>,
    ) -> Result<Arc<Self>> {
        let roles = config.rules.pads();
        if roles.is_empty() || roles.len() > MAX_PADS {
            return Err(EINVAL);
        }
        let class = (c"Subdev::lock", static_lock_class!());
        // SAFETY: The table is static, and each control is pointed at the sub-device below.
        let controls = unsafe { ctrl::Handler::new(config.controls, &callbacks::CTRL.0, class)? };
        let this = Arc::pin_init(
            pin_init!(Self {
                raw <- Opaque::zeroed(),
                pads <- Opaque::zeroed(),
                controls,
                locked: Locked {
                    driver: RefCell::new(Some(driver)),
                    rules: RefCell::new(Some(config.rules)),
                    claims: Cell::default(),
                    enabled: Cell::default(),
                    paused: Cell::default(),
                    start: Cell::default(),
                },
                node <- new_spinlock_irq!(None),
                has_had_listener: Atomic::new(false),
                frame_sync: config.frame_sync,
                dev: dev.into(),
            }),
            GFP_KERNEL,
        )?;

        let sd = this.as_raw();
        // SAFETY: Nothing else knows the sub-device yet. All that it is pointed at is static or a
        // part of it.
        unsafe {
            bindings::v4l2_subdev_init(sd, &callbacks::OPS.0);
            ffi::copy_name(&mut (*sd).name, config.name);
            (*sd).internal_ops = &callbacks::INTERNAL.0;
            (*sd).dev = ffi::raw_device(&this.dev);
            (*sd).state_lock = this.controls.raw_lock();
            (*sd).entity.function = config.function;
            (*sd).flags = bindings::V4L2_SUBDEV_FL_HAS_DEVNODE;
            if config.frame_sync {
                (*sd).flags |= bindings::V4L2_SUBDEV_FL_HAS_EVENTS;
            }
            for control in this.controls.controls() {
                (*sd).ctrl_handler = this.controls.as_raw();
                (*control.as_raw()).priv_ = sd.cast();
            }
            for (pad, role) in (*this.pads.get()).iter_mut().zip(roles) {
                pad.flags = role.flags() as c_ulong;
            }
            let (count, pads) = (roles.len() as u16, this.pads.get().cast());
            to_result(bindings::media_entity_pads_init(this.entity(), count, pads))?;
            let (name, class) = (c"unused".as_char_ptr(), static_lock_class!().as_ptr());
            to_result(bindings::__v4l2_subdev_init_finalize(sd, name, class))?;
        }
        this.with_active(Active::set_up_flips);
        Ok(this)
    }

    /// # Safety
    ///
    /// `sd` must be the `raw` of a `Subdev` that lives for `'a`.
    pub(crate) unsafe fn from_raw<'a>(sd: *mut bindings::v4l2_subdev) -> ArcBorrow<'a, Self> {
        // SAFETY: `raw` comes first in a `Subdev`, which by its invariant lives in an `Arc`.
        unsafe { ArcBorrow::from_raw(sd.cast()) }
    }

    /// The sub-device, if `sd` is written in Rust.
    ///
    /// # Safety
    ///
    /// `sd` must be a sub-device that lives for `'a`.
    pub(crate) unsafe fn own<'a>(sd: *mut bindings::v4l2_subdev) -> Option<ArcBorrow<'a, Self>> {
        // SAFETY: `sd` is valid, and only a `Subdev` has this table.
        unsafe { ptr::eq((*sd).ops, &callbacks::OPS.0).then(|| Self::from_raw(sd)) }
    }

    pub(crate) fn as_raw(&self) -> *mut bindings::v4l2_subdev {
        self.raw.get()
    }

    pub(crate) fn entity(&self) -> *mut bindings::media_entity {
        // SAFETY: The pointer is valid.
        unsafe { &raw mut (*self.as_raw()).entity }
    }

    pub(crate) fn handler(&self) -> &ctrl::Handler {
        &self.controls
    }

    /// One of its pads, to link to.
    pub fn pad(&self, index: u16) -> PadRef<'_> {
        // SAFETY: The entity lives as long as `self`.
        unsafe { PadRef::new(self.entity(), index) }
    }

    /// Takes the lock, and lends out the active state and the controls.
    ///
    /// Not for use from the [`Operations`] of any sub-device.
    pub fn with_active<'a, R>(&'a self, call: impl FnOnce(&Active<'a>) -> R) -> R {
        let _guard = self.controls.lock();
        // SAFETY: The lock is held for longer than `call` can use the reference.
        call(&unsafe { Active::new(self) })
    }

    /// Tells the node's listeners that frame `sequence` has begun. Does not sleep.
    #[inline]
    pub fn queue_frame_sync(&self, sequence: u32) {
        if self.has_had_listener.load(Relaxed) {
            self.announce_frame(sequence);
        }
    }

    fn announce_frame(&self, sequence: u32) {
        if let Some(node) = &*self.node.lock() {
            let mut event = uapi::v4l2_event {
                type_: uapi::V4L2_EVENT_FRAME_SYNC,
                ..Default::default()
            };
            event.u.frame_sync.frame_sequence = sequence;
            // SAFETY: `node` keeps the device alive.
            unsafe { bindings::v4l2_event_queue(node.as_raw(), &event) };
        }
    }

    /// Stops the driver's part and drops it. Later calls get `ENODEV`.
    pub(crate) fn revoke(&self) {
        let driver = self.with_active(Active::revoke);
        drop(driver);
    }
}

#[pinned_drop]
impl PinnedDrop for Subdev {
    fn drop(self: Pin<&mut Self>) {
        // SAFETY: Nothing refers to the sub-device any more. The call copes with one that was
        // never finalised.
        unsafe { bindings::v4l2_subdev_cleanup(self.as_raw()) };
    }
}
