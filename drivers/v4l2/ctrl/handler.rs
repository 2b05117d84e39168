// SPDX-License-Identifier: GPL-2.0

//! The controls of one sub-device or video node.

use super::{
    control::{
        Control,
        Declaration,
        Role, //
    },
    value::Value, //
};
use crate::{
    bindings::{
        self,
        v4l2_ctrl,
        v4l2_ctrl_ops, //
    },
    ffi,
    uapi, //
};
use core::ptr::{
    self,
    NonNull, //
};
use kernel::{
    device::Device,
    error::to_result,
    prelude::*,
    sync::{
        LockClassKey,
        MutexGuard, //
    },
    types::Opaque, //
};

/// The one flag that [`Handler::join`] sets instead of [`Handler::add`], since its meaning depends
/// on the control's cluster.
const VOLATILE: u32 = uapi::V4L2_CTRL_FLAG_VOLATILE;

/// A `struct v4l2_ctrl_handler`: a set of controls, and the mutex that guards them.
///
/// # Invariants
///
/// - `raw` is an initialised handler.
/// - `controls` has the ID and the address of each control that the driver declared, except for
///   class headings. Each holds a single integer, and lives as long as `raw`.
/// - `menus` and `clusters` own the arrays that those controls point to, as long as `raw` lives.
/// - `ops` is null or static.
#[pin_data(PinnedDrop)]
pub(crate) struct Handler {
    #[pin]
    raw: Opaque<bindings::v4l2_ctrl_handler>,
    ops: *const v4l2_ctrl_ops,
    controls: KVec<(u32, NonNull<v4l2_ctrl>)>,
    menus: KVec<KVec<*const c_char>>,
    clusters: KVec<KVec<*mut v4l2_ctrl>>,
}

// SAFETY: A `struct v4l2_ctrl_handler` can be used and freed from any thread.
unsafe impl Send for Handler {}
// SAFETY: The control framework guards a handler with the handler's mutex, and the vectors do not
// change after `new` has returned.
unsafe impl Sync for Handler {}

impl Handler {
    /// Creates the `controls`, whose changes call `ops`. A wrong declaration is logged against
    /// `dev`. The last argument is the name and the lockdep class of the handler's mutex.
    ///
    /// # Safety
    ///
    /// The callbacks in `ops` must be safe to call by the time that a control is first changed.
    pub(crate) unsafe fn new(
        dev: &Device,
        controls: &[Control],
        ops: Option<&'static v4l2_ctrl_ops>,
        (name, class): (&'static CStr, Pin<&'static LockClassKey>),
    ) -> Result<Pin<KBox<Self>>> {
        let (hint, name, class) = (controls.len() as u32, name.as_char_ptr(), class.as_ptr());
        let raw = Opaque::try_ffi_init(|raw: *mut bindings::v4l2_ctrl_handler| {
            // SAFETY: `try_ffi_init` passes memory that is valid for writing one handler.
            unsafe { raw.write_bytes(0, 1) };
            // SAFETY: `raw` is zeroed and pinned, and the lock's name and class are static.
            to_result(unsafe { bindings::v4l2_ctrl_handler_init_class(raw, hint, class, name) })
        });
        let ops = ops.map_or(ptr::null(), ptr::from_ref);
        let mut this = KBox::pin_init(
            try_pin_init!(Self {
                raw <- raw,
                ops,
                controls: KVec::new(),
                menus: KVec::new(),
                clusters: KVec::new(),
            }),
            GFP_KERNEL,
        )?;
        for (index, control) in controls.iter().enumerate() {
            control.check(dev, &controls[..index])?;
            this.as_mut().add(control).map_err(|error| match error {
                ENOMEM => error,
                _ => control.refuse_values(dev, error, None),
            })?;
        }
        // A control that is not clustered is a cluster of one.
        for members in controls.chunk_by(|_, next| next.role == Role::Member) {
            this.as_mut().join(dev, members)?;
        }
        Ok(this)
    }

