// SPDX-License-Identifier: GPL-2.0

//! The part of a frame that comes from one sensor, and drawing it line by line.

use super::{
    patterns,
    positions,
    unpack::Unpacker,
    Adjustments,
    Counter,
    Gains,
    Layer,
    Pattern,
    Pixel,
    Source, //
};
use crate::{
    formats::Format,
    table::{
        table,
        Table, //
    }, //
};
use v4l2::{
    format::Flip,
    geometry::Size, //
};

/// What a sensor looks at.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Scene {
    /// The pattern in which each pixel's colour encodes its coordinates.
    Positions,
    Pattern(Pattern, Counter),
    /// A frame of the given size, which user space has queued on the feed node.
    Feed(Size),
}

/// What one sensor contributes to a frame: its scene, the geometry from the sensor to the output,
/// and its controls. All can change from frame to frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct View {
    pub(crate) scene: Scene,
    pub(crate) layer: Layer,
    pub(crate) flip: Flip,
    pub(crate) gains: Gains,
    pub(crate) adjustments: Adjustments,
}

impl View {
    /// Whether the controls leave the scene's values as they are, as far as `format` can tell.
    pub(super) fn is_neutral(&self, format: &Format) -> bool {
        // A grey format's luma is computed from all 16 bits of each colour, so cutting the colours
        // to the sensor's depth changes it. Other formats do not use the bits that are cut.
        (self.gains, self.adjustments) == (Gains::NEUTRAL, Adjustments::NEUTRAL)
            && (!format.is_grey() || self.layer.depth >= u16::BITS)
    }
}

/// Everything that determines the colours in one line of a view. Equal values give equal lines.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Row {
    /// The view does not cover the line.
    None,
    Pattern(patterns::PatternRow),
    /// The number of a line of the position pattern or of the feed, and the number of the frame.
    Line(u16, u32),
}

/// A view, with the position in its scene of each column and line of the output.
pub(super) struct MappedView {
    pub(super) view: Option<View>,
    columns: PositionMap,
    lines: PositionMap,
}

/// The position in the scene of each output column, or each output line, that a view covers.
struct PositionMap {
    /// The view covers `count` positions of the output, beginning at `first`.
    first: usize,
    count: usize,
    positions: Table<u16>,
}

impl PositionMap {
    fn new(length: u32) -> Option<Self> {
        Some(Self {
            first: 0,
            count: 0,
            positions: table(length as usize)?,
        })
    }

    fn trace(&mut self, position: impl Fn(u32) -> Option<u32>) {
        let length = self.positions.len() as u32;
        let first = (0..length).find(|&at| position(at).is_some());
        let first = first.unwrap_or(length);
        (self.first, self.count) = (first as usize, 0);
        for (entry, found) in self
            .positions
            .iter_mut()
            .zip((first..length).map_while(position))
        {
            *entry = found as u16;
            self.count += 1;
        }
    }

    #[inline]
    fn covered(&self) -> &[u16] {
        self.positions.get(..self.count).unwrap_or_default()
    }

    fn is_whole(&self) -> bool {
        self.count == self.positions.len()
    }

    fn is_identity(&self) -> bool {
        self.is_whole() && (0..).zip(self.covered()).all(|(at, &found)| at == found)
    }
}

impl MappedView {
    pub(super) fn new(size: Size) -> Option<Self> {
        Some(Self {
            view: None,
            columns: PositionMap::new(size.width)?,
            lines: PositionMap::new(size.height)?,
        })
    }

    pub(super) fn set(&mut self, view: Option<View>) {
        self.view = view;
        let Some(View {
            scene, layer, flip, ..
        }) = view
        else {
            (self.columns.count, self.lines.count) = (0, 0);
            return;
        };
        let size = match scene {
            Scene::Positions => None,
            Scene::Pattern(..) => Some(layer.pattern_area()),
            Scene::Feed(size) => Some(size),
        };
        for (table, axis, flipped, length) in [
            (
                &mut self.columns,
                layer.x,
                flip.horizontal,
                size.map(|size| size.width),
            ),
            (
                &mut self.lines,
                layer.y,
                flip.vertical,
                size.map(|size| size.height),
            ),
        ] {
            table.trace(|output| {
                let position = axis.trace(output, flipped)?;
                length.map_or(Some(position), |length| {
                    axis.in_pattern_area(position, length)
                })
            });
        }
    }

    /// Whether the view covers all of the output.
    pub(super) fn is_whole(&self) -> bool {
        self.columns.is_whole() && self.lines.is_whole()
    }

    /// Whether each pixel of an output in `format` is the scene's pixel at the same position.
    pub(super) fn changes_nothing(&self, format: &Format) -> bool {
        let is_neutral = |view: View| match format.code.bits_per_pixel() {
            // A grey scene gives the same grey, if the sensor has at least the format's bits.
            Some(bits) if format.is_grey() && bits <= view.layer.depth => {
                (view.gains, view.adjustments) == (Gains::NEUTRAL, Adjustments::NEUTRAL)
            }
            _ => view.is_neutral(format),
        };
        self.view.is_some_and(is_neutral) && self.columns.is_identity() && self.lines.is_identity()
    }

    /// The column of the scene for each output column that the view covers.
    pub(super) fn columns(&self) -> &[u16] {
        self.columns.covered()
    }

    /// The line of the scene that shows in line `y` of the output.
    #[inline]
    pub(super) fn line(&self, y: u32) -> Option<u16> {
        let index = (y as usize).checked_sub(self.lines.first)?;
        self.lines.covered().get(index).copied()
    }

    #[inline]
    pub(super) fn row(&self, y: u32, frame: u32) -> Row {
        match (self.line(y), &self.view) {
            (Some(y), Some(view)) => match view.scene {
                Scene::Pattern(pattern, counter) => Row::Pattern(patterns::PatternRow::new(
                    pattern,
                    counter,
                    y,
                    view.layer.pattern_area(),
                    frame,
                )),
                _ => Row::Line(y, frame),
            },
            _ => Row::None,
        }
    }

    /// Colours the part of `pixels` that the view covers.
    pub(super) fn paint(
        &self,
        row: Row,
        format: &Format,
        (feed, unpacker): (Option<&impl Source>, &mut Unpacker),
        pixels: &mut [Pixel],
    ) -> Option<()> {
        let (Some(view), false) = (&self.view, row == Row::None) else {
            return Some(());
        };
        let columns = self.columns.covered();
        let pixels = pixels
            .get_mut(self.columns.first..)?
            .get_mut(..columns.len())?;
        match (view.scene, row) {
            (Scene::Positions, Row::Line(y, frame)) => positions::paint(columns, y, frame, pixels),
            (Scene::Feed(_), Row::Line(y, _)) => unpacker.line(feed?, y, columns, pixels)?,
            (Scene::Pattern(pattern, _), Row::Pattern(row)) => {
                row.paint(pattern, view.layer.pattern_area().width, columns, pixels)
            }
            _ => return None,
        }
        if !view.is_neutral(format) {
            let response = view.gains.response(view.layer.depth);
            for level in pixels.as_flattened_mut() {
                *level = response(*level);
            }
            view.adjustments.apply(pixels);
        }
        Some(())
    }
}
