// SPDX-License-Identifier: GPL-2.0

//! A video node's stream, from start to stop.
//!
//! A method that takes an [`Inner`] has the node's lock.

use super::{node::Inner, Buffer, BufferList, Node};
use crate::{bindings, format::BusFormat, media::Pipeline};
use kernel::{prelude::*, sync::atomic::Relaxed};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Phase {
    Idle,
    Running,
    /// Stopped for a system sleep.
    Paused,
}

impl Inner {
    /// The bus format that the node needs, as near as may be to the one that it is `offered`.
    fn bus_format(&self, offered: &BusFormat) -> BusFormat {
        let offers = self
            .offers()
            .filter(|&(fourcc, _)| fourcc == self.format.fourcc());
        let mut codes = offers.map(|(_, code)| code);
        let code = codes
            .clone()
            .find(|&code| code == offered.code)
            .or(codes.next());
        BusFormat::new(
            code.unwrap_or_default(),
            self.format.size(),
            offered.colour(),
        )
    }

    #[inline]
    pub(super) fn queue(&mut self, buffer: Buffer) {
        match self.phase {
            Phase::Running => self.driver.buf_queue(buffer),
            _ => self.waiting.push_back(buffer),
        }
    }
}

impl Node {
    pub(super) fn is_starting(&self) -> bool {
        self.starting.load(Relaxed)
    }

    pub(super) fn prepare(&self, inner: &mut Inner) -> Result {
        inner.driver.prepare_streaming(&inner.format)?;
        if self.kind.has_images() && inner.pipeline.is_none() {
            // SAFETY: The node has one sink pad and no pipeline. `abort` drops this one, and so
            // does vb2 when `unregister` releases the queue.
            let pipeline = unsafe {
                Pipeline::start(&self.graph, self.as_raw(), &|offered| {
                    inner.bus_format(offered)
                })
            }?;
            if let Some(sender) = pipeline.sender() {
                inner.driver.pipeline_validated(sender)?;
            }
            inner.pipeline = Some(pipeline);
        }
        Ok(())
    }

    fn run(&self, inner: &mut Inner, resuming: bool) -> Result {
        if self.kind.has_images() && inner.pipeline.is_none() {
            return Err(ENOLINK);
        }
        let mut streams = self.graph.streams();
        inner
            .driver
            .start_streaming(&inner.format, &mut inner.waiting, resuming)?;
        while let Some(buffer) = inner.waiting.pop_front() {
            inner.driver.buf_queue(buffer);
        }
        if let Some(pipeline) = &mut inner.pipeline {
            pipeline
                .enable(&mut streams, resuming)
                .inspect_err(|_| inner.waiting = inner.driver.stop_streaming())?;
        }
        inner.phase = Phase::Running;
        Ok(())
    }

    fn halt(&self, inner: &mut Inner, next: Phase) {
        if core::mem::replace(&mut inner.phase, next) == Phase::Running {
            let mut streams = self.graph.streams();
            inner.driver.drain();
            if let Some(pipeline) = &mut inner.pipeline {
                pipeline.disable(&mut streams);
            }
            inner.waiting = inner.driver.stop_streaming();
        }
    }

    /// Gives vb2 its buffers back, and waits for any that the driver has passed elsewhere.
    fn flush(&self, inner: &mut Inner) {
        inner.waiting = BufferList::default();
        // SAFETY: The queue is initialised.
        unsafe { bindings::v4l2_rust_vb2_wait_for_buffers(self.queue.get()) };
    }

    pub(super) fn start(&self, inner: &mut Inner) -> Result {
        self.starting.store(true, Relaxed);
        let result = self.run(inner, false).inspect_err(|_| self.flush(inner));
        self.starting.store(false, Relaxed);
        result
    }

    pub(super) fn stop(&self, inner: &mut Inner) {
        self.halt(inner, Phase::Idle);
        self.flush(inner);
    }

    fn fail(&self, inner: &mut Inner) {
        self.stop(inner);
        inner.pipeline = None;
        // SAFETY: The queue is initialised, and its lock is held.
        unsafe { bindings::vb2_queue_error(self.queue.get()) };
    }

    /// Ends the pipeline, if there is one. Calls fail with `EIO` until `VIDIOC_STREAMOFF`.
    pub(crate) fn abort(&self) {
        self.locked(|inner| {
            if inner.pipeline.is_some() {
                self.fail(inner);
            }
        });
    }

    pub(crate) fn suspend(&self) {
        self.locked(|inner| {
            if inner.pipeline.is_some() && inner.phase == Phase::Running {
                self.halt(inner, Phase::Paused);
            }
        });
    }

    pub(crate) fn resume(&self) {
        self.locked(|inner| {
            if inner.phase == Phase::Paused {
                if let Err(error) = self.run(inner, true) {
                    dev_err!(
                        self.graph.device(),
                        "cannot restart the stream: {error:?}\n"
                    );
                    self.fail(inner);
                }
            }
        });
    }
}
