// SPDX-License-Identifier: GPL-2.0

//! Frames as applications feed them, decoded here from the specification's tables and formulas.

use crate::{
    formats::{feed, Format},
    rig::Frame,
};
use v4l2::{
    format::{Colour, PixFormat},
    geometry::Size,
    uapi::*,
};

pub fn format(name: &str) -> &'static Format {
    let is_named = |format: &&Format| format.fourcc.0.to_le_bytes() == name.as_bytes();
    feed::formats().find(is_named).expect(name)
}

/// Each encoding, in each range.
pub fn colours() -> impl Iterator<Item = Colour> {
    let ranges = [V4L2_QUANTIZATION_LIM_RANGE, V4L2_QUANTIZATION_FULL_RANGE];
    WEIGHTS.into_iter().flat_map(move |(ycbcr_enc, ..)| {
        ranges.map(|quantization| Colour {
            ycbcr_enc,
            quantization,
            ..Colour::SRGB_YUV
        })
    })
}

/// The weights of red and blue in the luma of each encoding.
const WEIGHTS: [(u32, f64, f64); 4] = [
    (V4L2_YCBCR_ENC_601, 0.299, 0.114),
    (V4L2_YCBCR_ENC_709, 0.2126, 0.0722),
    (V4L2_YCBCR_ENC_BT2020, 0.2627, 0.0593),
    (V4L2_YCBCR_ENC_SMPTE240M, 0.2122, 0.0865),
];

/// Red, green and blue from 0 to 255, neither rounded nor clipped.
pub fn exact_rgb(colour: Colour, samples: [u8; 3]) -> [f64; 3] {
    let [y, cb, cr] = samples.map(f64::from);
    let (y, span) = match colour.quantization {
        V4L2_QUANTIZATION_FULL_RANGE => (y, 255.0),
        _ => ((y - 16.0) * 255.0 / 219.0, 224.0),
    };
    let (_, kr, kb) = WEIGHTS.iter().find(|it| it.0 == colour.ycbcr_enc).unwrap();
    let red = y + 2.0 * (1.0 - kr) * (cr - 128.0) * 255.0 / span;
    let blue = y + 2.0 * (1.0 - kb) * (cb - 128.0) * 255.0 / span;
    [red, (y - kr * red - kb * blue) / (1.0 - kr - kb), blue]
}

/// The same in limited-range BT.601.
pub fn exact_ycbcr(colour: Colour, samples: [u8; 3]) -> [f64; 3] {
    let [red, green, blue] = exact_rgb(colour, samples);
    let y = 0.299 * red + 0.587 * green + 0.114 * blue;
    let chroma = |difference: f64| 128.0 + difference * 224.0 / 255.0;
    let (cb, cr) = (chroma((blue - y) / 1.772), chroma((red - y) / 1.402));
    [16.0 + y * 219.0 / 255.0, cb, cr]
}

/// A frame of noise, with `padding` bytes or more after each line.
pub fn noise(format: &Format, size: Size, padding: u32, colour: Colour) -> Frame {
    let tight = feed::image(format, size, 0, 0).unwrap().components()[0].stride;
    let stride = if padding == 0 { 0 } else { tight + padding };
    let mut image = feed::image(format, size, stride, 0).unwrap();
    image.colour = feed::colour(format, colour);
    let mixed = |at: u32| at.wrapping_mul(0x9e37_79b9);
    Frame::of(image, (1..).map(|at| (mixed(mixed(at) >> 7) >> 24) as u8))
}

