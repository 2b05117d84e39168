// SPDX-License-Identifier: GPL-2.0

//! Setting up the two blocks in front of a plain camera's video node.

use crate::{
    format::{
        BusFormat,
        Code,
        Colour, //
    },
    geometry::{
        Rect,
        Size, //
    },
    negotiate::{
        Flags,
        Target, //
    },
    subdev::Subdev, //
};
use kernel::{
    prelude::*,
    sync::Arc, //
};

/// The blocks that turn what a sensor sends into what a video node captures.
///
/// The *converter*, such as an ISP, takes images on its pad 0, and changes their bus code. The
/// *scaler* takes those on its pad 0, crops and scales them, and sends them from its pad 1.
///
/// # Examples
///
/// ```
/// use v4l2::{
///     format::{BusFormat, Code, Colour},
///     geometry::{Rect, Size},
///     negotiate::Flags,
///     video::Processing,
/// };
///
/// /// Makes VGA from all that the sensor sends, and returns the crop that was set.
/// fn set_up(blocks: &Processing, sent: &BusFormat) -> Result<Rect> {
///     let output = BusFormat::new(Code::YUYV8_2X8, Size::new(640, 480), Colour::SRGB_YUV);
///     blocks.set_up(sent, output.code, sent.size.at_origin(), Flags::NONE, &output)
/// }
/// ```
#[derive(Clone)]
pub struct Processing {
    pub(super) converter: Arc<Subdev>,
    /// The converter's pad that is linked to the scaler.
    converter_source: usize,
    pub(super) scaler: Arc<Subdev>,
    scaler_crops: bool,
}

impl Processing {
    /// The blocks, of which the first sends to the second from its pad `converter_source`.
    pub fn new(converter: &Arc<Subdev>, converter_source: u16, scaler: &Arc<Subdev>) -> Self {
        Self {
            converter: converter.clone(),
            converter_source: converter_source.into(),
            scaler: scaler.clone(),
            scaler_crops: true,
        }
    }

    /// Says whether the scaler can crop, as it can by default. If not, the converter crops on its
    /// source pad, and the crop cannot change during a stream.
    pub fn scaler_crops(mut self, scaler_crops: bool) -> Self {
        self.scaler_crops = scaler_crops;
        self
    }

    /// Sets the formats and selections on each pad, as an application would, and returns the crop.
    ///
    /// The converter makes `code` of the format that is `sent` to it. The part `crop` of that
    /// picture, rounded as `flags` say, then becomes `output`.
    pub fn set_up(
        &self,
        sent: &BusFormat,
        code: Code,
        crop: Rect,
        flags: Flags,
        output: &BusFormat,
    ) -> Result<Rect> {
        let early_crop = self.convert(sent, code, output.colour(), crop, flags)?;
        let late_crop = self.scale(self.scaler_crops.then_some(crop), flags, output)?;
        Ok(early_crop.unwrap_or(late_crop))
    }

    /// Sets up the converter. Returns the crop, if it is the converter that crops.
    fn convert(
        &self,
        sent: &BusFormat,
        code: Code,
        colour: Colour,
        crop: Rect,
        flags: Flags,
    ) -> Result<Option<Rect>> {
        let source = self.converter_source;
        self.converter.with_active(|converter| {
            converter.set_format(0, sent)?;
            let set_crop = || converter.set_selection(source, Target::Crop, crop, flags);
            let crop = (!self.scaler_crops).then(set_crop).transpose()?;
            let size = crop.map_or(sent.size, |crop| crop.size);
            converter.set_format(
                source,
                &BusFormat::new(code, size, colour).asking_for_colour(),
            )?;
            Ok(crop)
        })
    }

    fn converted(&self) -> Result<BusFormat> {
        let source = self.converter_source;
        Ok(self.converter.with_active(|it| it.pad(source))?.format)
    }

    /// Sets up the scaler for what the converter sends, and returns its crop.
    fn scale(&self, crop: Option<Rect>, flags: Flags, output: &BusFormat) -> Result<Rect> {
        let converted = self.converted()?;
        self.scaler.with_active(|scaler| {
            scaler.set_format(0, &converted)?;
            if let Some(crop) = crop {
                scaler.set_selection(0, Target::Crop, crop, flags)?;
            }
            scaler.set_selection(0, Target::Compose, output.size.at_origin(), Flags::NONE)?;
            if scaler.pad(1)?.format.code != output.code {
                scaler.set_format(1, output)?;
            }
            Ok(scaler.pad(0)?.crop)
        })
    }

    /// Like [`Processing::set_up`], while the converter streams, to this scaler or to another.
    ///
    /// Fails with `EBUSY` unless the converter passes on all of a picture of the size `whole`, in
    /// `code`.
    pub(super) fn set_up_in_stream(
        &self,
        whole: Size,
        code: Code,
        crop: Rect,
        output: &BusFormat,
    ) -> Result {
        let converted = self.converted()?;
        if !self.scaler_crops || (converted.size, converted.code) != (whole, code) {
            return Err(EBUSY);
        }
        let scaled = match self.scale(Some(crop), Flags::NONE, output) {
            // The scaler streams too, so the node has buffers, and `output` is as it was.
            Err(EBUSY) => self
                .scaler
                .with_active(|it| it.set_selection(0, Target::Crop, crop, Flags::KEEP_CONFIG)),
            other => other,
        };
        scaled.map(drop)
    }
}
