// SPDX-License-Identifier: GPL-2.0

//! Why a pipeline was last refused.
//!
//! Any user of a video node can cause refusals at will, so none goes to the default log.

use super::Graph;
use crate::{bindings::media_pad, compat::log, format::BusFormat, uapi};
use core::fmt::{self, Write};
use kernel::{
    debugfs::{Dir, Scope},
    prelude::*,
    sync::{global_lock, Arc},
};

global_lock! {
    // SAFETY: `DebugfsRoot::new` initialises it before any driver can run.
    unsafe(uninit) static ROOT: Mutex<Option<Dir>> = None;
}

/// Keeps the crate's directory in debugfs.
pub(crate) struct DebugfsRoot(());

impl DebugfsRoot {
    /// # Safety
    ///
    /// Must be called once, before any graph is made.
    pub(crate) unsafe fn new() -> Self {
        // SAFETY: By this function's requirements.
        unsafe { ROOT.init() };
        *ROOT.lock() = Some(Dir::new(c"v4l2_rust"));
        Self(())
    }
}

impl Drop for DebugfsRoot {
    fn drop(&mut self) {
        ROOT.lock().take();
    }
}

/// Gives `graph` its directory in debugfs.
pub(super) fn publish(graph: &Arc<Graph>) -> Result<Pin<KBox<Scope<Arc<Graph>>>>> {
    let root = ROOT.lock().clone().ok_or(ENODEV)?;
    let scope = root.scope(graph.clone(), graph.device().name(), |graph, dir| {
        dir.read_callback_file(c"last_refusal", graph, &|graph, out| {
            out.write_str(graph.refusal.lock().as_str())
        });
    });
    KBox::pin_init(scope, GFP_KERNEL)
}

/// One line with its end, or nothing.
pub(super) struct Refusal {
    /// Room for two entity names of 64 bytes, and the rest.
    text: [u8; 200],
    length: usize,
}

impl Default for Refusal {
    fn default() -> Self {
        Self {
            text: [0; 200],
            length: 0,
        }
    }
}

impl Refusal {
    fn as_str(&self) -> &str {
        let text = self.text.get(..self.length).unwrap_or_default();
        core::str::from_utf8(text).unwrap_or_default()
    }
}

impl Write for Refusal {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        let end = self.length + text.len();
        let room = self.text.get_mut(self.length..end).ok_or(fmt::Error)?;
        room.copy_from_slice(text.as_bytes());
        self.length = end;
        Ok(())
    }
}

/// Shows a pad as `media-ctl` does.
///
/// # Invariants
///
/// The pad is valid.
pub(super) struct Name(*mut media_pad);

impl Name {
    /// # Safety
    ///
    /// `pad` must outlive the result.
    pub(super) unsafe fn of(pad: *mut media_pad) -> Self {
        Self(pad)
    }
}

impl kernel::fmt::Display for Name {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        // SAFETY: By the type's invariant, the pad is valid, and so its entity has a name.
        let (name, index) = unsafe {
            (
                CStr::from_char_ptr((*(*self.0).entity).name),
                (*self.0).index,
            )
        };
        out.write_fmt(fmt!("\"{name}\":{index}"))
    }
}

impl Graph {
    /// Records `reason`, and returns `error`.
    pub(super) fn refuse(&self, error: Error, reason: fmt::Arguments<'_>) -> Error {
        let mut refusal = self.refusal.lock();
        refusal.length = 0;
        // A line that is too long is cut short.
        let _ = writeln!(refusal, "{reason}");
        log::debug(self.device(), fmt!("{}", refusal.as_str()));
        error
    }

    /// Checks that the formats at the ends of a link agree.
    pub(super) fn compare(
        &self,
        link: (Name, Name),
        source: &BusFormat,
        sink: &BusFormat,
    ) -> Result {
        let (from, to) = link;
        let refuse = |field: &str, values: fmt::Arguments<'_>| {
            Err(self.refuse(EPIPE, fmt!("{from} -> {to}: {field}: {values}")))
        };
        let differ = |field, ours: u32, theirs: u32| match ours == theirs {
            true => Ok(()),
            false => refuse(field, fmt!("source {ours}, sink {theirs}")),
        };
        differ("width", source.size.width, sink.size.width)?;
        differ("height", source.size.height, sink.size.height)?;
        if source.code != sink.code {
            return refuse(
                "code",
                fmt!("source {:#06x}, sink {:#06x}", source.code.0, sink.code.0),
            );
        }
        // A progressive sink takes fields as frames.
        match sink.field {
            uapi::V4L2_FIELD_NONE => Ok(()),
            field => differ("field", source.field, field),
        }
    }

    /// Answers `VIDIOC_LOG_STATUS`.
    pub(crate) fn log_status(&self) {
        match self.refusal.lock().as_str() {
            "" => dev_info!(self.device(), "no pipeline has been refused\n"),
            line => dev_info!(self.device(), "last refusal: {line}"),
        }
    }
}
