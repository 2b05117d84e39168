// SPDX-License-Identifier: GPL-2.0

//! Runtime power management, as the only way to a device's registers.
//!
//! A [`Power`] owns a device's registers and its [`Supply`]. [`Power::get`] switches the device on
//! and returns a [`Powered`], which leads to the registers. Unbinding waits until the last
//! `Powered` is gone, and system sleep is refused while there is one: so whoever holds one, an
//! interrupt handler included, knows that the device is bound and on.

mod adapter;
mod record;

pub use adapter::{Adapter, Sleep};
pub(crate) use record::{has_power, Registry};

use crate::{bindings, ffi::raw_device};
use core::{ops::Deref, ptr::NonNull};
use kernel::{
    device::{Bound, Device},
    error::to_result,
    prelude::*,
    sync::Arc,
};
use record::Record;

/// The clocks, regulators and reset lines of a device. Dropped at unbind, when it is off.
pub trait Supply: Send + 'static {
    /// Makes the registers usable. On failure, leaves everything off.
    fn power_on(&mut self, dev: &Device<Bound>) -> Result;

    /// Undoes [`Supply::power_on`].
    fn power_off(&mut self, dev: &Device<Bound>);
}

/// The power of a device whose registers are an `R`.
///
/// # Invariants
///
/// `registers` are those that `record` owns.
pub struct Power<R> {
    record: Arc<Record>,
    registers: NonNull<R>,
}

// SAFETY: This gives out only shared references to the registers.
unsafe impl<R: Sync> Send for Power<R> {}
// SAFETY: As for `Send`.
unsafe impl<R: Sync> Sync for Power<R> {}

impl<R: Send + Sync + 'static> Power<R> {
    pub(crate) fn new(dev: &Device<Bound>, registers: R, supply: impl Supply) -> Result<Self> {
        let owned = Arc::new(registers, GFP_KERNEL)?;
        let registers = NonNull::from(&*owned);
        let record = Record::new(dev, owned, KBox::new(supply, GFP_KERNEL)?)?;
        // INVARIANT: The record now owns the registers.
        Ok(Self { record, registers })
    }

    /// Keeps the device on for `milliseconds` after its last use.
    pub fn autosuspend_after(&self, milliseconds: u16) -> Result {
        self.record.autosuspend_after(milliseconds)
    }

    /// Switches the device on if it is off. Fails with `ENODEV` after unbind.
    pub fn get(&self) -> Result<Powered<R>> {
        let cycle = self.record.get()?;
        // INVARIANT: That use is now the new value's.
        Ok(Powered {
            record: self.record.clone(),
            registers: self.registers,
            cycle,
        })
    }
}

/// Memory-mapped registers, `SIZE` bytes of them or more.
#[cfg(CONFIG_HAS_IOMEM)]
pub struct Mmio<const SIZE: usize>(kernel::io::mem::IoMem<'static, SIZE>);

#[cfg(CONFIG_HAS_IOMEM)]
mod mmio {
    use super::*;
    use kernel::{
        io::{self, mem::IoMem, IoBase},
        platform,
    };

    impl<const SIZE: usize> Power<Mmio<SIZE>> {
        /// Takes charge of the power and the first register range of a device, which starts out
        /// off.
        ///
        /// Fails with `EINVAL` unless the driver is registered by [`module_platform_driver!`].
        ///
        /// [`module_platform_driver!`]: crate::module_platform_driver
        pub fn with_mmio(pdev: &platform::Device<Bound>, supply: impl Supply) -> Result<Self> {
            // `ExclusiveIoMem` claims a region below the device's resource, but gives it back to
            // the root of all memory, where a device from the device tree has none.
            let mapping = pdev.io_request_by_index(0).ok_or(ENODEV)?.iomap_sized()?;
            // SAFETY: The lifetime stands for the device being bound, and `Power` drops its
            // registers before that ends.
            let mapping =
                unsafe { core::mem::transmute::<IoMem<'_, SIZE>, IoMem<'static, SIZE>>(mapping) };
            Self::new(pdev.as_ref(), Mmio(mapping), supply)
        }
    }

    impl<'a, const SIZE: usize> IoBase<'a> for &'a Mmio<SIZE> {
        type Backend = io::MmioBackend;
        type Target = io::Region<SIZE>;

        #[inline]
        fn as_view(self) -> io::Mmio<'a, Self::Target> {
            self.0.as_view()
        }
    }
}

/// Proof that a device is bound and on, and the way to its registers.
///
/// Dropping it may sleep.
///
/// # Invariants
///
/// `registers` are those that `record` owns, and this counts as one use of `record`.
pub struct Powered<R> {
    record: Arc<Record>,
    registers: NonNull<R>,
    cycle: u64,
}

// SAFETY: This gives out only shared references to the registers.
unsafe impl<R: Sync> Send for Powered<R> {}
// SAFETY: As for `Send`.
unsafe impl<R: Sync> Sync for Powered<R> {}

impl<R> Powered<R> {
    /// The device.
    pub fn device(&self) -> &Device<Bound> {
        // SAFETY: Unbinding waits for this use before it releases any resource.
        unsafe { self.record.device().as_bound() }
    }

    /// A number that changes whenever the device has been off.
    pub fn cycle(&self) -> u64 {
        self.cycle
    }
}

impl<R> Deref for Powered<R> {
    type Target = R;

    #[inline]
    fn deref(&self) -> &R {
        // SAFETY: The record drops the registers only when it has no use left.
        unsafe { self.registers.as_ref() }
    }
}

impl<R> Drop for Powered<R> {
    fn drop(&mut self) {
        // SAFETY: By the type's invariant, we hold a use.
        unsafe { self.record.put() };
    }
}

/// Attaches the named power domains until unbind. A lone domain needs no attaching.
pub fn attach_domains(dev: &Device<Bound>, names: &[&CStr]) -> Result {
    let dev = raw_device(dev);
    // SAFETY: `dev` is valid, and its domain does not change while it is bound.
    if names.is_empty() || unsafe { !(*dev).pm_domain.is_null() } {
        return Ok(());
    }
    let mut raw = KVec::new();
    for name in names {
        raw.push(name.as_char_ptr(), GFP_KERNEL)?;
    }
    // SAFETY: `dev` is bound, and `raw` holds that many names, which are not kept.
    to_result(unsafe { bindings::v4l2_rust_pm_attach_domains(dev, raw.as_ptr(), raw.len() as u32) })
}

/// Puts the device's pins in their default state.
pub fn pins_default(dev: &Device<Bound>) -> Result {
    // SAFETY: `dev` is bound, so its pin states exist.
    to_result(unsafe { bindings::v4l2_rust_pins_default(raw_device(dev)) })
}

/// Puts the device's pins in their sleep state, if they have one.
pub fn pins_sleep(dev: &Device<Bound>) -> Result {
    // SAFETY: `dev` is bound, so its pin states exist.
    to_result(unsafe { bindings::v4l2_rust_pins_sleep(raw_device(dev)) })
}
