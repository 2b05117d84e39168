// SPDX-License-Identifier: GPL-2.0

//! A sub-device whose lock is held, as its driver sees it.

use super::{
    device::SubdevData,
    state::LockedState,
    Operations,
    Subdev, //
};
use crate::{
    ctrl::Value,
    format::BusFormat,
    geometry::{
        Fraction,
        Rect, //
    },
    negotiate::{
        self,
        Flags,
        Mode,
        PadState,
        Target, //
    }, //
};
use kernel::{
    prelude::*,
    sync::Arc,
    types::NotThreadSafe, //
};

/// The active state and the controls of a sub-device.
///
/// # Invariants
///
/// This thread holds the lock of `subdev`.
///
/// # Examples
///
/// ```
/// use v4l2::{subdev::Active, uapi::V4L2_CID_VBLANK};
///
/// /// The number of lines in each frame of a sensor.
/// fn frame_length(active: &Active<'_>) -> Result<i64> {
///     let height = active.pad(0)?.format.size.height;
///     Ok(i64::from(height) + active.control(V4L2_CID_VBLANK)?)
/// }
/// ```
pub struct Active<'a> {
    subdev: &'a Subdev,
    /// While a control is being set, the ID of the first control of its cluster.
    pub(super) pending: Option<u32>,
    _not_send: NotThreadSafe,
}

impl<'a> Active<'a> {
    /// # Safety
    ///
    /// This thread must hold the lock of `subdev` for as long as the result lives.
    #[inline]
    pub(super) unsafe fn new(subdev: &'a Subdev) -> Self {
        Self {
            subdev,
            pending: None,
            _not_send: NotThreadSafe,
        }
    }

    /// A reference to the sub-device that can be kept, for example to send events from an
    /// interrupt.
    pub fn subdev(&self) -> Arc<Subdev> {
        self.subdev.to_arc()
    }

    /// The active format and rectangles of `pad`.
    #[inline]
    pub fn pad(&self, pad: usize) -> Result<PadState> {
        LockedState::active(self)
            .negotiate(|_, state| state.get(pad).copied().ok_or(negotiate::Error::Invalid))
    }

    /// The mode that a sensor is in.
    pub fn mode(&self) -> Result<Mode> {
        LockedState::active(self).negotiate(|rules, state| rules.mode(state))
    }

    /// What `VIDIOC_SUBDEV_G_FRAME_INTERVAL` would return.
    pub fn interval(&self, pad: usize) -> Result<Fraction> {
        LockedState::active(self).negotiate(|rules, state| rules.interval(state, pad))
    }

    /// Does what `VIDIOC_SUBDEV_S_FRAME_INTERVAL` would.
    pub fn set_interval(&self, pad: usize, wanted: Fraction) -> Result<Fraction> {
        LockedState::active(self).set_interval(pad, wanted)
    }

    /// What `VIDIOC_SUBDEV_G_SELECTION` would return.
    pub fn selection(&self, pad: usize, target: Target) -> Result<Rect> {
        LockedState::active(self).negotiate(|rules, state| rules.selection(state, pad, target))
    }

    /// Does what `VIDIOC_SUBDEV_S_FMT` would.
    pub fn set_format(&self, pad: usize, wanted: &BusFormat) -> Result<BusFormat> {
        let mut format = *wanted;
        LockedState::active(self).exchange_format(pad, &mut format)?;
        Ok(format)
    }

    /// Does what `VIDIOC_SUBDEV_S_SELECTION` would.
    pub fn set_selection(
        &self,
        pad: usize,
        target: Target,
        wanted: Rect,
        flags: Flags,
    ) -> Result<Rect> {
        LockedState::active(self).set_selection(pad, target, wanted, flags)
    }

    #[inline]
    pub(super) fn owner(&self) -> &Subdev {
        self.subdev
    }

    /// The control with this `id`.
    #[inline]
    pub(super) fn find(&self, id: u32) -> Result<Value<'_>> {
        // SAFETY: By the type invariant we hold the sub-device's lock, which is its control
        // handler's.
        unsafe { self.subdev.handler().find(id) }.ok_or(EINVAL)
    }

    #[inline]
    pub(super) fn locked(&self) -> &SubdevData {
        // SAFETY: By the type invariant, this thread holds the sub-device's lock while `self`
        // lives.
        unsafe { self.subdev.locked() }
    }

    /// Calls the driver, and then its `s_ctrl` for each control that the call has changed.
    ///
    /// Does nothing if the driver is already being called further up the stack, as when it sets one
    /// of its own controls. Fails with `ENODEV` once the driver is unbound.
    #[inline]
    pub(super) fn call_driver(&self, call: impl FnOnce(&mut dyn Operations) -> Result) -> Result {
        let Ok(mut driver) = self.locked().driver.try_borrow_mut() else {
            return Ok(());
        };
        let driver = &mut **driver.as_mut().ok_or(ENODEV)?;
        call(driver)?;
        if self.locked().changed_controls.is_empty() {
            return Ok(());
        }
        self.write_changed_controls(driver)
    }

    /// Calls the driver. Does nothing if it is unbound or is already being called. Controls that
    /// the call changes stay queued.
    #[inline]
    pub(super) fn notify_driver(&self, call: impl FnOnce(&mut dyn Operations)) {
        if let Ok(Some(driver)) = self.locked().driver.try_borrow_mut().as_deref_mut() {
            call(&mut **driver);
        }
    }

    /// Stops the streams, and removes everything that points into the driver's module. Returns the
    /// driver's operations, for the caller to drop without the lock.
    pub(super) fn revoke(&self) -> Option<KBox<dyn Operations>> {
        self.disable_all();
        // The cells are borrowed only during other calls under the lock, so these borrows succeed.
        *self.locked().rules.try_borrow_mut().ok()? = None;
        self.locked().driver.try_borrow_mut().ok()?.take()
    }
}
