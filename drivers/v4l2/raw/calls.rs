// SPDX-License-Identifier: GPL-2.0

//! Configuring a sub-device from within the kernel, as user space does through its node.
//!
//! C header: [`include/media/v4l2-subdev.h`](https://git.kernel.org/pub/scm/linux/kernel/git/torvalds/linux.git/tree/include/media/v4l2-subdev.h)

use super::{
    MediaPad,
    V4l2Subdev, //
};
use crate::{
    bindings,
    ffi,
    format::{
        BusFormat,
        Code, //
    },
    geometry::{
        Fraction,
        Rect,
        Size, //
    },
    range::Range,
    uapi::{
        self,
        V4L2_SUBDEV_FORMAT_ACTIVE as ACTIVE, //
    }, //
};
use kernel::{
    error::to_result,
    prelude::*, //
};

/// Does what `v4l2_subdev_call_state_active()` does for the operation `$op` of `$pad`. Evaluates to
/// the argument, as the operation has left it.
///
/// Newer kernels also pass the client's capabilities to the operations that are marked
/// `with client`. A caller in the kernel has none.
macro_rules! call {
    ($pad:expr, $op:ident $(with $client:ident)?, $type:ident { $($field:ident),* $(,)? }) => {{
        let mut argument = uapi::$type {
            which: ACTIVE,
            pad: $pad.index().into(),
            $($field,)*
            ..Default::default()
        };
        let operation = |sd: &V4l2Subdev, state| {
            let own = sd.pad_ops().and_then(|ops| ops.$op).ok_or(ENOIOCTLCMD)?;
            let checked = core_wrappers().and_then(|ops| ops.$op).unwrap_or(own);
            $(
                #[cfg(kernel_has_client_info)]
                // SAFETY: `checked` is a pad operation of `sd`, which accepts a null client. Its
                // state is locked, and `argument` is valid for writes.
                let checked = |sd, state, argument| unsafe {
                    let $client = core::ptr::null();
                    checked(sd, $client, state, argument)
                };
            )?
            #[allow(unused_unsafe)]
            // SAFETY: By the invariant of `V4l2Subdev` its operations can be called. Its state is
            // locked, and `argument` is valid for writes.
            to_result(unsafe { checked(sd.as_raw(), state, &raw mut argument) })
        };
        $pad.with_active_state(operation).map(|()| argument)
    }};
}

/// The core's functions that check the arguments of a pad operation, and then call the driver's.
fn core_wrappers() -> Option<&'static bindings::v4l2_subdev_pad_ops> {
    // SAFETY: The table is constant, and `pad` points to another constant table.
    unsafe { bindings::v4l2_subdev_call_wrappers.pad.as_ref() }
}

/// The operations on the active state. Each fails on the pad of a video node.
impl MediaPad {
    /// Calls `call` with the pad's sub-device and its locked active state, which is null if the
    /// driver keeps its state itself.
    fn with_active_state(
        &self,
        call: impl FnOnce(&V4l2Subdev, *mut bindings::v4l2_subdev_state) -> Result,
    ) -> Result {
        let sd = self.subdev().ok_or(ENOIOCTLCMD)?;
        // SAFETY: The sub-device is initialised, after which `active_state` does not change.
        let state = unsafe { (*sd.as_raw()).active_state };
        // SAFETY: An active state, and the mutex that it points to, live as long as the sub-device.
        let _guard = (!state.is_null()).then(|| unsafe { ffi::lock((*state).lock) });
        call(sd, state)
    }

    /// The bus code at `index` of those that the pad supports.
    pub(crate) fn code_at(&self, index: u32) -> Option<Code> {
        let entry = call!(self, enum_mbus_code, v4l2_subdev_mbus_code_enum { index });
        Some(Code(entry.ok()?.code))
    }

    /// The largest size of the range at `index` of those that the pad supports with `code`.
    pub(crate) fn size_at(&self, Code(code): Code, index: u32) -> Option<Size> {
        let entry = call!(
            self,
            enum_frame_size,
            v4l2_subdev_frame_size_enum { code, index }
        );
        entry.ok().map(|it| Size::new(it.max_width, it.max_height))
    }

    /// The frame interval at `index` of those that the pad supports with `format`.
    pub(crate) fn interval_at(&self, format: &BusFormat, index: u32) -> Option<Fraction> {
        let (Code(code), Size { width, height }) = (format.code, format.size);
        let entry = call!(
            self,
            enum_frame_interval,
            v4l2_subdev_frame_interval_enum {
                code,
                width,
                height,
                index,
            }
        );
        Some(entry.ok()?.interval.into())
    }

