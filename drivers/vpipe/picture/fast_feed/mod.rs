// SPDX-License-Identifier: GPL-2.0

//! The fast path for ordinary video: a Y'CbCr frame from the feed that fills the picture, with the
//! controls at their defaults, into Y'CbCr or into RGB with eight bits a colour.
//!
//! It never makes a line of [`Pixel`](super::Pixel)s. Into RGB it gives the same bytes as the
//! general path. Into Y'CbCr it saves the detour through RGB, which would lose precision.
//!
//! A frame that is not scaled and has a plane for each channel is read as it is, and converted a
//! word or a chroma block at a time. Any other has its samples *gathered*: a table holds, for each
//! sample that is wanted, its offset in a row of the fed frame.

mod loops;

use super::{
    canvas::{
        Canvas,
        LinePlanes, //
    },
    colour::{
        Conversion,
        Matrix,
        ToCamera, //
    },
    input::{
        Input,
        Samples,
        ROW, //
    },
    unpack::Unpacker,
    view::MappedView,
    Source,
    Target, //
};
use crate::{
    formats::{
        Format,
        Packing, //
    },
    table::{
        table,
        Table, //
    }, //
};
use core::mem::take;
use loops::Row;
use v4l2::format::PixFormat;
use zerocopy::IntoBytes;

/// The scratch space that holds two rows, the second of them as a [`Row`].
pub(super) const SCRATCH_SIZE: usize = ROW + size_of::<Row>();

/// How the samples get from the fed frame to the output.
#[derive(Clone, Copy)]
enum Method {
    /// The planes are read as they are, from this column on, and then converted and packed.
    Read(usize),
    /// The samples are gathered into planes, and then converted and packed.
    GatherPlanes,
    /// The samples need no conversion, and are gathered straight into the output.
    GatherOutput,
    /// Each pixel's three samples are gathered, and converted to RGB.
    GatherPixels,
}

pub(super) struct FastFeed {
    format: &'static Format,
    method: Method,
    /// The offsets to gather each plane from. [`Method::GatherPixels`] uses only the first table.
    offsets: [Table<u16>; 3],
    /// Two lines of luma, and one each of Cb and Cr with half as many samples.
    luma: [Table<u64>; 2],
    chroma: [Table<u64>; 2],
    to_camera: Conversion<ToCamera>,
}

impl FastFeed {
    /// Whether the fast path can make `format`.
    pub(super) fn suits(format: &Format) -> bool {
        let is_rgb = matches!(
            format.packing,
            Packing::Rgb24 | Packing::Bgr24 | Packing::Xbgr32
        );
        is_rgb || format.is_ycbcr()
    }

    /// Allocates the tables for lines of `width` pixels, which must be whole groups.
    pub(super) fn new(format: &'static Format, width: usize) -> Option<Self> {
        Some(Self {
            format,
            method: Method::Read(0),
            offsets: [table(3 * width)?, table(width)?, table(width)?],
            luma: [table(width / 8)?, table(width / 8)?],
            chroma: [table(width / 16)?, table(width / 16)?],
            to_camera: Conversion::new()?,
        })
    }

    /// Prepares for frames like `input`, of which the output shows these `columns`.
    pub(super) fn prepare(&mut self, input: &Input, columns: &[u16]) -> Option<()> {
        let (from, first) = (input.samples?, *columns.first()?);
        let is_unscaled = (first..).zip(columns).all(|(x, &column)| x == column);
        let has_planes = input.image.components().len() == 3 && input.block.width == 2;
        if is_unscaled && has_planes && first % 2 == 0 {
            self.method = Method::Read(first.into());
            return Some(());
        }

        // Where the offset of each channel goes: the table, the first entry, the entries from one
        // sample to the next, and the columns that share a sample.
        let places;
        (self.method, places) = match Samples::of(self.format) {
            None => (Method::GatherPixels, [0, 1, 2].map(|at| (0, at, 3, 1))),
            Some(to) if input.has_camera_colour() => {
                let place = |to: Samples, shared| (to.plane, to.first, to.step, shared);
                let places = [place(to[0], 1), place(to[1], 2), place(to[2], 2)];
                (Method::GatherOutput, places)
            }
            Some(_) => (
                Method::GatherPlanes,
                [(0, 0, 1, 1), (1, 0, 1, 2), (2, 0, 1, 2)],
            ),
        };
        for (from, (plane, first, step, shared)) in from.into_iter().zip(places) {
            let offsets = self.offsets.get_mut(plane)?.iter_mut().skip(first);
            for (offset, &x) in offsets.step_by(step).zip(columns.iter().step_by(shared)) {
                *offset = from.in_row(x.into()).try_into().ok()?;
            }
        }
        Some(())
    }

