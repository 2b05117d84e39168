// SPDX-License-Identifier: GPL-2.0

//! The bits that registers have, by the RK3399's manual. A write loses the others.
//!
//! Only registers that a driver fills from a wider value are listed.

use crate::soc::Soc;

/// The first and the last register of a run, and the bits of each.
type Run = (usize, usize, u32);

/// The memory interface moves words of eight bytes.
const MEMORY: &[Run] = &[
    (0x140c, 0x1410, 0x1fff_fff8),
    (0x1420, 0x1424, 0x0fff_fff8),
    (0x1430, 0x1434, 0x0fff_fff8),
    (0x1440, 0x1444, 0x1fff_fff8),
    (0x144c, 0x144c, 0x7fff),
    (0x1454, 0x1458, 0x0fff_fff8),
    (0x1464, 0x1468, 0x0fff_fff8),
    (0x1514, 0x1518, 0x7fff),
    (0x151c, 0x151c, 0x1ff_ffff),
    // The i.MX8MP's main path has the self path's picture registers.
    (0x1550, 0x1550, 0x7fff),
    (0x1564, 0x1568, 0x7fff),
    (0x156c, 0x156c, 0x1ff_ffff),
];

const PLANE_ADDRESSES: [usize; 6] = [0x1408, 0x141c, 0x142c, 0x143c, 0x1450, 0x1460];

const VERSION_10: &[Run] = &[
    (0x0514, 0x0518, 0x1fff),
    (0x051c, 0x0520, 0x3fff),
    (0x05f8, 0x0638, 0x3ff),
    (0x2020, 0x2020, 0x0007_0007),
    (0x2244, 0x2260, 0x03ff_03ff),
    (0x2404, 0x2408, 0x1fff),
    (0x240c, 0x2410, 0x7ff),
    (0x2708, 0x2724, 0x3fff),
    (0x2728, 0x2734, 0x1fff),
];

pub fn bits(soc: Soc, offset: usize) -> u32 {
    if PLANE_ADDRESSES.contains(&offset) {
        // The i.MX8MP's addresses count in fours.
        return if soc == Soc::Imx8mp { !1 } else { !7 };
    }
    let blocks = if soc == Soc::Px30 { &[] } else { VERSION_10 };
    let mut runs = MEMORY.iter().chain(blocks);
    runs.find(|(first, last, _)| (first..=last).contains(&&offset))
        .map_or(u32::MAX, |run| run.2)
}
