// SPDX-License-Identifier: GPL-2.0

//! Moving the lens. The coil needs current to hold it, and has that while a file is open.

use kernel::{
    prelude::*,
    time::{
        delay::fsleep,
        Delta, //
    }, //
};
use v4l2::{
    cci::Cci,
    compat::pm::{
        Power,
        Powered, //
    },
    ctrl::{
        Control,
        Range, //
    },
    subdev::{
        Active,
        Operations, //
    },
    uapi::V4L2_CID_FOCUS_ABSOLUTE as FOCUS, //
};

pub(crate) const CONTROLS: &[Control] = &[Control::integer(FOCUS, Range::new(0, 1023, 1, 0))];

/// A lens that leaves or reaches its rest in one move clicks against its stop.
const STRIDE: u16 = 16;
const PAUSE: Delta = Delta::from_millis(1);

/// The chip has no registers. It takes one word, whose low four bits would slow the move.
fn move_to(chip: &Cci, position: u16) -> Result {
    chip.write_raw(&(position << 4).to_be_bytes())
}

fn glide(chip: &Cci, mut positions: impl Iterator<Item = u16>) -> Result {
    positions.try_for_each(|position| move_to(chip, position).inspect(|()| fsleep(PAUSE)))
}

pub(crate) struct Lens {
    power: Power<Cci>,
    chip: Option<Powered<Cci>>,
    position: u16,
    files: usize,
}

impl Lens {
    pub(crate) fn new(power: Power<Cci>) -> Self {
        Self {
            power,
            chip: None,
            position: 0,
            files: 0,
        }
    }

    /// Switches the chip on if it is off, and brings the lens back to its position.
    fn wake(&mut self) -> Result<&Cci> {
        if self.chip.is_none() {
            let (chip, last) = (self.power.get()?, self.position);
            glide(&chip, (last % STRIDE..=last).step_by(STRIDE.into()))?;
            self.chip = Some(chip);
        }
        self.chip.as_deref().ok_or(ENODEV)
    }

    fn park(&mut self) {
        if let Some(chip) = self.chip.take() {
            // If the chip does not answer, the spring takes the lens back as the power goes.
            let _ = glide(&chip, (0..=self.position).step_by(STRIDE.into()).rev());
        }
    }
}

impl Operations for Lens {
    fn open(&mut self, _active: &Active<'_>) -> Result {
        self.wake()?;
        self.files += 1;
        Ok(())
    }

    fn close(&mut self, _active: &Active<'_>) {
        self.files -= 1;
        if self.files == 0 {
            self.park();
        }
    }

    fn s_ctrl(&mut self, active: &Active<'_>, _id: u32) -> Result {
        let position = active.control(FOCUS)?.try_into()?;
        // Without a file, the call comes through a receiver that shows our control as its own.
        if self.files > 0 {
            move_to(self.wake()?, position)?;
        }
        self.position = position;
        Ok(())
    }

    fn log_status(&mut self, _active: &Active<'_>) -> Result {
        Ok(())
    }

    fn suspend(&mut self, _active: &Active<'_>) {
        self.park();
    }

    fn resume(&mut self, _active: &Active<'_>) {
        if self.files > 0 {
            // If this fails, the next move tries again and reports it.
            let _ = self.wake();
        }
    }
}

impl Drop for Lens {
    fn drop(&mut self) {
        self.park();
    }
}
