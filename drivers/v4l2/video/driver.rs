// SPDX-License-Identifier: GPL-2.0

//! What a video node asks of its driver.

use super::{
    Buffer,
    BufferList,
    Camera,
    Output, //
};
use crate::{
    format::{
        Code,
        Colour,
        Fourcc,
        PixFormat, //
    },
    geometry::Size,
    subdev::sender::Sender, //
};
use kernel::prelude::*;

/// A format that user space asks for, in `VIDIOC_TRY_FMT` or `VIDIOC_S_FMT`. Nothing in it has been
/// checked, except as [`Operations::try_fmt`] says.
///
/// # Examples
///
/// ```
/// use v4l2::{format::PixFormat, negotiate::Limits, video::Request};
///
/// /// Limits the size, and keeps any padding that user space asks for.
/// fn try_fmt(request: &Request) -> Result<PixFormat> {
///     let size = Limits::range((32, 16), (4416, 3312)).nearest(request.size);
///     PixFormat::image(request.fourcc, size, request.stride).ok_or(EINVAL)
/// }
/// ```
#[non_exhaustive]
#[derive(Clone, Copy, Debug, Default)]
pub struct Request {
    /// The pixel or metadata format.
    pub fourcc: Fourcc,
    /// The size of the image.
    pub size: Size,
    /// The first plane's `bytesperline`.
    pub stride: u32,
    /// The `bytesperline` of the second and the third plane of a multi-planar request, or zero.
    pub chroma_strides: [u32; 2],
    /// The colour space to convert to, if the request has `V4L2_PIX_FMT_FLAG_SET_CSC`.
    pub colour: Option<Colour>,
    /// The colour fields whatever the flags are. On an output node they describe the application's
    /// images.
    pub output_colour: Colour,
    /// The first plane's `sizeimage`.
    pub sizeimage: u32,
}

impl Request {
    /// A request that asks for neither padding nor a colour conversion.
    pub fn new(fourcc: Fourcc, size: Size) -> Self {
        Self {
            fourcc,
            size,
            ..Self::default()
        }
    }
}

/// A range of frame sizes, as in `struct v4l2_frmsize_stepwise`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct FrameSizes {
    /// The smallest.
    pub min: Size,
    /// The largest.
    pub max: Size,
    /// The distance between widths, and between heights.
    pub step: Size,
}

