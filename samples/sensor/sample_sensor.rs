// SPDX-License-Identifier: GPL-2.0

//! A small sensor driver: the IMX219 in two modes, each at 30 frames a second by default.

#![forbid(unsafe_code)]

use kernel::{
    device::{
        Bound,
        Core,
        Device, //
    },
    i2c,
    of,
    prelude::*,
    time::Delta, //
};
use v4l2::{
    cci::{
        Cci,
        Reg,
        Table, //
    },
    compat::pm::{
        Power,
        Powered, //
    },
    ctrl::{
        Control,
        Range, //
    },
    format::Code,
    fwnode,
    geometry::{
        Rect,
        Size, //
    },
    negotiate::{
        Mode,
        Modes, //
    },
    power::{
        Sequence,
        Step, //
    },
    sensor::{
        self,
        Settings, //
    },
    subdev::{
        Config,
        Registration, //
    },
    timing::{
        Exposure,
        Timing, //
    },
    uapi::*, //
};

// Registers

const MODEL_ID: Reg = Reg::u16(0x0000);

const MODE_SELECT: Reg = Reg::u8(0x0100);
const STANDBY: u32 = 0;
const STREAMING: u32 = 1;

const LANE_MODE: Reg = Reg::u8(0x0114);
const TWO_LANES: u32 = 1;

/// In 1/256 MHz.
const INPUT_CLOCK: Reg = Reg::u16(0x012a);
const GAIN: Reg = Reg::u8(0x0157);
const EXPOSURE: Reg = Reg::u16(0x015a);
const FRAME_LENGTH: Reg = Reg::u16(0x0160);
const LINE_LENGTH: Reg = Reg::u16(0x0162);
const FIRST_COLUMN: Reg = Reg::u16(0x0164);
const LAST_COLUMN: Reg = Reg::u16(0x0166);
const FIRST_ROW: Reg = Reg::u16(0x0168);
const LAST_ROW: Reg = Reg::u16(0x016a);
const OUTPUT_WIDTH: Reg = Reg::u16(0x016c);
const OUTPUT_HEIGHT: Reg = Reg::u16(0x016e);
const ORIENTATION: Reg = Reg::u8(0x0172);
/// A byte for the columns and one for the rows. 1 averages each two.
const BINNING: Reg = Reg::u16(0x0174);
const PIXEL_PLL_DIVIDER: Reg = Reg::u8(0x0304);
const LINK_PLL_DIVIDER: Reg = Reg::u8(0x0305);
const PIXEL_PLL_MULTIPLIER: Reg = Reg::u16(0x0306);
const LINK_PLL_MULTIPLIER: Reg = Reg::u16(0x030c);

const SET_UP: &Table = &[
    (LANE_MODE, TWO_LANES),
    (INPUT_CLOCK, 24 * 256),
    (PIXEL_PLL_DIVIDER, 3),
    (LINK_PLL_DIVIDER, 3),
    (PIXEL_PLL_MULTIPLIER, 57),
    (LINK_PLL_MULTIPLIER, 114),
];

// What the sensor can send

const VISIBLE: Rect = Rect::new(8, 8, 3280, 2464);
const LINK_FREQUENCIES: &[i64] = &[456_000_000];

const fn mode(size: Size, window: Rect) -> Mode {
    Mode::new(size, window, &[Code::SRGGB10_1X10]).timing(Timing {
        pixel_rate: 182_400_000,
        link_frequency: 0,
        line_length: Range::new(3448, 0x7ff0, 8, 3448),
        frame_length: Range::new(size.height as i64 + 32, 0xfffe, 1, 1763),
        exposure: Exposure::new(4, 4, 1600),
    })
}

const HD: Size = Size::new(1920, 1080);
const LIST: &[Mode] = &[
    mode(HD, HD.centred_in(VISIBLE)).registers(&[(BINNING, 0x0000)]),
    mode(Size::new(1640, 1232), VISIBLE).registers(&[(BINNING, 0x0101)]),
];
const MODES: Modes = Modes::new(Size::new(3296, 2480), VISIBLE, LIST).flip_changes_code();

