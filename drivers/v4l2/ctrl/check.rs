// SPDX-License-Identifier: GPL-2.0

//! The mistakes in a list of controls that the core does not catch.

use super::control::{
    Control,
    Kind,
    Own,
    Role, //
};
use crate::{
    bindings,
    uapi, //
};
use core::ptr;
use kernel::{
    device::Device,
    prelude::*, //
};

/// The bits of a control's number that can be set: its class, and its place in the class.
const ID_MASK: u32 = uapi::V4L2_CTRL_ID_MASK;
const PLACE_MASK: u32 = 0xffff;
/// The place of the control that stands for the class itself. The core adds that one.
const CLASS_PLACE: u32 = 1;

/// The name and the type of a standard control.
fn standard(id: u32) -> Option<(&'static CStr, uapi::v4l2_ctrl_type)> {
    let (mut name, mut kind, mut flags) = (ptr::null(), 0, 0);
    let (min, max, step, default) = (&mut 0, &mut 0, &mut 0, &mut 0);
    // SAFETY: Each pointer is valid for reads and writes.
    unsafe {
        bindings::v4l2_ctrl_fill(
            id, &mut name, &mut kind, min, max, step, default, &mut flags,
        )
    };
    // SAFETY: The core's names are static strings.
    (!name.is_null()).then(|| (unsafe { CStr::from_char_ptr(name) }, kind))
}

/// How many items the core has names for, in a standard menu.
fn standard_items(id: u32) -> usize {
    // SAFETY: The call takes any number.
    let names = unsafe { bindings::v4l2_ctrl_get_menu(id) };
    // SAFETY: A list of the core's is static and ends in a null pointer, where the count stops.
    let is_named = |&index: &usize| !names.is_null() && !unsafe { *names.add(index) }.is_null();
    (0..).take_while(is_named).count()
}

impl Control {
    fn is_class(&self) -> bool {
        matches!(self.kind, Kind::Own(_, Own::Class))
    }

    /// Logs why the control cannot be made, and returns `error`.
    #[cold]
    pub(super) fn refuse(&self, dev: &Device, error: Error, why: &str) -> Error {
        let name = match self.kind {
            Kind::Own(name, _) => name,
            _ => standard(self.id).map_or(c"unknown", |(name, _)| name),
        };
        dev_err!(dev, "control {:#010x} ({name}): {why}\n", self.id);
        error
    }

    /// Checks a control that follows `earlier` in a list.
    pub(super) fn check(&self, dev: &Device, earlier: &[Self]) -> Result {
        let refuse = |error, why| Err(self.refuse(dev, error, why));
        let is_class = self.is_class();
        if self.id & !ID_MASK != 0 || self.id & PLACE_MASK == CLASS_PLACE && !is_class {
            return refuse(EINVAL, "that is the number of a class, or has flags in it");
        }
        if is_class && self.id & PLACE_MASK != CLASS_PLACE {
            return refuse(EINVAL, "that is not the number of a class");
        }
        let class = (self.id & !PLACE_MASK) | CLASS_PLACE;
        let has_class = standard(class).is_some() || earlier.iter().any(|other| other.id == class);
        if matches!(self.kind, Kind::Own(..)) && !is_class && !has_class {
            return refuse(
                EINVAL,
                "its class is neither a standard one nor listed before it",
            );
        }
        if earlier.iter().any(|other| other.id == self.id) {
            return refuse(EINVAL, "it is listed twice");
        }
        let has_first = earlier.last().is_some_and(|before| !before.is_class());
        if self.role == Role::Member && !has_first || self.role != Role::First && is_class {
            return refuse(EINVAL, "its cluster has no first control");
        }
        match (self.kind, standard(self.id).map(|(_, kind)| kind)) {
            (Kind::StandardMenu(last), Some(uapi::V4L2_CTRL_TYPE_MENU)) => {
                match usize::from(last) < standard_items(self.id) {
                    true => Ok(()),
                    false => refuse(ERANGE, "the core has no names for that many items"),
                }
            }
            (Kind::Standard(_), Some(uapi::V4L2_CTRL_TYPE_MENU)) => {
                refuse(EINVAL, "it is a menu; see Control::standard_menu")
            }
            (
                Kind::Standard(range),
                Some(kind @ (uapi::V4L2_CTRL_TYPE_INTEGER | uapi::V4L2_CTRL_TYPE_INTEGER64)),
            ) => match range.fits(kind == uapi::V4L2_CTRL_TYPE_INTEGER64) {
                true => Ok(()),
                false => refuse(ERANGE, "its limits or its step have too many bits"),
            },
            (
                Kind::Standard(_),
                Some(
                    uapi::V4L2_CTRL_TYPE_BOOLEAN
                    | uapi::V4L2_CTRL_TYPE_BUTTON
                    | uapi::V4L2_CTRL_TYPE_BITMASK,
                ),
            )
            | (Kind::Menu(_), Some(uapi::V4L2_CTRL_TYPE_MENU))
            | (Kind::IntegerMenu(_), Some(uapi::V4L2_CTRL_TYPE_INTEGER_MENU))
            | (Kind::Own(_, Own::Bitmask(..)), Some(uapi::V4L2_CTRL_TYPE_BITMASK)) => Ok(()),
            (Kind::Own(_, Own::Integer(range)), None) if !range.fits(false) => {
                refuse(ERANGE, "its limits or its step have too many bits")
            }
            (Kind::Own(..), None) => Ok(()),
            (Kind::Standard(_), None) => refuse(ERANGE, "no standard control has that number"),
            _ => refuse(EINVAL, "no standard control of that type has that number"),
        }
    }
}
