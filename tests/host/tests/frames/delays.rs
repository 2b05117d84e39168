// SPDX-License-Identifier: GPL-2.0

//! Tries every way of delaying the driver a given number of times.

/// At each of its moments, the driver is held up for some number of the hardware's events.
#[derive(Debug, Default)]
pub struct Delays {
    /// Moments and lengths, in order.
    planned: Vec<(usize, usize)>,
    moment: usize,
    /// The moments that can be delayed, each with the longest delay that is possible there.
    offered: Vec<(usize, usize)>,
}

impl Delays {
    /// How many events happen now. Up to `most` could.
    pub fn choose(&mut self, most: usize) -> usize {
        self.moment += 1;
        if most > 0 {
            self.offered.push((self.moment, most));
        }
        let planned = self.planned.iter().find(|delay| delay.0 == self.moment);
        planned.map_or(0, |delay| delay.1)
    }

    pub fn planned(&self) -> &[(usize, usize)] {
        &self.planned
    }
}

/// Calls `run` with each plan of at most `count` delays. Returns how many there were.
pub fn explore(count: usize, run: &mut impl FnMut(Delays) -> Delays) -> usize {
    let (mut plans, mut runs) = (vec![Vec::new()], 0);
    while let Some(planned) = plans.pop() {
        runs += 1;
        let done = run(Delays {
            planned,
            ..Delays::default()
        });
        if done.planned.len() < count {
            let last = done.planned.last().map_or(0, |delay| delay.0);
            for &(moment, most) in done.offered.iter().filter(|offer| offer.0 > last) {
                plans.extend(
                    (1..=most).map(|length| [&done.planned[..], &[(moment, length)]].concat()),
                );
            }
        }
    }
    runs
}
