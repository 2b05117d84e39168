// SPDX-License-Identifier: GPL-2.0

//! The DMA channel of the main or the self path: its registers, its queued buffers, and the scratch
//! buffer that it writes to when no buffer is queued.

use crate::{
    formats::CaptureFormat,
    frames::hardware::{
        Channel,
        Enabled, //
    },
    limits::Path,
    regs::{
        self,
        plane,
        Mmio,
        Regs,
        DUAL_CROP_CTRL,
        MI_CTRL,
        MI_CTRL_SHD,
        MI_ICR,
        MI_IMSC,
        MI_INIT, //
    },
    soc::Soc,
    view::{
        self,
        View, //
    }, //
};
use kernel::{
    alloc::flags::__GFP_NOWARN,
    io::Io,
    prelude::*, //
};
use v4l2::{
    compat::dma::Scratch,
    format::PixFormat,
    video::{
        Buffer,
        BufferList,
        Frame, //
    }, //
};

/// The DMA channel of one path, for the length of a stream.
///
/// The order of the fields matters: `scratch` keeps the device powered, so the buffers in `waiting`
/// have to be dropped before it.
pub(crate) struct Dma {
    waiting: BufferList,
    scratch: Scratch<Mmio>,
    path: Path,
    /// The address register of each component plane.
    registers: [u32; PixFormat::MAX_PLANES],
    components: usize,
    /// How far a DMA address is shifted right for a register, which holds only its top 32 bits.
    shift: u32,
    /// The bit of `MI_CTRL` that enables this path for the stream's format.
    enable: u32,
    /// The bits that each write to `MI_INIT` has to preserve. They are kept here because the
    /// register is write-only on Rockchip's SoCs.
    init: MI_INIT,
    has_crop: bool,
    /// The module parameter. If it is set, [`Dma::program_constants`] runs once for the stream, and
    /// not again for each buffer.
    savings: bool,
}

impl Dma {
    pub(crate) fn new(
        soc: &Soc,
        regs: Regs,
        path: Path,
        format: &CaptureFormat,
        image: &PixFormat,
        savings: bool,
    ) -> Result<Self> {
        let largest = image
            .components()
            .iter()
            .map(|plane| plane.size)
            .max()
            .unwrap_or(0);
        let scratch = Scratch::new(regs, largest as usize, GFP_KERNEL | __GFP_NOWARN)?;
        let components = image.components().len();
        let mut registers = path.map().planes;
        if components == 3 && format.swaps_chroma {
            registers.swap(1, 2);
        }
        let mut init = MI_INIT::zeroed();
        if soc.main_stride {
            init = init.try_with_main_output_format(format.output_format(path))?;
        }
        Ok(Self {
            waiting: BufferList::default(),
            scratch,
            path,
            registers,
            components,
            shift: soc.dma_bits - 32,
            enable: match (path, format.raw_depth()) {
                (Path::Preview, _) => MI_CTRL::SELF_ENABLE_MASK,
                (Path::Main, None) => MI_CTRL::MAIN_ENABLE_MASK,
                (Path::Main, Some(_)) => MI_CTRL::RAW_ENABLE_MASK,
            },
            init,
            has_crop: soc.dual_crop,
            savings,
        })
    }

    pub(crate) fn io(&self) -> &Mmio {
        self.scratch.powered()
    }

    /// The register value for a component plane of `buffer`, or for the scratch buffer.
    #[inline]
    fn address(&self, buffer: Option<&Buffer>, component: usize) -> u32 {
        let address = match buffer {
            Some(buffer) => buffer.dma_address(component),
            None => self.scratch.dma_address(),
        };
        (address >> self.shift) as u32
    }

    /// Writes the registers that are the same for every buffer: the offset into each plane, and the
    /// addresses of the planes that the format lacks.
    #[cold]
    fn program_constants(&self) {
        for (component, &register) in self.registers.iter().enumerate() {
            // The hardware reloads the offset for each frame, and never changes this register.
            regs::write_at(self.io(), register + plane::OFFSET, 0);
            // The hardware writes chroma even for `GREY`, so send that to the scratch buffer.
            if component >= self.components {
                regs::write_at(self.io(), register, self.address(None, component));
            }
        }
    }

