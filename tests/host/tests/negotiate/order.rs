// SPDX-License-Identifier: GPL-2.0

//! What setting one stage does to the others.

use crate::{
    calls::{check, given},
    device::{contains, Device, Step, Value},
    subjects,
};
use v4l2::{
    format::Flip,
    geometry::{Rect, Size},
    negotiate::{Error, Flags, Target},
};

const TARGETS: [Target; 7] = [
    Target::Crop,
    Target::CropDefault,
    Target::CropBounds,
    Target::NativeSize,
    Target::Compose,
    Target::ComposeDefault,
    Target::ComposeBounds,
];

#[test]
fn every_stage_fits_the_one_before_it() {
    check(|device, call| {
        call.on(device);
        for (stage, value) in device.view() {
            let (rect, input) = (value.rect(), device.input(stage));
            assert!(rect.size.encloses(Size::new(1, 1)), "{stage:?} is empty");
            if let Some(bounds) = device.bounds(stage) {
                assert!(contains(bounds, rect), "{stage:?}: {rect:?} in {bounds:?}");
            }
            match stage.step {
                Step::SinkCrop | Step::SourceCrop => {
                    assert!(contains(input?, device.bounds(stage)?), "{stage:?}");
                }
                Step::Compose if !device.subject.composes => {
                    assert_eq!((rect.left, rect.top), (0, 0));
                }
                Step::SourceFormat if !device.is_sensor() => assert_eq!(Some(rect), input),
                _ => {}
            }
        }
        Some(())
    });
}

#[test]
fn a_stage_changes_only_those_that_it_feeds() {
    check(|device, call| {
        let before = device.view();
        call.on(device);
        let sets_size = call.stage.step == Step::SourceFormat;
        for (stage, value) in before {
            let now = device.get(stage);
            match stage.step {
                _ if stage == call.stage || call.stage.feeds(stage) => {}
                Step::Compose if sets_size && device.subject.scales_by_source_format => {}
                Step::SourceCrop if sets_size && device.is_sensor() => {}
                // A composer's other sinks take the code of its first.
                Step::SinkFormat if call.stage.step == Step::SinkFormat && call.stage.pad == 0 => {
                    assert_eq!(now.size(), value.size());
                }
                _ => assert_eq!(now, value, "{stage:?}"),
            }
        }
        Some(())
    });
}

#[test]
fn a_stage_resets_those_that_it_feeds_to_the_whole_picture() {
    check(|device, call| {
        given(!call.flags.keep_config)?;
        call.on(device);
        for (stage, value) in device.view() {
            if call.stage.feeds(stage) {
                let whole = value.resized(device.input(stage)?.size);
                let flags = if stage.step == Step::Compose {
                    Flags::NONE
                } else {
                    Flags::LE
                };
                assert_eq!(value, device.probe(stage, whole, flags), "{stage:?}");
                assert_eq!((value.rect().left, value.rect().top), (0, 0), "{stage:?}");
            }
        }
        Some(())
    });
}

#[test]
fn a_sink_format_leaves_no_trace_of_earlier_calls() {
    check(|device, call| {
        given(call.stage.step == Step::SinkFormat && !device.subject.composes)?;
        let mut fresh = Device::new(device.subject);
        assert_eq!(call.on(device), call.on(&mut fresh));
        assert_eq!(device.view(), fresh.view());
        Some(())
    });
}

#[test]
fn what_is_returned_is_what_was_stored() {
    check(|device, call| {
        match (call.on(device), device.get(call.stage)) {
            (Value::Format(got), Value::Format(stored)) => {
                assert!(!stored.asks_for_colour());
                assert_eq!(got.asking_for_colour(), stored.asking_for_colour());
            }
            (got, stored) => assert_eq!(got, stored),
        }
        Some(())
    });
}

#[test]
fn a_returned_value_set_again_changes_nothing() {
    check(|device, call| {
        let got = call.on(device);
        let view = device.view();
        assert_eq!(device.set(call.stage, got, call.flags), got);
        assert_eq!(device.view(), view);
        Some(())
    });
}

#[test]
fn any_value_that_can_be_read_can_be_set_with_any_flags() {
    check(|device, call| {
        call.on(device);
        for (stage, value) in device.view() {
            for flags in (0..8).map(Flags::from_bits) {
                assert_eq!(
                    device.probe(stage, value, flags),
                    value,
                    "{stage:?} {flags:?}"
                );
            }
        }
        Some(())
    });
}

