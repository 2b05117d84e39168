// SPDX-License-Identifier: GPL-2.0

//! The buffers of one path, as frames come and go.
//!
//! The hardware writes to the addresses in its shadow registers, and at the end of each frame
//! latches the ones that the driver has written. A frame without a buffer goes to a scratch area.
//!
//! A write can race with that latch: when the interrupt is late, and when a buffer arrives in
//! mid-frame and replaces the scratch area. So the driver never assumes what was latched. It writes
//! the luma address last and reads its shadow back at the frame's end. If a buffer's luma address
//! is there, so are its others; and once it is no longer there, the hardware has left the buffer.

use crate::{
    formats::Format,
    limits::Path,
    regs::{self, Mmio, Regs, MI_CTRL, MI_CTRL_SHD, MI_ICR, MI_IMSC, MI_INIT},
    soc::Soc,
};
use kernel::{
    alloc::flags::__GFP_NOWARN,
    dma::{CoherentHandle, DmaAddress},
    io::Io,
    prelude::*,
};
use v4l2::{
    format::PixFormat,
    video::{Buffer, BufferList, Frame},
};

#[derive(Clone, Copy, PartialEq, Eq)]
enum Phase {
    /// Frames already flow for the other path, and this one waits for its resizer.
    Joining,
    /// Enabled, which the hardware may not have latched yet.
    Opening,
    Running,
    /// Disabled, which the hardware may not have latched yet.
    Draining,
    Stopped,
}

/// The buffer that the hardware is writing.
struct Current {
    buffer: Buffer,
    sequence: u32,
    damaged: bool,
    /// Its planes may hold different frames.
    torn: bool,
}

/// What the end of a frame meant for a path.
#[derive(PartialEq, Eq)]
pub(crate) enum Outcome {
    Delivered,
    Dropped,
    Drained,
    Nothing,
}

/// The fields are dropped in order: the buffers and the scratch area while the device has power.
pub(crate) struct Dma {
    current: Option<Current>,
    /// The buffer in the address registers. Without one, they point at the scratch area.
    next: Option<Buffer>,
    waiting: BufferList,
    scratch: CoherentHandle,
    regs: Regs,
    path: Path,
    phase: Phase,
    /// The address register of each component plane.
    registers: [u32; PixFormat::MAX_PLANES],
    components: usize,
    /// Address registers hold the top 32 bits.
    shift: u32,
    enable: u32,
}

impl Dma {
    pub(crate) fn new(
        soc: &Soc,
        regs: Regs,
        path: Path,
        format: &Format,
        image: &PixFormat,
    ) -> Result<Self> {
        let largest = image
            .components()
            .iter()
            .map(|plane| plane.size)
            .max()
            .unwrap_or(0);
        let scratch =
            CoherentHandle::alloc(regs.device(), largest as usize, GFP_KERNEL | __GFP_NOWARN)?;
        let components = image.components().len();
        let mut registers = path.map().planes;
        if components == 3 && format.swaps_chroma {
            registers.swap(1, 2);
        }
        Ok(Self {
            current: None,
            next: None,
            waiting: BufferList::default(),
            scratch,
            regs,
            path,
            phase: Phase::Stopped,
            registers,
            components,
            shift: soc.dma_bits - 32,
            enable: match (path, format.raw_depth()) {
                (Path::Preview, _) => MI_CTRL::SELF_ENABLE_MASK,
                (Path::Main, None) => MI_CTRL::MAIN_ENABLE_MASK,
                (Path::Main, Some(_)) => MI_CTRL::RAW_ENABLE_MASK,
            },
        })
    }

    pub(crate) fn io(&self) -> &Mmio {
        &self.regs
    }

    fn register_value(&self, address: DmaAddress) -> u32 {
        (address >> self.shift) as u32
    }

    /// Points the first `planes` address registers at `next`, or at the scratch area.
    fn program(&self, planes: usize) {
        for (component, &register) in self.registers.iter().enumerate().take(planes).rev() {
            let address = match &self.next {
                Some(buffer) if component < self.components => buffer.dma_address(component),
                _ => self.scratch.dma_address(),
            };
            regs::write_at(self.io(), register, self.register_value(address));
        }
    }

    fn set_enable(&self, bits: u32) {
        let mask = self.path.map().enable;
        self.io()
            .update(MI_CTRL, |ctrl| ((ctrl.into_raw() & !mask) | bits).into());
    }

    fn is_enabled_in_shadow(&self) -> bool {
        self.io().read(MI_CTRL_SHD).into_raw() & self.path.map().enabled != 0
    }

    /// Latches the settings of both paths at once.
    fn force_update(&self) {
        let format = self.io().read(MI_INIT).into_raw() & MI_INIT::MAIN_OUTPUT_FORMAT_MASK;
        self.io()
            .write_reg(MI_INIT::from(format).with_update_now(true));
    }