    #[inline(never)]
    fn program_chroma(&self, buffer: Option<&Buffer>) {
        for component in 1..self.components.min(PixFormat::MAX_PLANES) {
            regs::write_inline(
                self.io(),
                self.registers[component],
                self.address(buffer, component),
            );
        }
    }

    /// Takes the buffers that were queued before the stream, and unmasks the path's frame-end
    /// interrupt.
    pub(crate) fn prepare(&mut self, buffers: BufferList) {
        let bit = self.path.bit();
        self.io().write_reg(MI_ICR::from(bit));
        self.io()
            .update(MI_IMSC, |mask| (mask.into_raw() | bit).into());
        self.program_constants();
        self.waiting = buffers;
    }

    /// Undoes [`Dma::prepare`] for a path that has stopped.
    ///
    /// Returns all unfinished buffers, oldest first. `taken` has those that were already given to
    /// the hardware, newest first.
    pub(crate) fn release(&mut self, taken: [Option<Buffer>; 2]) -> BufferList {
        let bit = self.path.bit();
        self.io().write_reg(MI_ICR::from(bit));
        // The read in `update` also flushes the posted writes before it.
        self.io()
            .update(MI_IMSC, |mask| (mask.into_raw() & !bit).into());
        for buffer in taken.into_iter().flatten() {
            self.waiting.push_front(buffer);
        }
        core::mem::take(&mut self.waiting)
    }
}

// What runs for every frame is inlined, for speed. Most of the rest is not, for size.
impl Channel for Dma {
    type Buffer = Buffer;
    type View = View;

    #[inline]
    fn push(&mut self, buffer: Buffer) {
        self.waiting.push_back(buffer);
    }

    #[inline]
    fn pop(&mut self) -> Option<Buffer> {
        self.waiting.pop_front()
    }

    #[inline]
    fn complete(&self, buffer: Buffer, number: u32, damaged: bool) {
        buffer.done(Frame::now(number).damaged(damaged));
    }

    fn has_planes(&self) -> bool {
        self.components > 1
    }

    #[inline]
    fn program(&self, buffer: Option<&Buffer>) {
        if !self.savings {
            self.program_constants();
        }
        if self.has_planes() {
            self.program_chroma(buffer);
        }
        regs::write_inline(self.io(), self.registers[0], self.luma(buffer));
    }

    #[inline]
    fn luma(&self, buffer: Option<&Buffer>) -> u32 {
        self.address(buffer, 0)
    }

    #[inline]
    fn latched_luma(&self) -> u32 {
        regs::read_inline(self.io(), self.path.map().luma_shadow)
    }

    #[inline(never)]
    fn set_enable(&self, on: bool) {
        let (mask, bits) = (self.path.map().enable, if on { self.enable } else { 0 });
        self.io()
            .update(MI_CTRL, |ctrl| ((ctrl.into_raw() & !mask) | bits).into());
    }

    #[inline(never)]
    fn enabled(&self) -> Enabled {
        let (shadow, mask) = (self.io().read(MI_CTRL_SHD), self.path.map().enable);
        Enabled {
            input: shadow.inputs().get() & mask != 0,
            output: shadow.outputs().get() & mask != 0,
        }
    }

    fn force_update(&self) {
        self.io().write_reg(self.init.with_update_now(true));
    }

    #[inline(never)]
    fn program_view(&self, view: &View) {
        view.program_for_frame_end(self.io(), self.path);
    }

    #[inline(never)]
    fn view_is_latched(&self) -> bool {
        view::is_latched(self.io(), self.path)
    }

    #[inline(never)]
    fn force_crops(&self) {
        if self.has_crop {
            self.io()
                .update(DUAL_CROP_CTRL, |ctrl| ctrl.with_update_now(true));
        }
    }

    #[inline(never)]
    fn force_scaler(&self) {
        view::force_scaler(self.io(), self.path);
    }
}