    /// Returns the format that was set. For a C sub-device, the caller has to make sure that no
    /// pipeline has claimed the pad.
    pub(crate) fn set_format(&self, wanted: &BusFormat) -> Result<BusFormat> {
        let format = (*wanted).into();
        let set = call!(self, set_fmt with client, v4l2_subdev_format { format, });
        Ok(set?.format.into())
    }

    pub(crate) fn crop(&self) -> Option<Rect> {
        let target = uapi::V4L2_SEL_TGT_CROP;
        let got = call!(self, get_selection with client, v4l2_subdev_selection { target, });
        Some(got.ok()?.r.into())
    }

    pub(crate) fn interval(&self) -> Option<Fraction> {
        let got = call!(self, get_frame_interval, v4l2_subdev_frame_interval {});
        Some(got.ok()?.interval.into())
    }

    pub(crate) fn set_interval(&self, wanted: Fraction) -> Result {
        let interval = wanted.into();
        call!(
            self,
            set_frame_interval,
            v4l2_subdev_frame_interval { interval }
        )
        .map(drop)
    }
}

/// An integer control of a sub-device, at one moment.
#[derive(Clone, Copy)]
pub(crate) struct ControlState {
    pub(crate) value: i64,
    pub(crate) range: Range,
    /// It can be set, and the hardware does not choose its value.
    pub(crate) is_manual: bool,
}

impl V4l2Subdev {
    fn pad_ops(&self) -> Option<&bindings::v4l2_subdev_pad_ops> {
        // SAFETY: The sub-device is initialised, so `ops` points to a constant table. Its `pad` is
        // null or points to another.
        unsafe { (*(*self.as_raw()).ops).pad.as_ref() }
    }

    /// The sub-device's control handler, which is null if it has no controls.
    pub(crate) fn controls(&self) -> *mut bindings::v4l2_ctrl_handler {
        // SAFETY: A driver sets the field before it registers the sub-device, and then leaves it.
        unsafe { (*self.as_raw()).ctrl_handler }
    }

    /// The control `id`, if the sub-device has it and it is an integer or a boolean.
    pub(crate) fn control(&self, id: u32) -> Option<ControlState> {
        const NOT_MANUAL: u32 = uapi::V4L2_CTRL_FLAG_READ_ONLY
            | uapi::V4L2_CTRL_FLAG_INACTIVE
            | uapi::V4L2_CTRL_FLAG_VOLATILE;
        let mut query = uapi::v4l2_query_ext_ctrl {
            id,
            ..Default::default()
        };
        // SAFETY: The handler is null, which the function refuses, or lives as long as `self`.
        to_result(unsafe { bindings::v4l2_query_ext_ctrl(self.controls(), &mut query) }).ok()?;
        // SAFETY: The handler lives as long as `self`.
        let control = unsafe { bindings::v4l2_ctrl_find(self.controls(), id) };
        let value = match query.type_ {
            _ if control.is_null() || query.nr_of_dims != 0 => return None,
            // SAFETY: The control lives as long as its handler, and holds one 32-bit integer.
            uapi::V4L2_CTRL_TYPE_INTEGER | uapi::V4L2_CTRL_TYPE_BOOLEAN => unsafe {
                bindings::v4l2_ctrl_g_ctrl(control).into()
            },
            // SAFETY: The control lives as long as its handler, and holds one 64-bit integer.
            uapi::V4L2_CTRL_TYPE_INTEGER64 => unsafe { bindings::v4l2_ctrl_g_ctrl_int64(control) },
            _ => return None,
        };
        Some(ControlState {
            value,
            range: Range::new(
                query.minimum,
                query.maximum,
                query.step,
                query.default_value,
            ),
            is_manual: query.flags & NOT_MANUAL == 0,
        })
    }

    /// Sets an integer control to the nearest value in its range.
    pub(crate) fn set_control(&self, id: u32, value: i64) -> Result {
        let value = value.clamp(i32::MIN.into(), i32::MAX.into()) as i32;
        let (mut control, file) = (uapi::v4l2_control { id, value }, core::ptr::null_mut());
        // SAFETY: The handler is null, which the function refuses, or lives as long as `self`. The
        // file is optional.
        to_result(unsafe { bindings::v4l2_s_ctrl(file, self.controls(), &mut control) })
    }

    /// Tells the driver of a lens that its node has been opened, or closed again. Most keep the
    /// coil powered in between.
    ///
    /// # Safety
    ///
    /// The sub-device must be a lens in a Rust graph. Each close must undo one successful open.
    pub(crate) unsafe fn set_lens_open(&self, open: bool) -> Result {
        // SAFETY: By the type invariant the operations can be called. The helper passes an empty
        // file handle, which suits a lens because it has no pads, and so no try state.
        to_result(unsafe { bindings::v4l2_rust_lens_set_open(self.as_raw(), open) })
    }
}
