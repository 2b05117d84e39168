// SPDX-License-Identifier: GPL-2.0

//! The control loop: statistics out and parameters in, at the end of each frame.
//!
//! The sequence number of a statistics buffer is that of the frame that was measured. The sequence
//! number of a parameter buffer is that of the first frame that the parameters apply to.

use crate::{
    bus::Bus,
    params::{
        self,
        Blocks,
        Format,
        Picture, //
    },
    soc::Soc,
    stats, //
};
use kernel::prelude::*;
use v4l2::video::{
    Buffer,
    BufferList,
    Frame, //
};

/// The queued buffers of both metadata nodes, and the state of the ISP's processing blocks.
pub(crate) struct ControlLoop {
    blocks: Blocks<KVec<u32>>,
    format: Format,
    params: BufferList,
    /// [`Self::before_enable`] has applied the first buffer of `params`, and [`Self::after_enable`]
    /// has yet to complete it.
    first_staged: bool,
    stats: BufferList,
    /// There may be a buffer or a staged picture. It spares an idle frame's end all other checks.
    has_work: bool,
    /// The black level of the plain camera's sensor, in 12 bits.
    pub(crate) black_level: u16,
}

impl ControlLoop {
    pub(crate) fn new(soc: &'static Soc, savings: bool) -> Result<Self> {
        Ok(Self {
            blocks: Blocks::new(
                soc,
                KVec::from_elem(0, params::STORE_WORDS, GFP_KERNEL)?,
                savings,
            ),
            format: Format::Fixed,
            params: BufferList::default(),
            first_staged: false,
            stats: BufferList::default(),
            has_work: false,
            black_level: 0,
        })
    }

    pub(crate) fn set_format(&mut self, format: Format) {
        self.format = format;
    }

    pub(crate) fn queue_params(&mut self, buffer: Buffer) {
        self.params.push_back(buffer);
        self.has_work = true;
    }

    pub(crate) fn take_params(&mut self) -> BufferList {
        // The ISP may be between `before_enable` and `after_enable`. The buffer that was applied
        // goes back to user space here, so `after_enable` must not complete another in its place.
        self.first_staged = false;
        core::mem::take(&mut self.params)
    }

    pub(crate) fn queue_stats(&mut self, buffer: Buffer) {
        self.stats.push_back(buffer);
        self.has_work = true;
    }

    pub(crate) fn take_stats(&mut self) -> BufferList {
        core::mem::take(&mut self.stats)
    }

    /// Forgets the parameters of the last stream.
    pub(crate) fn begin(&mut self, stream: params::Stream) {
        self.blocks.begin(stream);
    }

    /// Has `picture` written when the ISP starts, or at the end of the current frame.
    pub(crate) fn stage_picture(&mut self, picture: &Picture) {
        self.blocks.stage_picture(picture, self.black_level);
        self.has_work = true;
    }

    /// Passes the oldest parameter buffer to `blocks`, which writes it to the hardware later. The
    /// buffer stays in the queue. Returns whether there was a buffer.
    fn stage(&mut self) -> bool {
        // Staging cannot fail: the payload was validated when the buffer was prepared.
        let stage = |buffer: &Buffer| self.blocks.stage(self.format, buffer.data());
        self.params.front().map(stage).is_some()
    }

    fn finish_params(&mut self, sequence: u32) {
        if let Some(buffer) = self.params.pop_front() {
            buffer.done(Frame::now(sequence));
        }
    }

    /// Programs the processing blocks while the ISP is still disabled, with the first parameter
    /// buffer if one is queued. If the output is `raw` Bayer data, that buffer is left queued.
    pub(crate) fn before_enable(&mut self, bus: &mut dyn Bus, raw: bool) {
        self.first_staged = !raw && self.stage();
        self.blocks.load(bus);
    }

    /// Programs the blocks that take writes only once the ISP is enabled. `sequence` is the number
    /// of the first frame.
    pub(crate) fn after_enable(&mut self, bus: &mut dyn Bus, sequence: u32) {
        self.blocks.commit(bus);
        if core::mem::take(&mut self.first_staged) {
            self.finish_params(sequence);
        }
    }

    /// Called when the ISP has finished frame `sequence`. `status` is the value of `ISP_RIS`.
    #[inline]
    pub(crate) fn frame_end(&mut self, bus: &mut dyn Bus, status: u32, sequence: u32) {
        if self.has_work {
            self.exchange(bus, status, sequence);
        }
    }

    /// Fills a statistics buffer for frame `sequence`, and applies the next parameter buffer.
    ///
    /// Not inlined, so that a stream without metadata buffers does not pay for the large stack
    /// frame that the statistics need.
    #[inline(never)]
    fn exchange(&mut self, bus: &mut dyn Bus, status: u32, sequence: u32) {
        if status & stats::DONE != 0 {
            if let Some(mut buffer) = self.stats.pop_front() {
                let report = stats::read(bus, self.blocks.stats_config(), status, sequence);
                let written = buffer.write(0, 0, &report);
                buffer.done(Frame::now(sequence).damaged(written.is_err()));
            }
        }
        let has_params = self.stage();
        self.blocks.commit(bus);
        if has_params {
            self.finish_params(sequence.wrapping_add(1));
        } else {
            self.has_work = !self.stats.is_empty();
        }
    }
}