const CONTROLS: &[Control] = &[
    Control::integer(V4L2_CID_ANALOGUE_GAIN, Range::new(0, 232, 1, 0)),
    Control::boolean(V4L2_CID_HFLIP, false),
    Control::boolean(V4L2_CID_VFLIP, false),
];

// Power

const POWER_UP: &[Step] = &[
    Step::Supplies(&[c"VANA", c"VDIG", c"VDDL"]),
    Step::Clock(&[24_000_000]),
    // The sensor runs while its "reset" line is active.
    Step::Assert(c"reset"),
    Step::Wait(Delta::from_micros(6200)),
];

// Streaming

struct Camera;

impl sensor::Driver for Camera {
    fn start(&mut self, sensor: &Powered<Cci>, settings: &Settings<'_>) -> Result {
        let Mode { size, window, .. } = settings.mode;
        let left = window.left.abs_diff(VISIBLE.left);
        let top = window.top.abs_diff(VISIBLE.top);
        sensor.write_all(SET_UP)?;
        sensor.write_all(&[
            (FIRST_COLUMN, left),
            (LAST_COLUMN, left + window.size.width - 1),
            (FIRST_ROW, top),
            (LAST_ROW, top + window.size.height - 1),
            (OUTPUT_WIDTH, size.width),
            (OUTPUT_HEIGHT, size.height),
        ])?;
        sensor.write_all(settings.mode.registers)?;
        self.write_controls(sensor, settings)?;
        sensor.write(MODE_SELECT, STREAMING)
    }

    fn stop(&mut self, sensor: &Powered<Cci>) -> Result {
        sensor.write(MODE_SELECT, STANDBY)
    }

    fn write_control(&mut self, sensor: &Powered<Cci>, settings: &Settings<'_>, id: u32) -> Result {
        match id {
            V4L2_CID_HBLANK => sensor.write(LINE_LENGTH, settings.line_length),
            V4L2_CID_VBLANK => sensor.write(FRAME_LENGTH, settings.frame_length),
            V4L2_CID_EXPOSURE => sensor.write(EXPOSURE, settings.exposure),
            V4L2_CID_ANALOGUE_GAIN => sensor.write(GAIN, settings.control(id)?),
            V4L2_CID_HFLIP | V4L2_CID_VFLIP => sensor.write(ORIENTATION, settings.flip.bits()),
            _ => Err(EINVAL),
        }
    }
}

// Probing

struct Driver;

kernel::of_device_table!(OF_TABLE, (), [(of::DeviceId::new(c"sony,imx219"), ())]);

impl i2c::Driver for Driver {
    type IdInfo = ();
    type Data<'bound> = Registration;
    const OF_ID_TABLE: Option<of::IdTable<()>> = Some(&OF_TABLE);

    fn probe<'bound>(
        client: &'bound i2c::I2cClient<Core<'_>>,
        _info: Option<&'bound ()>,
    ) -> impl PinInit<Registration, Error> + 'bound {
        let dev: &Device<Bound> = client.as_ref();
        let endpoint = fwnode::csi2_sensor(dev, &[2])?;
        endpoint.allowed_link_frequencies(dev, LINK_FREQUENCIES)?;
        let power = Power::with_cci(client, Sequence::get(dev, POWER_UP)?)?;
        power.identify(MODEL_ID, 0x0219)?;
        let config = Config::new(c"sample", MEDIA_ENT_F_CAM_SENSOR, MODES)
            .controls(CONTROLS)
            .sends_on(endpoint.wiring);
        sensor::register(client, &config, LINK_FREQUENCIES, power, Camera)
    }
}

v4l2::module_i2c_driver! {
    type: Driver,
    name: "sample_sensor",
    description: "Sample camera sensor",
    license: "GPL",
}
