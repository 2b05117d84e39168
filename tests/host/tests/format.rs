// SPDX-License-Identifier: GPL-2.0

//! The format tables, against the text of the kernel's headers and the size rules of the API.

use v4l2::{
    format::{BayerOrder, Code, Colour, Encoding, Flip, Fourcc, PixFormat, Plane},
    geometry::Size,
    uapi::*,
};

const ORDERS: [(&str, BayerOrder); 4] = [
    ("RGGB", BayerOrder::Rggb),
    ("GRBG", BayerOrder::Grbg),
    ("GBRG", BayerOrder::Gbrg),
    ("BGGR", BayerOrder::Bggr),
];

/// The name and the rest of the line, for each `#define` with this prefix.
fn defines(header: &'static str, prefix: &str) -> Vec<(&'static str, &'static str)> {
    let split = |line: &'static str| {
        let definition = line.strip_prefix("#define")?.trim().strip_prefix(prefix)?;
        let (name, rest) = definition.split_once(char::is_whitespace)?;
        Some((name, rest.trim()))
    };
    header.lines().filter_map(split).collect()
}

fn bus_codes() -> Vec<(&'static str, Code)> {
    let header = include_str!(concat!(env!("V4L2_RUST_UAPI"), "/linux/media-bus-format.h"));
    let parse = |value: &str| Code(u32::from_str_radix(&value[2..6], 16).unwrap());
    let codes = defines(header, "MEDIA_BUS_FMT_");
    assert!(codes.len() > 100);
    let codes = codes.into_iter();
    codes.map(|(name, value)| (name, parse(value))).collect()
}

fn fourcc(name: &str) -> Fourcc {
    let header = include_str!(concat!(env!("V4L2_RUST_UAPI"), "/linux/videodev2.h"));
    let formats = defines(header, "V4L2_PIX_FMT_");
    let (_, value) = formats.iter().find(|row| row.0 == name).expect(name);
    let letters: String = value.split('\'').skip(1).step_by(2).take(4).collect();
    Fourcc::new(letters.as_bytes().try_into().unwrap())
}

/// The bits that a pixel takes, padding included, by the `2X8` in a name.
fn bus_bits(name: &str) -> Option<u32> {
    let name = name.replace("_1_5X", "_1.5X").replace("_0_5X", "_0.5X");
    let product = |part: &str| -> Option<f32> {
        let factors = part.split('X').map(|factor| factor.parse::<f32>().ok());
        factors
            .product::<Option<f32>>()
            .filter(|_| part.contains('X'))
    };
    name.split('_').find_map(product).map(|bits| bits as u32)
}

#[test]
fn every_bus_code_in_the_header_is_known_and_no_other() {
    let codes = bus_codes();
    for value in (0..0x9000).chain([0x1_3001, u32::MAX]) {
        let listed = codes.iter().any(|row| row.1 == Code(value));
        assert_eq!(Code(value).bits_per_pixel().is_some(), listed, "{value:#x}");
    }
}

#[test]
fn a_pixel_fills_its_bus_samples_unless_the_name_says_padding() {
    for (name, code) in bus_codes() {
        let bits = code.bits_per_pixel().unwrap();
        let padded = ["PAD", "1X7X", "YDYU"]
            .iter()
            .any(|word| name.contains(word));
        match bus_bits(name).filter(|_| !name.contains("JPEG")) {
            None => assert_eq!(bits, 0, "{name}"),
            Some(bus) if padded => assert!(bus / 2 <= bits && bits < bus, "{name}"),
            Some(bus) => assert_eq!(bits, bus, "{name}"),
        }
    }
}

#[test]
fn a_codes_encoding_is_the_one_in_its_name() {
    for (name, code) in bus_codes() {
        let letters = name.split(|c: char| !c.is_alphabetic()).next().unwrap();
        let made_of = |alphabet: &str| letters.chars().all(|c| alphabet.contains(c));
        let expected = match letters {
            _ if made_of("ARGB") => Encoding::Rgb,
            _ if made_of("AYUVD") => Encoding::Yuv,
            "SRGGB" | "SGRBG" | "SGBRG" | "SBGGR" => Encoding::Bayer,
            _ => Encoding::Other,
        };
        assert_eq!(code.encoding(), expected, "{name}");
    }
}

