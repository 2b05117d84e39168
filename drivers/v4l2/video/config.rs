// SPDX-License-Identifier: GPL-2.0

//! How a driver describes a video node.

use super::Request;
use crate::{
    ctrl::Control,
    format::Fourcc,
    geometry::Size,
    subdev::Subdev,
    uapi, //
};
use kernel::{
    prelude::*,
    sync::Arc, //
};

/// What a node carries, and by which API.
#[non_exhaustive]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// Images, by the single-planar API.
    Capture,
    /// Images, by the multi-planar API.
    CaptureMplane,
    /// Metadata from the driver. It starts no pipeline.
    MetaCapture,
    /// Metadata for the driver. It starts no pipeline.
    MetaOutput,
    /// Images for the driver, by the single-planar API. It starts no pipeline, and has one output,
    /// which is named like the card.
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

/// Where buffers live.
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

/// The description of a video node.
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
        }
    }

    /// `VIDIOC_QUERYCAP` gives this name instead of the entity's.
    pub fn card(self, card: &'a CStr) -> Self {
        Self { card, ..self }
    }

    /// The default format is the answer to this request, instead of to an empty one.
    pub fn default_format(self, fourcc: Fourcc, size: Size) -> Self {
        let default = Request::new(fourcc, size);
        Self { default, ..self }
    }

    /// `read()` works too. For [`Memory::Vmalloc`] and formats with one plane.
    pub fn read(self) -> Self {
        Self { read: true, ..self }
    }

    /// `write()` works too. For a [`Kind::Output`] in [`Memory::Vmalloc`].
    pub fn write(self) -> Self {
        Self {
            write: true,
            ..self
        }
    }

    /// `VIDIOC_REQBUFS`, `read()` and `write()` allocate at least this many buffers, 32 at most.
    pub fn min_buffers(self, min_buffers: u32) -> Self {
        Self {
            min_buffers,
            ..self
        }
    }

    /// The hardware starts only once it has this many buffers, which must be fewer than 32. The
    /// pipeline is still validated at `VIDIOC_STREAMON`.
    pub fn min_queued_buffers(self, min_queued_buffers: u32) -> Self {
        Self {
            min_queued_buffers,
            ..self
        }
    }

    /// The node has these controls, which only inform: they are all read-only.
    pub fn controls(self, controls: &'a [Control]) -> Self {
        Self { controls, ..self }
    }

    /// The node shows the controls of these sub-devices. Of two with the same number, the first.
    pub fn inherit_controls(self, inherits: &'a [&'a Arc<Subdev>]) -> Self {
        Self { inherits, ..self }
    }
}