    /// Draws `feed` on `canvas`, and copies it from there to `target`. `view` and the unpacker's
    /// input must be those that [`FastFeed::prepare`] was last called for.
    pub(super) fn draw<S: Source>(
        &mut self,
        (feed, unpacker): (&S, &mut Unpacker),
        view: &MappedView,
        canvas: &mut Canvas,
        target: &mut impl Target<S>,
    ) -> Option<()> {
        let input = unpacker.input?;
        let mut job = Job {
            feed,
            input: &input,
            unpacker,
            columns: view.columns().len(),
        };
        for pair in 0..canvas.pairs() {
            let upper_y = view.line(2 * pair as u32)?;
            // Below an odd last line, the canvas has one that is not copied.
            let lower_y = view.line(2 * pair as u32 + 1).unwrap_or(upper_y);
            let [upper, lower] = canvas.lines_mut(pair)?;
            // In 4:2:0 the lower line has no chroma of its own.
            let lacks_chroma = lower[1].is_empty() && !upper[1].is_empty();
            match self.method {
                Method::GatherPixels | Method::GatherOutput => {
                    job.read_rows([upper_y, lower_y], lacks_chroma)?;
                    self.gather(&mut job, upper, lower)?;
                }
                _ if lacks_chroma || input.chroma_line(upper_y) == input.chroma_line(lower_y) => {
                    self.convert(&mut job, [upper_y, lower_y], [upper, lower])?
                }
                _ => {
                    self.convert(&mut job, [upper_y], [upper])?;
                    self.convert(&mut job, [lower_y], [lower])?;
                }
            }
            canvas.write(pair, target)?;
        }
        Some(())
    }

    /// Makes two lines of the output straight from the two rows that `job` has read.
    fn gather<S>(
        &self,
        job: &mut Job<'_, S>,
        upper: LinePlanes<'_>,
        lower: LinePlanes<'_>,
    ) -> Option<()> {
        let rows = rows_in(&job.unpacker.scratch)?;
        let to_rgb = match self.format.packing {
            Packing::Rgb24 => loops::gather_to_rgb::<3, false>,
            Packing::Bgr24 => loops::gather_to_rgb::<3, true>,
            Packing::Xbgr32 => loops::gather_to_rgb::<4, true>,
            _ => {
                for ((upper, lower), offsets) in upper.into_iter().zip(lower).zip(&self.offsets) {
                    if !lower.is_empty() {
                        loops::gather::<2>(rows, offsets, [upper, lower])?;
                    } else if !upper.is_empty() {
                        loops::gather([rows[0]], offsets, [upper])?;
                    }
                }
                return Some(());
            }
        };
        let tables = job.unpacker.to_rgb.tables(job.input.matrix)?;
        let ([upper, ..], [lower, ..]) = (upper, lower);
        to_rgb(tables, rows, &self.offsets[0], [upper, lower])
    }