    /// With `first_frame` the ISP is stopped, and that frame goes to the first buffer. Without it,
    /// nothing is written before [`Dma::join`].
    pub(crate) fn start(&mut self, buffers: BufferList, first_frame: Option<u32>) {
        let bit = self.path.bit();
        self.io().write_reg(MI_ICR::from(bit));
        self.io()
            .update(MI_IMSC, |mask| (mask.into_raw() | bit).into());

        self.waiting = buffers;
        self.next = self.waiting.pop_front();
        // Planes that the format lacks stay on the scratch area: grey still writes chroma.
        self.program(PixFormat::MAX_PLANES);
        self.phase = Phase::Joining;
        if let Some(sequence) = first_frame {
            self.set_enable(self.enable);
            self.force_update();
            self.advance(sequence);
            self.phase = Phase::Running;
        }
    }

    /// The resizer is set. A forced update would disturb the other path, so this one starts with
    /// the next frame.
    pub(crate) fn join(&mut self) {
        if self.phase == Phase::Joining {
            self.set_enable(self.enable);
            self.phase = Phase::Opening;
        }
    }

    pub(crate) fn queue(&mut self, buffer: Buffer) {
        if self.next.is_none() && self.waiting.is_empty() {
            self.next = Some(buffer);
            self.program(self.components);
        } else {
            self.waiting.push_back(buffer);
        }
    }

    /// `next` has been latched, and will hold frame `sequence`.
    fn advance(&mut self, sequence: u32) {
        let Some(buffer) = core::mem::replace(&mut self.next, self.waiting.pop_front()) else {
            return;
        };
        self.program(self.components);
        self.current = Some(Current {
            buffer,
            sequence,
            damaged: false,
            torn: false,
        });
    }

    /// The hardware has reported an error in the frame that it is writing.
    pub(crate) fn damage(&mut self) {
        if let Some(current) = &mut self.current {
            current.damaged = true;
        }
    }

    /// A frame has ended on this path, and frame `upcoming` is the next.
    pub(crate) fn frame_end(&mut self, upcoming: u32) -> Outcome {
        match self.phase {
            Phase::Running => {}
            Phase::Opening if self.is_enabled_in_shadow() => self.phase = Phase::Running,
            Phase::Draining if !self.is_enabled_in_shadow() => {
                self.phase = Phase::Stopped;
                return Outcome::Drained;
            }
            _ => return Outcome::Nothing,
        }
        // The latch may have come between the writes for chroma and the one for luma.
        self.follow_latch(upcoming, self.components > 1)
    }

    /// Like [`Dma::frame_end`], for an end that was cleared unseen, and so before any write.
    pub(crate) fn unseen_frame_end(&mut self, upcoming: u32) {
        if self.phase == Phase::Running {
            self.follow_latch(upcoming, false);
        }
    }

    /// Finishes the current buffer if the hardware has left it.
    fn follow_latch(&mut self, upcoming: u32, may_tear: bool) -> Outcome {
        let latched = regs::read_at(self.io(), self.path.map().luma_shadow);
        let is_latched = |buffer: &Buffer| self.register_value(buffer.dma_address(0)) == latched;
        let has_moved_on = self.next.as_ref().is_some_and(is_latched);
        let repeats = !has_moved_on
            && self
                .current
                .as_ref()
                .is_some_and(|now| is_latched(&now.buffer));

        let outcome = match self.current.take() {
            // The latch came before the last write.
            Some(current) if repeats => {
                self.current = Some(Current {
                    sequence: upcoming,
                    damaged: false,
                    torn: current.torn || may_tear,
                    ..current
                });
                Outcome::Dropped
            }
            Some(current) if current.torn => {
                self.queue(current.buffer);
                Outcome::Dropped
            }
            Some(current) => {
                current
                    .buffer
                    .done(Frame::now(current.sequence).damaged(current.damaged));
                Outcome::Delivered
            }
            None => Outcome::Dropped,
        };
        if has_moved_on {
            self.advance(upcoming);
        }
        outcome
    }

    /// Asks the hardware to stop at the end of the frame.
    pub(crate) fn disable(&mut self) {
        self.set_enable(0);
        self.phase = match self.is_enabled_in_shadow() {
            true => Phase::Draining,
            false => Phase::Stopped,
        };
    }

    pub(crate) fn is_opening(&self) -> bool {
        self.phase == Phase::Opening
    }

    pub(crate) fn is_stopped(&self) -> bool {
        self.phase == Phase::Stopped
    }

    /// Stops at once. Returns whether that took a forced update, which moves the other path to its
    /// next buffer in mid-frame.
    pub(crate) fn halt(&mut self) -> bool {
        if !self.is_stopped() {
            self.disable();
        }
        let forced = !self.is_stopped();
        if forced {
            self.force_update();
        }
        let bit = self.path.bit();
        self.io().write_reg(MI_ICR::from(bit));
        // The read also makes sure that the writes before it have arrived.
        self.io()
            .update(MI_IMSC, |mask| (mask.into_raw() & !bit).into());
        forced
    }

    /// The unfinished buffers, in order. The path must have halted.
    pub(crate) fn into_buffers(mut self) -> BufferList {
        let unfinished = [self.next, self.current.map(|current| current.buffer)];
        unfinished
            .into_iter()
            .flatten()
            .for_each(|buffer| self.waiting.push_front(buffer));
        self.waiting
    }
}
