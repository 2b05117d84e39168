// SPDX-License-Identifier: GPL-2.0

//! A video node that sets up its chain itself. All that it knows is kept in the sub-devices.

use crate::{formats::Format, graph::Chain, limits};
use kernel::prelude::*;
use v4l2::{
    format::{BusFormat, Code, Colour, Encoding, PixFormat},
    geometry::{Fraction, Rect},
    negotiate::{Flags, Target},
    video::Camera,
};

pub(crate) struct PlainCamera(pub(crate) Chain);

impl PlainCamera {
    /// Does what an application would, pad by pad, to get `image`. The crop stays as it is.
    pub(crate) fn set_up(&self, image: &PixFormat) -> Result {
        let code = Format::find(image.fourcc()).ok_or(EINVAL)?.code;
        let raw = match code.encoding() {
            Encoding::Bayer => code,
            _ => Code::SGRBG16_1X16,
        };
        let wanted = |code, size| BusFormat::new(code, size, Colour::default());

        let Chain {
            sensor,
            frontend,
            scaler,
            ..
        } = &self.0;
        let bus =
            sensor.with_active(|sensor| sensor.set_format(0, &wanted(raw, limits::SENSOR_SIZE)))?;
        let bus = frontend.with_active(|frontend| {
            frontend.set_format(0, &bus)?;
            frontend.set_format(1, &wanted(code, bus.size))
        })?;
        scaler.with_active(|scaler| {
            let crop = scaler.selection(0, Target::Crop)?;
            scaler.set_format(0, &bus)?;
            scaler.set_selection(0, Target::Crop, crop, Flags::NONE)?;
            scaler.set_selection(0, Target::Compose, image.size().at_origin(), Flags::NONE)?;
            Ok(())
        })
    }
}

impl Camera for PlainCamera {
    fn input_name(&self) -> &CStr {
        c"Camera"
    }

    fn g_selection(&self, _format: &PixFormat, target: Target) -> Result<Rect> {
        let target = match target {
            Target::Crop => Target::Crop,
            Target::CropDefault | Target::CropBounds => Target::CropBounds,
            _ => return Err(EINVAL),
        };
        self.0
            .scaler
            .with_active(|scaler| scaler.selection(0, target))
    }

    fn s_selection(
        &mut self,
        _format: &mut PixFormat,
        _busy: bool,
        target: Target,
        wanted: Rect,
        flags: Flags,
    ) -> Result<Rect> {
        if target != Target::Crop {
            return Err(EINVAL);
        }
        // The scaler has every ratio, so the image keeps its size.
        let flags = Flags {
            keep_config: true,
            ..flags
        };
        self.0
            .scaler
            .with_active(|scaler| scaler.set_selection(0, target, wanted, flags))
    }

    fn intervals(&self) -> &[Fraction] {
        limits::INTERVALS
    }

    fn g_parm(&self) -> Result<Fraction> {
        self.0
            .sensor
            .with_active(|sensor| Ok(sensor.pad(0)?.interval))
    }

    fn s_parm(&mut self, wanted: Fraction) -> Result<Fraction> {
        self.0
            .sensor
            .with_active(|sensor| sensor.set_interval(0, wanted))
    }
}
