// SPDX-License-Identifier: GPL-2.0

//! Format negotiation, for every sub-device.
//!
//! A driver describes what its hardware can do. [`Rules`] then answers every pad operation. It
//! works on whichever state it is handed, so try and active formats cannot behave differently.
//!
//! | Description | For |
//! | --- | --- |
//! | [`Modes`] | A sensor with a list of modes, each with its own window, codes and registers |
//! | [`Sensor`] | A sensor whose driver computes the registers for any window |
//! | [`Stages`] | A block with sink and source pads |
//! | [`Custom`] | Anything else |
//!
//! ```
//! use v4l2::{format::*, geometry::*, negotiate::*};
//!
//! const SCALER: Stages = Stages::new(&[Code::YUYV8_2X8], Limits::range((32, 32), (4096, 4096)))
//!     .sink_crop(Limits::min(32, 32).step(2, 1))
//!     .compose(Limits::range((32, 16), (1920, 1920)));
//!
//! # fn main() -> Result<(), Error> {
//! let rules = Rules::from(SCALER);
//! let mut state = [PadState::default(); 2];
//! rules.init(&mut state);
//! rules.set_selection(&mut state, 0, Target::Compose, Rect::new(0, 0, 320, 240), Flags::NONE)?;
//! assert_eq!(rules.format(&state, 1)?.size, Size::new(320, 240));
//! # Ok(())
//! # }
//! ```

mod custom;
mod intervals;
mod limits;
mod modes;
mod sensor;
mod source;
mod stages;

pub use custom::Custom;
pub use limits::Limits;
pub use modes::{
    Mode,
    Modes, //
};
pub use sensor::Sensor;
pub use stages::Stages;

use crate::{
    format::{
        BusFormat,
        Code,
        Flip, //
    },
    geometry::{
        Rect,
        Size, //
    },
    uapi, //
};
use custom::Own;
use sensor::Window;

/// Why a pad operation has no answer.
#[non_exhaustive]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Error {
    /// No such pad, target, code or index: `EINVAL`.
    Invalid,
    /// The pad does not have this operation: `ENOTTY`.
    Unsupported,
}

type Result<T> = core::result::Result<T, Error>;

/// What a pad is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Pad {
    sink: bool,
    image: bool,
    must_connect: bool,
}

impl Pad {
    /// Images come in.
    pub const SINK: Self = Self::new(true, true);
    /// Images go out.
    pub const SOURCE: Self = Self::new(false, true);
    /// Data in a fixed format comes in from a video node.
    pub const METADATA_SINK: Self = Self::new(true, false);
    /// Data in a fixed format goes out to a video node.
    pub const METADATA_SOURCE: Self = Self::new(false, false);

    const fn new(sink: bool, image: bool) -> Self {
        Self {
            sink,
            image,
            must_connect: false,
        }
    }

    /// Refuses to stream unless the pad has an enabled link.
    pub const fn must_connect(mut self) -> Self {
        self.must_connect = true;
        self
    }

    /// Whether images come in.
    #[inline]
    pub const fn is_image_sink(self) -> bool {
        self.image && self.sink
    }

    /// Whether images go out.
    #[inline]
    pub const fn is_image_source(self) -> bool {
        self.image && !self.sink
    }

    /// The pad's `MEDIA_PAD_FL_*` flags.
    pub const fn flags(self) -> u32 {
        let direction = match self.sink {
            true => uapi::MEDIA_PAD_FL_SINK,
            false => uapi::MEDIA_PAD_FL_SOURCE,
        };
        match self.must_connect {
            true => direction | uapi::MEDIA_PAD_FL_MUST_CONNECT,
            false => direction,
        }
    }
}

/// The settings of one pad, laid out as `struct v4l2_subdev_pad_config`.
///
/// A rectangle that the sub-device does not offer holds the whole picture at that stage.
#[repr(C)]
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct PadState {
    /// The format on the bus.
    pub format: BusFormat,
    /// The part of the picture that goes on.
    pub crop: Rect,
    /// On a sink pad, what the crop is scaled to, and where it is put.
    pub compose: Rect,
    // The rest lies where C has a frame interval, which the core never looks at.
    /// Where a sensor's window comes from.
    window: Window,
    /// The index of a sensor's [`Mode`], and of the frame interval in that mode.
    mode: u8,
    interval: u8,
    _unused: u16,
}

