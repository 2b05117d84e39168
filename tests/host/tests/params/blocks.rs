// SPDX-License-Identifier: GPL-2.0

//! What each block writes.

use crate::{
    abi::*,
    fields::fits,
    params::{Format, Stream},
    rig::{Access::Write, Rig, ISP_CTRL, SOCS},
    soc::{Layout, Soc, IMX8MP, PX30, RK3399},
};
use v4l2::{format::BayerOrder, uapi::*};

/// The register and the bits that show whether a block is on.
fn enable_bits(soc: &Soc, kind: &Kind) -> Option<(u32, u32)> {
    let histogram = match soc.layout {
        Layout::V10 => (0x2400, 0b111),
        Layout::V12 => (0x2c00, 1),
    };
    let switches = [
        (BLS, (0x2700, 1)),
        (DPCC, (0x2900, 1)),
        (SDG, (ISP_CTRL, 1 << 6)),
        (GAINS, (ISP_CTRL, 1 << 7)),
        (FLT, (0x2500, 1)),
        (BDM, (0x5a4, 1 << 10)),
        (GOC, (ISP_CTRL, 1 << 11)),
        (DPF, (0x2800, 1)),
        (CPROC, (0x800, 1)),
        (IE, (0x200, 1)),
        (LSC, (0x2200, 1)),
        (AWB, (0x510, 2)),
        (HST, histogram),
        (AEC, (0x2600, 1)),
        (AFC, (0x2000, 1)),
        (COMPAND_BLS, (0x3200, 8)),
        (EXPAND, (0x3200, 1)),
        (COMPRESS, (0x3200, 2)),
        (WDR, (0x2a00, 1)),
        (CAC, (0x2580, 1)),
    ];
    let found = switches.iter().find(|(k, _)| k.number == kind.number);
    found.map(|&(_, switch)| switch)
}

#[test]
fn an_update_alone_leaves_a_block_on_or_off() {
    for soc in SOCS {
        for kind in kinds_of(soc) {
            let Some((offset, bits)) = enable_bits(soc, kind) else {
                continue;
            };
            let mut rig = Rig::new(soc);
            let steps = [(ENABLE, true), (0, true), (DISABLE, false), (0, false)];
            for (fill, (flags, on)) in (1..9).zip(steps.into_iter().cycle()) {
                rig.send(kind, flags, &vec![fill; kind.config_size]);
                assert_eq!(rig.regs.get(offset) & bits != 0, on, "{kind:?}, {fill}");
            }
        }
    }
}

#[test]
fn no_value_reaches_beyond_its_field() {
    for soc in SOCS {
        for kind in kinds_of(soc) {
            let extremes = [0, 0x7f, 0x80, 0xff].map(|byte| vec![byte; kind.config_size]);
            let noise = (0..100).map(|seed| kind.noise(seed));
            let mut rig = Rig::new(soc);
            for config in extremes.into_iter().chain(noise) {
                rig.send(kind, ENABLE, &config);
            }
            let writes = rig.regs.take_writes();
            assert!(writes.len() > 100, "{kind:?}");
            for (offset, value) in writes {
                assert!(fits(soc, offset, value), "{offset:#x} = {value:#x}");
            }
        }
    }
}

#[test]
fn a_gain_that_is_too_large_saturates() {
    let mut rig = Rig::new(&RK3399);
    let gains = config!(rkisp1_cif_isp_awb_gain_config {
        gain_red: 0x400,
        gain_green_r: 0x101,
        gain_blue: 0xffff,
        gain_green_b: 0x102,
    });
    rig.send(GAINS, ENABLE, &gains);
    assert_eq!(rig.run(0x538, 2), [0x0101_0102, 0x03ff_03ff]);
}

#[test]
fn a_window_smaller_than_its_grid_gets_the_smallest_cells() {
    let mut rig = Rig::new(&RK3399);
    rig.send(AEC, ENABLE, &vec![0; AEC.config_size]);
    rig.send(HST, ENABLE, &vec![0; HST.config_size]);
    assert_eq!([rig.run(0x260c, 2), rig.run(0x240c, 2)], [[0, 0]; 2]);
}

