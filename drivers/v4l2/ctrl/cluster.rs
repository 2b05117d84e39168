// SPDX-License-Identifier: GPL-2.0

//! Joining controls into clusters, and making them volatile.

use super::{
    control::{
        Control,
        Role, //
    },
    Value, //
};
use crate::{
    bindings::{
        self,
        v4l2_ctrl, //
    },
    uapi, //
};
use kernel::{
    device::Device,
    prelude::*, //
};

/// The flags that [`join`] sets, since their meaning depends on the cluster.
pub(super) const FLAGS: u32 = uapi::V4L2_CTRL_FLAG_VOLATILE;

/// The clusters of a list. Most have one control.
pub(super) fn split(controls: &[Control]) -> impl Iterator<Item = &[Control]> {
    controls.chunk_by(|_, next| next.role == Role::Member)
}

/// Tells the core about a cluster of new controls, which `find` gives by their numbers.
///
/// # Safety
///
/// The controls must be those of one handler. The core goes on using the result, so that must live
/// for as long as they are in use.
pub(super) unsafe fn join<'a>(
    dev: &Device,
    members: &[Control],
    find: impl Fn(u32) -> Option<Value<'a>>,
    has_driver: bool,
) -> Result<KVec<*mut v4l2_ctrl>> {
    let is_volatile = |control: &Control| control.has(uapi::V4L2_CTRL_FLAG_VOLATILE);
    let mut raw = KVec::new();
    let (first, others) = members.split_first().ok_or(EINVAL)?;
    if first.role == Role::First && others.is_empty() && !is_volatile(first) {
        return Ok(raw);
    }
    let refuse = |error, why| Err(first.refuse(dev, error, why));
    let Some(head) = find(first.id).filter(|_| has_driver) else {
        return refuse(EINVAL, "it cannot be volatile or in a cluster here");
    };
    for control in members {
        let value = find(control.id).ok_or(EINVAL)?;
        raw.push(value.as_raw(), GFP_KERNEL)?;
        // The core never finds a volatile control changed, and would not pass a write on.
        let on_write = match value.is_setting() {
            true => uapi::V4L2_CTRL_FLAG_EXECUTE_ON_WRITE,
            false => 0,
        };
        if is_volatile(control) && first.role == Role::First {
            value.add_flags(uapi::V4L2_CTRL_FLAG_VOLATILE | on_write);
        }
    }

    let (count, controls) = (raw.len() as u32, raw.as_mut_ptr());
    let Role::Auto(manual) = first.role else {
        // SAFETY: There are that many controls, of one handler, and the caller keeps the array.
        unsafe { bindings::v4l2_ctrl_cluster(count, controls) };
        return Ok(raw);
    };
    if others.is_empty() || is_volatile(first) {
        return refuse(
            EINVAL,
            "an auto control has others after it, and is not volatile",
        );
    }
    let (min, max) = head.limits();
    if !(min..=max).contains(&manual.into()) || head.kind() == uapi::V4L2_CTRL_TYPE_INTEGER64 {
        return refuse(ERANGE, "it cannot hold the value that stands for manual");
    }
    let volatile = others.iter().any(is_volatile);
    // SAFETY: There are that many controls, of one handler, and the caller keeps the array.
    unsafe { bindings::v4l2_ctrl_auto_cluster(count, controls, manual, volatile) };
    Ok(raw)
}
