// SPDX-License-Identifier: GPL-2.0

//! What has to hold. The model itself objects to a torn, lost or prematurely returned buffer.

use crate::{
    frames::hardware::Notice,
    limits::Path,
    model::{Image, Silicon},
    orders::{boundaries, comes_before, script, with_error, Boundary, Event, Kind, LATE, USUAL},
    run::{Action, Stream},
};

const ERRORS: [Kind; 2] = [Kind::IspError, Kind::ReceiverError];

fn is_damaged(silicon: &Silicon<'_>, frame: u32) -> bool {
    ERRORS
        .iter()
        .any(|&kind| silicon.script.contains(&(kind, frame)))
}

fn images<'a>(silicon: &'a Silicon<'_>) -> impl Iterator<Item = &'a Image> {
    silicon.paths.iter().flat_map(|dma| &dma.delivered)
}

pub fn assert_safe(silicon: &Silicon<'_>) {
    for dma in &silicon.paths {
        assert!(
            dma.delivered.is_sorted_by(|a, b| a.number < b.number),
            "{:?}",
            dma.delivered
        );
    }
    for image in images(silicon) {
        assert!(
            image.damaged || !is_damaged(silicon, image.frame),
            "{image:?}"
        );
    }
    assert!(!silicon.notices.contains(&Notice::ShadowFallback));
}

/// While the handler is timely.
pub fn assert_numbered(silicon: &Silicon<'_>) {
    assert_safe(silicon);
    for image in images(silicon) {
        assert_eq!(image.number, image.frame);
    }
    let last = silicon.script.iter().map(|event| event.1).max().unwrap();
    assert!(silicon.starts.iter().map(|start| start.1).eq(0..=last));
    assert!(silicon
        .statistics
        .iter()
        .copied()
        .eq((0..last).map(|n| (n, n))));
}

pub fn frames(silicon: &Silicon<'_>, path: Path) -> Vec<u32> {
    let delivered = &silicon.paths[path as usize].delivered;
    delivered.iter().map(|image| image.frame).collect()
}

pub fn assert_complete(silicon: &Silicon<'_>, path: Path) {
    assert!(frames(silicon, path)
        .into_iter()
        .eq(0..silicon.statistics.len() as u32));
}

/// The script itself, and with each kind of error at each place in frame 1.
fn with_errors(script: Vec<Event>) -> Vec<Vec<Event>> {
    let mut scripts = ERRORS.map(|kind| with_error(&script, kind, 1)).concat();
    scripts.push(script);
    scripts
}

/// The orders of a self path whose window ends far above the bottom.
pub fn cropped() -> impl Iterator<Item = Boundary> {
    let is_early = |order: &Boundary| order[0] == Kind::PathEnd(Path::Preview);
    boundaries().into_iter().filter(is_early)
}

/// The paths are alike, so this leaves out the orders that only swap them.
fn main_path_first() -> impl Iterator<Item = Boundary> {
    let [main, preview] = Path::BOTH.map(Kind::PathEnd);
    boundaries()
        .into_iter()
        .filter(move |order| comes_before(order, main, preview))
}

#[test]
fn every_frame_arrives_with_its_own_number_and_flag_in_any_two_orders() {
    assert_eq!(boundaries().len(), 60);
    for first in main_path_first() {
        for second in boundaries() {
            for script in with_errors(script(&[first, second, USUAL])) {
                Stream::new(&script).check(|silicon| {
                    assert_numbered(silicon);
                    Path::BOTH
                        .into_iter()
                        .for_each(|path| assert_complete(silicon, path));
                    // An error may be the last frame's for as long as that is in the ISP.
                    let error = script.iter().position(|event| ERRORS.contains(&event.0));
                    let is_clear = comes_before(&first, Kind::IspEnd, Kind::Start);
                    for image in images(silicon).filter(|image| image.frame != 0 || is_clear) {
                        assert_eq!(image.damaged, error.is_some() && image.frame == 1);
                    }
                });
            }
        }
    }
}

#[test]
fn a_timely_handler_loses_no_frame_wherever_it_is_delayed() {
    let mut runs = 0;
    for order in main_path_first() {
        for script in with_errors(script(&[order; 4])) {
            for savings in [true, false] {
                let stream = Stream {
                    savings,
                    delays: 1,
                    unsteady: 1..2,
                    ..Stream::new(&script)
                };
                runs += stream.check(|silicon| {
                    assert_numbered(silicon);
                    Path::BOTH
                        .into_iter()
                        .for_each(|path| assert_complete(silicon, path));
                });
            }
        }
    }
    assert!(runs > 10_000, "{runs}");
}

