// SPDX-License-Identifier: GPL-2.0

//! Which valid value a request gets.

use crate::{
    calls::{check, given, Call},
    device::{contains, Device, Step, Value},
};
use v4l2::{
    geometry::{Rect, Size},
    negotiate::Flags,
};

/// More than any step.
const REACH: i32 = 17;

/// The valid sizes around the one that `call` asks for, and at both ends of the range.
fn rivals(device: &Device, call: Call) -> Vec<Size> {
    let flags = Flags {
        keep_config: call.flags.keep_config,
        ..Flags::NONE
    };
    let Size { width, height } = call.wanted.size();
    let nudged = |by| {
        Size::new(
            width.saturating_add_signed(by),
            height.saturating_add_signed(by),
        )
    };
    let ends = [Size::new(0, 0), Size::new(u32::MAX, u32::MAX)];
    let sizes = (-REACH..=REACH).map(nudged).chain(ends);
    let result = |size| {
        device
            .probe(call.stage, call.wanted.resized(size), flags)
            .size()
    };
    sizes.map(result).collect()
}

/// Checks that in neither direction any valid length has a lower `cost` than the one returned.
fn check_best<C: Ord>(ge: bool, le: bool, cost: impl Fn(u32, u32) -> C) {
    check(|device, call| {
        // A sensor's format picks a mode, and formats take no flags.
        given(call.stage.targets().is_some() || (!device.is_sensor() && ge == le))?;
        let (wanted, rivals) = (call.wanted.size(), rivals(device, call));
        let got = device
            .set(
                call.stage,
                call.wanted,
                Flags {
                    ge,
                    le,
                    ..call.flags
                },
            )
            .size();
        for side in [|size: Size| size.width, |size: Size| size.height] {
            let cost = |size| cost(side(size), side(wanted));
            let better = rivals.iter().find(|&&rival| cost(rival) < cost(got));
            assert_eq!(better, None, "{wanted:?} gave {got:?}");
        }
        Some(())
    });
}

#[test]
fn a_size_goes_to_the_nearest_valid_one() {
    check_best(false, false, u32::abs_diff);
    check_best(true, true, u32::abs_diff);
}

#[test]
fn ge_rounds_up_short_of_a_hardware_limit() {
    check_best(true, false, |got, wanted| {
        (got < wanted, got.abs_diff(wanted))
    });
}

#[test]
fn le_rounds_down_short_of_a_hardware_limit() {
    check_best(false, true, |got, wanted| {
        (got > wanted, got.abs_diff(wanted))
    });
}

#[test]
fn a_position_goes_to_the_nearest_valid_one_for_the_size() {
    check(|device, call| {
        call.stage.targets()?;
        let (wanted, got) = (
            call.wanted.rect(),
            device.probe(call.stage, call.wanted, call.flags).rect(),
        );
        for by in -REACH..=REACH {
            let moved = Rect {
                left: got.left + by,
                top: got.top + by,
                ..got
            };
            let rival = device
                .probe(call.stage, Value::Rect(moved), call.flags)
                .rect();
            assert_eq!(rival.size, got.size);
            assert!(got.left.abs_diff(wanted.left) <= rival.left.abs_diff(wanted.left));
            assert!(got.top.abs_diff(wanted.top) <= rival.top.abs_diff(wanted.top));
        }
        Some(())
    });
}

#[test]
fn bounds_are_the_smallest_rectangle_around_all_valid_ones() {
    check(|device, call| {
        let bounds = device.bounds(call.stage)?;
        let result = |rect| {
            device
                .probe(call.stage, Value::Rect(rect), Flags::NONE)
                .rect()
        };
        let first = result(Rect::new(i32::MIN, i32::MIN, u32::MAX, u32::MAX));
        assert_eq!((first.left, first.top), (bounds.left, bounds.top));

        let mut extent = Size::default();
        for less in 0..REACH.unsigned_abs() {
            let size = first.size.shrunk_by(Size::new(less, less));
            let last = result(Rect {
                left: i32::MAX,
                top: i32::MAX,
                size,
            });
            assert!(contains(bounds, last));
            extent = extent.expanded_to(last.extent());
        }
        assert_eq!(extent, bounds.extent());
        Some(())
    });
}

#[test]
fn a_source_formats_size_scales_as_compose_does() {
    check(|device, call| {
        given(device.subject.scales_by_source_format && call.stage.step == Step::SourceFormat)?;
        let compose = *device
            .stages
            .iter()
            .find(|stage| stage.step == Step::Compose)?;
        let expected = device.probe(compose, Value::Rect(call.wanted.rect()), Flags::NONE);
        assert_eq!(call.on(device).size(), expected.size());
        assert_eq!(device.get(compose), expected);
        Some(())
    });
}
