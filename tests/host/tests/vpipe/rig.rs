// SPDX-License-Identifier: GPL-2.0

//! Two sensors on the composer, which has every stage that the other blocks have.

use crate::{
    limits::{COMPOSER, PATTERN_AREA_A, PATTERN_AREA_B, SENSOR_B},
    picture::{self, Adjustments, Gains, Layer, Painter, Scene, Source, View, Views},
};
use std::{
    cell::Cell,
    ops::Range,
    sync::atomic::{AtomicU64, Ordering},
};
use v4l2::{
    format::{BusFormat, Code, Colour, Flip, PixFormat},
    geometry::{Rect, Size},
    negotiate::{Flags, PadState, Rules, Target},
};

/// The scene's line at the top of each sensor.
pub const TOPS: [u32; 2] = [0, 1536];

#[derive(Clone, Copy, Debug)]
pub struct Settings {
    pub gains: Gains,
    pub flip: Flip,
}

pub const NEUTRAL: Settings = Settings {
    gains: Gains::NEUTRAL,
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

    pub fn views(&self) -> Views {
        [0, 1].map(|pad| {
            let (sensor, settings) = self.sensors.get(pad)?;
            let pattern_area = [PATTERN_AREA_A, PATTERN_AREA_B][pad];
            let layer = Layer::new(pattern_area, sensor, &self.composer[pad], &self.composer[2]);
            Some(View {
                flip: settings.flip,
                gains: settings.gains,
                ..view(Scene::Positions, layer.unwrap())
            })
        })
    }

    /// The buffer's planes, in which a byte that was not written is `None`.
    pub fn capture(&self, image: &PixFormat, frame: u32) -> Vec<Vec<Option<u8>>> {
        let mut painter = Painter::new(*image).unwrap();
        // Another frame comes first, and nothing of it may show.
        draw(&mut painter, image, &self.views(), frame ^ 0x55, None);
        draw(&mut painter, image, &self.views(), frame, None).planes
    }
}

/// With every control at its default.
pub fn view(scene: Scene, layer: Layer) -> View {
    View {
        scene,
        layer,
        flip: NEUTRAL.flip,
        gains: Gains::NEUTRAL,
        adjustments: Adjustments::NEUTRAL,
    }
}

/// A buffer, which can be fed back in.
pub struct Frame {
    pub image: PixFormat,
    id: u64,
    pub planes: Vec<Vec<Option<u8>>>,
    /// The bytes that were copied from a fed frame.
    pub copied: usize,
    /// How often this frame has been read.
    pub reads: Cell<usize>,
}

impl Frame {
    fn new(image: PixFormat, planes: Vec<Vec<Option<u8>>>) -> Self {
        static COUNT: AtomicU64 = AtomicU64::new(0);
        Self {
            image,
            id: COUNT.fetch_add(1, Ordering::Relaxed),
            planes,
            copied: 0,
            reads: Cell::new(0),
        }
    }

    pub fn of(image: PixFormat, bytes: impl IntoIterator<Item = u8>) -> Self {
        let size = image.planes().next().unwrap().size as usize;
        let planes = vec![bytes.into_iter().take(size).map(Some).collect()];
        Self::new(image, planes)
    }

    /// All but the padding.
    pub fn bytes(&self) -> Vec<u8> {
        self.planes.iter().flatten().flatten().copied().collect()
    }
}

impl Source for Frame {
    fn image(&self) -> &PixFormat {
        &self.image
    }

    fn id(&self) -> u64 {
        self.id
    }

    fn read(&self, component: usize, offset: usize, bytes: &mut [u8]) -> Option<()> {
        self.reads.set(self.reads.get() + 1);
        let (plane, start) = self.image.locate(component);
        assert!(offset + bytes.len() <= self.image.components()[component].size as usize);
        for (byte, kept) in bytes
            .iter_mut()
            .zip(&self.planes[plane][start as usize + offset..])
        {
            *byte = kept.unwrap();
        }
        Some(())
    }
}

impl picture::Target<Frame> for Frame {
    fn write(&mut self, component: usize, offset: usize, line: &[u8]) -> Option<()> {
        let (plane, start) = self.image.locate(component);
        let bytes = &mut self.planes[plane][start as usize + offset..][..line.len()];
        for (byte, &value) in bytes.iter_mut().zip(line) {
            assert_eq!(byte.replace(value), None, "written twice");
        }
        Some(())
    }

    fn copy(
        &mut self,
        component: usize,
        offset: usize,
        from: &Frame,
        range: Range<usize>,
    ) -> Option<()> {
        let mut bytes = vec![0; range.len()];
        from.read(component, range.start, &mut bytes)?;
        self.copied += bytes.len();
        self.write(component, offset, &bytes)
    }
}

pub fn draw(
    painter: &mut Painter,
    image: &PixFormat,
    views: &Views,
    frame: u32,
    feed: Option<&Frame>,
) -> Frame {
    let planes = image.planes().map(|plane| vec![None; plane.size as usize]);
    let mut target = Frame::new(*image, planes.collect());
    painter.draw(views, frame, feed, &mut target).unwrap();
    target
}

/// What a new stream makes of one view.
pub fn draw_once(image: &PixFormat, view: View, frame: u32, feed: Option<&Frame>) -> Frame {
    draw(
        &mut Painter::new(*image).unwrap(),
        image,
        &[Some(view), None],
        frame,
        feed,
    )
}

/// Red, green and blue at a position in the scene, as the manual gives them.
pub fn scene(x: u32, y: u32, frame: u32) -> [u8; 3] {
    [
        x as u8,
        y as u8,
        (x / 256 + y / 256 * 16).wrapping_add(frame) as u8,
    ]
}
