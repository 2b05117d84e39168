// SPDX-License-Identifier: GPL-2.0

//! How a raw sensor behind its lens answers to the scene.

use std::str::FromStr;

use serde::Deserialize;

use crate::scene;

/// Of red, green and blue, in daylight. A typical sensor's, and not measured.
const SENSITIVITY: [f64; 3] = [0.6, 1.0, 0.7];

/// The gain, less one, that would restore the corners. Like the steep rise towards them, it is a
/// rough and symmetric likeness of what libcamera's tuning for the IMX219 corrects.
const CORNER_LOSS: [f64; 3] = [0.5, 0.1, 0.3];

#[derive(Clone, Copy, Debug, Deserialize, PartialEq)]
#[serde(rename_all = "lowercase")]
pub enum Response {
    /// In proportion to the scene's 8-bit values, so an ISP with no parameters gives them back.
    Ideal,
    /// In proportion to the light, less in red and blue than in green, and less in the corners.
    Realistic,
}

impl FromStr for Response {
    type Err = String;

    fn from_str(name: &str) -> Result<Self, String> {
        match name {
            "ideal" => Ok(Self::Ideal),
            "realistic" => Ok(Self::Realistic),
            _ => Err(format!("no response is called {name}")),
        }
    }
}

/// The light, from 0 to 1, that an sRGB value in the same range stands for.
fn linear(value: f64) -> f64 {
    match value {
        ..=0.04045 => value / 12.92,
        _ => ((value + 0.055) / 1.055).powf(2.4),
    }
}

impl Response {
    /// The signal in the middle of the array. Both it and the scene's `value` go up to `white`.
    pub fn signal(self, colour: usize, value: f64, white: f64) -> f64 {
        match self {
            Self::Ideal => value,
            Self::Realistic => linear(value / white) * white * SENSITIVITY[colour],
        }
    }

    /// The share of that signal that is left at a site of the array, if the lens takes any.
    pub fn shading(self, colour: usize, x: usize, y: usize) -> Option<f64> {
        let offset = |site: usize, extent: usize| 2.0 * site as f64 / (extent - 1) as f64 - 1.0;
        (self == Self::Realistic).then(|| {
            let (x, y) = (offset(x, scene::SIZE.width), offset(y, scene::SIZE.height));
            1.0 / (1.0 + CORNER_LOSS[colour] * ((x * x + y * y) / 2.0).powi(4))
        })
    }
}
