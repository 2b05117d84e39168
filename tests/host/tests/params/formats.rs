// SPDX-License-Identifier: GPL-2.0

//! What makes a buffer valid, and that the two formats mean the same.

use crate::{
    abi::*,
    params::{supported_blocks, Format, Format::*, Malformed, ALL_BLOCKS},
    rig::{Rig, SOCS},
    soc::{IMX8MP, PX30, RK3399},
};

#[test]
fn every_block_of_the_abi_is_known() {
    let data: usize = KINDS.iter().map(|kind| kind.size).sum();
    assert_eq!(Extensible.buffer_size(), 8 + data);
    assert_eq!(ALL_BLOCKS, (1 << KINDS.len()) - 1);
}

#[test]
fn the_compander_replaces_the_black_level_block() {
    assert_eq!(supported_blocks(&RK3399), 0x31_ffff);
    assert_eq!(supported_blocks(&PX30), 0x31_ffff);
    assert_eq!(supported_blocks(&IMX8MP), 0x3f_fffe);
}

#[test]
fn a_malformed_buffer_is_refused_and_changes_nothing() {
    use Malformed::*;

    let good = GAINS.block(ENABLE, &GAINS.noise(1));
    let after_good = |bad: &[u8]| extensible(&[good.clone(), bad.to_vec()]);
    let with_word = |at: usize, word: u32| {
        let mut buffer = after_good(&[]);
        buffer[at..at + 4].copy_from_slice(&word.to_ne_bytes());
        buffer
    };
    let gains = GAINS.number as u16;
    let resized = |flags, size| [header(gains, flags, size), vec![0; 8]].concat();
    let fixed = GAINS.buffer(Fixed, ENABLE, &GAINS.noise(1));

    let cases: [(Format, Vec<u8>, Malformed); 18] = [
        (Fixed, fixed[..fixed.len() - 1].to_vec(), PayloadSize),
        (Fixed, [&fixed[..], &[0]].concat(), PayloadSize),
        (Extensible, vec![], PayloadSize),
        (Extensible, vec![0; 7], PayloadSize),
        (Extensible, with_word(4, 8), PayloadSize),
        (Extensible, with_word(4, 24), PayloadSize),
        (Extensible, with_word(4, u32::MAX), PayloadSize),
        (Extensible, after_good(&good.repeat(400)), PayloadSize),
        (Extensible, with_word(0, 2), Version),
        (Extensible, after_good(&header(22, DISABLE, 8)), BlockType),
        (Extensible, after_good(&header(!0, DISABLE, 8)), BlockType),
        (Extensible, after_good(&resized(3, 16)), BlockFlags),
        (Extensible, after_good(&resized(DISABLE, 0)), BlockSize),
        (Extensible, after_good(&resized(ENABLE, 12)), BlockSize),
        (Extensible, after_good(&resized(ENABLE, !0)), BlockSize),
        (Extensible, after_good(&header(gains, 0, 8)), BlockSize),
        (Extensible, after_good(&good[..15]), BlockSize),
        (Extensible, after_good(&[0; 4]), BlockSize),
    ];
    for (i, (format, buffer, reason)) in cases.into_iter().enumerate() {
        let mut rig = Rig::new(&RK3399);
        assert_eq!(format.validate(&RK3399, &buffer), Err(reason), "case {i}");
        assert_eq!(rig.apply(format, &buffer), Err(reason), "case {i}");
        assert_eq!(rig.regs.log.take(), [], "case {i}");
    }
}

#[test]
fn an_extensible_buffer_may_name_only_blocks_that_the_soc_has() {
    for soc in SOCS {
        for kind in KINDS {
            let present = kinds_of(soc).any(|other| other.number == kind.number);
            let expected = present.then_some(()).ok_or(Malformed::BlockType);
            for (flags, config) in [(ENABLE, kind.noise(1)), (DISABLE, vec![])] {
                let buffer = kind.buffer(Extensible, flags, &config);
                assert_eq!(Extensible.validate(soc, &buffer), expected, "{kind:?}");
            }
        }
    }
}

#[test]
fn a_fixed_buffer_may_name_a_black_level_block_that_is_absent() {
    let mut rig = Rig::new(&IMX8MP);
    let buffer = BLS.buffer(Fixed, ENABLE, &BLS.noise(1));
    assert_eq!(rig.apply(Fixed, &buffer), Ok(()));
    assert_eq!(rig.regs.log.take(), []);
}

#[test]
fn versions_zero_and_one_are_accepted() {
    for version in [0, 1] {
        let empty = [u32::to_ne_bytes(version), [0; 4]].concat();
        assert_eq!(Extensible.validate(&RK3399, &empty), Ok(()));
    }
}

#[test]
fn both_formats_make_the_same_accesses_for_every_block() {
    for soc in SOCS {
        for kind in kinds_of(soc).filter(|kind| kind.fixed.is_some()) {
            let mut rigs = [Fixed, Extensible].map(|format| (format, Rig::new(soc)));
            let steps = [0, ENABLE, 0, ENABLE, DISABLE, 0, ENABLE];
            for (seed, flags) in (0..70).zip(steps.into_iter().cycle()) {
                let [fixed, extensible] = rigs.each_mut().map(|(format, rig)| {
                    let buffer = kind.buffer(*format, flags, &kind.noise(seed));
                    rig.apply(*format, &buffer).unwrap();
                    rig.regs.log.take()
                });
                assert!(seed > 0 || !fixed.is_empty(), "{kind:?}");
                assert_eq!(fixed, extensible, "{kind:?}, step {seed}");
            }
        }
    }
}

#[test]
fn a_block_that_a_buffer_repeats_is_written_once_with_its_last_values() {
    let [first, last] = [1, 2].map(|seed| CTK.block(ENABLE, &CTK.noise(seed)));
    let [repeated, single] = [vec![first, last.clone()], vec![last]].map(|blocks| {
        let mut rig = Rig::new(&RK3399);
        rig.apply(Extensible, &extensible(&blocks)).unwrap();
        rig.regs.log.take()
    });
    assert_eq!(repeated, single);
}
