// SPDX-License-Identifier: GPL-2.0

//! The file operations of sub-device nodes, which pass the core's through the graph's gate.
//!
//! - A Rust sub-device is kept alive by its node. Only the calls that follow its `v4l2_dev`
//!   pointer need the gate.
//! - A C sub-device is freed by its driver, so every call needs the gate.
//!
//! Each `unsafe` function here requires an open file of a node that [`super::node::create`] made.

#![expect(clippy::missing_safety_doc)]

use crate::{
    bindings::{self, file, v4l2_subdev, video_device},
    event,
    ffi::{self, table},
    media::Graph,
};
use core::ops::RangeInclusive;
use kernel::{prelude::*, sync::SetOnce};

/// What the core gives every sub-device node. It exports neither.
#[derive(Clone, Copy)]
pub(super) struct Core {
    pub(super) fops: &'static ffi::Table<bindings::v4l2_file_operations>,
    pub(super) release: Option<unsafe extern "C" fn(*mut video_device)>,
}

pub(super) static CORE: SetOnce<Core> = SetOnce::new();

table! {
    pub(super) static OWN: v4l2_file_operations {
        open: Some(open),
        release: Some(release),
        poll: Some(poll),
        unlocked_ioctl: Some(own_ioctl),
    }
}

table! {
    pub(super) static FOREIGN: v4l2_file_operations {
        open: Some(open),
        release: Some(release),
        poll: Some(poll),
        unlocked_ioctl: Some(ioctl),
        #[cfg(CONFIG_COMPAT)]
        compat_ioctl32: Some(compat_ioctl),
    }
}

/// The core's file operations. `node::create` has found them before any of ours can run.
#[inline]
fn core_fops() -> Option<&'static bindings::v4l2_file_operations> {
    CORE.as_ref().map(|core| &core.fops.0)
}

/// Runs `call` inside the gate, unless the node of the open `file` is unregistered.
unsafe fn gated<R>(file: *mut file, call: impl FnOnce(*mut v4l2_subdev) -> Option<R>) -> Option<R> {
    // SAFETY: The file keeps its node alive, and the node its graph.
    unsafe {
        let vdev = bindings::video_devdata(file);
        let graph = Graph::of_node(vdev);
        let _gate = graph.gate().enter();
        bindings::v4l2_rust_video_is_registered(vdev)
            .then(|| call((*vdev).dev.driver_data.cast()))?
    }
}

unsafe extern "C" fn open(file: *mut file) -> c_int {
    // SAFETY: The core calls this for a node of ours, and inside the gate its own call is safe.
    unsafe { gated(file, |_| Some(core_fops()?.open?(file))) }.unwrap_or(ENODEV.to_errno())
}

unsafe extern "C" fn release(file: *mut file) -> c_int {
    // SAFETY: As in `open`. After `node::retire`, the node leads to memory that it keeps alive.
    unsafe {
        let graph = Graph::of_node(bindings::video_devdata(file));
        let _gate = graph.gate().enter();
        core_fops()
            .and_then(|fops| fops.release)
            .map_or(0, |release| release(file))
    }
}

unsafe extern "C" fn poll(
    file: *mut file,
    table: *mut bindings::poll_table_struct,
) -> bindings::__poll_t {
    // SAFETY: As in `open`.
    unsafe { gated(file, |_| Some(core_fops()?.poll?(file, table))) }
        .unwrap_or(bindings::POLLERR | bindings::POLLHUP | bindings::POLLPRI)
}

#[inline(never)]
unsafe extern "C" fn ioctl(file: *mut file, cmd: c_uint, arg: c_ulong) -> c_long {
    // SAFETY: As in `open`. Waiting for an event needs only the file, so it is done outside.
    unsafe {
        let forward = || {
            gated(file, |_| Some(core_fops()?.unlocked_ioctl?(file, cmd, arg)))
                .unwrap_or(ENODEV.to_errno() as c_long)
        };
        let has_events =
            |sd: *mut v4l2_subdev| Some((*sd).flags & bindings::V4L2_SUBDEV_FL_HAS_EVENTS != 0);
        if event::is_request(cmd, bindings::V4L2_RUST_DQEVENT)
            && gated(file, has_events) == Some(true)
        {
            return event::dequeue(file, cmd, arg, &forward);
        }
        forward()
    }
}

#[cfg(CONFIG_COMPAT)]
unsafe extern "C" fn compat_ioctl(file: *mut file, cmd: c_uint, arg: c_ulong) -> c_long {
    // SAFETY: As in `open`.
    unsafe { gated(file, |_| Some(core_fops()?.compat_ioctl32?(file, cmd, arg))) }
        .unwrap_or(ENODEV.to_errno() as c_long)
}

unsafe extern "C" fn own_ioctl(file: *mut file, cmd: c_uint, arg: c_ulong) -> c_long {
    // The calls that get, set and try controls, compared as in `event::is_request`.
    const CONTROLS: RangeInclusive<u16> =
        bindings::V4L2_RUST_G_EXT_CTRLS as u16..=bindings::V4L2_RUST_TRY_EXT_CTRLS as u16;
    let is_special =
        CONTROLS.contains(&(cmd as u16)) || event::is_request(cmd, bindings::V4L2_RUST_DQEVENT);
    // SAFETY: As in `open`. The other calls use only the sub-device, which the node keeps alive.
    unsafe {
        match core_fops().and_then(|fops| fops.unlocked_ioctl) {
            Some(direct) if !is_special => direct(file, cmd, arg),
            _ => ioctl(file, cmd, arg),
        }
    }
}
