// SPDX-License-Identifier: GPL-2.0

//! The ISP's status bits, latches and DMA. It knows which frame is which, and the driver does not.

use crate::{
    delays::Delays,
    frames::hardware::{Channel, Enabled, IspEvents, Notice, Observer},
    limits::Path,
    orders::{Event, Kind},
    stage::Stage,
};
use std::{
    cell::{RefCell, RefMut},
    collections::VecDeque,
    ops::Range,
};

// `ISP_RIS`, by the manual.
const FRAME: u32 = 1 << 1;
const SIZE_ERROR: u32 = 1 << 3;
const FRAME_IN: u32 = 1 << 5;
const V_START: u32 = 1 << 6;

/// Buffers are numbered from 1, and each has one address for its luma and its chroma.
pub const BUFFERS: usize = 3;
const SCRATCH: usize = 0;

/// The events of one frame and a half.
const LONGEST_DELAY: usize = 11;

#[derive(Default)]
pub struct Dma {
    written: [usize; 2],
    shadow: [usize; 2],
    enable: bool,
    pub input: bool,
    pub output: bool,
    /// The first frame whose end has not yet latched the path.
    latched_up_to: u32,
    /// The frame in each plane of each buffer.
    memory: [[Option<u32>; 2]; BUFFERS + 1],
    /// The buffers that user space has.
    pub dequeued: Vec<usize>,
    pub delivered: Vec<Image>,
    pub crop: Stage,
    pub scaler: Stage,
}

#[derive(Clone, Copy, Debug)]
pub struct Image {
    /// The frame that the buffer really holds.
    pub frame: u32,
    pub number: u32,
    pub damaged: bool,
}

#[derive(Default)]
pub struct Silicon<'a> {
    pub script: &'a [Event],
    pub done: usize,
    pub delays: Delays,
    /// The part of the script in which the driver can be delayed.
    pub unsteady: Range<usize>,
    /// No delay lets a frame end before the events of the frame before it have been served.
    pub timely: bool,
    /// The handler can begin late, but no frame both starts and ends while it runs.
    pub brisk: bool,
    /// The newest frame at the handler's first access.
    frame_at_entry: Option<u32>,
    /// The oldest frame with an event that a handler has yet to finish with, and to clear.
    unserved: Option<u32>,
    uncleared: Vec<Event>,
    isp: u32,
    ends: u32,
    receiver: u32,
    errors_masked: bool,
    pub paths: [Dma; 2],
    /// Both crops will latch at the ISP's next end.
    crops_will_latch: bool,
    /// The crops latch only when they are forced to.
    pub crops_need_force: bool,
    last_started: u32,
    last_processed: u32,
    /// The real frame and the driver's number, for each start and for each frame's statistics.
    pub starts: Vec<(u32, u32)>,
    pub statistics: Vec<(u32, u32)>,
    pub notices: Vec<Notice>,
    pub forced_updates: u32,
}

