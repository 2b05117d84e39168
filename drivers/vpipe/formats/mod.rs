// SPDX-License-Identifier: GPL-2.0

//! The pixel formats of the video nodes.

pub(crate) mod feed;

use crate::limits::{
    colour_of,
    SIZES, //
};
use v4l2::{
    format::{
        Code,
        Fourcc,
        Layout,
        PixFormat,
        Plane, //
    },
    geometry::Size, //
};

/// How a line of pixels becomes bytes.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Packing {
    /// One sample to a byte, or to the low bits of a little-endian word.
    Words,
    BigEndianWords,
    /// A 10-bit sample compressed to one byte by the A-law curve, with finer steps in the dark.
    ALaw,
    /// A 10-bit sample compressed to one byte, as the difference from the previous sample of the
    /// same colour.
    Dpcm,
    /// MIPI CSI-2 packing: the high bytes of a group of samples, and then all their low bits.
    Csi2,
    Rgb565,
    Rgb565BigEndian,
    Rgb555,
    Rgb555BigEndian,
    /// Ten bits for each colour in a little-endian word, with blue in the lowest.
    Rgb101010,
    Rgb24,
    Bgr24,
    /// Blue, green, red, and 0xff. The last byte is padding, or an alpha value that means opaque.
    Xbgr32,
    Argb32,
    /// Red, green, blue, and a byte that is ignored.
    Rgbx32,
    /// A byte that is ignored, and then blue, green and red.
    Bgrx32,
    /// Packed YUV 4:2:2, with two pixels in four bytes. The letters give the order, such as `YUYV`.
    Interleaved([u8; 4]),
    CbCrPlane,
    CrCbPlane,
    CbAndCrPlanes,
    CrAndCbPlanes,
}

/// A format in memory, and the bus code that it is made from.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Format {
    pub(crate) fourcc: Fourcc,
    pub(crate) code: Code,
    pub(crate) packing: Packing,
}

macro_rules! formats {
    ($($fourcc:ident, $code:ident, $packing:expr;)*) => {
        &[$(Format { fourcc: Fourcc::$fourcc, code: Code::$code, packing: $packing }),*]
    };
}

pub(crate) const FORMATS: &[Format] = formats! {
    YUYV, YUV8_1X24, Packing::Interleaved(*b"YUYV");
    YVYU, YUV8_1X24, Packing::Interleaved(*b"YVYU");
    UYVY, YUV8_1X24, Packing::Interleaved(*b"UYVY");
    VYUY, YUV8_1X24, Packing::Interleaved(*b"VYUY");
    NV12, YUV8_1X24, Packing::CbCrPlane;
    NV21, YUV8_1X24, Packing::CrCbPlane;
    NV16, YUV8_1X24, Packing::CbCrPlane;
    YUV420, YUV8_1X24, Packing::CbAndCrPlanes;
    NV12M, YUV8_1X24, Packing::CbCrPlane;
    NV21M, YUV8_1X24, Packing::CrCbPlane;
    NV16M, YUV8_1X24, Packing::CbCrPlane;
    YUV420M, YUV8_1X24, Packing::CbAndCrPlanes;
    RGB565, RGB888_1X24, Packing::Rgb565;
    RGB24, RGB888_1X24, Packing::Rgb24;
    BGR24, RGB888_1X24, Packing::Bgr24;
    XBGR32, RGB888_1X24, Packing::Xbgr32;
    GREY, Y8_1X8, Packing::Words;
    Y10, Y10_1X10, Packing::Words;
    Y12, Y12_1X12, Packing::Words;
    Y14, Y14_1X14, Packing::Words;
    Y16, Y16_1X16, Packing::Words;
    SRGGB8, SRGGB8_1X8, Packing::Words;
    SGRBG8, SGRBG8_1X8, Packing::Words;
    SGBRG8, SGBRG8_1X8, Packing::Words;
    SBGGR8, SBGGR8_1X8, Packing::Words;
    SRGGB10, SRGGB10_1X10, Packing::Words;
    SGRBG10, SGRBG10_1X10, Packing::Words;
    SGBRG10, SGBRG10_1X10, Packing::Words;
    SBGGR10, SBGGR10_1X10, Packing::Words;
    SRGGB12, SRGGB12_1X12, Packing::Words;
    SGRBG12, SGRBG12_1X12, Packing::Words;
    SGBRG12, SGBRG12_1X12, Packing::Words;
    SBGGR12, SBGGR12_1X12, Packing::Words;
    SRGGB14, SRGGB14_1X14, Packing::Words;
    SGRBG14, SGRBG14_1X14, Packing::Words;
    SGBRG14, SGBRG14_1X14, Packing::Words;
    SBGGR14, SBGGR14_1X14, Packing::Words;
    SRGGB16, SRGGB16_1X16, Packing::Words;
    SGRBG16, SGRBG16_1X16, Packing::Words;
    SGBRG16, SGBRG16_1X16, Packing::Words;
    SBGGR16, SBGGR16_1X16, Packing::Words;
    SRGGB10P, SRGGB10_1X10, Packing::Csi2;
    SGRBG10P, SGRBG10_1X10, Packing::Csi2;
    SGBRG10P, SGBRG10_1X10, Packing::Csi2;
    SBGGR10P, SBGGR10_1X10, Packing::Csi2;
    SRGGB12P, SRGGB12_1X12, Packing::Csi2;
    SGRBG12P, SGRBG12_1X12, Packing::Csi2;
    SGBRG12P, SGBRG12_1X12, Packing::Csi2;
    SBGGR12P, SBGGR12_1X12, Packing::Csi2;
    SRGGB14P, SRGGB14_1X14, Packing::Csi2;
    SGRBG14P, SGRBG14_1X14, Packing::Csi2;
    SGBRG14P, SGBRG14_1X14, Packing::Csi2;
    SBGGR14P, SBGGR14_1X14, Packing::Csi2;
    YVU420, YUV8_1X24, Packing::CrAndCbPlanes;
    Y16_BE, Y16_1X16, Packing::BigEndianWords;
    ABGR32, RGB888_1X24, Packing::Xbgr32;
};

