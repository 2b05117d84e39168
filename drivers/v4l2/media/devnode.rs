// SPDX-License-Identifier: GPL-2.0

//! The media node.
//!
//! The core does not wait for an ioctl in progress when it unregisters the node, so ours pass
//! through the graph's gate.

use super::Graph;
use crate::{
    bindings::{self, file, media_devnode, media_file_operations},
    ffi::{table, Table},
};
use kernel::{
    error::to_result,
    prelude::*,
    sync::{Arc, SetOnce},
};

/// The core's file operations, which it does not export. Those that we leave out do nothing.
static CORE: SetOnce<&Table<media_file_operations>> = SetOnce::new();

table! {
    static FOPS: media_file_operations {
        ioctl: Some(ioctl),
        compat_ioctl: Some(compat_ioctl),
    }
}

pub(super) fn register(graph: &Arc<Graph>) -> Result {
    let _gate = graph.gate().hold();
    // SAFETY: The media device is initialised, and `Graph::tear_down` unregisters it. The node
    // lives until then, and the core's table is static.
    unsafe {
        to_result(bindings::__media_device_register(
            graph.mdev(),
            graph.module(),
        ))?;
        let node = (*graph.mdev()).devnode;
        CORE.populate(&*(*node).fops.cast());
        // The node's reference, until its release.
        let _ = Arc::into_raw(graph.clone());
        (*node).release = Some(release);
        bindings::v4l2_rust_set_media_fops(node, &FOPS.0);
    }
    Ok(())
}

/// # Safety
///
/// The caller must hold the gate.
pub(super) unsafe fn unregister(graph: &Graph) {
    // SAFETY: The call copes with a media device that is not registered.
    unsafe { bindings::media_device_unregister(graph.mdev()) };
}

/// # Safety
///
/// `node` must be alive, and one that `register` made.
unsafe fn graph_of(node: *mut media_devnode) -> *const Graph {
    // SAFETY: The core keeps the media device in the driver data, even after unregistration.
    unsafe { &*Graph::of_mdev((*node).dev.driver_data.cast()) }
}

/// # Safety
///
/// Only for the core to call.
unsafe extern "C" fn release(node: *mut media_devnode) {
    // SAFETY: `register` gave the node this reference.
    drop(unsafe { Arc::from_raw(graph_of(node)) });
}

type Ioctl = Option<unsafe extern "C" fn(*mut file, c_uint, c_ulong) -> c_long>;

/// # Safety
///
/// The arguments must be those of an ioctl on a node that `register` made.
unsafe fn gated(
    file: *mut file,
    cmd: c_uint,
    arg: c_ulong,
    pick: fn(&media_file_operations) -> Ioctl,
) -> c_long {
    // SAFETY: The file keeps its node alive, and the node its graph. Inside the gate, a media
    // device that has a node stays registered.
    unsafe {
        let graph = &*graph_of((*file).private_data.cast());
        let _gate = graph.gate().enter();
        match CORE.copy().and_then(|core| pick(&core.0)) {
            _ if (*graph.mdev()).devnode.is_null() => ENODEV.to_errno() as c_long,
            Some(ioctl) => ioctl(file, cmd, arg),
            None => ENOTTY.to_errno() as c_long,
        }
    }
}

/// # Safety
///
/// Only for the core to call.
unsafe extern "C" fn ioctl(file: *mut file, cmd: c_uint, arg: c_ulong) -> c_long {
    // SAFETY: Only `register` installs this callback.
    unsafe { gated(file, cmd, arg, |core| core.ioctl) }
}

/// # Safety
///
/// Only for the core to call.
unsafe extern "C" fn compat_ioctl(file: *mut file, cmd: c_uint, arg: c_ulong) -> c_long {
    // SAFETY: Only `register` installs this callback.
    unsafe { gated(file, cmd, arg, |core| core.compat_ioctl) }
}
