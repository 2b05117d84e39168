// SPDX-License-Identifier: GPL-2.0

//! What each virtual device needs from the rest of the module: the feed, which supplies frames from
//! user space, and a way to ask to be unplugged.
//!
//! The thread in `devices` does the unplugging. It sleeps in [`Shared::wait`] until a device asks.

use crate::{
    feed::Feed,
    names::MAX_WEBCAMS, //
};
use kernel::{
    device::Device,
    prelude::*,
    sync::{
        aref::ARef,
        new_condvar,
        new_mutex,
        Arc,
        CondVar,
        CondVarTimeoutResult,
        Mutex, //
    },
    time::{
        msecs_to_jiffies,
        Msecs, //
    }, //
};

/// The most devices that the module can have: the pipeline, the stand-in for vimc, the feed and the
/// webcams of the module parameters, and a webcam and a feed for each directory in configfs.
pub(crate) const MAX_DEVICES: usize = 3 + MAX_WEBCAMS + 2 * MAX_WEBCAMS;

/// For each device, `None` if it has not asked to be unplugged. Otherwise, how many more poll
/// intervals have to pass before it is.
type Requests = [Option<u8>; MAX_DEVICES];

/// How many poll intervals the "Disconnect" control has to stay set before an idle camera is
/// unplugged.
///
/// v4l2-compliance sets each boolean control and clears it with its next call, which must not
/// unplug the camera. A count of polls is used because a deadline could expire between those two
/// calls if the whole machine stalls.
const IDLE_POLLS: u8 = 5;

/// The state that all devices of the module share. Each has an *index* below [`MAX_DEVICES`].
#[pin_data]
pub(crate) struct Shared {
    #[pin]
    requests: Mutex<Requests>,
    /// Notified when an entry of `requests` is set or cancelled.
    #[pin]
    requested: CondVar,
}

impl Shared {
    pub(crate) fn new() -> Result<Arc<Self>> {
        Arc::pin_init(
            pin_init!(Self {
                requests <- new_mutex!([None; MAX_DEVICES], "Shared::requests"),
                requested <- new_condvar!("Shared::requested"),
            }),
            GFP_KERNEL,
        )
    }

    /// Sleeps until the unplugging thread has something to do, or is told to stop.
    ///
    /// Returns at once if a request is due, and otherwise when a request changes. While a request
    /// is counting down, or if the caller `is_polling`, it sleeps for at most `poll`. Each full
    /// `poll` counts the requests down by one.
    pub(crate) fn wait(&self, poll: Msecs, is_polling: bool) {
        let mut requests = self.requests.lock();
        if requests.contains(&Some(0)) {
            return;
        }
        if !is_polling && requests.iter().all(Option::is_none) {
            _ = self.requested.wait_interruptible_freezable(&mut requests);
            return;
        }
        let timeout = msecs_to_jiffies(poll);
        let waited = self
            .requested
            .wait_interruptible_timeout(&mut requests, timeout);
        if matches!(waited, CondVarTimeoutResult::Timeout) {
            for polls_left in requests.iter_mut().flatten() {
                *polls_left = polls_left.saturating_sub(1);
            }
        }
    }

    /// Whether the device at `index` is to be unplugged now.
    pub(crate) fn is_due(&self, index: usize) -> bool {
        self.requests.lock()[index] == Some(0)
    }

    /// Forgets the request of the device at `index`. Call this only once the device is gone. Until
    /// then one of its streams may repeat the request, which would unplug the next device there.
    pub(crate) fn forget(&self, index: usize) {
        self.requests.lock()[index] = None;
    }
}

/// One device's handle on the rest of the module.
#[derive(Clone)]
pub(crate) struct DeviceContext {
    dev: ARef<Device>,
    feed: Option<Arc<Feed>>,
    shared: Arc<Shared>,
    index: usize,
}

impl DeviceContext {
    pub(crate) fn new(
        dev: &Device,
        feed: Option<Arc<Feed>>,
        shared: &Arc<Shared>,
        index: usize,
    ) -> Self {
        Self {
            dev: dev.into(),
            feed,
            shared: shared.clone(),
            index,
        }
    }

    pub(crate) fn device(&self) -> &Device {
        &self.dev
    }

    pub(crate) fn feed(&self) -> Option<&Arc<Feed>> {
        self.feed.as_ref()
    }

    /// Asks the unplugging thread to unplug the device now. A stream's own thread cannot unplug the
    /// device, because unplugging waits for that thread to stop.
    pub(crate) fn unplug(&self) {
        self.shared.requests.lock()[self.index] = Some(0);
        self.shared.requested.notify_one();
    }

    /// If `wanted`, asks for the device to be unplugged after [`IDLE_POLLS`]. Otherwise cancels the
    /// request. A request that is already due is left as it is.
    pub(crate) fn unplug_soon(&self, wanted: bool) {
        let request = &mut self.shared.requests.lock()[self.index];
        if *request != Some(0) {
            *request = wanted.then_some(IDLE_POLLS);
            self.shared.requested.notify_one();
        }
    }
}
