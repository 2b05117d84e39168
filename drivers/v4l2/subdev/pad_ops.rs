// SPDX-License-Identifier: GPL-2.0

//! `struct v4l2_subdev_pad_ops`: from the C structures to the engine and back.
//!
//! The core calls each of these with a sub-device of ours, a state that it has locked, and an
//! argument that nothing else uses meanwhile. Those are the requirements of each `unsafe` callback.

#![expect(clippy::missing_safety_doc)]

use super::{Active, Subdev};
use crate::{
    bindings::{v4l2_subdev, v4l2_subdev_state},
    ffi::{errno, table},
    format::{BusFormat, Code},
    geometry::{Fraction, Rect},
    negotiate::{self, Flags, PadState, Rules, Target},
    uapi,
};
use core::mem::transmute;
use kernel::prelude::*;

table! {
    pub(super) static PAD: v4l2_subdev_pad_ops {
        enum_mbus_code: Some(enum_mbus_code),
        enum_frame_size: Some(enum_frame_size),
        get_fmt: Some(get_fmt),
        set_fmt: Some(set_fmt),
        get_selection: Some(get_selection),
        set_selection: Some(set_selection),
        enable_streams: Some(enable_streams),
        disable_streams: Some(disable_streams),
    }
}

/// One call of a pad operation.
///
/// # Invariants
///
/// `state` is a state of the sub-device.
struct Call<'a> {
    subdev: Active<'a>,
    state: *mut v4l2_subdev_state,
}

impl Call<'_> {
    #[inline]
    fn active(&self) -> Option<&Active<'_>> {
        (self.state == self.subdev.active_state()).then_some(&self.subdev)
    }

    #[inline]
    fn negotiate<R>(
        &self,
        call: impl FnOnce(&mut Rules, &mut [PadState]) -> Result<R, negotiate::Error>,
    ) -> Result<R> {
        // SAFETY: By the type's invariant.
        unsafe { self.subdev.negotiate(self.state, call) }
    }
}

#[inline]
unsafe fn dispatch<A>(
    sd: *mut v4l2_subdev,
    state: *mut v4l2_subdev_state,
    argument: *mut A,
    operation: impl FnOnce(&Call<'_>, &mut A) -> Result,
) -> c_int {
    // SAFETY: By the module's requirements. Some C receivers pass no state, or one that they made
    // up and have not locked; any real one shares the sub-device's lock.
    unsafe {
        if state.is_null() || (*state).sd != sd {
            return EINVAL.to_errno();
        }
        let subdev = Subdev::from_raw(sd);
        let subdev = Active::new(&subdev);
        errno(operation(&Call { subdev, state }, &mut *argument))
    }
}

pub(super) unsafe extern "C" fn init_state(
    sd: *mut v4l2_subdev,
    state: *mut v4l2_subdev_state,
) -> c_int {
    let init = |call: &Call<'_>, (): &mut ()| {
        call.negotiate(|rules, state| {
            rules.init(state);
            Ok(())
        })
    };
    // SAFETY: By the module's requirements.
    unsafe { dispatch(sd, state, &mut (), init) }
}

/// Defines callbacks whose third argument is a structure of the user's.
macro_rules! operations {
    ($(fn $name:ident($call:ident, $argument:ident: $type:ident) $body:block)*) => {$(
        unsafe extern "C" fn $name(
            sd: *mut v4l2_subdev,
            state: *mut v4l2_subdev_state,
            argument: *mut uapi::$type,
        ) -> c_int {
            let operation = |$call: &Call<'_>, $argument: &mut uapi::$type| {
                $body
                Ok(())
            };
            // SAFETY: By the module's requirements.
            unsafe { dispatch(sd, state, argument, operation) }
        }
    )*};
}

/// Converts between one of the engine's types and the C structure that it is laid out as.
macro_rules! same_layout {
    ($($ours:ty = $theirs:ty;)*) => {$(
        impl From<$theirs> for $ours {
            #[inline]
            fn from(value: $theirs) -> Self {
                // SAFETY: Both types are integers throughout, without padding.
                unsafe { transmute(value) }
            }
        }

        impl From<$ours> for $theirs {
            #[inline]
            fn from(value: $ours) -> Self {
                // SAFETY: Both types are integers throughout, without padding.
                unsafe { transmute(value) }
            }
        }
    )*};
}

same_layout! {
    BusFormat = uapi::v4l2_mbus_framefmt;
    Rect = uapi::v4l2_rect;
    Fraction = uapi::v4l2_fract;
}

operations! {
    fn enum_mbus_code(call, arg: v4l2_subdev_mbus_code_enum) {
        let (pad, index) = (arg.pad as usize, arg.index as usize);
        (Code(arg.code), arg.flags) = call.negotiate(|rules, state| rules.code(state, pad, index))?;
    }

    fn enum_frame_size(call, arg: v4l2_subdev_frame_size_enum) {
        let (pad, code, index) = (arg.pad as usize, Code(arg.code), arg.index as usize);
        let (min, max) = call.negotiate(|rules, state| rules.frame_sizes(state, pad, code, index))?;
        (arg.min_width, arg.min_height) = (min.width, min.height);
        (arg.max_width, arg.max_height) = (max.width, max.height);
    }

    fn get_fmt(call, arg: v4l2_subdev_format) {
        arg.format = call.negotiate(|rules, state| rules.format(state, arg.pad as usize))?.into();
    }

    fn set_fmt(call, arg: v4l2_subdev_format) {
        // SAFETY: The two formats have one layout, of integers throughout. By the invariant of
        // `Call`, the state is one of the sub-device's.
        unsafe {
            let format = &mut *(&raw mut arg.format).cast::<BusFormat>();
            call.subdev.exchange_format(call.state, arg.pad as usize, format)?;
        }
    }

    fn get_selection(call, arg: v4l2_subdev_selection) {
        let (pad, target) = (arg.pad as usize, Target::try_from(arg.target)?);
        arg.r = call.negotiate(|rules, state| rules.selection(state, pad, target))?.into();
    }

    fn set_selection(call, arg: v4l2_subdev_selection) {
        let (pad, target) = (arg.pad as usize, Target::try_from(arg.target)?);
        let (wanted, flags) = (arg.r.into(), Flags::from_bits(arg.flags));
        let rect = match call.active() {
            Some(active) => active.set_selection(pad, target, wanted, flags),
            None => call.negotiate(|rules, state| rules.set_selection(state, pad, target, wanted, flags)),
        };
        arg.r = rect?.into();
    }
}

unsafe extern "C" fn enable_streams(
    sd: *mut v4l2_subdev,
    state: *mut v4l2_subdev_state,
    pad: u32,
    _streams: u64,
) -> c_int {
    // SAFETY: By the module's requirements.
    unsafe {
        dispatch(sd, state, &mut (), |call, ()| {
            call.subdev.enable(pad as usize)
        })
    }
}

unsafe extern "C" fn disable_streams(
    sd: *mut v4l2_subdev,
    state: *mut v4l2_subdev_state,
    pad: u32,
    _streams: u64,
) -> c_int {
    let disable = |call: &Call<'_>, (): &mut ()| {
        call.subdev.disable(1u8.checked_shl(pad).ok_or(EINVAL)?);
        Ok(())
    };
    // SAFETY: By the module's requirements.
    unsafe { dispatch(sd, state, &mut (), disable) }
}
