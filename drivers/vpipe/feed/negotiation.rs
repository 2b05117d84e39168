// SPDX-License-Identifier: GPL-2.0

//! Turns what a feeder asks for in `VIDIOC_S_FMT` into the format of its frames.
//!
//! On an output the application chooses the padding and the colour. But ffmpeg and many scripts
//! start from the answer to `VIDIOC_G_FMT`, and change only the size and the pixel format. They so
//! pass on a stride and a colour that describe another program's frames, and not their own. Two
//! rules keep those out:
//!
//! - A value that comes back unchanged from `VIDIOC_G_FMT` counts only for a format that it suits.
//! - A feeder's own colour lasts until it closes the node. One that was set by a program that fed
//!   nothing, such as `v4l2-ctl`, stays.

use super::mjpeg_format;
use crate::{
    formats::{
        feed,
        Format, //
    },
    limits::FEED_SIZES, //
};
use kernel::prelude::*;
use v4l2::{
    format::{
        Colour,
        Encoding,
        Fourcc,
        PixFormat, //
    },
    uapi::*,
    video::Request, //
};

#[derive(Default)]
pub(super) struct Negotiation {
    /// The node's format.
    current: PixFormat,
    /// The format before the present application set one. `None` once that has closed the node.
    earlier: Option<PixFormat>,
    /// Whether the node has streamed since `earlier` was replaced.
    has_streamed: bool,
}

/// The bytes in a frame, or the most that a compressed frame may have.
pub(super) fn frame_size(image: &PixFormat) -> u32 {
    image.planes().next().map_or(0, |plane| plane.size)
}

/// The colour of `old` if that means the same for pixels in `format`, and otherwise the default.
fn carried_over(old: &PixFormat, format: &Format) -> Colour {
    let is_alike = Format::find(old.fourcc()).is_some_and(|old| old.code == format.code);
    let colour = is_alike.then_some(old.colour);
    feed::colour(format, colour.unwrap_or_default())
}

/// The format of JPEG pictures. They carry their own colour, so `colour` is only a label.
fn mjpeg(request: &Request, colour: Colour) -> PixFormat {
    let mut image = mjpeg_format(FEED_SIZES.nearest(request.size));
    let colorspace = match colour.colorspace {
        V4L2_COLORSPACE_DEFAULT | V4L2_COLORSPACE_BT878 => V4L2_COLORSPACE_JPEG,
        colorspace => colorspace,
    };
    image.colour = Colour {
        colorspace,
        ..colour
    }
    .resolved(Encoding::Yuv);
    image
}

impl Negotiation {
    pub(super) fn current(&self) -> &PixFormat {
        &self.current
    }

    /// The supported format that is nearest to `request`.
    pub(super) fn nearest(&self, request: &Request) -> Result<PixFormat> {
        // `VIDIOC_G_FMT` never gives a `sizeimage` of zero.
        let has_old_colour = request.sizeimage != 0 && request.output_colour == self.current.colour;
        if request.fourcc == Fourcc::MJPEG {
            let is_unsuited = has_old_colour && !self.current.is_compressed();
            let colour = (!is_unsuited).then_some(request.output_colour);
            return Ok(mjpeg(request, colour.unwrap_or_default()));
        }

        let format = Format::find(request.fourcc).ok_or(EINVAL)?;
        let mut image = self.layout(format, request).ok_or(EINVAL)?;
        let mut colour = request.output_colour;
        if colour.colorspace == V4L2_COLORSPACE_JPEG {
            // This value stands for full range, whatever range is left over beside it.
            colour.quantization = V4L2_QUANTIZATION_FULL_RANGE;
        }
        image.colour = if has_old_colour {
            carried_over(&self.current, format)
        } else {
            feed::colour(format, colour)
        };
        Ok(image)
    }

    fn layout(&self, format: &Format, request: &Request) -> Option<PixFormat> {
        let unpadded = feed::image(format, request.size, 0, 0)?;
        let old = &self.current;
        let has_old_stride = request.sizeimage != 0
            && request.stride == old.planes().next().map_or(0, |plane| plane.stride)
            && (request.fourcc, request.size) != (old.fourcc(), old.size());
        if has_old_stride || request.sizeimage == frame_size(&unpadded) {
            return Some(unpadded);
        }
        // No `sizeimage` selects GStreamer's layout. GStreamer always gives the range as well, and
        // a program that leaves out both gets just the stride that it asks for.
        let bytes = match (request.sizeimage, request.output_colour.quantization) {
            (0, V4L2_QUANTIZATION_DEFAULT) => frame_size(&unpadded),
            (bytes, _) => bytes,
        };
        feed::image(format, request.size, request.stride, bytes)
    }

    /// `image` has become the node's format.
    pub(super) fn set(&mut self, image: &PixFormat) {
        // The node's very first format is no application's.
        if self.earlier.is_none() && self.current != PixFormat::default() {
            (self.earlier, self.has_streamed) = (Some(self.current), false);
        }
        self.current = *image;
    }

    pub(super) fn stream_started(&mut self) {
        self.has_streamed = true;
    }

    /// The application that set the format has closed the node. Returns the node's colour from now
    /// on.
    pub(super) fn application_left(&mut self) -> Colour {
        let earlier = self.earlier.take().filter(|_| self.has_streamed);
        if let Some((earlier, format)) = earlier.zip(Format::find(self.current.fourcc())) {
            self.current.colour = carried_over(&earlier, format);
        }
        self.current.colour
    }
}
