// SPDX-License-Identifier: GPL-2.0

//! A safe way to request an interrupt.
//!
//! ```
//! use kernel::{
//!     device::Bound,
//!     irq::{Flags, Handler},
//!     platform,
//! };
//! use v4l2::compat::irq::Registration;
//!
//! fn request<T>(pdev: &platform::Device<Bound>, handler: T) -> Result<Registration<T>>
//! where
//!     T: Handler + Send + 'static,
//! {
//!     Registration::new(pdev.as_ref(), pdev.irq_by_index(0)?, Flags::SHARED, c"isp", handler)
//! }
//! ```

use kernel::{
    device::{
        Bound,
        Device, //
    },
    devres::Devres,
    irq::{
        self,
        Flags,
        Handler,
        IrqRequest, //
    },
    prelude::*, //
};

/// A requested interrupt. It is freed when this is dropped, or else at unbind.
pub struct Registration<T: Handler + Send + 'static> {
    _irq: Devres<irq::Registration<'static, T>>,
}

impl<T: Handler + Send + 'static> Registration<T> {
    /// Has `handler` called for an interrupt of `dev`.
    pub fn new<'a>(
        dev: &'a Device<Bound>,
        request: IrqRequest<'a>,
        flags: Flags,
        name: &'static CStr,
        handler: T,
    ) -> Result<Self> {
        // SAFETY: The lifetime stands for the device being bound, and `Devres` drops the
        // registration before that ends.
        let request =
            unsafe { core::mem::transmute::<IrqRequest<'a>, IrqRequest<'static>>(request) };
        // SAFETY: `Devres` runs the destructor even if `self` is forgotten.
        let irq = unsafe { irq::Registration::new(request, flags, name, Ok(handler)) };
        Ok(Self {
            _irq: Devres::new(dev, irq)?,
        })
    }
}
