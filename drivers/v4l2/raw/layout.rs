// SPDX-License-Identifier: GPL-2.0

//! The value types that are laid out as the C structures which they stand for.

use crate::{
    format::BusFormat,
    geometry::{
        Fraction,
        Rect, //
    },
    uapi, //
};
use core::mem::transmute;

macro_rules! same_layout {
    ($($ours:ty = $theirs:ty;)*) => {$(
        impl From<$theirs> for $ours {
            #[inline]
            fn from(value: $theirs) -> Self {
                // SAFETY: Both types are integers throughout, without padding.
                unsafe { transmute(value) }
            }
        }

        impl From<$ours> for $theirs {
            #[inline]
            fn from(value: $ours) -> Self {
                // SAFETY: Both types are integers throughout, without padding.
                unsafe { transmute(value) }
            }
        }
    )*};
}

same_layout! {
    BusFormat = uapi::v4l2_mbus_framefmt;
    Rect = uapi::v4l2_rect;
    Fraction = uapi::v4l2_fract;
}

/// Lends a C structure out as a [`BusFormat`], which saves two copies.
#[inline]
pub(crate) fn as_bus_format(format: &mut uapi::v4l2_mbus_framefmt) -> &mut BusFormat {
    // SAFETY: The two types have one layout, of integers throughout.
    unsafe { &mut *core::ptr::from_mut(format).cast() }
}
