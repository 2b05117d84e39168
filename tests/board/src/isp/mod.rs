// SPDX-License-Identifier: GPL-2.0

//! The Rockchip ISP1 as a driver sees it: registers, latches and interrupts.
//!
//! ```text
//! input -> pipeline -+-> path (crop, resize) -> DMA: main
//!             |      +-> path (crop, resize) -> DMA: self
//!           stats
//! ```

mod crop;
mod fields;
mod input;
mod path;
mod pipeline;
mod regs;
mod resize;
mod shading;
mod stats;

use std::collections::BTreeMap;

use crate::journal::{Journal, Snapshot};
use crate::quirk::Quirk;
use crate::soc::Soc;
use regs::*;

pub use path::{Format, Output, Path, Target};
pub use pipeline::{Mode, Picture, Pipeline};
pub use regs::SPACE;
pub use stats::Measurements;

/// A block with interrupts: mask, raw status, masked status, clear and set registers in a row.
#[derive(Clone, Copy)]
pub enum Source {
    Core = 0x05bc,
    Memory = 0x14f8,
    Mipi = 0x1c08,
}

pub const SOURCES: [Source; 3] = [Source::Core, Source::Memory, Source::Mipi];

// Source::Core
const OFF: u32 = 1 << 0;
pub const FRAME_END: u32 = 1 << 1;
pub const DATA_LOSS: u32 = 1 << 2;
pub const SIZE_ERROR: u32 = 1 << 3;
pub const FRAME_IN: u32 = 1 << 5;
pub const FRAME_START: u32 = 1 << 6;

// Source::Mipi
pub const FIFO_OVERFLOW: u32 = 1 << 0;
pub const HEADER_ERROR: u32 = 1 << 21;
pub const HEADER_CORRECTED: u32 = 1 << 22;
pub const CHECKSUM_ERROR: u32 = 1 << 23;
pub const MIPI_FRAME_END: u32 = 1 << 24;

// CONTROL
const LATCH_ALWAYS: u32 = 1 << 8;
const LATCH_NOW: u32 = 1 << 9;
const LATCH_AT_FRAME_END: u32 = 1 << 10;

// MI_INIT
const MI_LATCH_NOW: u32 = 1 << 4;
const MI_MAIN_FORMAT: u32 = 0xf << 5;

// BLOCK_RESETS
const RESET_CORE: u32 = 1 << 0;
const RESET_MEMORY: u32 = 1 << 6;
const RESET_ALL: u32 = 1 << 7;

/// A path that joins a running stream is enabled before its resizer is set, and a frame end
/// can latch one without the other. That many frames may be lost so; silicon spoils them too.
pub const SETTLING_FRAMES: u32 = 2;

/// A memory behind an address register and a data register.
struct Table {
    name: &'static str,
    address: usize,
    data: usize,
    words: usize,
}

const fn table(name: &'static str, address: usize, data: usize, words: usize) -> Table {
    Table {
        name,
        address,
        data,
        words,
    }
}

/// Lens shading comes first, in the order of a Bayer cell.
const TABLES: [Table; 10] = [
    table("shading_r", 0x2204, 0x2214, 2 * shading::TABLE_WORDS),
    table("shading_gr", 0x2208, 0x2218, 2 * shading::TABLE_WORDS),
    table("shading_gb", 0x2210, 0x2220, 2 * shading::TABLE_WORDS),
    table("shading_b", 0x220c, 0x221c, 2 * shading::TABLE_WORDS),
    table("main_resizer", 0x0c28, 0x0c2c, 64),
    table("self_resizer", 0x1028, 0x102c, 64),
    table("expand_y", 0x326c, 0x3270, 64),
    table("compress_y", 0x3274, 0x3278, 64),
    table("expand_x", 0x327c, 0x3280, 64),
    table("compress_x", 0x3284, 0x3288, 64),
];

