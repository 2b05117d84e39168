// SPDX-License-Identifier: GPL-2.0

//! Controls.
//!
//! A driver lists its controls when it creates a sub-device or a video node, and names them by
//! their `V4L2_CID_*` numbers afterwards.
//!
//! C header: `include/media/v4l2-ctrls.h`

use crate::{bindings, ffi, uapi};
use core::ptr;
use kernel::{
    device::Device,
    error::to_result,
    prelude::*,
    sync::{LockClassKey, MutexGuard},
    types::Opaque,
};

/// The values of an integer control.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Range {
    /// The lowest value.
    pub min: i64,
    /// The highest value.
    pub max: i64,
    /// The distance between values.
    pub step: u64,
    /// The first value.
    pub default: i64,
}

impl Range {
    /// Creates a range.
    pub const fn new(min: i64, max: i64, step: u64, default: i64) -> Self {
        Self {
            min,
            max,
            step,
            default,
        }
    }

    /// A range of one value.
    pub const fn fixed(value: i64) -> Self {
        Self::new(value, value, 1, value)
    }
}

#[derive(Clone, Copy)]
enum Kind {
    Standard(Range),
    Menu(&'static [&'static CStr]),
    IntegerMenu(&'static [i64]),
    Bitmask(&'static CStr, u32, u32),
}

/// The description of a control.
#[derive(Clone, Copy)]
pub struct Control {
    id: u32,
    kind: Kind,
    flags: u32,
}

impl Control {
    const fn of(id: u32, kind: Kind) -> Self {
        Self { id, kind, flags: 0 }
    }

    /// A standard integer control.
    pub const fn integer(id: u32, range: Range) -> Self {
        Self::of(id, Kind::Standard(range))
    }

    /// A standard boolean control.
    pub const fn boolean(id: u32, default: bool) -> Self {
        Self::integer(id, Range::new(0, 1, 1, default as i64))
    }

    /// A standard menu whose items the driver names. The first is the default.
    pub const fn menu(id: u32, items: &'static [&'static CStr]) -> Self {
        Self::of(id, Kind::Menu(items))
    }

    /// A standard menu of integers. The first is the default.
    pub const fn integer_menu(id: u32, items: &'static [i64]) -> Self {
        Self::of(id, Kind::IntegerMenu(items))
    }

    /// A driver's own set of `bits`.
    pub const fn bitmask(id: u32, name: &'static CStr, bits: u32, default: u32) -> Self {
        Self::of(id, Kind::Bitmask(name, bits, default))
    }

    /// User space cannot set the control.
    pub const fn read_only(mut self) -> Self {
        self.flags |= uapi::V4L2_CTRL_FLAG_READ_ONLY;
        self
    }
}

/// A set of controls, and the mutex that guards them.
///
/// # Invariants
///
/// `raw` is initialised. `controls` are the ones in it that we made: each holds one integer, and
/// lives as long as `raw`, as do the `menus` that they point to.
#[pin_data(PinnedDrop)]
pub(crate) struct Handler {
    #[pin]
    raw: Opaque<bindings::v4l2_ctrl_handler>,
    controls: KVec<RawControl>,
    menus: KVec<KVec<*const c_char>>,
}

// SAFETY: The core guards a handler with its mutex, and the vectors no longer change once it is
// shared.
unsafe impl Send for Handler {}
// SAFETY: As for `Send`.
unsafe impl Sync for Handler {}

