// SPDX-License-Identifier: GPL-2.0

//! Drawing a frame.
//!
//! No frame travels down the pipeline. Each line of the buffer is traced back through the crops
//! and scalers to the scene ([`trace`]), coloured ([`scene`]) and packed ([`pack`]), so the cost
//! is that of the pixels captured, however large the sensor.

mod pack;
mod scene;
mod trace;

pub(crate) use scene::{
    Column,
    Settings,
    UNITY, //
};
pub(crate) use trace::Layer;

use crate::formats::Format;
use scene::Palette;
use v4l2::format::PixFormat;

/// Red, green and blue, with full scale at `u16::MAX`.
pub(crate) type Pixel = [u16; 3];

/// The most sensors in one picture.
pub(crate) const MAX_LAYERS: usize = 2;

/// Memory for one line, in each of its forms.
pub(crate) struct Scratch<'a> {
    pub(crate) columns: &'a mut [Column],
    pub(crate) pixels: &'a mut [Pixel],
    pub(crate) bytes: &'a mut [u8],
}

impl Scratch<'_> {
    /// The lengths of the three slices, for a picture of this width.
    pub(crate) fn lengths(width: u32) -> (usize, usize, usize) {
        // The packed Bayer formats end a line with a whole group of four.
        let pixels = (width as usize).next_multiple_of(4);
        (MAX_LAYERS * pixels, pixels, 4 * pixels)
    }
}

/// A layer, as it looks in one frame.
struct Exposed<'a> {
    layer: Layer,
    settings: Settings,
    palette: Palette,
    /// The first column of the output that the layer covers.
    left: usize,
    columns: &'a [Column],
}

impl<'a> Exposed<'a> {
    fn new(layer: Layer, settings: Settings, width: u32, table: &'a mut [Column]) -> Self {
        let palette = Palette::new(&settings, layer.depth);
        let traced = |x| layer.x.trace(x, settings.flip.horizontal);
        let left = (0..width).find(|&x| traced(x).is_some()).unwrap_or(width);
        let mut count = 0;
        for (column, x) in table.iter_mut().zip((left..width).map_while(traced)) {
            *column = palette.column(x);
            count += 1;
        }
        Self {
            layer,
            settings,
            palette,
            left: left as usize,
            columns: &table[..count],
        }
    }

    /// The line of the scene that shows in line `y` of the output.
    fn line(&self, y: u32) -> Option<u32> {
        self.layer.y.trace(y, self.settings.flip.vertical)
    }
}

/// Draws frame number `frame` of `layers`, the later on top of the earlier and both on black.
///
/// `write` gets each line of each component plane, with the plane's index and the offset in it.
/// `None` if it fails, or `image` is not in one of our formats, or `scratch` is too small.
pub(crate) fn draw(
    layers: impl IntoIterator<Item = (Layer, Settings)>,
    frame: u32,
    image: &PixFormat,
    scratch: Scratch<'_>,
    mut write: impl FnMut(usize, usize, &[u8]) -> Option<()>,
) -> Option<()> {
    let (format, size) = (Format::find(image.fourcc())?, image.size());
    let unpadded = PixFormat::image(format.fourcc, size, 0)?;
    let (columns, pixels, bytes) = Scratch::lengths(size.width);
    let mut tables = scratch.columns.get_mut(..columns)?.chunks_mut(pixels);
    let pixels = scratch.pixels.get_mut(..pixels)?;
    let bytes = scratch.bytes.get_mut(..bytes)?;

    let mut layers = layers.into_iter();
    let layers: [_; MAX_LAYERS] = core::array::from_fn(|_| {
        let (layer, settings) = layers.next()?;
        Some(Exposed::new(layer, settings, size.width, tables.next()?))
    });

    let mut shown = None;
    for y in 0..size.height {
        let lines = layers.each_ref().map(|layer| layer.as_ref()?.line(y));
        // Scaling up repeats lines, and what is in `bytes` is then still right.
        if shown != Some(lines) {
            let covered = |lines: [Option<u32>; MAX_LAYERS]| lines.map(|line| line.is_some());
            if shown.map(covered) != Some(covered(lines)) {
                pixels.fill(Pixel::default());
            }
            for (layer, line) in layers.iter().zip(lines) {
                if let (Some(layer), Some(line)) = (layer, line) {
                    let pixels = pixels.get_mut(layer.left..)?;
                    layer.palette.paint(layer.columns, line, frame, pixels);
                }
            }
            pack::line(format, y, pixels, size.width as usize, bytes)?;
            shown = Some(lines);
        }

        let mut rest = &*bytes;
        let planes = image.components().iter().zip(unpadded.components());
        for (index, (plane, unpadded)) in planes.enumerate() {
            let line;
            (line, rest) = rest.split_at_checked(unpadded.stride as usize)?;
            let every = if index == 0 { 1 } else { format.block().height };
            if y % every == 0 {
                write(index, (y / every * plane.stride) as usize, line)?;
            }
        }
    }
    Some(())
}
