// SPDX-License-Identifier: GPL-2.0

//! What a camera has from outside its own device: the feed, and a way to be unplugged.

use crate::feed::Feed;
use kernel::{
    prelude::*,
    sync::{
        new_condvar,
        new_mutex,
        Arc,
        CondVar,
        Mutex, //
    },
    time::{
        msecs_to_jiffies,
        Msecs, //
    }, //
};

/// What the sockets of all devices lead to.
#[pin_data]
pub(crate) struct Hub {
    feed: Option<Arc<Feed>>,
    /// A bit for each socket whose device has asked to be unplugged.
    #[pin]
    requests: Mutex<u32>,
    #[pin]
    requested: CondVar,
}

impl Hub {
    pub(crate) fn new(feed: Option<Arc<Feed>>) -> Result<Arc<Self>> {
        Arc::pin_init(
            pin_init!(Self {
                feed,
                requests <- new_mutex!(0, "Hub::requests"),
                requested <- new_condvar!("Hub::requested"),
            }),
            GFP_KERNEL,
        )
    }

    /// Waits until there is a request, the `timeout` has passed, or the thread is to stop.
    pub(crate) fn wait(&self, timeout: Option<Msecs>) {
        let mut requests = self.requests.lock();
        match timeout.map(msecs_to_jiffies) {
            _ if *requests != 0 => {}
            Some(jiffies) => {
                _ = self
                    .requested
                    .wait_interruptible_timeout(&mut requests, jiffies)
            }
            None => _ = self.requested.wait_interruptible_freezable(&mut requests),
        }
    }
}

#[derive(Clone)]
pub(crate) struct Socket {
    hub: Arc<Hub>,
    bit: u32,
}

impl Socket {
    /// Socket number `index`, of 32.
    pub(crate) fn new(hub: &Arc<Hub>, index: usize) -> Result<Self> {
        let bit = 1u32.checked_shl(index.try_into()?).ok_or(EINVAL)?;
        let hub = hub.clone();
        Ok(Self { hub, bit })
    }

    pub(crate) fn feed(&self) -> Option<&Arc<Feed>> {
        self.hub.feed.as_ref()
    }

    /// Asks for the device to be unplugged. Its own stream cannot do that, since unplugging waits
    /// for the stream to stop.
    pub(crate) fn unplug(&self) {
        *self.hub.requests.lock() |= self.bit;
        self.hub.requested.notify_one();
    }

    /// Calls `unplug` if that has been asked for.
    pub(crate) fn serve(&self, unplug: impl FnOnce()) {
        if *self.hub.requests.lock() & self.bit != 0 {
            unplug();
            // Only now, since another of the device's streams may have asked as well.
            *self.hub.requests.lock() &= !self.bit;
        }
    }
}
