// SPDX-License-Identifier: GPL-2.0

//! Changing the *view* of a running path, which is its crop and its scale, between two frames.
//!
//! The crop and the scaler have to change for the same frame, or the picture no longer has its
//! buffer's size. But each latches by itself: the scaler when the last pixel of the crop's window
//! leaves it, and the crop as late as the end of the ISP's output. So a view is written just after
//! a frame has ended on every stage, when both latches have passed and the next ones are farthest
//! away. A zoom that is requested before the end of frame N is thus written after that frame,
//! latched by the end of frame N + 1, and seen in frame N + 2.
//!
//! A handler that is a frame late can still have a latch fall among its writes, and no manual says
//! when the crop latches. So after frame N + 1 the driver reads the shadows back, and forces an
//! update if they lack any part of the view. That harms nothing between two frames. If the next
//! frame has started, it gets the error flag.

use super::{
    hardware::{
        status,
        Channel,
        IspEvents,
        Notice,
        Observer, //
    },
    path::{
        PathState,
        Phase, //
    },
    tracker::Tracker, //
};
use crate::limits::Path;

impl<C: Channel> Tracker<C> {
    /// Gives `path` a new `view`, whose crop cuts `lines_below` lines off the bottom of the ISP's
    /// output. It replaces any earlier one that has not been written yet.
    pub(crate) fn zoom(&mut self, path: Path, view: C::View, lines_below: u32) {
        if let Some(state) = &mut self.paths[path as usize] {
            state.requested_zoom = Some((view, lines_below));
            self.zoom_after.get_or_insert(self.sequence.oldest_open());
        }
    }

    /// Takes each zoom to its next step, if the frame that they wait for has ended on every stage.
    ///
    /// `has_start` says that this interrupt reported a start. Even if it also reported that frame's
    /// ends, a frame may then be in progress, because two starts look like one.
    #[cold]
    #[inline(never)]
    pub(super) fn advance_zooms(
        &mut self,
        has_start: bool,
        isp: &mut impl IspEvents,
        observer: &impl Observer,
    ) {
        let frame = self.sequence.oldest_open();
        if self.zoom_after.take_if(|after| *after != frame).is_none() {
            return;
        }
        // Forcing one crop latches the other too. So first finish the zooms that have been written,
        // then let a path join, and only then write the next ones.
        let is_in_frame = has_start || !self.sequence.is_between_frames();
        let (mut forced, mut joining) = (false, None);
        for state in self.paths.iter_mut().flatten() {
            forced |= state.finish_zoom(forced, is_in_frame, isp);
            if state.phase == Phase::WaitingForZoom {
                joining = Some(state);
            }
        }
        if let Some(state) = joining {
            state.join();
        }
        if forced {
            observer.notice(Notice::ForcedZoom);
        }
        for state in self.paths.iter_mut().flatten() {
            if state.requested_zoom.is_some() {
                self.zoom_after = Some(frame);
                state.write_zoom();
            }
        }
    }
}

impl<C: Channel> PathState<C> {
    /// Writes the requested view, unless the path is starting or stopping.
    #[inline(never)]
    fn write_zoom(&mut self) {
        if let (Phase::Running, Some((view, lines_below))) = (self.phase, &self.requested_zoom) {
            self.channel.program_view(view);
            self.written_zoom = Some(*lines_below);
            self.requested_zoom = None;
        }
    }

    /// Makes sure that a view that has been written is latched. Returns whether that took force.
    ///
    /// If the other path has just `forced` the crops, the shadows no longer tell, so this one
    /// assumes that it has missed its latch too.
    #[inline(never)]
    fn finish_zoom(&mut self, forced: bool, is_in_frame: bool, isp: &mut impl IspEvents) -> bool {
        let Some(lines_below) = self.written_zoom.take() else {
            return false;
        };
        self.lines_below = lines_below;
        if self.phase == Phase::Stopped || !forced && self.channel.view_is_latched() {
            return false;
        }
        self.channel.force_crops();
        self.channel.force_scaler();
        if is_in_frame || isp.status() & status::FRAME_START != 0 {
            self.damage();
        }
        true
    }
}
