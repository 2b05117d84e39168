// SPDX-License-Identifier: GPL-2.0

//! Random calls, from the plausible to the absurd, and the loop that tries a rule with them.

use crate::{
    device::{Device, Stage, Value},
    subjects,
};
use proptest::{
    collection::vec,
    prelude::*,
    sample::select,
    test_runner::{Config, RngAlgorithm, TestRng, TestRunner},
};
use std::cell::Cell;
use v4l2::{
    format::{BusFormat, Code, Colour, Flip},
    geometry::{Rect, Size},
    negotiate::Flags,
};

const CASES: u32 = 160;

/// One side of a size.
#[derive(Clone, Copy, Debug)]
enum Length {
    Exactly(u32),
    /// This far from the stage's present length.
    Nudged(i32),
}

impl Length {
    fn from(self, present: u32) -> u32 {
        match self {
            Self::Exactly(length) => length,
            Self::Nudged(by) => present.saturating_add_signed(by),
        }
    }
}

fn length() -> impl Strategy<Value = Length> {
    const EXTREMES: &[u32] = &[
        0,
        1,
        65535,
        65536,
        (1 << 31) - 1,
        1 << 31,
        u32::MAX - 1,
        u32::MAX,
    ];
    prop_oneof![
        4 => (0..5000u32).prop_map(Length::Exactly),
        2 => (0..70u32).prop_map(Length::Exactly),
        2 => (-9..=9).prop_map(Length::Nudged),
        1 => select(EXTREMES).prop_map(Length::Exactly),
    ]
}

fn offset() -> impl Strategy<Value = i32> {
    prop_oneof![
        3 => -4..20,
        3 => 0..5000,
        1 => select(&[i32::MIN, i32::MIN + 1, i32::MAX - 1, i32::MAX][..]),
    ]
}

/// A call that fits any sub-device: its choices are taken modulo what there is to choose from.
#[derive(Clone, Debug)]
struct Recipe {
    stage: usize,
    size: (Length, Length),
    position: (i32, i32),
    flags: u32,
    /// One of the listed codes, or else any number.
    code: Result<usize, u32>,
    field: u32,
    colour: [u32; 4],
    asks_for_colour: bool,
    /// A change of the flip controls before the call.
    flip: Option<(bool, bool)>,
}

prop_compose! {
    fn recipe()(
        stage in 0..60usize,
        size in (length(), length()),
        position in (offset(), offset()),
        flags in 0..8u32,
        code in prop::result::maybe_ok_weighted(
            0.8,
            0..1000usize,
            prop_oneof![0x2001..0x2030u32, 0x3001..0x3030u32, any::<u32>()],
        ),
        field in 0..12u32,
        colour in prop::array::uniform4(prop_oneof![2 => 0..3u32, 2 => 0..16u32, 1 => Just(0xffff)]),
        asks_for_colour: bool,
        flip in prop::option::weighted(0.2, any::<(bool, bool)>()),
    ) -> Recipe {
        Recipe { stage, size, position, flags, code, field, colour, asks_for_colour, flip }
    }
}

/// A `VIDIOC_SUBDEV_S_FMT` or a `VIDIOC_SUBDEV_S_SELECTION`.
#[derive(Clone, Copy, Debug)]
pub struct Call {
    pub stage: Stage,
    pub wanted: Value,
    pub flags: Flags,
}

impl Call {
    pub fn on(self, device: &mut Device) -> Value {
        device.set(self.stage, self.wanted, self.flags)
    }
}

impl Recipe {
    fn prepare(&self, device: &mut Device) -> Call {
        if let Some((horizontal, vertical)) = self.flip {
            device.flip(Flip {
                horizontal,
                vertical,
            });
        }
        let stage = device.stages[self.stage % device.stages.len()];
        let present = device.get(stage).size();
        let size = Size::new(
            self.size.0.from(present.width),
            self.size.1.from(present.height),
        );
        if stage.targets().is_some() {
            let (left, top) = self.position;
            let wanted = Value::Rect(Rect { left, top, size });
            let flags = Flags::from_bits(self.flags);
            return Call {
                stage,
                wanted,
                flags,
            };
        }

        let codes = device.codes(stage.pad);
        let code = self
            .code
            .map_or_else(Code, |index| codes[index % codes.len()].0);
        let [colorspace, xfer_func, ycbcr_enc, quantization] = self.colour;
        let colour = Colour {
            colorspace,
            xfer_func,
            ycbcr_enc,
            quantization,
        };
        let mut format = BusFormat::new(code, size, colour);
        format.field = self.field;
        if self.asks_for_colour {
            format = format.asking_for_colour();
        }
        Call {
            stage,
            wanted: Value::Format(format),
            flags: Flags::NONE,
        }
    }
}

/// Hands `rule` each sub-device after random calls, and one more call that it has not had.
///
/// `rule` returns `None` for a case that it has nothing to say about, but not for all of them.
pub fn check(rule: impl Fn(&mut Device, Call) -> Option<()>) {
    let checked = Cell::new(0);
    for subject in subjects::all() {
        let config = Config {
            cases: CASES,
            failure_persistence: None,
            max_shrink_iters: 100,
            ..Config::default()
        };
        let seeded = TestRng::deterministic_rng(RngAlgorithm::XorShift);
        let cases = (vec(recipe(), 0..6), recipe());
        let result = TestRunner::new_with_rng(config, seeded).run(&cases, |(history, last)| {
            let mut device = Device::new(subject);
            for recipe in history {
                recipe.prepare(&mut device).on(&mut device);
            }
            let call = last.prepare(&mut device);
            checked.set(checked.get() + u32::from(rule(&mut device, call).is_some()));
            Ok(())
        });
        if let Err(failure) = result {
            panic!("{}: {failure}", subject.name);
        }
    }
    assert!(checked.get() >= 20, "the rule met only {checked:?} cases");
}

/// Ends a rule early unless the case is one that it covers.
pub fn given(condition: bool) -> Option<()> {
    condition.then_some(())
}
