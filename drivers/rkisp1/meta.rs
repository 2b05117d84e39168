// SPDX-License-Identifier: GPL-2.0

//! `rkisp1_params` and `rkisp1_stats`: the nodes of the control loop.
//!
//! A statistics buffer has the number of the frame that it measured, and a parameter buffer that of
//! the first frame that it changed.

use crate::{
    bus::Bus,
    params::{self, Blocks, Format},
    shared::Shared,
    soc::Soc,
    stats,
};
use kernel::{
    device::Device,
    prelude::*,
    sync::{aref::ARef, Arc},
};
use v4l2::{
    compat::log,
    ctrl::Control,
    format::{Code, Fourcc, PixFormat},
    uapi,
    video::{Buffer, BufferList, Frame, Operations, Request},
};

const FIXED_PARAMS: Fourcc = Fourcc::new(b"RK1P");
const EXTENSIBLE_PARAMS: Fourcc = Fourcc::new(b"RK1E");
const STATISTICS: Fourcc = Fourcc::new(b"RK1S");

/// What the interrupt handler needs of both nodes.
pub(crate) struct Meta {
    blocks: Blocks<KVec<u32>>,
    format: Format,
    params: BufferList,
    /// The first of `params` has gone into the start of the stream.
    first_staged: bool,
    stats: BufferList,
}

impl Meta {
    pub(crate) fn new(soc: &'static Soc) -> Result<Self> {
        Ok(Self {
            blocks: Blocks::new(soc, KVec::from_elem(0, params::STORE_WORDS, GFP_KERNEL)?),
            format: Format::Fixed,
            params: BufferList::default(),
            first_staged: false,
            stats: BufferList::default(),
        })
    }

    /// Forgets the parameters of the last stream.
    pub(crate) fn begin(&mut self, stream: params::Stream) {
        self.blocks.begin(stream);
    }

    /// Takes in the first parameter buffer, and returns whether there was one.
    fn stage(&mut self) -> bool {
        // The payload was validated when the buffer was prepared.
        let stage = |buffer: &Buffer| self.blocks.stage(self.format, buffer.data());
        self.params.front().map(stage).is_some()
    }

    fn finish_params(&mut self, sequence: u32) {
        if let Some(buffer) = self.params.pop_front() {
            buffer.done(Frame::now(sequence));
        }
    }

    /// Programs the blocks of a stopped ISP. Bayer output starts without parameters.
    pub(crate) fn before_enable(&mut self, bus: &mut dyn Bus, raw: bool) {
        self.first_staged = !raw && self.stage();
        self.blocks.load(bus);
    }

    /// Programs what needs a running ISP, whose first frame will be `sequence`.
    pub(crate) fn after_enable(&mut self, bus: &mut dyn Bus, sequence: u32) {
        self.blocks.commit(bus);
        if core::mem::take(&mut self.first_staged) {
            self.finish_params(sequence);
        }
    }

    /// Frame `sequence` has left the ISP, with `status` in `ISP_RIS`.
    pub(crate) fn frame_end(&mut self, bus: &mut dyn Bus, status: u32, sequence: u32) {
        if status & stats::DONE != 0 {
            if let Some(mut buffer) = self.stats.pop_front() {
                let report = stats::read(bus, self.blocks.sources(), status, sequence);
                let written = buffer.write(0, 0, &report);
                buffer.done(Frame::now(sequence).damaged(written.is_err()));
            }
        }
        if self.stage() {
            self.blocks.commit(bus);
            self.finish_params(sequence.wrapping_add(1));
        }
    }
}

pub(crate) struct Params {
    dev: ARef<Device>,
    shared: Arc<Shared>,
}

impl Params {
    pub(crate) fn new(dev: &Device, shared: &Arc<Shared>) -> Self {
        Self {
            dev: dev.into(),
            shared: shared.clone(),
        }
    }

    pub(crate) fn controls(soc: &Soc) -> [Control; 1] {
        let (id, name) = (
            uapi::RKISP1_CID_SUPPORTED_PARAMS_BLOCKS,
            c"Supported Params Blocks",
        );
        [Control::bitmask(
            id,
            name,
            params::ALL_BLOCKS,
            params::supported_blocks(soc),
        )]
    }

    fn format(fourcc: Fourcc) -> Format {
        match fourcc {
            EXTENSIBLE_PARAMS => Format::Extensible,
            _ => Format::Fixed,
        }
    }
}

impl Operations for Params {
    fn enum_fmt(&self, index: usize) -> Option<(Fourcc, Code)> {
        Some((
            *[FIXED_PARAMS, EXTENSIBLE_PARAMS].get(index)?,
            Code::METADATA_FIXED,
        ))
    }

    fn try_fmt(&self, request: &Request) -> Result<PixFormat> {
        let size = Self::format(request.fourcc).buffer_size();
        Ok(PixFormat::metadata(request.fourcc, size.try_into()?))
    }

    fn validate(&self, format: &PixFormat, payload: &[u8]) -> Result {
        Self::format(format.fourcc())
            .validate(self.shared.soc, payload)
            .map_err(|fault| {
                log::debug(&self.dev, fmt!("parameters refused: bad {fault:?}"));
                EINVAL
            })
    }

    fn start_streaming(
        &mut self,
        format: &PixFormat,
        _buffers: &mut BufferList,
        _resuming: bool,
    ) -> Result {
        self.shared.state.lock().meta.format = Self::format(format.fourcc());
        Ok(())
    }

    fn buf_queue(&mut self, buffer: Buffer) {
        self.shared.state.lock().meta.params.push_back(buffer);
    }

    fn stop_streaming(&mut self) -> BufferList {
        let meta = &mut self.shared.state.lock().meta;
        // The ISP may be starting, and must not take a later buffer for the one that it staged.
        meta.first_staged = false;
        core::mem::take(&mut meta.params)
    }
}

pub(crate) struct Stats(pub(crate) Arc<Shared>);

impl Operations for Stats {
    fn enum_fmt(&self, index: usize) -> Option<(Fourcc, Code)> {
        (index == 0).then_some((STATISTICS, Code::METADATA_FIXED))
    }

    fn try_fmt(&self, _request: &Request) -> Result<PixFormat> {
        Ok(PixFormat::metadata(STATISTICS, stats::SIZE.try_into()?))
    }

    fn start_streaming(
        &mut self,
        _format: &PixFormat,
        _buffers: &mut BufferList,
        _resuming: bool,
    ) -> Result {
        Ok(())
    }

    fn buf_queue(&mut self, buffer: Buffer) {
        self.0.state.lock().meta.stats.push_back(buffer);
    }

    fn stop_streaming(&mut self) -> BufferList {
        core::mem::take(&mut self.0.state.lock().meta.stats)
    }
}
