// SPDX-License-Identifier: GPL-2.0

//! The sub-device `rkisp1_isp`. This file programs the ISP's input and its sink and source crops,
//! and starts and stops it. The processing blocks between the crops are in `params`.

use crate::{
    bus::{
        Bus as _,
        CTRL_CFG_UPD, //
    },
    frames::hardware::status,
    gasket::Gasket,
    limits::{
        ISP_SINK,
        ISP_SOURCE, //
    },
    params,
    plain,
    regs::{
        self,
        *, //
    },
    shared::{
        CachedRegs,
        Running,
        Shared, //
    },
    soc::Layout, //
};
use kernel::{
    io::{
        poll::read_poll_timeout,
        Io, //
    },
    prelude::*,
    sync::Arc,
    time::Delta, //
};
use v4l2::{
    format::{
        BayerOrder,
        Code,
        Encoding, //
    },
    fwnode::Bus,
    negotiate::PadState,
    subdev::{
        Active,
        Operations,
        Start, //
    },
    uapi, //
};

const ENABLE: u32 = ISP_CTRL::ENABLE_MASK | ISP_CTRL::INPUT_ENABLE_MASK;

/// The edge strength above which demosaicing treats an area as texture. A parameter buffer can
/// replace this default.
const DEMOSAIC_THRESHOLD: u32 = 12;

/// The values of the mode field of `ISP_CTRL`.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Mode {
    Raw = 0,
    YuvBt656 = 1,
    Yuv = 2,
    Demosaic = 3,
    /// The sync signals only mark valid data, and do not delimit lines and frames.
    Data = 4,
    DemosaicBt656 = 5,
    RawBt656 = 6,
}

pub(crate) struct Isp {
    shared: Arc<Shared>,
    gasket: Option<Gasket>,
}

/// The formats and the input of one stream.
struct Setup {
    sink: PadState,
    source: PadState,
    /// The bus from an external source, or `None` if the source is the ISP's own CSI-2 receiver.
    bus: Option<Bus>,
    /// The input comes from a separate CSI-2 receiver, through the i.MX8MP's gasket.
    gasket: bool,
}

impl Setup {
    fn takes_bayer(&self) -> bool {
        self.sink.format.code.encoding() == Encoding::Bayer
    }

    fn gives_bayer(&self) -> bool {
        self.source.format.code.encoding() == Encoding::Bayer
    }

    fn bayer_order(&self) -> BayerOrder {
        self.sink
            .format
            .code
            .bayer_order()
            .unwrap_or(BayerOrder::Rggb)
    }

    fn mode(&self) -> Mode {
        match (
            self.takes_bayer(),
            self.gives_bayer(),
            matches!(self.bus, Some(Bus::Bt656(_))),
        ) {
            // The RK3399's manual asks for `Yuv` mode, but a real i.MX8MP garbles the picture in
            // that mode.
            (false, _, false) if self.gasket => Mode::Data,
            (false, _, false) => Mode::Yuv,
            (false, _, true) => Mode::YuvBt656,
            (true, false, false) => Mode::Demosaic,
            (true, false, true) => Mode::DemosaicBt656,
            (true, true, false) => Mode::Raw,
            (true, true, true) => Mode::RawBt656,
        }
    }

    /// The value of `ISP_ACQ_PROP`, which describes the input. Fails with `EINVAL` if the pixels
    /// are wider than the parallel input.
    fn acquisition(&self) -> Result<ISP_ACQ_PROP> {
        let code = self.sink.format.code;
        let yuv_order = match code {
            Code::YVYU8_1X16 => ORDER_YVYU,
            Code::UYVY8_1X16 => ORDER_UYVY,
            Code::VYUY8_1X16 => ORDER_VYUY,
            _ => ORDER_YUYV,
        };
        let properties = ISP_ACQ_PROP::zeroed()
            .try_with_bayer_order(self.bayer_order() as u32)?
            .try_with_yuv_order(yuv_order)?;
        let (signals, has_syncs) = match self.bus {
            Some(Bus::Parallel(signals)) => (signals, true),
            Some(Bus::Bt656(signals)) => (signals, false),
            _ => return Ok(properties),
        };
        let properties = match code.bits_per_pixel() {
            Some(12) => properties.with_const_bus_width::<BUS_12_BITS>(),
            Some(10) => properties.with_const_bus_width::<BUS_10_BITS>(),
            Some(8) => properties.with_const_bus_width::<BUS_8_BITS>(),
            // The gasket passes a YUV pixel on as two samples.
            Some(16) if self.gasket => properties.with_const_bus_width::<BUS_8_BITS>(),
            _ => return Err(EINVAL),
        };
        Ok(properties
            .with_sample_rising(signals.sample_rising)
            .with_hsync_low(has_syncs && signals.hsync_low)
            .with_vsync_low(has_syncs && signals.vsync_low))
    }

