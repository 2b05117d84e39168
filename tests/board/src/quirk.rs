// SPDX-License-Identifier: GPL-2.0

//! Ways in which silicon might behave, where no source says that it does not.

use serde::Deserialize;

#[derive(Clone, Copy, Deserialize, PartialEq)]
#[serde(rename_all = "snake_case")]
pub enum Quirk {
    /// The shadow of a luma address reads as zero.
    ShadowIsZero,
    /// It reads as the address that was last written, latched or not.
    ShadowIsEager,
    /// It reads as it was at the last forced latch.
    ShadowIsStale,
    /// The IMX219 reaches standby only when it is set up again.
    SlowStandby,
    /// A focus result without a window of its own is that of the first window.
    FocusIsShared,
    /// The crops latch only when they are forced to, and never at a frame's end.
    CropNeedsForce,
}
