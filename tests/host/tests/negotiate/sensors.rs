// SPDX-License-Identifier: GPL-2.0

//! Windows, binning, modes, flips and frame intervals.

use crate::{
    calls::{check, given},
    device::{Device, Step},
    subjects,
};
use v4l2::{
    format::Flip,
    geometry::{Fraction, Rect, Size},
    negotiate::{Error, Target},
};

fn window(sensor: &Device) -> Rect {
    sensor.selection(0, Target::Crop).unwrap()
}

fn halved(size: Size) -> Size {
    Size::new(size.width / 2, size.height / 2)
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
fn the_size_of_the_window_or_half_of_it_keeps_the_window() {
    check(|sensor, call| {
        given(sensor.is_sensor() && call.stage.step == Step::SourceFormat)?;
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
fn any_other_size_picks_the_nearest_mode_in_the_middle_of_the_array() {
    check(|sensor, call| {
        given(sensor.is_sensor() && call.stage.step == Step::SourceFormat)?;
        let (wanted, before) = (call.wanted.size(), window(sensor).size);
        given(wanted != before && wanted != halved(before))?;
        let got = call.on(sensor).format();

        let mode = |index| {
            sensor
                .subject
                .rules
                .frame_sizes(&sensor.state, 0, got.code, index)
                .ok()
        };
        let modes: Vec<_> = (0..).map_while(mode).map(|range| range.0).collect();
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

#[test]
fn an_interval_goes_to_the_nearest_listed_one_and_zero_to_the_default() {
    let seconds = |time: Fraction| f64::from(time.numerator) / f64::from(time.denominator);
    let mut sensors = 0;
    for subject in subjects::all() {
        let (rules, mut device) = (subject.rules, Device::new(subject));
        let format = device.format(0);
        let state = &mut device.state;
        let Ok(default) = rules.interval(state, 0) else {
            assert_eq!(
                rules.set_interval(state, 0, Fraction::new(1, 30)),
                Err(Error::Unsupported)
            );
            continue;
        };
        let listed = |index| {
            rules
                .frame_interval(state, 0, format.code, format.size, index)
                .ok()
        };
        let listed: Vec<_> = (0..).map_while(listed).collect();
        const TERMS: [u32; 9] = [0, 1, 2, 7, 29, 100, 1001, 30000, u32::MAX];
        for wanted in TERMS
            .iter()
            .flat_map(|&n| TERMS.map(|d| Fraction::new(n, d)))
        {
            let got = rules.set_interval(state, 0, wanted).unwrap();
            assert_eq!(rules.interval(state, 0), Ok(got));
            let error = |time| (seconds(time) - seconds(wanted)).abs();
            if wanted.numerator == 0 || wanted.denominator == 0 {
                assert_eq!(got, default);
            } else {
                assert!(
                    listed.contains(&got) && listed.iter().all(|&other| error(got) <= error(other))
                );
            }
        }
        sensors += 1;
    }
    assert!(sensors > 0);
}
