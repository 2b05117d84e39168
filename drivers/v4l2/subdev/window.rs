// SPDX-License-Identifier: GPL-2.0

//! Whose window a sensor has: a crop overrides the listed modes only until its file is closed.

use super::{
    state::State,
    Active, //
};
use kernel::{
    prelude::*,
    task::Pid, //
};

/// Who last set an active rectangle.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) enum Cropper {
    #[default]
    Nobody,
    /// This thread, through a file that it has yet to name, or from within the kernel.
    Thread(Pid),
    /// The file whose handle has this address.
    File(usize),
}

impl Active<'_> {
    /// An active rectangle has been set. The pad operation is not told through which file.
    pub(super) fn note_selection(&self) {
        self.locked().cropper.set(Cropper::Thread(current!().pid()));
    }

    /// This thread's last call to set a rectangle, if that did set one, came through `file`.
    pub(super) fn attribute_selection(&self, file: usize) {
        if self.locked().cropper.get() == Cropper::Thread(current!().pid()) {
            self.locked().cropper.set(Cropper::File(file));
        }
    }

    pub(super) fn file_closed(&self, file: usize) {
        if self.locked().cropper.get() == Cropper::File(file) {
            self.locked().cropper.take();
            // Without rules there is no window.
            let _ = State::active(self).negotiate(|rules, state| {
                rules.release_window(state);
                Ok(())
            });
        }
    }
}
