// SPDX-License-Identifier: GPL-2.0

//! The module's devices, and the thread that unplugs one on request and plugs it in again.

use crate::{
    context::{
        DeviceContext,
        Shared,
        MAX_DEVICES, //
    },
    feed::{
        self,
        Feed, //
    },
    graph::{
        self,
        Mode, //
    },
    names::Names,
    vimc,
    webcam::{
        self,
        FormatChoice, //
    }, //
};
use kernel::{
    device::{
        Bound,
        Device, //
    },
    faux,
    prelude::*,
    sync::{
        new_mutex,
        Arc,
        Mutex, //
    },
    time::{
        Delta,
        Instant,
        Monotonic, //
    }, //
};
use v4l2::{
    compat::{
        platform::VirtualDevice,
        pm::SleepBarrier,
        ticker::Ticker, //
    },
    media, //
};

/// How long a device stays unplugged.
const UNPLUGGED_TIME: Delta = Delta::from_secs(2);
/// How often the thread wakes up while a device is unplugged, or is about to be.
const POLL_MS: u32 = 100;

pub(crate) enum Kind {
    Pipeline(Mode),
    Vimc,
    /// Without a choice of formats, it offers them all.
    Webcam(Names, Option<Arc<FormatChoice>>),
    Feed(Names),
}

/// The device that a media graph is registered on.
enum Parent {
    Faux(faux::Registration),
    Platform(VirtualDevice),
}

impl Parent {
    fn new(kind: &Kind, module: &'static ThisModule) -> Result<Self> {
        let name = match kind {
            Kind::Pipeline(_) => c"vpipe",
            Kind::Webcam(names, _) | Kind::Feed(names) => &names.device,
            // This one is a platform device and not a faux one: libcamera derives the ID of a
            // sensor that has no firmware node from its platform device.
            Kind::Vimc => return VirtualDevice::new(c"vimc", module).map(Self::Platform),
        };
        faux::Registration::new(name, None).map(Self::Faux)
    }

    fn device(&self) -> &Device<Bound> {
        match self {
            Self::Faux(registration) => registration.as_ref().as_ref(),
            Self::Platform(device) => device.as_ref(),
        }
    }
}

/// A registered device with its media graph, or the time at which the device was unplugged.
///
/// `_graph` is declared before `_parent` because it has to be dropped first.
enum DeviceState {
    Present {
        _graph: media::Registration,
        _parent: Parent,
        /// For a webcam or a feed, the N of `/dev/videoN`.
        node: Option<u32>,
    },
    UnpluggedSince(Instant<Monotonic>),
}

/// One device, with all that is needed to plug it in again.
struct Slot {
    /// The device's index in [`Shared`].
    index: usize,
    kind: Kind,
    feed: Option<Arc<Feed>>,
    state: DeviceState,
}

/// Every device of the module. Dropping this unregisters them.
#[pin_data]
pub(crate) struct Devices {
    /// The lock is held while a device is plugged in or unplugged, so no callback of a node may
    /// take it.
    #[pin]
    slots: Mutex<KVec<Slot>>,
    shared: Arc<Shared>,
    module: &'static ThisModule,
}

impl Devices {
    pub(crate) fn new(module: &'static ThisModule) -> Result<Arc<Self>> {
        let shared = Shared::new()?;
        Arc::pin_init(
            pin_init!(Self {
                slots <- new_mutex!(KVec::new(), "Devices::slots"),
                shared,
                module,
            }),
            GFP_KERNEL,
        )
    }

    /// Registers a device that shows `feed`, or that supplies it. Returns the device's index.
    pub(crate) fn add(&self, kind: Kind, feed: Option<&Arc<Feed>>) -> Result<usize> {
        let mut slots = self.slots.lock();
        slots.reserve(1, GFP_KERNEL)?;
        let is_free = |index: &usize| slots.iter().all(|slot| slot.index != *index);
        let index = (0..MAX_DEVICES).find(is_free).ok_or(ENOSPC)?;
        let mut slot = Slot {
            index,
            kind,
            feed: feed.cloned(),
            state: DeviceState::UnpluggedSince(Instant::now()),
        };
        // User space may have reached a node, and asked for unplugging, before a failure.
        let state = self.plug_in(&slot);
        slot.state = state.inspect_err(|_| self.shared.forget(index))?;
        slots.push_within_capacity(slot)?;
        Ok(index)
    }

    /// Unregisters the device at `index` for good. Its open files get `ENODEV`.
    pub(crate) fn remove(&self, index: usize) {
        let mut slots = self.slots.lock();
        slots.retain(|slot| slot.index != index);
        self.shared.forget(index);
    }

    /// The N of `/dev/videoN` for the webcam or the feed at `index`. `None` while it is unplugged.
    pub(crate) fn node(&self, index: usize) -> Option<u32> {
        let slots = self.slots.lock();
        match slots.iter().find(|slot| slot.index == index)?.state {
            DeviceState::Present { node, .. } => node,
            DeviceState::UnpluggedSince(_) => None,
        }
    }

    fn plug_in(&self, slot: &Slot) -> Result<DeviceState> {
        let parent = Parent::new(&slot.kind, self.module)?;
        let (dev, module) = (parent.device(), self.module);
        let context = DeviceContext::new(dev, slot.feed.clone(), &self.shared, slot.index);
        let (graph, node) = match &slot.kind {
            Kind::Pipeline(mode) => (graph::register(dev, module, *mode, &context)?, None),
            Kind::Vimc => (vimc::register(dev, module, &context)?, None),
            Kind::Webcam(names, choice) => {
                let (graph, node) = webcam::register(dev, module, names, choice.clone(), &context)?;
                (graph, Some(node))
            }
            Kind::Feed(names) => {
                let feed = slot.feed.clone().ok_or(EINVAL)?;
                let (graph, node) = feed::register(dev, module, names, feed)?;
                (graph, Some(node))
            }
        };
        Ok(DeviceState::Present {
            _graph: graph,
            _parent: parent,
            node,
        })
    }

    /// Unplugs each device that has asked for that, and plugs it in again after [`UNPLUGGED_TIME`].
    /// Returns whether all devices are present.
    fn poll(&self) -> bool {
        let unplugged = || DeviceState::UnpluggedSince(Instant::now());
        let (mut slots, mut all_present) = (self.slots.lock(), true);
        for slot in slots.iter_mut() {
            if self.shared.is_due(slot.index) {
                slot.state = unplugged();
                self.shared.forget(slot.index);
            }
            if let DeviceState::UnpluggedSince(time) = slot.state {
                if time.elapsed() >= UNPLUGGED_TIME {
                    slot.state = self.plug_in(slot).unwrap_or_else(|_| unplugged());
                }
            }
            all_present &= matches!(slot.state, DeviceState::Present { .. });
        }
        all_present
    }
}

/// Starts the thread that unplugs `devices` on request, and plugs them in again.
pub(crate) fn start_thread(devices: Arc<Devices>) -> Result<Ticker> {
    let barrier = SleepBarrier::new()?;
    let mut all_present = true;
    Ticker::start(c"vpipe-plug", Delta::ZERO, move || {
        devices.shared.wait(POLL_MS, !all_present);
        // Unplugging waits for the streams' threads to stop, which they cannot do while they are
        // frozen for a system sleep. So hold off system sleep, or try again later if it has begun.
        match barrier.while_awake(|| all_present = devices.poll()) {
            Some(()) => Delta::ZERO,
            None => Delta::from_millis(POLL_MS.into()),
        }
    })
}
