// SPDX-License-Identifier: GPL-2.0

//! Builds parameter buffers as a program would, from the ABI's own structures.

use crate::{
    params::{supported_blocks, Format, Stream},
    rig::Rig,
    soc::Soc,
};
use std::mem::offset_of;
use v4l2::uapi::*;

pub const ENABLE: u16 = V4L2_ISP_PARAMS_FL_BLOCK_ENABLE as u16;
pub const DISABLE: u16 = V4L2_ISP_PARAMS_FL_BLOCK_DISABLE as u16;

/// A type of block.
#[derive(Debug)]
pub struct Kind {
    pub number: u32,
    /// In the extensible format, with the header.
    pub size: usize,
    pub config_size: usize,
    /// Its bit and its offset in the fixed format.
    pub fixed: Option<(u32, usize)>,
}

const fn size_of_field<S, F>(_: fn(&S) -> &F) -> usize {
    size_of::<F>()
}

macro_rules! kinds {
    (@fixed) => { None };
    (@fixed $module:ident $group:ident $field:ident) => {
        Some(($module, offset_of!(rkisp1_params_cfg, $group.$field)))
    };
    ($($name:ident $number:ident $ext:ident $(, $module:ident $group:ident.$field:ident)?;)*) => {
        $(pub const $name: &Kind = &Kind {
            number: $number,
            size: size_of::<$ext>(),
            config_size: size_of_field(|block: &$ext| &block.config),
            fixed: kinds!(@fixed $($module $group $field)?),
        };)*
        pub const KINDS: &[&Kind] = &[$($name),*];
    };
}

kinds! {
    BLS RKISP1_EXT_PARAMS_BLOCK_TYPE_BLS rkisp1_ext_params_bls_config,
        RKISP1_CIF_ISP_MODULE_BLS others.bls_config;
    DPCC RKISP1_EXT_PARAMS_BLOCK_TYPE_DPCC rkisp1_ext_params_dpcc_config,
        RKISP1_CIF_ISP_MODULE_DPCC others.dpcc_config;
    SDG RKISP1_EXT_PARAMS_BLOCK_TYPE_SDG rkisp1_ext_params_sdg_config,
        RKISP1_CIF_ISP_MODULE_SDG others.sdg_config;
    GAINS RKISP1_EXT_PARAMS_BLOCK_TYPE_AWB_GAIN rkisp1_ext_params_awb_gain_config,
        RKISP1_CIF_ISP_MODULE_AWB_GAIN others.awb_gain_config;
    FLT RKISP1_EXT_PARAMS_BLOCK_TYPE_FLT rkisp1_ext_params_flt_config,
        RKISP1_CIF_ISP_MODULE_FLT others.flt_config;
    BDM RKISP1_EXT_PARAMS_BLOCK_TYPE_BDM rkisp1_ext_params_bdm_config,
        RKISP1_CIF_ISP_MODULE_BDM others.bdm_config;
    CTK RKISP1_EXT_PARAMS_BLOCK_TYPE_CTK rkisp1_ext_params_ctk_config,
        RKISP1_CIF_ISP_MODULE_CTK others.ctk_config;
    GOC RKISP1_EXT_PARAMS_BLOCK_TYPE_GOC rkisp1_ext_params_goc_config,
        RKISP1_CIF_ISP_MODULE_GOC others.goc_config;
    DPF RKISP1_EXT_PARAMS_BLOCK_TYPE_DPF rkisp1_ext_params_dpf_config,
        RKISP1_CIF_ISP_MODULE_DPF others.dpf_config;
    STRENGTH RKISP1_EXT_PARAMS_BLOCK_TYPE_DPF_STRENGTH rkisp1_ext_params_dpf_strength_config,
        RKISP1_CIF_ISP_MODULE_DPF_STRENGTH others.dpf_strength_config;
    CPROC RKISP1_EXT_PARAMS_BLOCK_TYPE_CPROC rkisp1_ext_params_cproc_config,
        RKISP1_CIF_ISP_MODULE_CPROC others.cproc_config;
    IE RKISP1_EXT_PARAMS_BLOCK_TYPE_IE rkisp1_ext_params_ie_config,
        RKISP1_CIF_ISP_MODULE_IE others.ie_config;
    LSC RKISP1_EXT_PARAMS_BLOCK_TYPE_LSC rkisp1_ext_params_lsc_config,
        RKISP1_CIF_ISP_MODULE_LSC others.lsc_config;
    AWB RKISP1_EXT_PARAMS_BLOCK_TYPE_AWB_MEAS rkisp1_ext_params_awb_meas_config,
        RKISP1_CIF_ISP_MODULE_AWB meas.awb_meas_config;
    HST RKISP1_EXT_PARAMS_BLOCK_TYPE_HST_MEAS rkisp1_ext_params_hst_config,
        RKISP1_CIF_ISP_MODULE_HST meas.hst_config;
    AEC RKISP1_EXT_PARAMS_BLOCK_TYPE_AEC_MEAS rkisp1_ext_params_aec_config,
        RKISP1_CIF_ISP_MODULE_AEC meas.aec_config;
    AFC RKISP1_EXT_PARAMS_BLOCK_TYPE_AFC_MEAS rkisp1_ext_params_afc_config,
        RKISP1_CIF_ISP_MODULE_AFC meas.afc_config;
    COMPAND_BLS RKISP1_EXT_PARAMS_BLOCK_TYPE_COMPAND_BLS rkisp1_ext_params_compand_bls_config;
    EXPAND RKISP1_EXT_PARAMS_BLOCK_TYPE_COMPAND_EXPAND rkisp1_ext_params_compand_curve_config;
    COMPRESS RKISP1_EXT_PARAMS_BLOCK_TYPE_COMPAND_COMPRESS rkisp1_ext_params_compand_curve_config;
    WDR RKISP1_EXT_PARAMS_BLOCK_TYPE_WDR rkisp1_ext_params_wdr_config;
    CAC RKISP1_EXT_PARAMS_BLOCK_TYPE_CAC rkisp1_ext_params_cac_config;
}

