// SPDX-License-Identifier: GPL-2.0

//! The ioctls of a node that takes images from user space.

use super::ioctl::{
    self,
    ioctls, //
};
use crate::{
    bindings,
    ffi::{
        copy_name,
        Table, //
    },
    uapi, //
};
use kernel::prelude::*;

pub(super) static IOCTLS: Table<bindings::v4l2_ioctl_ops> = Table(bindings::v4l2_ioctl_ops {
    vidioc_enum_output: Some(enum_output),
    vidioc_g_output: Some(ioctl::g_index),
    vidioc_s_output: Some(ioctl::s_index),
    ..ioctl::IOCTLS.0
});

ioctls! {
    fn enum_output(this, output: uapi::v4l2_output) {
        if output.index != 0 {
            return Err(EINVAL);
        }
        // The type of every output that is neither a modulator nor an overlay, digital or not.
        output.type_ = uapi::V4L2_OUTPUT_TYPE_ANALOG;
        copy_name(&mut output.name, &this.node().card);
    }
}
