// SPDX-License-Identifier: GPL-2.0

//! What `bindings.bindgen` lists from the headers in `include/media`, and `helpers.c`.
//!
//! Types from elsewhere stay those of the `kernel` crate.

#![allow(
    clippy::all,
    clippy::as_underscore,
    clippy::cast_lossless,
    clippy::ptr_as_ptr,
    clippy::ref_as_ptr,
    clippy::undocumented_unsafe_blocks,
    dead_code,
    improper_ctypes,
    non_camel_case_types,
    non_snake_case,
    non_upper_case_globals,
    unreachable_pub,
    unsafe_op_in_unsafe_fn
)]
#![cfg_attr(CONFIG_RUSTC_HAS_UNNECESSARY_TRANSMUTES, allow(unnecessary_transmutes))]

pub use crate::uapi::*;
pub use kernel::bindings::*;

// Both of the above have these.
use kernel::bindings::{
    __s32,
    __u32, //
};

include!(concat!(env!("V4L2_OBJ"), "/bindings_generated.rs"));
