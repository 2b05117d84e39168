// SPDX-License-Identifier: GPL-2.0

//! The cameras' end of the feed's queue.

use super::{
    Feed,
    FeedFrame,
    FeedState, //
};
use kernel::{
    sync::Arc,
    time::Delta, //
};

/// How long a stream waits for the feeder's next frame, before it repeats the current one.
const FRAME_TIMEOUT: Delta = Delta::from_secs(1);

/// A capture stream's subscription to the feed. Unless the feed is live, it does not move on from a
/// frame until every consumer has taken it.
pub(crate) struct Consumer {
    feed: Arc<Feed>,
    /// The value of `FeedState::serial` when this consumer last took a frame.
    seen: Option<u64>,
}

impl Consumer {
    pub(crate) fn new(feed: Arc<Feed>) -> Self {
        let mut state = feed.state.lock();
        state.consumers += 1;
        state.pending_consumers += 1;
        drop(state);
        Self { feed, seen: None }
    }

    /// Whether this consumer has taken the current frame already, and another can be expected.
    fn should_wait(&self, state: &FeedState) -> bool {
        let expects_more = state.has_feeder || state.frames.len() > 1;
        !state.is_live && self.seen == Some(state.serial) && expects_more
    }

    /// Returns the current frame, or `None` if the queue is empty.
    ///
    /// Unless the feed is live, first waits for a frame that this consumer has not taken yet, if
    /// one can be expected, until the current frame is [`FRAME_TIMEOUT`] old.
    pub(crate) fn take(&mut self) -> Option<Arc<FeedFrame>> {
        let mut state = self.feed.state.lock();
        while self.should_wait(&state) {
            if self
                .feed
                .wait_for_change(&mut state, FRAME_TIMEOUT)
                .is_err()
            {
                break;
            }
        }
        let frame = state.frames.first().cloned();
        if self.seen.replace(state.serial) != Some(state.serial) {
            state.pending_consumers -= 1;
            self.feed.advance(&mut state);
        }
        frame
    }
}

impl Drop for Consumer {
    fn drop(&mut self) {
        let mut state = self.feed.state.lock();
        state.consumers -= 1;
        if self.seen != Some(state.serial) {
            state.pending_consumers -= 1;
            self.feed.advance(&mut state);
        }
    }
}