/// A selection target.
#[non_exhaustive]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Target {
    /// `V4L2_SEL_TGT_CROP`.
    Crop,
    /// `V4L2_SEL_TGT_CROP_DEFAULT`.
    CropDefault,
    /// `V4L2_SEL_TGT_CROP_BOUNDS`.
    CropBounds,
    /// `V4L2_SEL_TGT_NATIVE_SIZE`.
    NativeSize,
    /// `V4L2_SEL_TGT_COMPOSE`.
    Compose,
    /// `V4L2_SEL_TGT_COMPOSE_DEFAULT`.
    ComposeDefault,
    /// `V4L2_SEL_TGT_COMPOSE_BOUNDS`.
    ComposeBounds,
}

impl TryFrom<u32> for Target {
    type Error = Error;

    fn try_from(target: u32) -> Result<Self> {
        Ok(match target {
            uapi::V4L2_SEL_TGT_CROP => Self::Crop,
            uapi::V4L2_SEL_TGT_CROP_DEFAULT => Self::CropDefault,
            uapi::V4L2_SEL_TGT_CROP_BOUNDS => Self::CropBounds,
            uapi::V4L2_SEL_TGT_NATIVE_SIZE => Self::NativeSize,
            uapi::V4L2_SEL_TGT_COMPOSE => Self::Compose,
            uapi::V4L2_SEL_TGT_COMPOSE_DEFAULT => Self::ComposeDefault,
            uapi::V4L2_SEL_TGT_COMPOSE_BOUNDS => Self::ComposeBounds,
            _ => return Err(Error::Invalid),
        })
    }
}

/// Selection flags. With both or neither of `ge` and `le`, a size goes to the nearest.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Flags {
    /// Round the size up.
    pub ge: bool,
    /// Round the size down.
    pub le: bool,
    /// Leave every later stage as it is.
    pub keep_config: bool,
}

impl Flags {
    /// No flag.
    pub const NONE: Self = Self::from_bits(0);
    /// `V4L2_SEL_FLAG_GE`.
    pub const GE: Self = Self::from_bits(uapi::V4L2_SEL_FLAG_GE);
    /// `V4L2_SEL_FLAG_LE`.
    pub const LE: Self = Self::from_bits(uapi::V4L2_SEL_FLAG_LE);
    /// `V4L2_SEL_FLAG_KEEP_CONFIG`.
    pub const KEEP_CONFIG: Self = Self::from_bits(uapi::V4L2_SEL_FLAG_KEEP_CONFIG);

    /// The flags in a set of `V4L2_SEL_FLAG_*` bits.
    #[inline]
    pub const fn from_bits(bits: u32) -> Self {
        Self {
            ge: bits & uapi::V4L2_SEL_FLAG_GE != 0,
            le: bits & uapi::V4L2_SEL_FLAG_LE != 0,
            keep_config: bits & uapi::V4L2_SEL_FLAG_KEEP_CONFIG != 0,
        }
    }
}

// A tag of its own is quicker to read than one that is folded into a field.
#[repr(u8)]
#[derive(Clone, Copy, Debug)]
enum Kind {
    Stages(Stages),
    Sensor(Sensor),
    Modes(Modes),
    Custom(Own),
}

/// The pad operations of one sub-device.
///
/// Each `state` has one entry to a pad, and has been through [`Rules::init`].
#[derive(Clone, Copy, Debug)]
pub struct Rules(Kind);

impl From<Stages> for Rules {
    fn from(stages: Stages) -> Self {
        Self(Kind::Stages(stages))
    }
}

impl From<Sensor> for Rules {
    fn from(sensor: Sensor) -> Self {
        Self(Kind::Sensor(sensor))
    }
}

impl From<Modes> for Rules {
    fn from(modes: Modes) -> Self {
        Self(Kind::Modes(modes))
    }
}

impl Rules {
    /// A driver's own `rules`, for a sub-device with these pads.
    pub const fn custom(pads: &'static [Pad], rules: &'static dyn Custom) -> Self {
        Self(Kind::Custom(Own { pads, rules }))
    }

    /// Whether the description is complete. A sub-device cannot be made from one that is not.
    pub fn are_valid(&self) -> bool {
        match &self.0 {
            Kind::Modes(modes) => modes.are_valid(),
            _ => !self.pads().is_empty(),
        }
    }

