// SPDX-License-Identifier: GPL-2.0

//! The registers for the input, the crops, the resizers, DMA and interrupts. Those of the
//! processing blocks are in `params` and `stats`. "The manual" is that of the RK3399.
//!
//! - ACQ: input acquisition. OUT: the crop after it. IS: the image stabiliser, used as a last crop.
//! - MI: the memory interface. MP, SP: its main and self path.
//! - RSZ: a resizer. DUAL_CROP: the crop in front of each.
//! - Shadow registers are what the hardware works from. They take the written values at the end of
//!   a frame, or at once on a CFG_UPD.
//! - IMSC, RIS, MIS, ICR: an interrupt mask, raw status, masked status, and write-one-to-clear.

#![allow(non_camel_case_types)]

use crate::limits::Path;
use kernel::io::{
    Io,
    Region, //
};
use v4l2::{
    compat::pm::{
        self,
        Powered, //
    },
    geometry::Rect,
    register, //
};

/// The smallest register window, the RK3399's.
const WINDOW: usize = 0x4000;

pub(crate) type Mmio = pm::Mmio<WINDOW>;

/// Access to the registers, which keeps the ISP powered until it is dropped.
pub(crate) type Regs = Powered<Mmio>;

/// Reads a register whose offset is known only at run time. Returns 0 if the offset is outside the
/// mapped region.
#[inline]
pub(crate) fn read_inline(io: &Mmio, offset: u32) -> u32 {
    io.try_read32(offset as usize).unwrap_or(0)
}

/// Writes a register whose offset is known only at run time. Does nothing if the offset is outside
/// the mapped region.
#[inline]
pub(crate) fn write_inline(io: &Mmio, offset: u32, value: u32) {
    let _ = io.try_write32(value, offset as usize);
}

/// [`read_inline`] for code that does not run for every frame, where a call saves space.
#[inline(never)]
pub(crate) fn read_at(io: &Mmio, offset: u32) -> u32 {
    read_inline(io, offset)
}

/// [`write_inline`] for code that does not run for every frame, where a call saves space.
#[inline(never)]
pub(crate) fn write_at(io: &Mmio, offset: u32, value: u32) {
    write_inline(io, offset, value);
}

/// Writes four neighbouring registers: left, top, width and height.
#[inline(never)]
pub(crate) fn write_window(io: &Mmio, first: u32, window: Rect) {
    let (left, top) = (window.left.unsigned_abs(), window.top.unsigned_abs());
    let values = [left, top, window.size.width, window.size.height];
    for (offset, value) in [0, 4, 8, 12].into_iter().zip(values) {
        write_at(io, first.wrapping_add(offset), value);
    }
}

/// Shifts `value` into the field that `mask` covers, like C's `FIELD_PREP`.
#[inline]
pub(crate) const fn field(mask: u32, value: u32) -> u32 {
    (value << mask.trailing_zeros()) & mask
}

pub(crate) const ISP_ACQ_WINDOW: u32 = 0x0408;
pub(crate) const ISP_OUT_WINDOW: u32 = 0x0594;
pub(crate) const ISP_IS_WINDOW: u32 = 0x2308;

/// The control register of the second CSI-2 receiver that ISP version 12 has. It lies beyond
/// [`WINDOW`], so it cannot be declared with `register!`.
pub(crate) const CSI0_CTRL0: u32 = 0x7000;

