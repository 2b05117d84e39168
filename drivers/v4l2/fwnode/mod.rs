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

mod wiring;

pub use wiring::{
    Bus,
    Lane,
    Signals,
    Wiring, //
};

use crate::{
    bindings,
    compat::log::probe_error,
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

/// What an endpoint says.
#[non_exhaustive]
pub struct Properties {
    /// The bus.
    pub bus: Bus,
    /// The frequencies that the link may use, in Hz.
    pub link_frequencies: KVec<u64>,
    /// The bus in full: its lanes, its clock and its width.
    pub wiring: Wiring,
}

impl Properties {
    /// Which of the `supported` link frequencies the firmware allows, a bit for each.
    ///
    /// Logs it and fails with `ENODATA` if the firmware lists none, or `ENOENT` if none of these.
    /// More than 32 give `EINVAL`.
    pub fn allowed_link_frequencies(&self, dev: &Device, supported: &[i64]) -> Result<u32> {
        let (dev, listed) = (raw_device(dev), &self.link_frequencies);
        let (theirs, count) = (listed.as_ptr(), listed.len().try_into()?);
        let (ours, mut bits) = (supported.as_ptr(), 0);
        let length @ 0..=u32::BITS = supported.len().try_into()? else {
            return Err(EINVAL);
        };
        // SAFETY: Each array has the length given, and `bits` has room for a bit for each of ours.
        to_result(unsafe {
            bindings::v4l2_link_freq_to_bitmap(dev, theirs, count, ours, length, &mut bits)
        })?;
        Ok(bits as u32)
    }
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

/// For `probe`: reads the one endpoint of a CSI-2 sensor, which must have one of these numbers of
/// data `lanes`. Zero stands for an endpoint that does not say. It logs any failure.
///
/// A laptop's ACPI tables have no endpoints. The receiver's driver adds them as software nodes,
/// perhaps later, so without a device tree a missing one gives `EPROBE_DEFER`.
pub fn csi2_sensor(dev: &Device, lanes: &[u8]) -> Result<Properties> {
    let missing = match dev.fwnode().is_some_and(|node| node.is_of_node()) {
        true => EINVAL,
        false => EPROBE_DEFER,
    };
    let endpoint = endpoints(dev).next();
    let properties = endpoint
        .ok_or_else(|| probe_error(dev, missing, fmt!("the endpoint is missing")))?
        .parse_csi2()
        .map_err(|error| probe_error(dev, error, fmt!("cannot read the endpoint")))?;
    match properties.wiring.data_lanes().count() as u8 {
        found if lanes.contains(&found) => Ok(properties),
        found => Err(probe_error(
            dev,
            EINVAL,
            fmt!("the endpoint has {found} data lanes, not one of {lanes:?}"),
        )),
    }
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
        let wiring = Wiring::of(&raw);
        Ok(Properties {
            bus: wiring.bus(),
            wiring,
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
