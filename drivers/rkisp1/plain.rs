// SPDX-License-Identifier: GPL-2.0

//! What the ISP does to the picture with the module parameter `plain_camera`, where no program is
//! expected to send it parameters. Nothing here follows the scene.

use crate::{
    params::Picture,
    uapi::{
        V4L2_CID_BLUE_BALANCE,
        V4L2_CID_BRIGHTNESS,
        V4L2_CID_CONTRAST,
        V4L2_CID_GAIN,
        V4L2_CID_RED_BALANCE,
        V4L2_CID_SATURATION, //
    }, //
};
use kernel::prelude::*;
use v4l2::{
    ctrl::{
        Control,
        Range, //
    },
    subdev::Active, //
};

/// A gain over green, in 256ths. The hardware's largest is just under 4, of which the black level
/// takes some.
const fn balance(id: u32, default: i64) -> Control {
    Control::integer(id, Range::new(64, 960, 1, default))
}

/// The controls of the ISP's sub-device. The camera's node shows all but the gain, which it sets.
pub(crate) const CONTROLS: &[Control] = &[
    // A raw sensor is most sensitive to green. In daylight, most need about 1.6 and 1.5.
    balance(V4L2_CID_RED_BALANCE, 410),
    balance(V4L2_CID_BLUE_BALANCE, 384),
    Control::integer(V4L2_CID_BRIGHTNESS, Range::new(-128, 127, 1, 0)),
    Control::integer(V4L2_CID_CONTRAST, Range::new(0, 255, 1, 128)),
    Control::integer(V4L2_CID_SATURATION, Range::new(0, 255, 1, 128)),
    Control::integer(V4L2_CID_GAIN, Range::new(128, 1023, 1, 128)),
];

/// What the [`CONTROLS`] ask for, or `None` if the ISP does not have them.
#[inline(never)]
pub(crate) fn picture(isp: &Active<'_>) -> Option<Picture> {
    let mut values = [0; CONTROLS.len()];
    for (value, control) in values.iter_mut().zip(CONTROLS) {
        *value = isp.control(control.id()).ok()?;
    }
    let [red, blue, brightness, contrast, saturation, gain] = values;
    Some(Picture {
        balance: [red as u16, blue as u16],
        gain: gain as u16,
        brightness: brightness as i16,
        contrast: contrast as u8,
        saturation: saturation as u8,
    })
}

/// The black level, in 12 bits, of the sensor whose entity has this `name`.
///
/// V4L2 has no way to ask a sensor for it. Most have a sixteenth of full scale.
pub(crate) fn black_level(name: &CStr) -> u16 {
    match name.to_bytes().first_chunk() {
        Some(b"ov5640" | b"ov5647" | b"ov8858") => 64,
        _ => 256,
    }
}
