// SPDX-License-Identifier: GPL-2.0

//! Sensors, which register themselves and wait for a receiver.

use super::{Active, Config, Operations, Subdev};
use crate::{bindings, compat::pm::Sleep, ffi, media::Graph};
use core::ptr;
use kernel::{
    device::{Bound, Device},
    devres::Devres,
    error::to_result,
    i2c::I2cClient,
    prelude::*,
    sync::Arc,
};

/// A sensor that receivers can find, whether they are written in C or in Rust.
///
/// It is unregistered when this is dropped, or else at unbind. As a driver's data, it stops a
/// running stream for a system sleep and restarts it afterwards.
pub struct Registration {
    subdev: Arc<Subdev>,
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
        if config
            .rules
            .pads()
            .iter()
            .any(|role| !role.is_image_source())
        {
            return Err(EINVAL);
        }
        let subdev = Subdev::new(dev, config, driver)?;
        let registered = Registered(subdev.clone());
        subdev.controls.add_firmware_properties(dev)?;

        let sd = subdev.as_raw();
        // `I2cClient` is a transparent wrapper.
        let client: *mut bindings::i2c_client = ptr::from_ref(client).cast_mut().cast();
        // SAFETY: Nothing else knows the sub-device yet, and a bound device has a driver.
        // `registered` undoes the registration before the sub-device can be freed.
        to_result(unsafe {
            bindings::v4l2_i2c_subdev_set_name(sd, client, config.name.as_char_ptr(), ptr::null());
            (*sd).dev_priv = client.cast();
            (*sd).ctrl_handler = subdev.controls.as_raw();
            (*sd).flags |= bindings::V4L2_SUBDEV_FL_HAS_EVENTS;
            let module = (*(*ffi::raw_device(dev)).driver).owner;
            bindings::__v4l2_async_register_subdev_sensor(sd, module)
        })?;
        Ok(Self {
            subdev,
            _registered: Devres::new(dev, registered)?,
        })
    }
}

impl Sleep for Registration {
    fn suspend(&self) {
        // SAFETY: The sub-device is valid, and nothing is bound or unbound during a system sleep.
        let graph = unsafe { Graph::of_subdev(self.subdev.as_raw()) };
        // A Rust graph stops the sensor itself, after the DMA that needs a last frame from it.
        if graph.is_none() {
            self.subdev.with_active(Active::pause);
        }
    }

    fn resume(&self) {
        if let Err(error) = self.subdev.with_active(Active::unpause) {
            dev_err!(self.subdev.dev, "cannot restart the stream: {error:?}\n");
        }
    }
}

struct Registered(Arc<Subdev>);

impl Drop for Registered {
    fn drop(&mut self) {
        // SAFETY: The call copes with a sub-device that was never registered. Once the entity has
        // left the graph, the only change to its pads is that their pipeline stops.
        let in_pipeline = unsafe {
            bindings::v4l2_async_unregister_subdev(self.0.as_raw());
            !bindings::media_entity_pipeline(self.0.entity()).is_null()
        };
        self.0.revoke();
        if in_pipeline {
            // A C receiver is streaming from us. It will write to our pad and call our operations
            // when it stops, and nothing tells us that it is done: both have to stay for good.
            dev_warn!(
                self.0.dev,
                "unbound while streaming; v4l2_rust can no longer be unloaded\n"
            );
            core::mem::forget(self.0.clone());
            // SAFETY: This code is running, so its module is loaded.
            unsafe { bindings::v4l2_rust_pin_module() };
        }
    }
}
