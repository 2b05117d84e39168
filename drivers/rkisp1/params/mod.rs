// SPDX-License-Identifier: GPL-2.0

//! The ISP's processing and measurement blocks, as parameter buffers configure them.
//!
//! ```text
//! fixed format ------+              stage          commit
//!                    +--> requests -------> Blocks -------> registers
//! extensible format -+
//! ```
//!
//! A *block* is one of the ISP's processing or measuring units. To *stage* a request is to record
//! it in [`Blocks`], and to *commit* is to write what was staged to the registers. A set of blocks
//! is a bit mask, with bit `n` for the block of type `n`.
//!
//! [`Blocks`] holds all that user space has asked for since the stream began. So the driver can
//! skip a configuration that a buffer only repeats, and can restore the registers after the ISP has
//! lost power.

mod colour;
mod detail;
mod lens;
mod levels;
mod measure;
mod parse;
mod picture;
mod stream;
mod table;
mod writer;

pub(crate) use parse::{
    Format,
    Malformed, //
};
pub(crate) use picture::Picture;
pub(crate) use stream::{
    bayer_position,
    Stream, //
};
pub(crate) use table::{
    supported_blocks,
    ALL_BLOCKS,
    STORE_WORDS, //
};

use crate::{
    bus::{
        Bus,
        CTRL_CFG_UPD, //
    },
    soc::{
        Layout,
        Soc, //
    }, //
};
use core::ops::{
    DerefMut,
    Range, //
};
use parse::Request;
use table::{
    Block,
    EnableMethod,
    BLOCKS, //
};
use v4l2::format::BayerOrder;
use writer::{
    flag,
    CachedConfig,
    Writer, //
};
use zerocopy::IntoBytes;

/// What the statistics code needs to know: the register layout, and which results to read.
///
/// A focus or black level result means nothing unless a window is configured for it. It is then
/// reported as zero, which saves reading its registers in every frame.
#[derive(Clone, Copy)]
pub(crate) struct StatsConfig {
    pub(crate) layout: Layout,
    pub(crate) bayer: BayerOrder,
    pub(crate) focus_windows: u8,
    pub(crate) black_level: bool,
}

/// Two sets of blocks: one about their configurations, and one about whether they are enabled.
#[derive(Clone, Copy, Default)]
struct BlockMasks {
    configs: u32,
    enables: u32,
}

/// The state that the blocks should have. `S` is the memory for their configurations, of
/// [`STORE_WORDS`] words. It is generic because the kernel and the host tests allocate differently.
pub(crate) struct Blocks<S> {
    soc: &'static Soc,
    /// The module parameter. If it is set, a request that changes nothing is not written, and
    /// results without a window are not read.
    savings: bool,
    stream: Stream,
    /// The last configuration of each block.
    store: S,
    /// The configurations and enable states that have been set in this stream. The driver does not
    /// touch the others.
    known: BlockMasks,
    /// The configurations and enable states that are staged, and not yet written to the hardware.
    pending: BlockMasks,
    /// The blocks that are on.
    enabled: u32,
    /// The blocks' bits of `ISP_CTRL`.
    ctrl: u32,
    cached: CachedConfig,
}

impl<S: DerefMut<Target = [u32]>> Blocks<S> {
    pub(crate) fn new(soc: &'static Soc, store: S, savings: bool) -> Self {
        Self {
            soc,
            savings,
            stream: Stream::default(),
            store,
            known: BlockMasks::default(),
            pending: BlockMasks::default(),
            enabled: 0,
            ctrl: 0,
            cached: measure::INITIAL_CACHED_CONFIG,
        }
    }

    /// Forgets the last stream, and stages the state in which `stream` starts.
    pub(crate) fn begin(&mut self, stream: Stream) {
        self.stream = stream;
        self.known = BlockMasks::default();
        self.enabled = 0;
        self.ctrl = flag(stream.full_range && !stream.raw, table::CTRL_FULL_RANGE);
        self.cached = measure::INITIAL_CACHED_CONFIG;

        let blocks = if stream.raw {
            supported_blocks(self.soc)
        } else {
            // On ISP version 12 the histogram stays off until user space enables it, as it does
            // with mainline's driver.
            let histogram = flag(self.soc.layout == Layout::V10, table::HST_MEAS);
            table::AWB_MEAS | table::AEC_MEAS | table::AFC_MEAS | histogram
        };
        for block in BLOCKS.iter().filter(|block| block.id & blocks != 0) {
            self.stage_enable(block, !stream.raw);
        }
    }

