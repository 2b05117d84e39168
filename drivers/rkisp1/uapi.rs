// SPDX-License-Identifier: GPL-2.0

//! The structures of `include/uapi/linux/rkisp1-config.h`, beside the media constants.

#![allow(
    dead_code,
    non_camel_case_types,
    non_snake_case,
    non_upper_case_globals,
    unreachable_pub
)]

pub(crate) use v4l2::uapi::*;

include!(env!("RKISP1_UAPI"));
