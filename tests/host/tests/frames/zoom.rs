// SPDX-License-Identifier: GPL-2.0

//! What has to hold while a path zooms. View 0 is the one that a stream starts with.

use crate::{
    frames::hardware::Notice,
    limits::Path,
    model::Silicon,
    orders::{boundaries, script, Boundary, Event, Kind, LATE, USUAL},
    rules::{assert_complete, assert_numbered, assert_safe, cropped, frames},
    run::{Action, Stream},
};
use std::cell::Cell;

/// The view of each image without the error flag. `None` if it has parts of two.
fn views(silicon: &Silicon<'_>, path: Path) -> Vec<Option<u32>> {
    let dma = &silicon.paths[path as usize];
    let good = dma.delivered.iter().filter(|image| !image.damaged);
    good.map(|image| {
        let [crop, scale] = [&dma.crop, &dma.scaler].map(|stage| stage.views[image.frame as usize]);
        crop.filter(|_| crop == scale)
    })
    .collect()
}

/// Every frame has arrived, with one view, and no update was forced.
fn assert_whole(silicon: &Silicon<'_>, path: Path) -> Vec<u32> {
    assert_complete(silicon, path);
    assert!(!silicon.notices.contains(&Notice::ForcedZoom));
    let views: Vec<_> = views(silicon, path).into_iter().flatten().collect();
    assert_eq!(views.len(), frames(silicon, path).len());
    views
}

/// For each of the first `count` frames, a zoom of `paths` just before the frame's last end. That
/// of frame N is to view N + 1.
fn zooms(script: &[Event], paths: &[Path], count: u32, lines_below: u32) -> Vec<(usize, Action)> {
    let last_end = |frame| {
        let ends = |kind| matches!(kind, Kind::IspEnd | Kind::PathEnd(_));
        let place = script.iter().rposition(|e| e.1 == frame && ends(e.0));
        place.unwrap()
    };
    let zoom = |frame| move |&path| (last_end(frame), Action::Zoom(path, frame + 1, lines_below));
    (0..count).flat_map(|n| paths.iter().map(zoom(n))).collect()
}

/// The same zooms, with `action` among them.
fn with(zooms: &[(usize, Action)], moment: usize, action: Action) -> Vec<(usize, Action)> {
    let mut actions = [zooms, &[(moment, action)]].concat();
    actions.sort_by_key(|action| action.0);
    actions
}

#[test]
fn a_zoom_at_every_frame_shows_two_frames_later_in_any_two_orders() {
    for first in boundaries() {
        for second in boundaries() {
            let script = script(&[first, second, first, second, USUAL]);
            let actions = &zooms(&script, &[Path::Main], 3, 0);
            let stream = Stream {
                actions,
                ..Stream::new(&script)
            };
            stream.check(|silicon| {
                assert_numbered(silicon);
                assert_eq!(assert_whole(silicon, Path::Main), [0, 0, 1, 2, 3]);
                assert_eq!(assert_whole(silicon, Path::Preview), [0; 5]);
            });
        }
    }
}

#[test]
fn a_timely_handler_zooms_both_paths_whole_wherever_it_is_delayed() {
    for order in boundaries() {
        let script = script(&[order; 6]);
        for savings in [true, false] {
            let stream = Stream {
                savings,
                actions: &zooms(&script, &Path::BOTH, 3, 0),
                delays: 1,
                unsteady: 1..2,
                ..Stream::new(&script)
            };
            stream.check(|silicon| {
                assert_numbered(silicon);
                for path in Path::BOTH {
                    let views = assert_whole(silicon, path);
                    assert!(views.is_sorted() && views.ends_with(&[3]), "{views:?}");
                }
            });
        }
    }
}

/// In how many orders of events a view is mixed, if `action` comes at the worst moment.
fn orders_with_a_mixed_view(action: Action) -> usize {
    let is_mixed = |order: &Boundary| {
        let (script, found) = (script(&[*order; 5]), Cell::new(false));
        for moment in 1..9 {
            let stream = Stream {
                actions: &[(moment, action)],
                ..Stream::new(&script)
            };
            stream.check(|silicon| {
                found.set(found.get() || views(silicon, Path::Main).contains(&None));
            });
        }
        found.get()
    };
    boundaries().into_iter().filter(is_mixed).count()
}