/// The raw formats that ffmpeg or GStreamer can send to the feed node, but that no camera captures.
const FEED_ONLY_FORMATS: &[Format] = formats! {
    YUV422P, YUV8_1X24, Packing::CbAndCrPlanes;
    YUV411P, YUV8_1X24, Packing::CbAndCrPlanes;
    YUV410, YUV8_1X24, Packing::CbAndCrPlanes;
    YVU410, YUV8_1X24, Packing::CrAndCbPlanes;
    NV61, YUV8_1X24, Packing::CrCbPlane;
    NV24, YUV8_1X24, Packing::CbCrPlane;
    P010, YUV8_1X24, Packing::CbCrPlane;
    RGB565X, RGB888_1X24, Packing::Rgb565BigEndian;
    RGB555, RGB888_1X24, Packing::Rgb555;
    XRGB555, RGB888_1X24, Packing::Rgb555;
    RGB555X, RGB888_1X24, Packing::Rgb555BigEndian;
    BGR32, RGB888_1X24, Packing::Xbgr32;
    RGB32, RGB888_1X24, Packing::Argb32;
    XRGB32, RGB888_1X24, Packing::Argb32;
    ARGB32, RGB888_1X24, Packing::Argb32;
    RGBX32, RGB888_1X24, Packing::Rgbx32;
    RGBA32, RGB888_1X24, Packing::Rgbx32;
    BGRX32, RGB888_1X24, Packing::Bgrx32;
    BGRA32, RGB888_1X24, Packing::Bgrx32;
    ARGB2101010, RGB888_1X24, Packing::Rgb101010;
};

