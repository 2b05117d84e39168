// SPDX-License-Identifier: GPL-2.0

//! A platform device without hardware, for where programs will not accept a faux one.
//!
//! ```
//! use kernel::device::{Bound, Device};
//! use v4l2::compat::platform::VirtualDevice;
//!
//! fn with_device(module: &'static ThisModule, call: fn(&Device<Bound>)) -> Result {
//!     let device = VirtualDevice::new(c"sample", module)?;
//!     call(device.as_ref());
//!     Ok(())
//! }
//! ```
//!
//! C header: `include/linux/platform_device.h`

use crate::bindings;
use kernel::{
    device::{
        Bound,
        Device, //
    },
    error::{
        from_err_ptr,
        to_result, //
    },
    prelude::*,
    types::Opaque, //
};

/// A driver that does nothing, and that user space can neither bind nor unbind.
///
/// # Invariants
///
/// The driver is registered.
struct Driver(Pin<KBox<Opaque<bindings::platform_driver>>>);

impl Driver {
    fn new(name: &'static CStr, module: &'static ThisModule) -> Result<Self> {
        let mut driver = bindings::platform_driver::default();
        driver.driver.name = name.as_char_ptr();
        driver.driver.suppress_bind_attrs = true;
        driver.driver.probe_type = bindings::probe_type_PROBE_FORCE_SYNCHRONOUS;
        let driver = KBox::pin(Opaque::new(driver), GFP_KERNEL)?;
        let (raw, owner) = (driver.get(), module.as_ptr());
        // SAFETY: The structure is pinned, its name is static, and `drop` unregisters it.
        to_result(unsafe { bindings::__platform_driver_register(raw, owner, core::ptr::null()) })?;
        // INVARIANT: It has just been registered.
        Ok(Self(driver))
    }
}

impl Drop for Driver {
    fn drop(&mut self) {
        // SAFETY: By the type's invariant, it is registered.
        unsafe { bindings::platform_driver_unregister(self.0.get()) };
    }
}

/// The device `NAME.0`, bound to a driver `NAME` until this is dropped.
///
/// # Invariants
///
/// `device` is registered. Once [`VirtualDevice::new`] has returned, it is bound to `driver`.
pub struct VirtualDevice {
    device: *mut bindings::platform_device,
    driver: Driver,
}

// SAFETY: A device and a driver can be unregistered from any thread.
unsafe impl Send for VirtualDevice {}
// SAFETY: A shared reference gives out only a `Device`, which is `Sync`.
unsafe impl Sync for VirtualDevice {}

impl VirtualDevice {
    /// Registers both. Fails with `EBUSY` if another platform driver has that name.
    pub fn new(name: &'static CStr, module: &'static ThisModule) -> Result<Self> {
        let driver = Driver::new(name, module)?;
        let info = bindings::platform_device_info {
            name: name.as_char_ptr(),
            ..Default::default()
        };
        // SAFETY: The description is valid, and is copied.
        let device = from_err_ptr(unsafe { bindings::platform_device_register_full(&info) })?;
        let this = Self { device, driver };
        // SAFETY: The device is registered. The call binds it even if the bus does not probe by
        // itself.
        to_result(unsafe { bindings::device_attach(this.raw()) })?;
        // SAFETY: Both are registered, and nothing but `drop` unbinds a device from this driver.
        let is_bound = unsafe { (*this.raw()).driver == &raw mut (*this.driver.0.get()).driver };
        // INVARIANT: It is returned only if it is bound.
        is_bound.then_some(this).ok_or(ENODEV)
    }

    fn raw(&self) -> *mut bindings::device {
        // SAFETY: By the type's invariant, the device is registered.
        unsafe { &raw mut (*self.device).dev }
    }
}

impl AsRef<Device<Bound>> for VirtualDevice {
    fn as_ref(&self) -> &Device<Bound> {
        // SAFETY: By the type's invariant, the device stays registered and bound while `self` lives.
        unsafe { Device::from_raw(self.raw()) }
    }
}

impl Drop for VirtualDevice {
    fn drop(&mut self) {
        // SAFETY: By the type's invariant, the device is registered.
        unsafe { bindings::platform_device_unregister(self.device) };
    }
}
