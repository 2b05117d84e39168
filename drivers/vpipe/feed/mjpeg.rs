// SPDX-License-Identifier: GPL-2.0

//! The format of MJPEG frames, and the picture that an MJPEG stream shows while nothing is fed.

use crate::limits::display_colour_of;
use kernel::{
    prelude::*,
    sizes::SZ_128K, //
};
use v4l2::{
    format::{
        Code,
        Colour,
        Fourcc,
        PixFormat, //
    },
    geometry::Size,
    uapi::V4L2_QUANTIZATION_FULL_RANGE,
    video::Buffer, //
};

/// A feed and its webcams share this format, so that every frame fits.
///
/// A buffer has room for the uncompressed picture, and for headers such as Exif data. `size` must
/// be within [`FEED_SIZES`](crate::limits::FEED_SIZES).
pub(crate) fn mjpeg_format(size: Size) -> PixFormat {
    let bytes = 3 * size.width * size.height + SZ_128K as u32;
    let mut format = PixFormat::compressed(Fourcc::MJPEG, size, bytes);
    format.colour = Colour {
        quantization: V4L2_QUANTIZATION_FULL_RANGE,
        ..display_colour_of(Code::YUV8_1X24)
    };
    format
}

/// Makes a plain grey JPEG picture the payload of the capture buffer `target`.
///
/// The picture is 4:2:2, as from a USB webcam, and all of its coefficients are zero. Each Huffman
/// table has a single code, the bit 0. So a block is two such bits, "no change" and "end of block",
/// and the four blocks of 16x8 pixels are one zero byte.
pub(crate) fn write_grey_jpeg(size: Size, target: &mut Buffer) -> Result {
    const ONE_CODE: &[u8] = &[1, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0];
    const ZEROS: &[u8] = &[0; 1024];
    let width = u16::try_from(size.width)?.to_be_bytes();
    let height = u16::try_from(size.height)?.to_be_bytes();
    let mut length = 0;
    let mut append = |parts: &[&[u8]]| -> Result {
        for part in parts {
            target.write(0, length, part)?;
            length += part.len();
        }
        Ok(())
    };

    // The start of the image, and a quantisation table.
    append(&[&[0xff, 0xd8], &[0xff, 0xdb, 0, 67, 0], &[1; 64]])?;
    // A baseline frame, with the number, the sampling and the table of each component.
    append(&[&[0xff, 0xc0, 0, 17, 8], &height, &width])?;
    append(&[&[3], &[1, 0x21, 0], &[2, 0x11, 0], &[3, 0x11, 0]])?;
    // The Huffman tables for DC and for AC.
    append(&[&[0xff, 0xc4, 0, 38], &[0x00], ONE_CODE, &[0x10], ONE_CODE])?;
    // One scan of all components and coefficients.
    append(&[&[0xff, 0xda, 0, 12], &[3, 1, 0, 2, 0, 3, 0], &[0, 63, 0]])?;
    let bytes = (size.width.div_ceil(16) * size.height.div_ceil(8)) as usize;
    for start in (0..bytes).step_by(ZEROS.len()) {
        append(&[&ZEROS[..ZEROS.len().min(bytes - start)]])?;
    }
    // The end of the image.
    append(&[&[0xff, 0xd9]])?;
    target.set_bytes_used(length)
}
