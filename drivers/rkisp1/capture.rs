// SPDX-License-Identifier: GPL-2.0

//! The video nodes `rkisp1_mainpath` and `rkisp1_selfpath`.
//!
//! Each captures from one *path*: a resizer and the DMA channel behind it. This file sets up the
//! memory interface (MI), which has both DMA channels, and starts and stops a path.

use crate::{
    counters::Counter,
    dma::Dma,
    formats::{
        self,
        CaptureFormat, //
    },
    image,
    irq::Status,
    limits::Path,
    plain,
    regs::{
        self,
        *, //
    },
    shared::{
        Shared,
        State, //
    }, //
};
use kernel::{
    io::Io,
    prelude::*,
    sync::Arc,
    time::Msecs, //
};
use v4l2::{
    format::{
        Code,
        Fourcc,
        PixFormat, //
    },
    geometry::Size,
    video::{
        Buffer,
        BufferList,
        FrameSizes,
        Operations,
        Request, //
    }, //
};

/// How long stopping a path waits for the end of a frame, before it considers using force.
const STOP_TIMEOUT: Msecs = 3000;

/// How many times a stop waits for [`STOP_TIMEOUT`] while a frame is in progress and force would
/// damage the other path's picture. The total covers the IMX219's longest frame, of 65,534 lines of
/// 32,752 pixels, which takes 11.77 s.
const MAX_STOP_TIMEOUTS: u32 = 4;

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

    fn program_sizes(&self, io: &Mmio, image: &PixFormat) -> Result {
        let map = self.path.map();
        for (index, base) in map.planes.into_iter().enumerate() {
            let size = image.components().get(index).map_or(0, |plane| plane.size);
            // The hardware treats each plane as a ring buffer of whole words. Round the size up, or
            // a last, partial word would wrap around and overwrite the start of the plane.
            regs::write_at(io, base + plane::SIZE, size.next_multiple_of(image::WORD));
        }
        if self.path.has_stride(self.shared.soc) {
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

    fn program_format(&self, io: &Mmio, format: &CaptureFormat, components: usize) -> Result {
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
            .with_const_luma_burst::<BURST_16_BEATS>()
            .with_const_chroma_burst::<BURST_16_BEATS>()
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
                    ctrl.with_const_self_input_format::<INPUT_YUV422>()
                        .with_self_auto_update(true),
                );
            }
        }
        Ok(())
    }

    fn format(&self, fourcc: Fourcc) -> Result<&'static CaptureFormat> {
        formats::offered(self.shared.soc, self.path)
            .find(|format| format.fourcc == fourcc)
            .ok_or(EINVAL)
    }

    /// Called when the wait for the path to stop has timed out `timeouts` times in a row. Returns
    /// whether to give up waiting, in which case the path is stopped by force.
    ///
    /// A forced stop can damage only the other path's picture, and only in the middle of a frame.
    /// So we give up at once if the other path is idle or the ISP is between two frames.
    fn handle_stop_timeout(&self, timeouts: u32) -> bool {
        let State {
            running,
            frames,
            control,
        } = &mut *self.shared.state.lock();
        let is_over = frames.is_alone(self.path)
            || running.as_mut().is_none_or(|running| {
                frames.stop_between_frames(
                    self.path,
                    &mut Status::new(&self.shared, running, control),
                )
            })
            || timeouts >= MAX_STOP_TIMEOUTS;
        if is_over {
            let counters = [Counter::MainTimeout, Counter::SelfTimeout];
            self.shared.counters.count(counters[self.path as usize]);
        }
        is_over
    }
}

/// Resets the blocks between the ISP and memory, to discard what a forced stop has left of a frame
/// in their FIFOs. Both paths must be idle.
fn reset_paths(io: &Mmio) {
    io.write_reg(
        VI_IRCL::zeroed()
            .with_colour_processing(true)
            .with_splitter(true)
            .with_main_resizer(true)
            .with_self_resizer(true)
            .with_memory_interface(true),
    );
    io.write_reg(VI_IRCL::zeroed());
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
            // Some formats take odd sizes too. Planes that share a buffer can need a larger step.
            step: Size::new(2, 2),
        })
    }

    fn try_fmt(&self, request: &Request) -> Result<PixFormat> {
        let (soc, format) = (self.shared.soc, self.format(request.fourcc)?);
        image::nearest(soc, self.path, format, request.size, request.stride).ok_or(EINVAL)
    }

    fn sensor_chosen(&mut self, name: &CStr) {
        let level = plain::black_level(name);
        self.shared.state.lock().control.black_level = level;
    }

    fn start_streaming(
        &mut self,
        image: &PixFormat,
        buffers: &mut BufferList,
        _resuming: bool,
    ) -> Result {
        let (shared, format) = (&*self.shared, self.format(image.fourcc())?);
        let regs = shared.power.get()?;
        let mut dma = Dma::new(shared.soc, regs, self.path, format, image, shared.savings)?;
        self.program_sizes(dma.io(), image)?;
        self.program_format(dma.io(), format, image.components().len())?;

        let state = &mut *shared.state.lock();
        dma.prepare(core::mem::take(buffers));
        state
            .frames
            .start(self.path, dma, state.running.is_some(), shared);
        Ok(())
    }

    fn buf_queue(&mut self, buffer: Buffer) {
        self.shared.state.lock().frames.queue(self.path, buffer);
    }

    fn drain(&mut self) {
        let shared = &*self.shared;
        shared.state.lock().frames.stop(self.path, shared);
        let mut timeouts = 0;
        // Check the state after each wake-up: stopping can take several steps, and the signal may
        // be left over from an earlier wait that timed out.
        while !shared.state.lock().frames.is_stopped(self.path) {
            if shared.stopping.wait(STOP_TIMEOUT) {
                timeouts = 0;
                continue;
            }
            timeouts += 1;
            if self.handle_stop_timeout(timeouts) {
                break;
            }
        }
    }

    fn stop_streaming(&mut self) -> BufferList {
        let mut state = self.shared.state.lock();
        let Some((mut dma, taken)) = state.frames.remove(self.path, &*self.shared) else {
            return BufferList::default();
        };
        let buffers = dma.release(taken);
        if state.frames.take_reset() {
            reset_paths(dma.io());
        }
        // Dropping `dma` may sleep, so release the spinlock first.
        drop(state);
        buffers
    }
}