#[test]
fn a_try_result_applies_to_the_active_state_unchanged() {
    check(|tried, call| {
        call.on(tried);
        let mut active = Device::new(tried.subject);
        for (stage, value) in tried.view() {
            let wanted = match value {
                Value::Format(format) => Value::Format(format.asking_for_colour()),
                rect => rect,
            };
            active.set(stage, wanted, Flags::NONE);
        }
        assert_eq!(active.view(), tried.view());
        Some(())
    });
}

#[test]
fn try_and_active_agree_though_a_flip_reaches_only_the_active_state() {
    check(|active, call| {
        let mut tried = active.clone();
        active.flip(Flip {
            horizontal: true,
            vertical: false,
        });
        tried.subject = active.subject;
        assert_eq!(tried.view(), active.view());
        assert_eq!(call.on(&mut tried), call.on(active));
        assert_eq!(tried.view(), active.view());
        Some(())
    });
}

#[test]
fn keep_config_changes_nothing_else() {
    check(|device, call| {
        call.stage.targets()?;
        let others = |device: &Device| {
            let mut view = device.view();
            view.retain(|row| row.0 != call.stage);
            view
        };
        let before = others(device);
        device.set(
            call.stage,
            call.wanted,
            Flags {
                keep_config: true,
                ..call.flags
            },
        );
        assert_eq!(others(device), before);
        Some(())
    });
}

#[test]
fn keep_config_adjusts_a_rectangle_only_if_it_has_to() {
    check(|device, call| {
        call.stage.targets()?;
        let mut free = device.clone();
        let got = free.set(call.stage, call.wanted, Flags::NONE);
        let source_formats_differ = device
            .view()
            .iter()
            .any(|&(stage, value)| stage.step == Step::SourceFormat && free.get(stage) != value);
        let source_crops_differ = device.view().iter().any(|&(stage, value)| {
            stage.step == Step::SourceCrop && stage != call.stage && free.get(stage) != value
        });
        // With a scaler behind it, an even crop affects nothing but the ratio.
        let (old, new) = (device.get(call.stage).rect(), got.rect());
        let absorbed = call.stage.step == Step::SinkCrop
            && device.subject.rectangles.contains('s')
            && ((old.left ^ new.left) | (old.top ^ new.top)) & 1 == 0;
        let unbinned = !device.is_sensor() || old.size == new.size;
        given(absorbed || (unbinned && !source_formats_differ && !source_crops_differ))?;
        assert_eq!(device.probe(call.stage, got, Flags::KEEP_CONFIG), got);
        Some(())
    });
}

#[test]
fn only_the_documented_targets_exist_and_each_has_its_bounds() {
    for subject in subjects::all() {
        let mut device = Device::new(subject);
        let before = device.state.clone();
        for pad in (0..device.state.len() + 2).chain([usize::MAX]) {
            let stages = device.stages.iter().filter(|stage| stage.pad == pad);
            let pairs: Vec<_> = stages.filter_map(|stage| stage.targets()).collect();
            for target in TARGETS {
                let settable = pairs.iter().any(|pair| pair.0 == target);
                let of_the_array = matches!(target, Target::CropDefault | Target::NativeSize);
                let readable = settable
                    || pairs.iter().any(|pair| pair.1 == target)
                    || (device.is_sensor() && pad == 0 && of_the_array);
                let case = (subject.name, pad, target);
                let read = subject.rules.selection(&device.state, pad, target);
                assert_eq!(
                    read.err(),
                    (!readable).then_some(Error::Invalid),
                    "{case:?}"
                );
                if !settable {
                    let (state, rect) = (&mut device.state, Rect::new(0, 0, 64, 64));
                    let set = subject
                        .rules
                        .set_selection(state, pad, target, rect, Flags::NONE);
                    assert_eq!(set, Err(Error::Invalid), "{case:?}");
                }
            }
        }
        assert_eq!(device.state, before, "{}", subject.name);
    }
    for unknown in [4, 0x103, 0x200, u32::MAX] {
        assert_eq!(Target::try_from(unknown), Err(Error::Invalid));
    }
}

#[test]
fn a_pad_that_does_not_exist_is_invalid() {
    for subject in subjects::all() {
        let mut device = Device::new(subject);
        let (rules, format) = (subject.rules, device.format(0));
        for pad in [device.state.len(), usize::MAX] {
            let state = &mut device.state;
            assert_eq!(rules.format(state, pad), Err(Error::Invalid));
            assert_eq!(rules.set_format(state, pad, &format), Err(Error::Invalid));
            assert_eq!(rules.code(state, pad, 0), Err(Error::Invalid));
            assert_eq!(
                rules.frame_sizes(state, pad, format.code, 0),
                Err(Error::Invalid)
            );
        }
    }
}
