// SPDX-License-Identifier: GPL-2.0

//! What the entities and the interrupt handler share.

use crate::{
    bus::{Bus, CTRL_CFG_UPD},
    counters::Counters,
    dma::Dma,
    meta::Meta,
    regs::{self, Mmio, Regs, ISP_CTRL},
    sequence::Sequence,
    soc::Soc,
};
use kernel::{
    io::Io,
    prelude::*,
    sync::{new_spinlock_irq, Arc, SpinLockIrq},
};
use v4l2::{
    compat::{pm::Power, signal::Signal},
    subdev::Subdev,
};

/// The registers of a running ISP, with the one that several parts of the driver set bits in.
pub(crate) struct Port {
    pub(crate) regs: Regs,
    /// `ISP_CTRL`. The hardware changes only bits that clear themselves, so it need not be read.
    ctrl: u32,
}

impl Port {
    pub(crate) fn new(regs: Regs) -> Self {
        Self { regs, ctrl: 0 }
    }
}

impl Bus for Port {
    fn read(&self, offset: u32) -> u32 {
        regs::read_at(&self.regs, offset)
    }

    fn write(&self, offset: u32, value: u32) {
        regs::write_at(&self.regs, offset, value);
    }

    fn update_ctrl(&mut self, mask: u32, bits: u32) {
        let ctrl = (self.ctrl & !mask) | bits;
        (*self.regs).write_reg(ISP_CTRL::from(ctrl));
        self.ctrl = ctrl & !CTRL_CFG_UPD;
    }
}

/// What exists while the ISP can interrupt. It holds the handler's only way to the registers.
pub(crate) struct Running {
    pub(crate) port: Port,
    /// Where frame starts are announced.
    pub(crate) subdev: Arc<Subdev>,
    /// The ISP's interrupt mask.
    pub(crate) interrupts: u32,
    /// The CSI-2 receiver is on.
    pub(crate) receiving: bool,
    /// Error interrupts are masked until the next frame starts.
    pub(crate) muted: bool,
}

/// The guards in here may sleep when they are dropped, so they are taken out first.
pub(crate) struct State {
    pub(crate) running: Option<Running>,
    pub(crate) sequence: Sequence,
    /// By [`Path`](crate::limits::Path).
    pub(crate) dma: [Option<Dma>; 2],
    pub(crate) meta: Meta,
}

/// Streams start and stop one at a time, and the handler writes only addresses, interrupt
/// registers and the processing blocks. So the other registers need no lock.
#[pin_data]
pub(crate) struct Shared {
    pub(crate) soc: &'static Soc,
    pub(crate) power: Power<Mmio>,
    pub(crate) counters: Counters,
    #[pin]
    pub(crate) state: SpinLockIrq<State>,
    /// A path that was told to stop has written its last frame.
    #[pin]
    pub(crate) drained: Signal,
}

impl Shared {
    pub(crate) fn new(soc: &'static Soc, power: Power<Mmio>) -> Result<Arc<Self>> {
        let state = State {
            running: None,
            sequence: Sequence::FIRST,
            dma: [None, None],
            meta: Meta::new(soc)?,
        };
        let shared = pin_init!(Self {
            soc,
            power,
            counters: Counters::new(),
            state <- new_spinlock_irq!(state),
            drained <- Signal::new(),
        });
        Arc::pin_init(shared, GFP_KERNEL)
    }

    /// Whether frames are flowing, so that a change must wait for the end of one.
    pub(crate) fn is_running(&self) -> bool {
        self.state.lock().running.is_some()
    }
}