    /// The interrupts to unmask. `DATA_LOSS` is left out for Bayer input, where it only signals
    /// back-pressure and is also raised in good frames.
    fn interrupts(&self) -> u32 {
        let data_loss = if self.takes_bayer() {
            0
        } else {
            status::DATA_LOSS
        };
        status::FRAME_START | status::FRAME_END | status::SIZE_ERROR | data_loss
    }

    /// How many lines the sink and source crops together cut off the bottom of the input.
    fn lines_below(&self) -> u32 {
        let bottom = self.sink.crop.top.unsigned_abs() + self.source.crop.extent().height;
        self.sink.format.size.height.saturating_sub(bottom)
    }

    /// What the processing blocks need to know about the stream.
    fn for_blocks(&self) -> params::Stream {
        let colour = self.source.format.colour();
        params::Stream {
            bayer: self.bayer_order(),
            raw: self.gives_bayer(),
            full_range: colour.quantization == uapi::V4L2_QUANTIZATION_FULL_RANGE,
            ycbcr_enc: colour.ycbcr_enc,
        }
    }

    fn program_input(&self, hw: &mut CachedRegs) -> Result {
        let (mode, acquisition) = (self.mode(), self.acquisition()?);
        if matches!(mode, Mode::Demosaic | Mode::DemosaicBt656) {
            (*hw.regs)
                .write_reg(ISP_DEMOSAIC::zeroed().with_const_threshold::<DEMOSAIC_THRESHOLD>());
        }
        hw.update_ctrl(u32::MAX, field(ISP_CTRL::MODE_MASK, mode as u32));

        let io = &*hw.regs;
        io.write_reg(acquisition);
        io.write_reg(ISP_ACQ_NR_FRAMES::zeroed());
        // The input counts samples, of which a Y'CbCr pixel has two.
        let mut samples = self.sink.format.size.at_origin();
        samples.size.width *= if self.takes_bayer() { 1 } else { 2 };
        regs::write_window(io, regs::ISP_ACQ_WINDOW, samples);
        regs::write_window(io, regs::ISP_OUT_WINDOW, self.sink.crop);
        Ok(())
    }

    fn program_output(&self, hw: &mut CachedRegs) {
        let io = &*hw.regs;
        io.update(VI_DPCL, |path| path.with_mipi_input(self.bus.is_none()));
        // The image stabiliser, with its displacement fixed at zero, serves as the source crop.
        io.write_reg(ISP_IS_RECENTER::zeroed());
        io.write_reg(ISP_IS_MAX_DX::zeroed());
        io.write_reg(ISP_IS_MAX_DY::zeroed());
        io.write_reg(ISP_IS_DISPLACE::zeroed());
        regs::write_window(io, regs::ISP_IS_WINDOW, self.source.crop);
        io.write_reg(ISP_IS_CTRL::zeroed().with_enable(true));
        hw.update_ctrl(0, CTRL_CFG_UPD);
    }
}

impl Isp {
    pub(crate) fn new(shared: &Arc<Shared>, gasket: Option<Gasket>) -> Self {
        Self {
            shared: shared.clone(),
            gasket,
        }
    }

