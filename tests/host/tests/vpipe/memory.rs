// SPDX-License-Identifier: GPL-2.0

//! What reaches the buffer. The guest tests have other programs decode each format.

use crate::{
    formats::{Format, FORMATS},
    picture::{Gains, UNITY},
    rig::{Input, Pipeline, Settings, NEUTRAL},
};
use v4l2::{
    format::{Code, Encoding, Fourcc, PixFormat},
    geometry::{Rect, Size},
};

/// The scene from (200, 100) on, unscaled, from a sensor with `code`.
fn plain(format: &Format, code: Code, size: Size, settings: Settings) -> Pipeline {
    let whole = size.at_origin();
    let input = Input {
        code,
        window: Rect::new(200, 100, 64, 64),
        binned: false,
        crop: whole,
        compose: whole,
        settings,
    };
    Pipeline::new(&[input], Some(format.code), whole)
}

#[test]
fn every_byte_of_every_line_is_written_once_and_no_padding() {
    for format in FORMATS {
        for (width, strides) in [
            (16, [0; 3]),
            (17, [0; 3]),
            (18, [101, 0, 0]),
            (19, [99, 64, 33]),
        ] {
            let image = format.image(Size::new(width, 17), &strides).unwrap();
            let code = match format.code.encoding() {
                Encoding::Bayer => format.code,
                _ => Code::SGRBG8_1X8,
            };
            let planes = plain(format, code, image.size(), NEUTRAL).capture(&image, 0);
            let unpadded = PixFormat::image(format.fourcc, image.size(), 0).unwrap();
            for (index, component) in image.components().iter().enumerate() {
                let (plane, start) = image.locate(index);
                let bytes = &planes[plane][start as usize..][..component.size as usize];
                let used = unpadded.components()[index].stride as usize;
                for line in bytes.chunks(component.stride as usize) {
                    assert!(line[..used].iter().all(Option::is_some), "{image:?}");
                    assert!(line[used..].iter().all(Option::is_none), "{image:?}");
                }
            }
        }
    }
}

#[test]
fn any_request_gives_an_image_that_is_taken_unchanged() {
    const EXTREMES: [u32; 7] = [0, 17, 641, 4095, 4097, 1 << 31, u32::MAX];
    for format in FORMATS {
        for (length, stride) in EXTREMES.iter().flat_map(|&l| EXTREMES.map(|s| (l, s))) {
            let image = format
                .image(Size::new(length, length), &[stride; 3])
                .unwrap();
            assert_eq!(format.is_multiplanar(), image.planes().len() > 1);
            let strides: Vec<_> = image.planes().map(|plane| plane.stride).collect();
            assert_eq!(format.image(image.size(), &strides), Some(image));
        }
    }
}

#[test]
fn levels_follow_exposure_and_gains_within_the_sensors_depth() {
    let first_sample = |fourcc, code, exposure, sensor, frontend| {
        let format = Format::find(fourcc).unwrap();
        let image = format.image(Size::new(16, 16), &[]).unwrap();
        let gains = Gains {
            exposure,
            sensor,
            frontend,
        };
        let settings = Settings { gains, ..NEUTRAL };
        let bytes = &plain(format, code, image.size(), settings).capture(&image, 0)[0];
        u16::from_le_bytes([bytes[0].unwrap(), bytes[1].unwrap()])
    };
    // Red is 200 of 255 there.
    let red16 = |e, g, f| first_sample(Fourcc::SRGGB16, Code::SRGGB16_1X16, e, g, f);
    assert_eq!(red16(UNITY, UNITY, UNITY), 51400);
    assert_eq!(red16(UNITY / 2, UNITY, UNITY), 25700);
    assert_eq!(red16(UNITY / 4, UNITY * 2, UNITY / 2), 12850);
    assert_eq!(red16(UNITY * 2, UNITY, UNITY), 65535);
    assert_eq!(
        red16(UNITY * 2, UNITY, UNITY / 2),
        32767,
        "clipped in the sensor"
    );
    assert_eq!(red16(u32::MAX, u32::MAX, u32::MAX), 65535);
    assert_eq!(red16(UNITY, 0, UNITY), 0);
    assert_eq!(
        first_sample(Fourcc::SRGGB10, Code::SRGGB10_1X10, UNITY, UNITY, UNITY),
        803
    );
    // 0.299 * 200 + 0.587 * 100 = 118.5, in 8 bits of 16 and in all of them.
    let grey = |code| first_sample(Fourcc::Y16, code, UNITY, UNITY, UNITY);
    assert!(grey(Code::SRGGB8_1X8).abs_diff(30336) <= 1);
    assert!(grey(Code::SRGGB16_1X16).abs_diff(30454) <= 1);
}
