// SPDX-License-Identifier: GPL-2.0

//! Sensors, which register themselves and wait for a receiver.

use super::{
    Config,
    Operations,
    Subdev, //
};
use crate::{
    bindings,
    compat::pm::Sleep,
    ffi,
    workarounds::abandoned::StandIn, //
};
use core::ptr;
use kernel::{
    device::{
        Bound,
        Device, //
    },
    devres::Devres,
    error::to_result,
    i2c::I2cClient,
    prelude::*,
    sync::{
        atomic::Relaxed,
        Arc, //
    }, //
};

/// A sensor that receivers can find, whether they are written in C or in Rust.
///
/// It is unregistered when this is dropped, or else at unbind.
pub struct Registration {
    _registered: Devres<Registered>,
}

impl Registration {
    /// Registers the sensor at `client`, with the entity name `<name> <bus>-<address>`.
    ///
    /// A receiver may start it before this returns. Its rules must have no sink pad. It gets the
    /// orientation and rotation controls, a lens and a privacy LED if the firmware describes them.
    pub fn sensor(
        client: &I2cClient<Bound>,
        config: &Config<'_>,
        driver: impl Operations,
    ) -> Result<Self> {
        Self::new(client, config, KBox::new(driver, GFP_KERNEL)?)
    }

    fn new(
        client: &I2cClient<Bound>,
        config: &Config<'_>,
        driver: KBox<dyn Operations>,
    ) -> Result<Self> {
        let dev: &Device<Bound> = client.as_ref();
        let roles = config.pads();
        if roles.is_empty() || !roles.iter().all(|role| role.is_image_source()) {
            return Err(EINVAL);
        }
        let stand_in = Some(StandIn::new()?);
        let subdev = Subdev::new(dev, config, driver)?;
        let registered = Registered { subdev, stand_in };
        let controls = registered.subdev.handler();
        controls.add_firmware_properties(dev)?;

        let raw = registered.subdev.raw().as_raw();
        // `I2cClient` is a transparent wrapper.
        let client: *mut bindings::i2c_client = ptr::from_ref(client).cast_mut().cast();
        let name = config.name.as_char_ptr();
        // SAFETY: Nothing else knows the sub-device yet. The client and the name are valid.
        unsafe { bindings::v4l2_i2c_subdev_set_name(raw, client, name, ptr::null()) };
        // SAFETY: Nothing else knows the sub-device yet.
        let sd = unsafe { &mut *raw };
        sd.dev_priv = client.cast();
        sd.ctrl_handler = controls.as_raw();
        sd.flags |= bindings::V4L2_SUBDEV_FL_HAS_EVENTS;

        // SAFETY: A bound device has a driver.
        let module = unsafe { (*(*ffi::raw_device(dev)).driver).owner };
        // SAFETY: The sub-device is initialised, and `registered` undoes this before it is freed.
        to_result(unsafe { bindings::__v4l2_async_register_subdev_sensor(raw, module) })?;
        Ok(Self {
            _registered: Devres::new(dev, registered)?,
        })
    }
}

/// A sensor does nothing about a system sleep. Its receiver stops the stream and restarts it.
impl Sleep for Registration {
    fn suspend(&self) {}

    fn resume(&self) {}
}

struct Registered {
    subdev: Arc<Subdev>,
    stand_in: Option<StandIn>,
}

impl Drop for Registered {
    fn drop(&mut self) {
        let sd = self.subdev.raw();
        self.subdev.is_unbinding.store(true, Relaxed);
        // SAFETY: The sub-device is valid. The call copes with one that was never registered.
        unsafe { bindings::v4l2_async_unregister_subdev(sd.as_raw()) };
        self.subdev.revoke();
        if let Some(stand_in) = self.stand_in.take() {
            // SAFETY: The sub-device is unregistered for good, and holds a reference to its device.
            unsafe { stand_in.keep_for_receiver(sd, &self.subdev.dev, &self.subdev) };
        }
    }
}