/// The driver's side of a video node: its formats, and its part of `struct vb2_ops`. Every method
/// is called with the node's lock held.
///
/// To start a stream, the crate calls [`start_streaming`] and then starts the sub-devices upstream.
/// To end it, the crate calls [`drain`], stops the sub-devices, and calls [`stop_streaming`]. These
/// three methods never run concurrently on any two nodes of one media device.
///
/// # Examples
///
/// A node that keeps its buffers until the stream stops. A real driver shares the list with its
/// interrupt handler, which finishes them.
///
/// ```
/// use v4l2::{
///     format::{Code, Fourcc, PixFormat},
///     geometry::Size,
///     video::{Buffer, BufferList, Operations, Request},
/// };
///
/// struct Capture(BufferList);
///
/// impl Operations for Capture {
///     fn enum_fmt(&self, index: usize) -> Option<(Fourcc, Code)> {
///         [(Fourcc::YUYV, Code::YUYV8_2X8)].get(index).copied()
///     }
///
///     fn try_fmt(&self, request: &Request) -> Result<PixFormat> {
///         PixFormat::image(request.fourcc, Size::new(640, 480), 0).ok_or(EINVAL)
///     }
///
///     fn start_streaming(&mut self, _: &PixFormat, _: &mut BufferList, _: bool) -> Result {
///         Ok(())
///     }
///
///     fn buf_queue(&mut self, buffer: Buffer) {
///         self.0.push_back(buffer);
///     }
///
///     fn stop_streaming(&mut self) -> BufferList {
///         core::mem::take(&mut self.0)
///     }
/// }
/// ```
///
/// [`start_streaming`]: Operations::start_streaming
/// [`drain`]: Operations::drain
/// [`stop_streaming`]: Operations::stop_streaming
pub trait Operations: Send + 'static {
    /// The supported format at `index`, with a bus code that it can be made from. `None` after the
    /// last.
    ///
    /// A format may be listed with several codes. Metadata has [`Code::METADATA_FIXED`].
    fn enum_fmt(&self, index: usize) -> Option<(Fourcc, Code)>;

    /// The range of sizes of a supported image format, for `VIDIOC_ENUM_FRAMESIZES`.
    fn enum_framesizes(&self, _fourcc: Fourcc) -> Option<FrameSizes> {
        None
    }

    /// The discrete sizes of an image format that has a list of sizes instead of a range.
    fn listed_framesizes(&self, _fourcc: Fourcc) -> &[Size] {
        &[]
    }

    /// The discrete size at `index`, or `None` after the last. A driver whose list can change
    /// implements this instead of [`Operations::listed_framesizes`].
    fn framesize_at(&self, fourcc: Fourcc, index: usize) -> Option<Size> {
        self.listed_framesizes(fourcc).get(index).copied()
    }

    /// The supported format that is nearest to `request`. The crate has already replaced a `fourcc`
    /// that [`Operations::enum_fmt`] does not list.
    fn try_fmt(&self, request: &Request) -> Result<PixFormat>;

    /// Called before `format` becomes the node's format: by `VIDIOC_S_FMT`, and for the default
    /// format when the node is created. An error keeps the old format, or fails the creation.
    fn s_fmt(&mut self, _format: &PixFormat) -> Result {
        Ok(())
    }

    /// Called when the node is opened while no other file has it open. A driver whose formats
    /// change by themselves returns the one that the node should now have, and the crate sets it as
    /// `VIDIOC_S_FMT` does.
    fn first_open(&mut self) -> Option<Request> {
        None
    }

    /// Checks a private copy of a metadata output buffer's payload, before the buffer is queued.
    fn validate(&self, _format: &PixFormat, _payload: &[u8]) -> Result {
        Ok(())
    }

    /// Called at `VIDIOC_STREAMON`, before the pipeline is validated.
    fn prepare_streaming(&mut self, _format: &PixFormat) -> Result {
        Ok(())
    }

    /// Called when a [plain camera](super::Config::plain_camera) has set up its pipeline, for a new
    /// format or at `VIDIOC_STREAMON`. `name` is that of the sensor's entity, or empty without one.
    fn sensor_chosen(&mut self, _name: &CStr) {}

    /// Called once the pipeline has been validated. `sender` is the sub-device that is linked to
    /// the node. Not called if that sub-device has a C driver.
    fn pipeline_validated(&mut self, _sender: Sender<'_>) -> Result {
        Ok(())
    }

    /// Starts the DMA. The driver may take its first buffers from `buffers`. The crate passes those
    /// that it leaves to [`Operations::buf_queue`].
    ///
    /// If `resuming`, the stream was stopped for a system sleep and now continues, so its sequence
    /// numbers should continue too.
    ///
    /// After an error, [`Operations::stop_streaming`] is not called, so the driver should drop any
    /// buffer that it has taken. If this method or a sub-device upstream fails to start, all
    /// buffers stay queued for the next start, even those that the driver has finished.
    fn start_streaming(
        &mut self,
        format: &PixFormat,
        buffers: &mut BufferList,
        resuming: bool,
    ) -> Result;

    /// Hands a buffer to the driver. Only called while the stream runs.
    fn buf_queue(&mut self, buffer: Buffer);

    /// Stops the DMA while the sub-devices upstream still send frames, so that the driver can wait
    /// for the end of a frame. Not called if they failed to start.
    fn drain(&mut self) {}

    /// Undoes [`Operations::start_streaming`], and gives back the unfinished buffers in order.
    ///
    /// The stream ends once every [`Buffer`] has been finished, dropped or given back. The crate
    /// waits two seconds for that, and then takes back any buffer that the driver still has.
    fn stop_streaming(&mut self) -> BufferList;

    /// User space has pressed the button `id`, one of the node's [own
    /// controls](super::Config::controls).
    fn button_pressed(&mut self, _id: u32) -> Result {
        Ok(())
    }

    /// Returns `Some` if the node implements [`Output`]. The answer must be the same at every call.
    fn output(&mut self) -> Option<&mut dyn Output> {
        None
    }

    /// Returns `Some` if the node implements [`Camera`]. The answer must be the same at every call.
    fn camera(&mut self) -> Option<&mut dyn Camera> {
        None
    }
}
