// SPDX-License-Identifier: GPL-2.0

//! The formats, sizes and selections that each sub-device supports. The `v4l2` crate answers every
//! pad operation from these declarations.
//!
//! Both sensors look at one *scene*, the picture that the driver generates. "The specification" is
//! the V4L2 sub-device specification.

use v4l2::{
    format::{
        Code,
        Colour,
        Encoding, //
    },
    geometry::{
        Rect,
        Size, //
    },
    negotiate::{
        Limits,
        Modes,
        Pad,
        Stages, //
    },
    uapi, //
};

/// The smallest and the largest picture, anywhere in the pipeline.
pub(crate) const SIZES: Limits = Limits::range((16, 16), (4096, 2160));
/// Sizes and positions that keep Bayer cells whole.
pub(crate) const EVEN_SIZES: Limits = SIZES.step(2, 2);

/// The sizes of the frames that an application can feed.
pub(crate) const FEED_SIZES: Limits = Limits::range((1, 1), (4096, 4096));

/// The default output size of both sensors.
pub(crate) const SENSOR_SIZE: Size = Size::new(2048, 1536);
/// The border that a demosaicing filter of three by three pixels cannot fill.
const MARGIN: Size = Size::new(2, 2);
/// The output size of a frontend for [`SENSOR_SIZE`]. It is the default on every pad after the
/// frontends, so that each link is valid initially.
pub(crate) const DEFAULT_SIZE: Size = Size::new(
    SENSOR_SIZE.width - MARGIN.width,
    SENSOR_SIZE.height - MARGIN.height,
);

#[rustfmt::skip]
const CODES: &[Code] = &[
    Code::SGRBG8_1X8, Code::SRGGB8_1X8, Code::SGBRG8_1X8, Code::SBGGR8_1X8,
    Code::SGRBG10_1X10, Code::SRGGB10_1X10, Code::SGBRG10_1X10, Code::SBGGR10_1X10,
    Code::SGRBG12_1X12, Code::SRGGB12_1X12, Code::SGBRG12_1X12, Code::SBGGR12_1X12,
    Code::SGRBG14_1X14, Code::SRGGB14_1X14, Code::SGBRG14_1X14, Code::SBGGR14_1X14,
    Code::SGRBG16_1X16, Code::SRGGB16_1X16, Code::SGBRG16_1X16, Code::SBGGR16_1X16,
    Code::RGB888_1X24, Code::YUV8_1X24,
    Code::Y8_1X8, Code::Y10_1X10, Code::Y12_1X12, Code::Y14_1X14, Code::Y16_1X16,
];
const BAYER_CODES: &[Code] = CODES.split_at(20).0;

/// The colorimetry of pixels with `code` in the pipeline. Nothing applies a gamma curve, so the
/// transfer function is always linear.
pub(crate) fn colour_of(code: Code) -> Colour {
    let quantization = match code {
        _ if code.encoding() == Encoding::Bayer => return Colour::RAW,
        Code::YUV8_1X24 => uapi::V4L2_QUANTIZATION_LIM_RANGE,
        _ => uapi::V4L2_QUANTIZATION_FULL_RANGE,
    };
    Colour {
        colorspace: uapi::V4L2_COLORSPACE_SRGB,
        quantization,
        ..Colour::RAW
    }
}

/// The colorimetry of pixels with `code` that are meant for a screen, as those of a webcam or of a
/// video clip are. It is V4L2's default for the encoding, except that grey has the full range.
pub(crate) fn display_colour_of(code: Code) -> Colour {
    Colour {
        quantization: colour_of(code).quantization,
        ..Colour::default().resolved(code.encoding())
    }
}

const fn sensor(native: Size, modes: &'static [Size]) -> Modes {
    // The smallest crop is larger than the smallest picture, because the frontend trims `MARGIN`.
    Modes::centred(native, native.at_origin(), BAYER_CODES, modes)
        .crop(Limits::min(20, 20).step(4, 4).offset_step(2, 2))
        .binning()
}

pub(crate) const SENSOR_A: Modes = sensor(SENSOR_SIZE, &[SENSOR_SIZE, Size::new(1024, 768)]);

