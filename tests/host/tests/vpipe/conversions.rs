// SPDX-License-Identifier: GPL-2.0

//! Fed frames of every format, layout and colour, against the specification's formulas.

use crate::{
    clips::{self, colours, exact_rgb, exact_ycbcr, format, noise, RGB, YCBCR},
    formats::{feed, Format, FORMATS},
    picture::{Gains, Layer, Painter, Scene, View},
    rig::{draw, draw_once, view, Frame},
};
use v4l2::{
    format::{Colour, Flip, Fourcc, PixFormat},
    geometry::Size,
    uapi::*,
};

const CAPTURED: Size = Size::new(38, 18);

/// Fed sizes, with the padding of their lines: the captured size, an odd one, one that is cropped
/// from an even column, one that is shrunk and one that is enlarged.
const FED: [(Size, u32); 6] = [
    (CAPTURED, 0),
    (CAPTURED, 6),
    (Size::new(39, 19), 0),
    (Size::new(47, 18), 1),
    (Size::new(57, 27), 3),
    (Size::new(19, 11), 0),
];

fn captured(name: &str) -> PixFormat {
    format(name).image(CAPTURED, &[]).unwrap()
}

fn webcam(fed: &Frame, image: &PixFormat) -> View {
    let code = Format::find(image.fourcc()).unwrap().code;
    let layer = Layer::fitted(fed.image.size(), image.size(), code.bayer_order().is_some());
    view(Scene::Feed(fed.image.size()), layer.unwrap())
}

fn converted(fed: &Frame, image: &PixFormat) -> Frame {
    draw_once(image, webcam(fed, image), 0, Some(fed))
}

/// Each captured position, and the fed one that shows there. A frame whose pixels hold their own
/// coordinates tells which.
fn positions(size: Size) -> Vec<[usize; 4]> {
    let grid =
        |size: Size| (0..size.height).flat_map(move |y| (0..size.width).map(move |x| (x, y)));
    let image = feed::image(format("RGB3"), size, 0, 0).unwrap();
    let fed = Frame::of(image, grid(size).flat_map(|(x, y)| [x as u8, y as u8, 0]));
    let seen = converted(&fed, &captured("RGB3")).bytes();
    let pairs = grid(CAPTURED).zip(seen.chunks(3));
    pairs
        .map(|((x, y), from)| [x as usize, y as usize, from[0].into(), from[1].into()])
        .collect()
}

#[track_caller]
fn assert_near(got: &[f64], exact: &[f64], tolerance: f64, fed: &Frame) {
    for (got, exact) in got.iter().zip(exact) {
        let error = (got - exact.clamp(0.0, 255.0)).abs();
        assert!(error <= tolerance, "{got} for {exact} in {:?}", fed.image);
    }
}

#[test]
fn the_tables_of_these_tests_have_every_colour_format_of_the_feed() {
    let is_coloured = |it: &&Format| !it.is_grey() && it.code.bayer_order().is_none();
    let count = feed::formats().filter(is_coloured).count();
    assert_eq!(count, YCBCR.len() + RGB.len());
}

#[test]
fn ycbcr_of_any_layout_and_colour_becomes_the_nearest_rgb() {
    let mut colours = colours().collect::<Vec<_>>().into_iter().cycle();
    for (size, padding) in FED {
        let positions = positions(size);
        for ((name, ..), to) in YCBCR.iter().zip(["RGB3", "BGR3", "XR24"].iter().cycle()) {
            let fed = noise(format(name), size, padding, colours.next().unwrap());
            let frame = converted(&fed, &captured(to));
            for &[x, y, fed_x, fed_y] in &positions {
                let exact = exact_rgb(fed.image.colour, clips::samples(&fed, fed_x, fed_y));
                assert_near(&clips::rgb(&frame, x, y), &exact, 0.7, &fed);
            }
        }
        colours.next();
    }
}

