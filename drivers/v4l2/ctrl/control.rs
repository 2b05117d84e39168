// SPDX-License-Identifier: GPL-2.0

//! How a driver declares a control.

use crate::{
    range::Range,
    uapi, //
};
use kernel::prelude::*;

#[derive(Clone, Copy)]
pub(super) enum Kind {
    Standard(Range),
    Menu(&'static [&'static CStr]),
    /// With the core's names, up to this item.
    StandardMenu(u8),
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
    /// In a menu, the default item, and a bit for each item that is left out.
    pub(super) default_item: u8,
    pub(super) skipped_items: u64,
    pub(super) role: Role,
}

/// The place of a control in its cluster.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Role {
    /// It is the first, and perhaps the only one.
    First,
    /// It is the first, and the hardware sets the others unless it has this value.
    Auto(u8),
    Member,
}

impl Control {
    const fn of(id: u32, kind: Kind) -> Self {
        Self {
            id,
            kind,
            flags: 0,
            default_item: 0,
            skipped_items: 0,
            role: Role::First,
        }
    }

    /// The control's `V4L2_CID_*` number.
    pub const fn id(&self) -> u32 {
        self.id
    }

    /// A standard integer control.
    pub const fn integer(id: u32, range: Range) -> Self {
        Self::of(id, Kind::Standard(range))
    }

    /// A standard boolean control.
    pub const fn boolean(id: u32, default: bool) -> Self {
        Self::integer(id, Range::new(0, 1, 1, default as i64))
    }

    /// A standard button. Each press reaches the driver.
    pub const fn button(id: u32) -> Self {
        Self::integer(id, Range::new(0, 0, 0, 0))
    }

    /// A standard menu whose items the core names, from the first up to `last`. The first is the
    /// default.
    pub const fn standard_menu(id: u32, last: u8) -> Self {
        Self::of(id, Kind::StandardMenu(last))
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

    /// The menu's default is the item at `index`.
    pub const fn default_item(mut self, index: u8) -> Self {
        self.default_item = index;
        self
    }

    /// The menu leaves out each item whose bit is set in `mask`. Not for a menu of integers.
    pub const fn skip_items(mut self, mask: u64) -> Self {
        self.skipped_items = mask;
        self
    }

    /// The hardware changes the value, so each read asks the sub-device's driver for it.
    ///
    /// In a cluster that begins with an [`auto`](Self::auto) control, that holds only while the
    /// hardware is in charge, and then for all controls after the first. Going back to manual keeps
    /// the values that the hardware had chosen.
    pub const fn volatile(mut self) -> Self {
        self.flags |= uapi::V4L2_CTRL_FLAG_VOLATILE;
        self
    }

    /// The control is in one cluster with the control before it in the list.
    ///
    /// A cluster is set as a whole. Whichever of its controls change, the driver gets one call,
    /// with the number of the first.
    pub const fn clustered(mut self) -> Self {
        self.role = Role::Member;
        self
    }

    /// The control begins a cluster, whose other controls are inactive unless it is `manual`.
    pub const fn auto(mut self, manual: u8) -> Self {
        self.role = Role::Auto(manual);
        self
    }

    pub(super) const fn has(&self, flag: u32) -> bool {
        self.flags & flag != 0
    }
}
