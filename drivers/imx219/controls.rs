// SPDX-License-Identifier: GPL-2.0

//! The sensor's controls, and the ranges that follow from its timing.

use crate::timing::{
    Link,
    Timing,
    LINE_LENGTH_STEP, //
};
use core::ops::RangeInclusive;
use kernel::prelude::*;
use v4l2::{
    ctrl::{
        Control,
        Range, //
    },
    subdev::Active,
    uapi::*, //
};

const TEST_PATTERNS: &[&CStr] = &[
    c"Disabled",
    c"Color Bars",
    c"Solid Color",
    c"Grey Color Bars",
    c"PN9",
    c"16 Split Color Bars",
    c"16 Split Inverted Color Bars",
    c"Column Counter",
    c"Inverted Column Counter",
    c"PN31",
];

/// The register value of a menu item. The sensor has the solid colour before the bars.
pub(crate) fn test_pattern_register(item: u32) -> u32 {
    const MENU_BARS: u32 = 1;
    const MENU_SOLID: u32 = 2;
    const PATTERN_SOLID: u32 = 1;
    const PATTERN_BARS: u32 = 2;
    match item {
        MENU_BARS => PATTERN_BARS,
        MENU_SOLID => PATTERN_SOLID,
        other => other,
    }
}

fn range(values: RangeInclusive<u32>, step: u32, default: u32) -> Range {
    let (min, max) = values.into_inner();
    Range::new(min.into(), max.into(), step.into(), default.min(max).into())
}

fn pixel_rate(timing: &Timing, link: &Link) -> Range {
    Range::fixed(timing.pixel_rate(link).into())
}

fn hblank(timing: &Timing) -> Range {
    range(timing.hblank(), LINE_LENGTH_STEP, *timing.hblank().start())
}

fn vblank(timing: &Timing) -> Range {
    range(timing.vblank(), timing.line_step(), timing.default_vblank())
}

fn exposure(timing: &Timing, vblank: u32) -> Range {
    range(timing.exposure(vblank), timing.line_step(), 1600)
}

pub(crate) fn all(link: &Link) -> [Control; 14] {
    let timing = &Timing::DEFAULT;
    let frequency: &[i64] = match link.lanes {
        2 => const { &[Link::TWO_LANES.frequency() as i64] },
        _ => const { &[Link::FOUR_LANES.frequency() as i64] },
    };
    let solid_colour = |id| Control::integer(id, Range::new(0, 0x3ff, 1, 0x3ff));
    [
        Control::integer(V4L2_CID_PIXEL_RATE, pixel_rate(timing, link)),
        Control::integer_menu(V4L2_CID_LINK_FREQ, frequency).read_only(),
        Control::integer(V4L2_CID_VBLANK, vblank(timing)),
        Control::integer(V4L2_CID_HBLANK, hblank(timing)),
        Control::integer(V4L2_CID_EXPOSURE, exposure(timing, timing.default_vblank())),
        // The gain is 256 / (256 - value).
        Control::integer(V4L2_CID_ANALOGUE_GAIN, Range::new(0, 232, 1, 0)),
        // The gain is value / 256.
        Control::integer(V4L2_CID_DIGITAL_GAIN, Range::new(0x100, 0xfff, 1, 0x100)),
        Control::boolean(V4L2_CID_HFLIP, false),
        Control::boolean(V4L2_CID_VFLIP, false),
        Control::menu(V4L2_CID_TEST_PATTERN, TEST_PATTERNS),
        solid_colour(V4L2_CID_TEST_PATTERN_RED),
        solid_colour(V4L2_CID_TEST_PATTERN_GREENR),
        solid_colour(V4L2_CID_TEST_PATTERN_BLUE),
        solid_colour(V4L2_CID_TEST_PATTERN_GREENB),
    ]
}

/// The value of a control that cannot be negative.
pub(crate) fn value(active: &Active<'_>, id: u32) -> Result<u32> {
    Ok(active.control(id)?.try_into()?)
}

/// Gives the blanking the ranges and the defaults of a new output size.
pub(crate) fn follow_size(active: &Active<'_>, link: &Link) -> Result {
    let timing = &Timing::of(&active.pad(0)?);
    for (id, range) in [
        (V4L2_CID_VBLANK, vblank(timing)),
        (V4L2_CID_HBLANK, hblank(timing)),
    ] {
        active.set_range(id, range)?;
        active.set_control(id, range.default)?;
    }
    active.set_range(V4L2_CID_PIXEL_RATE, pixel_rate(timing, link))?;
    limit_exposure(active, timing)
}

/// Keeps the exposure shorter than the frame.
pub(crate) fn follow_vblank(active: &Active<'_>) -> Result {
    limit_exposure(active, &Timing::of(&active.pad(0)?))
}

fn limit_exposure(active: &Active<'_>, timing: &Timing) -> Result {
    let range = exposure(timing, value(active, V4L2_CID_VBLANK)?);
    active.set_range(V4L2_CID_EXPOSURE, range)
}