impl Handler {
    /// Creates the controls. Changing one calls `ops`, if that is not null.
    ///
    /// # Safety
    ///
    /// `ops` must be null or static, and ready for calls by the time the handler is in use.
    pub(crate) unsafe fn new(
        controls: &[Control],
        ops: *const bindings::v4l2_ctrl_ops,
        (name, class): (&'static CStr, Pin<&'static LockClassKey>),
    ) -> Result<Pin<KBox<Self>>> {
        let raw = Opaque::try_ffi_init(|raw: *mut bindings::v4l2_ctrl_handler| {
            let (hint, name) = (controls.len() as u32, name.as_char_ptr());
            // SAFETY: `raw` is ours to initialise; the name and the class are static.
            to_result(unsafe {
                raw.write_bytes(0, 1);
                bindings::v4l2_ctrl_handler_init_class(raw, hint, class.as_ptr(), name)
            })
        });
        let mut this = KBox::pin_init(
            try_pin_init!(Self { raw <- raw, controls: KVec::new(), menus: KVec::new() }),
            GFP_KERNEL,
        )?;
        for control in controls {
            this.as_mut().add(control, ops)?;
        }
        Ok(this)
    }

    fn add(self: Pin<&mut Self>, control: &Control, ops: *const bindings::v4l2_ctrl_ops) -> Result {
        let this = self.project();
        let (handler, id) = (this.raw.get(), control.id);
        let last = |count: usize| u8::try_from(count.wrapping_sub(1)).map_err(|_| EINVAL);
        let raw = match control.kind {
            Kind::Standard(range) => {
                let (min, max, step) = (range.min, range.max, range.step);
                // SAFETY: The handler is initialised.
                unsafe {
                    bindings::v4l2_ctrl_new_std(handler, ops, id, min, max, step, range.default)
                }
            }
            Kind::Menu(items) => {
                let mut menu = KVec::new();
                for item in items {
                    menu.push(item.as_char_ptr(), GFP_KERNEL)?;
                }
                menu.push(ptr::null(), GFP_KERNEL)?;
                let (max, names) = (last(items.len())?, menu.as_ptr());
                this.menus.push(menu, GFP_KERNEL)?;
                // SAFETY: The handler is initialised, and `menus` keeps the `max + 1` names.
                unsafe {
                    bindings::v4l2_ctrl_new_std_menu_items(handler, ops, id, max, 0, 0, names)
                }
            }
            Kind::IntegerMenu(items) => {
                let max = last(items.len())?;
                // SAFETY: The handler is initialised, and the `max + 1` items are static.
                unsafe {
                    bindings::v4l2_ctrl_new_int_menu(handler, ops, id, max, 0, items.as_ptr())
                }
            }
            // SAFETY: Zero is each field's default. The handler is initialised, and the name is
            // static.
            Kind::Bitmask(name, bits, default) => unsafe {
                let config = bindings::v4l2_ctrl_config {
                    ops,
                    id,
                    name: name.as_char_ptr(),
                    type_: uapi::V4L2_CTRL_TYPE_BITMASK,
                    max: bits.into(),
                    def: default.into(),
                    ..core::mem::zeroed()
                };
                bindings::v4l2_ctrl_new_custom(handler, &config, ptr::null_mut())
            },
        };
        // SAFETY: Nothing else uses the handler yet. `raw` is valid unless it is null.
        unsafe {
            to_result((*handler).error)?;
            let raw = raw.as_mut().filter(|raw| raw.is_ptr() == 0).ok_or(EINVAL)?;
            raw.flags |= control.flags as c_ulong;
        }
        // INVARIANT: A control that is no pointer holds one integer.
        Ok(this.controls.push(RawControl(raw), GFP_KERNEL)?)
    }

    /// Adds the orientation and rotation that the firmware gives for `dev`.
    pub(crate) fn add_firmware_properties(&self, dev: &Device) -> Result {
        // SAFETY: The properties are integers, which the first call fills. The handler is
        // initialised, and read-only controls need no operations.
        unsafe {
            let mut properties = core::mem::zeroed();
            to_result(bindings::v4l2_fwnode_device_parse(
                ffi::raw_device(dev),
                &mut properties,
            ))?;
            to_result(bindings::v4l2_ctrl_new_fwnode_properties(
                self.as_raw(),
                ptr::null(),
                &properties,
            ))
        }
    }

