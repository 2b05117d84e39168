// SPDX-License-Identifier: GPL-2.0

//! The controls of a plain camera's node, which are those of the sub-devices of its current input.
//!
//! A control cannot be taken out of a handler. So whenever the input changes, or a sub-device joins
//! or leaves, the node and its open files get a new handler.

use super::{
    inputs::Input,
    Processing, //
};
use crate::{
    bindings,
    ctrl::Handler,
    raw::V4l2Subdev,
    uapi::*,
    video::Node, //
};
use kernel::{
    prelude::*,
    sync::static_lock_class, //
};

/// Defines filters for [`Handler::inherit_from`], which let all controls pass but those named.
macro_rules! filters {
    ($($(#[$doc:meta])* fn $name:ident hides $hidden:pat,)*) => {$(
        $(#[$doc])*
        ///
        /// # Safety
        ///
        /// `control` must be valid.
        unsafe extern "C" fn $name(control: *const bindings::v4l2_ctrl) -> bool {
            // SAFETY: The caller guarantees that `control` is valid, and its `id` does not change.
            !matches!(unsafe { (*control).id }, $hidden)
        }
    )*};
}

filters! {
    /// For a sensor: the camera sets the blanking, from the frame interval.
    fn without_blanking hides V4L2_CID_HBLANK | V4L2_CID_VBLANK,
    /// For a converter: the camera sets the gain, from the exposure that a frame has no room for.
    fn without_gain hides V4L2_CID_GAIN,
    /// For a converter that gets YUV: white balance works on Bayer data too.
    fn without_gains hides V4L2_CID_GAIN | V4L2_CID_RED_BALANCE | V4L2_CID_BLUE_BALANCE,
}

/// The control handler of a plain camera's node.
#[derive(Default)]
pub(super) struct Controls(Option<Pin<KBox<Handler>>>);

impl Controls {
    /// Gives `node` the controls of `blocks`, and those of `input`. After a failure it has none.
    ///
    /// # Safety
    ///
    /// `self` must be used for only this node, whose lock this thread must hold. This function or
    /// [`Controls::clear`] must be called again before the sensor or the lens leaves the graph, and
    /// the latter before `self` or `blocks` is dropped.
    pub(super) unsafe fn show(
        &mut self,
        node: &Node,
        blocks: &Processing,
        input: Option<&Input>,
    ) -> Result {
        // SAFETY: By this function's requirements, the handler is dropped before the sub-devices.
        let (handler, result) = match unsafe { gather(node, blocks, input) } {
            Ok(handler) => (Some(handler), Ok(())),
            Err(error) => (None, Err(error)),
        };
        // SAFETY: The caller holds the lock of the node, and calls `clear` before dropping `self`.
        unsafe { self.replace(node, handler) };
        result
    }

    /// Leaves `node` without controls.
    ///
    /// # Safety
    ///
    /// `self` must be used for only this node, whose lock this thread must hold.
    pub(super) unsafe fn clear(&mut self, node: &Node) {
        // A node that has never had a handler may not be registered, and then has no list of files.
        if self.0.is_some() {
            // SAFETY: The caller holds the lock of the node, which is left with no handler.
            unsafe { self.replace(node, None) };
        }
    }

    /// # Safety
    ///
    /// `self` must be used for only this node, whose lock this thread must hold. A handler must be
    /// replaced again before `self` is dropped.
    unsafe fn replace(&mut self, node: &Node, handler: Option<Pin<KBox<Handler>>>) {
        let raw = handler
            .as_ref()
            .map_or(core::ptr::null_mut(), |it| it.as_raw());
        // SAFETY: The node's lock keeps out the ioctls, and also `open` and `release` of
        // `PLAIN_FOPS`. `self` keeps the old handler during the call, and the new one after it.
        unsafe { bindings::v4l2_rust_replace_controls(node.raw_device(), raw) };
        self.0 = handler;
    }
}

/// A handler that refers to the controls of the sub-devices.
///
/// # Safety
///
/// The result must be dropped before any of the sub-devices is freed.
unsafe fn gather(
    node: &Node,
    blocks: &Processing,
    input: Option<&Input>,
) -> Result<Pin<KBox<Handler>>> {
    let class = (c"PlainCamera::controls", static_lock_class!());
    // SAFETY: There are no operations to call.
    let handler = unsafe { Handler::new(node.graph().device(), &[], None, class) }?;
    // SAFETY: The caller drops `handler` before the sub-device, which owns its own handler.
    let add = |sd: &V4l2Subdev, filter| unsafe { handler.inherit_from(sd.controls(), filter) };

    // Of two controls with one ID, the first is shown. That should be the one in the ISP that makes
    // the picture, which for YUV is the sensor's own.
    let is_yuv = input.is_some_and(|input| input.sensor.is_yuv());
    if !is_yuv {
        add(blocks.converter.raw(), Some(without_gain))?;
    }
    if let Some(input) = input {
        add(input.subdev(), Some(without_blanking))?;
        if let Some(lens) = &input.lens {
            add(lens.subdev(), None)?;
        }
    }
    if is_yuv {
        add(blocks.converter.raw(), Some(without_gains))?;
    }
    add(blocks.scaler.raw(), None)?;
    Ok(handler)
}
