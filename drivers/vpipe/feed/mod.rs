// SPDX-License-Identifier: GPL-2.0

//! The *feed*: frames that an application, the *feeder*, queues on a video output node, and that
//! the cameras show in place of their own scene.
//!
//! The frames wait in a queue. The first in the queue is the *current* frame. It is removed once
//! another is queued and every [`Consumer`] has taken it, so no stream misses a frame. A stream
//! draws directly from the feeder's buffer. A frame is copied only if its buffer has to be returned
//! before the frame is removed: when the feeder stops, or sends no further frame.
//!
//! A *live* feed waits for no consumer, and no consumer waits for it. Each frame is copied as it
//! becomes the current one, so that a stream that draws slowly cannot hold the feeder's buffer.

mod consumer;
mod feeder;
mod frame;
mod mjpeg;
mod negotiation;
mod node;
mod writes;

pub(crate) use consumer::Consumer;
pub(crate) use feeder::Feeder;
pub(crate) use frame::FeedFrame;
pub(crate) use mjpeg::{
    mjpeg_format,
    write_grey_jpeg, //
};
pub(crate) use node::register;

use crate::picture::Source;
use kernel::{
    prelude::*,
    sync::{
        atomic::{
            Atomic,
            Relaxed, //
        },
        new_condvar,
        new_mutex,
        Arc,
        CondVar,
        CondVarTimeoutResult,
        Mutex,
        MutexGuard, //
    },
    time::{
        msecs_to_jiffies,
        Delta,
        Instant,
        Monotonic, //
    }, //
};
use v4l2::{
    format::PixFormat,
    geometry::Fraction, //
};

struct FeedState {
    frames: KVec<Arc<FeedFrame>>,
    /// Incremented each time that another frame becomes the current one.
    serial: u64,
    /// When `serial` was last incremented, or when the feeder started if that was later.
    since: Instant<Monotonic>,
    consumers: usize,
    /// How many consumers have yet to take the current frame.
    pending_consumers: usize,
    has_feeder: bool,
    is_live: bool,
    /// The frame interval that the feeder has asked for. Only a live feed keeps to it.
    interval: Option<Delta>,
    /// Whether the feeder's timer has ticked since `serial` was last incremented.
    is_due: bool,
}

impl FeedState {
    /// Whether the current frame may give way to the next.
    fn may_advance(&self) -> bool {
        if self.is_live {
            self.interval.is_none() || self.is_due
        } else {
            self.pending_consumers == 0
        }
    }
}

#[pin_data]
pub(crate) struct Feed {
    #[pin]
    state: Mutex<FeedState>,
    /// Notified when another frame has become the current one, when the feeder has stopped, and
    /// when the feed becomes live.
    #[pin]
    changed: CondVar,
    /// The format of the last frame in the queue. It has its own lock because `state` stays locked
    /// while a frame is copied, which must not delay a camera's ioctls.
    #[pin]
    format: Mutex<Option<PixFormat>>,
    /// Whether `format` is compressed. One `VIDIOC_ENUM_FMT` asks that thousands of times.
    is_compressed: Atomic<bool>,
}

impl Feed {
    pub(crate) fn new(is_live: bool) -> Result<Arc<Self>> {
        let state = FeedState {
            frames: KVec::new(),
            serial: 0,
            since: Instant::now(),
            consumers: 0,
            pending_consumers: 0,
            has_feeder: false,
            is_live,
            interval: None,
            is_due: false,
        };
        Arc::pin_init(
            pin_init!(Self {
                state <- new_mutex!(state, "Feed::state"),
                changed <- new_condvar!("Feed::changed"),
                format <- new_mutex!(None, "Feed::format"),
                is_compressed: Atomic::new(false),
            }),
            GFP_KERNEL,
        )
    }

    /// The format of the newest frame, if there is one.
    pub(crate) fn format(&self) -> Option<PixFormat> {
        *self.format.lock()
    }

    /// Whether there is a frame, and the newest is compressed.
    pub(crate) fn is_compressed(&self) -> bool {
        self.is_compressed.load(Relaxed)
    }

    pub(crate) fn is_live(&self) -> bool {
        self.state.lock().is_live
    }

    /// Takes effect at once, also for a feeder and for streams that are running.
    pub(crate) fn set_live(&self, is_live: bool) {
        let mut state = self.state.lock();
        state.is_live = is_live;
        self.advance(&mut state);
        self.changed.notify_all();
    }

    /// Makes a live feed take at most one frame in each `interval`, until the feeder stops. The
    /// next feeder does not inherit the limit, since it may have a higher rate and not announce it.
    pub(crate) fn set_interval(&self, interval: Fraction) {
        let nanos = interval.as_nanos().and_then(|it| i64::try_from(it).ok());
        self.state.lock().interval = nanos.filter(|&it| it > 0).map(Delta::from_nanos);
    }

    /// Removes every frame, so that the cameras show their own scene until the next one comes.
    pub(crate) fn clear(&self) {
        let mut state = self.state.lock();
        state.frames.clear();
        self.publish_format(&state);
        self.announce_current(&mut state);
    }

    /// Updates `format` and `is_compressed`, after the end of the queue has changed.
    fn publish_format(&self, state: &FeedState) {
        let format = state.frames.last().map(|frame| *frame.image());
        *self.format.lock() = format;
        let is_compressed = format.is_some_and(|it| it.is_compressed());
        self.is_compressed.store(is_compressed, Relaxed);
    }

    /// Records that another frame has become the current one, and wakes those who wait for that.
    fn announce_current(&self, state: &mut FeedState) {
        (state.serial, state.since) = (state.serial + 1, Instant::now());
        (state.pending_consumers, state.is_due) = (state.consumers, false);
        self.changed.notify_all();
    }

    /// Moves on through the queue as far as [`FeedState::may_advance`] allows. A live feed then
    /// returns the buffer of the current frame.
    fn advance(&self, state: &mut FeedState) {
        while state.may_advance() && state.frames.len() > 1 {
            drop(state.frames.remove(0));
            self.announce_current(state);
        }
        if let (true, Some(frame)) = (state.is_live, state.frames.first_mut()) {
            // If there is no memory for the copy, the frame keeps its buffer until the next call.
            let _ = FeedFrame::copy_out(frame);
        }
    }

    /// Sleeps until `changed` is notified. Fails with `ETIMEDOUT` instead once the current frame is
    /// `age` old, and with `ERESTARTSYS` on a signal, which includes `kthread_stop()`.
    fn wait_for_change(&self, state: &mut MutexGuard<'_, FeedState>, age: Delta) -> Result {
        let left = age.as_millis() - state.since.elapsed().as_millis();
        let Ok(left @ 1..) = u32::try_from(left) else {
            return Err(ETIMEDOUT);
        };
        let timeout = msecs_to_jiffies(left);
        match self.changed.wait_interruptible_timeout(state, timeout) {
            CondVarTimeoutResult::Signal { .. } => Err(ERESTARTSYS),
            _ => Ok(()),
        }
    }
}