impl Silicon<'_> {
    pub fn is_interrupting(&self) -> bool {
        let errors = self.isp & SIZE_ERROR | self.receiver;
        self.isp & (V_START | FRAME) | self.ends != 0 || errors != 0 && !self.errors_masked
    }

    /// How many events can happen before the driver has to move.
    fn slack(&self) -> usize {
        if !self.unsteady.contains(&self.done) {
            return 0;
        }
        let mut oldest = self.unserved.unwrap_or(u32::MAX);
        let mut has_start = self.isp & V_START != 0;
        let in_time = |&&(kind, frame): &&Event| {
            let fits = match kind {
                Kind::Start => !std::mem::replace(&mut has_start, true),
                Kind::IspError | Kind::ReceiverError => true,
                _ => frame <= oldest,
            };
            oldest = oldest.min(frame);
            let newest = self.frame_at_entry.filter(|_| self.brisk);
            let stalls = kind != Kind::Start && newest.is_some_and(|newest| frame > newest);
            (fits || !self.timely) && !stalls
        };
        let ahead = self.script[self.done..].iter().take(LONGEST_DELAY);
        ahead.take_while(in_time).count()
    }

    /// Lets the hardware run on for as long as the plan says.
    pub fn linger(&mut self) {
        let slack = self.slack();
        (0..self.delays.choose(slack)).for_each(|_| self.step());
        self.frame_at_entry.get_or_insert(self.last_started);
    }

    fn frames_started(&self) -> usize {
        self.last_started as usize + usize::from(self.done > 0)
    }

    pub fn handler_begins(&mut self) {
        self.frame_at_entry = None;
    }

    pub fn handler_has_returned(&mut self) {
        self.unserved = self.uncleared.iter().map(|event| event.1).min();
    }

    pub fn step(&mut self) {
        let (kind, frame) = self.script[self.done];
        self.done += 1;
        match kind {
            Kind::IspError => return self.isp |= SIZE_ERROR,
            Kind::ReceiverError => return self.receiver = 1,
            Kind::Start => (self.isp, self.last_started) = (self.isp | V_START, frame),
            Kind::InputEnd => self.isp |= FRAME_IN,
            Kind::IspEnd => {
                (self.isp, self.last_processed) = (self.isp | FRAME, frame);
                let latches = std::mem::take(&mut self.crops_will_latch) && !self.crops_need_force;
                for dma in &mut self.paths {
                    let was_written = dma.output || dma.latched_up_to > frame;
                    dma.crop.end(frame, latches && was_written);
                    dma.latch_if_idle(frame);
                }
            }
            Kind::InputLatch(path) => {
                let dma = &mut self.paths[path as usize];
                dma.crop.end(frame, false);
                dma.scaler.end(frame, dma.scaler.latches_at_each_end);
                dma.latch_if_idle(frame);
                if dma.latched_up_to <= frame {
                    dma.input = dma.enable;
                }
                return;
            }
            Kind::PathEnd(path) => {
                if !self.paths[path as usize].end(frame) {
                    return;
                }
                self.ends |= path.bit();
            }
        }
        self.uncleared.push((kind, frame));
        self.unserved = Some(self.unserved.unwrap_or(frame).min(frame));
    }
}

impl Dma {
    fn latch(&mut self) {
        (self.shadow, self.output) = (self.written, self.enable);
    }

    /// An idle path does not wait for the bus, so it is never later than the ISP.
    fn latch_if_idle(&mut self, frame: u32) {
        if !self.output && self.latched_up_to <= frame {
            assert!(!self.input, "a path takes pixels that it does not write");
            self.latch();
            (self.input, self.latched_up_to) = (self.enable, frame + 1);
        }
    }

    /// Returns whether the frame was written.
    fn end(&mut self, frame: u32) -> bool {
        if self.latched_up_to > frame {
            return false;
        }
        for (plane, buffer) in self.shadow.into_iter().enumerate() {
            assert!(!self.dequeued.contains(&buffer), "DMA to a dequeued buffer");
            self.memory[buffer][plane] = Some(frame);
        }
        self.latch();
        self.latched_up_to = frame + 1;
        true
    }
}

/// The driver's way to the hardware.
#[derive(Clone, Copy)]
pub struct Bus<'a, 'b>(pub &'a RefCell<Silicon<'b>>);

impl<'a, 'b> Bus<'a, 'b> {
    fn access(self) -> RefMut<'a, Silicon<'b>> {
        let mut silicon = self.0.borrow_mut();
        silicon.linger();
        silicon
    }
}

impl IspEvents for Bus<'_, '_> {
    const RECEIVER_ERRORS: u32 = 1;

    fn take_path_ends(&mut self) -> u32 {
        let ends = self.access().ends;
        if ends != 0 {
            let mut silicon = self.access();
            silicon.ends &= !ends;
            let is_cleared = |kind| matches!(kind, Kind::PathEnd(path) if ends & path.bit() != 0);
            silicon.uncleared.retain(|event| !is_cleared(event.0));
        }
        ends
    }

    fn take_receiver_causes(&mut self) -> u32 {
        let causes = self.access().receiver;
        if causes != 0 {
            self.access().receiver = 0;
        }
        causes
    }

    fn status(&mut self) -> u32 {
        self.access().isp
    }

    fn clear(&mut self, bits: u32) {
        let mut silicon = self.access();
        silicon.isp &= !bits;
        silicon.uncleared.retain(|event| match event.0 {
            Kind::Start => bits & V_START == 0,
            Kind::InputEnd => bits & FRAME_IN == 0,
            Kind::IspEnd => bits & FRAME == 0,
            _ => true,
        });
    }

