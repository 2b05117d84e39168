// SPDX-License-Identifier: GPL-2.0

//! A completion that can be used again, and waited for with a timeout.
//!
//! ```
//! use v4l2::compat::signal::Signal;
//!
//! /// The interrupt handler calls `stopped.raise()`.
//! fn wait_for_dma(stopped: &Signal) -> Result {
//!     stopped.wait(1000).then_some(()).ok_or(ETIMEDOUT)
//! }
//! ```

use crate::bindings;
use kernel::{
    prelude::*,
    time::{
        msecs_to_jiffies,
        Msecs, //
    },
    types::Opaque, //
};

/// Lets an interrupt handler wake a task.
///
/// # Invariants
///
/// `raw` is an initialised completion.
#[pin_data]
pub struct Signal {
    #[pin]
    raw: Opaque<bindings::completion>,
}

// SAFETY: A completion does its own locking, and belongs to no thread.
unsafe impl Send for Signal {}
// SAFETY: As for `Send`.
unsafe impl Sync for Signal {}

impl Signal {
    /// Creates a signal that has not been raised.
    pub fn new() -> impl PinInit<Self> {
        pin_init!(Self {
            // SAFETY: `raw` is ours to initialise.
            raw <- Opaque::ffi_init(|raw| unsafe { Self::init(raw) }),
        })
    }

    /// # Safety
    ///
    /// `raw` must be valid for writes.
    #[inline(never)]
    unsafe fn init(raw: *mut bindings::completion) {
        // SAFETY: By this function's requirements.
        unsafe { bindings::v4l2_rust_init_completion(raw) };
    }

    /// Ends one wait, now or later.
    pub fn raise(&self) {
        // SAFETY: By the type's invariant.
        unsafe { bindings::complete(self.raw.get()) };
    }

    /// Waits for [`Signal::raise`], whatever signals the task gets. Returns whether it came in time.
    pub fn wait(&self, timeout: Msecs) -> bool {
        // SAFETY: By the type's invariant.
        unsafe {
            bindings::wait_for_completion_timeout(self.raw.get(), msecs_to_jiffies(timeout)) != 0
        }
    }
}
