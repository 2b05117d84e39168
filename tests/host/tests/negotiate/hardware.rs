// SPDX-License-Identifier: GPL-2.0

//! The limits themselves. The other rules would hold for wrong ones too.

use crate::{
    device::{Device, Stage, Step, Value},
    subjects,
};
use v4l2::{
    format::{BusFormat, Code, Colour},
    geometry::{Rect, Size},
    negotiate::{Flags, Target},
};

type Pair = (u32, u32);

fn size((width, height): Pair) -> Size {
    Size::new(width, height)
}

/// Checks the smallest size of a stage, its largest and its steps, behind the largest input.
fn check(name: &str, step: Step, [min, max, steps]: [Pair; 3]) {
    let mut device = Device::new(subjects::named(name));
    let ask = |device: &mut Device, stage: Stage, wanted, flags| {
        let wanted = device.get(stage).resized(size(wanted));
        device.set(stage, wanted, flags).size()
    };
    let stages = device.stages.clone();
    let stage = *stages.iter().find(|stage| stage.step == step).unwrap();
    let huge = (u32::MAX, u32::MAX);
    ask(&mut device, stages[0], huge, Flags::NONE);

    let next = (min.0 + steps.0, min.1 + steps.1);
    let got = [(0, 0), huge, (min.0 + 1, min.1 + 1)]
        .map(|wanted| ask(&mut device, stage, wanted, Flags::GE));
    assert_eq!(got, [min, max, next].map(size), "{name} {step:?}");
}

#[test]
fn each_stage_of_the_real_hardware_has_its_documented_range() {
    check(
        "IMX219",
        Step::SourceCrop,
        [(640, 480), (3280, 2464), (8, 4)],
    );
    for (soc, max) in [("RK3399", (4416, 3312)), ("PX30", (3264, 2448))] {
        let check = |block, step, limits| check(&format!("{soc} {block}"), step, limits);
        for block in ["receiver", "ISP", "main path", "self path"] {
            check(block, Step::SinkFormat, [(32, 32), max, (1, 1)]);
        }
        for block in ["ISP", "main path", "self path"] {
            check(block, Step::SinkCrop, [(32, 32), max, (2, 1)]);
        }
        check("ISP", Step::SourceCrop, [(32, 32), max, (2, 1)]);
        check("main path", Step::Compose, [(32, 16), (4416, 3312), (1, 1)]);
        check("self path", Step::Compose, [(32, 16), (1920, 1920), (1, 1)]);
    }
    let max = (4096, 3072);
    check("IMX8MP ISP", Step::SinkFormat, [(32, 32), max, (1, 1)]);
    check("IMX8MP main path", Step::SinkCrop, [max, max, (0, 0)]);
}

#[test]
fn the_imx219s_modes_have_the_windows_of_mainlines_driver() {
    for (mode, window) in [
        ((3280, 2464), Rect::new(8, 8, 3280, 2464)),
        ((1920, 1080), Rect::new(688, 700, 1920, 1080)),
        ((1640, 1232), Rect::new(8, 8, 3280, 2464)),
        ((640, 480), Rect::new(1008, 760, 1280, 960)),
    ] {
        let mut sensor = Device::new(subjects::named("IMX219"));
        let wanted = BusFormat::new(Code::SRGGB10_1X10, size(mode), Colour::RAW);
        let wanted = Value::Format(wanted);
        assert_eq!(sensor.set(sensor.stages[1], wanted, Flags::NONE), wanted);
        assert_eq!(sensor.selection(0, Target::Crop), Some(window));
    }
}