pub fn kinds_of(soc: &Soc) -> impl Iterator<Item = &'static Kind> {
    let supported = supported_blocks(soc);
    let present = move |kind: &&Kind| supported & (1 << kind.number) != 0;
    KINDS.iter().copied().filter(present)
}

/// The bytes of a `$type` that is zero but for the given fields, each of its own exact type.
macro_rules! config {
    ($type:ty { $($($field:ident).+: $value:expr),* $(,)? }) => {{
        let mut bytes = vec![0u8; size_of::<$type>()];
        $(
            let value = $crate::abi::typed(|c: &$type| c.$($field).+, $value);
            let value = zerocopy::IntoBytes::as_bytes(&value);
            let at = std::mem::offset_of!($type, $($field).+);
            bytes[at..at + value.len()].copy_from_slice(value);
        )*
        bytes
    }};
}
pub(crate) use config;

pub fn typed<S, F>(_: fn(&S) -> F, value: F) -> F {
    value
}

impl Kind {
    /// A configuration of bytes that follow from `seed`.
    pub fn noise(&self, seed: u64) -> Vec<u8> {
        let mut state = seed.wrapping_mul(0x9e37_79b9_7f4a_7c15) | 1;
        let mut next = || {
            state ^= state << 13;
            state ^= state >> 7;
            state ^= state << 17;
            // Zeroes and small numbers select modes, which uniform bytes would seldom do.
            (state >> 32) as u8 & [0, 0x03, 0xff, 0xff][(state >> 8) as usize % 4]
        };
        (0..self.config_size).map(|_| next()).collect()
    }

    /// A block of the extensible format. It is only a header if `config` is empty.
    pub fn block(&self, flags: u16, config: &[u8]) -> Vec<u8> {
        let size = if config.is_empty() { 8 } else { self.size };
        let mut block = header(self.number as u16, flags, size as u32);
        block.extend(config);
        block.resize(size, 0);
        block
    }

    /// A buffer that asks the same of this block in either format.
    pub fn buffer(&self, format: Format, flags: u16, config: &[u8]) -> Vec<u8> {
        if format == Format::Extensible {
            return extensible(&[self.block(flags, config)]);
        }
        let (module, at) = self.fixed.unwrap();
        let mut buffer = config!(rkisp1_params_cfg {
            module_en_update: if flags != 0 { module } else { 0 },
            module_ens: if flags == ENABLE { module } else { 0 },
            module_cfg_update: if flags != DISABLE { module } else { 0 },
        });
        buffer[at..at + config.len()].copy_from_slice(config);
        buffer
    }
}

pub fn header(kind: u16, flags: u16, size: u32) -> Vec<u8> {
    config!(v4l2_isp_block_header {
        type_: kind,
        flags: flags,
        size: size
    })
}

pub fn extensible(blocks: &[Vec<u8>]) -> Vec<u8> {
    let data = blocks.concat();
    let size = data.len() as u32;
    [&1u32.to_ne_bytes(), &size.to_ne_bytes(), &data[..]].concat()
}

impl Rig {
    pub fn new(soc: &'static Soc) -> Self {
        Self::streaming(soc, Stream::default())
    }

    pub fn send(&mut self, kind: &Kind, flags: u16, config: &[u8]) {
        let buffer = kind.buffer(Format::Extensible, flags, config);
        self.apply(Format::Extensible, &buffer).unwrap();
    }

    pub fn run(&self, first: u32, count: u32) -> Vec<u32> {
        (0..count).map(|i| self.regs.get(first + 4 * i)).collect()
    }
}
