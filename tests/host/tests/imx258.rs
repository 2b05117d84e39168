// SPDX-License-Identifier: GPL-2.0

//! The IMX258's clock tree, for each input clock and number of lanes.

#[allow(dead_code)]
#[path = "../../../drivers/imx258/data.rs"]
mod data;
#[path = "../../../drivers/imx258/modes.rs"]
mod modes;
#[path = "../../../drivers/imx258/pll.rs"]
mod pll;

use pll::Clock;
use v4l2::{negotiate::Rules, timing::Timing};

#[test]
fn the_link_frequencies_are_those_of_the_device_trees() {
    let frequencies = |rate| Clock::at(rate).map(|clock| clock.link_frequencies);
    assert_eq!(frequencies(19_200_000), Some([633_600_000, 320_000_000]));
    assert_eq!(frequencies(24_000_000), Some([636_000_000, 321_000_000]));
    assert_eq!(frequencies(27_000_000), None);
}

#[test]
fn the_sensor_is_told_its_clock_and_the_rate_of_its_link() {
    for (rate, clock, megabits) in [(19_200_000, 0x1333, 1267), (24_000_000, 0x1800, 1272)] {
        let registers = Clock::at(rate)
            .unwrap()
            .pll(pll::FAST, 4)
            .unwrap()
            .registers();
        assert!(registers.contains(&(data::EXCK_FREQ, clock)));
        assert!(registers.contains(&(data::REQ_LINK_BIT_RATE, (4 * megabits) << 16)));
    }
}

#[test]
fn each_mode_has_its_frame_rate_and_the_link_keeps_up() {
    for (lanes, rates) in [(2, [15, 30, 57]), (4, [30, 30, 57])] {
        for clock in [19_200_000, 24_000_000].map(|rate| Clock::at(rate).unwrap()) {
            for (mode, rate) in Rules::from(modes::MODES).modes().iter().zip(rates) {
                let timing = mode.timing.unwrap();
                let pixel_rate = clock
                    .pll(timing.link_frequency, lanes)
                    .unwrap()
                    .pixel_rate();
                assert!(Timing {
                    pixel_rate,
                    ..timing
                }
                .suits(mode.size));

                let lines = f64::from(pixel_rate) / timing.line_length.default as f64;
                let frames = lines / timing.frame_length.default as f64;
                assert_eq!(frames.round() as u32, rate);
                let link = clock.link_frequencies[usize::from(timing.link_frequency)] as f64;
                assert!(lines * f64::from(mode.size.width) * 10.0 < link * 2.0 * f64::from(lanes));
            }
        }
    }
}