#[test]
fn reordering_a_bayer_code_changes_only_the_order_in_its_name() {
    let codes = bus_codes();
    for &(name, code) in &codes {
        let sibling = |letters: &str| {
            let name = format!("S{letters}{}", name.strip_prefix('S')?.get(4..)?);
            codes.iter().find(|row| row.0 == name).map(|row| row.1)
        };
        let has_all = ORDERS.iter().all(|order| sibling(order.0).is_some());
        assert_eq!(code.bayer_order().is_some(), has_all, "{name}");
        for (letters, order) in ORDERS {
            let expected = sibling(letters).filter(|_| has_all);
            assert_eq!(code.with_bayer_order(order), expected.unwrap_or(code));
            assert_eq!(code.bayer_order() == Some(order), expected == Some(code));
        }
    }
}

#[test]
fn crops_and_flips_give_the_order_of_the_first_four_pixels() {
    for (letters, order) in ORDERS {
        let window = |xs: [i32; 2], ys: [i32; 2]| {
            let site = |x: i32, y: i32| letters.as_bytes()[(y % 2 * 2 + x % 2) as usize];
            let seen = ys.map(|y| xs.map(|x| site(x, y))).concat();
            ORDERS
                .iter()
                .find(|row| row.0.as_bytes() == seen)
                .unwrap()
                .1
        };
        for (x, y) in [(0, 0), (1, 0), (0, 1), (1, 1), (6, 3), (4095, 2)] {
            assert_eq!(order.cropped(x, y), window([x, x + 1], [y, y + 1]));
        }
        for (horizontal, vertical) in [(false, false), (true, false), (false, true), (true, true)] {
            let first = |flipped| if flipped { [639, 638] } else { [0, 1] };
            let flip = Flip {
                horizontal,
                vertical,
            };
            assert_eq!(
                order.flipped(flip),
                window(first(horizontal), first(vertical))
            );
        }
    }
}

fn planes(format: Option<PixFormat>) -> Vec<(u32, u32)> {
    let pair = |plane: Plane| (plane.stride, plane.size);
    format.unwrap().planes().map(pair).collect()
}

#[test]
fn each_memory_format_has_the_line_and_image_size_of_the_api() {
    let check = |names: &str, expected: &[(u32, u32)]| {
        for name in names.split(' ') {
            let format = PixFormat::image(fourcc(name), Size::new(100, 10), 0);
            assert_eq!(planes(format), expected, "{name}");
            let layout = fourcc(name).layout().unwrap();
            assert_eq!(layout.is_multiplanar(), expected.len() > 1, "{name}");
            assert_eq!(layout.pixels_in(expected[0].0), 100, "{name}");
        }
    };
    for (order, _) in ORDERS {
        check(&format!("S{order}8"), &[(100, 1000)]);
        for depth in [10, 12, 14, 16] {
            check(&format!("S{order}{depth}"), &[(200, 2000)]);
        }
        for (depth, line) in [(10, 125), (12, 150), (14, 175)] {
            check(&format!("S{order}{depth}P"), &[(line, line * 10)]);
        }
    }
    check("GREY", &[(100, 1000)]);
    check("Y10 Y12 Y14 Y16 RGB565 YUYV YVYU UYVY VYUY", &[(200, 2000)]);
    check("RGB24 BGR24", &[(300, 3000)]);
    check("RGB565X RGB555 XRGB555 RGB555X", &[(200, 2000)]);
    check("XBGR32 XRGB32 RGBX32 RGBA32 BGRX32 BGRA32", &[(400, 4000)]);
    check("RGB32 BGR32 ARGB2101010", &[(400, 4000)]);
    check("YUV411P", &[(100, 1500)]);
    check("YUV410 YVU410", &[(100, 1150)]);
    check("NV24", &[(100, 3000)]);
    check("P010", &[(200, 3000)]);
    check("NV12 NV21 YUV420 YVU420", &[(100, 1500)]);
    check("NV16 NV61 YUV422P", &[(100, 2000)]);
    check("NV12M NV21M", &[(100, 1000), (100, 500)]);
    check("NV16M NV61M", &[(100, 1000), (100, 1000)]);
    check("YUV420M", &[(100, 1000), (50, 250), (50, 250)]);
    check("YVU422M", &[(100, 1000), (50, 500), (50, 500)]);
}

#[test]
fn a_packed_line_ends_with_a_whole_group() {
    for (name, line) in [("SGRBG10P", 2560), ("SGRBG12P", 3069), ("SGRBG14P", 3584)] {
        let format = PixFormat::image(fourcc(name), Size::new(2046, 2), 0);
        assert_eq!(planes(format), [(line, line * 2)], "{name}");
    }
}