/// The formats of vimc, in the order in which vimc lists them. A pixel format appears once for each
/// bus code that it can be made from.
pub(crate) const VIMC_FORMATS: &[Format] = formats! {
    BGR24, BGR888_1X24, Packing::Bgr24;
    BGR24, BGR888_3X8, Packing::Bgr24;
    RGB24, RGB888_1X24, Packing::Rgb24;
    RGB24, RGB888_2X12_BE, Packing::Rgb24;
    RGB24, RGB888_2X12_LE, Packing::Rgb24;
    RGB24, RGB888_3X8, Packing::Rgb24;
    RGB24, RGB888_1X7X4_SPWG, Packing::Rgb24;
    RGB24, RGB888_1X7X4_JEIDA, Packing::Rgb24;
    RGB24, RGB888_1X32_PADHI, Packing::Rgb24;
    RGB24, GBR888_1X24, Packing::Rgb24;
    ARGB32, ARGB8888_1X32, Packing::Argb32;
    SBGGR8, SBGGR8_1X8, Packing::Words;
    SGBRG8, SGBRG8_1X8, Packing::Words;
    SGRBG8, SGRBG8_1X8, Packing::Words;
    SRGGB8, SRGGB8_1X8, Packing::Words;
    SBGGR10, SBGGR10_1X10, Packing::Words;
    SGBRG10, SGBRG10_1X10, Packing::Words;
    SGRBG10, SGRBG10_1X10, Packing::Words;
    SRGGB10, SRGGB10_1X10, Packing::Words;
    SBGGR10ALAW8, SBGGR10_ALAW8_1X8, Packing::ALaw;
    SGBRG10ALAW8, SGBRG10_ALAW8_1X8, Packing::ALaw;
    SGRBG10ALAW8, SGRBG10_ALAW8_1X8, Packing::ALaw;
    SRGGB10ALAW8, SRGGB10_ALAW8_1X8, Packing::ALaw;
    SBGGR10DPCM8, SBGGR10_DPCM8_1X8, Packing::Dpcm;
    SGBRG10DPCM8, SGBRG10_DPCM8_1X8, Packing::Dpcm;
    SGRBG10DPCM8, SGRBG10_DPCM8_1X8, Packing::Dpcm;
    SRGGB10DPCM8, SRGGB10_DPCM8_1X8, Packing::Dpcm;
    SBGGR12, SBGGR12_1X12, Packing::Words;
    SGBRG12, SGBRG12_1X12, Packing::Words;
    SGRBG12, SGRBG12_1X12, Packing::Words;
    SRGGB12, SRGGB12_1X12, Packing::Words;
};

impl Format {
    /// The largest stride, which limits how large a buffer user space can ask for through padding.
    /// It is twice the longest line, at four bytes to a pixel.
    const MAX_STRIDE: u32 = 2 * 4 * SIZES.largest().width;

    pub(crate) fn find(fourcc: Fourcc) -> Option<&'static Self> {
        let mut formats = FORMATS.iter().chain(VIMC_FORMATS).chain(FEED_ONLY_FORMATS);
        formats.find(|format| format.fourcc == fourcc)
    }

    /// Whether the format has only luma.
    pub(crate) fn is_grey(&self) -> bool {
        matches!(self.packing, Packing::Words | Packing::BigEndianWords)
            && self.code.bayer_order().is_none()
    }

    /// Whether the format has luma and chroma.
    #[inline]
    pub(crate) fn is_ycbcr(&self) -> bool {
        self.code == Code::YUV8_1X24
    }

    pub(crate) fn is_multiplanar(&self) -> bool {
        self.fourcc.layout().is_some_and(Layout::is_multiplanar)
    }

    /// The size of a block of pixels that share one chroma sample. A captured image is made of
    /// whole blocks.
    pub(crate) fn block(&self) -> Size {
        match (self.packing, self.fourcc.layout()) {
            (Packing::Interleaved(_), _) => Size::new(2, 1),
            (_, Some(layout)) => layout.chroma_subsampling(),
            (_, None) => Size::new(1, 1),
        }
    }

    /// The bytes that `width` pixels take in each component plane.
    pub(crate) fn line_lengths(&self, width: u32) -> Option<[usize; 3]> {
        let width = match self.packing {
            // An odd last pixel has its Cr after the place of the next pixel's luma.
            Packing::Interleaved(_) => width.checked_next_multiple_of(2)?,
            _ => width,
        };
        let image = PixFormat::unaligned(self.fourcc, Size::new(width, 1), 0)?;
        let stride = |index| image.components().get(index).map(|it: &Plane| it.stride);
        Some([0, 1, 2].map(|index| stride(index).unwrap_or(0) as usize))
    }

    /// The supported image format that is nearest to `size` and `strides`. `strides` has the
    /// `bytesperline` that was asked for in each buffer plane.
    pub(crate) fn image(&self, size: Size, strides: &[u32]) -> Option<PixFormat> {
        let block = self.block();
        let size = SIZES.step(block.width, block.height).nearest(size);
        let stride = |plane| {
            strides
                .get(plane)
                .map_or(0, |&wish: &u32| wish.min(Self::MAX_STRIDE))
        };
        // With subsampled chroma the luma stride is even, since a chroma plane may have half of it.
        let strides = [
            stride(0).next_multiple_of(block.width),
            stride(1),
            stride(2),
        ];
        let mut image = PixFormat::with_strides(self.fourcc, size, &strides)?;
        image.colour = colour_of(self.code);
        Some(image)
    }
}
