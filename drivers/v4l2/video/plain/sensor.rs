// SPDX-License-Identifier: GPL-2.0

//! The modes and the frame rates of a sensor, whose driver may be written in C or in Rust.
//!
//! V4L2 tells a mode's window and blanking only while that mode is active. So [`Sensor::survey`]
//! sets each mode in turn, once.

use super::{
    exposure::Exposure,
    view, //
};
use crate::{
    format::{
        BusFormat,
        Code,
        Colour,
        Encoding, //
    },
    geometry::{
        Fraction,
        Size, //
    },
    raw::{
        ControlState,
        MediaPad,
        V4l2Subdev, //
    },
    uapi::{
        V4L2_CID_CAMERA_SENSOR_ROTATION,
        V4L2_CID_HBLANK,
        V4L2_CID_HFLIP,
        V4L2_CID_PIXEL_RATE,
        V4L2_CID_VBLANK,
        V4L2_CID_VFLIP, //
    }, //
};
use kernel::prelude::*;

/// The frame rates to offer if the blanking sets the rate. They end at 60, because GStreamer and
/// OpenCV take the fastest by default, even if only the smallest size has it.
const COMMON_RATES: [u32; 8] = [60, 50, 30, 25, 20, 15, 10, 5];

/// Ends the list of a driver that ignores the index of an enumeration.
pub(super) const LONGEST_LIST: u32 = 128;

pub(super) struct Mode {
    pub(super) size: Size,
    /// The part of the pixel array that it shows, if the driver tells.
    window: Option<Size>,
    /// Empty if the driver tells nothing of its rate.
    pub(super) intervals: KVec<Fraction>,
}

impl Mode {
    /// The interval whose rate is nearest to that of `wanted`.
    pub(super) fn nearest(&self, wanted: Fraction) -> Option<Fraction> {
        let millihertz = |interval: Fraction| {
            let rate = u64::from(interval.denominator) * 1000;
            rate.checked_div(interval.numerator.into()).unwrap_or(0)
        };
        let distance = |interval: &&Fraction| millihertz(**interval).abs_diff(millihertz(wanted));
        self.intervals.iter().min_by_key(distance).copied()
    }
}

/// The timing of the active mode, on a sensor whose rate follows from its blanking.
struct Blanking {
    pixel_rate: u64,
    /// The pixels in a line, with its blanking.
    line: u64,
    height: i64,
    vblank: ControlState,
}

impl Blanking {
    fn of(pad: &MediaPad, size: Size) -> Option<Self> {
        let sd = pad.subdev()?;
        let positive = |value: i64| u64::try_from(value).ok().filter(|&value| value > 0);
        Some(Self {
            pixel_rate: positive(sd.control(V4L2_CID_PIXEL_RATE)?.value)?,
            line: positive(i64::from(size.width) + sd.control(V4L2_CID_HBLANK)?.value)?,
            height: size.height.into(),
            vblank: sd.control(V4L2_CID_VBLANK)?,
        })
    }

    /// The lines in a frame that lasts for `interval`.
    fn lines(&self, interval: Fraction) -> i64 {
        let pixels = self.pixel_rate.saturating_mul(interval.numerator.into());
        let lines = pixels.checked_div(self.line.saturating_mul(interval.denominator.into()));
        lines.unwrap_or(0).try_into().unwrap_or(i64::MAX)
    }

    /// Whether the blanking can give `interval`. A mode that is sold as 30 frames a second may have
    /// only 29.9, so 1% too slow is near enough.
    fn reaches(&self, interval: Fraction) -> bool {
        let (shortest, longest) = (self.vblank.range.min, self.vblank.range.max);
        let (shortest, longest) = (self.height + shortest, self.height + longest);
        (shortest - shortest / 100..=longest).contains(&self.lines(interval))
    }

    fn interval(&self) -> Option<Fraction> {
        let lines = u64::try_from(self.height + self.vblank.value).ok()?;
        let millihertz = self.pixel_rate.checked_mul(1000)?;
        let millihertz = millihertz.checked_div(self.line.checked_mul(lines)?)?;
        Some(Fraction::new(1000, millihertz.try_into().ok()?))
    }
}

