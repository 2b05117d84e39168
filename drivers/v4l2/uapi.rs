// SPDX-License-Identifier: GPL-2.0

//! The constants and structures of the media headers in `include/uapi`.
//!
//! ```
//! use v4l2::{ctrl::Control, uapi};
//!
//! const MIRROR: Control = Control::boolean(uapi::V4L2_CID_HFLIP, false);
//! ```
//!
//! # A driver's own header
//!
//! A driver with structures of its own puts a `uapi.h` that includes their header, and a
//! `uapi.bindgen` with bindgen's options, beside its source. Its `Kbuild` has them translated:
//!
//! ```make
//! include $(V4L2_RUST)/drivers/v4l2/bindgen.mk
//! $(eval $(call v4l2-uapi,my_driver.o,,MY_UAPI))
//! ```
//!
//! A module of the driver then consists of `include!(env!("MY_UAPI"));`. `tests/crate/own_uapi` is
//! a whole example.

#![allow(
    clippy::all,
    clippy::as_underscore,
    clippy::cast_lossless,
    clippy::ptr_as_ptr,
    clippy::ref_as_ptr,
    clippy::undocumented_unsafe_blocks,
    missing_docs,
    non_camel_case_types,
    non_snake_case,
    non_upper_case_globals,
    unsafe_op_in_unsafe_fn
)]

include!(concat!(env!("V4L2_OBJ"), "/uapi_generated.rs"));

/// See `deprecated/uapi.h`.
// The kernel's integer types are in both.
#[allow(unreachable_pub)]
mod deprecated {
    use super::v4l2_isp_block_header;

    include!(concat!(env!("V4L2_OBJ"), "/deprecated_generated.rs"));
}

#[doc(hidden)]
pub use deprecated::*;
