// SPDX-License-Identifier: GPL-2.0

//! Drawing a frame.
//!
//! The *scene* is the picture that a sensor looks at: a test pattern, a frame that user space has
//! queued on the feed node, or the position pattern, whose colours encode their own coordinates.
//!
//! No frame travels down the pipeline. Each column and line of the buffer is traced back through
//! the crops and scalers to the scene ([`trace`]), so the cost is that of the pixels captured,
//! however large the sensor. A line is then coloured ([`view`]) and packed ([`pack`]).
//!
//! Results are reused where possible. The traced positions are kept until a [`View`] changes. A
//! packed line is reused for as long as the following lines look the same, even in the next frame.
//! The position pattern has a fast path ([`fast_positions`]), and so has ordinary video
//! ([`fast_feed`]). A frame from the feed is simply copied if it needs no conversion, or if it has
//! been converted already ([`canvas`]).

mod canvas;
mod colour;
mod compress;
mod fast_feed;
mod fast_positions;
mod input;
mod levels;
mod line;
mod pack;
mod patterns;
mod positions;
mod trace;
mod unpack;
mod view;

pub(crate) use levels::{
    Adjustments,
    Gains,
    UNITY, //
};
pub(crate) use patterns::{
    Counter,
    Pattern,
    BLACK,
    WHITE, //
};
pub(crate) use trace::Layer;
pub(crate) use view::{
    Scene,
    View, //
};

use crate::{
    formats::Format,
    table::{
        table,
        Table, //
    }, //
};
use canvas::Canvas;
use core::ops::Range;
use fast_feed::FastFeed;
use fast_positions::FastPositions;
use input::Input;
use line::Line;
use unpack::Unpacker;
use v4l2::format::PixFormat;
use view::{
    MappedView,
    Row, //
};
use zerocopy::IntoBytes;

/// Red, green and blue, with full scale at `u16::MAX`.
type Pixel = [u16; 3];

/// Scales an 8-bit value to the 16 bits of a [`Pixel`]'s component.
#[inline(always)]
fn to_16_bits(value: u8) -> u16 {
    u16::from(value) * 0x101
}

/// The most sensors in one picture.
pub(crate) const MAX_LAYERS: usize = 2;

/// What each sensor contributes to a picture. The second view is drawn over the first, and any area
/// that neither covers is black.
pub(crate) type Views = [Option<View>; MAX_LAYERS];

/// A frame from the feed node.
///
/// `component` is an index into [`PixFormat::components`], and `offset` is in bytes from the start
/// of that plane.
pub(crate) trait Source {
    fn image(&self) -> &PixFormat;
    /// A number that only frames with the same pixels have.
    fn id(&self) -> u64;
    fn read(&self, component: usize, offset: usize, bytes: &mut [u8]) -> Option<()>;
}

/// The buffer that a frame is drawn into. `component` and `offset` are as for [`Source`].
///
/// No call writes more than [`LINES_AT_ONCE`] lines, so an implementation can yield the CPU often.
pub(crate) trait Target<S> {
    fn write(&mut self, component: usize, offset: usize, bytes: &[u8]) -> Option<()>;
    fn copy(
        &mut self,
        component: usize,
        offset: usize,
        from: &S,
        range: Range<usize>,
    ) -> Option<()>;
}

const LINES_AT_ONCE: usize = 32;

/// A line in the output format. `rows` identifies its content, so that the line can be reused.
struct Packed {
    rows: Option<[Row; MAX_LAYERS]>,
    line: Line,
}

/// How the frames are drawn, for as long as the views and the feed's format stay the same.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Path {
    /// There is a single view, and it shows the frame from the feed with every byte unchanged.
    Copy,
    FastFeed,
    General,
}

/// Draws the frames of one stream. Only [`Painter::new`] needs its allocations to succeed.
pub(crate) struct Painter {
    format: &'static Format,
    image: PixFormat,
    /// The bytes in a line of each plane, without padding.
    lengths: [usize; 3],
    layers: [MappedView; MAX_LAYERS],
    path: Path,
    pixels: Table<Pixel>,
    /// The last even line, and the last odd one if the format packs that differently.
    packed: [Packed; 2],
    odd_lines_differ: bool,
    fast_positions: Option<FastPositions>,
    fast_feed: Option<FastFeed>,
    unpacker: Unpacker,
    canvas: Canvas,
    /// The [`Source::id`] of the frame that `canvas` holds, drawn with the present views.
    on_canvas: Option<u64>,
}

