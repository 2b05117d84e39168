// SPDX-License-Identifier: GPL-2.0

//! Fed frames, copied and converted.

use crate::{
    formats::{feed, Format, FORMATS},
    picture::{Counter, Gains, Layer, Pattern, Scene, View},
    rig::{draw_once, view, Frame},
};
use v4l2::{
    format::{Code, Fourcc, PixFormat},
    geometry::Size,
};

const SIZE: Size = Size::new(48, 36);

/// Those that can be both fed and captured.
fn fed_formats() -> impl Iterator<Item = &'static Format> {
    FORMATS
        .iter()
        .filter(|format| feed::formats().any(|fed| fed.fourcc == format.fourcc))
}

fn seeing(scene: Scene, size: Size, image: &PixFormat) -> View {
    let is_bayer = Format::find(image.fourcc())
        .unwrap()
        .code
        .bayer_order()
        .is_some();
    view(scene, Layer::fitted(size, image.size(), is_bayer).unwrap())
}

fn converted(fed: &Frame, size: Size, image: &PixFormat) -> Frame {
    draw_once(image, seeing(Scene::Feed(size), size, image), 0, Some(fed))
}

#[test]
fn a_frame_that_nothing_changes_is_copied_once_with_any_padding() {
    for format in fed_formats() {
        let fed = Frame::of(format.image(SIZE, &[]).unwrap(), (0..251).cycle());
        for stride in [0, 400] {
            let image = format.image(SIZE, &[stride]).unwrap();
            let frame = converted(&fed, SIZE, &image);
            assert!(frame.bytes() == fed.bytes(), "{image:?}");
            assert_eq!(frame.copied, fed.bytes().len());

            let mut dimmed = seeing(Scene::Feed(SIZE), SIZE, &image);
            dimmed.gains = Gains {
                exposure: 255,
                ..Gains::NEUTRAL
            };
            assert_eq!(draw_once(&image, dimmed, 0, Some(&fed)).copied, 0);
        }
    }
}

#[test]
fn every_format_that_can_be_fed_gives_its_colours_back() {
    // The edges of these squares lie between Bayer cells and between chroma blocks.
    let size = Size::new(64, 48);
    let squares = |image| {
        let scene = Scene::Pattern(Pattern::Squares, Counter::Nowhere);
        let mut view = seeing(scene, size, &image);
        (view.gains.exposure, view.adjustments.saturation) = (200, 90);
        draw_once(&image, view, 0, None)
    };
    let image = |fourcc| Format::find(fourcc).unwrap().image(size, &[]).unwrap();
    for format in fed_formats() {
        let wanted = image(if format.is_grey() {
            Fourcc::GREY
        } else {
            Fourcc::RGB24
        });
        let got = converted(&squares(image(format.fourcc)), size, &wanted).bytes();
        let errors = got
            .iter()
            .zip(squares(wanted).bytes())
            .map(|(a, b)| a.abs_diff(b));
        let tolerance = if format.fourcc == Fourcc::RGB565 {
            7
        } else {
            2
        };
        assert!(errors.max().unwrap() <= tolerance, "{format:?}");
    }
}

#[test]
fn any_fed_size_fills_any_captured_size() {
    let sizes = [(16, 16), (4096, 16), (16, 2160), (162, 122)].map(|(w, h)| Size::new(w, h));
    for fourcc in [Fourcc::YUV420, Fourcc::XBGR32, Fourcc::SBGGR16] {
        let format = Format::find(fourcc).unwrap();
        for (from, to) in sizes.iter().flat_map(|&from| sizes.map(|to| (from, to))) {
            let fed = Frame::of(format.image(from, &[]).unwrap(), [0x80].repeat(1 << 18));
            let frame = converted(&fed, from, &format.image(to, &[]).unwrap());
            assert!(frame.planes[0]
                .iter()
                .all(|byte| matches!(byte, Some(0x80 | 0xff))));
        }
    }
}

#[test]
fn ycbcr_loses_nothing_on_its_way_through_another_such_format() {
    let image = |format: &Format| format.image(SIZE, &[]).unwrap();
    let planar = image(Format::find(Fourcc::YUV420).unwrap());
    // Most of these are colours that RGB does not have.
    let fed = Frame::of(planar, (0..=255).cycle().step_by(37));
    for format in fed_formats().filter(|format| format.code == Code::YUV8_1X24) {
        let between = converted(&fed, SIZE, &image(format));
        assert!(
            converted(&between, SIZE, &planar).bytes() == fed.bytes(),
            "{format:?}"
        );
    }
}
