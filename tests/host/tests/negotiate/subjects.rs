// SPDX-License-Identifier: GPL-2.0

//! The sub-devices under test, and what the manual says of each.

use crate::vpipe;
use v4l2::{geometry::Size, negotiate::Rules};

#[derive(Clone, Copy)]
pub struct Subject {
    pub name: &'static str,
    pub rules: Rules,
    /// The rectangles that can be set, in the order of the stages: `c` and `s` for a sink's crop
    /// and scaler, `C` for a source's crop.
    pub rectangles: &'static str,
    /// What is lost at the edges of the sink format.
    pub margin: Size,
    /// The compose rectangles have a position.
    pub composes: bool,
    pub scales_by_source_format: bool,
    /// On a sensor, the smallest output.
    pub smallest: Size,
}

fn subject(name: &'static str, rules: impl Into<Rules>, rectangles: &'static str) -> Subject {
    Subject {
        name,
        rules: rules.into(),
        rectangles,
        margin: Size::default(),
        composes: false,
        scales_by_source_format: false,
        smallest: Size::default(),
    }
}

pub fn all() -> Vec<Subject> {
    vec![
        Subject {
            smallest: Size::new(20, 20),
            ..subject("vpipe sensor A", vpipe::SENSOR_A, "C")
        },
        Subject {
            smallest: Size::new(20, 20),
            ..subject("vpipe sensor B", vpipe::SENSOR_B, "C")
        },
        Subject {
            margin: Size::new(2, 2),
            ..subject("vpipe frontend", vpipe::FRONTEND, "")
        },
        Subject {
            scales_by_source_format: true,
            ..subject("vpipe scaler", vpipe::SCALER, "cs")
        },
        subject("vpipe cropper", vpipe::CROPPER, "c"),
        subject("vpipe splitter", vpipe::SPLITTER, "csC"),
        Subject {
            composes: true,
            ..subject("vpipe composer", vpipe::COMPOSER, "csC")
        },
    ]
}