pub struct Isp {
    soc: Soc,
    regs: Registers,
    tables: [Vec<u32>; TABLES.len()],
    /// The shadow of `CROP_CONTROL`, which has no address.
    crop_modes: u32,
    /// The paths that the frame in progress is being written on. `None` between frames.
    in_frame: Option<Vec<Path>>,
    /// How many frames in a row each path has been given.
    frames_in_a_row: [u32; 2],
    /// The paths that the last frame was being written on, if it never ended.
    cut_off: Vec<Path>,
    /// The paths whose FIFOs still hold pixels of a frame that was given up.
    stale: Vec<Path>,
    /// The enable bits that the paths' inputs have latched ahead of their outputs.
    latched_inputs: Option<u32>,
    /// Each path's luma address at the last forced latch.
    forced_luma: [u32; 2],
}

fn report_tear(journal: &mut Journal, latch: &str, path: Path) {
    let name = path.name();
    journal.violation(format_args!(
        "a forced {latch} tore a frame on the {name} path"
    ));
}

impl Isp {
    pub fn new(soc: Soc) -> Self {
        Self {
            soc,
            regs: Registers::default(),
            tables: TABLES.map(|table| vec![0; table.words]),
            crop_modes: 0,
            in_frame: None,
            frames_in_a_row: [0; 2],
            cut_off: Vec::new(),
            stale: Vec::new(),
            latched_inputs: None,
            forced_luma: [0; 2],
        }
    }

    pub fn is_enabled(&self) -> bool {
        self.regs[CONTROL] & (ENABLE | INPUT_ENABLE) == ENABLE | INPUT_ENABLE
    }

    pub fn is_in_frame(&self) -> bool {
        self.in_frame.is_some()
    }

    /// Whether the frame in progress is being written on `path`.
    pub fn is_writing(&self, path: Path) -> bool {
        self.in_frame.iter().flatten().any(|&p| p == path)
    }

    pub fn pending(&self, source: Source) -> u32 {
        self.regs[source as usize] & self.regs[source as usize + 4]
    }

    pub fn raise(&mut self, source: Source, causes: u32) {
        self.regs[source as usize + 4] |= causes;
    }

    /// Reports that the input window got too few pixels.
    pub fn raise_size_error(&mut self) {
        self.regs[ERRORS] |= 1;
        self.raise(Source::Core, SIZE_ERROR);
    }

    /// The paths whose shadow registers enable them.
    pub fn active_paths(&self) -> Vec<Path> {
        let paths = [Path::Main, Path::Own].into_iter();
        paths
            .filter(|path| self.regs[MI_CONTROL_SHADOW] & path.enables() != 0)
            .collect()
    }

    fn interrupt_register(offset: usize) -> Option<(Source, usize)> {
        let index = |source| offset.checked_sub(source as usize).filter(|&i| i < 20);
        SOURCES
            .into_iter()
            .find_map(|source| Some((source, index(source)? / 4)))
    }

    fn is_read_only(&self, offset: usize) -> bool {
        stats::is_result(self.soc, offset)
            || matches!(
                offset,
                ID | ERRORS | FRAME_COUNT | SHADING_STATUS
                    | FLAGS_SHADOW..0x05bc
                    | CROP_WINDOWS_SHADOW..0x08c4
                    | 0x0c30..0x0c58
                    | 0x1030..0x1058
                    | MI_CONTROL_SHADOW..0x14c8
                    | STABILISER_WINDOW_SHADOW..0x2334
            )
    }

    pub fn is_write_only(&self, offset: usize) -> bool {
        matches!(Self::interrupt_register(offset), Some((_, 3 | 4)))
            || offset == CLEAR_ERRORS
            || offset == MI_INIT && self.soc != Soc::Imx8mp
    }

