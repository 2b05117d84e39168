// SPDX-License-Identifier: GPL-2.0

//! What the feed makes of an application's layout and colour.

use crate::{
    clips::{colours, format},
    formats::feed,
    limits::display_colour_of,
};
use v4l2::{
    format::{Code, Colour, PixFormat},
    geometry::Size,
    uapi::*,
};

/// The offset and the stride of each plane, and then the size of the frame.
fn layout(name: &str, (width, height): (u32, u32), stride: u32, bytes: u32) -> Vec<u32> {
    let image = feed::image(format(name), Size::new(width, height), stride, bytes).unwrap();
    assert_eq!(image.size(), Size::new(width, height));
    let planes = image.components().iter().enumerate();
    let places = planes.flat_map(|(index, plane)| [image.locate(index).1, plane.stride]);
    places.chain(image.planes().map(|it| it.size)).collect()
}

#[test]
fn without_a_stride_a_frame_is_packed_as_ffmpeg_writes_it() {
    let tight = |name| layout(name, (9, 5), 0, 0);
    assert_eq!(tight("YU12"), [0, 9, 45, 5, 60, 5, 75]);
    assert_eq!(tight("422P"), [0, 9, 45, 5, 70, 5, 95]);
    assert_eq!(tight("411P"), [0, 9, 45, 3, 60, 3, 75]);
    assert_eq!(tight("YUV9"), [0, 9, 45, 3, 51, 3, 57]);
    assert_eq!(tight("NV12"), [0, 9, 45, 10, 75]);
    assert_eq!(tight("P010"), [0, 18, 90, 20, 150]);
    assert_eq!(tight("YUYV"), [0, 20, 100]);
    assert_eq!(tight("RGB3"), [0, 27, 135]);
}

#[test]
fn a_stride_without_a_size_is_padded_as_gstreamer_pads_it() {
    let padded = |name, stride| layout(name, (9, 5), stride, 0);
    assert_eq!(padded("YU12", 12), [0, 16, 96, 8, 120, 8, 144]);
    assert_eq!(padded("422P", 12), [0, 16, 80, 8, 120, 8, 160]);
    assert_eq!(padded("411P", 12), [0, 16, 80, 4, 100, 4, 120]);
    assert_eq!(padded("YUV9", 12), [0, 16, 80, 4, 88, 4, 96]);
    assert_eq!(padded("NV12", 12), [0, 12, 72, 12, 108]);
    assert_eq!(padded("NV24", 12), [0, 12, 60, 24, 180]);
    assert_eq!(padded("RGB3", 28), [0, 28, 140]);
    assert_eq!(
        layout("YU12", (854, 480), 856, 0)[..4],
        [0, 856, 410880, 428]
    );
}

#[test]
fn any_other_stride_is_taken_to_the_byte() {
    assert_eq!(layout("YU12", (9, 5), 12, 96), [0, 12, 60, 6, 78, 6, 96]);
    assert_eq!(layout("YU12", (10, 4), 10, 0), [0, 10, 40, 5, 50, 5, 60]);
    assert_eq!(layout("GREY", (9, 5), 11, 0), [0, 11, 55]);
}

#[test]
fn any_request_gives_a_layout_that_is_taken_unchanged() {
    const VALUES: [u32; 9] = [0, 1, 4, 12, 17, 4095, 4097, 1 << 31, u32::MAX];
    let pairs = || VALUES.iter().flat_map(|&a| VALUES.map(|b| (a, b)));
    for format in feed::formats() {
        for ((width, height), stride) in pairs().flat_map(|size| VALUES.map(|it| (size, it))) {
            for bytes in [0, 1] {
                let image: PixFormat =
                    feed::image(format, Size::new(width, height), stride, bytes).unwrap();
                let plane = image.planes().next().unwrap();
                let again = feed::image(format, image.size(), plane.stride, plane.size);
                assert_eq!(again, Some(image));
            }
        }
    }
}

#[test]
fn a_known_colour_is_kept_and_the_rest_is_filled_in() {
    let of = |name, colorspace, quantization| {
        let asked = Colour {
            colorspace,
            quantization,
            ..Colour::default()
        };
        let colour = feed::colour(format(name), asked);
        assert_eq!(feed::colour(format(name), colour), colour);
        (colour.colorspace, colour.ycbcr_enc, colour.quantization)
    };
    let (srgb, rec709) = (V4L2_COLORSPACE_SRGB, V4L2_COLORSPACE_REC709);
    let (bt601, bt709) = (V4L2_YCBCR_ENC_601, V4L2_YCBCR_ENC_709);
    let (full, limited) = (V4L2_QUANTIZATION_FULL_RANGE, V4L2_QUANTIZATION_LIM_RANGE);
    assert_eq!(of("YU12", 0, 0), (srgb, bt601, limited));
    assert_eq!(of("YU12", 99, 99), (srgb, bt601, limited));
    assert_eq!(of("YU12", rec709, 0), (rec709, bt709, limited));
    assert_eq!(of("YUYV", V4L2_COLORSPACE_JPEG, 0), (srgb, bt601, full));
    for name in ["GREY", "RGB3"] {
        assert_eq!(of(name, 0, 0), (srgb, bt601, full));
        assert_eq!(of(name, 0, limited), (srgb, bt601, limited));
    }
    assert_eq!(of("BA81", srgb, limited).0, V4L2_COLORSPACE_RAW);
    for colour in colours() {
        assert_eq!(feed::colour(format("NV12"), colour), colour);
    }
}

#[test]
fn a_webcams_grey_is_labelled_as_full_range() {
    let range = |code| display_colour_of(code).quantization;
    assert_eq!(range(Code::Y8_1X8), V4L2_QUANTIZATION_FULL_RANGE);
    assert_eq!(range(Code::Y16_1X16), V4L2_QUANTIZATION_FULL_RANGE);
    assert_eq!(range(Code::YUV8_1X24), V4L2_QUANTIZATION_LIM_RANGE);
}
