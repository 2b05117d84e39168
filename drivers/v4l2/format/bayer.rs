// SPDX-License-Identifier: GPL-2.0

//! Bayer orders, and what flipping and cropping do to them.

use super::Code;

/// The colours of the first two pixels of the first two lines.
///
/// Bit 0 of the value is the column of the red pixel, and bit 1 its line.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum BayerOrder {
    /// Red, green; green, blue.
    Rggb = 0,
    /// Green, red; blue, green.
    Grbg = 1,
    /// Green, blue; red, green.
    Gbrg = 2,
    /// Blue, green; green, red.
    Bggr = 3,
}

/// The directions in which a picture is mirrored.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Flip {
    /// Left and right change places.
    pub horizontal: bool,
    /// Top and bottom change places.
    pub vertical: bool,
}

impl Flip {
    /// Bit 0 for the horizontal flip and bit 1 for the vertical, as MIPI CCS sensors have them.
    pub const fn bits(self) -> u32 {
        self.horizontal as u32 | ((self.vertical as u32) << 1)
    }
}

impl BayerOrder {
    const fn from_bits(bits: u32) -> Self {
        match bits & 3 {
            0 => Self::Rggb,
            1 => Self::Grbg,
            2 => Self::Gbrg,
            _ => Self::Bggr,
        }
    }

    /// The order of a window that starts at column `left` and line `top`.
    #[inline]
    pub const fn cropped(self, left: i32, top: i32) -> Self {
        Self::from_bits(self as u32 ^ (left as u32 & 1) ^ ((top as u32 & 1) << 1))
    }

    /// The order of a mirrored picture with even sides.
    #[inline]
    pub const fn flipped(self, flip: Flip) -> Self {
        self.cropped(flip.horizontal as i32, flip.vertical as i32)
    }
}

/// Codes that differ in their order alone, indexed by [`BayerOrder`].
#[rustfmt::skip]
const FAMILIES: &[[Code; 4]] = &[
    [Code::SRGGB8_1X8, Code::SGRBG8_1X8, Code::SGBRG8_1X8, Code::SBGGR8_1X8],
    [Code::SRGGB10_1X10, Code::SGRBG10_1X10, Code::SGBRG10_1X10, Code::SBGGR10_1X10],
    [Code::SRGGB12_1X12, Code::SGRBG12_1X12, Code::SGBRG12_1X12, Code::SBGGR12_1X12],
    [Code::SRGGB14_1X14, Code::SGRBG14_1X14, Code::SGBRG14_1X14, Code::SBGGR14_1X14],
    [Code::SRGGB16_1X16, Code::SGRBG16_1X16, Code::SGBRG16_1X16, Code::SBGGR16_1X16],
    [Code::SRGGB20_1X20, Code::SGRBG20_1X20, Code::SGBRG20_1X20, Code::SBGGR20_1X20],
    [Code::SRGGB10_ALAW8_1X8, Code::SGRBG10_ALAW8_1X8,
     Code::SGBRG10_ALAW8_1X8, Code::SBGGR10_ALAW8_1X8],
    [Code::SRGGB10_DPCM8_1X8, Code::SGRBG10_DPCM8_1X8,
     Code::SGBRG10_DPCM8_1X8, Code::SBGGR10_DPCM8_1X8],
];

const FIRST_BAYER: u32 = 0x3000;

/// For each code from [`FIRST_BAYER`] on, its place in the flattened [`FAMILIES`].
const PLACES: [u8; 64] = {
    let mut places = [u8::MAX; 64];
    let mut place = 0;
    while place < FAMILIES.len() * 4 {
        places[(FAMILIES[place / 4][place % 4].0 - FIRST_BAYER) as usize] = place as u8;
        place += 1;
    }
    places
};

impl Code {
    fn family(self) -> Option<(&'static [Code; 4], BayerOrder)> {
        let place = *PLACES.get(self.0.wrapping_sub(FIRST_BAYER) as usize)?;
        let family = FAMILIES.get(usize::from(place / 4))?;
        Some((family, BayerOrder::from_bits(place.into())))
    }

    /// The order of a Bayer code that exists in all four.
    pub fn bayer_order(self) -> Option<BayerOrder> {
        self.family().map(|(_, order)| order)
    }

    /// The same code in another Bayer order. Codes without one stay as they are.
    pub fn with_bayer_order(self, order: BayerOrder) -> Self {
        self.family()
            .map_or(self, |(family, _)| family[order as usize])
    }
}
