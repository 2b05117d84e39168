// SPDX-License-Identifier: GPL-2.0

//! A driver outside the repository that brings a header of its own.

use kernel::prelude::*;
use v4l2::ctrl::Control;

#[allow(dead_code, non_camel_case_types, unreachable_pub)]
mod uapi {
    include!(env!("OWN_UAPI"));
}

/// A control whose number is in that header.
pub const BLOCKS: Control = Control::bitmask(uapi::OWN_CID_BLOCKS, c"Blocks", 0xff, 0);

static_assert!(size_of::<uapi::own_params>() == 8);
static_assert!(uapi::OWN_CID_BLOCKS == v4l2::uapi::V4L2_CID_USER_BASE + 0x1f00);
