// SPDX-License-Identifier: GPL-2.0

//! A path's crop or its scaler. Its setting is the number of a view, which takes two writes.

#[derive(Default)]
pub struct Stage {
    pub written: [u32; 2],
    shadow: [u32; 2],
    pub latches_at_each_end: bool,
    is_torn: bool,
    /// For each frame that has left the stage, its view. `None` if it had parts of two.
    pub views: Vec<Option<u32>>,
}

impl Stage {
    pub fn is_latched(&self) -> bool {
        self.shadow == self.written
    }

    /// The last pixel of `frame`'s window has left the stage by now. The stage `latches` after it.
    pub fn end(&mut self, frame: u32, latches: bool) {
        if self.views.len() == frame as usize {
            let is_whole = !std::mem::take(&mut self.is_torn) && self.shadow[0] == self.shadow[1];
            self.views.push(is_whole.then_some(self.shadow[0]));
        }
        if latches {
            self.shadow = self.written;
        }
    }

    /// Latches at once, when `started` frames have started.
    pub fn force(&mut self, started: usize) {
        self.is_torn |= started > self.views.len();
        self.shadow = self.written;
    }
}
