// SPDX-License-Identifier: GPL-2.0

//! How a driver declares a control.

use crate::uapi;
use kernel::prelude::*;

/// The values of an integer control.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Range {
    /// The lowest value.
    pub min: i64,
    /// The highest value.
    pub max: i64,
    /// The distance between values.
    pub step: u64,
    /// The default value.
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

    /// Whether the core can work with it, in a control of 64 bits if `wide` and else of 32. The core
    /// divides by the low 32 bits of the step.
    #[inline]
    pub(super) fn fits(&self, wide: bool) -> bool {
        let is_narrow = |value| i32::try_from(value).is_ok();
        u32::try_from(self.step).is_ok() && (wide || is_narrow(self.min) && is_narrow(self.max))
    }
}

#[derive(Clone, Copy)]
pub(super) enum Kind {
    Standard(Range),
    Menu(&'static [&'static CStr]),
    IntegerMenu(&'static [i64]),
    Own(&'static CStr, Own),
}

/// The type of a control that the core knows nothing of.
#[derive(Clone, Copy)]
pub(super) enum Own {
    Class,
    Integer(Range),
    Boolean(bool),
    Menu(&'static [&'static CStr]),
    /// The bits, and the default.
    Bitmask(u32, u32),
}

/// The description of a control.
#[derive(Clone, Copy)]
pub struct Control {
    pub(super) id: u32,
    pub(super) kind: Kind,
    pub(super) flags: u32,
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
        Self::of(id, Kind::Own(name, Own::Bitmask(bits, default)))
    }

    /// A driver's own integer control, of 32 bits.
    pub const fn custom_integer(id: u32, name: &'static CStr, range: Range) -> Self {
        Self::of(id, Kind::Own(name, Own::Integer(range)))
    }

    /// A driver's own boolean control.
    pub const fn custom_boolean(id: u32, name: &'static CStr, default: bool) -> Self {
        Self::of(id, Kind::Own(name, Own::Boolean(default)))
    }

    /// A driver's own menu. The first item is the default.
    pub const fn custom_menu(
        id: u32,
        name: &'static CStr,
        items: &'static [&'static CStr],
    ) -> Self {
        Self::of(id, Kind::Own(name, Own::Menu(items)))
    }

    /// The heading of a driver's own class of controls, which must be listed before them. Its `id`
    /// is the number of the class plus one.
    pub const fn custom_class(id: u32, name: &'static CStr) -> Self {
        Self::of(id, Kind::Own(name, Own::Class))
    }

    /// User space cannot set the control.
    pub const fn read_only(mut self) -> Self {
        self.flags |= uapi::V4L2_CTRL_FLAG_READ_ONLY;
        self
    }
}