#[test]
fn a_gamma_point_of_version_10_saturates_at_ten_bits() {
    let mut rig = Rig::new(&RK3399);
    let curve = config!(rkisp1_cif_isp_goc_config {
        gamma_y: [1024; 34]
    });
    rig.send(GOC, ENABLE, &curve);
    assert_eq!(rig.run(0x5f8, 17), [1023; 17]);
}

#[test]
fn the_histograms_cells_fill_its_window_and_keep_to_the_manuals_ranges() {
    let mut rig = Rig::new(&IMX8MP);
    let histogram = config!(rkisp1_cif_isp_hst_config {
        histogram_predivider: 2,
        meas_window.h_offs: 4100,
        meas_window.h_size: 1920,
        meas_window.v_size: 1080,
        hist_weight: [17; 81],
    });
    rig.send(HST, ENABLE, &histogram);
    assert_eq!(rig.run(0x2400, 5), [3 << 3, 4100, 0, 384, 216]);
    assert_eq!(rig.regs.get(0x2454), 0x1010_1010);
}

#[test]
fn a_repeated_block_costs_no_access() {
    for soc in SOCS {
        for kind in kinds_of(soc).filter(|kind| kind.number != AEC.number) {
            let mut rig = Rig::new(soc);
            rig.send(kind, ENABLE, &kind.noise(1));
            assert_ne!(rig.regs.log.take(), []);
            rig.send(kind, ENABLE, &kind.noise(1));
            assert_eq!(rig.regs.log.take(), [], "{kind:?}");
        }
    }
}

#[test]
fn new_gains_cost_two_writes_and_the_latch() {
    let mut rig = Rig::new(&RK3399);
    rig.send(GAINS, ENABLE, &[1; 8]);
    let gains = 0x0101_0101;
    let latch = Write(ISP_CTRL, (1 << 9) | (1 << 7));
    let expected = [Write(0x538, gains), Write(0x53c, gains), latch];
    assert_eq!(rig.regs.log.take(), expected);
}

#[test]
fn an_exposure_measurement_that_stopped_itself_can_be_started_again() {
    let once = config!(rkisp1_cif_isp_aec_config { autostop: 1 });
    let mut rig = Rig::new(&RK3399);
    rig.send(AEC, ENABLE, &once);
    rig.regs.values.borrow_mut().insert(0x2600, 0b10);
    rig.send(AEC, ENABLE, &once);
    assert_eq!(rig.regs.get(0x2600), 0b11);
}

#[test]
fn a_mode_replaces_the_one_before() {
    let histogram = |mode| config!(rkisp1_cif_isp_hst_config { mode: mode });
    let awb = |mode| config!(rkisp1_cif_isp_awb_meas_config { awb_mode: mode });
    let denoise = |mode| config!(rkisp1_cif_isp_dpf_config { gain.mode: mode });
    let effect = |effect| config!(rkisp1_cif_isp_ie_config { effect: effect });
    let cases = [
        (HST, histogram(5), histogram(2), 0x2400, 0x1a),
        (AWB, awb(1), awb(2), 0x510, 0x2),
        (AWB, awb(2), awb(1), 0x510, 0x8000_0002),
        (DPF, denoise(3), denoise(4), 0x2800, 0x9f),
        (IE, effect(3), effect(2), 0x200, 0x15),
    ];
    for (kind, before, after, offset, expected) in cases {
        for flags in [0, ENABLE] {
            let mut rig = Rig::new(&RK3399);
            rig.send(kind, ENABLE, &before);
            rig.send(kind, flags, &after);
            assert_eq!(rig.regs.get(offset), expected, "{kind:?}");
        }
    }
}

#[test]
fn shading_gamma_and_focus_are_off_while_they_are_written() {
    for soc in SOCS {
        for kind in [LSC, GOC, AFC] {
            let (switch, bit) = enable_bits(soc, kind).unwrap();
            let mut rig = Rig::new(soc);
            rig.send(kind, ENABLE, &kind.noise(1));
            rig.regs.log.take();
            rig.send(kind, 0, &kind.noise(2));

            let mut on = true;
            for (offset, value) in rig.regs.take_writes() {
                if offset == switch {
                    on = value & bit != 0;
                } else {
                    assert!(!on || offset == ISP_CTRL, "{offset:#x}");
                }
            }
            assert!(on);
        }
    }
}