/// The name of each Y'CbCr format, the columns and lines of its chroma blocks, and its planes.
pub const YCBCR: [(&str, usize, usize, &str); 16] = [
    ("YUYV", 2, 1, "YUYV"),
    ("YVYU", 2, 1, "YVYU"),
    ("UYVY", 2, 1, "UYVY"),
    ("VYUY", 2, 1, "VYUY"),
    ("NV12", 2, 2, "Y UV"),
    ("NV21", 2, 2, "Y VU"),
    ("NV16", 2, 1, "Y UV"),
    ("YU12", 2, 2, "Y U V"),
    ("YV12", 2, 2, "Y V U"),
    ("NV61", 2, 1, "Y VU"),
    ("NV24", 1, 1, "Y UV"),
    ("P010", 2, 2, "-Y -U-V"),
    ("422P", 2, 1, "Y U V"),
    ("411P", 4, 1, "Y U V"),
    ("YUV9", 4, 4, "Y U V"),
    ("YVU9", 4, 4, "Y V U"),
];

fn byte(frame: &Frame, component: usize, line: usize, offset: usize) -> u8 {
    let image: &PixFormat = &frame.image;
    let (plane, start) = image.locate(component);
    let stride = image.components()[component].stride as usize;
    assert!(offset < stride);
    frame.planes[plane][start as usize + line * stride + offset].unwrap()
}

/// The Y', Cb and Cr of a pixel.
pub fn samples(frame: &Frame, x: usize, y: usize) -> [u8; 3] {
    let name = frame.image.fourcc().0.to_le_bytes();
    let &(_, columns, lines, planes) = YCBCR.iter().find(|it| it.0.as_bytes() == name).unwrap();
    ['Y', 'U', 'V'].map(|letter| {
        let mut planes = planes.split(' ').enumerate();
        let (plane, group) = planes.find(|it| it.1.contains(letter)).unwrap();
        let places: Vec<_> = group.match_indices(letter).map(|it| it.0).collect();
        let index = if letter == 'Y' { x } else { x / columns };
        let offset = index / places.len() * group.len() + places[index % places.len()];
        byte(frame, plane, if plane == 0 { y } else { y / lines }, offset)
    })
}

/// The name of each RGB format, with its bytes in order, or the bits of its little-endian (`<`) or
/// big-endian (`>`) word from the highest.
pub const RGB: [(&str, &str); 18] = [
    ("RGB3", "R G B"),
    ("BGR3", "B G R"),
    ("XR24", "B G R X"),
    ("AR24", "B G R X"),
    ("BGR4", "B G R X"),
    ("RGB4", "X R G B"),
    ("BX24", "X R G B"),
    ("BA24", "X R G B"),
    ("XB24", "R G B X"),
    ("AB24", "R G B X"),
    ("RX24", "X B G R"),
    ("RA24", "X B G R"),
    ("RGBP", "<rrrrrggggggbbbbb"),
    ("RGBR", ">rrrrrggggggbbbbb"),
    ("RGBO", "<xrrrrrgggggbbbbb"),
    ("XR15", "<xrrrrrgggggbbbbb"),
    ("RGBQ", ">xrrrrrgggggbbbbb"),
    ("AR30", "<xxrrrrrrrrrrggggggggggbbbbbbbbbb"),
];

/// The red, green and blue of a pixel, from 0 to 255.
pub fn rgb(frame: &Frame, x: usize, y: usize) -> [f64; 3] {
    let name = frame.image.fourcc().0.to_le_bytes();
    let (_, layout) = RGB.iter().find(|it| it.0.as_bytes() == name).unwrap();
    let bits: String = match layout.strip_prefix(['<', '>']) {
        Some(bits) => bits.into(),
        None => layout.split(' ').map(|it| it.repeat(8)).collect(),
    };
    let length = bits.len() / 8;
    let mut bytes: Vec<_> = (0..length)
        .map(|index| byte(frame, 0, y, x * length + index))
        .collect();
    if layout.starts_with('<') {
        bytes.reverse();
    }
    let (bits, word) = (
        bits.to_lowercase(),
        bytes
            .iter()
            .fold(0, |word, &it| (word << 8) | u32::from(it)),
    );
    ['r', 'g', 'b'].map(|letter| {
        let most = (1 << bits.matches(letter).count()) - 1;
        let value = (word >> (bits.len() - 1 - bits.rfind(letter).unwrap())) & most;
        f64::from(value) * 255.0 / f64::from(most)
    })
}