    /// Stages all requests in a parameter buffer, or none if the buffer is malformed. They reach
    /// the hardware at the next [`Self::commit`].
    pub(crate) fn stage(&mut self, format: Format, payload: &[u8]) -> Result<(), Malformed> {
        format.validate(self.soc, payload)?;
        format.walk(self.soc, payload, &mut |request: Request<'_>| {
            if let Some(config) = request.config {
                self.stage_config(request.block, config);
            }
            if let Some(on) = request.enable {
                self.stage_enable(request.block, on);
            }
        })
    }

    /// Programs a stopped ISP with the whole state, at the start of a stream or after a loss of
    /// power. [`Self::commit`] must follow once the ISP is enabled.
    pub(crate) fn load(&mut self, bus: &mut dyn Bus) {
        if !self.stream.raw {
            let mut w = self.writer(bus);
            measure::defaults(&mut w);
            colour::to_ycbcr(&w);
        }
        self.pending = self.known;
        // The shading tables of the i.MX8MP take no writes while the ISP is disabled.
        self.write(bus, !table::LSC);
    }

    /// Writes what has been staged, and makes it take effect. The ISP must be enabled, and between
    /// two frames.
    pub(crate) fn commit(&mut self, bus: &mut dyn Bus) {
        if self.pending.configs | self.pending.enables != 0 {
            self.write(bus, ALL_BLOCKS);
        }
    }

    /// Which statistics are worth reading, given the configuration that was last committed.
    pub(crate) fn stats_config(&self) -> StatsConfig {
        StatsConfig {
            layout: self.soc.layout,
            bayer: self.stream.bayer,
            focus_windows: if self.savings {
                self.cached.focus_windows
            } else {
                measure::FOCUS_WINDOWS
            },
            black_level: self.cached.black_measured || !self.savings,
        }
    }

    /// Stages a configuration for `block`, unless the block has that very configuration already.
    ///
    /// Skipping it is safe because registers and tables keep their values for as long as the ISP
    /// has power. Applications rely on the same whenever they leave a block out of a buffer.
    fn stage_config(&mut self, block: &Block, config: &[u8]) {
        let Some(stored) = self.store.as_mut_bytes().get_mut(store_range(block)) else {
            return;
        };
        let new = self.known.configs & block.id == 0 || stored != config || !self.savings;
        if new && stored.len() == config.len() {
            stored.copy_from_slice(config);
            self.known.configs |= block.id;
            self.pending.configs |= block.id;
        }
    }

    fn stage_enable(&mut self, block: &Block, on: bool) {
        // The colour matrix cannot be bypassed, so disabling it loads the identity matrix.
        if block.id == table::CTK && !on {
            self.stage_config(block, colour::IDENTITY.as_bytes());
        }

        let ctrl = self.ctrl & !u32::from(block.ctrl) | flag(on, block.ctrl.into());
        let enabled = self.enabled & !block.id | flag(on, block.id);
        let repeated =
            self.known.enables & block.id != 0 && (ctrl, enabled) == (self.ctrl, self.enabled);
        // With autostop, the exposure measurement clears its own enable bit after a frame, so a
        // repeated request to enable it has to be written.
        if !repeated || !self.savings || block.id == table::AEC_MEAS {
            (self.ctrl, self.enabled) = (ctrl, enabled);
            self.known.enables |= block.id;
            self.pending.enables |= block.id;
        }
    }

    /// Writes what is pending for the set `blocks`, and has the ISP update its shadow registers.
    fn write(&mut self, bus: &mut dyn Bus, blocks: u32) {
        let configs = self.pending.configs & blocks;
        // Enabling some blocks also writes a mode from their configuration, or updates their own
        // shadow registers. So an enabled block is enabled again after each new configuration.
        let enables = self.pending.enables & blocks | configs & self.enabled;
        self.pending.configs &= !blocks;
        self.pending.enables &= !blocks;

        let mut w = self.writer(bus);
        for block in &BLOCKS {
            if configs & block.id != 0 {
                let config = self.store.as_bytes().get(store_range(block));
                (block.write)(&mut w, config.unwrap_or_default());
            }
            if enables & block.id != 0 {
                let on = self.enabled & block.id != 0;
                match block.enable {
                    EnableMethod::None => {}
                    EnableMethod::Bit { offset, bit } => w.set(offset, bit, on),
                    EnableMethod::Sequence(set_enable) => set_enable(&w, on),
                }
            }
        }
        let range_inputs = configs & (table::CPROC | table::IE) | enables & table::IE;
        if range_inputs != 0 && self.known.configs & table::CPROC != 0 {
            colour::processing_range(&w, self.enabled & table::IE != 0);
        }
        self.cached = w.cached;

        bus.update_ctrl(table::CTRL_BLOCKS, self.ctrl | CTRL_CFG_UPD);
    }

    fn writer<'a>(&self, bus: &'a mut dyn Bus) -> Writer<'a> {
        Writer {
            bus,
            layout: self.soc.layout,
            stream: self.stream,
            cached: self.cached,
        }
    }
}

/// The bytes of the store that hold the configuration of `block`.
fn store_range(block: &Block) -> Range<usize> {
    let start = usize::from(block.stored_at);
    start..start + usize::from(block.size)
}
