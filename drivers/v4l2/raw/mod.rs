// SPDX-License-Identifier: GPL-2.0

//! Thin wrappers of the media core's structures.
//!
//! A reference to one of these types guarantees the type's invariants, whether a C driver or this
//! crate owns the object. The rest of the crate works with these references instead of pointers.

mod calls;
mod device;
mod entity;
mod layout;
mod node;
mod queue;
mod subdev;
mod topology;

pub(crate) use calls::ControlState;
pub(crate) use device::{
    MediaDevice,
    V4l2Device, //
};
pub(crate) use entity::{
    Entity,
    MediaLink,
    MediaPad,
    PadId, //
};
pub(crate) use layout::as_bus_format;
pub(crate) use node::{
    File,
    FileHandle,
    VideoDevice, //
};
pub(crate) use queue::Queue;
pub(crate) use subdev::{
    V4l2Subdev,
    RUST_ENTITY_OPS, //
};
pub(crate) use topology::Topology;

/// Defines a transparent wrapper of a C structure.
macro_rules! wrapper {
    ($(#[$doc:meta])* struct $name:ident($raw:ident);) => {
        $(#[$doc])*
        #[repr(transparent)]
        pub(crate) struct $name(kernel::types::Opaque<$crate::bindings::$raw>);

        impl $name {
            /// # Safety
            ///
            /// `raw` must be valid, and satisfy the type invariants, for `'a`.
            #[inline]
            pub(crate) unsafe fn from_raw<'a>(raw: *mut $crate::bindings::$raw) -> &'a Self {
                // SAFETY: `Self` is a transparent wrapper of `Opaque`, and the caller guarantees
                // that `raw` is valid for `'a`.
                unsafe { &*raw.cast() }
            }

            #[inline]
            pub(crate) fn as_raw(&self) -> *mut $crate::bindings::$raw {
                self.0.get()
            }
        }
    };
}
use wrapper;
