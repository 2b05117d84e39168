// SPDX-License-Identifier: GPL-2.0

//! The traits through which the frame tracker reaches the hardware and the rest of the driver.
//!
//! The driver implements these traits on registers, and the host tests on a model.
//!
//! A *path* is one of the two DMA engines. To *latch* a register is to copy it to the shadow
//! register that the hardware works from.

use crate::limits::Path;

/// The bits of `ISP_RIS`, which `ISP_IMSC` and `ISP_ICR` share.
pub(crate) mod status {
    /// The ISP has stopped.
    pub(crate) const OFF: u32 = 1 << 0;
    /// The last pixel has been processed.
    pub(crate) const FRAME_END: u32 = 1 << 1;
    /// The input had a pixel that the ISP was not ready for.
    pub(crate) const DATA_LOSS: u32 = 1 << 2;
    pub(crate) const SIZE_ERROR: u32 = 1 << 3;
    /// The last pixel has entered the ISP. The driver reads this bit, but never unmasks it.
    pub(crate) const INPUT_END: u32 = 1 << 5;
    pub(crate) const FRAME_START: u32 = 1 << 6;

    pub(crate) const ERRORS: u32 = DATA_LOSS | SIZE_ERROR;
}

/// The interrupt status of the ISP, its paths and its CSI-2 receiver, and the actions that the
/// interrupt handler takes for each frame.
pub(crate) trait IspEvents {
    /// The bits of the receiver's interrupt status that are errors.
    const RECEIVER_ERRORS: u32;

    /// Reads and clears the paths' frame-end interrupts. The result has a [`Path::bit`] for each.
    fn take_path_ends(&mut self) -> u32;

    /// Reads and clears the receiver's interrupt status.
    fn take_receiver_causes(&mut self) -> u32;

    /// Reads `ISP_RIS`, leaving out the error bits that are not real errors for this input format.
    fn status(&mut self) -> u32;

    /// Clears bits of `ISP_RIS`.
    fn clear(&mut self, bits: u32);

    /// Whether the error interrupts are masked, so that an error can be pending without
    /// interrupting.
    fn errors_are_masked(&self) -> bool;

    /// Counts and logs the errors in the ISP's `status` and in that of the `receiver`. Returns
    /// whether any of them damages the picture.
    fn note_errors(&mut self, status: u32, receiver: u32) -> bool;

    /// Called when frame `number` has started. `with_errors` says whether the same interrupt also
    /// reported errors.
    fn frame_started(&mut self, number: u32, with_errors: bool);

    /// Called when the ISP has processed frame `number`. `status` is `ISP_RIS`, which says which
    /// measurements have results.
    fn frame_ended(&mut self, number: u32, status: u32);
}

/// Whether a path's input and its output are enabled, according to the shadow register.
///
/// The input latches the enable bit when it takes a frame's last pixel, and the output when that
/// pixel is in memory.
#[derive(Clone, Copy)]
pub(crate) struct Enabled {
    pub(crate) input: bool,
    pub(crate) output: bool,
}

/// One path's DMA registers, its crop and its scaler, and its queue of empty buffers.
///
/// Where a buffer is optional, `None` stands for the scratch buffer, which takes the frames that
/// are to be dropped.
pub(crate) trait Channel {
    type Buffer;

    /// A crop, and the scale that brings it to the path's size.
    type View;

    /// Adds a buffer at the back of the queue.
    fn push(&mut self, buffer: Self::Buffer);

    /// Takes the buffer at the front of the queue.
    fn pop(&mut self) -> Option<Self::Buffer>;

    /// Gives a buffer that holds frame `number` to user space.
    fn complete(&self, buffer: Self::Buffer, number: u32, damaged: bool);

    /// Whether the format has several planes, so that programming a buffer takes several writes.
    fn has_planes(&self) -> bool;

    /// Writes the addresses of a buffer's planes. The luma address must be written last.
    fn program(&self, buffer: Option<&Self::Buffer>);

    /// The value that [`Channel::program`] writes to the luma address register for `buffer`.
    fn luma(&self, buffer: Option<&Self::Buffer>) -> u32;

    /// Reads the shadow of the luma address.
    fn latched_luma(&self) -> u32;

    fn set_enable(&self, on: bool);

    /// Reads the shadow of the enable bit.
    fn enabled(&self) -> Enabled;

    /// Latches the DMA settings of both paths at once.
    fn force_update(&self);

    /// Writes the crop and the scaler, and has each latch at its next end of a frame.
    fn program_view(&self, view: &Self::View);

    /// Whether the shadows of the crop and of the scaler hold what was last written.
    fn view_is_latched(&self) -> bool;

    /// Latches the crops of both paths at once.
    fn force_crops(&self);

    /// Latches this path's scaler at once.
    fn force_scaler(&self);
}

/// An event that the rest of the driver counts, logs, or wakes a task for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Notice {
    /// A frame on this path was not delivered in any buffer.
    Dropped(Path),
    /// The handler found the start and an end of one frame pending together, or missed the start.
    LateInterrupt,
    /// A path that is being stopped has made progress. The task that waits should check it again.
    Stopping,
    /// The shadow address register does not read back what was latched, so it is no longer used.
    ShadowFallback,
    /// Disabling a path stopped its output but not its input. From now on, paths are disabled only
    /// at the end of a frame.
    StopFallback,
    /// The end of a frame did not latch the whole of a zoom, so an update was forced.
    ForcedZoom,
}

/// Receives each [`Notice`].
pub(crate) trait Observer {
    fn notice(&self, notice: Notice);
}
