// SPDX-License-Identifier: GPL-2.0

//! What the sensors look at.

use std::fs;
use std::sync::Arc;

use serde::Deserialize;

use crate::geometry::Size;

/// One scene pixel falls on each pixel of the IMX219's active area.
pub const SIZE: Size = Size::new(3280, 2464);

const CIRCLE_RADIUS: usize = 400;

/// Rows of 8-bit R, G, B, of [`SIZE`].
pub struct Image(Vec<u8>);

impl Image {
    pub fn load(path: &str) -> Result<Self, String> {
        let data = fs::read(path).map_err(|error| format!("{path}: {error}"))?;
        if data.len() != SIZE.area() * 3 {
            return Err(format!("{path} is not {SIZE} pixels of raw RGB"));
        }
        Ok(Self(data))
    }

    pub fn from_fn(pixel: impl Fn(usize, usize) -> [u8; 3]) -> Self {
        let mut data = Vec::with_capacity(SIZE.area() * 3);
        for y in 0..SIZE.height {
            for x in 0..SIZE.width {
                data.extend(pixel(x, y));
            }
        }
        Self(data)
    }

    pub fn row(&self, y: usize) -> &[u8] {
        &self.0[y * SIZE.width * 3..][..SIZE.width * 3]
    }

    /// Every `step`th pixel of every `step`th row.
    pub fn sampled(&self, step: usize) -> (Size, Vec<u8>) {
        let size = Size::new(SIZE.width.div_ceil(step), SIZE.height.div_ceil(step));
        let rows = (0..SIZE.height).step_by(step).map(|y| self.row(y));
        let pixels = rows.flat_map(|row| row.chunks(3).step_by(step));
        (size, pixels.flatten().copied().collect())
    }
}

/// Whether red, green and blue are lit in each of the usual eight colour bars.
pub fn colour_bar(index: usize) -> [bool; 3] {
    [index & 2 == 0, index & 4 == 0, index & 1 == 0]
}

#[derive(Clone, Copy, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Name {
    Photo,
    Circle,
    Bars,
    Gradient,
    Grey,
}

#[derive(Clone)]
pub struct Scene {
    pub image: Arc<Image>,
    /// Multiplies red, green and blue.
    pub light: [f64; 3],
}

impl Scene {
    pub fn new(name: Name, light: [f64; 3], photo: &Arc<Image>) -> Self {
        let image = match name {
            Name::Photo => photo.clone(),
            Name::Circle => Arc::new(Image::from_fn(|x, y| {
                // In half pixels, because the centre lies between four pixels.
                let dx = (2 * x + 1).abs_diff(SIZE.width);
                let dy = (2 * y + 1).abs_diff(SIZE.height);
                [255 * u8::from(dx * dx + dy * dy <= (2 * CIRCLE_RADIUS).pow(2)); 3]
            })),
            Name::Bars => Arc::new(Image::from_fn(|x, _| {
                colour_bar(x * 8 / SIZE.width).map(|lit| 255 * u8::from(lit))
            })),
            Name::Gradient => Arc::new(Image::from_fn(|x, y| {
                let (red, green) = (x * 256 / SIZE.width, y * 256 / SIZE.height);
                [red as u8, green as u8, 128]
            })),
            Name::Grey => Arc::new(Image::from_fn(|_, _| [128; 3])),
        };
        Self { image, light }
    }
}

impl PartialEq for Scene {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.image, &other.image) && self.light == other.light
    }
}
