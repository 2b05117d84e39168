// SPDX-License-Identifier: GPL-2.0

//! What the entities and the interrupt handler share.

use crate::{
    bus::{
        Bus,
        CTRL_CFG_UPD, //
    },
    control::ControlLoop,
    counters::{
        Counter,
        Counters, //
    },
    dma::Dma,
    frames::{
        hardware::{
            Notice,
            Observer, //
        },
        Tracker, //
    },
    limits::Path,
    regs::{
        self,
        Mmio,
        Regs,
        ISP_CTRL, //
    },
    soc::Soc, //
};
use kernel::{
    device::Device,
    io::Io,
    prelude::*,
    sync::{
        aref::ARef,
        new_spinlock_irq,
        Arc,
        SpinLockIrq, //
    }, //
};
use v4l2::{
    compat::{
        pm::Power,
        signal::Signal, //
    },
    subdev::Subdev, //
};

/// The registers of a powered ISP, with a cache of `ISP_CTRL`, which several parts of the driver
/// update.
pub(crate) struct CachedRegs {
    pub(crate) regs: Regs,
    /// The value last written to `ISP_CTRL`. It stays valid because the hardware changes only bits
    /// that clear themselves. `None` if the module parameter `savings` is off, in which case each
    /// update reads the register.
    ctrl: Option<u32>,
}

impl CachedRegs {
    pub(crate) fn new(regs: Regs, savings: bool) -> Self {
        Self {
            regs,
            ctrl: savings.then_some(0),
        }
    }
}

impl Bus for CachedRegs {
    fn read(&self, offset: u32) -> u32 {
        regs::read_inline(&self.regs, offset)
    }

    fn write(&self, offset: u32, value: u32) {
        regs::write_inline(&self.regs, offset, value);
    }

    fn update_ctrl(&mut self, mask: u32, bits: u32) {
        let io = &*self.regs;
        let old = self.ctrl.unwrap_or_else(|| io.read(ISP_CTRL).into_raw());
        let ctrl = (old & !mask & !CTRL_CFG_UPD) | bits;
        io.write_reg(ISP_CTRL::from(ctrl));
        self.ctrl = self.ctrl.and(Some(ctrl));
    }
}

/// The state that exists only while the ISP is enabled and can interrupt.
///
/// The interrupt handler reaches the ISP's status registers only through `hw`, so it cannot read
/// them while the ISP is powered off.
pub(crate) struct Running {
    pub(crate) hw: CachedRegs,
    /// The ISP's sub-device, on which `V4L2_EVENT_FRAME_SYNC` is queued.
    pub(crate) subdev: Arc<Subdev>,
    /// The ISP's interrupt mask.
    pub(crate) interrupts: u32,
    /// The CSI-2 receiver's interrupt mask, which is 0 while the receiver is off.
    pub(crate) receiver_interrupts: u32,
    /// Error interrupts are masked until the next frame starts.
    pub(crate) errors_masked: bool,
}

/// The state that the entities share with the interrupt handler, under a spinlock.
///
/// `running` and the DMA channels in `frames` hold runtime PM references, and dropping one may
/// sleep. So move them out, and unlock, before dropping them.
pub(crate) struct State {
    pub(crate) running: Option<Running>,
    pub(crate) frames: Tracker<Dma>,
    pub(crate) control: ControlLoop,
}

/// The data of one ISP, which each entity and the interrupt handler hold a reference to.
///
/// The lock of `state` also covers the registers that the interrupt handler writes: the DMA
/// addresses, the interrupt registers, the processing blocks, the crops, the scaler of a path that
/// runs, and the enable bit of a path that is being started or stopped. The other registers need no
/// lock, because streams start and stop one at a time.
#[pin_data]
pub(crate) struct Shared {
    pub(crate) dev: ARef<Device>,
    pub(crate) soc: &'static Soc,
    /// The module parameter: skip the register accesses and waits that should not be needed.
    pub(crate) savings: bool,
    pub(crate) power: Power<Mmio>,
    pub(crate) counters: Counters,
    #[pin]
    pub(crate) state: SpinLockIrq<State>,
    /// Raised whenever a path that is being stopped makes progress, to wake the task that waits.
    #[pin]
    pub(crate) stopping: Signal,
}

impl Shared {
    pub(crate) fn new(
        dev: &Device,
        soc: &'static Soc,
        power: Power<Mmio>,
        savings: bool,
    ) -> Result<Arc<Self>> {
        let state = State {
            running: None,
            frames: Tracker::new(savings),
            control: ControlLoop::new(soc, savings)?,
        };
        let shared = pin_init!(Self {
            dev: dev.into(),
            soc,
            savings,
            power,
            counters: Counters::new(),
            state <- new_spinlock_irq!(state),
            stopping <- Signal::new(),
        });
        Arc::pin_init(shared, GFP_KERNEL)
    }

    /// Whether frames are flowing, so that a change must wait for the end of one.
    pub(crate) fn is_running(&self) -> bool {
        self.state.lock().running.is_some()
    }
}

/// The caller must hold the lock of `state`, which protects the counters.
impl Observer for Shared {
    fn notice(&self, notice: Notice) {
        let counter = match notice {
            Notice::Dropped(Path::Main) => Counter::MainDrop,
            Notice::Dropped(Path::Preview) => Counter::SelfDrop,
            Notice::LateInterrupt => Counter::LateInterrupt,
            Notice::ForcedZoom => Counter::ForcedZoom,
            Notice::Stopping => return self.stopping.raise(),
            Notice::ShadowFallback => {
                dev_warn!(
                    self.dev,
                    "shadow address readback is wrong; now programming buffers only at frame end\n"
                );
                Counter::ShadowFallback
            }
            Notice::StopFallback => {
                dev_warn!(
                    self.dev,
                    "only half of a path stopped (output, not input); now stopping at frame end\n"
                );
                Counter::StopFallback
            }
        };
        self.counters.count(counter);
    }
}
