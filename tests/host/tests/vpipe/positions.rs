// SPDX-License-Identifier: GPL-2.0

//! Which part of the scene each pixel shows.

use crate::{
    formats::FORMATS,
    rig::{scene, Input, Pipeline, Settings, NEUTRAL, TOPS},
};
use proptest::{
    collection::vec,
    prelude::*,
    sample::select,
    test_runner::{Config, RngAlgorithm, TestRng, TestRunner},
};
use std::ops::Range;
use v4l2::{
    format::{Code, Flip, Fourcc},
    geometry::{Rect, Size},
};

const ORDERS: [(Code, [usize; 4]); 4] = [
    (Code::SRGGB8_1X8, [0, 1, 1, 2]),
    (Code::SGRBG8_1X8, [1, 0, 2, 1]),
    (Code::SGBRG8_1X8, [1, 2, 0, 1]),
    (Code::SBGGR8_1X8, [2, 1, 1, 0]),
];

fn rect(offsets: Range<i32>, lengths: Range<u32>) -> impl Strategy<Value = Rect> {
    (offsets.clone(), offsets, lengths.clone(), lengths)
        .prop_map(|(left, top, width, height)| Rect::new(left, top, width, height))
}

prop_compose! {
    fn input()(
        (code, _) in select(&ORDERS[..]),
        window in rect(0..4096, 40..120),
        binned: bool,
        crop in rect(0..30, 16..100),
        compose in rect(0..30, 16..70),
        (horizontal, vertical) in any::<(bool, bool)>(),
    ) -> Input {
        let settings = Settings { flip: Flip { horizontal, vertical }, ..NEUTRAL };
        Input { code, window, binned, crop, compose, settings }
    }
}

fn check(rule: impl Fn(&[Input], Rect, u32)) {
    let config = Config {
        cases: 200,
        failure_persistence: None,
        ..Config::default()
    };
    let seeded = TestRng::deterministic_rng(RngAlgorithm::XorShift);
    let cases = (vec(input(), 1..3), rect(0..40, 16..70), any::<u32>());
    let result = TestRunner::new_with_rng(config, seeded).run(&cases, |(inputs, crop, frame)| {
        rule(&inputs, crop, frame);
        Ok(())
    });
    result.unwrap();
}

/// A whole frame. Each pixel holds its sensor and its position in the scene, or is black.
type Frame = Vec<Vec<Option<(usize, u32, u32)>>>;

fn cropped(frame: &Frame, rect: Rect) -> Frame {
    let lines = &frame[rect.top as usize..][..rect.size.height as usize];
    let part = |line: &Vec<_>| line[rect.left as usize..][..rect.size.width as usize].to_vec();
    lines.iter().map(part).collect()
}

/// Each new element is the old one under its centre.
fn scaled<T: Clone>(old: &[T], length: u32) -> Vec<T> {
    let under = |new| (f64::from(new) + 0.5) * old.len() as f64 / f64::from(length);
    (0..length)
        .map(|new| old[under(new) as usize].clone())
        .collect()
}

fn forwards(pipeline: &Pipeline) -> Frame {
    let mut canvas: Frame = vec![vec![None; 128]; 128];
    for (pad, (sensor, settings)) in pipeline.sensors.iter().enumerate() {
        let Size { width, height } = sensor.format.size;
        let pitch = sensor.crop.size.width / width;
        let (left, top) = (sensor.crop.left as u32, sensor.crop.top as u32 + TOPS[pad]);
        let line = |y| {
            (0..width)
                .map(|x| Some((pad, left + x * pitch, top + y * pitch)))
                .collect()
        };
        let mut frame: Frame = (0..height).map(line).collect();
        if settings.flip.horizontal {
            frame.iter_mut().for_each(|line| line.reverse());
        }
        if settings.flip.vertical {
            frame.reverse();
        }

        let Rect { left, top, size } = pipeline.composer[pad].compose;
        let lines = scaled(&cropped(&frame, pipeline.composer[pad].crop), size.height);
        for (onto, line) in canvas[top as usize..].iter_mut().zip(lines) {
            onto[left as usize..][..size.width as usize]
                .copy_from_slice(&scaled(&line, size.width));
        }
    }
    cropped(&canvas, pipeline.composer[2].crop)
}