#[test]
fn a_zoom_may_come_at_any_moment_but_may_not_be_written_then() {
    let [tracked, naive] = [
        Action::Zoom(Path::Main, 1, 0),
        Action::WriteView(Path::Main, 1),
    ];
    assert_eq!(orders_with_a_mixed_view(tracked), 0);
    assert_eq!(orders_with_a_mixed_view(naive), boundaries().len());
}

/// Ends that are always late defeat the numbering after such a delay, so these orders have none.
#[test]
fn a_handler_that_is_a_frame_late_delivers_no_mixed_view_as_good() {
    let forced = Cell::new(0);
    let is_calm = |order: &Boundary| order[4] == Kind::Start;
    let whole = boundaries().into_iter().map(|order| (order, 0));
    let whole = whole.filter(|(order, _)| order[0] == Kind::InputEnd);
    let only_self_path = cropped().filter(|order| order[1] == Kind::InputEnd);
    let orders = whole.chain(only_self_path.map(|order| (order, 100)));
    for (order, lines_below) in orders.filter(|(order, _)| is_calm(order)) {
        let script = script(&[order; 8]);
        let stream = Stream {
            actions: &zooms(&script, &[Path::Preview], 3, lines_below),
            lines_below,
            brisk: true,
            delays: 1,
            unsteady: 1..2,
            timely: false,
            ..Stream::new(&script)
        };
        stream.check(|silicon| {
            assert_safe(silicon);
            let views = [Path::Preview, Path::Main].map(|path| views(silicon, path));
            assert!(!views[0].contains(&None), "{views:?}");
            assert!(views[0].ends_with(&[Some(3)]), "{views:?}");
            assert!(views[1].iter().all(|&view| view == Some(0)), "{views:?}");
            forced.set(forced.get() + usize::from(silicon.notices.contains(&Notice::ForcedZoom)));
        });
    }
    assert!(forced.get() > 10, "{forced:?}");
}

#[test]
fn crops_that_do_not_latch_are_forced_which_costs_a_frame_only_if_it_has_started() {
    for (order, good) in [(USUAL, 5), (LATE[0], 4), (LATE[1], 4)] {
        let script = script(&[order; 5]);
        let stream = Stream {
            actions: &zooms(&script, &Path::BOTH, 1, 0),
            crops_need_force: true,
            ..Stream::new(&script)
        };
        stream.check(|silicon| {
            for path in Path::BOTH {
                assert_complete(silicon, path);
                assert_eq!(views(silicon, path), [0, 0, 1, 1, 1].map(Some)[..good]);
            }
        });
    }
}

#[test]
fn a_path_joins_or_stops_at_any_moment_of_a_zoom() {
    let (main, preview) = (Path::Main, Path::Preview);
    for order in boundaries() {
        let script = script(&[order; 7]);
        let zooms = zooms(&script, &[main], 5, 0);
        for moment in 8..16 {
            let run = |paths, action, check: &dyn Fn(&Silicon<'_>)| {
                let stream = Stream {
                    paths,
                    actions: &with(&zooms, moment, action),
                    ..Stream::new(&script)
                };
                stream.check(check);
            };
            let zooms_on = |silicon: &Silicon<'_>| {
                let views = assert_whole(silicon, main);
                assert!(views.is_sorted() && views[6] >= 4, "{views:?}");
            };
            run(&[Path::Main], Action::Join(preview), &|silicon| {
                zooms_on(silicon);
                assert!(frames(silicon, preview).ends_with(&[5, 6]));
            });
            run(&Path::BOTH, Action::Stop(preview), &zooms_on);
            run(&Path::BOTH, Action::Stop(main), &|silicon| {
                assert_eq!(assert_whole(silicon, preview), [0; 7]);
                assert!(!views(silicon, main).contains(&None));
            });
        }
    }
}

/// The tracker waits for a late end only under a window that reaches the bottom.
#[test]
fn a_zoom_out_may_end_late_from_its_first_frame_on() {
    for early in cropped() {
        let script = script(&[early, early, LATE[1], LATE[1], USUAL]);
        let stream = Stream {
            lines_below: 100,
            actions: &zooms(&script, &[Path::Preview], 1, 0),
            ..Stream::new(&script)
        };
        stream.check(|silicon| {
            assert_numbered(silicon);
            assert_eq!(assert_whole(silicon, Path::Preview), [0, 0, 1, 1, 1]);
        });
    }
}
