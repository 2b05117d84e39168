// SPDX-License-Identifier: GPL-2.0

//! Two sensors on the composer, which has every stage that the other blocks have.

use crate::{
    limits::{COMPOSER, SENSOR_B},
    picture::{self, Layer, Scratch, Settings, UNITY},
};
use v4l2::{
    format::{BusFormat, Code, Colour, Flip, PixFormat},
    geometry::{Rect, Size},
    negotiate::{Flags, PadState, Rules, Target},
};

/// The scene's line at the top of each sensor.
pub const TOPS: [u32; 2] = [0, 1536];

pub const NEUTRAL: Settings = Settings {
    exposure: UNITY,
    sensor_gain: UNITY,
    frontend_gain: UNITY,
    flip: Flip {
        horizontal: false,
        vertical: false,
    },
};

/// What is asked of one sensor, and of the sink that it feeds.
#[derive(Clone, Copy, Debug)]
pub struct Input {
    pub code: Code,
    pub window: Rect,
    pub binned: bool,
    pub crop: Rect,
    pub compose: Rect,
    pub settings: Settings,
}

pub struct Pipeline {
    pub sensors: Vec<(PadState, Settings)>,
    pub composer: [PadState; 4],
}

impl Pipeline {
    /// With `demosaiced`, the frontends turn Bayer data into that.
    pub fn new(inputs: &[Input], demosaiced: Option<Code>, source_crop: Rect) -> Self {
        let select = |rules: &Rules, state: &mut [PadState], pad, target, rect| {
            rules
                .set_selection(state, pad, target, rect, Flags::NONE)
                .unwrap()
        };
        let format = |code, size| BusFormat::new(code, size, Colour::default());
        let (sensor, block) = (Rules::from(SENSOR_B), Rules::from(COMPOSER));
        let (mut sensors, mut composer) = (Vec::new(), [PadState::default(); 4]);
        block.init(&mut composer);
        for (pad, input) in inputs.iter().enumerate() {
            let mut state = [PadState::default()];
            sensor.init(&mut state);
            let window = select(&sensor, &mut state, 0, Target::Crop, input.window).size;
            let pitch = 1 + u32::from(input.binned);
            let size = Size::new(window.width / pitch, window.height / pitch);
            sensor
                .set_format(&mut state, 0, &format(input.code, size))
                .unwrap();
            sensors.push((state[0], input.settings));

            let trimmed = format(
                demosaiced.unwrap_or(input.code),
                size.shrunk_by(Size::new(2, 2)),
            );
            block.set_format(&mut composer, pad, &trimmed).unwrap();
            select(&block, &mut composer, pad, Target::Crop, input.crop);
            select(&block, &mut composer, pad, Target::Compose, input.compose);
        }
        select(&block, &mut composer, 2, Target::Crop, source_crop);
        Self { sensors, composer }
    }

    /// The buffer's planes, in which a byte that was not written is `None`.
    pub fn capture(&self, image: &PixFormat, frame: u32) -> Vec<Vec<Option<u8>>> {
        let layers = self
            .sensors
            .iter()
            .enumerate()
            .map(|(pad, (sensor, settings))| {
                let layer = Layer::new(TOPS[pad], sensor, &self.composer[pad], &self.composer[2]);
                (layer.unwrap(), *settings)
            });
        let (columns, pixels, bytes) = Scratch::lengths(image.size().width);
        // Not black: the last frame's line is still there.
        let scratch = Scratch {
            columns: &mut vec![Default::default(); columns],
            pixels: &mut vec![[0xabcd; 3]; pixels],
            bytes: &mut vec![0xef; bytes],
        };
        let mut planes: Vec<_> = image
            .planes()
            .map(|plane| vec![None; plane.size as usize])
            .collect();
        picture::draw(layers, frame, image, scratch, |component, offset, line| {
            let (plane, start) = image.locate(component);
            let bytes = &mut planes[plane][start as usize + offset..][..line.len()];
            for (byte, &value) in bytes.iter_mut().zip(line) {
                assert_eq!(byte.replace(value), None, "written twice");
            }
            Some(())
        })
        .unwrap();
        planes
    }
}

/// Red, green and blue at a position in the scene, as the manual gives them.
pub fn scene(x: u32, y: u32, frame: u32) -> [u8; 3] {
    [
        x as u8,
        y as u8,
        (x / 256 + y / 256 * 16).wrapping_add(frame) as u8,
    ]
}