    /// What a register reads as with that quirk, if the quirk concerns it.
    pub fn misread(&self, offset: usize, quirk: Quirk) -> Option<u32> {
        let mut paths = [Path::Main, Path::Own].into_iter();
        let path = paths.find(|path| path.luma().1 == offset);
        match quirk {
            Quirk::ShadowIsZero => path.map(|_| 0),
            Quirk::ShadowIsEager => Some(self.regs[path?.luma().0]),
            Quirk::ShadowIsStale => Some(self.forced_luma[path? as usize]),
            Quirk::SlowStandby | Quirk::CropNeedsForce => None,
            Quirk::FocusIsShared => stats::shared_focus(&self.regs, offset),
        }
    }

    pub fn read(&self, offset: usize) -> u32 {
        match Self::interrupt_register(offset) {
            Some((source, 2)) => self.pending(source),
            _ => self.regs[offset],
        }
    }

    pub fn write(&mut self, offset: usize, value: u32, journal: &mut Journal) {
        match Self::interrupt_register(offset) {
            Some((_, 0)) => self.regs[offset] = value,
            Some((source, 3)) => self.regs[source as usize + 4] &= !value,
            Some((source, 4)) => self.raise(source, value),
            None if !self.is_read_only(offset) => self.write_setting(offset, value, journal),
            _ => journal.violation(format_args!("ISP register {offset:#06x} is read-only")),
        }
    }

    fn write_setting(&mut self, offset: usize, value: u32, journal: &mut Journal) {
        if let Some(index) = TABLES.iter().position(|table| table.data == offset) {
            return self.write_table(index, value, journal);
        }
        let value = value & fields::bits(self.soc, offset);
        let old = std::mem::replace(&mut self.regs[offset], value);
        let mut switch = |device, what, mask: u32| {
            journal.switch(device, what, old & mask != 0, value & mask != 0);
        };
        match offset {
            CONTROL => {
                switch("isp", "enable", ENABLE);
                self.write_control(old, journal);
            }
            MIPI_CONTROL => switch("csi", "output", 1),
            MI_CONTROL => {
                for path in [Path::Main, Path::Own] {
                    switch(path.name(), "enable", path.enables());
                }
            }
            MI_INIT => self.write_mi_init(value, journal),
            CROP_CONTROL => self.write_crop_control(journal),
            CLEAR_ERRORS => {
                self.regs[offset] = 0;
                self.regs[ERRORS] &= !value;
            }
            BLOCK_RESETS if value != 0 => {
                journal.step("isp", "reset");
                if value & RESET_ALL != 0 {
                    *self = Self::new(self.soc);
                }
                if value & RESET_CORE != 0 {
                    self.abandon_frame();
                }
                if value & RESET_MEMORY != 0 {
                    self.stale.clear();
                }
            }
            _ => {
                for path in [Path::Main, Path::Own] {
                    if offset == path.resizer() && value & resize::LATCH_NOW != 0 {
                        journal.step(path.name(), "resizer latch");
                        self.regs[offset] &= !resize::LATCH_NOW;
                        resize::latch(&mut self.regs, offset);
                        // This also clears the scalers' sums, so it tears even with equal settings.
                        if self.is_writing(path) {
                            report_tear(journal, "resizer latch", path);
                        }
                    }
                }
            }
        }
    }

    fn write_table(&mut self, index: usize, value: u32, journal: &mut Journal) {
        let Table { name, address, .. } = TABLES[index];
        if self.soc == Soc::Imx8mp && index < 4 && self.regs[CONTROL] & ENABLE == 0 {
            return journal.violation("the i.MX8MP's shading memory needs the ISP enabled");
        }
        match self.tables[index].get_mut(self.regs[address] as usize) {
            Some(word) => *word = value,
            None => journal.violation(format_args!("a write went past the end of {name}")),
        }
        self.regs[address] = self.regs[address].wrapping_add(1);
    }

