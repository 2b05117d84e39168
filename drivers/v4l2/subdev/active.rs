// SPDX-License-Identifier: GPL-2.0

//! A sub-device with its lock held.

use super::{Change, Locked, Operations, Start, Subdev, MAX_PADS};
use crate::{
    bindings,
    ctrl::{Range, RawControl},
    format::{BusFormat, Flip},
    geometry::Rect,
    negotiate::{self, Flags, PadState, Rules, Target},
    uapi,
};
use core::mem::offset_of;
use kernel::{prelude::*, sync::Arc, types::NotThreadSafe};

// The engine works in place on the core's states.
static_assert!(size_of::<PadState>() == size_of::<bindings::v4l2_subdev_pad_config>());
static_assert!(offset_of!(PadState, crop) == offset_of!(bindings::v4l2_subdev_pad_config, crop));
static_assert!(
    offset_of!(PadState, compose) == offset_of!(bindings::v4l2_subdev_pad_config, compose)
);

const FLIPS: [u32; 2] = [uapi::V4L2_CID_HFLIP, uapi::V4L2_CID_VFLIP];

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
        // SAFETY: That is a `Subdev`, and it is borrowed.
        unsafe { Subdev::from_raw(self.subdev.as_raw()) }.into()
    }

    /// The settings of `pad`.
    #[inline]
    pub fn pad(&self, pad: usize) -> Result<PadState> {
        self.query(|_, state| state.get(pad).copied().ok_or(negotiate::Error::Invalid))
    }

    /// What `VIDIOC_SUBDEV_G_SELECTION` would return.
    pub fn selection(&self, pad: usize, target: Target) -> Result<Rect> {
        self.query(|rules, state| rules.selection(state, pad, target))
    }

    /// Does what `VIDIOC_SUBDEV_S_FMT` would.
    pub fn set_format(&self, pad: usize, wanted: &BusFormat) -> Result<BusFormat> {
        let mut format = *wanted;
        // SAFETY: That is a state of this sub-device.
        unsafe { self.exchange_format(self.active_state(), pad, &mut format) }?;
        Ok(format)
    }

    /// Sets a format in `state`, and puts the answer in place of the request.
    ///
    /// # Safety
    ///
    /// `state` must be a state of this sub-device.
    #[inline(always)]
    pub(super) unsafe fn exchange_format(
        &self,
        state: *mut bindings::v4l2_subdev_state,
        pad: usize,
        format: &mut BusFormat,
    ) -> Result {
        let is_active = state == self.active_state();
        if is_active && self.is_busy(pad) {
            self.query(|rules, state| rules.format(state, pad))?;
            return Err(EBUSY);
        }
        // SAFETY: By this function's requirements.
        unsafe {
            self.negotiate(state, |rules, state| {
                rules.exchange_format(state, pad, format)
            })
        }?;
        match is_active {
            true => self.state_changed(pad, false),
            false => Ok(()),
        }
    }

    /// Does what `VIDIOC_SUBDEV_S_SELECTION` would.
    pub fn set_selection(
        &self,
        pad: usize,
        target: Target,
        wanted: Rect,
        flags: Flags,
    ) -> Result<Rect> {
        if self.is_busy(pad) {
            self.selection(pad, target)?;
            return Err(match target {
                Target::Crop | Target::Compose => EBUSY,
                _ => EINVAL,
            });
        }
        let rect =
            self.query(|rules, state| rules.set_selection(state, pad, target, wanted, flags))?;
        self.state_changed(pad, flags.keep_config)?;
        Ok(rect)
    }

    /// The value of a control.
    pub fn control(&self, id: u32) -> Result<i64> {
        // SAFETY: By the type's invariant, the lock is held.
        Ok(unsafe { self.find(id)?.value(self.pending == Some(id)) })
    }

    /// Sets a control to the nearest value in its range.
    pub fn set_control(&self, id: u32, value: i64) -> Result {
        // SAFETY: By the type's invariant, the lock is held.
        unsafe { self.find(id)?.set(value) }
    }

    /// Changes the range of an integer control, and moves its value into it.
    pub fn set_range(&self, id: u32, range: Range) -> Result {
        // SAFETY: By the type's invariant, the lock is held.
        unsafe { self.find(id)?.set_range(range) }
    }

    /// The values of the flip controls. One that is missing counts as off.
    pub fn flip(&self) -> Flip {
        let [horizontal, vertical] = FLIPS.map(|id| self.control(id).is_ok_and(|on| on != 0));
        Flip {
            horizontal,
            vertical,
        }
    }

    fn find(&self, id: u32) -> Result<&RawControl> {
        self.subdev.controls.find(id).ok_or(EINVAL)
    }

    #[inline]
    fn locked(&self) -> &Locked {
        &self.subdev.locked
    }

    #[inline]
    pub(super) fn active_state(&self) -> *mut bindings::v4l2_subdev_state {
        // SAFETY: The field is set once, before the sub-device is shared.
        unsafe { (*self.subdev.as_raw()).active_state }
    }

    /// Runs the engine on `state`.
    ///
    /// # Safety
    ///
    /// `state` must be a state of this sub-device.
    #[inline]
    pub(super) unsafe fn negotiate<R>(
        &self,
        state: *mut bindings::v4l2_subdev_state,
        call: impl FnOnce(&mut Rules, &mut [PadState]) -> Result<R, negotiate::Error>,
    ) -> Result<R> {
        let mut rules = self.locked().rules.try_borrow_mut().map_err(|_| EDEADLK)?;
        let rules = rules.as_mut().ok_or(ENODEV)?;
        // SAFETY: A state has an entry for each pad, with the layout asserted above and only
        // integers in it. We hold its lock, and the borrow of the rules keeps out a second slice.
        let pads = unsafe {
            let count = (*self.subdev.entity()).num_pads.into();
            core::slice::from_raw_parts_mut((*state).pads.cast(), count)
        };
        Ok(call(rules, pads)?)
    }

    #[inline]
    fn query<R>(
        &self,
        call: impl FnOnce(&mut Rules, &mut [PadState]) -> Result<R, negotiate::Error>,
    ) -> Result<R> {
        // SAFETY: That is a state of this sub-device.
        unsafe { self.negotiate(self.active_state(), call) }
    }

    /// Tells the driver of a change, unless it is making the change itself.
    #[inline]
    fn tell(&self, call: impl FnOnce(&mut dyn Operations) -> Result) -> Result {
        match self.locked().driver.try_borrow_mut() {
            Ok(mut driver) => call(&mut **driver.as_mut().ok_or(ENODEV)?),
            Err(_) => Ok(()),
        }
    }

    #[inline]
    fn state_changed(&self, pad: usize, keep_config: bool) -> Result {
        self.tell(|driver| driver.state_changed(self, &Change { pad, keep_config }))
    }

    #[inline]
    fn is_streaming(&self) -> bool {
        let locked = self.locked();
        locked.claims.get() != 0 || locked.enabled.get() | locked.paused.get() != 0
    }

    /// Whether setting `pad` could change what a running pipeline has validated.
    #[inline]
    fn is_busy(&self, pad: usize) -> bool {
        if !self.is_streaming() {
            return false;
        }
        let locked = self.locked();
        let is_source = |rules: &Rules| {
            rules
                .pads()
                .get(pad)
                .is_some_and(|role| role.is_image_source())
        };
        // An idle source pad leads to no other pad.
        let idle_source = locked.claims.get().to_ne_bytes().get(pad) == Some(&0)
            && ((locked.enabled.get() | locked.paused.get()) >> pad) & 1 == 0
            && self.query(|rules, _| Ok(is_source(rules))) == Ok(true);
        !idle_source
    }

    /// The image sink pads, a bit each.
    pub(crate) fn image_sinks(&self) -> Result<u8> {
        self.query(|rules, _| {
            let roles = rules.pads().iter().rev();
            Ok(roles.fold(0, |sinks, role| {
                (sinks << 1) | u8::from(role.is_image_sink())
            }))
        })
    }

    /// Counts a pipeline in or out that relies on the format of `pad`.
    pub(crate) fn claim(&self, pad: usize, change: i8) {
        let mut claims = self.locked().claims.get().to_ne_bytes();
        if let Some(count) = claims.get_mut(pad) {
            *count = count.wrapping_add_signed(change);
        }
        self.locked().claims.set(u64::from_ne_bytes(claims));
        self.grab_flips();
    }

    pub(crate) fn expect_start(&self, start: Start) {
        self.locked().start.set(start);
    }

    /// The flip controls, if they change the bus code.
    fn layout_controls(&self) -> impl Iterator<Item = *mut bindings::v4l2_ctrl> + '_ {
        let applies = self.query(|rules, _| Ok(rules.flip_changes_code())) == Ok(true);
        let ids = FLIPS.into_iter().filter(move |_| applies);
        ids.filter_map(|id| Some(self.find(id).ok()?.as_raw()))
    }

    fn grab_flips(&self) {
        for control in self.layout_controls() {
            // SAFETY: The control is ours, and the lock is held.
            unsafe { bindings::__v4l2_ctrl_grab(control, self.is_streaming()) };
        }
    }

    pub(super) fn set_up_flips(&self) {
        for control in self.layout_controls() {
            // SAFETY: The control is ours, and the lock is held.
            unsafe { (*control).flags |= uapi::V4L2_CTRL_FLAG_MODIFY_LAYOUT as c_ulong };
        }
        self.follow_flips();
    }

    fn follow_flips(&self) {
        let flip = self.flip();
        // Without rules there is no code to keep up to date.
        let _ = self.query(|rules, state| {
            rules.set_flip(state, flip);
            Ok(())
        });
    }

    pub(super) fn s_ctrl(mut self, id: u32) -> Result {
        self.pending = Some(id);
        self.tell(|driver| driver.s_ctrl(&self, id))?;
        if FLIPS.contains(&id) {
            self.follow_flips();
        }
        Ok(())
    }

    pub(super) fn enable(&self, pad: usize) -> Result {
        let start = Start {
            pad,
            ..self.locked().start.take()
        };
        let bit = 1u8.checked_shl(pad as u32).ok_or(EINVAL)?;
        self.tell(|driver| driver.enable_streams(self, &start))?;
        self.locked().enabled.set(self.locked().enabled.get() | bit);
        self.grab_flips();
        Ok(())
    }

    /// Stops those of `pads`, a bit each, that are sending, and returns them.
    fn stop(&self, pads: u8) -> u8 {
        let enabled = &self.locked().enabled;
        let stopped = enabled.replace(enabled.get() & !pads) & pads;
        for pad in (0..MAX_PADS).filter(|pad| (stopped >> pad) & 1 != 0) {
            // A driver that is gone has stopped.
            let _ = self.tell(|driver| {
                driver.disable_streams(self, pad);
                Ok(())
            });
        }
        stopped
    }

    pub(super) fn disable(&self, pads: u8) {
        self.stop(pads);
        self.locked().paused.set(self.locked().paused.get() & !pads);
        self.grab_flips();
    }

    pub(super) fn pause(&self) {
        self.locked().paused.set(self.stop(u8::MAX));
    }

    pub(super) fn unpause(&self) -> Result {
        let paused = self.locked().paused.take();
        (0..MAX_PADS)
            .filter(|pad| (paused >> pad) & 1 != 0)
            .try_for_each(|pad| {
                self.expect_start(Start {
                    resuming: true,
                    ..Start::default()
                });
                self.enable(pad)
            })
    }

    pub(super) fn revoke(&self) -> Option<KBox<dyn Operations>> {
        self.disable(u8::MAX);
        self.locked().rules.take();
        self.locked().driver.take()
    }
}
