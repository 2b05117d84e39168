// SPDX-License-Identifier: GPL-2.0

//! From a pixel of the output back to the scene. Columns and lines are independent of each other.

use v4l2::{
    geometry::Rect,
    negotiate::PadState, //
};

/// One side of a rectangle.
#[derive(Clone, Copy, Debug)]
struct Span {
    start: u32,
    length: u32,
}

fn across(rect: Rect) -> Span {
    Span {
        start: rect.left.unsigned_abs(),
        length: rect.size.width,
    }
}

fn down(rect: Rect) -> Span {
    Span {
        start: rect.top.unsigned_abs(),
        length: rect.size.height,
    }
}

/// The stages between the scene and the output, in one direction. All are within
/// [`crate::limits::SIZES`], so no product of two lengths overflows.
#[derive(Clone, Copy, Debug)]
pub(super) struct Axis {
    /// What the sensor sees of the scene.
    window: Span,
    /// 2 if the sensor bins.
    pitch: u32,
    sink_crop: Span,
    compose: Span,
    source_crop: Span,
    /// For Bayer data: 1 if the output's even pixels have the colours of the sensor's odd ones.
    phase: Option<u32>,
}

impl Axis {
    /// The position in the scene that shows at `output`, if the layer covers that.
    pub(super) fn trace(&self, output: u32, flipped: bool) -> Option<u32> {
        let (from, to) = (self.sink_crop.length, self.compose.length);
        let scaled = (self.source_crop.start + output).checked_sub(self.compose.start)?;
        if scaled >= to {
            return None;
        }

        let cropped = match self.phase {
            None => (2 * scaled + 1) * from / (2 * to),
            // Whole cells are scaled, and each pixel takes the sample of its own colour.
            Some(phase) => {
                let odd = (output ^ phase ^ self.sink_crop.start) & 1;
                let centre = (scaled + ((scaled ^ odd) & 1)) | 1;
                let last_cell = from.checked_sub(1 + odd)? / 2;
                2 * (centre * from / (2 * to)).min(last_cell) + odd
            }
        };

        let seen = (self.sink_crop.start + cropped) * self.pitch;
        Some(
            self.window.start
                + match flipped {
                    true => self.window.length.checked_sub(seen + self.pitch)?,
                    false => seen,
                },
        )
    }
}

/// One sensor's way to the output.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Layer {
    pub(super) x: Axis,
    pub(super) y: Axis,
    /// Bits in a sample of the sensor.
    pub(super) depth: u32,
}

impl Layer {
    /// The way from `sensor`, whose first line is line `top` of the scene, into a block by `sink`
    /// and out by `source`. The frontend in between moves nothing: it trims the far edges.
    pub(crate) fn new(
        top: u32,
        sensor: &PadState,
        sink: &PadState,
        source: &PadState,
    ) -> Option<Self> {
        // Bit 0 of a Bayer order is the column of red, and bit 1 its line.
        let orders = sensor
            .format
            .code
            .bayer_order()
            .zip(source.format.code.bayer_order());
        let phases = orders.map(|(from, to)| from as u32 ^ to as u32);
        let pitch = sensor
            .crop
            .size
            .width
            .checked_div(sensor.format.size.width)?;
        let window = Rect {
            top: sensor.crop.top.checked_add_unsigned(top)?,
            ..sensor.crop
        };
        let axis = |side: fn(Rect) -> Span, bit: u32| Axis {
            window: side(window),
            pitch,
            sink_crop: side(sink.crop),
            compose: side(sink.compose),
            source_crop: side(source.crop),
            phase: phases.map(|phases| (phases >> bit) & 1),
        };
        Some(Self {
            x: axis(across, 0),
            y: axis(down, 1),
            depth: sensor.format.code.bits_per_pixel()?,
        })
    }
}
