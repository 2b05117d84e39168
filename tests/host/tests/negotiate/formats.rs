// SPDX-License-Identifier: GPL-2.0

//! Codes, Bayer orders and colours.

use crate::{
    calls::{check, given},
    device::{Step, Value},
};
use v4l2::{
    format::{BusFormat, Colour, Encoding},
    negotiate::{Error, Flags, Target},
    uapi::*,
};

#[test]
fn every_format_is_progressive_and_among_those_listed() {
    check(|device, call| {
        call.on(device);
        for (stage, value) in device.view() {
            let Value::Format(format) = value else {
                continue;
            };
            assert_eq!(format.field, V4L2_FIELD_NONE);
            assert!(device
                .codes(stage.pad)
                .iter()
                .any(|row| row.0 == format.code));
            // A sensor lists its modes, and not each window.
            if !device.is_sensor() {
                let rules = device.subject.rules;
                let (min, max) = rules
                    .frame_sizes(&device.state, stage.pad, format.code, 0)
                    .unwrap();
                assert!(
                    format.size.encloses(min) && max.encloses(format.size),
                    "{stage:?}"
                );
            }
        }
        Some(())
    });
}

#[test]
fn a_code_is_taken_if_and_only_if_it_is_listed() {
    check(|device, call| {
        let Value::Format(wanted) = call.wanted else {
            return None;
        };
        let (rules, pad) = (device.subject.rules, call.stage.pad);
        let codes = device.codes(pad);
        let listed = codes.iter().filter(|row| row.0 == wanted.code).count();
        let sizes = rules.frame_sizes(&device.state, pad, wanted.code, 0);
        assert_eq!(sizes.err(), (listed == 0).then_some(Error::Invalid));
        assert_eq!(
            usize::from(call.on(device).format().code == wanted.code),
            listed
        );
        Some(())
    });
}

#[test]
fn a_bayer_code_in_the_wrong_order_keeps_its_depth() {
    check(|device, call| {
        let Value::Format(wanted) = call.wanted else {
            return None;
        };
        given(call.stage.step == Step::SourceFormat)?;
        let order = wanted.code.bayer_order()?;
        let codes = device.codes(call.stage.pad);
        given(
            codes
                .iter()
                .any(|row| row.0.with_bayer_order(order) == wanted.code),
        )?;
        assert_eq!(
            call.on(device).format().code.with_bayer_order(order),
            wanted.code
        );
        Some(())
    });
}

#[test]
fn a_bayer_source_has_the_order_that_the_crops_leave() {
    check(|device, call| {
        given(!device.is_sensor())?;
        call.on(device);
        let sink = device.format(0).code.bayer_order()?;
        let crop = |pad| device.selection(pad, Target::Crop).unwrap_or_default();
        for stage in device
            .stages
            .iter()
            .filter(|stage| stage.step == Step::SourceFormat)
        {
            let (first, second) = (crop(0), crop(stage.pad));
            let expected = sink.cropped(first.left + second.left, first.top + second.top);
            let order = device.format(stage.pad).code.bayer_order();
            assert!(order.is_none_or(|order| order == expected));
        }
        Some(())
    });
}

#[test]
fn bayer_data_bypasses_a_resizer() {
    check(|device, call| {
        call.on(device);
        let sink = device.format(0);
        given(device.subject.bayer_bypasses && sink.code.encoding() == Encoding::Bayer)?;
        for (stage, value) in device.view() {
            assert_eq!(value.rect(), sink.size.at_origin(), "{stage:?}");
        }
        assert_eq!(device.format(1), sink);
        Some(())
    });
}

#[test]
fn a_composers_sinks_differ_only_in_size_and_bayer_order() {
    check(|device, call| {
        given(device.subject.composes)?;
        call.on(device);
        let (first, second) = (device.format(0), device.format(1));
        let order = first.code.bayer_order();
        let code = order.map_or(second.code, |order| second.code.with_bayer_order(order));
        assert_eq!((code, second.colour()), (first.code, first.colour()));
        Some(())
    });
}

#[test]
fn every_colour_field_is_spelt_out_and_only_ycbcr_has_limited_range() {
    check(|device, call| {
        call.on(device);
        for (_, value) in device.view() {
            let Value::Format(format) = value else {
                continue;
            };
            let colour = format.colour();
            assert!((1..=V4L2_COLORSPACE_DCI_P3).contains(&colour.colorspace));
            assert!((1..=V4L2_XFER_FUNC_SMPTE2084).contains(&colour.xfer_func));
            assert!((1..=V4L2_YCBCR_ENC_SMPTE240M).contains(&colour.ycbcr_enc));
            let widest = match format.code.encoding() {
                Encoding::Yuv => V4L2_QUANTIZATION_LIM_RANGE,
                _ => V4L2_QUANTIZATION_FULL_RANGE,
            };
            assert!((1..=widest).contains(&colour.quantization), "{format:?}");
        }
        Some(())
    });
}

#[test]
fn a_source_converts_exactly_the_colour_fields_that_it_advertises() {
    const ASKED: Colour = Colour {
        colorspace: V4L2_COLORSPACE_BT2020,
        xfer_func: V4L2_XFER_FUNC_SMPTE2084,
        ycbcr_enc: V4L2_YCBCR_ENC_BT2020,
        quantization: V4L2_QUANTIZATION_FULL_RANGE,
    };
    check(|device, call| {
        given(call.stage.step == Step::SourceFormat)?;
        for (code, flags) in device.codes(call.stage.pad) {
            let colour = |format| {
                device
                    .probe(call.stage, Value::Format(format), Flags::NONE)
                    .format()
                    .colour()
            };
            let asking = |colour| BusFormat::new(code, call.wanted.size(), colour);
            let default = colour(asking(Colour::default()));
            let pick = |flag, field: fn(Colour) -> u32| {
                field(if flags & flag != 0 { ASKED } else { default })
            };
            let expected = Colour {
                colorspace: pick(V4L2_SUBDEV_MBUS_CODE_CSC_COLORSPACE, |c| c.colorspace),
                xfer_func: pick(V4L2_SUBDEV_MBUS_CODE_CSC_XFER_FUNC, |c| c.xfer_func),
                ycbcr_enc: pick(V4L2_SUBDEV_MBUS_CODE_CSC_YCBCR_ENC, |c| c.ycbcr_enc),
                quantization: pick(V4L2_SUBDEV_MBUS_CODE_CSC_QUANTIZATION, |c| c.quantization),
            };
            assert_eq!(colour(asking(ASKED).asking_for_colour()), expected);
            assert_eq!(colour(asking(ASKED)), default, "converted without SET_CSC");
        }
        Some(())
    });
}
