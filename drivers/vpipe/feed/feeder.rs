// SPDX-License-Identifier: GPL-2.0

//! The output node's end of the feed's queue.
//!
//! A feeder that stops leaves its frames in the queue, as copies. So a run of short-lived feeders
//! never runs out of buffers, and could fill the memory. To prevent that, a feeder cannot start
//! while the cameras are too far behind.

use super::{
    Feed,
    FeedFrame,
    FeedState, //
};
use kernel::{
    prelude::*,
    sizes::SZ_64M,
    sync::Arc,
    time::{
        Delta,
        Instant, //
    }, //
};
use v4l2::compat::ticker::Ticker;

/// How long the only frame in the queue keeps its buffer before it is copied. The buffer cannot be
/// held for ever, because a feeder may wait to dequeue it before it queues another.
const BUFFER_HOLD_TIME: Delta = Delta::from_millis(100);
/// A feeder waits to start while this many frames, or bytes, are queued behind the current frame.
const MAX_BACKLOG_FRAMES: usize = 32;
const MAX_BACKLOG_BYTES: usize = SZ_64M;
/// It gives up once the queue has not moved for this long, because it holds the node's lock.
const STALL_TIMEOUT: Delta = Delta::from_secs(5);

impl FeedState {
    fn is_full(&self) -> bool {
        let backlog = self.frames.get(1..).unwrap_or_default();
        let bytes: usize = backlog.iter().map(|frame| frame.length()).sum();
        backlog.len() >= MAX_BACKLOG_FRAMES || bytes >= MAX_BACKLOG_BYTES
    }

    /// The period of the feeder's timer.
    fn period(&self) -> Delta {
        let interval = self.interval.filter(|_| self.is_live);
        interval.unwrap_or(BUFFER_HOLD_TIME)
    }
}

/// A stream of the output node. Dropping it returns all of the stream's buffers.
pub(crate) struct Feeder {
    feed: Arc<Feed>,
    /// Calls [`tick`]. It is `None` only while the feeder is dropped.
    timer: Option<Ticker>,
}

impl Feeder {
    /// Waits until the queue has room. Fails with `EBUSY` if a camera takes no frame meanwhile, and
    /// with `ERESTARTSYS` on a signal. A feed must have only one feeder at a time.
    pub(crate) fn start(feed: &Arc<Feed>) -> Result<Self> {
        let mut state = feed.state.lock();
        while state.is_full() {
            let waited = feed.wait_for_change(&mut state, STALL_TIMEOUT);
            waited.map_err(|error| if error == ETIMEDOUT { EBUSY } else { error })?;
        }
        let timed = feed.clone();
        let timer = Ticker::start(c"vpipe-feed", state.period(), move || tick(&timed))?;
        (state.has_feeder, state.is_due, state.since) = (true, true, Instant::now());
        Ok(Self {
            feed: feed.clone(),
            timer: Some(timer),
        })
    }

    /// Adds a frame to the end of the queue. If there is no memory for that, the frame is dropped,
    /// which returns its buffer.
    pub(crate) fn push(&self, frame: FeedFrame) -> Result {
        let frame = Arc::new(frame, GFP_KERNEL)?;
        let mut state = self.feed.state.lock();
        state.frames.push(frame, GFP_KERNEL)?;
        self.feed.publish_format(&state);
        if state.frames.len() == 1 {
            self.feed.announce_current(&mut state);
        }
        self.feed.advance(&mut state);
        Ok(())
    }
}

/// Lets a live feed move on by a frame, and returns a buffer that no other has followed for
/// [`BUFFER_HOLD_TIME`]. The result is the time until the next call.
fn tick(feed: &Feed) -> Delta {
    let mut state = feed.state.lock();
    state.is_due = true;
    feed.advance(&mut state);
    let is_over = state.pending_consumers == 0 && state.since.elapsed() >= BUFFER_HOLD_TIME;
    if let ([frame], true) = (&mut state.frames[..], is_over) {
        // If there is no memory for the copy, the frame keeps its buffer until the next call.
        let _ = FeedFrame::copy_out(frame);
    }
    state.period()
}

impl Drop for Feeder {
    /// The frames stay in the queue as copies, except for any that there is no memory for.
    fn drop(&mut self) {
        self.timer = None;
        let mut state = self.feed.state.lock();
        (state.has_feeder, state.interval) = (false, None);
        self.feed.advance(&mut state);
        let (mut is_first, mut lost_first) = (true, false);
        state.frames.retain(|frame| {
            let stays = FeedFrame::copy_out(frame).is_ok();
            lost_first |= is_first && !stays;
            is_first = false;
            stays
        });
        self.feed.publish_format(&state);
        if lost_first {
            self.feed.announce_current(&mut state);
            self.feed.advance(&mut state);
        }
        self.feed.changed.notify_all();
    }
}