fn captured(pipeline: &Pipeline, frame: u32) -> Vec<u8> {
    let bus = pipeline.composer[2].format;
    let mut formats = FORMATS.iter().filter(|format| format.code == bus.code);
    let format = formats.find(|format| format.fourcc != Fourcc::RGB565);
    let image = format.unwrap().image(bus.size, &[]).unwrap();
    pipeline.capture(&image, frame)[0]
        .iter()
        .map(|byte| byte.unwrap())
        .collect()
}

#[test]
fn each_rgb_pixel_is_the_one_that_the_stages_select() {
    check(|inputs, crop, frame| {
        let pipeline = Pipeline::new(inputs, Some(Code::RGB888_1X24), crop);
        let colour = |pixel: &Option<_>| pixel.map_or([0; 3], |(_, x, y)| scene(x, y, frame));
        let expected: Vec<_> = forwards(&pipeline)
            .iter()
            .flatten()
            .flat_map(colour)
            .collect();
        assert!(captured(&pipeline, frame) == expected);
    });
}

#[test]
fn each_bayer_sample_has_the_colour_of_the_code_and_comes_from_a_nearby_cell() {
    check(|inputs, crop, frame| {
        let pipeline = Pipeline::new(inputs, None, crop);
        let bus = pipeline.composer[2].format;
        let (_, filters) = ORDERS.iter().find(|order| order.0 == bus.code).unwrap();
        let samples = captured(&pipeline, frame);
        for (row, line) in forwards(&pipeline).iter().enumerate() {
            for (column, &pixel) in line.iter().enumerate() {
                let sample = samples[row * line.len() + column];
                let Some((pad, x, y)) = pixel else {
                    assert_eq!(sample, 0);
                    continue;
                };
                // A cell of the output, and one of the input, in pixels of the scene.
                let sink = &pipeline.composer[pad];
                let (from, to) = (sink.crop.size, sink.compose.size);
                let pitch = 1 + u32::from(inputs[pad].binned);
                let reach = |from: u32, to: u32| ((2 * from).div_ceil(to) + 2) * pitch;
                let (dx, dy) = (reach(from.width, to.width), reach(from.height, to.height));
                let filter = filters[row % 2 * 2 + column % 2];
                let shows = |x, y| scene(x, y, frame)[filter] == sample;
                let mut near = x.saturating_sub(dx)..=x + dx;
                assert!(near.any(|x| (y.saturating_sub(dy)..=y + dy).any(|y| shows(x, y))));
            }
        }
    });
}

#[test]
fn bayer_data_that_is_not_scaled_keeps_every_sample_in_place() {
    check(|inputs, crop, frame| {
        let mut input = inputs[0];
        input.compose = Pipeline::new(&[input], None, crop).composer[0]
            .crop
            .size
            .at_origin();
        let pipeline = Pipeline::new(&[input], None, crop);
        // The colour comes from the sensor's own filter here, and not from the output's code.
        let (_, filters) = ORDERS.iter().find(|order| order.0 == input.code).unwrap();
        let [sink, _, source, _] = pipeline.composer.map(|pad| pad.crop);
        let mut samples = captured(&pipeline, frame).into_iter();
        for (row, line) in (sink.top + source.top..).zip(forwards(&pipeline)) {
            for (column, pixel) in (sink.left + source.left..).zip(line) {
                let filter = filters[(row % 2 * 2 + column % 2) as usize];
                let expected = pixel.map_or(0, |(_, x, y)| scene(x, y, frame)[filter]);
                assert_eq!(samples.next(), Some(expected));
            }
        }
    });
}
