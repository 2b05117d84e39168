// SPDX-License-Identifier: GPL-2.0

//! How a driver describes a video node.

use super::{
    Processing,
    Request, //
};
use crate::{
    bindings::VB2_MAX_FRAME,
    ctrl::Control,
    format::Fourcc,
    geometry::Size,
    subdev::Subdev,
    uapi, //
};
use kernel::{
    device::Device,
    prelude::*,
    sync::Arc, //
};

/// The buffer type of a node. Only a node that captures images starts the pipeline that leads to
/// it.
#[non_exhaustive]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// `V4L2_BUF_TYPE_VIDEO_CAPTURE`: images, by the single-planar API.
    Capture,
    /// `V4L2_BUF_TYPE_VIDEO_CAPTURE_MPLANE`: images, by the multi-planar API.
    CaptureMplane,
    /// `V4L2_BUF_TYPE_META_CAPTURE`: metadata from the driver, such as statistics.
    MetaCapture,
    /// `V4L2_BUF_TYPE_META_OUTPUT`: metadata for the driver, such as parameters. It needs
    /// [`Memory::Vmalloc`].
    MetaOutput,
    /// `V4L2_BUF_TYPE_VIDEO_OUTPUT`: images for the driver, by the single-planar API.
    /// `VIDIOC_ENUMOUTPUT` lists one output, which has the [card](Config::card)'s name.
    Output,
}

impl Kind {
    pub(super) fn has_pipeline(self) -> bool {
        matches!(self, Self::Capture | Self::CaptureMplane)
    }

    #[inline]
    pub(super) fn is_output(self) -> bool {
        matches!(self, Self::MetaOutput | Self::Output)
    }

    pub(super) fn buffer_type(self) -> u32 {
        match self {
            Self::Capture => uapi::V4L2_BUF_TYPE_VIDEO_CAPTURE,
            Self::CaptureMplane => uapi::V4L2_BUF_TYPE_VIDEO_CAPTURE_MPLANE,
            Self::MetaCapture => uapi::V4L2_BUF_TYPE_META_CAPTURE,
            Self::MetaOutput => uapi::V4L2_BUF_TYPE_META_OUTPUT,
            Self::Output => uapi::V4L2_BUF_TYPE_VIDEO_OUTPUT,
        }
    }

    pub(super) fn capability(self) -> u32 {
        match self {
            Self::Capture => uapi::V4L2_CAP_VIDEO_CAPTURE,
            Self::CaptureMplane => uapi::V4L2_CAP_VIDEO_CAPTURE_MPLANE,
            Self::MetaCapture => uapi::V4L2_CAP_META_CAPTURE,
            Self::MetaOutput => uapi::V4L2_CAP_META_OUTPUT,
            Self::Output => uapi::V4L2_CAP_VIDEO_OUTPUT,
        }
    }
}

/// The vb2 allocator of a node's buffers.
#[non_exhaustive]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Memory {
    /// Contiguous for the device's DMA, by `MMAP` or `DMABUF`. See [`Buffer::dma_address`].
    ///
    /// [`Buffer::dma_address`]: super::Buffer::dma_address
    DmaContig,
    /// Mapped for the CPU, by `MMAP`, `USERPTR` or `DMABUF`. See [`Buffer::write`] and
    /// [`Buffer::read`].
    ///
    /// [`Buffer::read`]: super::Buffer::read
    /// [`Buffer::write`]: super::Buffer::write
    Vmalloc,
}

/// The declaration of a video node, for [`Builder::add_video`](crate::media::Builder::add_video).
///
/// Options that do not go together are refused there with `EINVAL`, and the log gives the cause.
///
/// # Examples
///
/// ```
/// use v4l2::{
///     format::Fourcc,
///     geometry::Size,
///     video::{Config, Kind, Memory},
/// };
///
/// let config = Config::new(c"isp_capture", Kind::CaptureMplane, Memory::DmaContig)
///     .default_format(Fourcc::NV12, Size::new(800, 600))
///     .min_queued_buffers(1);
/// ```
#[derive(Clone, Copy)]
pub struct Config<'a> {
    pub(super) name: &'a CStr,
    pub(super) card: &'a CStr,
    pub(super) kind: Kind,
    pub(super) memory: Memory,
    pub(super) default: Request,
    pub(super) read: bool,
    pub(super) write: bool,
    pub(super) min_buffers: u32,
    pub(super) min_queued_buffers: u32,
    pub(super) controls: &'a [Control],
    pub(super) inherits: &'a [&'a Arc<Subdev>],
    pub(super) plain: Option<&'a Processing>,
}

impl<'a> Config<'a> {
    /// A node whose entity has this name.
    pub fn new(name: &'a CStr, kind: Kind, memory: Memory) -> Self {
        Self {
            name,
            card: name,
            kind,
            memory,
            default: Request::default(),
            read: false,
            write: false,
            min_buffers: 0,
            min_queued_buffers: 0,
            controls: &[],
            inherits: &[],
            plain: None,
        }
    }

