// SPDX-License-Identifier: GPL-2.0

//! A sub-device's try and active states, which [`crate::negotiate`] reads and changes in place.

use super::{
    Active,
    Change,
    MAX_PADS, //
};
use crate::{
    bindings::{
        v4l2_subdev_pad_config,
        v4l2_subdev_state, //
    },
    format::BusFormat,
    geometry::{
        Fraction,
        Rect, //
    },
    negotiate::{
        self,
        Flags,
        PadState,
        Rules,
        Target, //
    }, //
};
use core::{
    iter::zip,
    mem::offset_of,
    slice, //
};
use kernel::prelude::*;

static_assert!(size_of::<PadState>() == size_of::<v4l2_subdev_pad_config>());
static_assert!(offset_of!(PadState, crop) == offset_of!(v4l2_subdev_pad_config, crop));
static_assert!(offset_of!(PadState, compose) == offset_of!(v4l2_subdev_pad_config, compose));

/// A `struct v4l2_subdev_state` whose lock is held.
///
/// # Invariants
///
/// `raw` is a state of the sub-device. All of its states share the lock that `subdev` proves to be
/// held.
#[derive(Clone, Copy)]
pub(super) struct LockedState<'a> {
    subdev: &'a Active<'a>,
    raw: *mut v4l2_subdev_state,
}

impl<'a> LockedState<'a> {
    /// # Safety
    ///
    /// `raw` must be a state of `subdev`, and live for `'a`.
    #[inline]
    pub(super) unsafe fn new(subdev: &'a Active<'a>, raw: *mut v4l2_subdev_state) -> Self {
        Self { subdev, raw }
    }

    #[inline]
    pub(super) fn active(subdev: &'a Active<'a>) -> Self {
        // SAFETY: `__v4l2_subdev_init_finalize()` sets `active_state` before the sub-device is
        // shared, and it does not change until the sub-device is dropped.
        let raw = unsafe { (*subdev.owner().raw().as_raw()).active_state };
        // INVARIANT: `raw` is the sub-device's active state.
        Self { subdev, raw }
    }

    #[inline]
    pub(super) fn subdev(self) -> &'a Active<'a> {
        self.subdev
    }

    #[inline]
    pub(super) fn is_active(self) -> bool {
        self.raw == Self::active(self.subdev).raw
    }

    /// Calls `call` with the sub-device's rules and the pads of this state. Fails with `ENODEV` if
    /// there are no rules, as after unbind.
    #[inline]
    pub(super) fn negotiate<R>(
        self,
        call: impl FnOnce(&mut Rules, &mut [PadState]) -> Result<R, negotiate::Error>,
    ) -> Result<R> {
        let mut rules = self
            .subdev
            .locked()
            .rules
            .try_borrow_mut()
            .map_err(|_| EDEADLK)?;
        let rules = rules.as_mut().ok_or(ENODEV)?;
        let count = self.subdev.owner().raw().entity().pad_count();
        // SAFETY: A sub-device with rules has pads, so `pads` points to `count` entries. They have
        // the layout of `PadState`, as asserted above, and hold only integers. By the type
        // invariant the state's lock is held, and the mutable borrow of `rules` prevents a second
        // slice.
        let pads = unsafe { slice::from_raw_parts_mut((*self.raw).pads.cast(), count) };
        Ok(call(rules, pads)?)
    }

    /// Sets the format of `pad` to the nearest to `format`, and writes the result back to `format`.
    #[inline(always)]
    pub(super) fn exchange_format(self, pad: usize, format: &mut BusFormat) -> Result {
        let is_active = self.is_active();
        if is_active && self.subdev.is_busy(pad) {
            self.negotiate(|rules, state| rules.format(state, pad))?;
            return Err(EBUSY);
        }
        self.negotiate(|rules, state| rules.exchange_format(state, pad, format))?;
        if !is_active {
            return Ok(());
        }
        self.changed(pad, false)
    }

    pub(super) fn set_selection(
        self,
        pad: usize,
        target: Target,
        wanted: Rect,
        flags: Flags,
    ) -> Result<Rect> {
        if self.is_active() && self.subdev.is_busy(pad) {
            self.subdev.selection(pad, target)?;
            return match target {
                Target::Crop | Target::Compose if flags.keep_config => {
                    self.set_selection_while_streaming(pad, target, wanted, flags)
                }
                Target::Crop | Target::Compose => Err(EBUSY),
                _ => Err(EINVAL),
            };
        }
        let rect =
            self.negotiate(|rules, state| rules.set_selection(state, pad, target, wanted, flags))?;
        if self.is_active() {
            self.subdev.record_selection_thread();
            self.changed(pad, flags.keep_config)?;
        }
        Ok(rect)
    }

    /// Sets a rectangle of the active state on a pad that a stream uses, if that changes no format
    /// and the driver accepts it. Otherwise leaves the state as it was.
    #[inline(never)]
    fn set_selection_while_streaming(
        self,
        pad: usize,
        target: Target,
        wanted: Rect,
        flags: Flags,
    ) -> Result<Rect> {
        let mut saved = [PadState::default(); MAX_PADS];
        let rect = self.negotiate(|rules, state| {
            zip(&mut saved, &*state).for_each(|(saved, pad)| *saved = *pad);
            let rect = rules.set_selection(state, pad, target, wanted, flags);
            // The links have been validated with these formats, and `Custom` rules may ignore the
            // flag.
            let keeps_formats = zip(&saved, &*state).all(|(old, new)| old.format == new.format);
            Ok(rect.ok().filter(|_| keeps_formats))
        })?;

        // A driver that sets the rectangle from one of its own callbacks cannot be called again, so
        // it gets `EBUSY`.
        let mut result = Err(EBUSY);
        if let Some(rect) = rect {
            self.subdev.notify_driver(|driver| {
                let accepted = driver.selection_changed_while_streaming(self.subdev, pad, target);
                result = accepted.map(|()| rect);
            });
        }
        if result.is_ok() {
            self.subdev.record_selection_thread();
        } else {
            self.negotiate(|_, state| {
                zip(state, &saved).for_each(|(pad, saved)| *pad = *saved);
                Ok(())
            })?;
        }
        result
    }

    pub(super) fn set_interval(self, pad: usize, wanted: Fraction) -> Result<Fraction> {
        if self.is_active() && self.subdev.is_busy(pad) {
            self.subdev.interval(pad)?;
            return Err(EBUSY);
        }
        let interval = self.negotiate(|rules, state| rules.set_interval(state, pad, wanted))?;
        if self.is_active() {
            self.changed(pad, false)?;
        }
        Ok(interval)
    }

    #[inline]
    fn changed(self, pad: usize, keep_config: bool) -> Result {
        let change = Change { pad, keep_config };
        self.subdev
            .call_driver(|driver| driver.state_changed(self.subdev, &change))
    }
}
