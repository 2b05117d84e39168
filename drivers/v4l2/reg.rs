// SPDX-License-Identifier: GPL-2.0

//! Registers on I2C, and tables of values for them. The `cci` module sends them.
//!
//! ```
//! use v4l2::reg::{Reg, Table};
//!
//! const SOFTWARE_RESET: Reg = Reg::u8(0x0103);
//! const HMAX: Reg = Reg::u16(0x301c).little_endian();
//!
//! const SET_UP: &Table = &[(SOFTWARE_RESET, 1), (Reg::DELAY_US, 5000), (HMAX, 4400)];
//! ```

/// Registers with their values, in the order in which they are written.
pub type Table = [(Reg, u32)];

/// A register: its address, its width, and the order of its bytes, which is big-endian by default.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Reg {
    pub(crate) address: u16,
    /// Zero for [`Reg::DELAY_US`].
    pub(crate) bytes: u8,
    pub(crate) little_endian: bool,
}

impl Reg {
    /// No register. Writing it waits for that many microseconds, once all before it has been sent.
    pub const DELAY_US: Self = Self::new(0, 0);

    const fn new(address: u16, bytes: u8) -> Self {
        Self {
            address,
            bytes,
            little_endian: false,
        }
    }

    /// An 8-bit register.
    pub const fn u8(address: u16) -> Self {
        Self::new(address, 1)
    }

    /// A 16-bit register.
    pub const fn u16(address: u16) -> Self {
        Self::new(address, 2)
    }

    /// A 24-bit register.
    pub const fn u24(address: u16) -> Self {
        Self::new(address, 3)
    }

    /// A 32-bit register.
    pub const fn u32(address: u16) -> Self {
        Self::new(address, 4)
    }

    /// The same register, with its lowest byte at the lowest address.
    pub const fn little_endian(mut self) -> Self {
        self.little_endian = true;
        self
    }
}

/// The most data that one message carries. Simple I2C controllers manage no more.
const BURST: usize = 30;

/// One step in sending a table.
#[doc(hidden)]
#[derive(Debug, PartialEq, Eq)]
pub enum Transfer<'a> {
    /// A message with an address, and the bytes from there on.
    Write(u16, &'a [u8]),
    /// A wait, in microseconds.
    Delay(u32),
}

/// Hands `send` the transfers for `writes`, up to its first failure. Neighbours share a message if
/// the writes may be `sequential`.
#[doc(hidden)]
pub fn pack<E>(
    writes: &mut dyn Iterator<Item = (Reg, u32)>,
    sequential: bool,
    mut send: impl FnMut(Transfer<'_>) -> Result<(), E>,
) -> Result<(), E> {
    let mut data = [0; BURST];
    let (mut start, mut length) = (0, 0);
    for (reg, value) in writes {
        let bytes = usize::from(reg.bytes);
        let follows = sequential && usize::from(reg.address) == usize::from(start) + length;
        if length > 0 && (bytes == 0 || !follows || length + bytes > BURST) {
            send(Transfer::Write(start, &data[..length]))?;
            length = 0;
        }
        if bytes == 0 {
            send(Transfer::Delay(value))?;
            continue;
        }
        if length == 0 {
            start = reg.address;
        }
        let field = &mut data[length..length + bytes];
        field.copy_from_slice(&value.to_be_bytes()[4 - bytes..]);
        if reg.little_endian {
            field.reverse();
        }
        length += bytes;
    }
    match length {
        0 => Ok(()),
        _ => send(Transfer::Write(start, &data[..length])),
    }
}