    /// Shows the controls of `other` too, but for those whose number is taken.
    ///
    /// # Safety
    ///
    /// `other` must outlive `self`.
    pub(crate) unsafe fn inherit(&self, other: &Self) -> Result {
        // SAFETY: Both handlers are initialised, and `other` lives long enough.
        to_result(unsafe {
            bindings::v4l2_ctrl_add_handler(self.as_raw(), other.as_raw(), None, true)
        })
    }

    pub(crate) fn as_raw(&self) -> *mut bindings::v4l2_ctrl_handler {
        self.raw.get()
    }

    pub(crate) fn raw_lock(&self) -> *mut bindings::mutex {
        // SAFETY: The handler is initialised, and the field does not change after that.
        unsafe { (*self.as_raw()).lock }
    }

    pub(crate) fn lock(&self) -> MutexGuard<'_, ()> {
        // SAFETY: The mutex is a part of the handler.
        unsafe { ffi::lock(self.raw_lock()) }
    }

    pub(crate) fn controls(&self) -> &[RawControl] {
        &self.controls
    }

    pub(crate) fn find(&self, id: u32) -> Option<&RawControl> {
        // SAFETY: By the type's invariant, the controls are alive. Their numbers do not change.
        let has_id = |control: &&RawControl| unsafe { (*control.0).id } == id;
        self.controls.iter().find(has_id)
    }
}

#[pinned_drop]
impl PinnedDrop for Handler {
    fn drop(self: Pin<&mut Self>) {
        // SAFETY: By the type's invariant, the handler is initialised.
        unsafe { bindings::v4l2_ctrl_handler_free(self.as_raw()) };
    }
}

/// A control of a [`Handler`], which only lends it out.
pub(crate) struct RawControl(*mut bindings::v4l2_ctrl);

impl RawControl {
    pub(crate) fn as_raw(&self) -> *mut bindings::v4l2_ctrl {
        self.0
    }

    fn kind(&self) -> uapi::v4l2_ctrl_type {
        // SAFETY: The control is alive, and its type does not change.
        unsafe { (*self.0).type_ }
    }

    /// The value in force, or with `pending` the one that is being set.
    ///
    /// # Safety
    ///
    /// The handler's lock must be held.
    pub(crate) unsafe fn value(&self, pending: bool) -> i64 {
        // SAFETY: The lock is held, and both pointers lead to one integer of the control's type.
        unsafe {
            let value = match pending {
                true => &raw const (*self.0).p_new,
                false => &raw const (*self.0).p_cur,
            };
            match self.kind() {
                uapi::V4L2_CTRL_TYPE_INTEGER64 => *value.cast::<*const i64>().read(),
                _ => (*value.cast::<*const i32>().read()).into(),
            }
        }
    }

    /// # Safety
    ///
    /// The handler's lock must be held.
    pub(crate) unsafe fn set(&self, value: i64) -> Result {
        // SAFETY: The lock is held, and the call is the one for the control's type.
        to_result(unsafe {
            match self.kind() {
                uapi::V4L2_CTRL_TYPE_INTEGER64 => bindings::__v4l2_ctrl_s_ctrl_int64(self.0, value),
                _ => bindings::__v4l2_ctrl_s_ctrl(self.0, value.try_into().map_err(|_| ERANGE)?),
            }
        })
    }

    /// # Safety
    ///
    /// The handler's lock must be held.
    pub(crate) unsafe fn set_range(&self, range: Range) -> Result {
        // A menu would be read beyond its last item.
        if !matches!(
            self.kind(),
            uapi::V4L2_CTRL_TYPE_INTEGER | uapi::V4L2_CTRL_TYPE_INTEGER64
        ) {
            return Err(EINVAL);
        }
        let Range {
            min,
            max,
            step,
            default,
        } = range;
        // SAFETY: The lock is held.
        to_result(unsafe { bindings::__v4l2_ctrl_modify_range(self.0, min, max, step, default) })
    }
}
