// SPDX-License-Identifier: GPL-2.0

//! The faster ways of drawing give the bytes of the plain way.

use crate::{
    formats::{FORMATS, VIMC_FORMATS},
    picture::{Counter, Gains, Layer, Painter, Pattern, Scene, View},
    rig::{draw, draw_once, view},
};
use v4l2::{format::Flip, geometry::Size};

const GAINS: Gains = Gains {
    exposure: 219,
    sensor: 300,
    frontend: 270,
};

#[test]
fn the_position_pattern_is_the_same_by_words_as_by_pixels() {
    for format in FORMATS.iter().chain(VIMC_FORMATS) {
        for (width, gains) in [
            (16, Gains::NEUTRAL),
            (70, GAINS),
            (132, Gains::NEUTRAL),
            (132, GAINS),
        ] {
            let image = format.image(Size::new(width, 98), &[]).unwrap();
            let is_bayer = format.code.bayer_order().is_some();
            let layer = Layer::fitted(Size::new(4094, 3000), image.size(), is_bayer).unwrap();
            let view = View {
                gains,
                ..view(Scene::Positions, layer)
            };
            // With a second layer it is drawn by pixels, even if that hides the first.
            let mut painter = Painter::new(image).unwrap();
            let plain = draw(&mut painter, &image, &[Some(view); 2], 77, None);
            assert!(
                draw_once(&image, view, 77, None).planes == plain.planes,
                "{image:?}"
            );
        }
    }
}

#[test]
fn a_line_is_kept_only_while_nothing_about_it_changes() {
    let size = Size::new(96, 64);
    let scenes = [
        Scene::Positions,
        Scene::Pattern(Pattern::BARS, Counter::Nowhere),
        Scene::Pattern(Pattern::BARS, Counter::InTheCorner),
        Scene::Pattern(Pattern::MovingBars, Counter::InTheMiddle),
        Scene::Pattern(Pattern::Squares, Counter::Nowhere),
        Scene::Pattern(Pattern::Noise, Counter::Nowhere),
    ];
    for format in FORMATS.iter().step_by(4) {
        let image = format.image(size, &[]).unwrap();
        let layer = Layer::fitted(size, size, format.code.bayer_order().is_some()).unwrap();
        let mut painter = Painter::new(image).unwrap();
        for (frame, step) in (126..).zip(0..scenes.len() * 6) {
            let mut view = view(scenes[step / 6], layer);
            view.flip = Flip {
                horizontal: step % 6 == 3,
                vertical: step % 6 == 3,
            };
            view.gains = if step % 6 == 4 { GAINS } else { Gains::NEUTRAL };
            let kept = draw(&mut painter, &image, &[Some(view), None], frame, None);
            assert!(
                kept.planes == draw_once(&image, view, frame, None).planes,
                "{view:?}"
            );
        }
    }
}