impl Painter {
    /// `None` if memory has run out, or `image` is not in one of our formats.
    #[inline(never)]
    pub(crate) fn new(image: PixFormat) -> Option<Self> {
        let (format, size) = (Format::find(image.fourcc())?, image.size());
        let width = (size.width as usize).next_multiple_of(line::GROUP);
        let odd_has_chroma = format.block().height == 1;
        let packed = |has_chroma| {
            let line = Line::new(format, width, has_chroma)?;
            Some(Packed { rows: None, line })
        };
        Some(Self {
            format,
            image,
            lengths: format.line_lengths(size.width)?,
            layers: [MappedView::new(size)?, MappedView::new(size)?],
            path: Path::General,
            pixels: table(width)?,
            packed: [packed(true)?, packed(odd_has_chroma)?],
            odd_lines_differ: !odd_has_chroma || format.code.bayer_order().is_some(),
            fast_positions: if FastPositions::suits(format, size.width) {
                Some(FastPositions::new(format, width)?)
            } else {
                None
            },
            fast_feed: if FastFeed::suits(format) {
                Some(FastFeed::new(format, width)?)
            } else {
                None
            },
            unpacker: Unpacker::new()?,
            canvas: Canvas::new(format, &image)?,
            on_canvas: None,
        })
    }

    /// Draws frame number `frame`. Returns `None` if writing to `target` fails, or if a view shows
    /// the feed and `feed` is `None`.
    pub(crate) fn draw<S: Source>(
        &mut self,
        views: &Views,
        frame: u32,
        feed: Option<&S>,
        target: &mut impl Target<S>,
    ) -> Option<()> {
        self.prepare(views, feed.map(Source::image));
        let shows_only_feed = views
            .iter()
            .flatten()
            .all(|view| matches!(view.scene, Scene::Feed(_)));
        let Some(feed) = feed.filter(|_| shows_only_feed) else {
            return self.paint(frame, feed, false, target);
        };
        if self.path == Path::Copy {
            return self.copy(feed, target);
        }
        if self.on_canvas == Some(feed.id()) {
            return (0..self.canvas.pairs()).try_for_each(|pair| self.canvas.write(pair, target));
        }

        self.on_canvas = None;
        let is_kept = self.canvas.make_whole();
        match &mut self.fast_feed {
            Some(fast_feed) if self.path == Path::FastFeed => {
                let source = (feed, &mut self.unpacker);
                fast_feed.draw(source, &self.layers[0], &mut self.canvas, target)?
            }
            _ => self.paint(frame, Some(feed), is_kept, target)?,
        }
        self.on_canvas = is_kept.then(|| feed.id());
        Some(())
    }

    /// If the `views` or the format of the feed have changed, traces the positions, forgets what
    /// was drawn before, and chooses the path.
    fn prepare(&mut self, views: &Views, fed: Option<&PixFormat>) {
        let mut has_changed = false;
        for (layer, view) in self.layers.iter_mut().zip(views) {
            if layer.view != *view {
                layer.set(*view);
                has_changed = true;
            }
        }
        if self.unpacker.input.as_ref().map(|input| &input.image) != fed {
            self.unpacker.input = fed.copied().and_then(Input::new);
            has_changed = true;
        }
        if has_changed {
            self.packed.iter_mut().for_each(|packed| packed.rows = None);
            self.on_canvas = None;
            self.path = self.shortcut().unwrap_or(Path::General);
        }
    }

    /// Prepares a faster way than the general one to draw the frames from the feed, if one applies.
    fn shortcut(&mut self) -> Option<Path> {
        let (view, input) = (self.only_view()?, self.unpacker.input.as_ref()?);
        let (layer, size) = (&self.layers[0], input.image.size());
        if view.scene != Scene::Feed(size) {
            return None;
        }
        let is_same = (input.format.fourcc, size) == (self.format.fourcc, self.image.size());
        if is_same && input.has_camera_colour() && layer.changes_nothing(self.format) {
            return Some(Path::Copy);
        }
        let fast_feed = self.fast_feed.as_mut();
        let fast_feed = fast_feed.filter(|_| view.is_neutral(self.format))?;
        fast_feed.prepare(input, layer.columns())?;
        Some(Path::FastFeed)
    }

