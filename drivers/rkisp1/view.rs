// SPDX-License-Identifier: GPL-2.0

//! The registers of a path's crop and of its scaler.
//!
//! Both crops share `DUAL_CROP_CTRL`, which the interrupt handler writes during a zoom. So the
//! functions that write a crop need the lock of `Shared::state`.

use crate::{
    limits::Path,
    regs::{
        self,
        field,
        rsz,
        Mmio,
        DUAL_CROP_CTRL, //
    },
    scaler::Scale, //
};
use kernel::io::Io;
use v4l2::geometry::Rect;

/// What a path shows: a window of the ISP's output, and the scales that bring it to the path's
/// size.
pub(crate) struct View {
    pub(crate) window: Rect,
    pub(crate) scales: [Option<Scale>; 4],
}

#[inline(never)]
fn write_scaler(io: &Mmio, path: Path, register: u32, value: u32) {
    regs::write_at(io, path.map().resizer + register, value);
}

impl View {
    /// If the view is scaled, writes the phases and the table of weights, which suit every scale.
    /// Returns whether it did so.
    #[inline(never)]
    pub(crate) fn prepare_scaler(&self, io: &Mmio, path: Path) -> bool {
        if self.scales.iter().all(Option::is_none) {
            return false;
        }
        rsz::PHASES
            .iter()
            .for_each(|&phase| write_scaler(io, path, phase, 0));
        // Fill the table with evenly rising weights, which gives linear interpolation.
        for weight in 0..rsz::LUT_ENTRIES {
            write_scaler(io, path, rsz::LUT_ADDR, weight);
            write_scaler(io, path, rsz::LUT, weight);
        }
        true
    }

    /// Writes the scales, with the bits of `update` in the scaler's control register.
    #[inline(never)]
    pub(crate) fn program_scaler(&self, io: &Mmio, path: Path, update: u32) {
        let mut ctrl = update;
        for (bit, (scale, registers)) in self.scales.iter().zip(&rsz::RATIOS).enumerate() {
            if let Some(scale) = scale {
                ctrl |= (1 << bit) | (u32::from(scale.up) << (bit + rsz::CTRL_ENLARGE_SHIFT));
                registers
                    .iter()
                    .for_each(|&register| write_scaler(io, path, register, scale.ratio));
            }
        }
        write_scaler(io, path, rsz::CTRL, ctrl);
    }

    /// Writes the crop and the scales, and has each latch at its next end of a frame.
    pub(crate) fn program_for_frame_end(&self, io: &Mmio, path: Path) {
        regs::write_window(io, path.map().crop_window, self.window);
        self.program_scaler(io, path, rsz::CTRL_UPDATE_AT_FRAME_END);
        let update = DUAL_CROP_CTRL::UPDATE_AT_FRAME_END_MASK;
        set_crop_mode(io, path, regs::CROP_YUV, update);
    }
}

pub(crate) fn force_scaler(io: &Mmio, path: Path) {
    let ctrl = regs::read_at(io, path.map().resizer + rsz::CTRL);
    write_scaler(io, path, rsz::CTRL, ctrl | rsz::CTRL_UPDATE_NOW);
}

pub(crate) fn disable_scaler(io: &Mmio, path: Path) {
    write_scaler(io, path, rsz::CTRL, 0);
}

/// Writes the mode of the path's crop, with the bits of `update` in `DUAL_CROP_CTRL`.
#[inline(never)]
pub(crate) fn set_crop_mode(io: &Mmio, path: Path, mode: u32, update: u32) {
    let mask = path.map().crop_mode;
    io.update(DUAL_CROP_CTRL, |ctrl| {
        ((ctrl.into_raw() & !mask) | field(mask, mode) | update).into()
    });
}

/// Whether the shadows of the crop's window, and of the scaler's control bits and ratios, hold what
/// was last written.
pub(crate) fn is_latched(io: &Mmio, path: Path) -> bool {
    let map = path.map();
    let window = shadow_differences(io, map.crop_window, 4, regs::CROP_WINDOW_SHADOW);
    let scaler = shadow_differences(io, map.resizer + rsz::RATIOS[0][0], 5, rsz::SHADOW);
    let ctrl = shadow_differences(io, map.resizer + rsz::CTRL, 1, rsz::SHADOW);
    // No shadow has the bit that asks for an update.
    window | scaler | ctrl & !rsz::CTRL_UPDATE_AT_FRAME_END == 0
}

/// The bits in which any of `count` registers from `first` differs from its shadow, which lies
/// `distance` bytes after it.
#[inline(never)]
fn shadow_differences(io: &Mmio, first: u32, count: u32, distance: u32) -> u32 {
    (0..count).fold(0, |bits, index| {
        let register = first.wrapping_add(index << 2);
        bits | regs::read_at(io, register) ^ regs::read_at(io, register.wrapping_add(distance))
    })
}