#[test]
fn shading_tables_go_to_the_bank_that_is_idle() {
    let tables = config!(rkisp1_cif_isp_lsc_config {
        b_data_tbl: [std::array::from_fn(|i| 0x400 + i as u16); 17],
    });
    for (soc, width) in [(&RK3399, 12), (&PX30, 13)] {
        for (status, address, bank) in [(0, 153, 1), (2, 0, 0)] {
            let mut rig = Rig::new(soc);
            rig.regs.values.borrow_mut().insert(0x2268, status);
            rig.send(LSC, ENABLE, &tables);
            assert_eq!(rig.run(0x2204, 4), [address; 4]);
            assert_eq!(rig.regs.get(0x2264), bank);

            let mut blue = rig.regs.take_writes();
            blue.retain(|&(offset, _)| offset == 0x221c);
            assert_eq!(blue.len(), 153);
            assert_eq!([blue[0].1, blue[8].1], [0x400 | (0x401 << width), 0x410]);
        }
    }
}

#[test]
fn black_levels_follow_the_bayer_order() {
    let levels = config!(rkisp1_cif_isp_bls_config {
        fixed_val.r: 1,
        fixed_val.gr: 2,
        fixed_val.gb: 3,
        fixed_val.b: 4,
    });
    let compand = [1u32, 2, 3, 4].map(u32::to_ne_bytes).concat();
    for (bayer, expected) in [
        (BayerOrder::Rggb, [1, 2, 3, 4]),
        (BayerOrder::Grbg, [2, 1, 4, 3]),
        (BayerOrder::Gbrg, [3, 4, 1, 2]),
        (BayerOrder::Bggr, [4, 3, 2, 1]),
    ] {
        let stream = Stream {
            bayer,
            ..Stream::default()
        };
        let mut rig = Rig::streaming(&RK3399, stream);
        rig.send(BLS, ENABLE, &levels);
        assert_eq!(rig.run(0x2728, 4), expected);

        let mut rig = Rig::streaming(&IMX8MP, stream);
        rig.send(COMPAND_BLS, ENABLE, &compand);
        assert_eq!(rig.run(0x3204, 4), expected);
    }
}

#[test]
fn a_disabled_colour_matrix_is_the_identity_until_it_is_set_again() {
    for format in [Format::Fixed, Format::Extensible] {
        let mut rig = Rig::new(&RK3399);
        let identity = [0x80, 0, 0, 0, 0x80, 0, 0, 0, 0x80];
        for (flags, matrix, offset) in [
            (ENABLE, [0x101; 9], 0x101),
            (DISABLE, identity, 0),
            (ENABLE, [0x101; 9], 0x101),
        ] {
            let buffer = CTK.buffer(format, flags, &[1; 24]);
            rig.apply(format, &buffer).unwrap();
            assert_eq!(rig.run(0x5d0, 9), matrix);
            assert_eq!(rig.run(0x648, 3), [offset; 3]);
        }
    }
}

#[test]
fn colour_processing_has_full_range_unless_the_stream_or_an_effect_limits_it() {
    for (full_range, ctrl) in [(false, 0b0001), (true, 0b1111)] {
        let stream = Stream {
            full_range,
            ..Stream::default()
        };
        let mut rig = Rig::streaming(&RK3399, stream);
        rig.send(CPROC, ENABLE, &CPROC.noise(1));
        assert_eq!(rig.regs.get(0x800), ctrl);
        rig.send(IE, ENABLE, &config!(rkisp1_cif_isp_ie_config { effect: 2 }));
        assert_eq!(rig.regs.get(0x800), 0b0001);
        rig.send(IE, DISABLE, &[]);
        assert_eq!(rig.regs.get(0x800), ctrl);
    }
}
