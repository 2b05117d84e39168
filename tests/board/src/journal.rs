// SPDX-License-Identifier: GPL-2.0

//! What the board counts, records and objects to.

use std::collections::BTreeMap;
use std::fmt::Display;
use std::mem;

use serde::Serialize;

/// A driver that breaks a rule tends to break it on every access.
const MAX_VIOLATIONS: usize = 32;

#[derive(Clone, Copy, Default, Serialize)]
pub struct Counters {
    pub isp_reads: u64,
    pub isp_writes: u64,
    pub i2c_transfers: u64,
    pub i2c_messages: u64,
    pub i2c_bytes: u64,
    pub sensor_frames: u64,
    pub isp_frames: u64,
    pub interrupts: u64,
}

/// Addresses and values of the settings that are not zero.
#[derive(Default, Serialize)]
pub struct Snapshot {
    pub isp: Vec<(usize, u32)>,
    pub sensor: Vec<(usize, u32)>,
    pub tables: BTreeMap<&'static str, Vec<u32>>,
}

#[derive(Serialize)]
pub struct DmaWrite {
    pub path: &'static str,
    pub plane: &'static str,
    pub address: u64,
    pub size: usize,
}

#[derive(Serialize)]
pub struct FrameRecord {
    pub number: u32,
    pub registers: Snapshot,
    pub writes: Vec<DmaWrite>,
}

#[derive(Default, Serialize)]
pub struct Recording {
    /// Device, whether it was a write, address and value.
    accesses: Vec<(&'static str, bool, usize, u32)>,
    steps: Vec<String>,
    frames: Vec<FrameRecord>,
    #[serde(skip)]
    with_accesses: bool,
}

#[derive(Default)]
pub struct Journal {
    pub counters: Counters,
    violations: Vec<String>,
    recording: Option<Recording>,
}

impl Journal {
    pub fn violation(&mut self, rule: impl Display) {
        let rule = rule.to_string();
        if self.violations.len() < MAX_VIOLATIONS && !self.violations.contains(&rule) {
            self.violations.push(rule);
        }
    }

    pub fn take_violations(&mut self) -> Vec<String> {
        mem::take(&mut self.violations)
    }

    pub fn record(&mut self, with_accesses: bool) {
        self.recording = Some(Recording {
            with_accesses,
            ..Recording::default()
        });
    }

    pub fn is_recording(&self) -> bool {
        self.recording.is_some()
    }

    pub fn take_recording(&mut self) -> Option<Recording> {
        self.recording.take()
    }

    pub fn access(&mut self, device: &'static str, write: bool, address: usize, value: u32) {
        if let Some(recording) = self.recording.as_mut().filter(|r| r.with_accesses) {
            recording.accesses.push((device, write, address, value));
        }
    }

    pub fn step(&mut self, device: &str, what: &str) {
        if let Some(recording) = &mut self.recording {
            recording.steps.push(format!("{device} {what}"));
        }
    }

    /// Logs a step if something has been switched.
    pub fn switch(&mut self, device: &str, what: &str, was: bool, is: bool) {
        if was != is {
            self.step(device, &format!("{what} {}", if is { "on" } else { "off" }));
        }
    }

    pub fn frame(&mut self, frame: FrameRecord) {
        if let Some(recording) = &mut self.recording {
            recording.frames.push(frame);
        }
    }
}
