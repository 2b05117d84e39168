// SPDX-License-Identifier: GPL-2.0

//! Register access, as the hardware-independent parts of the driver see it.

/// The bit of `ISP_CTRL` that latches the shadowed ISP registers at once. It clears itself.
pub(crate) const CTRL_CFG_UPD: u32 = 1 << 9;

/// The registers of a powered ISP. Offsets are in bytes from the start of its register window.
pub(crate) trait Bus {
    /// Reads a register.
    fn read(&self, offset: u32) -> u32;

    /// Writes a register.
    fn write(&self, offset: u32, value: u32);

    /// Writes `ISP_CTRL` once: its last value without the bits in `mask`, and with `bits`.
    ///
    /// Stream control and the processing blocks share this register, so the implementation keeps
    /// the last value. [`CTRL_CFG_UPD`] is no part of that value.
    fn update_ctrl(&mut self, mask: u32, bits: u32);
}
