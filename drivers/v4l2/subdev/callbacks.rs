// SPDX-License-Identifier: GPL-2.0

//! The callbacks of a sub-device, other than its pad operations.
//!
//! The core calls each of these with a sub-device or a control of ours, and valid arguments. Those
//! are the requirements of each `unsafe` callback.

#![expect(clippy::missing_safety_doc)]

use super::{node, pad_ops, Active, Subdev};
use crate::{
    bindings::{self, v4l2_fh, v4l2_subdev},
    ffi::{errno, table},
    media::Graph,
    uapi::{self, v4l2_event_subscription},
};
use kernel::prelude::*;

table! {
    pub(super) static OPS: v4l2_subdev_ops {
        core: &CORE.0,
        video: &VIDEO.0,
        pad: &pad_ops::PAD.0,
    }
}

table! {
    static CORE: v4l2_subdev_core_ops {
        subscribe_event: Some(subscribe_event),
        unsubscribe_event: Some(unsubscribe_event),
    }
}

table! {
    static VIDEO: v4l2_subdev_video_ops { s_stream: Some(s_stream) }
}

table! {
    pub(super) static INTERNAL: v4l2_subdev_internal_ops {
        init_state: Some(pad_ops::init_state),
        unregistered: Some(unregistered),
    }
}

table! {
    pub(super) static CTRL: v4l2_ctrl_ops { s_ctrl: Some(s_ctrl) }
}

unsafe fn has_events(sd: *mut v4l2_subdev) -> bool {
    // SAFETY: `sd` is valid, and its flags do not change.
    unsafe { (*sd).flags & bindings::V4L2_SUBDEV_FL_HAS_EVENTS != 0 }
}

unsafe extern "C" fn subscribe_event(
    sd: *mut v4l2_subdev,
    fh: *mut v4l2_fh,
    wanted: *mut v4l2_event_subscription,
) -> c_int {
    // SAFETY: By the module's requirements.
    unsafe {
        match ((*wanted).type_, (*wanted).id) {
            _ if !has_events(sd) => ENOIOCTLCMD.to_errno(),
            // Only the latest start of a frame is of use, so one event is kept.
            (uapi::V4L2_EVENT_FRAME_SYNC, 0) if Subdev::from_raw(sd).frame_sync => {
                node::listened_to(&Subdev::from_raw(sd), (*fh).vdev);
                bindings::v4l2_event_subscribe(fh, wanted, 1, core::ptr::null())
            }
            _ => bindings::v4l2_ctrl_subdev_subscribe_event(sd, fh, wanted),
        }
    }
}

unsafe extern "C" fn unsubscribe_event(
    sd: *mut v4l2_subdev,
    fh: *mut v4l2_fh,
    unwanted: *mut v4l2_event_subscription,
) -> c_int {
    // SAFETY: By the module's requirements.
    unsafe {
        match has_events(sd) {
            true => bindings::v4l2_event_unsubscribe(fh, unwanted),
            false => ENOIOCTLCMD.to_errno(),
        }
    }
}

unsafe extern "C" fn s_stream(sd: *mut v4l2_subdev, enable: c_int) -> c_int {
    // SAFETY: By the module's requirements. A C receiver may call after the entity has left the
    // graph, which the helper does not survive; the stream was stopped then.
    unsafe {
        match ((*sd).entity.graph_obj.mdev.is_null(), enable) {
            (true, 0) => 0,
            (true, _) => ENODEV.to_errno(),
            (false, _) => bindings::v4l2_subdev_s_stream_helper(sd, enable),
        }
    }
}

unsafe extern "C" fn unregistered(sd: *mut v4l2_subdev) {
    // SAFETY: By the module's requirements. The sub-device is being unregistered, and its
    // `v4l2_device` is still set.
    unsafe {
        match Graph::of_subdev(sd) {
            Some(graph) => graph.evict(sd),
            None => node::retire(sd),
        }
    }
}

unsafe extern "C" fn s_ctrl(control: *mut bindings::v4l2_ctrl) -> c_int {
    // SAFETY: `Subdev::new` pointed the control at its sub-device, which owns it. The core holds
    // the handler's lock, which is the sub-device's.
    unsafe {
        let subdev = Subdev::from_raw((*control).priv_.cast());
        errno(Active::new(&subdev).s_ctrl((*control).id))
    }
}
