// SPDX-License-Identifier: GPL-2.0

//! How a driver declares a control.

use crate::{
    range::Range,
    uapi, //
};
use kernel::prelude::*;

/// Which of the control framework's functions creates a control, with the arguments that only this
/// function takes.
#[derive(Clone, Copy)]
pub(super) enum Declaration {
    /// `v4l2_ctrl_new_std()`: the ID implies the name and the type.
    Standard,
    /// `v4l2_ctrl_new_std_menu()`: the ID implies the names of the items too.
    StandardMenu,
    /// `v4l2_ctrl_new_std_menu_items()`, with the names of the items.
    Menu(&'static [&'static CStr]),
    /// `v4l2_ctrl_new_int_menu()`, with the items.
    IntegerMenu(&'static [i64]),
    /// `v4l2_ctrl_new_custom()`, with the name and the type: a class, integer, boolean, button or
    /// bitmask.
    Custom(&'static CStr, uapi::v4l2_ctrl_type),
    /// `v4l2_ctrl_new_custom()`, with the names of the menu and of its items.
    CustomMenu(&'static CStr, &'static [&'static CStr]),
}

/// The declaration of a control.
///
/// A constructor gives the control's type and values, and methods such as [`Control::read_only`]
/// modify it. [`controls!`](crate::controls) checks a list of them at compile time.
///
/// # Examples
///
/// ```
/// use v4l2::{
///     ctrl::{Control, Range},
///     uapi::*,
/// };
///
/// const GAIN: Control = Control::integer(V4L2_CID_ANALOGUE_GAIN, Range::new(16, 248, 1, 16));
/// const PATTERN: Control = Control::menu(V4L2_CID_TEST_PATTERN, &[c"Disabled", c"Color Bars"]);
/// const LINK: Control = Control::integer_menu(V4L2_CID_LINK_FREQ, &[456_000_000]).read_only();
/// ```
#[derive(Clone, Copy)]
pub struct Control {
    pub(super) id: u32,
    pub(super) declaration: Declaration,
    /// As the control framework takes it. For a menu, `max` and `default` are indices of items. For
    /// a bitmask, `max` has the valid bits.
    pub(super) range: Range,
    /// `V4L2_CTRL_FLAG_*` bits.
    pub(super) flags: u32,
    /// For a menu, a bit for each item that is left out.
    pub(super) skipped_items: u64,
    pub(super) role: Role,
}

/// The place of a control in its cluster.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Role {
    /// The first control of its cluster, and perhaps the only one. C calls it the master.
    First,
    /// The first control of an auto cluster. The hardware chooses the values of the other controls,
    /// unless this one is set to the value given here.
    Auto(u8),
    /// In the same cluster as the control before it in the list.
    Member,
}

impl Control {
    const fn new(id: u32, declaration: Declaration, range: Range) -> Self {
        Self {
            id,
            declaration,
            range,
            flags: 0,
            skipped_items: 0,
            role: Role::First,
        }
    }

    const fn new_menu(id: u32, declaration: Declaration, count: usize) -> Self {
        Self::new(id, declaration, Range::new(0, count as i64 - 1, 0, 0))
    }

    /// The control's ID, a `V4L2_CID_*` value.
    pub const fn id(&self) -> u32 {
        self.id
    }

    /// A standard integer control.
    pub const fn integer(id: u32, range: Range) -> Self {
        Self::new(id, Declaration::Standard, range)
    }

    /// A standard boolean control.
    pub const fn boolean(id: u32, default: bool) -> Self {
        Self::integer(id, Range::new(0, 1, 1, default as i64))
    }

    /// A standard button. Each press reaches the driver.
    pub const fn button(id: u32) -> Self {
        Self::integer(id, Range::new(0, 0, 0, 0))
    }

    /// A standard menu whose items the kernel names, from item 0 up to and including `last`. Item 0
    /// is the default.
    pub const fn standard_menu(id: u32, last: u8) -> Self {
        Self::new_menu(id, Declaration::StandardMenu, last as usize + 1)
    }

    /// A standard menu whose items the driver names, such as `V4L2_CID_TEST_PATTERN`. Item 0 is the
    /// default.
    pub const fn menu(id: u32, items: &'static [&'static CStr]) -> Self {
        Self::new_menu(id, Declaration::Menu(items), items.len())
    }

    /// A standard menu of integers, such as `V4L2_CID_LINK_FREQ`. Item 0 is the default.
    pub const fn integer_menu(id: u32, items: &'static [i64]) -> Self {
        Self::new_menu(id, Declaration::IntegerMenu(items), items.len())
    }

    /// A driver's own bitmask control, in which only `bits` can be set.
    pub const fn bitmask(id: u32, name: &'static CStr, bits: u32, default: u32) -> Self {
        let declaration = Declaration::Custom(name, uapi::V4L2_CTRL_TYPE_BITMASK);
        Self::new(
            id,
            declaration,
            Range::new(0, bits as i64, 0, default as i64),
        )
    }

    /// A driver's own integer control, of 32 bits.
    pub const fn custom_integer(id: u32, name: &'static CStr, range: Range) -> Self {
        let declaration = Declaration::Custom(name, uapi::V4L2_CTRL_TYPE_INTEGER);
        Self::new(id, declaration, range)
    }

    /// A driver's own boolean control.
    pub const fn custom_boolean(id: u32, name: &'static CStr, default: bool) -> Self {
        let declaration = Declaration::Custom(name, uapi::V4L2_CTRL_TYPE_BOOLEAN);
        Self::new(id, declaration, Range::new(0, 1, 1, default as i64))
    }

    /// A driver's own button. Each press reaches the driver.
    pub const fn custom_button(id: u32, name: &'static CStr) -> Self {
        let declaration = Declaration::Custom(name, uapi::V4L2_CTRL_TYPE_BUTTON);
        Self::new(id, declaration, Range::new(0, 0, 0, 0))
    }

    /// A driver's own menu. The first item is the default.
    pub const fn custom_menu(
        id: u32,
        name: &'static CStr,
        items: &'static [&'static CStr],
    ) -> Self {
        Self::new_menu(id, Declaration::CustomMenu(name, items), items.len())
    }

    /// The heading of a driver's own class of controls. List it before the controls of the class.
    /// Its `id` is the class with the lowest bit set, as `V4L2_CID_USER_CLASS` is.
    pub const fn custom_class(id: u32, name: &'static CStr) -> Self {
        let declaration = Declaration::Custom(name, uapi::V4L2_CTRL_TYPE_CTRL_CLASS);
        Self::new(id, declaration, Range::new(0, 0, 0, 0))
    }

    /// User space cannot set the control.
    pub const fn read_only(mut self) -> Self {
        self.flags |= uapi::V4L2_CTRL_FLAG_READ_ONLY;
        self
    }

    /// The menu's default is the item at `index`.
    pub const fn default_item(mut self, index: u8) -> Self {
        if self.is_menu() {
            self.range.default = index as i64;
        }
        self
    }

    /// The menu leaves out each item whose bit is set in `mask`. Not for a menu of integers.
    pub const fn skip_items(mut self, mask: u64) -> Self {
        self.skipped_items = mask;
        self
    }

    /// The hardware changes the value, so each read asks the sub-device's driver for it.
    ///
    /// In a cluster that begins with an [`auto`](Self::auto) control, one volatile control makes
    /// all controls after the first volatile, but only in automatic mode. Going back to manual mode
    /// keeps the values that the hardware had chosen.
    pub const fn volatile(mut self) -> Self {
        self.flags |= uapi::V4L2_CTRL_FLAG_VOLATILE;
        self
    }

    /// The control is in one cluster with the control before it in the list.
    ///
    /// A cluster is set as a whole. Whichever of its controls change, the driver gets one call of
    /// `s_ctrl`, with the ID of the cluster's first control.
    pub const fn clustered(mut self) -> Self {
        self.role = Role::Member;
        self
    }

    /// The control switches between automatic and manual mode for the
    /// [`clustered`](Self::clustered) controls that follow it. They are inactive unless this
    /// control has the value `manual`.
    pub const fn auto(mut self, manual: u8) -> Self {
        self.role = Role::Auto(manual);
        self
    }

    pub(super) const fn is_menu(&self) -> bool {
        !matches!(
            self.declaration,
            Declaration::Standard | Declaration::Custom(..)
        )
    }

    pub(crate) const fn is_custom_button(&self) -> bool {
        matches!(
            self.declaration,
            Declaration::Custom(_, uapi::V4L2_CTRL_TYPE_BUTTON)
        )
    }

    /// Whether this is the heading of a class, which has no value.
    pub(super) const fn is_heading(&self) -> bool {
        matches!(
            self.declaration,
            Declaration::Custom(_, uapi::V4L2_CTRL_TYPE_CTRL_CLASS)
        )
    }

    /// The control as a standard integer with this `range`. Its modifiers stay.
    #[cfg(CONFIG_V4L2_CCI_I2C)]
    pub(crate) const fn with_range(mut self, range: Range) -> Self {
        (self.declaration, self.range) = (Declaration::Standard, range);
        self
    }

    /// Whether the control was declared [`clustered`](Self::clustered).
    #[cfg(CONFIG_V4L2_CCI_I2C)]
    pub(crate) fn is_clustered(&self) -> bool {
        self.role == Role::Member
    }
}
