// SPDX-License-Identifier: GPL-2.0

//! Where the samples of a fed frame are, and reading its lines.

use super::{
    colour::Matrix,
    Source, //
};
use crate::{
    formats::{
        Format,
        Packing, //
    },
    limits::FEED_SIZES, //
};
use v4l2::{
    format::{
        Fourcc,
        PixFormat, //
    },
    geometry::Size,
    uapi::V4L2_QUANTIZATION_LIM_RANGE, //
};

/// The room for one plane in a *row*, which holds a line of each plane side by side. No plane has
/// more than two bytes for a pixel, unless it is the only one.
pub(super) const SLOT: usize = 2 * FEED_SIZES.largest().width as usize;
pub(super) const ROW: usize = PixFormat::MAX_PLANES * SLOT;

/// Where one of Y', Cb and Cr is in a line.
#[derive(Clone, Copy)]
pub(super) struct Samples {
    pub(super) plane: usize,
    /// The offset of the first sample, and the bytes from one to the next.
    pub(super) first: usize,
    pub(super) step: usize,
    /// The base 2 logarithm of the number of columns that share a sample.
    shift: u32,
}

impl Samples {
    /// The samples of Y', Cb and Cr. Of a sample with more than eight bits, this is the high byte.
    /// `None` for other kinds of format.
    pub(super) fn of(format: &Format) -> Option<[Self; 3]> {
        let chroma_shift = format.block().width.checked_ilog2()?;
        let bytes = if format.fourcc == Fourcc::P010 { 2 } else { 1 };
        let samples = |plane, first: usize, step: usize, shift| Self {
            plane,
            first: first * bytes + (bytes - 1),
            step: step * bytes,
            shift,
        };
        let chroma = |plane, first, step| samples(plane, first, step, chroma_shift);
        let luma = samples(0, 0, 1, 0);
        Some(match format.packing {
            Packing::Interleaved(order) => {
                let place = |letter| order.iter().position(|&other| other == letter);
                [
                    samples(0, place(b'Y')?, 2, 0),
                    chroma(0, place(b'U')?, 4),
                    chroma(0, place(b'V')?, 4),
                ]
            }
            Packing::CbCrPlane => [luma, chroma(1, 0, 2), chroma(1, 1, 2)],
            Packing::CrCbPlane => [luma, chroma(1, 1, 2), chroma(1, 0, 2)],
            Packing::CbAndCrPlanes => [luma, chroma(1, 0, 1), chroma(2, 0, 1)],
            Packing::CrAndCbPlanes => [luma, chroma(2, 0, 1), chroma(1, 0, 1)],
            _ => return None,
        })
    }

    /// The offset in its plane's line of the sample for column `x`.
    #[inline(always)]
    pub(super) fn in_line(self, x: usize) -> usize {
        let index = x.wrapping_shr(self.shift);
        self.first.wrapping_add(index.wrapping_mul(self.step))
    }

    /// The offset in a row of the sample for column `x`.
    #[inline(always)]
    pub(super) fn in_row(self, x: usize) -> usize {
        self.plane.wrapping_mul(SLOT).wrapping_add(self.in_line(x))
    }
}

/// What drawing needs to know of the frames from the feed.
#[derive(Clone, Copy)]
pub(super) struct Input {
    pub(super) image: PixFormat,
    pub(super) format: &'static Format,
    /// The pixels that share a chroma sample.
    pub(super) block: Size,
    /// The bytes in a line of each plane, without padding.
    pub(super) lengths: [usize; 3],
    /// `None` unless the format is Y'CbCr.
    pub(super) samples: Option<[Samples; 3]>,
    pub(super) matrix: Matrix,
}

impl Input {
    /// `None` if `image` is not a raw format within the feed's sizes.
    pub(super) fn new(image: PixFormat) -> Option<Self> {
        let format = Format::find(image.fourcc())?;
        FEED_SIZES.largest().encloses(image.size()).then_some(Self {
            image,
            format,
            block: format.block(),
            lengths: format.line_lengths(image.size().width)?,
            samples: Samples::of(format),
            matrix: Matrix::of(image.colour),
        })
    }

    /// Whether a value means what it does when a camera sends it in the same format.
    pub(super) fn has_camera_colour(&self) -> bool {
        if self.format.is_ycbcr() {
            self.matrix == Matrix::CAMERA
        } else {
            self.image.colour.quantization != V4L2_QUANTIZATION_LIM_RANGE
        }
    }

    /// The line of the chroma planes that goes with line `y` of the picture.
    #[inline]
    pub(super) fn chroma_line(&self, y: u16) -> usize {
        usize::from(y).wrapping_shr(self.block.height.trailing_zeros())
    }

    /// Fills `bytes` from offset `start` in the line of `plane` that goes with line `y`.
    #[inline]
    pub(super) fn read(
        &self,
        source: &impl Source,
        (plane, y, start): (usize, u16, usize),
        bytes: &mut [u8],
    ) -> Option<()> {
        let line = if plane == 0 {
            y.into()
        } else {
            self.chroma_line(y)
        };
        let stride = self.image.components().get(plane)?.stride as usize;
        source.read(plane, line * stride + start, bytes)
    }

    /// Reads line `y` of the first `planes` planes into `row`.
    pub(super) fn read_row(
        &self,
        source: &impl Source,
        y: u16,
        planes: usize,
        row: &mut [u8],
    ) -> Option<()> {
        for plane in 0..planes.min(self.image.components().len()) {
            let slot = row.get_mut(plane * SLOT..)?;
            let bytes = slot.get_mut(..*self.lengths.get(plane)?)?;
            self.read(source, (plane, y, 0), bytes)?;
        }
        Some(())
    }
}
