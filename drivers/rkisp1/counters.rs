// SPDX-License-Identifier: GPL-2.0

//! What has gone wrong, and how often.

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

// The files that mainline's driver also has keep its names.
counters! {
    Frames = c"complete_frames",
    /// The start and the end of a frame were seen together, or its start not at all.
    LateInterrupt = c"irq_delay",
    DataLoss = c"data_loss",
    AcquisitionSize = c"inform_size_error",
    StabiliserSize = c"img_stabilization_size_error",
    OutputSize = c"outform_size_err",
    Csi = c"mipi_error",
    /// A frame went to no buffer.
    MainDrop = c"mp_frame_drop",
    SelfDrop = c"sp_frame_drop",
    /// No frame ended in time, so the path was stopped by force.
    MainTimeout = c"mp_stop_timeout",
    SelfTimeout = c"sp_stop_timeout",
    /// An assumption about the hardware has failed its check.
    ShadowFallback = c"shadow_address_fallback",
    StopFallback = c"stop_fallback",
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

    /// Only with the shared state locked, which saves an atomic operation.
    pub(crate) fn count(&self, counter: Counter) {
        let counter = &self.0[counter as usize];
        counter.store(counter.load(Relaxed).wrapping_add(1), Relaxed);
    }
}
