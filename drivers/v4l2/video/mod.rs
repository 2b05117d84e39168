// SPDX-License-Identifier: GPL-2.0

//! Video nodes and their buffer queues.
//!
//! A driver gives a [`Config`] and its [`Operations`] to [`Builder::add_video`]. The crate answers
//! the ioctls, checks each buffer, and starts the pipeline that leads to the node.
//!
//! C headers: `include/media/v4l2-dev.h`, `include/media/videobuf2-v4l2.h`
//!
//! [`Builder::add_video`]: crate::media::Builder::add_video

mod buffer;
mod camera;
mod ioctl;
mod node;
mod queue;
mod stream;

pub use buffer::{Buffer, BufferList, Frame};
pub use camera::Camera;
pub use node::Node;

use crate::{
    ctrl::Control,
    format::{Code, Colour, Fourcc, PixFormat},
    geometry::Size,
    media::Sender,
    subdev::Subdev,
};
use kernel::{prelude::*, sync::Arc};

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
}

impl Kind {
    fn has_images(self) -> bool {
        matches!(self, Self::Capture | Self::CaptureMplane)
    }
}

/// Where buffers live.
#[non_exhaustive]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Memory {
    /// Contiguous for the device's DMA, by `MMAP` or `DMABUF`. See [`Buffer::dma_address`].
    DmaContig,
    /// Mapped for the CPU, by `MMAP`, `USERPTR` or `DMABUF`. See [`Buffer::write`].
    Vmalloc,
}

/// The description of a video node.
#[derive(Clone, Copy)]
pub struct Config<'a> {
    name: &'a CStr,
    card: &'a CStr,
    kind: Kind,
    memory: Memory,
    default: Request,
    read: bool,
    min_queued_buffers: u32,
    controls: &'a [Control],
    inherits: &'a [&'a Arc<Subdev>],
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
            min_queued_buffers: 0,
            controls: &[],
            inherits: &[],
        }
    }

    /// `VIDIOC_QUERYCAP` gives this name instead of the entity's.
    pub fn card(self, card: &'a CStr) -> Self {
        Self { card, ..self }
    }

    /// The first format is the answer to this request, instead of to an empty one.
    pub fn default_format(self, fourcc: Fourcc, size: Size) -> Self {
        let default = Request::new(fourcc, size);
        Self { default, ..self }
    }

    /// `read()` works too. For [`Memory::Vmalloc`] and formats with one plane.
    pub fn read(self) -> Self {
        Self { read: true, ..self }
    }

    /// The hardware starts only once it has this many buffers. The pipeline is still validated at
    /// `VIDIOC_STREAMON`.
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

/// A format that user space asks for. Any value is possible.
#[non_exhaustive]
#[derive(Clone, Copy, Debug, Default)]
pub struct Request {
    /// The pixel or metadata format.
    pub fourcc: Fourcc,
    /// The size of the image.
    pub size: Size,
    /// The first plane's `bytesperline`.
    pub stride: u32,
    /// That of the other planes in a multi-planar request, or zero.
    pub chroma_strides: [u32; 2],
    /// The colour, if a conversion is asked for (`V4L2_PIX_FMT_FLAG_SET_CSC`).
    pub colour: Option<Colour>,
}

impl Request {
    /// A request without padding or a colour.
    pub fn new(fourcc: Fourcc, size: Size) -> Self {
        Self {
            fourcc,
            size,
            ..Self::default()
        }
    }
}

/// A range of frame sizes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct FrameSizes {
    /// The smallest.
    pub min: Size,
    /// The largest.
    pub max: Size,
    /// The distance between widths, and between heights.
    pub step: Size,
}

/// What a video node does to its hardware. Every call has the node's lock.
///
/// A stream is [`start_streaming`], then the entities upstream start. It ends with [`drain`], then
/// they stop, then [`stop_streaming`]. Those three calls are serialised across the whole graph.
///
/// [`start_streaming`]: Operations::start_streaming
/// [`drain`]: Operations::drain
/// [`stop_streaming`]: Operations::stop_streaming
pub trait Operations: Send + 'static {
    /// The formats on offer, each with a bus code that it can be made from, by index until `None`.
    ///
    /// A format may be listed with several codes. Metadata has [`Code::METADATA_FIXED`].
    fn enum_fmt(&self, index: usize) -> Option<(Fourcc, Code)>;

    /// The sizes of an image format that is on offer.
    fn enum_framesizes(&self, _fourcc: Fourcc) -> Option<FrameSizes> {
        None
    }

    /// The nearest format to `request`. Its `fourcc` is one that is on offer.
    fn try_fmt(&self, request: &Request) -> Result<PixFormat>;

    /// `format` is about to become the node's, or has just become its first.
    fn s_fmt(&mut self, _format: &PixFormat) -> Result {
        Ok(())
    }

    /// Checks a private copy of an output buffer's payload, before the buffer can be queued.
    fn validate(&self, _format: &PixFormat, _payload: &[u8]) -> Result {
        Ok(())
    }

    /// The pipeline is about to be validated.
    fn prepare_streaming(&mut self, _format: &PixFormat) -> Result {
        Ok(())
    }

    /// The pipeline has been validated, and leads to the node from `sender`. Not called if that
    /// is a C sub-device.
    fn pipeline_validated(&mut self, _sender: Sender<'_>) -> Result {
        Ok(())
    }

    /// Starts the DMA, which may take its first `buffers`. The rest follow by
    /// [`Operations::buf_queue`].
    ///
    /// With `resuming`, the stream was stopped for a system sleep and now goes on.
    fn start_streaming(
        &mut self,
        format: &PixFormat,
        buffers: &mut BufferList,
        resuming: bool,
    ) -> Result;

    /// Takes a buffer, while streaming.
    fn buf_queue(&mut self, buffer: Buffer);

    /// Stops the DMA, while frames still come. Skipped if they never began to.
    fn drain(&mut self) {}

    /// Undoes [`Operations::start_streaming`], and gives back the unfinished buffers in order.
    ///
    /// The stream does not end until every [`Buffer`] has been finished, dropped or given back.
    fn stop_streaming(&mut self) -> BufferList;

    /// The further ioctls of a node that sets up its pipeline itself. Always or never `Some`.
    fn camera(&mut self) -> Option<&mut dyn Camera> {
        None
    }
}