register! {
    base: Region<WINDOW>;

    /// On ISP version 12, a set bit keeps a clock on that the hardware would otherwise gate.
    pub(crate) VI_ISP_CLK_CTRL(u32) @ 0x000c {
        /// The self path and the other parts of the MI, colour processing and image effects.
        20:13 output_stages;
    }

    /// The clocks of the blocks.
    pub(crate) VI_ICCL(u32) @ 0x0010 {
        0:0 isp => bool;
        1:1 colour_processing => bool;
        3:3 main_resizer => bool;
        4:4 self_resizer => bool;
        5:5 jpeg => bool;
        6:6 memory_interface => bool;
        8:8 image_effects => bool;
        11:11 mipi => bool;
        12:12 dual_crop => bool;
    }

    /// The resets of the blocks.
    pub(crate) VI_IRCL(u32) @ 0x0014 {
        0:0 isp => bool;
        1:1 colour_processing => bool;
        /// The block that separates luma from chroma, in front of the resizers.
        2:2 splitter => bool;
        3:3 main_resizer => bool;
        4:4 self_resizer => bool;
        6:6 memory_interface => bool;
        11:11 mipi => bool;
    }

    /// The data path.
    pub(crate) VI_DPCL(u32) @ 0x0018 {
        0:0 main_resizer_to_memory => bool;
        2:2 main_path => bool;
        3:3 self_path => bool;
        /// Selects the CSI-2 receiver instead of the parallel input.
        9:9 mipi_input => bool;
    }

    pub(crate) ISP_CTRL(u32) @ 0x0400 {
        0:0 enable => bool;
        3:1 mode;
        4:4 input_enable => bool;
    }

    pub(crate) ISP_ACQ_PROP(u32) @ 0x0404 {
        0:0 sample_rising => bool;
        1:1 hsync_low => bool;
        2:2 vsync_low => bool;
        4:3 bayer_order;
        8:7 yuv_order;
        14:12 bus_width;
    }

    /// How many frames to acquire before stopping. Zero means no limit.
    pub(crate) ISP_ACQ_NR_FRAMES(u32) @ 0x0418 {}

    pub(crate) ISP_DEMOSAIC(u32) @ 0x05a4 {
        7:0 threshold;
    }

    /// `ISP_IMSC`, `ISP_RIS` and `ISP_ICR` have the bits in
    /// [`status`](crate::frames::hardware::status).
    pub(crate) ISP_IMSC(u32) @ 0x05bc {}
    pub(crate) ISP_RIS(u32) @ 0x05c0 {}
    pub(crate) ISP_ICR(u32) @ 0x05c8 {}

    /// Which stage had the wrong size.
    pub(crate) ISP_ERR(u32) @ 0x063c {
        0:0 acquisition => bool;
        1:1 stabiliser => bool;
        2:2 output => bool;
    }

    pub(crate) ISP_ERR_CLR(u32) @ 0x0640 {}

    /// Each update bit latches once, and does so for both paths.
    pub(crate) DUAL_CROP_CTRL(u32) @ 0x0880 {
        1:0 main_mode;
        3:2 self_mode;
        5:5 update_now => bool;
        6:6 update_at_frame_end => bool;
    }

    pub(crate) MI_CTRL(u32) @ 0x1400 {
        0:0 main_enable => bool;
        1:1 self_enable => bool;
        3:3 raw_enable => bool;
        /// The shadow registers take the new addresses at each frame's end.
        13:13 main_auto_update => bool;
        14:14 self_auto_update => bool;
        17:16 luma_burst;
        19:18 chroma_burst;
        /// A shadow update loads the base addresses (bit 20) and the offsets into the planes (21).
        20:20 load_bases => bool;
        21:21 load_offsets => bool;
        23:22 main_write_format;
        25:24 self_write_format;
        27:26 self_input_format;
        30:28 self_output_format;
    }

    /// On Rockchip's SoCs this register is write-only, and lacks `main_output_format`.
    pub(crate) MI_INIT(u32) @ 0x1404 {
        4:4 update_now => bool;
        8:5 main_output_format;
    }

    pub(crate) MI_CTRL_SHD(u32) @ 0x1474 {
        /// The enable bits of `MI_CTRL` that are in effect at the paths' inputs. `outputs` has
        /// those in effect at their outputs.
        3:0 inputs;
        19:16 outputs;
    }

    /// In `MI_IMSC`, `MI_MIS` and `MI_ICR`, [`Path::bit`] is the path's frame-end interrupt.
    pub(crate) MI_IMSC(u32) @ 0x14f8 {}
    pub(crate) MI_MIS(u32) @ 0x1500 {}
    pub(crate) MI_ICR(u32) @ 0x1504 {}

    /// Setting [`Path::bit`] swaps Cb and Cr in the path's semi-planar formats.
    pub(crate) MI_XTD_FORMAT_CTRL(u32) @ 0x1548 {}

    pub(crate) MI_OUTPUT_ALIGN_FORMAT(u32) @ 0x155c {
        0:0 main_lsb_aligned => bool;
        1:1 main_swap_bytes => bool;
    }

    pub(crate) MIPI_CTRL(u32) @ 0x1c00 {
        0:0 output_enable => bool;
        /// Despite its name in the manual, "shutdown", a set bit powers a lane.
        11:8 lanes_on;
        13:12 last_lane;
        17:17 skip_sync_errors => bool;
        18:18 clock_lane_enable => bool;
    }

    pub(crate) MIPI_IMSC(u32) @ 0x1c08 {}

    /// Each field of four bits has one bit for each data lane.
    pub(crate) MIPI_RIS(u32) @ 0x1c0c {
        3:0 fifo_overflow;
        7:4 start_error;
        11:8 start_sync_error;
        15:12 end_sync_error;
        19:16 control_error;
        20:20 protocol_error => bool;
        /// Bits 21 and 22 are named as in the manual and in NXP's header. Mainline's driver has
        /// their names the other way round.
        21:21 header_error => bool;
        22:22 header_corrected => bool;
        23:23 checksum_error => bool;
        24:24 frame_end => bool;
        25:25 side_data_overflow => bool;
    }

    pub(crate) MIPI_ICR(u32) @ 0x1c14 {}

    /// Selects the packets to receive. The driver leaves the virtual channel, in the bits above the
    /// data type, at 0.
    pub(crate) MIPI_IMG_DATA_SEL(u32) @ 0x1c20 {
        5:0 data_type;
    }

    pub(crate) ISP_IS_CTRL(u32) @ 0x2300 {
        0:0 enable => bool;
    }

    pub(crate) ISP_IS_RECENTER(u32) @ 0x2304 {}
    pub(crate) ISP_IS_MAX_DX(u32) @ 0x2318 {}
    pub(crate) ISP_IS_MAX_DY(u32) @ 0x231c {}
    pub(crate) ISP_IS_DISPLACE(u32) @ 0x2320 {}
}

