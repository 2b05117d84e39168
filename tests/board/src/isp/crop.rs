// SPDX-License-Identifier: GPL-2.0

//! The crops in front of the two resizers, which share one control register and its latches.
//!
//! No manual describes them. The bits are named in Rockchip's driver, which also notes that a path
//! that joins a stream never ends a frame unless its crop is forced. So here a frame's end latches
//! only the crops that the frame has passed through. It does so with the ISP's last pixel, which
//! can be long before or after the last pixel leaves the resizer.

use super::regs::*;
use super::{report_tear, Isp, Path, SETTLING_FRAMES};
use crate::geometry::Window;
use crate::journal::Journal;
use crate::quirk::Quirk;

// CROP_CONTROL
const LATCH_ALWAYS: u32 = 1 << 4;
const LATCH_NOW: u32 = 1 << 5;
const LATCH_AT_FRAME_END: u32 = 1 << 6;

fn mode_mask(path: Path) -> u32 {
    3 << (2 * path as u32)
}

impl Isp {
    /// The window in force, unless the crop is bypassed.
    pub(super) fn crop(&self, path: Path) -> Option<Window> {
        (self.crop_modes & mode_mask(path) != 0)
            .then(|| self.regs.window(CROP_WINDOWS_SHADOW + 16 * path as usize))
    }

    fn latch_crop(&mut self, path: Path) {
        let (mask, offset) = (mode_mask(path), 16 * path as usize);
        self.crop_modes = self.crop_modes & !mask | self.regs[CROP_CONTROL] & mask;
        self.regs
            .copy(CROP_WINDOWS + offset, CROP_WINDOWS_SHADOW + offset, 4);
    }

    pub(super) fn write_crop_control(&mut self, journal: &mut Journal) {
        if self.regs[CROP_CONTROL] & (LATCH_NOW | LATCH_ALWAYS) == 0 {
            return;
        }
        journal.step("crop", "latch");
        self.regs[CROP_CONTROL] &= !LATCH_NOW;
        for path in [Path::Main, Path::Own] {
            let old = self.crop(path);
            self.latch_crop(path);
            let has_settled = self.frames_in_a_row[path as usize] >= SETTLING_FRAMES;
            if self.crop(path) != old && self.is_writing(path) && has_settled {
                report_tear(journal, "crop latch", path);
            }
        }
    }

    /// The ISP's last pixel has passed the crops of the `written` paths.
    pub(super) fn end_crops(&mut self, written: &[Path], quirk: Option<Quirk>) {
        let is_wanted = self.regs[CROP_CONTROL] & (LATCH_AT_FRAME_END | LATCH_ALWAYS) != 0;
        self.regs[CROP_CONTROL] &= !LATCH_AT_FRAME_END;
        if !is_wanted || quirk == Some(Quirk::CropNeedsForce) {
            return;
        }
        for &path in written {
            self.latch_crop(path);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::super::tests::{write, MAIN_ON};
    use super::super::{Measurements, MI_LATCH_NOW};
    use super::*;
    use crate::soc::Soc;

    const BOTH_CROP: u32 = 0b0101;

    fn end_frame(isp: &mut Isp) {
        let written = isp.end_input();
        isp.end_processing(&Measurements::default(), &written, None);
        isp.end_paths(&written);
    }

    /// An ISP in mid-frame, whose main path has settled.
    fn running() -> Isp {
        let mut isp = Isp::new(Soc::Rk3399);
        write(&mut isp, &[(MI_CONTROL, MAIN_ON), (MI_INIT, MI_LATCH_NOW)]);
        for _ in 0..SETTLING_FRAMES {
            isp.begin_frame();
            end_frame(&mut isp);
        }
        isp.begin_frame();
        isp
    }

    #[test]
    fn a_frame_end_latches_once_and_only_for_the_paths_that_run() {
        let mut isp = running();
        write(&mut isp, &[(CROP_CONTROL, BOTH_CROP | LATCH_AT_FRAME_END)]);
        assert!(isp.crop(Path::Main).is_none());
        end_frame(&mut isp);
        assert!(isp.crop(Path::Main).is_some() && isp.crop(Path::Own).is_none());
        write(&mut isp, &[(CROP_WINDOWS, 8)]);
        isp.begin_frame();
        end_frame(&mut isp);
        assert_eq!(isp.read(CROP_WINDOWS_SHADOW), 0);
    }

    #[test]
    fn a_forced_latch_tears_a_running_path_only_if_its_crop_changes() {
        let mut isp = running();
        assert!(write(&mut isp, &[(CROP_CONTROL, 0b0100 | LATCH_NOW)]).is_empty());
        assert_eq!(
            write(&mut isp, &[(CROP_CONTROL, BOTH_CROP | LATCH_NOW)]),
            ["a forced crop latch tore a frame on the main path"]
        );
    }
}