/// What a plain camera knows of one sensor. Each method takes the sensor's source pad.
#[derive(Default)]
pub(super) struct Sensor {
    code: Code,
    /// The colour that the sensor gives for `code`.
    colour: Colour,
    /// The modes that have the widest view, from the smallest. Empty until a survey succeeds.
    pub(super) modes: KVec<Mode>,
    /// The sensor is on a parallel bus. Nothing needs its pixel rate there, which is therefore not
    /// to be trusted.
    is_parallel: bool,
    pub(super) exposure: Exposure,
}

impl Sensor {
    /// Lists the modes of the idle sensor at `pad` that have `code` and fit in `limit`.
    pub(super) fn survey(
        &mut self,
        pad: &MediaPad,
        code: Code,
        limit: Size,
        is_parallel: bool,
    ) -> Result {
        (self.code, self.is_parallel) = (code, is_parallel);
        let before = pad.active_format().ok_or(EPIPE)?;
        let mut modes = KVec::new();
        self.keeping_exposure(pad, |this| {
            let listed = this.list_modes(pad, before.size, limit, &mut modes);
            pad.set_format(&before).and(listed)
        })?;
        turn_upright(pad.subdev().ok_or(EPIPE)?)?;
        keep_widest(&mut modes);
        self.modes = modes;
        Ok(())
    }

    fn list_modes(
        &mut self,
        pad: &MediaPad,
        current: Size,
        limit: Size,
        modes: &mut KVec<Mode>,
    ) -> Result {
        for index in 0..LONGEST_LIST {
            // A driver that lists no size has only the current one.
            let Some(size) = pad
                .size_at(self.code, index)
                .or((index == 0).then_some(current))
            else {
                break;
            };
            // A driver can list a mode that its clock or its lanes do not allow.
            let format = match self.set_size(pad, size) {
                Ok(format) if format.size == size && limit.encloses(size) => format,
                Ok(_) | Err(EINVAL) => continue,
                Err(error) => return Err(error),
            };
            self.colour = format.colour();
            self.exposure.note_default(pad.subdev().ok_or(EPIPE)?);
            let mode = Mode {
                size,
                window: pad.crop().map(|crop| crop.size),
                intervals: self.list_intervals(pad, &format)?,
            };
            modes.push(mode, GFP_KERNEL)?;
        }
        Ok(())
    }

    fn set_size(&self, pad: &MediaPad, size: Size) -> Result<BusFormat> {
        pad.set_format(&BusFormat::new(self.code, size, Colour::default()))
    }

    /// The timing, if the blanking is what sets the rate, rather than a frame interval.
    fn blanking(&self, pad: &MediaPad, size: Size) -> Option<Blanking> {
        let blanking = Blanking::of(pad, size)?;
        let is_in_charge = blanking.vblank.is_manual && !self.is_parallel;
        (is_in_charge || pad.interval().is_none()).then_some(blanking)
    }

    fn list_intervals(&self, pad: &MediaPad, format: &BusFormat) -> Result<KVec<Fraction>> {
        let mut intervals = KVec::new();
        let current = if let Some(blanking) = self.blanking(pad, format.size) {
            for interval in COMMON_RATES.map(|rate| Fraction::new(1, rate)) {
                if blanking.vblank.is_manual && blanking.reaches(interval) {
                    intervals.push(interval, GFP_KERNEL)?;
                }
            }
            blanking.interval()
        } else {
            for interval in (0..LONGEST_LIST).map_while(|index| pad.interval_at(format, index)) {
                intervals.push(interval, GFP_KERNEL)?;
            }
            pad.interval()
        };
        if let Some(current) = current.filter(|_| intervals.is_empty()) {
            intervals.push(current, GFP_KERNEL)?;
        }
        intervals.retain(|it| it.numerator != 0 && it.denominator != 0);
        Ok(intervals)
    }

    /// Runs `change`, which may pass through a frame that is too short for the exposure, and then
    /// gives the sensor as much of that exposure back as its new frame allows.
    fn keeping_exposure(
        &mut self,
        pad: &MediaPad,
        change: impl FnOnce(&mut Self) -> Result,
    ) -> Result {
        let sd = pad.subdev().ok_or(EPIPE)?;
        self.exposure.remember(sd);
        let changed = change(self);
        changed.and(self.exposure.restore(sd))
    }

    /// Puts the idle sensor in the mode of `size`, with one of that mode's intervals.
    pub(super) fn set_mode(
        &mut self,
        pad: &MediaPad,
        size: Size,
        interval: Option<Fraction>,
    ) -> Result {
        self.keeping_exposure(pad, |this| {
            if this.set_size(pad, size)?.size != size {
                return Err(EPIPE);
            }
            interval.map_or(Ok(()), |interval| this.write_interval(pad, size, interval))
        })
    }

