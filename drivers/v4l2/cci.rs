// SPDX-License-Identifier: GPL-2.0

//! Sensor registers on I2C, by the MIPI Camera Control Interface.
//!
//! ```
//! use v4l2::{
//!     cci::{Cci, Reg},
//!     compat::pm::Power,
//! };
//!
//! const FRAME_LENGTH: Reg = Reg::u16(0x0160);
//! const LINE_LENGTH: Reg = Reg::u16(0x0162);
//!
//! fn set_timing(power: &Power<Cci>) -> Result {
//!     // These are neighbours, so they share one I2C message.
//!     power.get()?.write_all(&[(FRAME_LENGTH, 1763), (LINE_LENGTH, 3448)])
//! }
//! ```
//!
//! C header: `include/media/v4l2-cci.h`

use crate::{
    bindings,
    compat::pm::{
        Power,
        Powered,
        Supply, //
    }, //
};
use core::ptr::{
    self,
    NonNull, //
};
use kernel::{
    device::Bound,
    error::{
        from_err_ptr,
        to_result, //
    },
    i2c::I2cClient,
    prelude::*, //
};

/// A big-endian register at a 16-bit address.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Reg {
    address: u16,
    bytes: u8,
}

impl Reg {
    /// An 8-bit register.
    pub const fn u8(address: u16) -> Self {
        Self { address, bytes: 1 }
    }

    /// A 16-bit register.
    pub const fn u16(address: u16) -> Self {
        Self { address, bytes: 2 }
    }

    /// A 24-bit register.
    pub const fn u24(address: u16) -> Self {
        Self { address, bytes: 3 }
    }

    /// A 32-bit register.
    pub const fn u32(address: u16) -> Self {
        Self { address, bytes: 4 }
    }
}

/// The registers of a sensor. Only a [`Powered`] leads to one.
///
/// # Invariants
///
/// The pointer is a register map that we own, with locking, on an I2C client that is bound.
pub struct Cci(NonNull<bindings::regmap>);

// SAFETY: The register map does its own locking, and belongs to no thread.
unsafe impl Send for Cci {}
// SAFETY: As for `Send`.
unsafe impl Sync for Cci {}

impl Power<Cci> {
    /// Takes charge of the power and the registers of a sensor, which starts out off.
    ///
    /// Fails with `EINVAL` unless the driver is registered by [`module_i2c_driver!`].
    ///
    /// [`module_i2c_driver!`]: crate::module_i2c_driver
    pub fn with_cci(client: &I2cClient<Bound>, supply: impl Supply) -> Result<Self> {
        Self::new(client.as_ref(), Cci::new(client)?, supply, false)
    }
}

/// The most data that one message carries. Simple I2C controllers manage no more.
const BURST: usize = 30;

impl Cci {
    fn new(client: &I2cClient<Bound>) -> Result<Self> {
        // `I2cClient` is a transparent wrapper.
        let client = ptr::from_ref(client).cast_mut().cast();
        // SAFETY: `client` is valid.
        let map = from_err_ptr(unsafe { bindings::v4l2_rust_regmap_init_i2c(client, 16) })?;
        // INVARIANT: The caller gives this to a `Power`, which drops it at unbind.
        NonNull::new(map).map(Self).ok_or(ENOMEM)
    }

    /// Reads a register.
    pub fn read(&self, reg: Reg) -> Result<u32> {
        let reg =
            u32::from(reg.address) | (u32::from(reg.bytes) << bindings::V4L2_RUST_CCI_WIDTH_SHIFT);
        let mut value = 0;
        // SAFETY: By the type's invariant, the map is valid. The last argument is optional.
        to_result(unsafe {
            bindings::cci_read(self.0.as_ptr(), reg, &mut value, ptr::null_mut())
        })?;
        Ok(value as u32)
    }

    /// Writes the low bytes of `value` to a register.
    pub fn write(&self, reg: Reg, value: u32) -> Result {
        self.write_all(&[(reg, value)])
    }

    /// Writes registers in order, up to the first failure.
    ///
    /// A register that follows its neighbour shares a message with it: CCI's sequential write
    /// advances the address after each byte.
    pub fn write_all(&self, writes: &[(Reg, u32)]) -> Result {
        self.write_each(&mut writes.iter().copied())
    }

    fn write_each(&self, writes: &mut dyn Iterator<Item = (Reg, u32)>) -> Result {
        let mut data = [0; BURST];
        let (mut start, mut length) = (0, 0);
        for (reg, value) in writes {
            let (address, bytes) = (usize::from(reg.address), usize::from(reg.bytes));
            if address != start + length || length + bytes > BURST {
                self.send(start, &data[..length])?;
                (start, length) = (address, 0);
            }
            data[length..length + bytes].copy_from_slice(&value.to_be_bytes()[4 - bytes..]);
            length += bytes;
        }
        self.send(start, &data[..length])
    }

    fn send(&self, address: usize, data: &[u8]) -> Result {
        if data.is_empty() {
            return Ok(());
        }
        let (map, bytes) = (self.0.as_ptr(), data.as_ptr().cast());
        // SAFETY: By the type's invariant, the map is valid; `data` has the length given.
        to_result(unsafe {
            bindings::v4l2_rust_regmap_write(map, address as u32, bytes, data.len())
        })
    }
}

impl Drop for Cci {
    fn drop(&mut self) {
        // SAFETY: By the type's invariant, the map is ours.
        unsafe { bindings::v4l2_rust_regmap_exit(self.0.as_ptr()) };
    }
}

/// What `N` registers were last set to, so that only changes need be sent.
///
/// It forgets when the power has been off, and when a write fails.
pub struct Shadow<const N: usize> {
    values: [u32; N],
    /// The power cycle in which the values hold.
    cycle: Option<u64>,
}

impl<const N: usize> Default for Shadow<N> {
    fn default() -> Self {
        Self {
            values: [0; N],
            cycle: None,
        }
    }
}

impl<const N: usize> Shadow<N> {
    /// Whether the sensor still holds what [`Shadow::sync`] last gave it.
    pub fn is_current(&self, sensor: &Powered<Cci>) -> bool {
        self.cycle == Some(sensor.cycle())
    }

    /// Makes the next [`Shadow::sync`] send everything.
    pub fn forget(&mut self) {
        self.cycle = None;
    }

    /// Sends the registers that differ. `wanted` names the same ones each time.
    pub fn sync(&mut self, sensor: &Powered<Cci>, wanted: &[(Reg, u32); N]) -> Result {
        let current = self.is_current(sensor);
        self.forget();
        let mut changes = wanted
            .iter()
            .zip(&mut self.values)
            .filter_map(|(&write, known)| {
                let changed = core::mem::replace(known, write.1) != write.1;
                (changed || !current).then_some(write)
            });
        sensor.write_each(&mut changes)?;
        self.cycle = Some(sensor.cycle());
        Ok(())
    }
}