    /// Makes `output` from the luma of the fed `lines` and the chroma of the first of them.
    fn convert<S: Source, const LINES: usize>(
        &mut self,
        job: &mut Job<'_, S>,
        lines: [u16; LINES],
        mut output: [LinePlanes<'_>; LINES],
    ) -> Option<()> {
        // If the output has a plane of luma, the luma is put there at once.
        let has_luma_plane = !output[0][1].is_empty();
        let mut luma = [(); LINES].map(|()| Default::default());
        for ((luma, planes), spare) in luma.iter_mut().zip(&mut output).zip(&mut self.luma) {
            *luma = if has_luma_plane {
                take(&mut planes[0])
            } else {
                &mut spare[..]
            };
        }
        let [cb, cr] = self.chroma.each_mut().map(|words| &mut words[..]);

        if let Method::Read(first) = self.method {
            job.read_planes(lines, first, reborrowed(&mut luma), [cb, cr])?;
        } else {
            job.read_rows(lines, true)?;
            let rows = rows_in(&job.unpacker.scratch)?;
            loops::gather(
                *rows.first_chunk()?,
                &self.offsets[0],
                reborrowed(&mut luma),
            )?;
            loops::gather([rows[0]], &self.offsets[1], [cb])?;
            loops::gather([rows[0]], &self.offsets[2], [cr])?;
        }

        let matrix = job.input.matrix;
        if self.format.is_ycbcr() && matrix != Matrix::CAMERA {
            let tables = self.to_camera.tables(matrix)?;
            loops::recolour(tables, reborrowed(&mut luma), cb, cr)?;
        }

        let chroma = match self.format.packing {
            Packing::Interleaved(order) if !order[..2].contains(&b'U') => [&*cr, &*cb],
            Packing::CrCbPlane | Packing::CrAndCbPlanes => [&*cr, &*cb],
            _ => [&*cb, &*cr],
        };
        if has_luma_plane {
            return output
                .into_iter()
                .try_for_each(|[_, second, third]| pack_chroma(chroma, second, third));
        }
        let output = output.map(|[first, ..]| first);
        let to_rgb = match self.format.packing {
            Packing::Interleaved([b'Y', ..]) => {
                return loops::interleave::<LINES, true>(luma, chroma, output)
            }
            Packing::Interleaved(_) => {
                return loops::interleave::<LINES, false>(luma, chroma, output)
            }
            Packing::Rgb24 => loops::blocks_to_rgb::<LINES, 3, false>,
            Packing::Bgr24 => loops::blocks_to_rgb::<LINES, 3, true>,
            Packing::Xbgr32 => loops::blocks_to_rgb::<LINES, 4, true>,
            _ => return None,
        };
        to_rgb(job.unpacker.to_rgb.tables(matrix)?, luma, chroma, output)
    }
}

#[inline(always)]
fn reborrowed<'a, const LINES: usize>(
    lines: &'a mut [&mut [u64]; LINES],
) -> [&'a mut [u64]; LINES] {
    lines.each_mut().map(|line| &mut **line)
}

#[inline(always)]
fn rows_in(scratch: &[u8]) -> Option<[&Row; 2]> {
    Some([scratch.first_chunk()?, scratch.get(ROW..)?.first_chunk()?])
}

/// Puts `chroma` into whichever of the `second` and the `third` plane a line has.
fn pack_chroma(chroma: [&[u64]; 2], second: &mut [u64], third: &mut [u64]) -> Option<()> {
    if !third.is_empty() {
        second.copy_from_slice(chroma[0].get(..second.len())?);
        third.copy_from_slice(chroma[1].get(..third.len())?);
    } else if !second.is_empty() {
        loops::zip(chroma[0], chroma[1], second)?;
    }
    Some(())
}

/// The reading of one frame.
struct Job<'a, S> {
    feed: &'a S,
    input: &'a Input,
    unpacker: &'a mut Unpacker,
    /// The width of the output.
    columns: usize,
}

impl<S: Source> Job<'_, S> {
    /// Reads `lines` into the rows of the scratch space. If `shares_chroma`, the chroma planes are
    /// read only for the first.
    fn read_rows<const LINES: usize>(
        &mut self,
        lines: [u16; LINES],
        shares_chroma: bool,
    ) -> Option<()> {
        let mut planes = PixFormat::MAX_PLANES;
        for (y, row) in lines.into_iter().zip(self.unpacker.scratch.chunks_mut(ROW)) {
            self.input.read_row(self.feed, y, planes, row)?;
            if shares_chroma {
                planes = 1;
            }
        }
        Some(())
    }

    /// Reads the `luma` of `lines`, and the `chroma` of the first of them, from column `first` on.
    fn read_planes<const LINES: usize>(
        &self,
        lines: [u16; LINES],
        first: usize,
        luma: [&mut [u64]; LINES],
        [cb, cr]: [&mut [u64]; 2],
    ) -> Option<()> {
        let read = |samples: Samples, y, count, words: &mut [u64]| {
            let place = (samples.plane, y, samples.in_line(first));
            let bytes = words.as_mut_bytes().get_mut(..count)?;
            self.input.read(self.feed, place, bytes)
        };
        let samples = self.input.samples.as_ref()?;
        for (y, luma) in lines.into_iter().zip(luma) {
            read(samples[0], y, self.columns, luma)?;
        }
        read(samples[1], lines[0], self.columns.div_ceil(2), cb)?;
        read(samples[2], lines[0], self.columns.div_ceil(2), cr)
    }
}