    fn errors_are_masked(&self) -> bool {
        self.0.borrow().errors_masked
    }

    fn note_errors(&mut self, _status: u32, _receiver: u32) -> bool {
        self.access().errors_masked = true;
        true
    }

    fn frame_started(&mut self, number: u32, with_errors: bool) {
        let mut silicon = self.0.borrow_mut();
        let frame = silicon.last_started;
        silicon.starts.push((frame, number));
        silicon.errors_masked &= with_errors;
    }

    fn frame_ended(&mut self, number: u32, _status: u32) {
        let mut silicon = self.access();
        let frame = silicon.last_processed;
        silicon.statistics.push((frame, number));
    }
}

impl Observer for Bus<'_, '_> {
    fn notice(&self, notice: Notice) {
        self.0.borrow_mut().notices.push(notice);
    }
}

pub struct Registers<'a, 'b> {
    pub bus: Bus<'a, 'b>,
    pub path: Path,
    pub waiting: VecDeque<usize>,
}

impl<'a> Registers<'a, '_> {
    fn access(&self) -> RefMut<'a, Dma> {
        RefMut::map(self.bus.access(), |silicon| {
            &mut silicon.paths[self.path as usize]
        })
    }
}

impl Channel for Registers<'_, '_> {
    type Buffer = usize;
    type View = u32;

    fn push(&mut self, buffer: usize) {
        self.waiting.push_back(buffer);
    }

    fn pop(&mut self) -> Option<usize> {
        self.waiting.pop_front()
    }

    fn complete(&self, buffer: usize, number: u32, damaged: bool) {
        let dma = &mut self.bus.0.borrow_mut().paths[self.path as usize];
        assert!(!dma.shadow.contains(&buffer), "the hardware still has it");
        let [luma, chroma] = std::mem::take(&mut dma.memory[buffer]);
        assert_eq!(luma, chroma, "the planes hold different frames");
        dma.dequeued.push(buffer);
        dma.delivered.push(Image {
            frame: luma.expect("the buffer was written"),
            number,
            damaged,
        });
    }

    fn has_planes(&self) -> bool {
        true
    }

    fn program(&self, buffer: Option<&usize>) {
        for plane in [1, 0] {
            self.access().written[plane] = buffer.copied().unwrap_or(SCRATCH);
        }
    }

    fn luma(&self, buffer: Option<&usize>) -> u32 {
        buffer.copied().unwrap_or(SCRATCH) as u32
    }

    fn latched_luma(&self) -> u32 {
        self.access().shadow[0] as u32
    }

    fn set_enable(&self, on: bool) {
        self.access().enable = on;
    }

    fn enabled(&self) -> Enabled {
        let dma = self.access();
        Enabled {
            input: dma.input,
            output: dma.output,
        }
    }

    fn force_update(&self) {
        let mut silicon = self.bus.access();
        silicon.forced_updates += 1;
        // So that both paths can have frame 0. The driver starts the ISP before a second path.
        let spared = (silicon.done == 0).then_some(self.path.other());
        for path in Path::BOTH.into_iter().filter(|&path| Some(path) != spared) {
            let dma = &mut silicon.paths[path as usize];
            dma.latch();
            dma.input = dma.enable;
        }
    }

    fn program_view(&self, &view: &u32) {
        (0..2).for_each(|word| self.access().crop.written[word] = view);
        (0..2).for_each(|word| self.access().scaler.written[word] = view);
        self.access().scaler.latches_at_each_end = true;
        self.bus.access().crops_will_latch = true;
    }

    fn view_is_latched(&self) -> bool {
        let crop = self.access().crop.is_latched();
        crop && self.access().scaler.is_latched()
    }

    fn force_crops(&self) {
        let mut silicon = self.bus.access();
        let started = silicon.frames_started();
        let crops = silicon.paths.iter_mut().map(|dma| &mut dma.crop);
        crops
            .filter(|crop| !crop.is_latched())
            .for_each(|crop| crop.force(started));
    }

    fn force_scaler(&self) {
        let mut silicon = self.bus.access();
        let started = silicon.frames_started();
        silicon.paths[self.path as usize].scaler.force(started);
    }
}