    /// `VIDIOC_QUERYCAP` gives this name instead of the entity's.
    pub fn card(self, card: &'a CStr) -> Self {
        Self { card, ..self }
    }

    /// The node starts out with the supported format that is nearest to `fourcc` and `size`.
    /// Without this, it has the first format that the driver lists, at the size nearest to 0x0.
    pub fn default_format(self, fourcc: Fourcc, size: Size) -> Self {
        let default = Request::new(fourcc, size);
        Self { default, ..self }
    }

    /// The node also supports `read()`. Only for [`Memory::Vmalloc`] and formats with one plane.
    pub fn read(self) -> Self {
        Self { read: true, ..self }
    }

    /// The node also supports `write()`. Only for a [`Kind::Output`] in [`Memory::Vmalloc`].
    pub fn write(mut self) -> Self {
        self.write = true;
        self
    }

    /// `VIDIOC_REQBUFS`, `read()` and `write()` allocate at least `min_buffers`, which must be 32
    /// or fewer.
    pub fn min_buffers(mut self, min_buffers: u32) -> Self {
        self.min_buffers = min_buffers;
        self
    }

    /// The hardware starts only once it has this many buffers, which must be fewer than 32. The
    /// pipeline is still validated at `VIDIOC_STREAMON`.
    pub fn min_queued_buffers(mut self, min_queued_buffers: u32) -> Self {
        self.min_queued_buffers = min_queued_buffers;
        self
    }

    /// The node has these controls. A press of a [`Control::custom_button`] calls
    /// [`Operations::button_pressed`](super::Operations::button_pressed). All other controls are
    /// made read-only.
    pub fn controls(self, controls: &'a [Control]) -> Self {
        Self { controls, ..self }
    }

    /// The node also offers the controls of these sub-devices. If two controls have the same ID, it
    /// offers the first.
    pub fn inherit_controls(self, inherits: &'a [&'a Arc<Subdev>]) -> Self {
        Self { inherits, ..self }
    }

    /// The node is an ordinary camera, which sets up `blocks` and the sensors that are linked to
    /// them. It must be a [`Kind::Capture`], and have an immutable link from the scaler.
    ///
    /// - Each sensor is an input. The node has the controls of that sensor, of its lens and of
    ///   `blocks`, and none of its own. It holds the lens while it is open.
    /// - It offers the driver's colour formats that have one plane and are not Bayer, in common
    ///   sizes, each with its frame rates. Every size has the sensor's widest view in its shape.
    /// - If the converter has `V4L2_CID_GAIN`, whose default must be unity, the node sets it to make
    ///   up for an exposure that is longer than the frame, and does not show it.
    /// - `VIDIOC_S_CROP` zooms, also during a stream if the scaler takes a crop with
    ///   `V4L2_SEL_FLAG_KEEP_CONFIG` then.
    ///
    /// The converter must be able to send the first code that the scaler's sink lists.
    pub fn plain_camera(mut self, blocks: &'a Processing) -> Self {
        self.plain = Some(blocks);
        self
    }

    /// Logs the first mistake in the declaration, if there is one, and fails with `EINVAL`.
    pub(super) fn check(&self, dev: &Device) -> Result {
        let refuse = |why: kernel::fmt::Arguments<'_>| {
            dev_err!(dev, "video node {}: {why}\n", self.name);
            Err(EINVAL)
        };
        let (kind, min, queued) = (self.kind, self.min_buffers, self.min_queued_buffers);
        let has_controls = !self.controls.is_empty() || !self.inherits.is_empty();
        match self.memory {
            _ if self.plain.is_some() && kind != Kind::Capture => refuse(fmt!(
                "plain_camera() needs Kind::Capture, not Kind::{kind:?}"
            )),
            _ if self.plain.is_some() && has_controls => refuse(fmt!(
                "plain_camera() has only the controls of its sub-devices"
            )),
            _ if self.write && kind != Kind::Output => {
                refuse(fmt!("write() needs Kind::Output, not Kind::{kind:?}"))
            }
            Memory::DmaContig if self.read => refuse(fmt!("read() needs Memory::Vmalloc")),
            Memory::DmaContig if self.write => refuse(fmt!("write() needs Memory::Vmalloc")),
            Memory::DmaContig if kind == Kind::MetaOutput => {
                refuse(fmt!("Kind::MetaOutput needs Memory::Vmalloc"))
            }
            _ if min > VB2_MAX_FRAME => refuse(fmt!("min_buffers({min}) exceeds 32")),
            // vb2 allocates one buffer more than `min_queued_buffers`.
            _ if queued >= VB2_MAX_FRAME => refuse(fmt!("min_queued_buffers({queued}) exceeds 31")),
            _ => Ok(()),
        }
    }
}
