// SPDX-License-Identifier: GPL-2.0

//! `rkisp1_resizer_mainpath` and `rkisp1_resizer_selfpath`: a crop, and then a scaler.
//!
//! `view` has their registers, and `frames` decides when a zoom is written to them.

use crate::{
    limits::{
        Path,
        YUV420,
        YUV422, //
    },
    regs::{
        self,
        rsz,
        Regs,
        DUAL_CROP_CTRL, //
    },
    scaler,
    shared::Shared,
    view::{
        self,
        View, //
    }, //
};
use kernel::{
    prelude::*,
    sync::Arc, //
};
use v4l2::{
    geometry::Rect,
    negotiate::Target,
    subdev::{
        Active,
        Operations,
        Start, //
    }, //
};

pub(crate) struct Resizer {
    shared: Arc<Shared>,
    path: Path,
    /// Keeps the ISP powered while the resizer streams.
    streaming: Option<Regs>,
    /// The scaler's phases and weights have been written for this stream.
    is_prepared: bool,
}

/// What the active state asks of the hardware.
struct Setup {
    view: View,
    is_yuv: bool,
    is_cropped: bool,
    /// How many lines the crop cuts off the bottom of the ISP's output.
    lines_below: u32,
}

impl Setup {
    #[inline(never)]
    fn new(active: &Active<'_>) -> Result<Self> {
        let (sink, source) = (active.pad(0)?, active.pad(1)?.format);
        let subsampling = match source.code {
            YUV422 => Some(scaler::SUBSAMPLING_422),
            YUV420 => Some(scaler::SUBSAMPLING_420),
            _ => None,
        };
        let scales = subsampling.map_or([None; 4], |subsampling| {
            scaler::scales(sink.crop.size, source.size, subsampling)
        });
        Ok(Self {
            view: View {
                window: sink.crop,
                scales,
            },
            is_yuv: subsampling.is_some(),
            is_cropped: sink.crop.size != sink.format.size,
            lines_below: sink.format.size.shrunk_by(sink.crop.extent()).height,
        })
    }
}

impl Resizer {
    pub(crate) fn new(shared: &Arc<Shared>, path: Path) -> Self {
        Self {
            shared: shared.clone(),
            path,
            streaming: None,
            is_prepared: false,
        }
    }
}

impl Operations for Resizer {
    fn enable_streams(&mut self, active: &Active<'_>, _start: &Start) -> Result {
        let regs = self.shared.power.get()?;
        let setup = Setup::new(active)?;
        self.is_prepared = setup.view.prepare_scaler(&regs, self.path);
        if self.shared.is_running() {
            // Even without scaling: the shadows may still hold the scales of the last stream.
            let update = rsz::CTRL_UPDATE_AT_FRAME_END;
            setup.view.program_scaler(&regs, self.path, update);
        } else {
            setup.view.program_scaler(&regs, self.path, 0);
            view::force_scaler(&regs, self.path);
        }

        let mut state = self.shared.state.lock();
        if self.shared.soc.dual_crop {
            // The mode has no shadow to read. With an empty window for the bypass, the window's
            // shadow tells whether a zoom has been latched, even if an earlier stream had the same.
            let (window, mode) = if setup.is_cropped {
                (setup.view.window, regs::CROP_YUV)
            } else {
                (Rect::default(), regs::CROP_BYPASS)
            };
            regs::write_window(&regs, self.path.map().crop_window, window);
            view::set_crop_mode(&regs, self.path, mode, 0);
        }
        state.frames.resizer_ready(self.path, setup.lines_below);
        drop(state);
        self.streaming = Some(regs);
        Ok(())
    }

    fn disable_streams(&mut self, _active: &Active<'_>, _pad: usize) {
        if let Some(regs) = self.streaming.take() {
            // Dropping `regs` may sleep, so it has to outlive the guard.
            let _guard = self.shared.state.lock();
            if self.shared.soc.dual_crop {
                let update = DUAL_CROP_CTRL::UPDATE_AT_FRAME_END_MASK;
                view::set_crop_mode(&regs, self.path, regs::CROP_BYPASS, update);
            }
            view::disable_scaler(&regs, self.path);
        }
    }

    fn selection_changed_while_streaming(
        &mut self,
        active: &Active<'_>,
        _pad: usize,
        target: Target,
    ) -> Result {
        let setup = Setup::new(active)?;
        if target != Target::Crop || !self.shared.soc.dual_crop || !setup.is_yuv {
            return Err(EBUSY);
        }
        // Otherwise `enable_streams` is still to come, and will find the new crop.
        if let Some(regs) = &self.streaming {
            // The weights have no shadow, but no frame uses them before the first view that scales.
            self.is_prepared = self.is_prepared || setup.view.prepare_scaler(regs, self.path);
            let frames = &mut self.shared.state.lock().frames;
            frames.zoom(self.path, setup.view, setup.lines_below);
        }
        Ok(())
    }
}
