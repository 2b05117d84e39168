// SPDX-License-Identifier: GPL-2.0

//! One stream: the hardware follows its script, the driver serves it, and a program requeues.

use crate::{
    delays::{explore, Delays},
    frames::{hardware::Channel, Tracker},
    limits::Path,
    model::{Bus, Registers, Silicon, BUFFERS},
    orders::Event,
};
use std::{cell::RefCell, ops::Range, thread};

/// What a program does, when that many events have happened.
#[derive(Clone, Copy, Debug)]
pub enum Action {
    Join(Path),
    Stop(Path),
    /// A stop's wait has timed out.
    GiveUp(Path),
    /// To the view with this number, whose window ends that many lines above the bottom.
    Zoom(Path, u32, u32),
    /// Writes a view without asking the tracker, as a naive driver would.
    WriteView(Path, u32),
}

#[derive(Clone, Debug)]
pub struct Stream<'a> {
    pub script: &'a [Event],
    pub savings: bool,
    pub buffers: usize,
    /// The paths that run from the start.
    pub paths: &'a [Path],
    /// How far above the bottom of the input the self path's window ends.
    pub lines_below: u32,
    pub actions: &'a [(usize, Action)],
    /// How often the driver is delayed, while the events of these frames happen.
    pub delays: usize,
    pub unsteady: Range<u32>,
    pub timely: bool,
    pub brisk: bool,
    pub crops_need_force: bool,
}

/// Says which stream a failure was in.
struct Context<'a>(&'a Stream<'a>, Vec<(usize, usize)>);

impl Drop for Context<'_> {
    fn drop(&mut self) {
        if thread::panicking() {
            eprintln!("{:?}\ndelayed at {:?}", self.0, self.1);
        }
    }
}

impl<'a> Stream<'a> {
    pub fn new(script: &'a [Event]) -> Self {
        Self {
            script,
            savings: true,
            buffers: BUFFERS,
            paths: &Path::BOTH,
            lines_below: 0,
            actions: &[],
            delays: 0,
            unsteady: 1..3,
            timely: true,
            brisk: false,
            crops_need_force: false,
        }
    }

    /// Runs the stream with every plan of delays, and checks each outcome. Returns their number.
    pub fn check(&self, check: impl Fn(&Silicon<'_>)) -> usize {
        explore(self.delays, &mut |delays| {
            let _context = Context(self, delays.planned().to_vec());
            let silicon = self.run(delays);
            check(&silicon);
            silicon.delays
        })
    }

    fn run(&self, delays: Delays) -> Silicon<'a> {
        let place = |frame| {
            self.script
                .iter()
                .position(|event| event.1 == frame)
                .unwrap()
        };
        let mut silicon = Silicon::default();
        (silicon.script, silicon.delays, silicon.timely) = (self.script, delays, self.timely);
        silicon.unsteady = place(self.unsteady.start)..place(self.unsteady.end);
        (silicon.brisk, silicon.crops_need_force) = (self.brisk, self.crops_need_force);
        let silicon = RefCell::new(silicon);
        self.drive(Bus(&silicon));
        silicon.into_inner()
    }

    fn start<'b>(
        &self,
        tracker: &mut Tracker<Registers<'b, 'a>>,
        bus: Bus<'b, 'a>,
        path: Path,
        running: bool,
    ) {
        let waiting = (1..=self.buffers).collect();
        tracker.start(path, Registers { bus, path, waiting }, running, &bus);
        tracker.resizer_ready(path, [0, self.lines_below][path as usize]);
    }

    fn drive(&self, mut bus: Bus<'_, 'a>) {
        let (silicon, observer) = (bus.0, bus);
        let mut tracker = Tracker::new(self.savings);
        for &path in self.paths {
            self.start(&mut tracker, bus, path, false);
        }
        tracker.begin(false, 0);

        let mut actions = self.actions.iter().peekable();
        loop {
            while silicon.borrow().is_interrupting() {
                silicon.borrow_mut().handler_begins();
                assert!(tracker.interrupt(&mut bus, &observer), "no cause was found");
                silicon.borrow_mut().handler_has_returned();
                for path in Path::BOTH {
                    let dequeued = silicon.borrow_mut().paths[path as usize].dequeued.pop();
                    dequeued
                        .into_iter()
                        .for_each(|buffer| tracker.queue(path, buffer));
                }
            }
            let done = silicon.borrow().done;
            match actions.next_if(|action| action.0 <= done) {
                Some(&(_, Action::Join(path))) => self.start(&mut tracker, bus, path, true),
                Some(&(_, Action::Stop(path))) => tracker.stop(path, &observer),
                Some(&(_, Action::GiveUp(path))) => _ = tracker.stop_between_frames(path, &mut bus),
                Some(&(_, Action::Zoom(path, view, lines))) => tracker.zoom(path, view, lines),
                Some(&(_, Action::WriteView(path, view))) => {
                    let waiting = Default::default();
                    Registers { bus, path, waiting }.program_view(&view);
                }
                None if done < self.script.len() => silicon.borrow_mut().step(),
                None => break,
            }
        }

        for &(_, action) in self.actions {
            if let Action::Stop(path) = action {
                let dma = &silicon.borrow().paths[path as usize];
                assert!(tracker.is_stopped(path) && !dma.input && !dma.output);
            }
        }
        let forced_updates = silicon.borrow().forced_updates;
        for path in Path::BOTH {
            if let Some((registers, taken)) = tracker.remove(path, &observer) {
                let mut all = silicon.borrow().paths[path as usize].dequeued.clone();
                all.extend(registers.waiting.iter().chain(taken.iter().flatten()));
                all.sort_unstable();
                assert!(all.into_iter().eq(1..=self.buffers), "a buffer is lost");
            }
        }
        silicon.borrow_mut().forced_updates = forced_updates;
    }
}
