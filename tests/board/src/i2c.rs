// SPDX-License-Identifier: GPL-2.0

//! An OpenCores I2C controller. Each byte takes no time, and the driver polls.

use std::mem;

const CONTROL: usize = 2;
const DATA: usize = 3;
const COMMAND_STATUS: usize = 4;

const START: u8 = 0x80;
const STOP: u8 = 0x40;
const READ: u8 = 0x20;
const WRITE: u8 = 0x10;

const NACK: u8 = 0x80;
const BUSY: u8 = 0x40;
const DONE: u8 = 0x01;

/// Whatever is on a bus.
pub trait Targets {
    /// A message begins, and with `first` a transfer. Returns whether it is acknowledged.
    fn select(&mut self, address: u8, first: bool) -> bool;
    /// Returns whether the device takes what has been written so far.
    fn accepts(&mut self, _address: u8, _bytes: &[u8]) -> bool {
        true
    }
    /// A whole write message has arrived.
    fn write(&mut self, address: u8, bytes: &[u8]);
    fn read(&mut self, address: u8) -> u8;
}

#[derive(Default)]
pub struct Controller {
    control: u8,
    data: u8,
    status: u8,
    selected: Option<u8>,
    written: Vec<u8>,
}

impl Controller {
    pub fn read(&self, register: usize) -> u8 {
        match register {
            CONTROL => self.control,
            DATA => self.data,
            COMMAND_STATUS => self.status,
            _ => 0,
        }
    }

    pub fn write(&mut self, register: usize, value: u8, targets: &mut impl Targets) {
        match register {
            CONTROL => self.control = value,
            DATA => self.data = value,
            COMMAND_STATUS => self.command(value, targets),
            _ => {}
        }
    }

    fn command(&mut self, command: u8, targets: &mut impl Targets) {
        if command & (START | STOP | READ | WRITE) == 0 {
            self.status &= !DONE;
            return;
        }
        if command & (START | STOP) != 0 {
            let bytes = mem::take(&mut self.written);
            if let Some(address) = self.selected.take().filter(|_| !bytes.is_empty()) {
                targets.write(address, &bytes);
            }
        }
        if command & STOP != 0 {
            self.status = DONE;
            return;
        }
        if command & START != 0 {
            let (address, first) = (self.data >> 1, self.status & BUSY == 0);
            self.selected = targets.select(address, first).then_some(address);
        } else if command & READ != 0 {
            self.data = self.selected.map_or(0xff, |address| targets.read(address));
        } else {
            self.written.push(self.data);
            self.selected = self.selected.filter(|&a| targets.accepts(a, &self.written));
        }
        self.status = BUSY | DONE | if self.selected.is_some() { 0 } else { NACK };
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[derive(Default)]
    struct Device(Vec<Vec<u8>>);

    impl Targets for Device {
        fn select(&mut self, address: u8, _: bool) -> bool {
            address == 0x10
        }

        fn write(&mut self, _: u8, bytes: &[u8]) {
            self.0.push(bytes.to_vec());
        }

        fn read(&mut self, _: u8) -> u8 {
            0x5a
        }
    }

    fn send(bus: &mut Controller, device: &mut Device, byte: u8, command: u8) -> u8 {
        bus.write(DATA, byte, device);
        bus.write(COMMAND_STATUS, command, device);
        bus.read(COMMAND_STATUS)
    }

    #[test]
    fn a_message_arrives_whole_at_the_next_start_or_stop() {
        let (mut bus, mut device) = Default::default();
        send(&mut bus, &mut device, 0x20, START | WRITE);
        send(&mut bus, &mut device, 1, WRITE);
        send(&mut bus, &mut device, 2, WRITE);
        assert!(device.0.is_empty());
        send(&mut bus, &mut device, 0x21, START | WRITE);
        assert_eq!(device.0, [[1, 2]]);
        send(&mut bus, &mut device, 0, READ);
        assert_eq!(bus.read(DATA), 0x5a);
        assert_eq!(send(&mut bus, &mut device, 0, STOP), DONE);
    }

    #[test]
    fn an_absent_device_does_not_acknowledge() {
        let (mut bus, mut device) = Default::default();
        assert_ne!(send(&mut bus, &mut device, 0x22, START | WRITE) & NACK, 0);
    }
}
