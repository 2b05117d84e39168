// SPDX-License-Identifier: GPL-2.0

//! A small sensor driver: the IMX219 in one mode, 1920x1080 at 30 frames a second.

#![forbid(unsafe_code)]

use kernel::{
    clk::Clk,
    device::{
        Bound,
        Core,
        Device, //
    },
    i2c,
    of,
    prelude::*,
    time::{
        delay::fsleep,
        Delta, //
    }, //
};
use v4l2::{
    cci::{
        Cci,
        Reg, //
    },
    compat::{
        gpio::OptionalOutput,
        log::probe_error,
        pm::{
            Power,
            Powered,
            Supply, //
        },
        regulator::Supplies, //
    },
    ctrl::{
        Control,
        Range, //
    },
    format::Code,
    fwnode::{
        self,
        Bus, //
    },
    geometry::{
        Rect,
        Size, //
    },
    negotiate::Sensor,
    subdev::{
        Active,
        Config,
        Operations,
        Registration,
        Start, //
    },
    uapi::*, //
};

// What the sensor can send

const ARRAY: Size = Size::new(3296, 2480);
const VISIBLE: Rect = Rect::new(8, 8, 3280, 2464);
const MODE: Size = Size::new(1920, 1080);
const SENSOR: Sensor = Sensor::new(ARRAY, VISIBLE, &[Code::SRGGB10_1X10], &[MODE]);

/// The mode with its blanking.
const FRAME: Size = Size::new(3448, 1763);
const HBLANK: i64 = (FRAME.width - MODE.width) as i64;
const VBLANK: i64 = (FRAME.height - MODE.height) as i64;
const MAX_EXPOSURE: i64 = FRAME.height as i64 - 4;

const CONTROLS: &[Control] = &[
    Control::integer_menu(V4L2_CID_LINK_FREQ, &[456_000_000]).read_only(),
    Control::integer(V4L2_CID_PIXEL_RATE, Range::fixed(182_400_000)),
    Control::integer(V4L2_CID_HBLANK, Range::fixed(HBLANK)).read_only(),
    Control::integer(V4L2_CID_VBLANK, Range::fixed(VBLANK)).read_only(),
    Control::integer(V4L2_CID_EXPOSURE, Range::new(4, MAX_EXPOSURE, 1, 1600)),
    Control::integer(V4L2_CID_ANALOGUE_GAIN, Range::new(0, 232, 1, 0)),
];

// Registers

const MODEL_ID: Reg = Reg::u16(0x0000);
const IMX219: u32 = 0x0219;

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
const PIXEL_PLL_DIVIDER: Reg = Reg::u8(0x0304);
const LINK_PLL_DIVIDER: Reg = Reg::u8(0x0305);
const PIXEL_PLL_MULTIPLIER: Reg = Reg::u16(0x0306);
const LINK_PLL_MULTIPLIER: Reg = Reg::u16(0x030c);

const LEFT: u32 = (VISIBLE.size.width - MODE.width) / 2;
const TOP: u32 = (VISIBLE.size.height - MODE.height) / 2;

const SET_UP: &[(Reg, u32)] = &[
    (LANE_MODE, TWO_LANES),
    (INPUT_CLOCK, 24 * 256),
    (FRAME_LENGTH, FRAME.height),
    (LINE_LENGTH, FRAME.width),
    (FIRST_COLUMN, LEFT),
    (LAST_COLUMN, LEFT + MODE.width - 1),
    (FIRST_ROW, TOP),
    (LAST_ROW, TOP + MODE.height - 1),
    (OUTPUT_WIDTH, MODE.width),
    (OUTPUT_HEIGHT, MODE.height),
    (PIXEL_PLL_DIVIDER, 3),
    (LINK_PLL_DIVIDER, 3),
    (PIXEL_PLL_MULTIPLIER, 57),
    (LINK_PLL_MULTIPLIER, 114),
];

// Power

struct Lines {
    supplies: Supplies,
    clock: Clk,
    /// The sensor runs while its "reset" line is active.
    run: OptionalOutput,
}

impl Supply for Lines {
    fn power_on(&mut self, dev: &Device<Bound>) -> Result {
        self.supplies.enable()?;
        let clock = self.clock.prepare_enable();
        clock.inspect_err(|_| self.supplies.disable())?;
        self.run.set(true).inspect_err(|_| self.power_off(dev))?;
        fsleep(Delta::from_micros(6200));
        Ok(())
    }

    fn power_off(&mut self, _dev: &Device<Bound>) {
        let _ = self.run.set(false);
        self.clock.disable_unprepare();
        self.supplies.disable();
    }
}

// Streaming

struct Camera {
    power: Power<Cci>,
    streaming: Option<Powered<Cci>>,
}

fn expose(sensor: &Cci, active: &Active<'_>) -> Result {
    sensor.write(GAIN, active.control(V4L2_CID_ANALOGUE_GAIN)?.try_into()?)?;
    sensor.write(EXPOSURE, active.control(V4L2_CID_EXPOSURE)?.try_into()?)
}

impl Operations for Camera {
    fn enable_streams(&mut self, active: &Active<'_>, _start: &Start) -> Result {
        let sensor = self.power.get()?;
        sensor.write_all(SET_UP)?;
        expose(&sensor, active)?;
        sensor.write(MODE_SELECT, STREAMING)?;
        self.streaming = Some(sensor);
        Ok(())
    }

    fn disable_streams(&mut self, _active: &Active<'_>, _pad: usize) {
        if let Some(sensor) = self.streaming.take() {
            // If this fails, losing its power stops the sensor too.
            let _ = sensor.write(MODE_SELECT, STANDBY);
        }
    }

    fn s_ctrl(&mut self, active: &Active<'_>, _id: u32) -> Result {
        let sensor = self.streaming.as_ref();
        sensor.map_or(Ok(()), |sensor| expose(sensor, active))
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
        let dev: &Device = client.as_ref();
        let endpoint = fwnode::endpoints(dev).next().ok_or(EINVAL)?;
        if endpoint.parse_csi2()?.bus != (Bus::Csi2 { lanes: 2 }) {
            return Err(probe_error(dev, EINVAL, fmt!("it needs two data lanes")));
        }
        let lines = Lines {
            supplies: Supplies::get(dev, &[c"VANA", c"VDIG", c"VDDL"])?,
            clock: Clk::get(dev, None)?,
            run: OptionalOutput::get(dev, c"reset")?,
        };
        let power = Power::with_cci(client, lines)?;
        if power.get()?.read(MODEL_ID)? != IMX219 {
            return Err(probe_error(dev, ENODEV, fmt!("this is no IMX219")));
        }
        let config = Config::new(c"sample", MEDIA_ENT_F_CAM_SENSOR, SENSOR).controls(CONTROLS);
        let streaming = None;
        Registration::sensor(client, &config, Camera { power, streaming })
    }
}

v4l2::module_i2c_driver! {
    type: Driver,
    name: "sample_sensor",
    description: "Sample camera sensor",
    license: "GPL",
}
