// SPDX-License-Identifier: GPL-2.0

//! The blocks that the driver configures itself, for the plain camera: black level, white balance
//! gains, the colour matrix as a gain, gamma and colour processing.

use super::{
    colour,
    table::BLOCKS,
    Blocks, //
};
use crate::{
    soc::Layout,
    uapi::{
        self,
        rkisp1_cif_isp_awb_gain_config,
        rkisp1_cif_isp_bls_config,
        rkisp1_cif_isp_compand_bls_config,
        rkisp1_cif_isp_cproc_config,
        rkisp1_cif_isp_goc_config, //
    }, //
};
use core::{
    mem::offset_of,
    ops::DerefMut, //
};
use zerocopy::IntoBytes;

/// One more than the largest sample, which has 12 bits inside the ISP.
const FULL_SCALE: u32 = 1 << 12;

/// The sRGB curve in 10 bits, at the 33 points of version 12's logarithmic spacing. Version 10 has
/// every other point.
const SRGB: [u16; 33] = [
    0, 87, 135, 170, 198, 223, 245, 265, 284, 317, 346, 373, 398, 420, 442, 462, 481, 517, 549,
    580, 608, 635, 661, 709, 752, 793, 831, 867, 901, 934, 965, 994, 1023,
];

/// How the picture should look.
pub(crate) struct Picture {
    /// The gains of red and of blue over green, in 256ths.
    pub(crate) balance: [u16; 2],
    /// The gain of all three colours, in 128ths.
    pub(crate) gain: u16,
    /// What is added to the luma.
    pub(crate) brightness: i16,
    /// In 128ths.
    pub(crate) contrast: u8,
    /// In 128ths.
    pub(crate) saturation: u8,
}

impl<S: DerefMut<Target = [u32]>> Blocks<S> {
    /// Stages `picture`, for a sensor whose `black` level is given in 12 bits.
    pub(crate) fn stage_picture(&mut self, picture: &Picture, black: u16) {
        if self.soc.compand {
            // The compander works in 20 bits.
            let levels =
                [u32::from(black) << 8; size_of::<rkisp1_cif_isp_compand_bls_config>() / 4];
            self.stage_block(
                uapi::RKISP1_EXT_PARAMS_BLOCK_TYPE_COMPAND_BLS,
                levels.as_bytes(),
            );
        } else {
            let mut config = [0; size_of::<rkisp1_cif_isp_bls_config>() / 2];
            config[offset_of!(rkisp1_cif_isp_bls_config, fixed_val) / 2..].fill(black);
            self.stage_block(uapi::RKISP1_EXT_PARAMS_BLOCK_TYPE_BLS, config.as_bytes());
        }

        // Subtracting black lowers white too, which the gains bring back to full scale.
        let white = FULL_SCALE.saturating_sub(black.into());
        let gain = |gain: u16| {
            (u32::from(gain) * FULL_SCALE)
                .checked_div(white)
                .unwrap_or(0) as u16
        };
        let ([red, blue], green) = (picture.balance, gain(256));
        let gains: [_; size_of::<rkisp1_cif_isp_awb_gain_config>() / 2] =
            [gain(red), green, gain(blue), green];
        self.stage_block(
            uapi::RKISP1_EXT_PARAMS_BLOCK_TYPE_AWB_GAIN,
            gains.as_bytes(),
        );

        // The white balance has too little range left for the gain, so the matrix applies that.
        let mut matrix = colour::IDENTITY;
        [matrix[0], matrix[4], matrix[8]] = [picture.gain; 3];
        self.stage_block(uapi::RKISP1_EXT_PARAMS_BLOCK_TYPE_CTK, matrix.as_bytes());

        // The mode comes first, and is zero for the logarithmic spacing.
        let mut gamma = [0; size_of::<rkisp1_cif_isp_goc_config>() / 2];
        let points = &mut gamma[offset_of!(rkisp1_cif_isp_goc_config, gamma_y) / 2..];
        let step = if self.soc.layout == Layout::V10 { 2 } else { 1 };
        for (index, point) in points.iter_mut().enumerate() {
            *point = SRGB[(index * step).min(SRGB.len() - 1)];
        }
        self.stage_block(uapi::RKISP1_EXT_PARAMS_BLOCK_TYPE_GOC, gamma.as_bytes());

        // The hardware scales the luma from black. This offset keeps middle grey, which is 110
        // above black, where it is.
        let offset = (128 - i16::from(picture.contrast)) * 110 / 128;
        let brightness = (picture.brightness + offset).clamp(-128, 127) as u8;
        // The three ranges come first, and are ignored. The hue comes last.
        let processing: [_; size_of::<rkisp1_cif_isp_cproc_config>()] =
            [0, 0, 0, picture.contrast, brightness, picture.saturation, 0];
        self.stage_block(uapi::RKISP1_EXT_PARAMS_BLOCK_TYPE_CPROC, &processing);
    }

    /// Configures and enables the block of the type `kind`.
    #[inline(never)]
    fn stage_block(&mut self, kind: u32, config: &[u8]) {
        if let Some(block) = BLOCKS.get(kind as usize) {
            self.stage_config(block, config);
            self.stage_enable(block, true);
        }
    }
}
