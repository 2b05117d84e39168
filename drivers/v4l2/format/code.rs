// SPDX-License-Identifier: GPL-2.0

//! Media bus codes.

use crate::uapi;

/// A `MEDIA_BUS_FMT_*` value. Any number may come from user space.
#[repr(transparent)]
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Code(pub u32);

/// What the components of a pixel are.
#[non_exhaustive]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Encoding {
    /// Red, green and blue.
    Rgb,
    /// Luma, with or without chroma.
    Yuv,
    /// One of red, green and blue.
    Bayer,
    /// Anything else, compressed data and metadata included.
    Other,
}

impl Code {
    /// What the components of a pixel are.
    #[inline]
    pub const fn encoding(self) -> Encoding {
        // The ABI gives each kind a block of 0x1000 codes.
        match self.0 >> 12 {
            1 => Encoding::Rgb,
            2 => Encoding::Yuv,
            3 => Encoding::Bayer,
            _ => Encoding::Other,
        }
    }
}

macro_rules! codes {
    ($($name:ident = $value:ident, $bits:literal;)*) => {
        impl Code {
            $(
                #[doc = concat!("`", stringify!($value), "`.")]
                pub const $name: Self = Self(uapi::$value);
            )*

            /// The bits that a pixel takes on the bus, on average and without padding.
            ///
            /// Zero for data that has no pixels. `None` for an unknown code.
            pub const fn bits_per_pixel(self) -> Option<u32> {
                match self {
                    $(Self::$name => Some($bits),)*
                    _ => None,
                }
            }
        }
    };
}

codes! {
    METADATA_FIXED = MEDIA_BUS_FMT_METADATA_FIXED, 0;
    YUYV8_1_5X8 = MEDIA_BUS_FMT_YUYV8_1_5X8, 12;
    YUYV8_2X8 = MEDIA_BUS_FMT_YUYV8_2X8, 16;
    YUYV8_1X16 = MEDIA_BUS_FMT_YUYV8_1X16, 16;
    YVYU8_1X16 = MEDIA_BUS_FMT_YVYU8_1X16, 16;
    UYVY8_1X16 = MEDIA_BUS_FMT_UYVY8_1X16, 16;
    VYUY8_1X16 = MEDIA_BUS_FMT_VYUY8_1X16, 16;
    SRGGB8_1X8 = MEDIA_BUS_FMT_SRGGB8_1X8, 8;
    SGRBG8_1X8 = MEDIA_BUS_FMT_SGRBG8_1X8, 8;
    SGBRG8_1X8 = MEDIA_BUS_FMT_SGBRG8_1X8, 8;
    SBGGR8_1X8 = MEDIA_BUS_FMT_SBGGR8_1X8, 8;
    SRGGB10_1X10 = MEDIA_BUS_FMT_SRGGB10_1X10, 10;
    SGRBG10_1X10 = MEDIA_BUS_FMT_SGRBG10_1X10, 10;
    SGBRG10_1X10 = MEDIA_BUS_FMT_SGBRG10_1X10, 10;
    SBGGR10_1X10 = MEDIA_BUS_FMT_SBGGR10_1X10, 10;
    SRGGB12_1X12 = MEDIA_BUS_FMT_SRGGB12_1X12, 12;
    SGRBG12_1X12 = MEDIA_BUS_FMT_SGRBG12_1X12, 12;
    SGBRG12_1X12 = MEDIA_BUS_FMT_SGBRG12_1X12, 12;
    SBGGR12_1X12 = MEDIA_BUS_FMT_SBGGR12_1X12, 12;
}