    fn write_control(&mut self, old: u32, journal: &mut Journal) {
        let value = self.regs[CONTROL];
        self.regs[FLAGS_SHADOW] = value & ENABLE | (u32::from(value & INPUT_ENABLE != 0) << 1);
        if value & (LATCH_NOW | LATCH_ALWAYS) != 0 {
            journal.step("isp", "latch");
            self.regs[CONTROL] &= !LATCH_NOW;
            self.latch_core();
        }
        if !self.is_enabled() {
            self.abandon_frame();
        }
        match (old & ENABLE, value & ENABLE) {
            (0, ENABLE) => self.regs[FRAME_COUNT] = 0,
            (ENABLE, 0) => self.raise(Source::Core, OFF),
            _ => {}
        }
    }

    fn write_mi_init(&mut self, value: u32, journal: &mut Journal) {
        self.regs[MI_INIT] &= if self.soc == Soc::Imx8mp {
            MI_MAIN_FORMAT
        } else {
            0
        };
        if value & MI_LATCH_NOW == 0 {
            return;
        }
        journal.step("dma", "latch");
        path::latch(&mut self.regs, &[Path::Main, Path::Own], true);
        self.latched_inputs = None;
        self.forced_luma = [Path::Main, Path::Own].map(|path| self.regs[path.luma().1]);
        self.stale.append(&mut self.cut_off);
        // A path that this turns off stops at once. Any other starts over in mid-frame.
        let active = self.active_paths();
        if let Some(paths) = &mut self.in_frame {
            let stopped = paths.iter().filter(|path| !active.contains(path));
            self.stale.extend(stopped);
            paths.retain(|path| active.contains(path));
        }
        for &path in self.in_frame.iter().flatten() {
            report_tear(journal, "latch", path);
        }
    }

    fn latch_core(&mut self) {
        self.regs.copy(OUTPUT_WINDOW, OUTPUT_WINDOW_SHADOW, 4);
        self.regs
            .copy(STABILISER_WINDOW, STABILISER_WINDOW_SHADOW, 4);
    }

    /// A frame's last pixel leaves the resizers of `paths`, and enters the memory interface.
    fn latch_paths(&mut self, paths: &[Path]) {
        for resizer in paths.iter().map(|path| path.resizer()) {
            if self.regs[resizer] & resize::LATCH_AT_FRAME_END != 0 {
                resize::latch(&mut self.regs, resizer);
            }
        }
        path::latch(&mut self.regs, paths, false);
    }

    /// Whether a driver has filled the table of weights that `path`'s resizer enlarges with.
    fn has_weights(&self, path: Path) -> bool {
        let mut tables = TABLES.iter().zip(&self.tables);
        tables.any(|(table, words)| {
            table.address == path.resizer() + resize::WEIGHTS && words.iter().any(|&word| word != 0)
        })
    }

    /// The first pixel arrives. Returns the frame's number.
    pub fn begin_frame(&mut self) -> u32 {
        self.in_frame = Some(self.active_paths());
        self.cut_off.clear();
        self.regs[FRAME_COUNT]
    }

    /// Whether `path` has old pixels to write ahead of this frame's.
    pub fn take_stale_pixels(&mut self, path: Path) -> bool {
        let is_stale = self.stale.contains(&path);
        self.stale.retain(|&other| other != path);
        is_stale
    }

    /// The last pixel has entered the memory interface, and the bus has yet to take it.
    pub fn latch_path_inputs(&mut self) {
        self.latched_inputs = Some(self.regs[MI_CONTROL] & 0xf);
    }

    /// Happens once a frame, so that a driver can fill the other table meanwhile.
    pub fn select_shading_table(&mut self) {
        self.regs[SHADING_STATUS] = (self.regs[SHADING_TABLE_SELECT] & 1) << 1;
    }

    pub fn abandon_frame(&mut self) {
        self.cut_off
            .extend(self.in_frame.take().unwrap_or_default());
        self.latched_inputs = None;
    }

