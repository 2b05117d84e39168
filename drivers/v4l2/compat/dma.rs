// SPDX-License-Identifier: GPL-2.0

//! A safe way to say what a device's DMA can reach.
//!
//! ```
//! use kernel::{device::Core, dma::DmaMask, platform};
//! use v4l2::compat::dma;
//!
//! fn probe(pdev: &platform::Device<Core<'_>>) -> Result {
//!     dma::set_mask(pdev, DmaMask::try_new(34)?)
//! }
//! ```

use crate::{
    bindings,
    compat::pm,
    ffi::raw_device, //
};
use core::ptr;
use kernel::{
    device::Core,
    dma::{
        Device as _,
        DmaMask, //
    },
    platform,
    prelude::*, //
};

/// Sets the DMA masks of a device that has no limit on the length of a transfer.
///
/// This comes first in `probe`: it fails with `EBUSY` once the device has a [`pm::Power`] or a
/// node.
pub fn set_mask(pdev: &platform::Device<Core<'_>>, mask: DmaMask) -> Result {
    let dev = raw_device(pdev.as_ref());
    // SAFETY: `dev` is valid, and that match needs no data.
    let child =
        unsafe { bindings::device_find_child(dev, ptr::null(), Some(bindings::device_match_any)) };
    // SAFETY: The call above returned a reference, or null.
    unsafe { bindings::put_device(child) };
    if !child.is_null() || pm::has_power(dev) {
        return Err(EBUSY);
    }
    // SAFETY: A `Core` device stays on this thread. Another thread could map or allocate only
    // through a video node or a `Powered`, and the device has neither.
    unsafe { pdev.dma_set_max_seg_size(u32::MAX) };
    // SAFETY: Likewise, no other thread is mapping or allocating.
    unsafe { pdev.dma_set_mask_and_coherent(mask) }
}
