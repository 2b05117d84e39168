// SPDX-License-Identifier: GPL-2.0

//! The blocks that the driver configures for the plain camera.

use crate::{
    params::{Picture, Stream},
    rig::{Rig, SOCS},
};

const PICTURE: Picture = Picture {
    balance: [960, 64],
    gain: 1023,
    brightness: 0,
    contrast: 128,
    saturation: 128,
};
const BLACK: u16 = 256;

fn show(rig: &mut Rig, picture: &Picture) {
    rig.blocks.stage_picture(picture, BLACK);
    rig.blocks.commit(&mut rig.regs);
}

#[test]
fn the_largest_gains_fit_their_registers() {
    for soc in SOCS {
        let mut rig = Rig::streaming(soc, Stream::default());
        show(&mut rig, &PICTURE);
        // Each is 16/15 of what was asked for, which brings white back to full scale.
        assert_eq!(rig.run(0x538, 2), [(273 << 16) | 273, (1023 << 16) | 68]);
        let diagonal: Vec<_> = rig.run(0x5d0, 9).into_iter().step_by(4).collect();
        assert_eq!(diagonal, [1023; 3]);
    }
}

#[test]
fn a_picture_that_has_not_changed_writes_nothing() {
    for soc in SOCS {
        let mut rig = Rig::streaming(soc, Stream::default());
        show(&mut rig, &PICTURE);
        assert_ne!(rig.regs.take_writes(), []);
        show(&mut rig, &PICTURE);
        assert_eq!(rig.regs.take_writes(), []);
    }
}
