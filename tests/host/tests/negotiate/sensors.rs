// SPDX-License-Identifier: GPL-2.0

//! Windows, binning, modes and flips.

use crate::{
    calls::{check, given},
    device::{Device, Step},
};
use v4l2::{
    format::Flip,
    geometry::{Rect, Size},
    negotiate::Target,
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