#[test]
fn ycbcr_of_any_layout_and_colour_becomes_the_nearest_limited_bt601() {
    let others: Vec<_> = colours().skip(1).collect();
    let mut others = others.into_iter().cycle();
    for (size, padding) in FED {
        let positions = positions(size);
        for (index, (name, ..)) in YCBCR.iter().enumerate() {
            // The cameras have the first nine formats. The usual ones go into each of them.
            let is_usual = ["YU12", "422P", "YUYV"].contains(name);
            let targets = YCBCR[..9].iter().enumerate();
            for (_, &(to, _, lines, _)) in targets.filter(|it| is_usual || it.0 == index % 9) {
                for (colour, tolerance) in [(Colour::SRGB_YUV, 0.01), (others.next().unwrap(), 0.7)]
                {
                    let fed = noise(format(name), size, padding, colour);
                    let frame = converted(&fed, &captured(to));
                    for &[x, y, fed_x, fed_y] in &positions {
                        // A block's chroma is that of its top left pixel.
                        let corner = (y - y % lines) * CAPTURED.width as usize + x - x % 2;
                        let [.., corner_x, corner_y] = positions[corner];
                        let mut samples = clips::samples(&fed, corner_x, corner_y);
                        samples[0] = clips::samples(&fed, fed_x, fed_y)[0];
                        let got = clips::samples(&frame, x, y).map(f64::from);
                        assert_near(&got, &exact_ycbcr(colour, samples), tolerance, &fed);
                    }
                }
            }
        }
    }
}

#[test]
fn no_pair_of_chroma_samples_is_converted_wrongly() {
    let size = Size::new(512, 256);
    for colour in colours() {
        let mut image = feed::image(format("YUYV"), size, 0, 0).unwrap();
        image.colour = colour;
        let pairs = (0..=255u8).flat_map(|cr| (0..=255u8).map(move |cb| (cb, cr)));
        let luma = |cb: u8, cr: u8| [cb.wrapping_mul(37) ^ cr, (cb ^ cr) % 2 * 255];
        let blocks = pairs.map(|(cb, cr)| [luma(cb, cr)[0], cb, luma(cb, cr)[1], cr]);
        let fed = Frame::of(image, blocks.clone().flatten());
        let bytes = |name| converted(&fed, &format(name).image(size, &[]).unwrap()).bytes();
        let (rgb, ycbcr) = (bytes("RGB3"), bytes("YUYV"));
        for (([y0, cb, y1, cr], rgb), ycbcr) in blocks.zip(rgb.chunks(6)).zip(ycbcr.chunks(4)) {
            for (x, y) in [y0, y1].into_iter().enumerate() {
                let got = [0, 1, 2].map(|at| rgb[3 * x + at].into());
                assert_near(&got, &exact_rgb(colour, [y, cb, cr]), 0.7, &fed);
                let got = [2 * x, 1, 3].map(|at| ycbcr[at].into());
                assert_near(&got, &exact_ycbcr(colour, [y, cb, cr]), 0.7, &fed);
            }
        }
    }
}

#[test]
fn rgb_of_any_layout_keeps_its_colours() {
    for (size, padding) in FED {
        let positions = positions(size);
        for (name, _) in RGB {
            let fed = noise(format(name), size, padding, Colour::default());
            let frame = converted(&fed, &captured("RGB3"));
            for &[x, y, fed_x, fed_y] in &positions {
                let exact = clips::rgb(&fed, fed_x, fed_y);
                assert_near(&clips::rgb(&frame, x, y), &exact, 0.99, &fed);
            }
        }
    }
}

#[test]
fn limited_range_grey_and_rgb_are_stretched_to_the_full_range() {
    let limited = Colour {
        quantization: V4L2_QUANTIZATION_LIM_RANGE,
        ..Colour::default()
    };
    let size = Size::new(256, 16);
    let check = |name, to, bytes: &dyn Fn(u16) -> Vec<u8>| {
        let mut image = feed::image(format(name), size, 0, 0).unwrap();
        image.colour = feed::colour(format(name), limited);
        let fed = Frame::of(image, (0..256).cycle().flat_map(bytes));
        let got = converted(&fed, &format(to).image(size, &[]).unwrap()).bytes();
        let step = got.len() / (256 * 16);
        assert_eq!((got[16 * step], got[235 * step]), (0, 255));
        for (level, &got) in (0..256).zip(got.iter().step_by(step)) {
            let exact = f64::from(level - 16) * 255.0 / 219.0;
            assert_near(&[got.into()], &[exact], 0.99, &fed);
        }
    };
    check("GREY", "GREY", &|level| vec![level as u8]);
    check("RGB3", "RGB3", &|level| vec![level as u8; 3]);
    check("Y10 ", "GREY", &|level| (level << 2).to_le_bytes().into());
    check("Y16 ", "GREY", &|level| (level << 8).to_le_bytes().into());
}

