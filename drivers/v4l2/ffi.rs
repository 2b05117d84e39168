// SPDX-License-Identifier: GPL-2.0

//! Small tools for working with C structures.

use crate::bindings;
use core::ptr;
use kernel::{
    device::{
        Device,
        DeviceContext, //
    },
    prelude::*,
    sync::{
        Mutex,
        MutexGuard, //
    }, //
};

/// A table of callbacks, which C only reads.
#[repr(transparent)]
pub(crate) struct Table<T>(pub(crate) T);

// SAFETY: A table is never written, and the pointers in it are null or lead to functions and to
// other tables.
unsafe impl<T> Sync for Table<T> {}
// SAFETY: Nothing that a table points to belongs to a thread.
unsafe impl<T> Send for Table<T> {}

/// Defines a static [`Table`] whose other fields are zero.
macro_rules! table {
    ($vis:vis static $name:ident: $type:ident {
        $($(#[$meta:meta])* $field:ident: $value:expr),* $(,)?
    }) => {
        $vis static $name: $crate::ffi::Table<$crate::bindings::$type> = {
            // SAFETY: A table holds only pointers, for which zero means "absent".
            let empty: $crate::bindings::$type = unsafe { core::mem::zeroed() };
            #[allow(unused_mut)]
            let mut table = empty;
            $($(#[$meta])* { table.$field = $value; })*
            $crate::ffi::Table(table)
        };
    };
}
pub(crate) use table;

/// The `struct device` of `dev`.
#[inline]
pub(crate) fn raw_device<Ctx: DeviceContext>(dev: &Device<Ctx>) -> *mut bindings::device {
    // `Device` is a transparent wrapper.
    ptr::from_ref(dev).cast_mut().cast()
}

/// Copies as much of `name` as fits, and ends it with a NUL.
pub(crate) fn copy_name(field: &mut [c_char], name: &CStr) {
    let Some((_, room)) = field.split_last_mut() else {
        return;
    };
    let copied = room
        .iter_mut()
        .zip(name.to_bytes())
        .map(|(to, from)| *to = *from);
    let length = copied.count();
    field[length..].fill(0);
}

/// Locks a mutex that C owns.
///
/// # Safety
///
/// `mutex` must be initialised, and live for `'a`.
pub(crate) unsafe fn lock<'a>(mutex: *mut bindings::mutex) -> MutexGuard<'a, ()> {
    // SAFETY: By this function's requirements.
    unsafe { Mutex::from_raw(mutex) }.lock()
}

/// The entries of a C list whose nodes lie `offset` bytes into a `T`.
///
/// # Safety
///
/// `head` must be such a list. Until the iterator is dropped, the only change allowed is to remove
/// the entry that it returned last.
pub(crate) unsafe fn entries<T>(
    head: *mut bindings::list_head,
    offset: usize,
) -> impl Iterator<Item = *mut T> {
    // SAFETY: `head` is a list.
    let mut next = unsafe { (*head).next };
    core::iter::from_fn(move || {
        let node = next;
        (node != head).then(|| {
            // SAFETY: `node` is still on the list, as it has not been returned yet.
            next = unsafe { (*node).next };
            node.wrapping_byte_sub(offset).cast()
        })
    })
}

/// The value that C expects for `result`.
#[inline]
pub(crate) fn errno(result: Result) -> c_int {
    match result {
        Ok(()) => 0,
        Err(error) => error.to_errno(),
    }
}