#[test]
fn a_run_of_damaged_frames_is_flagged_though_the_errors_are_masked() {
    for order in [USUAL, LATE[0], LATE[1]] {
        for kind in ERRORS {
            let damage = |script: Vec<Event>, frame| with_error(&script, kind, frame).remove(0);
            let script = (0..4).fold(script(&[order; 4]), damage);
            // A late end that is also read a frame late can get the next frame's flag.
            for timely in [true, false]
                .into_iter()
                .filter(|&timely| timely || order == USUAL)
            {
                Stream {
                    delays: 1,
                    timely,
                    ..Stream::new(&script)
                }
                .check(assert_safe);
            }
        }
    }
}

#[test]
fn numbers_hold_with_too_few_buffers() {
    for order in [USUAL, LATE[0], LATE[1]] {
        let script = script(&[order; 5]);
        for buffers in [1, 2] {
            let stream = Stream {
                buffers,
                delays: 2,
                paths: &[Path::Main],
                ..Stream::new(&script)
            };
            stream.check(|silicon| {
                assert_numbered(silicon);
                assert!(frames(silicon, Path::Main).len() > buffers);
            });
        }
    }
}

#[test]
fn a_handler_that_was_a_frame_late_finds_its_way_back() {
    let uncropped = |order: &Boundary| order[0] == Kind::InputEnd;
    let whole = boundaries()
        .into_iter()
        .filter(uncropped)
        .map(|order| (order, 0));
    let only_self_path = cropped().filter(|order| order[1] == Kind::InputEnd);
    for (order, lines_below) in whole.chain(only_self_path.map(|order| (order, 100))) {
        // Ends that are always late look the same as ends that are on time and one too few.
        let script = script(&[
            order,
            order,
            order,
            order,
            calm(order),
            calm(order),
            calm(order),
        ]);
        let stream = Stream {
            lines_below,
            delays: 1,
            unsteady: 1..2,
            timely: false,
            ..Stream::new(&script)
        };
        stream.check(|silicon| {
            assert_safe(silicon);
            let start = silicon.starts[silicon.starts.len() - 2];
            assert_eq!(silicon.statistics.last(), Some(&start));
            for dma in &silicon.paths {
                let image = dma.delivered.last().unwrap();
                assert_eq!((image.frame, image.number), start);
            }
        });
    }
}

/// The same order, but with no end after the start.
fn calm(mut order: Boundary) -> Boundary {
    order.sort_by_key(|&kind| kind == Kind::Start);
    order
}

#[test]
fn a_path_that_joins_at_any_moment_shares_the_numbers() {
    let preview = Kind::PathEnd(Path::Preview);
    let mut orders = vec![(USUAL, 0, 1), (LATE[1], 0, 1)];
    orders.extend(cropped().take(2).map(|order| (order, 100, 1)));
    // Under a window that ends just above the bottom, a path that is enabled while the handler is
    // delayed from a frame's start to that window's end cannot be told from one that ends late.
    orders.extend(cropped().flat_map(|order| [(order, 2, 0), (order, 100, 0)]));
    let late = boundaries().into_iter().filter(|order| order[4] == preview);
    orders.extend(late.map(|order| (order, 0, 0)));
    for (order, lines_below, delays) in orders {
        let script = script(&[order; 5]);
        for moment in 1..9 {
            let actions = [(moment, Action::Join(Path::Preview))];
            let paths = &[Path::Main];
            let stream = Stream {
                paths,
                lines_below,
                delays,
                actions: &actions,
                ..Stream::new(&script)
            };
            stream.check(|silicon| {
                assert_numbered(silicon);
                assert_complete(silicon, Path::Main);
                assert!(frames(silicon, Path::Preview).ends_with(&[4]));
            });
        }
    }
}

#[test]
fn a_path_that_stops_at_any_moment_leaves_the_other_whole() {
    for order in boundaries() {
        let script = script(&[order; 5]);
        for (moment, wait) in (1..9).flat_map(|moment| [0, 3, 5, 99].map(|wait| (moment, wait))) {
            let path = Path::Preview;
            let actions = [
                (moment, Action::Stop(path)),
                (moment + wait, Action::GiveUp(path)),
            ];
            Stream {
                actions: &actions,
                ..Stream::new(&script)
            }
            .check(|silicon| {
                assert_numbered(silicon);
                assert_complete(silicon, Path::Main);
                assert!(images(silicon).all(|image| !image.damaged));
            });
        }
    }
}

#[test]
fn only_a_stop_between_the_two_latches_takes_a_forced_update() {
    let script = script(&[USUAL; 4]);
    for (moment, savings) in (1..9).flat_map(|moment| [(moment, true), (moment, false)]) {
        let actions = [(moment, Action::Stop(Path::Main))];
        let is_between = script[moment].0 == Kind::PathEnd(Path::Main) && savings;
        let paths = &[Path::Main];
        Stream {
            paths,
            savings,
            actions: &actions,
            ..Stream::new(&script)
        }
        .check(|silicon| {
            assert_eq!(silicon.forced_updates, 1 + u32::from(is_between));
            assert_eq!(silicon.notices.contains(&Notice::StopFallback), is_between);
        });
    }
}
