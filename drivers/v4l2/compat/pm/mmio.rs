// SPDX-License-Identifier: GPL-2.0

//! Memory-mapped registers, behind a [`Power`].

use super::{
    Power,
    Supply, //
};
use core::mem::transmute;
use kernel::{
    device::Bound,
    io::{
        self,
        mem::IoMem,
        IoBase, //
    },
    platform,
    prelude::*, //
};

/// Memory-mapped registers, `SIZE` bytes of them or more.
pub struct Mmio<const SIZE: usize>(IoMem<'static, SIZE>);

impl<const SIZE: usize> Power<Mmio<SIZE>> {
    /// Takes charge of the power and the first register range of a device, which starts out off.
    ///
    /// Fails with `EINVAL` unless the driver is registered by [`module_platform_driver!`].
    ///
    /// [`module_platform_driver!`]: crate::module_platform_driver
    pub fn with_mmio(pdev: &platform::Device<Bound>, supply: impl Supply) -> Result<Self> {
        // `ExclusiveIoMem` claims a region below the device's resource, but gives it back to the
        // root of all memory, where a device from the device tree has none.
        let mapping = pdev.io_request_by_index(0).ok_or(ENODEV)?.iomap_sized()?;
        // SAFETY: The lifetime stands for the device being bound, and `Power` drops its registers
        // before that ends.
        let mapping = unsafe { transmute::<IoMem<'_, SIZE>, IoMem<'static, SIZE>>(mapping) };
        Self::new(pdev.as_ref(), Mmio(mapping), supply, true)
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
