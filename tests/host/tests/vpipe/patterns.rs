// SPDX-License-Identifier: GPL-2.0

//! Test patterns, colour controls, and the compressed formats.

use crate::{
    formats::Format,
    picture::{Adjustments, Counter, Layer, Pattern, Scene, View},
    rig::{draw_once, view, Frame},
};
use v4l2::{format::Fourcc, geometry::Size};

fn drawn(
    fourcc: Fourcc,
    size: Size,
    scene: Scene,
    adjustments: Adjustments,
    frame: u32,
) -> Vec<u8> {
    let image = Format::find(fourcc).unwrap().image(size, &[]).unwrap();
    let view = View {
        adjustments,
        ..view(scene, Layer::fitted(size, size, false).unwrap())
    };
    draw_once(&image, view, frame, None).bytes()
}

#[test]
fn the_counter_shows_the_last_six_digits_of_the_frames_number() {
    let scene = Scene::Pattern(Pattern::Plain([99; 3]), Counter::InTheCorner);
    let text = |frame| {
        let grey = drawn(
            Fourcc::GREY,
            Size::new(26, 16),
            scene,
            Adjustments::NEUTRAL,
            frame,
        );
        let line = |line: &[u8]| {
            line.iter()
                .map(|&v| ['.', '-', '#'][usize::from(v / 99)])
                .collect()
        };
        grey.chunks(26).take(8).map(line).collect::<Vec<String>>()
    };
    assert_eq!(
        text(7_012_345),
        [
            ".........................-",
            ".###..#..###.###.#.#.###.-",
            ".#.#.##....#...#.#.#.#...-",
            ".#.#..#..###.###.###.###.-",
            ".#.#..#..#.....#...#...#.-",
            ".###.###.###.###...#.###.-",
            ".........................-",
            "--------------------------",
        ]
    );
    assert_eq!(
        text(678_999)[1..6],
        [
            ".###.###.###.###.###.###.-",
            ".#.....#.#.#.#.#.#.#.#.#.-",
            ".###...#.###.###.###.###.-",
            ".#.#...#.#.#...#...#...#.-",
            ".###...#.###.###.###.###.-",
        ]
    );
}

#[test]
fn hue_turns_chroma_and_keeps_luma() {
    let ycbcr = |hue| {
        let scene = Scene::Pattern(Pattern::Plain([150, 110, 90]), Counter::Nowhere);
        let adjustments = Adjustments {
            hue,
            ..Adjustments::NEUTRAL
        };
        let bytes = drawn(Fourcc::YUYV, Size::new(16, 16), scene, adjustments, 0);
        [bytes[0], bytes[1], bytes[3]].map(|byte| f64::from(byte) - 128.0)
    };
    let [y, cb, cr] = ycbcr(0);
    for hue in i8::MIN..=i8::MAX {
        let (sin, cos) = (f64::from(hue) * std::f64::consts::PI / 128.0).sin_cos();
        let expected = [y, cb * cos - cr * sin, cr * cos + cb * sin];
        assert!(
            ycbcr(hue)
                .iter()
                .zip(expected)
                .all(|(a, b)| (a - b).abs() < 1.6),
            "{hue}"
        );
    }
}

/// One line of ten-bit `samples`, in a compressed format.
fn compressed(fourcc: Fourcc, samples: &[u16]) -> Vec<u8> {
    let size = Size::new(samples.len() as u32, 16);
    let image = |fourcc| Format::find(fourcc).unwrap().image(size, &[]).unwrap();
    let words = samples.iter().flat_map(|sample| sample.to_le_bytes());
    let fed = Frame::of(image(Fourcc::Y10), words.cycle());
    let view = view(Scene::Feed(size), Layer::fitted(size, size, true).unwrap());
    draw_once(&image(fourcc), view, 0, Some(&fed)).bytes()[..samples.len()].to_vec()
}

#[test]
fn a_law_rises_by_32_steps_for_each_doubling() {
    let codes = compressed(Fourcc::SRGGB10ALAW8, &(0..1024).collect::<Vec<_>>());
    assert!(codes.is_sorted());
    assert_eq!(
        [0, 8, 16, 32, 512, 1023].map(|sample| codes[sample]),
        [0, 32, 64, 96, 224, 255]
    );
}

#[test]
fn dpcm_decodes_to_within_four_levels_and_has_no_zero_byte() {
    let samples: Vec<_> = (0..2048u32)
        .map(|x| (9 + x * x / 9 % 1015) as u16)
        .collect();
    let mut last = [0; 2];
    for (x, &code) in compressed(Fourcc::SRGGB10DPCM8, &samples)
        .iter()
        .enumerate()
    {
        let (code, before) = (i32::from(code), last[x % 2]);
        let signed = |bit: i32, size: i32| before + if code & bit == 0 { size } else { -size };
        last[x % 2] = match code {
            0 => panic!("a zero at {x}"),
            _ if x < 2 => 4 * code + 2,
            0x01..0x40 => signed(0x20, code & 0x1f),
            0x40..0x60 => signed(0x10, 2 * (code & 0xf) + 32),
            0x60..0x80 => signed(0x10, 4 * (code & 0xf) + 65),
            _ => 8 * (code & 0x7f) + if 8 * (code & 0x7f) > before { 3 } else { 4 },
        };
        assert!(last[x % 2].abs_diff(samples[x].into()) <= 4, "at {x}");
    }
}
