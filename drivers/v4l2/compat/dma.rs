// SPDX-License-Identifier: GPL-2.0

//! A safe way to say what a device's DMA can reach.

use crate::{bindings, compat::pm, ffi::raw_device};
use kernel::{
    device::Core,
    dma::{Device as _, DmaMask},
    platform,
    prelude::*,
};

/// Sets the DMA masks of a device that has no limit on the length of a transfer.
///
/// This comes first in `probe`: it fails with `EBUSY` once the device has a [`pm::Power`] or a
/// node.
pub fn set_mask(pdev: &platform::Device<Core<'_>>, mask: DmaMask) -> Result {
    let dev = raw_device(pdev.as_ref());
    // SAFETY: `dev` is valid. The child's reference, if there is one, is dropped at once.
    let has_nodes = unsafe {
        let child =
            bindings::device_find_child(dev, core::ptr::null(), Some(bindings::device_match_any));
        bindings::put_device(child);
        !child.is_null()
    };
    if has_nodes || pm::has_power(dev) {
        return Err(EBUSY);
    }
    // SAFETY: A `Core` device stays on this thread. Another thread could map or allocate only
    // through a video node or a `Powered`, and the device has neither.
    unsafe {
        pdev.dma_set_max_seg_size(u32::MAX);
        pdev.dma_set_mask_and_coherent(mask)
    }
}
