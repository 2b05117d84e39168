// SPDX-License-Identifier: GPL-2.0

//! How a stream starts, and how it resumes.

use crate::{
    abi::*,
    params::{Format, Stream},
    rig::{Registers, Rig, ISP_CTRL, SOCS},
    soc::{IMX8MP, RK3399},
};
use v4l2::uapi::*;

#[test]
fn a_stream_starts_with_its_measurements_running() {
    let rig = Rig::new(&RK3399);
    assert_eq!(rig.regs.get(ISP_CTRL), 1 << 7);
    let white_balance = [2, 0, 0, 800, 600, 0, 0x8080, 0xc81e_1414];
    assert_eq!(rig.run(0x510, 8), white_balance);
    assert_eq!(rig.run(0x2600, 5), [1, 200, 150, 79, 58]);
    assert_eq!(rig.run(0x2400, 5), [(3 << 3) | 1, 200, 150, 80, 60]);
    assert_eq!(rig.run(0x2000, 3), [1, 0x012c_00e1, 0x01f4_0177]);
}

#[test]
fn the_conversion_to_ycbcr_follows_from_the_encodings_definition() {
    for (ycbcr_enc, kr, kb) in [
        (V4L2_YCBCR_ENC_601, 0.299, 0.114),
        (V4L2_YCBCR_ENC_709, 0.2126, 0.0722),
        (V4L2_YCBCR_ENC_BT2020, 0.2627, 0.0593),
        (V4L2_YCBCR_ENC_SMPTE240M, 0.2122, 0.0865),
    ] {
        for (full_range, luma, chroma) in [(true, 1.0, 1.0), (false, 219. / 255., 224. / 255.)] {
            let stream = Stream {
                full_range,
                ycbcr_enc,
                ..Stream::default()
            };
            let rig = Rig::streaming(&RK3399, stream);
            assert_eq!(rig.regs.get(ISP_CTRL) >> 13, 3 * u32::from(full_range));

            let kg: f64 = 1.0 - kr - kb;
            let y = [kr, kg, kb].map(|k| k * luma);
            let cb = [-kr, -kg, 1.0 - kb].map(|k| k * chroma / (2.0 - 2.0 * kb));
            let cr = [1.0 - kr, -kg, -kb].map(|k| k * chroma / (2.0 - 2.0 * kr));
            for (exact, register) in [y, cb, cr].concat().into_iter().zip(rig.run(0x570, 9)) {
                // Mainline's limited-range luma rows sum to 112 or 113, not to 110.
                let written = f64::from(((register << 23) as i32) >> 23);
                assert!((written - exact * 128.0).abs() < 2.0, "{ycbcr_enc}");
            }
        }
    }
}

fn everything(soc: &'static crate::soc::Soc, seed: u64) -> Vec<u8> {
    let block = |kind: &Kind| kind.block(ENABLE, &kind.noise(seed));
    extensible(&kinds_of(soc).map(block).collect::<Vec<_>>())
}

#[test]
fn shading_waits_until_the_isp_is_enabled() {
    let mut rig = Rig::new(&IMX8MP);
    rig.blocks.begin(Stream::default());
    let buffer = everything(&IMX8MP, 1);
    rig.blocks.stage(Format::Extensible, &buffer).unwrap();
    let shading = |&(offset, _): &(u32, u32)| (0x2200..0x2300).contains(&offset);

    rig.blocks.load(&mut rig.regs);
    assert!(!rig.regs.take_writes().iter().any(shading));

    rig.blocks.commit(&mut rig.regs);
    let mut writes = rig.regs.take_writes();
    assert_eq!(writes.pop().map(|(offset, _)| offset), Some(ISP_CTRL));
    assert!(writes.len() > 4 * 153 && writes.iter().all(shading));
}

#[test]
fn an_isp_that_lost_its_registers_gets_them_back() {
    for soc in SOCS {
        for seed in 0..20 {
            let mut rig = Rig::new(soc);
            rig.apply(Format::Extensible, &everything(soc, seed))
                .unwrap();
            for kind in [DPCC, GOC, CTK, HST].iter().skip(seed as usize % 5) {
                rig.send(kind, DISABLE, &[]);
            }
            let before = std::mem::take(&mut rig.regs).values;
            rig.start();
            assert_eq!(rig.regs.values, before, "seed {seed}");
        }
    }
}

#[test]
fn a_new_stream_forgets_the_last() {
    for soc in SOCS {
        let buffer = everything(soc, 1);
        let [mut used, mut fresh] = [Rig::new(soc), Rig::new(soc)];
        used.apply(Format::Extensible, &buffer).unwrap();
        used.regs = Registers::default();
        used.blocks.begin(Stream::default());
        used.start();
        assert_eq!(used.regs.values, fresh.regs.values);

        used.apply(Format::Extensible, &buffer).unwrap();
        fresh.apply(Format::Extensible, &buffer).unwrap();
        assert_eq!(used.regs.values, fresh.regs.values);
    }
}

#[test]
fn a_raw_stream_switches_off_what_the_last_left_on() {
    let mut rig = Rig::new(&IMX8MP);
    rig.apply(Format::Extensible, &everything(&IMX8MP, 1))
        .unwrap();
    rig.blocks.begin(Stream {
        raw: true,
        ..Stream::default()
    });
    rig.start();

    assert_eq!([ISP_CTRL, 0x3200].map(|at| rig.regs.get(at)), [0, 0]);
    for offset in [
        0x200, 0x800, 0x2000, 0x2200, 0x2400, 0x2500, 0x2580, 0x2600, 0x2800, 0x2900, 0x2a00,
    ] {
        assert_eq!(rig.regs.get(offset) & 1, 0, "{offset:#x}");
    }
    assert_eq!(rig.run(0x5d0, 5), [0x80, 0, 0, 0, 0x80]);
}