    /// Gives the sensor another interval of its active mode, which has `size`.
    pub(super) fn set_interval(&mut self, pad: &MediaPad, size: Size, wanted: Fraction) -> Result {
        self.keeping_exposure(pad, |this| this.write_interval(pad, size, wanted))
    }

    fn write_interval(&self, pad: &MediaPad, size: Size, interval: Fraction) -> Result {
        match (self.blanking(pad, size), pad.subdev()) {
            (Some(blanking), Some(sd)) if blanking.vblank.is_manual => {
                sd.set_control(V4L2_CID_VBLANK, blanking.lines(interval) - blanking.height)
            }
            (Some(_), _) => Ok(()),
            (None, _) => match pad.set_interval(interval) {
                // The sensor has only the interval that it reports.
                Err(ENOIOCTLCMD) => Ok(()),
                result => result,
            },
        }
    }

    /// Has a sensor that has just started write its vertical blanking again.
    ///
    /// A C driver can overwrite it with its mode's default while it starts, as the OV5640's does.
    /// The core passes on only a value that has changed, so this goes by way of a neighbour.
    pub(super) fn repeat_blanking(&self, pad: &MediaPad, size: Size) -> Result {
        let (Some(Blanking { vblank, .. }), Some(sd)) = (self.blanking(pad, size), pad.subdev())
        else {
            return Ok(());
        };
        if sd.is_rust() || !vblank.is_manual || vblank.value == vblank.range.default {
            return Ok(());
        }
        // A longer frame leaves the exposure alone.
        let step = vblank.range.step as i64;
        let has_room = vblank.value + step <= vblank.range.max;
        let neighbour = vblank.value + if has_room { step } else { -step };
        let moved = sd.set_control(V4L2_CID_VBLANK, neighbour);
        moved.and(sd.set_control(V4L2_CID_VBLANK, vblank.value))
    }

    /// Whether the sensor sends finished pictures, from an ISP of its own.
    pub(super) fn is_yuv(&self) -> bool {
        self.code.encoding() == Encoding::Yuv
    }

    /// The colour of the pictures that are made from this sensor's.
    pub(super) fn output_colour(&self) -> Colour {
        if self.is_yuv() {
            self.colour.resolved(Encoding::Yuv)
        } else {
            Colour::SRGB_YUV
        }
    }
}

/// Sets the flips for how the sensor is mounted, unless user space has changed them. Some drivers
/// have both on by default. Flips cannot turn the picture of a sensor that lies on its side.
fn turn_upright(sd: &V4l2Subdev) -> Result {
    let flips = [V4L2_CID_HFLIP, V4L2_CID_VFLIP];
    let is_untouched = |&id: &u32| {
        let flip = sd.control(id);
        flip.is_some_and(|it| it.is_manual && it.value == it.range.default)
    };
    // Without a rotation from the firmware, the driver's defaults are the best guess.
    let rotation = sd.control(V4L2_CID_CAMERA_SENSOR_ROTATION);
    if let Some(rotation) = rotation.filter(|_| flips.iter().all(is_untouched)) {
        for id in flips {
            sd.set_control(id, (rotation.value == 180).into())?;
        }
    }
    Ok(())
}

fn area(size: Size) -> u64 {
    u64::from(size.width) * u64::from(size.height)
}

/// Keeps the modes that show the most of the pixel array in its true shape, and sorts them by size.
/// If the driver does not tell what they show, only the largest is known to.
fn keep_widest(modes: &mut KVec<Mode>) {
    // There are few modes, and `sort_unstable()` takes kilobytes of code and of stack.
    for end in 1..modes.len() {
        let place = modes[..end].partition_point(|it| area(it.size) <= area(modes[end].size));
        (place..end).for_each(|index| modes.swap(index, end));
    }
    let shown = |mode: &Mode| {
        let window = mode.window.filter(|&window| area(window) > 0)?;
        view::has_shape(window, mode.size).then_some(window)
    };
    let widest = modes.iter().filter_map(shown).max_by_key(|&it| area(it));
    let largest = modes.last().map(|mode| mode.size);
    modes.retain(|mode| match widest {
        Some(widest) => shown(mode).is_some_and(|window| view::is_nearly_all(window, widest)),
        None => Some(mode.size) == largest,
    });
}
