// SPDX-License-Identifier: GPL-2.0

//! Maps a pixel of the output back through the crops, the scaler and the sensor to its position in
//! the scene, which is the picture that the sensor looks at.
//!
//! Columns and lines are independent of each other, so each [`Axis`] is mapped separately.

use v4l2::{
    geometry::{
        Rect,
        Size, //
    },
    negotiate::PadState, //
};

/// The horizontal or the vertical extent of a rectangle.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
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
/// [`crate::limits::FEED_SIZES`], so no product of two lengths overflows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Axis {
    /// The part of the scene that a test pattern or a frame from the feed node is stretched over.
    pattern_area: Span,
    /// What the sensor sees of the scene.
    window: Span,
    /// The binning factor: 2 if the sensor bins, and otherwise 1.
    binning: u32,
    sink_crop: Span,
    compose: Span,
    source_crop: Span,
    /// `None` unless the output is Bayer data. Then 1 if the output's even pixels have the colours
    /// of the sensor's odd pixels, and 0 if they have those of its even pixels.
    phase: Option<u32>,
}

impl Axis {
    /// The position in the scene that appears at position `output`, or `None` if `output` is
    /// outside the compose rectangle.
    pub(super) fn trace(&self, output: u32, flipped: bool) -> Option<u32> {
        let (from, to) = (self.sink_crop.length, self.compose.length);
        let scaled = (self.source_crop.start + output).checked_sub(self.compose.start)?;
        if scaled >= to {
            return None;
        }

        let cropped = match self.phase {
            None => (2 * scaled + 1) * from / (2 * to),
            // Bayer data is scaled in whole 2x2 cells. Each output pixel takes the sample of its
            // own colour from the cell that it maps to.
            Some(phase) => {
                let odd = (output ^ phase ^ self.sink_crop.start) & 1;
                let centre = (scaled + ((scaled ^ odd) & 1)) | 1;
                let last_cell = from.checked_sub(1 + odd)? / 2;
                2 * (centre * from / (2 * to)).min(last_cell) + odd
            }
        };

        let seen = (self.sink_crop.start + cropped) * self.binning;
        let in_window = if flipped {
            self.window.length.checked_sub(seen + self.binning)?
        } else {
            seen
        };
        Some(self.window.start + in_window)
    }

    /// Converts a `position` in the scene to a position in a picture that is `length` pixels long
    /// and is stretched over the pattern area.
    ///
    /// The rounding is the inverse of the scaler's. So if the scaler shrinks the whole pattern area
    /// back to `length`, the picture comes out pixel for pixel as it went in.
    pub(super) fn in_pattern_area(&self, position: u32, length: u32) -> Option<u32> {
        let last = self.pattern_area.length.checked_sub(1)?;
        let position = position.saturating_sub(self.pattern_area.start).min(last);
        let under_centre = |at: u32, from: u32, to: u32| ((2 * at + 1) * to).checked_div(2 * from);
        match self.phase {
            None => under_centre(position, self.pattern_area.length, length),
            Some(_) => {
                let cell = under_centre(position / 2, self.pattern_area.length / 2, length / 2)?;
                Some((2 * cell + position % 2).min(length.checked_sub(1)?))
            }
        }
    }
}

/// The geometry between one sensor and the output: the sensor's window and binning, the crops and
/// the scaling.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Layer {
    pub(super) x: Axis,
    pub(super) y: Axis,
    /// Bits in a sample of the sensor.
    pub(super) depth: u32,
}

impl Layer {
    /// The geometry from the `sensor` pad through a sub-device with the pads `sink` and `source`.
    ///
    /// The frontend between the sensor and that sub-device can be ignored. It only trims the right
    /// and the bottom edge, which moves no pixel.
    ///
    /// The sensor's first line is the top line of `pattern_area` in the scene.
    pub(crate) fn new(
        pattern_area: Rect,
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
        let binning = sensor
            .crop
            .size
            .width
            .checked_div(sensor.format.size.width)?;
        let window = Rect {
            top: sensor.crop.top.checked_add(pattern_area.top)?,
            ..sensor.crop
        };
        let axis = |side: fn(Rect) -> Span, bit: u32| Axis {
            pattern_area: side(pattern_area),
            window: side(window),
            binning,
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

    /// The geometry of a webcam: takes the largest centred part of `scene` that has the aspect
    /// ratio of `output`, and scales it to `output`.
    pub(crate) fn fitted(scene: Size, output: Size, is_bayer: bool) -> Option<Self> {
        // A single line or column is stretched over two, so that there is a whole Bayer cell.
        let scene = scene.expanded_to(Size::new(2, 2));
        let whole_cells = |length: u32| (length & !1).max(2);
        let size = Size::new(
            whole_cells((scene.height * output.width).checked_div(output.height)?),
            whole_cells((scene.width * output.height).checked_div(output.width)?),
        )
        .bounded_to(scene);
        let centred = size.centred_in(scene.at_origin());
        let window = Rect::new(centred.left & !1, centred.top & !1, size.width, size.height);
        let axis = |side: fn(Rect) -> Span| Axis {
            pattern_area: side(scene.at_origin()),
            window: side(window),
            binning: 1,
            sink_crop: side(size.at_origin()),
            compose: side(output.at_origin()),
            source_crop: side(output.at_origin()),
            phase: is_bayer.then_some(0),
        };
        Some(Self {
            x: axis(across),
            y: axis(down),
            depth: u16::BITS,
        })
    }

    /// The size in which a test pattern is drawn.
    pub(super) fn pattern_area(&self) -> Size {
        Size::new(self.x.pattern_area.length, self.y.pattern_area.length)
    }
}