    /// The last pixel has come in. Returns the paths that the frame is being written on.
    pub fn end_input(&mut self) -> Vec<Path> {
        self.regs[FRAME_COUNT] = self.regs[FRAME_COUNT].wrapping_add(1);
        self.in_frame.take().unwrap_or_default()
    }

    /// The last pixel has been processed: publishes the measurements and latches.
    pub fn end_processing(
        &mut self,
        measurements: &Measurements,
        written: &[Path],
        quirk: Option<Quirk>,
    ) {
        measurements.publish(&mut self.regs);
        if self.regs[CONTROL] & (LATCH_AT_FRAME_END | LATCH_ALWAYS) != 0 {
            self.regs[CONTROL] &= !LATCH_AT_FRAME_END;
            self.latch_core();
        }
        self.end_crops(written, quirk);
        for path in [Path::Main, Path::Own] {
            let frames = &mut self.frames_in_a_row[path as usize];
            *frames = frames.saturating_add(1) * u32::from(written.contains(&path));
        }
        // A path that has nothing to write does not wait for the bus.
        let mut idle = vec![Path::Main, Path::Own];
        idle.retain(|path| !written.contains(path));
        self.latch_paths(&idle);
    }

    /// The last pixel of these paths' windows is in memory, and the rest of the frame is to come.
    pub fn end_paths_early(&mut self, paths: &[Path]) {
        self.latch_paths(paths);
        if let Some(writing) = &mut self.in_frame {
            writing.retain(|path| !paths.contains(path));
        }
    }

    /// The last pixel is in memory. The next frame may have begun, and waits for this latch.
    pub fn end_paths(&mut self, paths: &[Path]) {
        self.latch_paths(paths);
        if let Some(inputs) = self.latched_inputs.take() {
            let mask: u32 = paths.iter().map(|path| path.enables()).sum();
            self.regs[MI_CONTROL_SHADOW] = self.regs[MI_CONTROL_SHADOW] & !mask | inputs & mask;
        }
        if self.is_in_frame() {
            self.in_frame = Some(self.active_paths());
        }
    }