#[test]
fn padding_is_kept_to_the_pixel_or_to_the_byte() {
    let size = Size::new(100, 10);
    let by_pixel = |name, stride| planes(PixFormat::image(fourcc(name), size, stride));
    let by_byte =
        |name, strides: &[_]| planes(PixFormat::with_strides(fourcc(name), size, strides));
    assert_eq!(by_pixel("RGB24", 512), [(513, 5130)]);
    assert_eq!(by_byte("RGB24", &[512]), [(512, 5120)]);
    assert_eq!(by_byte("RGB24", &[299]), [(300, 3000)]);
    assert_eq!(by_byte("NV12", &[128, 256]), [(128, 1920)]);
    assert_eq!(by_pixel("NV12", 101), [(102, 1530)]);
    assert_eq!(by_byte("YUV420", &[101]), [(102, 1530)]);
    assert_eq!(by_byte("NV12M", &[128]), [(128, 1280), (128, 640)]);
    assert_eq!(by_byte("NV12M", &[128, 104]), [(128, 1280), (104, 520)]);
    assert_eq!(
        by_byte("YUV420M", &[128, 49, 80]),
        [(128, 1280), (64, 320), (80, 400)]
    );
}

#[test]
fn components_follow_each_other_or_have_a_buffer_each() {
    let places = |name| {
        let format = PixFormat::image(fourcc(name), Size::new(100, 10), 128).unwrap();
        [0, 1, 2].map(|index| format.locate(index))
    };
    assert_eq!(places("YUV420"), [(0, 0), (0, 1280), (0, 1600)]);
    assert_eq!(places("YUV420M"), [(0, 0), (1, 0), (2, 0)]);
}

#[test]
fn no_size_or_stride_overflows() {
    const EXTREMES: [u32; 7] = [0, 1, 65535, 65537, 1 << 31, u32::MAX - 1, u32::MAX];
    for fourcc in ["GREY", "RGB24", "SRGGB14P", "NV12", "YUV420M"].map(fourcc) {
        for (width, height) in EXTREMES.iter().flat_map(|&w| EXTREMES.map(|h| (w, h))) {
            let size = Size::new(width, height);
            for stride in EXTREMES {
                let by_byte = PixFormat::with_strides(fourcc, size, &[stride; 3]);
                for format in by_byte
                    .iter()
                    .chain(&PixFormat::image(fourcc, size, stride))
                {
                    let total: u64 = format.planes().map(|plane| u64::from(plane.size)).sum();
                    assert!(total >= u64::from(width) * u64::from(height));
                    assert!(total <= u32::MAX.into());
                }
            }
        }
    }
    assert_eq!(PixFormat::image(fourcc("MJPEG"), Size::new(2, 2), 0), None);
}

#[test]
fn default_colour_fields_are_those_that_the_colorspace_implies() {
    let resolved = |colorspace, encoding| {
        let colour = Colour {
            colorspace,
            ..Colour::default()
        }
        .resolved(encoding);
        (colour.xfer_func, colour.ycbcr_enc, colour.quantization)
    };
    let (full, limited) = (V4L2_QUANTIZATION_FULL_RANGE, V4L2_QUANTIZATION_LIM_RANGE);
    for (colorspace, xfer_func, ycbcr_enc, range) in [
        (
            V4L2_COLORSPACE_SRGB,
            V4L2_XFER_FUNC_SRGB,
            V4L2_YCBCR_ENC_601,
            limited,
        ),
        (
            V4L2_COLORSPACE_JPEG,
            V4L2_XFER_FUNC_SRGB,
            V4L2_YCBCR_ENC_601,
            full,
        ),
        (
            V4L2_COLORSPACE_SMPTE170M,
            V4L2_XFER_FUNC_709,
            V4L2_YCBCR_ENC_601,
            limited,
        ),
        (
            V4L2_COLORSPACE_REC709,
            V4L2_XFER_FUNC_709,
            V4L2_YCBCR_ENC_709,
            limited,
        ),
        (
            V4L2_COLORSPACE_BT2020,
            V4L2_XFER_FUNC_709,
            V4L2_YCBCR_ENC_BT2020,
            limited,
        ),
    ] {
        assert_eq!(
            resolved(colorspace, Encoding::Yuv),
            (xfer_func, ycbcr_enc, range)
        );
        assert_eq!(resolved(colorspace, Encoding::Rgb).2, full);
    }
    assert_eq!(Colour::default().resolved(Encoding::Bayer), Colour::RAW);
}
