// SPDX-License-Identifier: GPL-2.0

//! Image formats, on a bus and in memory.
//!
//! ```
//! use v4l2::{
//!     format::{Fourcc, PixFormat},
//!     geometry::Size,
//! };
//!
//! // A stride of zero asks for lines without padding.
//! let image = PixFormat::image(Fourcc::NV12, Size::new(640, 480), 0);
//! let bytes = image.and_then(|image| Some(image.planes().next()?.size));
//! assert_eq!(bytes, Some(640 * 480 * 3 / 2));
//! ```

mod bayer;
mod code;
mod colour;
mod csi2;
mod memory;

pub use bayer::{
    BayerOrder,
    Flip, //
};
pub use code::{
    Code,
    Encoding, //
};
pub use colour::Colour;
pub use memory::{
    Fourcc,
    Layout,
    PixFormat,
    Plane, //
};

use crate::{
    geometry::Size,
    uapi, //
};

/// The format on a pad, laid out as `struct v4l2_mbus_framefmt`.
#[repr(C)]
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct BusFormat {
    /// The size of a frame.
    pub size: Size,
    /// How pixels are sent.
    pub code: Code,
    /// A `V4L2_FIELD_*` value.
    pub field: u32,
    colorspace: u32,
    ycbcr_enc: u16,
    quantization: u16,
    xfer_func: u16,
    flags: u16,
    reserved: [u16; 10],
}

impl BusFormat {
    const SET_CSC: u16 = uapi::V4L2_MBUS_FRAMEFMT_SET_CSC as u16;

    /// A progressive format.
    #[inline]
    pub const fn new(code: Code, size: Size, colour: Colour) -> Self {
        let mut format = Self {
            size,
            code,
            field: 0,
            colorspace: 0,
            ycbcr_enc: 0,
            quantization: 0,
            xfer_func: 0,
            flags: 0,
            reserved: [0; 10],
        };
        format.set(code, size, colour);
        format
    }

    /// Like [`BusFormat::new`], in place. With the kernel's strict alignment, a whole structure
    /// would take a call to `memset` and one to `memcpy`.
    #[inline]
    pub(crate) const fn set(&mut self, code: Code, size: Size, colour: Colour) {
        self.size = size;
        self.code = code;
        self.field = uapi::V4L2_FIELD_NONE;
        self.colorspace = colour.colorspace;
        self.ycbcr_enc = colour.ycbcr_enc as u16;
        self.quantization = colour.quantization as u16;
        self.xfer_func = colour.xfer_func as u16;
        self.flags = 0;
    }

    /// What the pixel values mean.
    #[inline]
    pub fn colour(&self) -> Colour {
        Colour {
            colorspace: self.colorspace,
            xfer_func: self.xfer_func.into(),
            ycbcr_enc: self.ycbcr_enc.into(),
            quantization: self.quantization.into(),
        }
    }

    /// Whether this asks for a conversion to its colour (`V4L2_MBUS_FRAMEFMT_SET_CSC`).
    #[inline]
    pub fn asks_for_colour(&self) -> bool {
        self.flags & Self::SET_CSC != 0
    }

    /// This format, asking for a conversion to its colour.
    #[inline]
    pub const fn asking_for_colour(mut self) -> Self {
        self.flags |= Self::SET_CSC;
        self
    }
}
