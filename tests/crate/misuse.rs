// SPDX-License-Identifier: GPL-2.0

//! What the crate's types forbid. Each marked line must give that error, and the rest must compile.

#![forbid(unsafe_code)]
#![allow(dead_code, unused_imports, unused_mut, unused_variables)]

use kernel::{
    device::{
        Bound,
        Device, //
    },
    prelude::*,
    sync::Arc, //
};
use v4l2::{
    cci::{
        Cci,
        Reg, //
    },
    compat::{
        pm::{
            Power,
            Powered, //
        },
        ticker::Ticker, //
    },
    media::{
        Builder,
        Info,
        Link,
        PadRef,
        Sender, //
    },
    subdev::{
        self,
        Active,
        Start,
        Subdev, //
    },
    video::{
        Buffer,
        BufferList,
        Frame, //
    }, //
};

fn send(_: impl Send) {}

fn keep(_: impl Sized + 'static) {}

fn a_buffer_is_finished_once(buffer: Buffer, frame: Frame) {
    buffer.done(frame);
    buffer.done(frame); // E0382
}

fn a_finished_buffer_is_not_written(mut buffer: Buffer, frame: Frame) {
    buffer.done(frame);
    let _ = buffer.write(0, 0, &[0]); // E0382
}

fn a_queued_buffer_is_the_lists(list: &mut BufferList, buffer: Buffer) {
    list.push_back(buffer);
    buffer.dma_address(0); // E0382
}

fn a_buffer_has_no_copy(buffer: &Buffer) {
    let _ = Buffer::clone(buffer); // E0277
}

fn a_buffer_is_not_finished_while_on_a_list(list: &BufferList, frame: Frame) {
    if let Some(buffer) = list.front() {
        buffer.done(frame); // E0507
    }
}

fn a_payload_goes_with_its_buffer(buffer: Buffer, frame: Frame) -> usize {
    let payload = buffer.data();
    buffer.done(frame); // E0505
    payload.len()
}

fn a_payload_stays_as_it_was_validated(buffer: &mut Buffer) {
    buffer.data()[0] = 0; // E0594
}

fn registers_need_power(power: &Power<Cci>) {
    let _ = power.read(Reg::u8(0)); // E0599
}

fn registers_go_with_the_power(powered: Powered<Cci>) -> Result<u32> {
    let registers: &Cci = &powered;
    drop(powered); // E0505
    registers.read(Reg::u8(0))
}

fn the_bound_device_goes_with_the_power(powered: Powered<Cci>) {
    keep(powered.device()); // E0597
}

fn the_active_state_stays_under_its_lock(subdev: &Subdev) {
    let mut escaped = None::<&Active<'_>>;
    subdev.with_active(|active| escaped = Some(active)); // E0521
}

fn the_active_state_stays_on_its_thread(active: &Active<'_>) {
    send(active); // E0277
}

fn a_sender_stays_in_its_call(sender: Sender<'_>) {
    keep(sender); // E0521
}

fn a_pad_goes_with_its_entity(builder: &mut Builder<'_>, subdev: Arc<Subdev>) -> Result {
    let (source, sink) = (subdev.pad(1), subdev.pad(0));
    drop(subdev); // E0505
    builder.link(source, sink, Link::Enabled)
}

fn a_graph_needs_a_bound_device(dev: &Device, module: &'static ThisModule, info: Info) {
    let _ = Builder::new(dev, module, info); // E0308
}

fn a_builder_goes_with_the_binding(builder: Builder<'_>) {
    keep(builder); // E0521
}

fn a_registered_graph_takes_no_link(mut builder: Builder<'_>, pad: PadRef<'_>) {
    let _registration = builder.register();
    let _ = builder.link(pad, pad, Link::Enabled); // E0382
}

struct Holding<T>(T);

impl<T: Send + 'static> subdev::Operations for Holding<T> {
    fn enable_streams(&mut self, _active: &Active<'_>, _start: &Start) -> Result {
        Ok(())
    }

    fn disable_streams(&mut self, _active: &Active<'_>, _pad: usize) {}
}

fn a_driver_borrows_nothing(builder: &mut Builder<'_>, config: &subdev::Config<'_>, dev: &Device) {
    let _ = builder.add_subdev(config, Holding(dev)); // E0521
}

fn a_driver_can_change_threads(builder: &mut Builder<'_>, config: &subdev::Config<'_>, p: *mut u8) {
    let _ = builder.add_subdev(config, Holding(p)); // E0277
}

fn a_ticker_borrows_nothing(period: &kernel::time::Delta) {
    let _ = Ticker::start(c"ticker", *period, move || *period); // E0521
}