#[test]
fn the_smallest_and_the_longest_frames_fill_every_kind_of_picture() {
    let sizes = [(1, 1), (3, 3), (1, 4096), (4096, 1), (4095, 5)].map(|(w, h)| Size::new(w, h));
    for (from, size) in feed::formats().flat_map(|from| sizes.map(|size| (from, size))) {
        let image = feed::image(from, size, 0, 0).unwrap();
        let fed = Frame::of(image, std::iter::repeat(0xff));
        for to in ["YUYV", "RGB3", "BA81"] {
            let frame = converted(&fed, &captured(to));
            let (bytes, length) = (frame.bytes(), 2 * frame.image.components()[0].stride);
            assert_eq!(bytes.len(), frame.planes[0].len());
            // The frame has one colour, which a part that is left black would not have.
            let first = &bytes[..length as usize];
            assert!(first[0] > 100, "{image:?}");
            assert!(bytes.chunks(first.len()).all(|it| it == first), "{image:?}");
            let (line, _) = first.split_at(first.len() / 2);
            assert_eq!(line[..2], line[line.len() / 19 * 18..][..2], "{image:?}");
        }
    }
}

#[test]
fn the_fast_path_into_rgb_gives_the_bytes_of_the_general_one() {
    let odd = Size::new(37, 17);
    for ((size, padding), colour) in FED.into_iter().zip(colours()) {
        for (name, ..) in YCBCR {
            let fed = noise(format(name), size, padding, colour);
            for (to, size, flipped) in [
                ("RGB3", CAPTURED, false),
                ("BGR3", CAPTURED, false),
                ("XR24", CAPTURED, false),
                ("AR24", CAPTURED, true),
                ("BGR3", odd, false),
            ] {
                let image = format(to).image(size, &[200]).unwrap();
                let mut view = webcam(&fed, &image);
                view.flip = Flip {
                    horizontal: flipped,
                    vertical: flipped,
                };
                // A second layer rules out the fast path, even if it hides the first.
                let mut painter = Painter::new(image).unwrap();
                let general = draw(&mut painter, &image, &[Some(view); 2], 0, Some(&fed));
                let fast = draw_once(&image, view, 0, Some(&fed));
                assert!(fast.planes == general.planes, "{:?} to {to}", fed.image);
            }
        }
    }
}

#[test]
fn a_repeated_frame_is_not_read_again_and_fills_the_whole_buffer() {
    for format_to in FORMATS.iter().filter(|it| it.fourcc != Fourcc::YUV420) {
        let image = format_to.image(Size::new(38, 17), &[200]).unwrap();
        for name in ["YU12", "XB24"] {
            let fed = noise(format(name), image.size(), 0, Colour::default());
            let views = [Some(webcam(&fed, &image)), None];
            let mut painter = Painter::new(image).unwrap();
            let first = draw(&mut painter, &image, &views, 0, Some(&fed));
            assert!(fed.reads.take() > 0);
            let again = draw(&mut painter, &image, &views, 1, Some(&fed));
            assert_eq!(fed.reads.take(), 0, "{image:?}");
            assert!(again.planes == first.planes, "{image:?}");
        }
    }
}

#[test]
fn a_converted_frame_is_kept_only_while_nothing_about_it_changes() {
    let mut frames: Vec<_> = (colours().take(3))
        .flat_map(|colour| FED.map(|(size, padding)| noise(format("YU12"), size, padding, colour)))
        .collect();
    frames.push(Frame::of(frames[17].image, std::iter::repeat(99)));
    for image in ["YUYV", "NV12", "BGR3", "GREY"].map(captured) {
        let mut painter = Painter::new(image).unwrap();
        let steps = frames
            .iter()
            .flat_map(|fed| [0, 1, 2, 0].map(|it| (fed, it)));
        for (number, (fed, step)) in (0..).zip(steps) {
            let mut view = webcam(fed, &image);
            match step {
                1 => view.gains.exposure = Gains::NEUTRAL.exposure / 2,
                2 => view.scene = Scene::Positions,
                _ => {}
            }
            let kept = draw(&mut painter, &image, &[Some(view), None], number, Some(fed));
            assert!(kept.planes == draw_once(&image, view, number, Some(fed)).planes);
        }
    }
}