/// For `VI_ISP_CLK_CTRL`'s output stages.
pub(crate) const ALL_OUTPUT_STAGES: u32 = 0xff;

/// For `ISP_ACQ_PROP`'s bus width. A narrower pixel is padded with zeros.
pub(crate) const BUS_12_BITS: u32 = 0;
pub(crate) const BUS_10_BITS: u32 = 1;
pub(crate) const BUS_8_BITS: u32 = 3;

/// For `ISP_ACQ_PROP`'s YUV order.
pub(crate) const ORDER_YUYV: u32 = 0;
pub(crate) const ORDER_YVYU: u32 = 1;
pub(crate) const ORDER_UYVY: u32 = 2;
pub(crate) const ORDER_VYUY: u32 = 3;

/// For `DUAL_CROP_CTRL`'s modes.
pub(crate) const CROP_BYPASS: u32 = 0;
pub(crate) const CROP_YUV: u32 = 1;

/// From each register of a path's crop window to its shadow. The mode has none that can be read.
pub(crate) const CROP_WINDOW_SHADOW: u32 = 0x20;

/// For `MI_CTRL`'s burst lengths. This is the longest burst.
pub(crate) const BURST_16_BEATS: u32 = 2;
/// For `MI_CTRL`'s input format.
pub(crate) const INPUT_YUV422: u32 = 2;

/// For `MIPI_CTRL`'s lanes.
pub(crate) const ALL_LANES: u32 = 0b1111;

/// The offsets of a resizer's registers from its base.
///
/// A resizer has four scalers: horizontal luma, horizontal chroma, vertical luma and vertical
/// chroma. The bits and the arrays below are in that order.
pub(crate) mod rsz {
    /// Bits 0 to 3 enable the four scalers. Bits 4 to 7 make each scale up instead of down.
    pub(crate) const CTRL: u32 = 0x00;
    pub(crate) const CTRL_ENLARGE_SHIFT: usize = 4;
    pub(crate) const CTRL_UPDATE_NOW: u32 = 1 << 8;
    /// For as long as this is set, the resizer latches whenever a frame's last pixel leaves it.
    pub(crate) const CTRL_UPDATE_AT_FRAME_END: u32 = 1 << 9;
    /// From each register up to the last phase to its shadow. The table of weights has none.
    pub(crate) const SHADOW: u32 = 0x30;
    /// The ratio registers of each scaler. Horizontal chroma has two: for Cb and for Cr.
    pub(crate) const RATIOS: [&[u32]; 4] = [&[0x04], &[0x08, 0x0c], &[0x10], &[0x14]];
    pub(crate) const PHASES: [u32; 4] = [0x18, 0x1c, 0x20, 0x24];
    /// The size of the table of interpolation weights for scaling up.
    pub(crate) const LUT_ENTRIES: u32 = 64;
    pub(crate) const LUT_ADDR: u32 = 0x28;
    pub(crate) const LUT: u32 = 0x2c;
}

/// The offsets of a plane's other MI registers from its address register.
pub(crate) mod plane {
    pub(crate) const SIZE: u32 = 4;
    pub(crate) const OFFSET: u32 = 8;
}

/// Where the registers of one path are.
pub(crate) struct PathMap {
    pub(crate) crop_window: u32,
    pub(crate) crop_mode: u32,
    pub(crate) resizer: u32,
    /// The address registers of Y, Cb and Cr.
    pub(crate) planes: [u32; 3],
    pub(crate) luma_shadow: u32,
    /// The register for the stride, which is in pixels.
    pub(crate) line_length: u32,
    /// The registers for the width, the height, and the stride in pixels times the height.
    pub(crate) picture: [u32; 3],
    /// The path's enable bits in `MI_CTRL`.
    pub(crate) enable: u32,
}

impl Path {
    pub(crate) fn map(self) -> &'static PathMap {
        match self {
            Self::Main => &PathMap {
                crop_window: 0x0884,
                crop_mode: DUAL_CROP_CTRL::MAIN_MODE_MASK,
                resizer: 0x0c00,
                planes: [0x1408, 0x141c, 0x142c],
                luma_shadow: 0x1478,
                line_length: 0x1550,
                picture: [0x1564, 0x1568, 0x156c],
                enable: MI_CTRL::MAIN_ENABLE_MASK | MI_CTRL::RAW_ENABLE_MASK,
            },
            Self::Preview => &PathMap {
                crop_window: 0x0894,
                crop_mode: DUAL_CROP_CTRL::SELF_MODE_MASK,
                resizer: 0x1000,
                planes: [0x143c, 0x1450, 0x1460],
                luma_shadow: 0x14a0,
                line_length: 0x144c,
                picture: [0x1514, 0x1518, 0x151c],
                enable: MI_CTRL::SELF_ENABLE_MASK,
            },
        }
    }
}
