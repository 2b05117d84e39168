// SPDX-License-Identifier: GPL-2.0

//! The orders in which the hardware can produce its events.

use crate::limits::Path;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    Start,
    IspError,
    ReceiverError,
    InputEnd,
    IspEnd,
    /// The path's input latches its enable bit. It always comes just before the path's end.
    InputLatch(Path),
    PathEnd(Path),
}

/// What happens, and to which frame.
pub type Event = (Kind, u32);

/// The ends of one frame and the start of the next, in order.
pub type Boundary = [Kind; 5];

pub const USUAL: Boundary = [
    Kind::InputEnd,
    Kind::IspEnd,
    Kind::PathEnd(Path::Main),
    Kind::PathEnd(Path::Preview),
    Kind::Start,
];

/// Where the main path, or every stage, ends after the next start.
pub const LATE: [Boundary; 2] = {
    let [input, isp, main, preview, start] = USUAL;
    [
        [input, isp, preview, start, main],
        [input, start, isp, main, preview],
    ]
};

pub fn comes_before(order: &[Kind], first: Kind, second: Kind) -> bool {
    let place = |kind| order.iter().position(|&other| other == kind);
    place(first) < place(second)
}

/// Every order but those in which a frame starts before the last has come in.
pub fn boundaries() -> Vec<Boundary> {
    let pick = |mut number: usize| {
        let mut left = USUAL.to_vec();
        [5, 4, 3, 2, 1].map(|count| {
            let kind = left.remove(number % count);
            number /= count;
            kind
        })
    };
    let possible = |order: &Boundary| comes_before(order, Kind::InputEnd, Kind::Start);
    (0..120).map(pick).filter(possible).collect()
}

/// A stream of one frame for each boundary.
pub fn script(boundaries: &[Boundary]) -> Vec<Event> {
    let mut events = vec![(Kind::Start, 0)];
    for (frame, boundary) in (0..).zip(boundaries) {
        for &kind in boundary {
            if let Kind::PathEnd(path) = kind {
                events.push((Kind::InputLatch(path), frame));
            }
            events.push((kind, frame + u32::from(kind == Kind::Start)));
        }
    }
    events
}

/// The script with an error of `kind` at each place between `frame`'s start and its first end.
pub fn with_error(script: &[Event], kind: Kind, frame: u32) -> Vec<Vec<Event>> {
    let mut own = (0..script.len()).filter(|&place| script[place].1 == frame);
    let (start, first_end) = (own.next().unwrap(), own.next().unwrap());
    let insert = |place| [&script[..place], &[(kind, frame)], &script[place..]].concat();
    (start + 1..=first_end).map(insert).collect()
}