    /// Everything that a driver has set, and the shadows of it.
    pub fn snapshot(&self) -> Snapshot {
        let is_setting = |&offset: &usize| {
            !stats::is_result(self.soc, offset)
                && !matches!(offset, ERRORS | FRAME_COUNT)
                && !matches!(Self::interrupt_register(offset), Some((_, 1..)))
                && !TABLES.iter().any(|table| table.address == offset)
        };
        let offsets = (0..SPACE)
            .step_by(4)
            .filter(|&offset| self.regs[offset] != 0);
        let tables = TABLES
            .iter()
            .map(|table| table.name)
            .zip(self.tables.iter().cloned());
        let tables = tables.filter(|(_, words)| words.iter().any(|&word| word != 0));
        Snapshot {
            isp: offsets
                .filter(is_setting)
                .map(|offset| (offset, self.regs[offset]))
                .collect(),
            sensor: Vec::new(),
            tables: BTreeMap::from_iter(tables),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const MAIN_Y_BASE: usize = 0x1408;
    const MAIN_Y_BASE_SHADOW: usize = 0x1478;
    /// The main path, with its addresses latching at each frame end.
    pub(super) const MAIN_ON: u32 = 1 | (1 << 13) | (1 << 20);

    pub(super) fn write(isp: &mut Isp, writes: &[(usize, u32)]) -> Vec<String> {
        let mut journal = Journal::default();
        for &(offset, value) in writes {
            isp.write(offset, value, &mut journal);
        }
        journal.take_violations()
    }

    #[test]
    fn an_address_takes_effect_at_a_latch() {
        let mut isp = Isp::new(Soc::Rk3399);
        write(&mut isp, &[(MI_CONTROL, MAIN_ON), (MAIN_Y_BASE, 0x1000)]);
        assert_eq!(
            (isp.read(MAIN_Y_BASE_SHADOW), isp.active_paths()),
            (0, vec![])
        );
        write(&mut isp, &[(MI_INIT, MI_LATCH_NOW), (MAIN_Y_BASE, 0x2000)]);
        assert_eq!(
            (isp.read(MAIN_Y_BASE_SHADOW), isp.active_paths()),
            (0x1000, vec![Path::Main])
        );
        isp.end_paths(&[Path::Main]);
        assert_eq!(isp.read(MAIN_Y_BASE_SHADOW), 0x2000);
    }

    #[test]
    fn a_write_loses_the_bits_that_its_register_lacks() {
        let mut isp = Isp::new(Soc::Rk3399);
        let writes = [(MAIN_Y_BASE, 0x1007), (0x144c, 0x8010), (0x0638, 1024)];
        write(&mut isp, &writes);
        assert_eq!(writes.map(|(at, _)| isp.read(at)), [0x1000, 0x10, 0]);
    }

    #[test]
    fn a_write_between_the_two_latches_disables_only_the_output() {
        let mut isp = Isp::new(Soc::Rk3399);
        write(&mut isp, &[(MI_CONTROL, MAIN_ON), (MI_INIT, MI_LATCH_NOW)]);
        isp.latch_path_inputs();
        write(&mut isp, &[(MI_CONTROL, 0)]);
        isp.end_paths(&[Path::Main]);
        assert_eq!(isp.read(MI_CONTROL_SHADOW), 1);
    }

    #[test]
    fn a_forced_latch_in_mid_frame_is_a_violation() {
        let mut isp = Isp::new(Soc::Rk3399);
        assert!(write(&mut isp, &[(MI_CONTROL, MAIN_ON), (MI_INIT, MI_LATCH_NOW)]).is_empty());
        isp.begin_frame();
        assert_eq!(write(&mut isp, &[(MI_INIT, MI_LATCH_NOW)]).len(), 1);
    }

    #[test]
    fn a_resizer_latches_when_its_path_ends_and_tears_if_it_is_forced_to() {
        let (mut isp, resizer) = (Isp::new(Soc::Rk3399), Path::Main.resizer());
        write(&mut isp, &[(MI_CONTROL, MAIN_ON), (MI_INIT, MI_LATCH_NOW)]);
        isp.begin_frame();
        assert_eq!(write(&mut isp, &[(resizer, resize::LATCH_NOW)]).len(), 1);
        write(&mut isp, &[(resizer, 1 | resize::LATCH_AT_FRAME_END)]);
        let written = isp.end_input();
        isp.end_processing(&Measurements::default(), &written, None);
        assert_eq!(isp.read(resizer + 0x30), 0);
        isp.end_paths(&written);
        assert_eq!(isp.read(resizer + 0x30), 1);
    }

    #[test]
    fn a_forced_latch_stops_a_disabled_path_at_once() {
        let mut isp = Isp::new(Soc::Rk3399);
        write(&mut isp, &[(MI_CONTROL, MAIN_ON), (MI_INIT, MI_LATCH_NOW)]);
        isp.begin_frame();
        write(&mut isp, &[(MI_CONTROL, 0)]);
        assert!(isp.is_writing(Path::Main));
        assert!(write(&mut isp, &[(MI_INIT, MI_LATCH_NOW)]).is_empty());
        assert!(!isp.is_writing(Path::Main));
    }

    #[test]
    fn a_cause_is_pending_from_unmasking_until_it_is_cleared() {
        let (mut isp, mask) = (Isp::new(Soc::Px30), Source::Core as usize);
        isp.raise(Source::Core, FRAME_START | FRAME_END);
        assert_eq!(isp.read(mask + 8), 0);
        write(&mut isp, &[(mask, FRAME_END)]);
        assert_eq!(isp.read(mask + 8), FRAME_END);
        write(&mut isp, &[(mask + 12, FRAME_END)]);
        assert_eq!((isp.read(mask + 4), isp.read(mask + 8)), (FRAME_START, 0));
    }
}
