// SPDX-License-Identifier: GPL-2.0

//! The formats that the memory interface can write.

use crate::{
    limits::{
        Path,
        YUV420,
        YUV422, //
    },
    soc::Soc, //
};
use v4l2::format::{
    Code,
    Encoding,
    Fourcc, //
};

#[derive(Clone, Copy)]
pub(crate) struct CaptureFormat {
    pub(crate) fourcc: Fourcc,
    /// The media bus code that the resizer's source pad must have.
    pub(crate) code: Code,
    /// Cr comes before Cb.
    pub(crate) swaps_chroma: bool,
}

const fn plain(fourcc: Fourcc, code: Code) -> CaptureFormat {
    CaptureFormat {
        fourcc,
        code,
        swaps_chroma: false,
    }
}

const fn swapped(fourcc: Fourcc, code: Code) -> CaptureFormat {
    CaptureFormat {
        swaps_chroma: true,
        ..plain(fourcc, code)
    }
}

const FORMATS: &[CaptureFormat] = &[
    plain(Fourcc::YUYV, YUV422),
    plain(Fourcc::UYVY, YUV422),
    plain(Fourcc::YUV422P, YUV422),
    plain(Fourcc::NV16, YUV422),
    swapped(Fourcc::NV61, YUV422),
    plain(Fourcc::NV16M, YUV422),
    swapped(Fourcc::NV61M, YUV422),
    swapped(Fourcc::YVU422M, YUV422),
    plain(Fourcc::GREY, YUV422),
    plain(Fourcc::XBGR32, YUV422),
    plain(Fourcc::RGB565, YUV422),
    swapped(Fourcc::NV21, YUV420),
    plain(Fourcc::NV12, YUV420),
    swapped(Fourcc::NV21M, YUV420),
    plain(Fourcc::NV12M, YUV420),
    plain(Fourcc::YUV420, YUV420),
    swapped(Fourcc::YVU420, YUV420),
    plain(Fourcc::SRGGB8, Code::SRGGB8_1X8),
    plain(Fourcc::SGRBG8, Code::SGRBG8_1X8),
    plain(Fourcc::SGBRG8, Code::SGBRG8_1X8),
    plain(Fourcc::SBGGR8, Code::SBGGR8_1X8),
    plain(Fourcc::SRGGB10, Code::SRGGB10_1X10),
    plain(Fourcc::SGRBG10, Code::SGRBG10_1X10),
    plain(Fourcc::SGBRG10, Code::SGBRG10_1X10),
    plain(Fourcc::SBGGR10, Code::SBGGR10_1X10),
    plain(Fourcc::SRGGB12, Code::SRGGB12_1X12),
    plain(Fourcc::SGRBG12, Code::SGRBG12_1X12),
    plain(Fourcc::SGBRG12, Code::SGBRG12_1X12),
    plain(Fourcc::SBGGR12, Code::SBGGR12_1X12),
];

/// The formats that `path` can write on `soc`.
pub(crate) fn offered(soc: &Soc, path: Path) -> impl Iterator<Item = &'static CaptureFormat> + '_ {
    FORMATS.iter().filter(move |format| match format.fourcc {
        // UYVY is YUYV with its bytes swapped. Only the ISP versions that have a main path stride
        // can swap bytes.
        Fourcc::UYVY => soc.main_stride,
        Fourcc::XBGR32 | Fourcc::RGB565 => path == Path::Preview,
        _ => path == Path::Main || format.raw_depth().is_none(),
    })
}

impl CaptureFormat {
    /// The bits in each pixel of a Bayer format, or `None` for any other format.
    #[inline(never)]
    pub(crate) fn raw_depth(&self) -> Option<u32> {
        self.code
            .bits_per_pixel()
            .filter(|_| self.code.encoding() == Encoding::Bayer)
    }

    /// Whether the memory interface has to swap each pair of bytes. That is so for UYVY, and for
    /// Bayer formats with two bytes to a pixel.
    pub(crate) fn swaps_bytes(&self) -> bool {
        self.fourcc == Fourcc::UYVY || self.raw_depth() > Some(8)
    }

    /// The value for the write format field of `MI_CTRL`, for an image with `components` planes.
    pub(crate) fn write_format(&self, components: usize) -> u32 {
        const PLANAR: u32 = 0;
        const SEMI_PLANAR: u32 = 1;
        const INTERLEAVED: u32 = 2;
        match components {
            2 => SEMI_PLANAR,
            _ if self.fourcc == Fourcc::YUYV || self.swaps_bytes() => INTERLEAVED,
            _ => PLANAR,
        }
    }

    /// The value for the output format field, which is in `MI_INIT` for the main path and in
    /// `MI_CTRL` for the self path.
    #[inline(never)]
    pub(crate) fn output_format(&self, path: Path) -> u32 {
        // Both paths.
        const YUV_400: u32 = 0;
        const YUV_420: u32 = 1;
        const YUV_422: u32 = 2;
        // The main path.
        const RAW_12: u32 = 4;
        const RAW_8: u32 = 5;
        const RAW_10: u32 = 7;
        // The self path.
        const RGB_565: u32 = 4;
        const RGB_888: u32 = 6;
        match (self.fourcc, self.code, self.raw_depth()) {
            (Fourcc::GREY, ..) if path == Path::Main => YUV_400,
            (Fourcc::RGB565, ..) => RGB_565,
            (Fourcc::XBGR32, ..) => RGB_888,
            (.., Some(8)) => RAW_8,
            (.., Some(10)) => RAW_10,
            (.., Some(_)) => RAW_12,
            (_, YUV420, _) => YUV_420,
            _ => YUV_422,
        }
    }
}