    /// Adds a control that has passed [`Control::check`].
    fn add(mut self: Pin<&mut Self>, control: &Control) -> Result {
        let (hdl, ops, id, range) = (self.as_raw(), self.ops, control.id, control.range);
        let (min, max, step, def) = (range.min, range.max, range.step, range.default);
        // For a menu: the indices of the last and of the default item.
        let (last, item) = (u8::try_from(max).map_err(|_| EINVAL), def as u8);
        let skip = control.skipped_items;
        let custom = |name: &'static CStr, type_, qmenu| {
            // SAFETY: The fields are integers and pointers, and zero is the default of each.
            let mut config: bindings::v4l2_ctrl_config = unsafe { core::mem::zeroed() };
            (config.id, config.name, config.type_) = (id, name.as_char_ptr(), type_);
            (config.min, config.max, config.step, config.def) = (min, max, step, def);
            (config.qmenu, config.menu_skip_mask) = (qmenu, skip);
            if control.is_heading() {
                // A heading has no value to read or to write, and so needs no operations.
                config.flags = uapi::V4L2_CTRL_FLAG_READ_ONLY | uapi::V4L2_CTRL_FLAG_WRITE_ONLY;
            } else {
                config.ops = ops;
            }
            // SAFETY: By the type's invariants the handler is initialised and `ops` is static. The
            // name is static, and `qmenu` is null or has `max + 1` names, which `menus` keeps.
            unsafe { bindings::v4l2_ctrl_new_custom(hdl, &config, ptr::null_mut()) }
        };
        let raw = match control.declaration {
            // SAFETY: By the type's invariants the handler is initialised and `ops` is static.
            Declaration::Standard => unsafe {
                bindings::v4l2_ctrl_new_std(hdl, ops, id, min, max, step, def)
            },
            // SAFETY: By the type's invariants the handler is initialised and `ops` is static.
            // `Control::check` has found that the kernel has a name for item `last`.
            Declaration::StandardMenu => unsafe {
                bindings::v4l2_ctrl_new_std_menu(hdl, ops, id, last?, skip, item)
            },
            Declaration::Menu(items) => {
                let (last, names) = (last?, self.as_mut().keep_menu(items)?);
                // SAFETY: By the type's invariants the handler is initialised and `ops` is static.
                // `names` has `last + 1` static strings, and `menus` keeps the array.
                unsafe {
                    bindings::v4l2_ctrl_new_std_menu_items(hdl, ops, id, last, skip, item, names)
                }
            }
            // SAFETY: By the type's invariants the handler is initialised and `ops` is static.
            // `items` is static, and has `last + 1` entries.
            Declaration::IntegerMenu(items) => unsafe {
                bindings::v4l2_ctrl_new_int_menu(hdl, ops, id, last?, item, items.as_ptr())
            },
            Declaration::Custom(name, type_) => custom(name, type_, ptr::null()),
            Declaration::CustomMenu(name, items) => {
                let names = last.and_then(|_| self.as_mut().keep_menu(items))?;
                custom(name, uapi::V4L2_CTRL_TYPE_MENU, names)
            }
        };
        // SAFETY: The handler is initialised, and `&mut self` rules out any other user.
        to_result(unsafe { (*hdl).error })?;
        let raw = NonNull::new(raw).ok_or(EINVAL)?;
        // SAFETY: The control has just been created, and nothing else uses it yet.
        unsafe { (*raw.as_ptr()).flags |= (control.flags & !VOLATILE) as c_ulong };
        if control.is_heading() {
            return Ok(());
        }
        // INVARIANT: Apart from headings, `Control::check` passes only controls that hold a single
        // integer.
        Ok(self.project().controls.push((id, raw), GFP_KERNEL)?)
    }

    /// Makes a cluster of the newly added controls `members`, and marks the volatile ones.
    fn join(self: Pin<&mut Self>, dev: &Device, members: &[Control]) -> Result {
        let is_volatile = |control: &Control| control.flags & VOLATILE != 0;
        let (first, others) = members.split_first().ok_or(EINVAL)?;
        if first.role == Role::First && others.is_empty() && !is_volatile(first) {
            return Ok(());
        }
        // SAFETY: `&mut self` rules out any other user of the handler.
        let find = |id| unsafe { self.find(id) };
        let refuse = |why: &str| first.refuse(dev, EINVAL, fmt!("{why}"));
        let master = find(first.id).ok_or_else(|| refuse("a heading cannot be volatile"))?;
        if self.ops.is_null() {
            return Err(refuse("a video node has no volatile or clustered controls"));
        }
        let mut raw = KVec::new();
        for control in members {
            let value = find(control.id).ok_or(EINVAL)?;
            raw.push(value.as_raw(), GFP_KERNEL)?;
            if is_volatile(control) && first.role == Role::First {
                value.add_flags(VOLATILE);
                if value.is_setting() {
                    // The control framework never regards a volatile control as changed, so without
                    // this flag it would not pass a write on to the driver.
                    value.add_flags(uapi::V4L2_CTRL_FLAG_EXECUTE_ON_WRITE);
                }
            }
        }

        let (count, controls) = (raw.len() as u32, raw.as_mut_ptr());
        let ((min, max), kind) = (master.limits(), master.kind());
        // INVARIANT: The handler owns the array before the control framework gets a pointer to it.
        self.project().clusters.push(raw, GFP_KERNEL)?;
        let Role::Auto(manual) = first.role else {
            // SAFETY: `controls` has `count` controls of this handler, and `clusters` keeps it.
            unsafe { bindings::v4l2_ctrl_cluster(count, controls) };
            return Ok(());
        };
        let out_of_range = |why: kernel::fmt::Arguments<'_>| Err(first.refuse(dev, ERANGE, why));
        if others.is_empty() {
            return Err(refuse("auto() needs a clustered() control after this one"));
        } else if is_volatile(first) {
            return Err(refuse("an auto() control cannot be volatile()"));
        } else if kind == uapi::V4L2_CTRL_TYPE_INTEGER64 {
            return out_of_range(fmt!("an auto() control cannot have 64 bits"));
        } else if !(min..=max).contains(&manual.into()) {
            return out_of_range(fmt!("auto({manual}) is outside {min}..={max}"));
        }
        let volatile = others.iter().any(is_volatile);
        // SAFETY: `controls` has `count` controls of this handler, and `clusters` keeps it.
        unsafe { bindings::v4l2_ctrl_auto_cluster(count, controls, manual, volatile) };
        Ok(())
    }

    /// Returns the names of a menu's `items` as a null-terminated array that the handler owns.
    fn keep_menu(self: Pin<&mut Self>, items: &[&'static CStr]) -> Result<*const *const c_char> {
        let mut menu = KVec::new();
        for item in items {
            menu.push(item.as_char_ptr(), GFP_KERNEL)?;
        }
        menu.push(ptr::null(), GFP_KERNEL)?;
        let names = menu.as_ptr();
        self.project().menus.push(menu, GFP_KERNEL)?;
        Ok(names)
    }

    /// Adds the orientation and rotation that the firmware gives for `dev`.
    #[cfg(CONFIG_I2C)]
    pub(crate) fn add_firmware_properties(&self, dev: &Device) -> Result {
        // SAFETY: `struct v4l2_fwnode_device_properties` holds only integers, so zero is valid.
        let mut found = unsafe { core::mem::zeroed() };
        // SAFETY: Both pointers come from references.
        to_result(unsafe { bindings::v4l2_fwnode_device_parse(ffi::raw_device(dev), &mut found) })?;
        // SAFETY: The handler is initialised, and read-only controls need no operations.
        to_result(unsafe {
            bindings::v4l2_ctrl_new_fwnode_properties(self.as_raw(), ptr::null(), &found)
        })
    }

    /// Adds the controls of `other` to this handler, except for those whose ID it already has.
    ///
    /// # Safety
    ///
    /// `other` must outlive `self`.
    pub(crate) unsafe fn inherit(&self, other: &Self) -> Result {
        // SAFETY: `other` is initialised, and outlives `self` by this function's requirements.
        unsafe { self.inherit_from(other.as_raw(), None) }
    }

    /// Like [`Handler::inherit`], for any driver's handler, and only the controls that pass `filter`.
    ///
    /// # Safety
    ///
    /// `other` must be null, or an initialised handler that outlives `self`. `filter` must be safe
    /// to call with any of its controls.
    pub(crate) unsafe fn inherit_from(
        &self,
        other: *mut bindings::v4l2_ctrl_handler,
        filter: bindings::v4l2_ctrl_filter,
    ) -> Result {
        // SAFETY: Our handler is initialised. It keeps pointers to the controls of `other`, which
        // outlives it by this function's requirements.
        to_result(unsafe { bindings::v4l2_ctrl_add_handler(self.as_raw(), other, filter, true) })
    }

    /// Sets `priv` of each control to `owner`, so that the `v4l2_ctrl_ops` can find the sub-device.
    ///
    /// # Safety
    ///
    /// Nothing else may use the handler yet.
    pub(crate) unsafe fn set_owner(&self, owner: *mut c_void) {
        for (_, control) in &self.controls {
            // SAFETY: The control is alive by the type's invariants, and nothing else uses it by
            // this function's requirements.
            unsafe { (*control.as_ptr()).priv_ = owner };
        }
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.controls.is_empty()
    }

    pub(crate) fn as_raw(&self) -> *mut bindings::v4l2_ctrl_handler {
        self.raw.get()
    }

    pub(crate) fn raw_lock(&self) -> *mut bindings::mutex {
        // SAFETY: The handler is initialised, and the field does not change after that.
        unsafe { (*self.as_raw()).lock }
    }

    pub(crate) fn lock(&self) -> MutexGuard<'_, ()> {
        // SAFETY: The mutex is embedded in the handler, which is initialised and outlives the
        // guard.
        unsafe { ffi::lock(self.raw_lock()) }
    }

    /// The IDs of the controls, in the order in which the driver listed them.
    pub(crate) fn ids(&self) -> impl Iterator<Item = u32> + '_ {
        self.controls.iter().map(|control| control.0)
    }

    /// The name of the control `id`.
    pub(crate) fn name(&self, id: u32) -> Option<&CStr> {
        let (_, control) = self.controls.iter().find(|control| control.0 == id)?;
        // SAFETY: The handler keeps the control, whose name is a string that does not change.
        Some(unsafe { CStr::from_char_ptr((*control.as_ptr()).name) })
    }

    /// Logs each control with its value, after `prefix`. Takes the lock.
    pub(crate) fn log(&self, prefix: &CStr) {
        // SAFETY: The handler is initialised, and `prefix` is NUL-terminated.
        unsafe { bindings::v4l2_ctrl_handler_log_status(self.as_raw(), prefix.as_char_ptr()) };
    }

    /// The control `id`, if the driver declared one.
    ///
    /// # Safety
    ///
    /// For as long as the result lives, this thread must hold the handler's lock, or be the only
    /// one that can reach the handler.
    #[inline]
    pub(crate) unsafe fn find(&self, id: u32) -> Option<Value<'_>> {
        let &(_, raw) = self.controls.iter().find(|control| control.0 == id)?;
        // SAFETY: By the type's invariants the control is alive and holds a single integer. By this
        // function's requirements no other thread can use it.
        Some(unsafe { Value::new(raw) })
    }
}

#[pinned_drop]
impl PinnedDrop for Handler {
    fn drop(self: Pin<&mut Self>) {
        // SAFETY: By the type's invariant, the handler is initialised.
        unsafe { bindings::v4l2_ctrl_handler_free(self.as_raw()) };
    }
}
