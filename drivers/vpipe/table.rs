// SPDX-License-Identifier: GPL-2.0

//! The memory of [`crate::picture`], which the tests on the host supply in their own way.

use kernel::prelude::*;

pub(crate) type Table<T> = KVVec<T>;

/// `length` default values, unless memory has run out.
pub(crate) fn table<T: Clone + Default>(length: usize) -> Option<Table<T>> {
    KVVec::from_elem(T::default(), length, GFP_KERNEL).ok()
}
