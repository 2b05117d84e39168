// SPDX-License-Identifier: GPL-2.0

//! What a lens that is out of focus does to Bayer samples: a box filter on each colour.

use crate::geometry::{Plane, Size};

/// The weight of a sample that lies wholly inside the box.
const WHOLE: u32 = 256;

/// Spreads each sample by `radius` pixels to each side. A fraction of a pixel counts too.
pub fn blur(samples: Plane<u16>, radius: f64) -> Plane<u16> {
    // Samples of one colour are two pixels apart.
    let reach = (radius / 2.0 * f64::from(WHOLE)).round() as u32;
    match reach {
        0 => samples,
        _ => blur_rows_into_columns(&blur_rows_into_columns(&samples, reach), reach),
    }
}

fn blur_rows_into_columns(from: &Plane<u16>, reach: u32) -> Plane<u16> {
    let (whole, part) = ((reach / WHOLE) as usize, reach % WHOLE);
    let Size { width, height } = from.size;
    let mut to = Plane::new(Size::new(height, width));
    let mut line = Vec::new();
    for (y, first) in (0..height).flat_map(|y| [(y, 0), (y, 1)]) {
        // One colour of the row, with its ends repeated as far as the box reaches.
        let (row, count) = (from.row(y), width / 2);
        let at = |i: usize| first + 2 * i.saturating_sub(whole + 1).min(count - 1);
        line.clear();
        line.extend((0..count + 2 * whole + 2).map(|i| u32::from(row[at(i)])));
        let mut inside: u32 = line[..=2 * whole].iter().sum();
        for (i, span) in line.windows(2 * whole + 3).enumerate() {
            inside = inside + span[2 * whole + 1] - span[0];
            let sum = inside * WHOLE + (span[0] + span[2 * whole + 2]) * part;
            let weight = WHOLE + 2 * reach;
            to.data[(first + 2 * i) * height + y] = ((sum + weight / 2) / weight) as u16;
        }
    }
    to
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_point_spreads_over_its_own_colour() {
        let point = Plane::from_fn(Size::new(10, 12), |x, y| 900 * u16::from((x, y) == (4, 6)));
        let wide = blur(point.clone(), 2.0);
        assert_eq!(wide.row(4), [0, 0, 100, 0, 100, 0, 100, 0, 0, 0]);
        assert_eq!(wide.row(5), [0; 10]);
        assert_eq!(blur(point, 1.0).row(6)[2..7], [113, 0, 225, 0, 113]);
    }

    #[test]
    fn a_flat_colour_stays_as_it_is() {
        let flat = Plane::from_fn(Size::new(8, 6), |x, y| {
            (100 * (x % 2) + 300 * (y % 2)) as u16
        });
        assert_eq!(blur(flat.clone(), 13.7), flat);
    }
}
