// SPDX-License-Identifier: GPL-2.0

//! The parameter code on registers that remember what is written to them.

use crate::{
    bus::{Bus, CTRL_CFG_UPD},
    params::{Blocks, Format, Malformed, Stream, STORE_WORDS},
    soc::{self, Soc},
};
use std::{cell::RefCell, collections::BTreeMap};

pub static SOCS: [&Soc; 3] = [&soc::RK3399, &soc::PX30, &soc::IMX8MP];

pub const ISP_CTRL: u32 = 0x400;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Access {
    Read(u32),
    Write(u32, u32),
}

#[derive(Default)]
pub struct Registers {
    pub values: RefCell<BTreeMap<u32, u32>>,
    pub log: RefCell<Vec<Access>>,
}

impl Registers {
    pub fn get(&self, offset: u32) -> u32 {
        self.values.borrow().get(&offset).copied().unwrap_or(0)
    }

    /// The writes since the log was last taken, as offset and value.
    pub fn take_writes(&self) -> Vec<(u32, u32)> {
        let write = |access| match access {
            Access::Write(offset, value) => Some((offset, value)),
            Access::Read(_) => None,
        };
        self.log.take().into_iter().filter_map(write).collect()
    }
}

impl Bus for Registers {
    fn read(&self, offset: u32) -> u32 {
        self.log.borrow_mut().push(Access::Read(offset));
        self.get(offset)
    }

    fn write(&self, offset: u32, value: u32) {
        self.log.borrow_mut().push(Access::Write(offset, value));
        let kept = match offset {
            ISP_CTRL => value & !CTRL_CFG_UPD,
            _ => value,
        };
        match kept {
            0 => self.values.borrow_mut().remove(&offset),
            _ => self.values.borrow_mut().insert(offset, kept),
        };
    }

    fn update_ctrl(&mut self, mask: u32, bits: u32) {
        self.write(ISP_CTRL, self.get(ISP_CTRL) & !mask | bits);
    }
}

pub struct Rig {
    pub blocks: Blocks<Vec<u32>>,
    pub regs: Registers,
}

impl Rig {
    /// An ISP that streams, with an empty log.
    pub fn streaming(soc: &'static Soc, stream: Stream) -> Self {
        let mut rig = Self {
            blocks: Blocks::new(soc, vec![0; STORE_WORDS], true),
            regs: Registers::default(),
        };
        rig.blocks.begin(stream);
        rig.start();
        rig.regs.log.take();
        rig
    }

    pub fn start(&mut self) {
        self.blocks.load(&mut self.regs);
        self.blocks.commit(&mut self.regs);
    }

    /// What the driver does with a buffer at the end of a frame.
    pub fn apply(&mut self, format: Format, payload: &[u8]) -> Result<(), Malformed> {
        let result = self.blocks.stage(format, payload);
        self.blocks.commit(&mut self.regs);
        result
    }
}
