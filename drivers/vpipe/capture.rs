// SPDX-License-Identifier: GPL-2.0

//! The video capture nodes.

use crate::{
    context::DeviceContext,
    formats::Format,
    limits::{
        EVEN_SIZES,
        SIZES, //
    },
    route::Route,
    stream::Stream, //
};
use kernel::prelude::*;
use v4l2::{
    format::{
        Code,
        Colour,
        Fourcc,
        PixFormat, //
    },
    geometry::Size,
    media::Sender,
    video::{
        self,
        Buffer,
        BufferList,
        Camera,
        FrameSizes,
        Request, //
    }, //
};

/// The formats and sizes that a node can capture. The methods are those of [`video::Operations`].
pub(crate) trait Formats: Send + 'static {
    fn enum_fmt(&self, index: usize) -> Option<(Fourcc, Code)>;

    fn enum_framesizes(&self, _fourcc: Fourcc) -> Option<FrameSizes> {
        None
    }

    fn framesize_at(&self, _fourcc: Fourcc, _index: usize) -> Option<Size> {
        None
    }

    fn try_fmt(&self, request: &Request) -> Result<PixFormat>;

    fn s_fmt(&mut self, _format: &PixFormat) {}

    fn first_open(&mut self) -> Option<Request> {
        None
    }
}

/// The frame sizes that a node supports.
#[derive(Clone, Copy)]
pub(crate) enum Sizes {
    /// Any size that the pixel format allows.
    Any,
    Even,
}

/// A fixed list of formats, each in a range of sizes.
pub(crate) struct NodeFormats {
    pub(crate) list: &'static [Format],
    pub(crate) multiplanar: bool,
    pub(crate) sizes: Sizes,
    /// Whether the node honours the `bytesperline` that an application asks for.
    pub(crate) pads_lines: bool,
    /// Gives the colorimetry that the node reports for each bus code.
    pub(crate) colour_of: fn(Code) -> Colour,
}

impl Formats for NodeFormats {
    fn enum_fmt(&self, index: usize) -> Option<(Fourcc, Code)> {
        let fits = |format: &&Format| self.multiplanar || !format.is_multiplanar();
        let format = self.list.iter().filter(fits).nth(index)?;
        Some((format.fourcc, format.code))
    }

    fn enum_framesizes(&self, fourcc: Fourcc) -> Option<FrameSizes> {
        Some(FrameSizes {
            min: SIZES.smallest(),
            max: SIZES.largest(),
            step: match self.sizes {
                Sizes::Any => Format::find(fourcc)?.block(),
                Sizes::Even => Size::new(2, 2),
            },
        })
    }

    fn try_fmt(&self, request: &Request) -> Result<PixFormat> {
        let size = match self.sizes {
            Sizes::Any => request.size,
            Sizes::Even => EVEN_SIZES.nearest(request.size),
        };
        let [cb, cr] = request.chroma_strides;
        let strides = if self.pads_lines {
            [request.stride, cb, cr]
        } else {
            [0; 3]
        };
        let format = Format::find(request.fourcc).ok_or(EINVAL)?;
        let mut image = format.image(size, &strides).ok_or(EINVAL)?;
        image.colour = (self.colour_of)(format.code);
        Ok(image)
    }
}

/// The sub-devices upstream of a capture node. Each kind of camera implements this.
pub(crate) trait Upstream: Send + 'static {
    /// Configures the sub-devices to produce `image`. The default leaves that to the application.
    fn set_up(&mut self, _image: &PixFormat) -> Result {
        Ok(())
    }

    /// Follows the enabled links back to the sensors, from `sender`, which is linked to the node.
    fn find_route(&self, sender: Sender<'_>) -> Result<KBox<dyn Route>>;

    fn camera(&mut self) -> Option<&mut dyn Camera> {
        None
    }
}

pub(crate) struct Capture {
    formats: KBox<dyn Formats>,
    upstream: KBox<dyn Upstream>,
    context: DeviceContext,
    /// Set when the pipeline has been validated, and taken when the stream starts.
    route: Option<KBox<dyn Route>>,
    stream: Option<Stream>,
}

impl Capture {
    pub(crate) fn new(
        formats: impl Formats,
        upstream: impl Upstream,
        context: &DeviceContext,
    ) -> Result<Self> {
        Ok(Self {
            formats: KBox::new(formats, GFP_KERNEL)?,
            upstream: KBox::new(upstream, GFP_KERNEL)?,
            context: context.clone(),
            route: None,
            stream: None,
        })
    }
}

impl video::Operations for Capture {
    fn enum_fmt(&self, index: usize) -> Option<(Fourcc, Code)> {
        self.formats.enum_fmt(index)
    }

    fn enum_framesizes(&self, fourcc: Fourcc) -> Option<FrameSizes> {
        self.formats.enum_framesizes(fourcc)
    }

    fn framesize_at(&self, fourcc: Fourcc, index: usize) -> Option<Size> {
        self.formats.framesize_at(fourcc, index)
    }

    fn try_fmt(&self, request: &Request) -> Result<PixFormat> {
        self.formats.try_fmt(request)
    }

    fn s_fmt(&mut self, format: &PixFormat) -> Result {
        self.upstream.set_up(format)?;
        self.formats.s_fmt(format);
        Ok(())
    }

    fn first_open(&mut self) -> Option<Request> {
        self.formats.first_open()
    }

    /// Configures the sub-devices again, in case user space has changed their formats through the
    /// sub-device nodes since `VIDIOC_S_FMT`.
    fn prepare_streaming(&mut self, format: &PixFormat) -> Result {
        self.upstream.set_up(format)
    }

    fn pipeline_validated(&mut self, sender: Sender<'_>) -> Result {
        self.route = Some(self.upstream.find_route(sender)?);
        Ok(())
    }

    fn start_streaming(
        &mut self,
        format: &PixFormat,
        _buffers: &mut BufferList,
        _resuming: bool,
    ) -> Result {
        let route = self.route.take().ok_or(ENOLINK)?;
        self.stream = Some(Stream::start(route, *format, self.context.clone())?);
        Ok(())
    }

    fn buf_queue(&mut self, buffer: Buffer) {
        if let Some(stream) = &self.stream {
            stream.queue(buffer);
        }
    }

    fn stop_streaming(&mut self) -> BufferList {
        self.stream.take().map(Stream::stop).unwrap_or_default()
    }

    fn camera(&mut self) -> Option<&mut dyn Camera> {
        self.upstream.camera()
    }
}
