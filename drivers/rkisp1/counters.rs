// SPDX-License-Identifier: GPL-2.0

//! Counts of frames and of errors, which debugfs shows with one file for each.

use kernel::{
    prelude::*,
    sync::atomic::{
        Atomic,
        Relaxed, //
    }, //
};

macro_rules! counters {
    ($($(#[$doc:meta])* $name:ident = $file:literal,)*) => {
        #[derive(Clone, Copy)]
        pub(crate) enum Counter {
            $($(#[$doc])* $name,)*
        }

        const FILES: &[&CStr] = &[$($file),*];
    };
}

// A counter that mainline's driver also has gets the same file name as there.
counters! {
    Frames = c"complete_frames",
    /// The interrupt handler ran late: it found the start and the end of a frame pending together,
    /// or missed the start.
    LateInterrupt = c"irq_delay",
    DataLoss = c"data_loss",
    AcquisitionSize = c"inform_size_error",
    StabiliserSize = c"img_stabilization_size_error",
    OutputSize = c"outform_size_err",
    Csi = c"mipi_error",
    /// A frame on this path was not delivered in any buffer.
    MainDrop = c"mp_frame_drop",
    SelfDrop = c"sp_frame_drop",
    /// No frame ended in time, so the path was stopped by force.
    MainTimeout = c"mp_stop_timeout",
    SelfTimeout = c"sp_stop_timeout",
    /// The shadow address register did not read back as expected, so the driver stopped using it.
    ShadowFallback = c"shadow_address_fallback",
    /// Disabling a path in mid-frame stopped its output but not its input, so the driver now
    /// disables paths only at the end of a frame.
    StopFallback = c"stop_fallback",
    /// The end of a frame did not latch the whole of a zoom, so the driver forced an update.
    ForcedZoom = c"forced_zoom",
}

pub(crate) struct Counters([Atomic<usize>; FILES.len()]);

impl Counters {
    pub(crate) fn new() -> Self {
        Self([const { Atomic::new(0) }; FILES.len()])
    }

    /// Each counter with the name of its file.
    pub(crate) fn files(&self) -> impl Iterator<Item = (&'static CStr, &Atomic<usize>)> {
        FILES.iter().copied().zip(&self.0)
    }

    /// Adds one to `counter`. The caller must hold the lock of `Shared::state`, which makes an
    /// atomic read-modify-write unnecessary.
    pub(crate) fn count(&self, counter: Counter) {
        let counter = &self.0[counter as usize];
        counter.store(counter.load(Relaxed).wrapping_add(1), Relaxed);
    }
}
