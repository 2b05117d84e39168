// SPDX-License-Identifier: GPL-2.0

//! From a table of registers to I2C messages.

use crate::check;
use proptest::{collection::vec, prelude::*};
use v4l2::reg::{pack, Reg, Table, Transfer};

#[derive(Debug, PartialEq)]
enum Sent {
    Write(u16, Vec<u8>),
    Delay(u32),
}

fn sent(table: &Table) -> Vec<Sent> {
    let mut sent = Vec::new();
    let result = pack(&mut table.iter().copied(), true, |transfer| {
        sent.push(match transfer {
            Transfer::Write(address, data) => Sent::Write(address, data.to_vec()),
            Transfer::Delay(time) => Sent::Delay(time),
        });
        Ok::<_, ()>(())
    });
    assert_eq!(result, Ok(()));
    sent
}

#[test]
fn neighbours_share_a_message_in_either_byte_order() {
    let table = [
        (Reg::u16(0x10), 0x0102),
        (Reg::u24(0x12).little_endian(), 0xff05_0403),
        (Reg::u8(0x15), 0x106),
        (Reg::u8(0x15), 7),
    ];
    let expected = [
        Sent::Write(0x10, vec![1, 2, 3, 4, 5, 6]),
        Sent::Write(0x15, vec![7]),
    ];
    assert_eq!(sent(&table), expected);
}

#[test]
fn a_delay_comes_between_its_neighbours() {
    let table = [
        (Reg::DELAY_US, 9),
        (Reg::u8(0), 1),
        (Reg::DELAY_US, 50),
        (Reg::u8(1), 2),
    ];
    let expected = [
        Sent::Delay(9),
        Sent::Write(0, vec![1]),
        Sent::Delay(50),
        Sent::Write(1, vec![2]),
    ];
    assert_eq!(sent(&table), expected);
}

#[test]
fn no_message_wraps_round_the_last_address() {
    assert_eq!(sent(&[(Reg::u8(0xffff), 1), (Reg::u8(0), 2)]).len(), 2);
}

#[test]
fn nothing_follows_a_failure() {
    let (table, mut calls) = ([(Reg::u8(0), 0), (Reg::u8(2), 0), (Reg::u8(4), 0)], 0);
    let result = pack(&mut table.into_iter(), true, |_| {
        calls += 1;
        Err("no answer")
    });
    assert_eq!((result, calls), (Err("no answer"), 1));
}

#[test]
fn the_sensor_sees_the_same_bytes_in_the_same_order_and_no_long_message() {
    let gap = prop_oneof![9 => Just(0), 1 => -3..3i16];
    check(vec((gap, 1..=4u16, any::<u32>()), 0..60), |steps| {
        let (mut address, mut table, mut expected) = (0x1000u16, Vec::new(), Vec::new());
        for (gap, width, value) in steps {
            address = address.wrapping_add_signed(gap);
            let reg = [Reg::u8, Reg::u16, Reg::u24, Reg::u32][usize::from(width) - 1];
            table.push((reg(address), value));
            let bytes = (0..width).rev().map(|byte| (value >> (8 * byte)) as u8);
            expected.extend((address..).zip(bytes));
            address += width;
        }
        let mut seen = Vec::new();
        for message in sent(&table) {
            let Sent::Write(address, data) = message else {
                panic!("there was no delay");
            };
            assert!((1..=30).contains(&data.len()));
            seen.extend((address..).zip(data));
        }
        assert_eq!(seen, expected);
    });
}
