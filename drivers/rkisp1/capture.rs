// SPDX-License-Identifier: GPL-2.0

//! `rkisp1_mainpath` and `rkisp1_selfpath`: setting up the memory interface for a stream.

use crate::{
    counters::Counter,
    dma::Dma,
    formats::{self, Format},
    limits::Path,
    regs::{self, *},
    shared::Shared,
};
use kernel::{io::Io, prelude::*, sync::Arc, time::Msecs};
use v4l2::{
    format::{Code, Fourcc, PixFormat},
    geometry::Size,
    video::{Buffer, BufferList, FrameSizes, Operations, Request},
};

/// How long to wait for the end of a frame, before a path is stopped by force. A long exposure is
/// no fault: the IMX219's longest frame takes 1.24 s.
const DRAIN_TIMEOUT: Msecs = 3000;

pub(crate) struct Capture {
    shared: Arc<Shared>,
    path: Path,
}

impl Capture {
    pub(crate) fn new(shared: &Arc<Shared>, path: Path) -> Self {
        Self {
            shared: shared.clone(),
            path,
        }
    }

    fn has_stride(&self) -> bool {
        self.path == Path::Preview || self.shared.soc.main_stride
    }

    fn program_sizes(&self, io: &Mmio, image: &PixFormat) -> Result {
        let map = self.path.map();
        for (index, base) in map.planes.into_iter().enumerate() {
            let size = image.components().get(index).map_or(0, |plane| plane.size);
            regs::write_at(io, base + plane::SIZE, size);
            // The hardware only reads this, at each update, so once is enough.
            regs::write_at(io, base + plane::OFFSET, 0);
        }
        if self.has_stride() {
            let (layout, luma) = image
                .fourcc()
                .layout()
                .zip(image.components().first())
                .ok_or(EINVAL)?;
            let (line, Size { width, height }) = (layout.pixels_in(luma.stride), image.size());
            regs::write_at(io, map.line_length, line);
            for (register, value) in map.picture.into_iter().zip([width, height, line * height]) {
                regs::write_at(io, register, value);
            }
        }
        Ok(())
    }

    fn program_format(&self, io: &Mmio, format: &Format, components: usize) -> Result {
        let bit = self.path.bit();
        let swap = if components == 2 && format.swaps_chroma {
            bit
        } else {
            0
        };
        io.update(MI_XTD_FORMAT_CTRL, |swaps| {
            ((swaps.into_raw() & !bit) | swap).into()
        });

        let (write, output) = (
            format.write_format(components),
            format.output_format(self.path),
        );
        let ctrl = io
            .read(MI_CTRL)
            .with_const_luma_burst::<2>()
            .with_const_chroma_burst::<2>()
            .with_load_bases(true)
            .with_load_offsets(true);
        match self.path {
            Path::Main => {
                io.update(VI_DPCL, |path| {
                    path.with_main_path(true).with_main_resizer_to_memory(true)
                });
                if self.shared.soc.main_stride {
                    io.update(MI_OUTPUT_ALIGN_FORMAT, |align| {
                        align
                            .with_main_lsb_aligned(true)
                            .with_main_swap_bytes(format.swaps_bytes())
                    });
                    io.write_reg(MI_INIT::zeroed().try_with_main_output_format(output)?);
                }
                io.write_reg(
                    ctrl.try_with_main_write_format(write)?
                        .with_main_auto_update(true),
                );
            }
            Path::Preview => {
                io.update(VI_DPCL, |path| path.with_self_path(true));
                let ctrl = ctrl
                    .try_with_self_write_format(write)?
                    .try_with_self_output_format(output)?;
                io.write_reg(
                    ctrl.with_const_self_input_format::<2>()
                        .with_self_auto_update(true),
                );
            }
        }
        Ok(())
    }

    /// Calls `call` on the path's DMA, with the lock held.
    fn with_dma<R>(&self, call: impl FnOnce(&mut Dma) -> R) -> Option<R> {
        self.shared.state.lock().dma[self.path as usize]
            .as_mut()
            .map(call)
    }
}

impl Operations for Capture {
    fn enum_fmt(&self, index: usize) -> Option<(Fourcc, Code)> {
        let format = formats::offered(self.shared.soc, self.path).nth(index)?;
        Some((format.fourcc, format.code))
    }

    fn enum_framesizes(&self, _fourcc: Fourcc) -> Option<FrameSizes> {
        let sizes = self.path.sizes();
        Some(FrameSizes {
            min: sizes.smallest(),
            max: sizes.largest(),
            // Odd sizes work too, but leave a column or a line without chroma.
            step: Size::new(2, 2),
        })
    }

    fn try_fmt(&self, request: &Request) -> Result<PixFormat> {
        let stride = if self.has_stride() { request.stride } else { 0 };
        PixFormat::image(
            request.fourcc,
            self.path.sizes().nearest(request.size),
            stride,
        )
        .ok_or(EINVAL)
    }

    fn start_streaming(
        &mut self,
        image: &PixFormat,
        buffers: &mut BufferList,
        resuming: bool,
    ) -> Result {
        let soc = self.shared.soc;
        let format =
            formats::offered(soc, self.path).find(|format| format.fourcc == image.fourcc());
        let format = format.ok_or(EINVAL)?;
        let mut dma = Dma::new(soc, self.shared.power.get()?, self.path, format, image)?;
        self.program_sizes(dma.io(), image)?;
        self.program_format(dma.io(), format, image.components().len())?;

        let state = &mut *self.shared.state.lock();
        let first_frame = if resuming { state.sequence.next() } else { 0 };
        dma.start(
            core::mem::take(buffers),
            state.running.is_none().then_some(first_frame),
        );
        state.dma[self.path as usize] = Some(dma);
        Ok(())
    }

    fn buf_queue(&mut self, buffer: Buffer) {
        self.with_dma(|dma| dma.queue(buffer));
    }

    fn drain(&mut self) {
        self.with_dma(Dma::disable);
        // The signal may be left over from a wait that timed out.
        while self.with_dma(|dma| dma.is_stopped()) == Some(false) {
            if !self.shared.drained.wait(DRAIN_TIMEOUT) {
                let timeouts = [Counter::MainTimeout, Counter::SelfTimeout];
                self.with_dma(|_| self.shared.counters.count(timeouts[self.path as usize]));
                break;
            }
        }
    }

    fn stop_streaming(&mut self) -> BufferList {
        let mut state = self.shared.state.lock();
        let Some(mut dma) = state.dma[self.path as usize].take() else {
            return BufferList::default();
        };
        if dma.halt() {
            state.dma.iter_mut().flatten().for_each(Dma::damage);
        }
        drop(state);
        dma.into_buffers()
    }
}
