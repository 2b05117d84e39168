// SPDX-License-Identifier: GPL-2.0

//! Windows, binning, modes and flips.

use crate::{
    calls::{check, given},
    device::{Device, Stage, Step, Value},
};
use v4l2::{
    format::Flip,
    geometry::{Rect, Size},
    negotiate::{Flags, Target},
};

fn window(sensor: &Device) -> Rect {
    sensor.selection(0, Target::Crop).unwrap()
}

fn halved(size: Size) -> Size {
    Size::new(size.width / 2, size.height / 2)
}

/// Crops to the window that the sensor has.
fn crop_again(sensor: &mut Device) {
    let stage = Stage {
        step: Step::SourceCrop,
        pad: 0,
    };
    sensor.set(stage, Value::Rect(window(sensor)), Flags::KEEP_CONFIG);
}

fn modes(sensor: &Device) -> Vec<Size> {
    let (rules, code) = (&sensor.subject.rules, sensor.format(0).code);
    let mode = |index| rules.frame_sizes(&sensor.state, 0, code, index).ok();
    (0..).map_while(mode).map(|range| range.0).collect()
}

#[test]
fn a_sensor_puts_out_its_window_or_half_of_it_and_never_too_little() {
    check(|sensor, call| {
        given(sensor.is_sensor())?;
        call.on(sensor);
        let (size, window) = (sensor.format(0).size, window(sensor).size);
        assert!(size == window || Size::new(size.width * 2, size.height * 2) == window);
        assert!(size.encloses(sensor.subject.smallest));
        assert_eq!((size.width % 2, size.height % 2), (0, 0));
        Some(())
    });
}

#[test]
fn after_a_crop_the_size_of_the_window_or_half_of_it_keeps_the_window() {
    check(|sensor, call| {
        given(sensor.is_sensor() && call.stage.step == Step::SourceFormat)?;
        crop_again(sensor);
        let before = window(sensor);
        for size in [halved(before.size), before.size] {
            if size.encloses(sensor.subject.smallest) {
                let got = sensor.set(call.stage, call.wanted.resized(size), call.flags);
                assert_eq!((got.size(), window(sensor)), (size, before));
            }
        }
        Some(())
    });
}

#[test]
fn a_released_window_is_kept_only_by_a_size_that_is_not_listed() {
    check(|sensor, call| {
        given(sensor.is_sensor() && call.stage.step == Step::SourceFormat)?;
        let fresh = Device::new(sensor.subject);
        for mode in modes(sensor) {
            let crop = Stage {
                step: Step::SourceCrop,
                pad: 0,
            };
            let mut cropped = sensor.clone();
            let before = cropped.set(crop, Value::Rect(mode.at_origin()), Flags::NONE);
            cropped.subject.rules.release_window(&mut cropped.state);
            assert_eq!(cropped.get(crop), before);

            for size in [mode, halved(mode)] {
                let (mut stale, mut fresh) = (cropped.clone(), fresh.clone());
                for device in [&mut stale, &mut fresh] {
                    device.set(call.stage, call.wanted.resized(size), call.flags);
                }
                let keeps = !modes(sensor).contains(&size)
                    && before.size() == mode
                    && size.encloses(sensor.subject.smallest);
                let expected = if keeps { before.rect() } else { window(&fresh) };
                assert_eq!(window(&stale), expected);
            }
        }
        Some(())
    });
}

#[test]
fn without_a_crop_a_size_gives_the_same_whatever_came_before() {
    check(|sensor, call| {
        given(sensor.is_sensor() && call.stage.step == Step::SourceFormat)?;
        let fresh = Device::new(sensor.subject);
        let after = |sizes: &[Size]| {
            let mut device = fresh.clone();
            for &size in sizes {
                device.set(call.stage, call.wanted.resized(size), call.flags);
            }
            (device.format(0).size, window(&device))
        };
        let first = call.wanted.size();
        let window = after(&[first]).1.size;
        for size in [window, halved(window)] {
            assert_eq!(after(&[first, size]), after(&[size]));
        }
        Some(())
    });
}

#[test]
fn any_other_size_picks_the_nearest_mode_in_the_middle_of_the_array() {
    check(|sensor, call| {
        given(sensor.is_sensor() && call.stage.step == Step::SourceFormat)?;
        let (wanted, before) = (call.wanted.size(), window(sensor).size);
        given(wanted != before && wanted != halved(before))?;
        let got = call.on(sensor).format();

        let modes = modes(sensor);
        let distance = |size: &Size| {
            u64::from(size.width.abs_diff(wanted.width))
                + u64::from(size.height.abs_diff(wanted.height))
        };
        assert!(modes.contains(&got.size));
        assert_eq!(Some(distance(&got.size)), modes.iter().map(distance).min());

        let (array, window) = (sensor.selection(0, Target::CropBounds)?, window(sensor));
        assert_eq!(window, window.size.centred_in(array));
        assert_eq!(
            window.size != got.size,
            halved(array.size).encloses(got.size)
        );
        Some(())
    });
}

#[test]
fn a_flip_changes_the_bayer_order_or_nothing() {
    check(|sensor, call| {
        given(sensor.is_sensor())?;
        call.on(sensor);
        sensor.flip(Flip::default());
        let (upright, before) = (sensor.format(0), window(sensor));
        for (horizontal, vertical) in [(true, false), (true, true), (false, true), (false, false)] {
            sensor.flip(Flip {
                horizontal,
                vertical,
            });
            let mut expected = upright;
            if sensor.subject.rules.flip_changes_code() {
                let order = upright
                    .code
                    .bayer_order()?
                    .cropped(horizontal.into(), vertical.into());
                expected.code = upright.code.with_bayer_order(order);
            }
            // Link validation reads the state itself.
            assert_eq!((sensor.state[0].format, window(sensor)), (expected, before));
        }
        Some(())
    });
}
