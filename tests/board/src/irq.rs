// SPDX-License-Identifier: GPL-2.0

//! Interrupt lines.
//!
//! Each line is an MSI vector, and so an edge. A level is imitated by an edge for each new
//! cause, and another now and then while a cause stays pending.

use std::fs::File;
use std::io::Write;

/// Of each camera.
pub const LINES: usize = 4;

/// The ISP's three sources come first; they share line 0 except on PX30.
pub const IOMMU_LINE: usize = 3;

#[derive(Default)]
pub struct Lines {
    /// QEMU's eventfds.
    vectors: [Option<File>; LINES],
}

impl Lines {
    pub fn connect(&mut self, line: usize, event: File) {
        self.vectors[line] = Some(event);
    }

    pub fn pulse(&self, line: usize) {
        if let Some(mut event) = self.vectors[line].as_ref() {
            event
                .write_all(&1u64.to_ne_bytes())
                .expect("an eventfd takes any small count");
        }
    }
}