    /// The view that covers the whole picture, if there is no other.
    fn only_view(&self) -> Option<View> {
        let [first, second] = &self.layers;
        first
            .view
            .filter(|_| second.view.is_none() && first.is_whole())
    }

    fn copy<S: Source>(&self, feed: &S, target: &mut impl Target<S>) -> Option<()> {
        let planes = self.image.components().iter().zip(self.lengths);
        for (component, (plane, length)) in planes.enumerate() {
            let stride = plane.stride as usize;
            let fed_stride = feed.image().components().get(component)?.stride as usize;
            let lines = (plane.size as usize).checked_div(stride)?;
            let has_padding = stride != length || fed_stride != length;
            let step = if has_padding { 1 } else { LINES_AT_ONCE };
            for y in (0..lines).step_by(step) {
                let start = y * fed_stride;
                let range = start..start + step.min(lines - y) * length;
                target.copy(component, y * stride, feed, range)?;
            }
        }
        Some(())
    }

    /// Draws by the general path, and also on the canvas if the frame `is_kept`.
    fn paint<S: Source>(
        &mut self,
        frame: u32,
        feed: Option<&S>,
        is_kept: bool,
        target: &mut impl Target<S>,
    ) -> Option<()> {
        let has_fast_path = |view: &View| {
            view.scene == Scene::Positions && view.adjustments == Adjustments::NEUTRAL
        };
        let fast_view = self.only_view().filter(has_fast_path);
        let response = fast_view.map(|view| view.gains.response(view.layer.depth));
        let is_covered = self.layers.iter().any(MappedView::is_whole);
        // Only 4:2:0 has lines without chroma.
        let chroma_shift = self.format.block().height / 2;
        let mut tiles = None;

        for y in 0..self.image.size().height {
            let packed = &mut self.packed[usize::from(self.odd_lines_differ && y % 2 == 1)];
            let [first, second] = &self.layers;
            let rows = [first.row(y, frame), second.row(y, frame)];
            if packed.rows != Some(rows) {
                packed.rows = None;
                let (format, pixels) = (self.format, &mut self.pixels[..]);
                let unpacker = &mut self.unpacker;
                match (rows[0], self.fast_positions.as_mut().zip(response.as_ref())) {
                    (Row::Line(line, _), Some((fast_positions, response))) => {
                        let top = positions::top_of_tiles(line);
                        if tiles.replace(top) != Some(top) {
                            first.paint(Row::Line(top, frame), format, (feed, unpacker), pixels)?;
                            fast_positions.load(format, pixels)?;
                        }
                        let green = response(positions::green(line));
                        fast_positions.fill(format, y, green, &mut packed.line)?;
                    }
                    _ => {
                        if !is_covered {
                            pixels.fill(Pixel::default());
                        }
                        for (layer, row) in self.layers.iter().zip(rows) {
                            layer.paint(row, format, (feed, unpacker), pixels)?;
                        }
                        pack::line(format, y, pixels, packed.line.bytes_mut())?;
                    }
                }
                packed.rows = Some(rows);
            }

            let planes = packed.line.bytes().zip(self.image.components());
            for (component, ((bytes, plane), length)) in planes.zip(self.lengths).enumerate() {
                let line = if component == 0 { y } else { y >> chroma_shift };
                let offset = line as usize * plane.stride as usize;
                target.write(component, offset, bytes.get(..length)?)?;
            }
            if is_kept {
                let [upper, lower] = self.canvas.lines_mut(y as usize / 2)?;
                let planes = if y % 2 == 0 { upper } else { lower };
                for (kept, bytes) in planes.into_iter().zip(packed.line.bytes()) {
                    let kept = kept.as_mut_bytes();
                    kept.copy_from_slice(bytes.get(..kept.len())?);
                }
            }
        }
        Some(())
    }
}
