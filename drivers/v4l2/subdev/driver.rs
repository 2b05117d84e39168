// SPDX-License-Identifier: GPL-2.0

//! What a driver gives the crate for a sub-device.

use super::Active;
use crate::{
    compat::log::probe_error,
    ctrl::Control,
    fwnode::{
        Bus,
        Endpoint,
        Wiring, //
    },
    graph::Link,
    negotiate::{
        Pad,
        Rules,
        Target, //
    }, //
};
use kernel::{
    device::Device,
    fmt,
    prelude::*, //
};

/// The largest number of pads that a sub-device can have.
pub const MAX_PADS: usize = 8;

/// The callbacks with which a sub-device's driver programs its hardware.
///
/// Each is called with the sub-device's lock held, and none is called for a try format.
///
/// Calls do not nest. If a callback changes a control with [`Active::set_range`] or
/// [`Active::change_control`], [`Operations::s_ctrl`] follows for that control as soon as the
/// callback has returned.
///
/// # Examples
///
/// ```
/// use v4l2::{
///     subdev::{Active, Operations, Start},
///     uapi::V4L2_CID_GAIN,
/// };
///
/// struct Amplifier {
///     is_streaming: bool,
/// }
///
/// impl Operations for Amplifier {
///     fn enable_streams(&mut self, active: &Active<'_>, _start: &Start) -> Result {
///         self.is_streaming = true;
///         let written = active.replay_controls(|id| self.s_ctrl(active, id));
///         written.inspect_err(|_| self.is_streaming = false)
///     }
///
///     fn disable_streams(&mut self, _active: &Active<'_>, _pad: usize) {
///         self.is_streaming = false;
///     }
///
///     fn s_ctrl(&mut self, active: &Active<'_>, id: u32) -> Result {
///         if self.is_streaming && id == V4L2_CID_GAIN {
///             let gain = active.control(id)?;
///             // Write `gain` to the hardware.
///         }
///         Ok(())
///     }
/// }
/// ```
pub trait Operations: Send + 'static {
    /// Starts sending on a source pad. The entities downstream have already started, and those
    /// upstream start afterwards.
    ///
    /// On failure it must leave the pad stopped, since [`Operations::disable_streams`] is not
    /// called. Every sub-device that has pads must implement this.
    fn enable_streams(&mut self, _active: &Active<'_>, _start: &Start) -> Result {
        Err(ENOTSUPP)
    }

    /// Stops sending on `pad`. Entities upstream have stopped, unless they have other users.
    fn disable_streams(&mut self, _active: &Active<'_>, _pad: usize) {}

    /// An active format, rectangle or frame interval has been set. The pad was not streaming.
    fn state_changed(&mut self, _active: &Active<'_>, _change: &Change) -> Result {
        Ok(())
    }

    /// The active rectangle `target` of `pad` has been set with `V4L2_SEL_FLAG_KEEP_CONFIG`, as for
    /// a zoom or a pan, while a stream uses the pad. No format has changed, and no control may.
    ///
    /// `active` has the new rectangle. An error restores the old one and goes to the caller, so the
    /// hardware must then be as it was. By default every such change is refused with `EBUSY`.
    ///
    /// A stream uses a pad from `VIDIOC_STREAMON` to `VIDIOC_STREAMOFF`. So this can also be called
    /// before [`Operations::enable_streams`], or while the stream is stopped for a system sleep.
    ///
    /// # Examples
    ///
    /// ```
    /// use v4l2::{
    ///     negotiate::Target,
    ///     subdev::{Active, Operations},
    /// };
    ///
    /// struct Cropper {
    ///     is_streaming: bool,
    /// }
    ///
    /// impl Operations for Cropper {
    ///     fn selection_changed_while_streaming(
    ///         &mut self,
    ///         active: &Active<'_>,
    ///         pad: usize,
    ///         target: Target,
    ///     ) -> Result {
    ///         if target != Target::Crop {
    ///             return Err(EBUSY);
    ///         }
    ///         if self.is_streaming {
    ///             let window = active.selection(pad, target)?;
    ///             // Have the hardware take `window` at the end of a frame.
    ///         }
    ///         Ok(())
    ///     }
    /// }
    /// ```
    fn selection_changed_while_streaming(
        &mut self,
        _active: &Active<'_>,
        _pad: usize,
        _target: Target,
    ) -> Result {
        Err(EBUSY)
    }

    /// The control `id` is being set. [`Active::control`] returns its new value, which an error
    /// discards. For a cluster, `id` is that of its first control, and all of its controls have
    /// their new values.
    ///
    /// After an error the hardware may have taken part of the new value, so a second call follows
    /// with the old one. If that fails too, it is repeated after each later control until it
    /// succeeds.
    fn s_ctrl(&mut self, _active: &Active<'_>, _id: u32) -> Result {
        Ok(())
    }

    /// Reads the current value of the volatile control `id` from the hardware.
    ///
    /// Return `None` if there is none, for example while the hardware is off. The control then
    /// shows the value that it was last set to. A value outside the control's range is clamped.
    fn g_volatile_ctrl(&mut self, _active: &Active<'_>, _id: u32) -> Result<Option<i64>> {
        Ok(None)
    }

    /// A file is being opened on the sub-device's node. An error refuses it.
    fn open(&mut self, _active: &Active<'_>) -> Result {
        Ok(())
    }

    /// A file that [`Operations::open`] accepted is closed. This is not called for a file that is
    /// still open when the driver is unbound.
    fn close(&mut self, _active: &Active<'_>) {}

    /// `VIDIOC_LOG_STATUS`: logs the state of the hardware. The crate then logs the controls.
    fn log_status(&mut self, _active: &Active<'_>) -> Result {
        Err(ENOIOCTLCMD)
    }

    /// The system is about to sleep, and every device is still awake.
    ///
    /// This is called only for a sub-device with a [`Registration`](super::Registration). Use it
    /// for power that is held without a stream, as by a lens. Streams are stopped and restarted by
    /// the receiver.
    fn suspend(&mut self, _active: &Active<'_>) {}

    /// The system has woken, or the sleep was aborted, and every device is awake again.
    fn resume(&mut self, _active: &Active<'_>) {}
}

/// What has been set in the active state, for [`Operations::state_changed`].
///
/// # Examples
///
/// ```
/// use v4l2::{
///     subdev::{Active, Change},
///     uapi::V4L2_CID_VBLANK,
/// };
///
/// /// For `Operations::state_changed`: a new format brings back the default blanking.
/// fn reset_blanking(active: &Active<'_>, change: &Change) -> Result {
///     if change.keep_config {
///         return Ok(());
///     }
///     active.change_control(V4L2_CID_VBLANK, 32)
/// }
/// ```
#[non_exhaustive]
#[derive(Clone, Copy, Debug)]
pub struct Change {
    /// The pad that was set. The change may have propagated to later rectangles and to other pads.
    pub pad: usize,
    /// A rectangle was set with `V4L2_SEL_FLAG_KEEP_CONFIG`, so no control may change either.
    pub keep_config: bool,
}

/// What [`Operations::enable_streams`] is told about the stream that it starts.
///
/// # Examples
///
/// ```
/// use v4l2::{fwnode::Bus, subdev::Start};
///
/// /// For a CSI-2 receiver's `enable_streams`: the number of lanes, and the bit rate on each.
/// fn lanes_and_rate(start: &Start) -> Result<(u8, u64)> {
///     match (start.bus, start.link_frequency) {
///         (Some(Bus::Csi2 { lanes }), Some(hertz)) => Ok((lanes, hertz.saturating_mul(2))),
///         _ => Err(EINVAL),
///     }
/// }
/// ```
#[non_exhaustive]
#[derive(Clone, Copy, Debug, Default)]
pub struct Start {
    /// The source pad to start.
    pub pad: usize,
    /// Whether the stream was stopped for a system sleep, and now continues.
    pub resuming: bool,
    /// The bus into the first linked sink pad, if that pad's source is in another device.
    pub bus: Option<Bus>,
    /// The link frequency of `bus` in Hz, if it is CSI-2 and its source reports one.
    pub link_frequency: Option<u64>,
    /// The CSI-2 data type on `bus`, if its source has a frame descriptor with exactly one entry.
    pub data_type: Option<u8>,
}

/// A sink pad of a bridge, and the endpoint at which another device feeds it.
///
/// # Examples
///
/// ```
/// use v4l2::{fwnode::Endpoint, media::Link, subdev::Input};
///
/// /// The sensor at `endpoint` always feeds pad 0.
/// fn input(endpoint: &Endpoint) -> Result<Input<'_>> {
///     Ok(Input::new(endpoint, endpoint.parse_csi2()?.bus, 0, Link::Immutable))
/// }
/// ```
#[derive(Clone, Copy)]
pub struct Input<'a> {
    pub(super) endpoint: &'a Endpoint,
    pub(super) bus: Bus,
    pub(super) sink: u16,
    pub(super) link: Link,
}

impl<'a> Input<'a> {
    /// The bridge receives on `bus` at its own `endpoint`. When the sub-device at the remote
    /// endpoint appears, it is linked to the pad `sink`, and the link starts out as `link`.
    pub fn new(endpoint: &'a Endpoint, bus: Bus, sink: u16, link: Link) -> Self {
        Self {
            endpoint,
            bus,
            sink,
            link,
        }
    }
}

/// The declaration of a sub-device: its name, its pads and formats, and its controls.
///
/// A mistake in it is logged when the sub-device is registered, which then fails.
///
/// # Examples
///
/// ```
/// use v4l2::{
///     ctrl::{Control, Range},
///     format::Code,
///     negotiate::{Limits, Stages},
///     subdev::Config,
///     uapi::{MEDIA_ENT_F_PROC_VIDEO_ISP, V4L2_CID_GAIN},
/// };
///
/// const STAGES: Stages = Stages::new(&[Code::Y8_1X8], Limits::range((32, 32), (4096, 4096)));
/// const CONTROLS: &[Control] = &[Control::integer(V4L2_CID_GAIN, Range::new(0, 255, 1, 16))];
///
/// let config = Config::new(c"isp", MEDIA_ENT_F_PROC_VIDEO_ISP, STAGES)
///     .controls(CONTROLS)
///     .frame_sync();
/// ```
#[derive(Clone, Copy)]
pub struct Config<'a> {
    pub(crate) name: &'a CStr,
    pub(super) function: u32,
    pub(crate) rules: Option<Rules>,
    pub(crate) controls: &'a [Control],
    pub(super) frame_sync: bool,
    pub(super) wiring: Option<Wiring>,
    /// Set by `Registration::bridge`.
    pub(super) is_bridge: bool,
}

impl<'a> Config<'a> {
    /// A sub-device whose entity has this name and `MEDIA_ENT_F_*` function, and whose pads and
    /// formats `rules` describes.
    pub fn new(name: &'a CStr, function: u32, rules: impl Into<Rules>) -> Self {
        Self {
            rules: Some(rules.into()),
            ..Self::without_pads(name, function)
        }
    }

    /// A sub-device that no images pass through, such as a lens. It is never asked to stream.
    pub fn without_pads(name: &'a CStr, function: u32) -> Self {
        Self {
            name,
            function,
            rules: None,
            controls: &[],
            frame_sync: false,
            wiring: None,
            is_bridge: false,
        }
    }

    pub(super) fn pads(&self) -> &'static [Pad] {
        self.rules.as_ref().map_or(&[], Rules::pads)
    }

    /// Logs what is wrong with this declaration, and returns `EINVAL`.
    pub(crate) fn refuse(&self, dev: &Device, why: fmt::Arguments<'_>) -> Error {
        probe_error(dev, EINVAL, fmt!("sub-device \"{}\": {why}", self.name))
    }

    /// Declares the bus that the sub-device sends on. The crate then answers a receiver's
    /// `get_mbus_config`, and its `get_frame_desc` with one stream on virtual channel 0.
    pub fn sends_on(mut self, wiring: Wiring) -> Self {
        self.wiring = Some(wiring);
        self
    }

    /// Declares the sub-device's controls.
    pub fn controls(self, controls: &'a [Control]) -> Self {
        Self { controls, ..self }
    }

    /// Lets user space subscribe to `V4L2_EVENT_FRAME_SYNC`, which the driver sends with
    /// [`Subdev::queue_frame_sync`](super::Subdev::queue_frame_sync).
    pub fn frame_sync(mut self) -> Self {
        self.frame_sync = true;
        self
    }
}