    /// The modes in a list of [`Modes`]. Other rules have none.
    pub fn modes(&self) -> &'static [Mode] {
        match &self.0 {
            Kind::Modes(modes) => modes.list(),
            _ => &[],
        }
    }

    /// The mode that a sensor is in. That of a [`Sensor`] has only a size and a window.
    pub fn mode(&self, state: &[PadState]) -> Result<Mode> {
        let pad = state.first().ok_or(Error::Invalid)?;
        match &self.0 {
            Kind::Modes(modes) => modes.current(pad).copied().ok_or(Error::Invalid),
            Kind::Sensor(_) => Ok(Mode::new(pad.format.size, pad.crop, &[])),
            _ => Err(Error::Invalid),
        }
    }

    /// The sub-device's pads.
    #[inline]
    pub fn pads(&self) -> &'static [Pad] {
        match &self.0 {
            Kind::Stages(stages) => stages.pads,
            Kind::Sensor(_) | Kind::Modes(_) => &[Pad::SOURCE],
            Kind::Custom(own) => own.pads,
        }
    }

    /// The role and state of `pad`.
    ///
    /// A metadata pad has nothing to negotiate, and gives `otherwise`.
    #[inline]
    fn image_pad<'a>(
        &self,
        state: &'a [PadState],
        pad: usize,
        otherwise: Error,
    ) -> Result<(&'static Pad, &'a PadState)> {
        match (self.pads().get(pad), state.get(pad)) {
            (Some(role), Some(state)) if role.image => Ok((role, state)),
            (Some(_), Some(_)) => Err(otherwise),
            _ => Err(Error::Invalid),
        }
    }

    /// Fills `state` with the defaults.
    pub fn init(&self, state: &mut [PadState]) {
        match &self.0 {
            Kind::Stages(stages) => stages.init(state),
            Kind::Sensor(sensor) => state.iter_mut().for_each(|pad| sensor.init(pad)),
            Kind::Modes(modes) => {
                state.first_mut().and_then(|pad| modes.init(pad));
            }
            Kind::Custom(own) => own.rules.init(state),
        }
    }

    /// `VIDIOC_SUBDEV_G_FMT`.
    #[inline]
    pub fn format(&self, state: &[PadState], pad: usize) -> Result<BusFormat> {
        let (_, this) = self.image_pad(state, pad, Error::Unsupported)?;
        let mut format = this.format;
        // A flip cannot reach the try states.
        match &self.0 {
            Kind::Sensor(sensor) => format.code = sensor.nearest_code(format.code),
            Kind::Modes(modes) => format.code = modes.code_of(this),
            _ => {}
        }
        Ok(format)
    }

    /// `VIDIOC_SUBDEV_S_FMT`: returns the format that was set.
    pub fn set_format(
        &self,
        state: &mut [PadState],
        pad: usize,
        wanted: &BusFormat,
    ) -> Result<BusFormat> {
        let mut format = BusFormat::default();
        format.set(wanted.code, wanted.size, wanted.colour());
        if wanted.asks_for_colour() {
            format = format.asking_for_colour();
        }
        self.exchange_format(state, pad, &mut format)?;
        Ok(format)
    }

    /// Like [`Rules::set_format`], with the answer in place of the request.
    #[inline]
    pub(crate) fn exchange_format(
        &self,
        state: &mut [PadState],
        pad: usize,
        format: &mut BusFormat,
    ) -> Result<()> {
        let (role, _) = self.image_pad(state, pad, Error::Unsupported)?;
        let mut converts = false;
        match &self.0 {
            Kind::Stages(stages) if role.sink => stages.set_sink_format(state, pad, format),
            Kind::Stages(stages) => {
                converts = stages.converts_colour && format.asks_for_colour();
                stages.set_source_format(state, pad, format)
            }
            Kind::Sensor(sensor) => state.get_mut(pad).map(|pad| sensor.set_format(pad, format)),
            Kind::Modes(modes) => state
                .get_mut(pad)
                .and_then(|pad| modes.set_format(pad, format)),
            Kind::Custom(own) => {
                own.rules.set_format(state, pad, format);
                Some(())
            }
        }
        .ok_or(Error::Invalid)?;
        let taken = &state.get(pad).ok_or(Error::Invalid)?.format;
        format.set(taken.code, taken.size, taken.colour());
        if converts {
            *format = format.asking_for_colour();
        }
        Ok(())
    }

    /// `VIDIOC_SUBDEV_G_SELECTION`.
    pub fn selection(&self, state: &[PadState], pad: usize, target: Target) -> Result<Rect> {
        let (role, this) = self.image_pad(state, pad, Error::Invalid)?;
        match &self.0 {
            Kind::Stages(stages) if role.sink => stages.sink_selection(this, target),
            Kind::Stages(stages) => stages.source_selection(state, this, target),
            Kind::Sensor(sensor) => sensor.selection(this, target),
            Kind::Modes(modes) => modes.selection(this, target),
            Kind::Custom(own) => return own.rules.selection(state, pad, target),
        }
        .ok_or(Error::Invalid)
    }

    /// `VIDIOC_SUBDEV_S_SELECTION`: returns the rectangle that was set.
    pub fn set_selection(
        &self,
        state: &mut [PadState],
        pad: usize,
        target: Target,
        wanted: Rect,
        flags: Flags,
    ) -> Result<Rect> {
        let (role, _) = self.image_pad(state, pad, Error::Invalid)?;
        match (&self.0, target, role.sink) {
            (Kind::Stages(s), Target::Crop, true) => s.set_sink_crop(state, pad, wanted, flags),
            (Kind::Stages(s), Target::Compose, true) => s.set_compose(state, pad, wanted, flags),
            (Kind::Stages(s), Target::Crop, false) => s.set_source_crop(state, pad, wanted, flags),
            (Kind::Sensor(sensor), Target::Crop, _) => state
                .get_mut(pad)
                .and_then(|pad| sensor.set_crop(pad, wanted, flags)),
            (Kind::Modes(_), Target::Crop, _) => state.get(pad).map(|pad| pad.crop),
            (Kind::Custom(own), ..) => {
                return own.rules.set_selection(state, pad, target, wanted, flags)
            }
            _ => None,
        }
        .ok_or(Error::Invalid)
    }

    /// `VIDIOC_SUBDEV_ENUM_MBUS_CODE`: a code and its `V4L2_SUBDEV_MBUS_CODE_CSC_*` flags.
    pub fn code(&self, state: &[PadState], pad: usize, index: usize) -> Result<(Code, u32)> {
        let role = self.pads().get(pad).ok_or(Error::Invalid)?;
        match &self.0 {
            _ if !role.image => (index == 0).then_some((Code::METADATA_FIXED, 0)),
            Kind::Stages(stages) if role.sink => stages.sink_code(state, pad, index).zip(Some(0)),
            Kind::Stages(stages) => stages.source_code(state, pad, index),
            Kind::Sensor(sensor) => sensor.code(index).map(|code| (code, 0)),
            Kind::Modes(modes) => modes.code(index).zip(Some(0)),
            Kind::Custom(own) => own.rules.code(state, pad, index).zip(Some(0)),
        }
        .ok_or(Error::Invalid)
    }

    /// `VIDIOC_SUBDEV_ENUM_FRAME_SIZE`: the smallest and the largest size of a range.
    pub fn frame_sizes(
        &self,
        state: &[PadState],
        pad: usize,
        code: Code,
        index: usize,
    ) -> Result<(Size, Size)> {
        let (role, _) = self.image_pad(state, pad, Error::Unsupported)?;
        let mut codes = (0..).map_while(|index| self.code(state, pad, index).ok());
        if !codes.any(|(offered, _)| offered == code) {
            return Err(Error::Invalid);
        }
        match &self.0 {
            Kind::Stages(_) if index > 0 => None,
            Kind::Stages(s) if role.sink => Some((s.sizes.smallest(), s.sizes.largest())),
            Kind::Stages(stages) => stages.source_sizes(state, pad),
            Kind::Sensor(sensor) => sensor.frame_sizes(index),
            Kind::Modes(modes) => modes.frame_size(code, index).map(|size| (size, size)),
            Kind::Custom(own) => own.rules.frame_sizes(state, pad, code, index),
        }
        .ok_or(Error::Invalid)
    }

    /// Whoever cropped a sensor has gone. The window stays, but a listed size no longer keeps it.
    pub fn release_window(&self, state: &mut [PadState]) {
        state.iter_mut().for_each(|pad| pad.window.release());
    }

    /// Whether a flip changes the bus code.
    pub fn flip_changes_code(&self) -> bool {
        match &self.0 {
            Kind::Sensor(sensor) => sensor.flip_changes_code,
            Kind::Modes(modes) => modes.flip_changes_code,
            _ => false,
        }
    }

    /// Takes note of a sensor's flip controls, and brings the code in `state` up to date.
    pub fn set_flip(&mut self, state: &mut [PadState], flip: Flip) {
        match &mut self.0 {
            Kind::Sensor(sensor) => sensor.flip = flip,
            Kind::Modes(modes) => modes.flip = flip,
            _ => return,
        }
        if let (Ok(format), Some(pad)) = (self.format(state, 0), state.first_mut()) {
            pad.format.code = format.code;
        }
    }
}
