// SPDX-License-Identifier: GPL-2.0

//! A sub-device with its lock held, as its driver sees it.

use super::{
    device::Locked,
    state::State,
    Operations,
    Subdev, //
};
use crate::{
    ctrl::{
        Range,
        Value, //
    },
    format::{
        BusFormat,
        Flip, //
    },
    geometry::Rect,
    negotiate::{
        self,
        Flags,
        PadState,
        Target, //
    },
    uapi, //
};
use kernel::{
    prelude::*,
    sync::Arc,
    types::NotThreadSafe, //
};

pub(super) const FLIPS: [u32; 2] = [uapi::V4L2_CID_HFLIP, uapi::V4L2_CID_VFLIP];

/// The active state and the controls of a sub-device.
///
/// # Invariants
///
/// This thread holds the lock of `subdev`.
pub struct Active<'a> {
    subdev: &'a Subdev,
    /// The control that is being set.
    pending: Option<u32>,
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

    /// The sub-device, for sending events.
    pub fn subdev(&self) -> Arc<Subdev> {
        self.subdev.to_arc()
    }

    /// The settings of `pad`.
    #[inline]
    pub fn pad(&self, pad: usize) -> Result<PadState> {
        State::active(self)
            .negotiate(|_, state| state.get(pad).copied().ok_or(negotiate::Error::Invalid))
    }

    /// What `VIDIOC_SUBDEV_G_SELECTION` would return.
    pub fn selection(&self, pad: usize, target: Target) -> Result<Rect> {
        State::active(self).negotiate(|rules, state| rules.selection(state, pad, target))
    }

    /// Does what `VIDIOC_SUBDEV_S_FMT` would.
    pub fn set_format(&self, pad: usize, wanted: &BusFormat) -> Result<BusFormat> {
        let mut format = *wanted;
        State::active(self).exchange_format(pad, &mut format)?;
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
        State::active(self).set_selection(pad, target, wanted, flags)
    }

    /// The value of a control.
    pub fn control(&self, id: u32) -> Result<i64> {
        Ok(self.find(id)?.get(self.pending == Some(id)))
    }

    /// Sets a control to the nearest value in its range.
    pub fn set_control(&self, id: u32, value: i64) -> Result {
        self.find(id)?.set(value)
    }

    /// Changes the range of an integer control, and moves its value into it.
    ///
    /// Fails with `ERANGE` for limits that the control cannot hold, or a step of 2^32 or more.
    pub fn set_range(&self, id: u32, range: Range) -> Result {
        self.find(id)?.set_range(range)
    }

    /// The values of the flip controls. One that is missing counts as off.
    pub fn flip(&self) -> Flip {
        let [horizontal, vertical] = FLIPS.map(|id| self.control(id).is_ok_and(|on| on != 0));
        Flip {
            horizontal,
            vertical,
        }
    }

    #[inline]
    pub(super) fn owner(&self) -> &Subdev {
        self.subdev
    }

    #[inline]
    pub(super) fn find(&self, id: u32) -> Result<Value<'_>> {
        // SAFETY: By the type's invariant, the lock is held.
        unsafe { self.subdev.handler().find(id) }.ok_or(EINVAL)
    }

    #[inline]
    pub(super) fn locked(&self) -> &Locked {
        // SAFETY: By the type's invariant, the lock is held.
        unsafe { self.subdev.locked() }
    }

    /// Calls the driver, unless it is the driver that has called us.
    #[inline]
    pub(super) fn tell(&self, call: impl FnOnce(&mut dyn Operations) -> Result) -> Result {
        match self.locked().driver.try_borrow_mut() {
            Ok(mut driver) => call(&mut **driver.as_mut().ok_or(ENODEV)?),
            Err(_) => Ok(()),
        }
    }

    /// The control `id` is being set.
    pub(super) fn s_ctrl(mut self, id: u32) -> Result {
        self.pending = Some(id);
        self.tell(|driver| driver.s_ctrl(&self, id))?;
        if FLIPS.contains(&id) {
            self.follow_flips();
        }
        Ok(())
    }

    /// Brings the bus code up to date.
    pub(super) fn follow_flips(&self) {
        let flip = self.flip();
        // Without rules there is no code to keep up to date.
        let _ = State::active(self).negotiate(|rules, state| {
            rules.set_flip(state, flip);
            Ok(())
        });
    }

    /// Stops the stream, and takes away all that belongs to the driver's module.
    pub(super) fn revoke(&self) -> Option<KBox<dyn Operations>> {
        self.disable_all();
        // Neither is borrowed outside a call into the driver, which would hold the lock.
        *self.locked().rules.try_borrow_mut().ok()? = None;
        self.locked().driver.try_borrow_mut().ok()?.take()
    }
}
