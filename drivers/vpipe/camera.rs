// SPDX-License-Identifier: GPL-2.0

//! The `plain_camera` mode, in which a video node configures its own sensor, frontend and scaler.
//!
//! Applications can then use the node like a webcam, without the media controller API.

use crate::{
    capture::Upstream,
    chain::Chain,
    formats::Format,
    limits,
    route::Route,
    sensor,
    timing, //
};
use kernel::prelude::*;
use v4l2::{
    format::{
        BusFormat,
        Code,
        Colour,
        Encoding,
        PixFormat, //
    },
    geometry::{
        Fraction,
        Rect, //
    },
    media::Sender,
    negotiate::{
        Flags,
        Target, //
    },
    video::{
        Camera,
        Processing, //
    }, //
};

/// The whole output of the frontend, which is the default crop and the bounds of any other.
const WHOLE: Rect = limits::DEFAULT_SIZE.at_origin();

pub(crate) struct PlainCamera {
    chain: Chain,
    blocks: Processing,
    /// The crop that was set on the video node. The scaler's sink crop cannot serve to remember it,
    /// because user space can change that through the scaler's sub-device node.
    crop: Rect,
}

impl PlainCamera {
    pub(crate) fn new(chain: Chain) -> Self {
        Self {
            blocks: Processing::new(&chain.frontend, 1, &chain.scaler),
            chain,
            crop: WHOLE,
        }
    }

    /// Sets the formats and selections on each pad from the sensor to the scaler, as an application
    /// would, so that `crop` is scaled to `image`. The scaler supports any ratio, so the crop and
    /// the size of the image never limit each other.
    fn set_up_cropped(&mut self, image: &PixFormat, crop: Rect, flags: Flags) -> Result {
        let code = Format::find(image.fourcc()).ok_or(EINVAL)?.code;
        let raw = match code.encoding() {
            Encoding::Bayer => code,
            _ => Code::SGRBG16_1X16,
        };
        let wanted = |code, size| BusFormat::new(code, size, Colour::default());

        let bus = self.chain.sensor.with_active(|sensor| {
            sensor.set_selection(
                0,
                Target::Crop,
                limits::SENSOR_SIZE.at_origin(),
                Flags::NONE,
            )?;
            sensor.set_format(0, &wanted(raw, limits::SENSOR_SIZE))
        })?;
        let output = wanted(code, image.size());
        self.crop = self.blocks.set_up(&bus, code, crop, flags, &output)?;
        Ok(())
    }
}

impl Upstream for PlainCamera {
    fn set_up(&mut self, image: &PixFormat) -> Result {
        self.set_up_cropped(image, self.crop, Flags::NONE)
    }

    fn find_route(&self, sender: Sender<'_>) -> Result<KBox<dyn Route>> {
        [self.chain.clone()].find_route(sender)
    }

    fn camera(&mut self) -> Option<&mut dyn Camera> {
        Some(self)
    }
}

impl Camera for PlainCamera {
    fn input_name(&self) -> &CStr {
        c"Camera"
    }

    fn g_selection(&self, _format: &PixFormat, target: Target) -> Result<Rect> {
        match target {
            Target::Crop => Ok(self.crop),
            Target::CropDefault | Target::CropBounds => Ok(WHOLE),
            _ => Err(EINVAL),
        }
    }

    fn s_selection(
        &mut self,
        format: &mut PixFormat,
        _busy: bool,
        target: Target,
        wanted: Rect,
        flags: Flags,
    ) -> Result<Rect> {
        if target != Target::Crop {
            return Err(EINVAL);
        }
        self.set_up_cropped(format, wanted, flags)?;
        Ok(self.crop)
    }

    fn intervals(&self) -> &[Fraction] {
        timing::INTERVALS
    }

    fn g_parm(&self) -> Result<Fraction> {
        self.chain.sensor.with_active(sensor::interval)
    }

    fn s_parm(&mut self, wanted: Fraction) -> Result<Fraction> {
        self.chain
            .sensor
            .with_active(|active| sensor::set_interval(active, wanted))
    }
}