/// The part of the scene that a test pattern or a frame from the feed is stretched over, for sensor
/// A. It is what remains of the full sensor after the frontend has trimmed its margin.
pub(crate) const PATTERN_AREA_A: Rect = DEFAULT_SIZE.at_origin();

/// The same area for sensor B. Sensor B sees the scene from the line at which sensor A ends, so
/// that a pixel's position in the scene tells which sensor it came from.
pub(crate) const PATTERN_AREA_B: Rect = Rect::new(
    0,
    SENSOR_SIZE.height as i32,
    SIZES.largest().width - MARGIN.width,
    SIZES.largest().height - MARGIN.height,
);

/// The area for sensor B in `plain_camera` mode, which uses only as many pixels as sensor A has.
pub(crate) const PLAIN_PATTERN_AREA_B: Rect = Rect {
    size: DEFAULT_SIZE,
    ..PATTERN_AREA_B
};

pub(crate) const SENSOR_B: Modes = sensor(
    SIZES.largest(),
    &[SENSOR_SIZE, SIZES.largest(), Size::new(2048, 1080)],
);

/// A webcam's sensor sends whatever its video node captures.
pub(crate) const WEBCAM_SENSOR: Modes = Modes::generator(CODES, FEED_SIZES, Size::new(640, 480));

/// The codes that a frontend can put out for the code on its `sink` pad: Bayer data of the same
/// depth, or any demosaiced format.
fn frontend_codes(sink: Code) -> &'static [Code] {
    #[rustfmt::skip]
    const fn or_demosaiced(bayer: Code) -> [Code; 8] {
        [
            bayer, Code::RGB888_1X24, Code::YUV8_1X24,
            Code::Y8_1X8, Code::Y10_1X10, Code::Y12_1X12, Code::Y14_1X14, Code::Y16_1X16,
        ]
    }
    match sink.bits_per_pixel() {
        Some(10) => const { &or_demosaiced(Code::SGRBG10_1X10) },
        Some(12) => const { &or_demosaiced(Code::SGRBG12_1X12) },
        Some(14) => const { &or_demosaiced(Code::SGRBG14_1X14) },
        Some(16) => const { &or_demosaiced(Code::SGRBG16_1X16) },
        _ => const { &or_demosaiced(Code::SGRBG8_1X8) },
    }
}

const FRONTEND_SIZES: Limits = Limits::range((18, 18), (4096, 2160)).step(2, 2);

pub(crate) const FRONTEND: Stages = Stages::new(BAYER_CODES, FRONTEND_SIZES)
    .default_size(SENSOR_SIZE)
    .trim(MARGIN)
    .conversions(frontend_codes)
    .fixed_colour(colour_of);

/// The stages that all sub-devices between a frontend and a video node have: a crop on the sink.
///
/// The source pad need not be linked. Otherwise a sub-device that is linked to a frontend, but to
/// no video node, would keep the frontend from streaming to any other.
const fn block(sizes: Limits) -> Stages {
    Stages::new(CODES, sizes)
        .pads(const { &[Pad::SINK.must_connect(), Pad::SOURCE] })
        .default_size(DEFAULT_SIZE)
        .fixed_colour(colour_of)
        .sink_crop(sizes)
}

/// The scaler of the specification's sample pipeline.
pub(crate) const SCALER: Stages = block(EVEN_SIZES)
    .compose(EVEN_SIZES)
    .scale_by_source_format();

/// The specification's first figure: a crop on the sink.
pub(crate) const CROPPER: Stages = block(SIZES);

/// The specification's second figure: a crop and a scaler, then two sources that each crop.
pub(crate) const SPLITTER: Stages = block(SIZES)
    .pads(&[Pad::SINK.must_connect(), Pad::SOURCE, Pad::SOURCE])
    .compose(SIZES)
    .source_crop(SIZES);

/// The specification's third figure: two sinks, each cropped, scaled and placed on a common canvas,
/// then two sources that each crop.
pub(crate) const COMPOSER: Stages = block(SIZES)
    .pads(&[
        Pad::SINK.must_connect(),
        Pad::SINK,
        Pad::SOURCE,
        Pad::SOURCE,
    ])
    .compose(SIZES)
    .canvas(SENSOR_SIZE)
    .source_crop(SIZES);
