// SPDX-License-Identifier: GPL-2.0

//! The controls that follow from a raw sensor's timing.

use super::Driver;
use crate::{
    compat::log::probe_error,
    ctrl::{
        Control,
        Range, //
    },
    geometry::Size,
    negotiate::{
        Mode,
        PadState, //
    },
    subdev::{
        Active,
        Config, //
    },
    timing::Timing,
    uapi::*, //
};
use kernel::{
    device::Device,
    prelude::*, //
};

/// Stands for `V4L2_CID_HBLANK` in a list of controls. The crate fills in its range.
pub const HBLANK: Control = Control::integer(V4L2_CID_HBLANK, Range::fixed(0));
/// Stands for `V4L2_CID_VBLANK` in a list of controls. The crate fills in its range.
pub const VBLANK: Control = Control::integer(V4L2_CID_VBLANK, Range::fixed(0));
/// Stands for `V4L2_CID_EXPOSURE` in a list of controls. The crate fills in its range.
pub const EXPOSURE: Control = Control::integer(V4L2_CID_EXPOSURE, Range::fixed(0));

fn ranges(timing: &Timing, size: Size) -> [(u32, Range); 4] {
    let frame_length = timing.frame_length.default as u32;
    [
        (V4L2_CID_PIXEL_RATE, Range::fixed(timing.pixel_rate.into())),
        (V4L2_CID_HBLANK, timing.hblank(size)),
        (V4L2_CID_VBLANK, timing.vblank(size)),
        (V4L2_CID_EXPOSURE, timing.exposure(frame_length)),
    ]
}

/// All controls of the sensor, for its default mode.
pub(super) fn list(
    dev: &Device,
    config: &Config<'_>,
    link_frequencies: &'static [i64],
    driver: &dyn Driver,
) -> Result<KVec<Control>> {
    let timing_of = |mode: &Mode| {
        let links = link_frequencies.len().max(1);
        let suits = |it: &Timing| it.suits(mode.size) && usize::from(it.link_frequency) < links;
        let Size { width, height } = mode.size;
        let refuse = || probe_error(dev, EINVAL, fmt!("{width}x{height} has no valid timing"));
        driver.timing(mode).filter(suits).ok_or_else(refuse)
    };
    let rules = config.rules.filter(|it| it.are_valid()).ok_or(EINVAL)?;
    let mut state = [PadState::default()];
    rules.init(&mut state);
    let default = rules.mode(&state)?;
    let mut has_fixed_lines = true;
    for mode in Iterator::chain(rules.modes().iter(), [&default]) {
        let Range { min, max, .. } = timing_of(mode)?.line_length;
        has_fixed_lines &= min == max;
    }

    let timing = timing_of(&default)?;
    let ranges = ranges(&timing, default.size);
    let is_listed = |id| config.controls.iter().any(|control| control.id() == id);
    let unlisted = ranges.iter().filter(|(id, _)| !is_listed(*id));
    let unlisted = unlisted.map(|&(id, range)| Control::integer(id, range));

    let mut controls = KVec::with_capacity(config.controls.len() + ranges.len() + 1, GFP_KERNEL)?;
    if !link_frequencies.is_empty() {
        let menu = Control::integer_menu(V4L2_CID_LINK_FREQ, link_frequencies);
        let menu = menu.default_item(timing.link_frequency).read_only();
        controls.push(menu, GFP_KERNEL)?;
    }
    for mut control in Iterator::chain(unlisted, config.controls.iter().copied()) {
        if let Some(&(_, range)) = ranges.iter().find(|(id, _)| *id == control.id()) {
            control = Control::integer(control.id(), range);
        }
        if control.id() == V4L2_CID_HBLANK && has_fixed_lines {
            control = control.read_only();
        }
        controls.push(control, GFP_KERNEL)?;
    }
    Ok(controls)
}

/// Gives the controls the ranges of a new mode, and the blanking its defaults.
pub(super) fn follow_mode(active: &Active<'_>, timing: &Timing, size: Size) -> Result {
    let set = |id, value| match active.control(id) {
        Ok(current) if current != value => active.set_control(id, value),
        // It has that value, or it is the link frequency of a parallel bus, which has none.
        _ => Ok(()),
    };
    for (id, range) in ranges(timing, size) {
        // The sensor is not streaming, and gets every control at its next start.
        active.set_range_quietly(id, range)?;
        if matches!(id, V4L2_CID_HBLANK | V4L2_CID_VBLANK) {
            set(id, range.default)?;
        }
    }
    set(V4L2_CID_LINK_FREQ, timing.link_frequency.into())
}