    fn start_clocks(&self, io: &Mmio) {
        io.write_reg(
            VI_ICCL::zeroed()
                .with_isp(true)
                .with_colour_processing(true)
                .with_main_resizer(true)
                .with_self_resizer(true)
                .with_jpeg(true)
                .with_memory_interface(true)
                .with_image_effects(true)
                .with_mipi(true)
                .with_dual_crop(true),
        );
        if self.shared.soc.layout == Layout::V12 {
            // The main and the self path cannot run together unless these clocks stay on.
            io.write_reg(VI_ISP_CLK_CTRL::zeroed().with_const_output_stages::<ALL_OUTPUT_STAGES>());
        }
    }
}

impl Operations for Isp {
    fn enable_streams(&mut self, active: &Active<'_>, start: &Start) -> Result {
        let setup = Setup {
            sink: active.pad(ISP_SINK.into())?,
            source: active.pad(ISP_SOURCE.into())?,
            bus: start.bus,
            gasket: self.gasket.is_some(),
        };
        let mut hw = CachedRegs::new(self.shared.power.get()?, self.shared.savings);
        setup.program_input(&mut hw)?;
        let picture = plain::picture(active);
        {
            let state = &mut *self.shared.state.lock();
            if !start.resuming {
                state.control.begin(setup.for_blocks());
            }
            if let Some(picture) = &picture {
                state.control.stage_picture(picture);
            }
            state.control.before_enable(&mut hw, setup.gives_bayer());
        }
        setup.program_output(&mut hw);
        self.start_clocks(&hw.regs);
        if let Some(gasket) = &self.gasket {
            gasket.enable(start.data_type.ok_or(EINVAL)?)?;
        }

        let state = &mut *self.shared.state.lock();
        // The interrupt handler reads the raw status, so clear stale bits even if they are masked.
        (*hw.regs).write_reg(ISP_ICR::from(u32::MAX));
        (*hw.regs).write_reg(ISP_IMSC::from(setup.interrupts()));
        hw.update_ctrl(0, ENABLE | CTRL_CFG_UPD);
        let first = state.frames.begin(start.resuming, setup.lines_below());
        state.control.after_enable(&mut hw, first);
        state.running = Some(Running {
            hw,
            subdev: active.subdev(),
            interrupts: setup.interrupts(),
            receiver_interrupts: 0,
            errors_masked: false,
        });
        Ok(())
    }

    fn s_ctrl(&mut self, active: &Active<'_>, _id: u32) -> Result {
        let picture = plain::picture(active).ok_or(EINVAL)?;
        // While the ISP is stopped this has no effect: `enable_streams` reads the controls again.
        self.shared.state.lock().control.stage_picture(&picture);
        Ok(())
    }

    fn disable_streams(&mut self, _active: &Active<'_>, _pad: usize) {
        let mut state = self.shared.state.lock();
        let Some(Running { mut hw, .. }) = state.running.take() else {
            return;
        };
        (*hw.regs).write_reg(ISP_IMSC::zeroed());
        (*hw.regs).write_reg(MI_IMSC::zeroed());
        // Flush the posted writes before unlocking. From then on the interrupt handler finds
        // `running` empty, and would not clear an interrupt that is still unmasked.
        (*hw.regs).read(MI_IMSC);
        drop(state);

        (*hw.regs).write_reg(ISP_ICR::from(u32::MAX));
        (*hw.regs).write_reg(MI_ICR::from(u32::MAX));
        hw.update_ctrl(ENABLE, 0);
        hw.update_ctrl(0, CTRL_CFG_UPD);

        let io = &*hw.regs;
        // An ISP that stalled in mid-frame never reports that it is off. A timeout is therefore
        // ignored, and the reset below stops the ISP in any case.
        let (pause, limit) = (Delta::from_micros(20), Delta::from_micros(100));
        let is_off = |bits: &ISP_RIS| bits.into_raw() & status::OFF != 0;
        let _ = read_poll_timeout(|| Ok(io.read(ISP_RIS)), is_off, pause, limit);
        io.write_reg(VI_IRCL::zeroed().with_isp(true).with_mipi(true));
        io.write_reg(VI_IRCL::zeroed());
        if let Some(gasket) = &self.gasket {
            gasket.disable();
        }
    }
}
