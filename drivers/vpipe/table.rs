// SPDX-License-Identifier: GPL-2.0

//! Allocation for [`crate::picture`]. The host tests replace this module with one that uses `Vec`,
//! so that the drawing code builds without the kernel.

use kernel::{
    alloc::flags::__GFP_NOWARN,
    prelude::*, //
};

pub(crate) type Table<T> = KVVec<T>;

/// Allocates an array of `length` default values. Returns `None` if there is no memory.
pub(crate) fn table<T: Clone + Default>(length: usize) -> Option<Table<T>> {
    KVVec::from_elem(T::default(), length, GFP_KERNEL | __GFP_NOWARN).ok()
}
