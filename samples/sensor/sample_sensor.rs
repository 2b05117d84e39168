// SPDX-License-Identifier: GPL-2.0

//! A small sensor driver: the IMX219 in one mode, 1920x1080 at 30 frames a second.

#![forbid(unsafe_code)]

use kernel::{
    clk::Clk,
    device::{Bound, Core, Device},
    i2c, of,
    prelude::*,
    time::{delay::fsleep, Delta},
};
use v4l2::{
    cci::{Cci, Reg},
    compat::{
        gpio::OptionalOutput,
        log::probe_error,
        pm::{Power, Powered, Supply},
        regulator::Supplies,
    },
    ctrl::{Control, Range},
    format::Code,
    fwnode::{self, Bus},
    geometry::{Rect, Size},
    negotiate::Sensor,
    subdev::{Active, Config, Operations, Registration, Start},
    uapi::*,
};

// What the sensor can send

const ARRAY: Size = Size::new(3296, 2480);
const VISIBLE: Rect = Rect::new(8, 8, 3280, 2464);
const MODE: Size = Size::new(1920, 1080);
const SENSOR: Sensor = Sensor::new(ARRAY, VISIBLE, &[Code::SRGGB10_1X10], &[MODE]);

const CONTROLS: &[Control] = &[
    Control::integer_menu(V4L2_CID_LINK_FREQ, &[456_000_000]).read_only(),
    Control::integer(V4L2_CID_PIXEL_RATE, Range::fixed(182_400_000)),
    Control::integer(V4L2_CID_HBLANK, Range::fixed(3448 - 1920)).read_only(),
    Control::integer(V4L2_CID_VBLANK, Range::fixed(1763 - 1080)).read_only(),
    Control::integer(V4L2_CID_EXPOSURE, Range::new(4, 1763 - 4, 1, 1600)),
    Control::integer(V4L2_CID_ANALOGUE_GAIN, Range::new(0, 232, 1, 0)),
];

// Registers

const MODEL_ID: Reg = Reg::u16(0x0000);
const STREAMING: Reg = Reg::u8(0x0100);
const GAIN: Reg = Reg::u8(0x0157);
const EXPOSURE: Reg = Reg::u16(0x015a);

const SET_UP: &[(Reg, u32)] = &[
    (Reg::u8(0x0114), 1),        // Two lanes
    (Reg::u16(0x012a), 24 << 8), // The input clock, in MHz
    (Reg::u16(0x0160), 1763),    // Lines to a frame
    (Reg::u16(0x0162), 3448),    // Pixel clocks to a line
    (Reg::u16(0x0164), 680),     // The first column
    (Reg::u16(0x0166), 2599),    // The last column
    (Reg::u16(0x0168), 692),     // The first row
    (Reg::u16(0x016a), 1771),    // The last row
    (Reg::u16(0x016c), MODE.width),
    (Reg::u16(0x016e), MODE.height),
    (Reg::u16(0x0304), 0x0303), // Both PLLs start from a third of the input clock
    (Reg::u16(0x0306), 57),     // The pixel PLL's multiplier
    (Reg::u16(0x030c), 114),    // The link PLL's multiplier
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
        sensor.write(STREAMING, 1)?;
        self.streaming = Some(sensor);
        Ok(())
    }

    fn disable_streams(&mut self, _active: &Active<'_>, _pad: usize) {
        if let Some(sensor) = self.streaming.take() {
            // If this fails, losing its power stops the sensor too.
            let _ = sensor.write(STREAMING, 0);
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
        if power.get()?.read(MODEL_ID)? != 0x0219 {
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
