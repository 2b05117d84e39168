// SPDX-License-Identifier: GPL-2.0

//! The endpoints of a device in the firmware's graph.
//!
//! ```
//! use kernel::device::Device;
//! use v4l2::fwnode::{self, Bus};
//!
//! fn data_lanes(dev: &Device) -> Result<u8> {
//!     let endpoint = fwnode::endpoints(dev).next().ok_or(ENOTCONN)?;
//!     match endpoint.parse_csi2()?.bus {
//!         Bus::Csi2 { lanes } => Ok(lanes),
//!         _ => Err(EINVAL),
//!     }
//! }
//! ```
//!
//! C header: `include/media/v4l2-fwnode.h`

use crate::{
    bindings,
    ffi::raw_device, //
};
use core::ptr::{
    self,
    NonNull, //
};
use kernel::{
    device::Device,
    error::to_result,
    prelude::*,
    types::ScopeGuard, //
};

/// The bus at an endpoint.
#[non_exhaustive]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Bus {
    /// MIPI CSI-2 on a D-PHY.
    Csi2 {
        /// Data lanes.
        lanes: u8,
    },
    /// A parallel bus with sync lines.
    Parallel(Signals),
    /// A parallel bus with BT.656 codes in place of sync lines.
    Bt656(Signals),
    /// Any other kind, or none that can be told.
    Other,
}

/// The polarities of a parallel bus.
#[non_exhaustive]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Signals {
    /// Data is sampled as the pixel clock rises.
    pub sample_rising: bool,
    /// The line sync is active low.
    pub hsync_low: bool,
    /// The frame sync is active low.
    pub vsync_low: bool,
}

/// What an endpoint says.
#[non_exhaustive]
pub struct Properties {
    /// The bus.
    pub bus: Bus,
    /// The frequencies that the link may use, in Hz.
    pub link_frequencies: KVec<u64>,
}

/// A counted reference to a firmware node.
///
/// # Invariants
///
/// The pointer owns a reference.
pub(crate) struct Node(NonNull<bindings::fwnode_handle>);

// SAFETY: Firmware nodes are read-only, and their counts are atomic.
unsafe impl Send for Node {}
// SAFETY: As for `Send`.
unsafe impl Sync for Node {}

impl Node {
    pub(crate) fn as_raw(&self) -> *mut bindings::fwnode_handle {
        self.0.as_ptr()
    }
}

impl Drop for Node {
    fn drop(&mut self) {
        // SAFETY: By the type's invariant, we own a reference.
        unsafe { bindings::v4l2_rust_fwnode_put(self.as_raw()) };
    }
}

/// One end of a connection between two devices.
pub struct Endpoint(Node);

/// The endpoints of `dev`.
pub fn endpoints(dev: &Device) -> impl Iterator<Item = Endpoint> + '_ {
    let after = move |previous: Option<&Endpoint>| {
        let previous = previous.map_or(ptr::null_mut(), |previous| {
            // SAFETY: The node is valid.
            unsafe { bindings::fwnode_handle_get(previous.0.as_raw()) }
        });
        // SAFETY: `dev` is valid.
        let parent = unsafe { bindings::__dev_fwnode(raw_device(dev)) };
        // SAFETY: Each is valid or null. The call drops the reference that was taken above, and
        // returns another, or null.
        let next = unsafe { bindings::fwnode_graph_get_next_endpoint(parent, previous) };
        // INVARIANT: The reference is ours.
        NonNull::new(next).map(|node| Endpoint(Node(node)))
    };
    core::iter::successors(after(None), move |previous| after(Some(previous)))
}

impl Endpoint {
    /// The number of the port that the endpoint belongs to.
    pub fn port(&self) -> Result<u32> {
        let mut parsed = bindings::fwnode_endpoint::default();
        // SAFETY: Both pointers are valid.
        to_result(unsafe { bindings::fwnode_graph_parse_endpoint(self.0.as_raw(), &mut parsed) })?;
        Ok(parsed.port)
    }

    /// Reads the endpoint, which says itself what kind of bus it has.
    pub fn parse(&self) -> Result<Properties> {
        self.parse_as(bindings::V4L2_MBUS_UNKNOWN)
    }

    /// Reads an endpoint that can only have a CSI-2 bus.
    pub fn parse_csi2(&self) -> Result<Properties> {
        self.parse_as(bindings::V4L2_MBUS_CSI2_DPHY)
    }

    fn parse_as(&self, bus_type: bindings::v4l2_mbus_type) -> Result<Properties> {
        // SAFETY: The structure holds integers and a pointer, and is meant to start as zeros.
        let mut raw: bindings::v4l2_fwnode_endpoint = unsafe { core::mem::zeroed() };
        raw.bus_type = bus_type;
        // SAFETY: Both pointers are valid.
        to_result(unsafe {
            bindings::v4l2_fwnode_endpoint_alloc_parse(self.0.as_raw(), &mut raw)
        })?;
        let raw = ScopeGuard::new_with_data(raw, |mut raw| {
            // SAFETY: `raw` was filled by the call above.
            unsafe { bindings::v4l2_fwnode_endpoint_free(&mut raw) }
        });

        let mut link_frequencies = KVec::new();
        for index in 0..raw.nr_of_link_frequencies as usize {
            // SAFETY: The array has that many entries.
            link_frequencies.push(unsafe { *raw.link_frequencies.add(index) }, GFP_KERNEL)?;
        }
        let flag = |bit| raw.bus.parallel.flags & bit != 0;
        let signals = Signals {
            sample_rising: flag(bindings::V4L2_RUST_PCLK_SAMPLE_RISING),
            hsync_low: flag(bindings::V4L2_RUST_HSYNC_ACTIVE_LOW),
            vsync_low: flag(bindings::V4L2_RUST_VSYNC_ACTIVE_LOW),
        };
        let bus = match raw.bus_type {
            bindings::V4L2_MBUS_CSI2_DPHY => Bus::Csi2 {
                lanes: raw.bus.mipi_csi2.num_data_lanes,
            },
            bindings::V4L2_MBUS_PARALLEL => Bus::Parallel(signals),
            bindings::V4L2_MBUS_BT656 => Bus::Bt656(signals),
            _ => Bus::Other,
        };
        Ok(Properties {
            bus,
            link_frequencies,
        })
    }

    /// The other end.
    pub(crate) fn remote(&self) -> Option<Node> {
        // SAFETY: The node is valid.
        let remote = unsafe { bindings::fwnode_graph_get_remote_endpoint(self.0.as_raw()) };
        // INVARIANT: The call returned a reference, or null.
        NonNull::new(remote).map(Node)
    }
}
