// SPDX-License-Identifier: GPL-2.0

//! The video nodes.

use crate::{
    camera::PlainCamera,
    formats::{
        Format,
        FORMATS, //
    },
    graph::{
        Chain,
        Mode, //
    },
    limits::{
        DEFAULT_SIZE,
        EVEN_SIZES,
        SIZES, //
    },
    stream::{
        Route,
        Stream, //
    }, //
};
use kernel::{
    prelude::*,
    sync::Arc, //
};
use v4l2::{
    format::{
        Code,
        Fourcc,
        PixFormat, //
    },
    geometry::Size,
    media::{
        Builder,
        Sender, //
    },
    video::{
        self,
        Buffer,
        BufferList,
        Camera,
        FrameSizes,
        Kind,
        Memory,
        Request, //
    }, //
};

pub(crate) struct Capture {
    multiplanar: bool,
    chains: [Chain; 2],
    camera: Option<PlainCamera>,
    /// From the validation of the pipeline to the start of the stream.
    route: Option<Route>,
    stream: Option<Stream>,
}

impl Capture {
    /// Adds a node that shows the controls of `chains[own]`, and as a plain camera sets it up.
    pub(crate) fn add(
        graph: &mut Builder<'_>,
        name: &CStr,
        kind: Kind,
        chains: &[Chain; 2],
        own: usize,
        mode: Mode,
    ) -> Result<Arc<video::Node>> {
        let own = chains.get(own).ok_or(EINVAL)?;
        let (camera, fourcc, size) = match mode {
            Mode::MediaController => (None, Fourcc::SGRBG8, DEFAULT_SIZE),
            Mode::PlainCamera => (
                Some(PlainCamera::new(own.clone())),
                Fourcc::YUYV,
                Size::new(640, 480),
            ),
        };
        let controls = [&own.sensor, &own.frontend];
        let config = video::Config::new(name, kind, Memory::Vmalloc)
            .default_format(fourcc, size)
            .inherit_controls(&controls)
            .read();
        let capture = Self {
            multiplanar: kind == Kind::CaptureMplane,
            chains: chains.clone(),
            camera,
            route: None,
            stream: None,
        };
        graph.add_video(&config, capture)
    }
}

impl video::Operations for Capture {
    fn enum_fmt(&self, index: usize) -> Option<(Fourcc, Code)> {
        let fits = |format: &&Format| self.multiplanar || !format.is_multiplanar();
        let format = FORMATS.iter().filter(fits).nth(index)?;
        Some((format.fourcc, format.code))
    }

    fn enum_framesizes(&self, fourcc: Fourcc) -> Option<FrameSizes> {
        Some(FrameSizes {
            min: SIZES.smallest(),
            max: SIZES.largest(),
            step: match self.camera {
                Some(_) => Size::new(2, 2),
                None => Format::find(fourcc)?.block(),
            },
        })
    }

    fn try_fmt(&self, request: &Request) -> Result<PixFormat> {
        let size = match self.camera {
            Some(_) => EVEN_SIZES.nearest(request.size),
            None => request.size,
        };
        let [cb, cr] = request.chroma_strides;
        let format = Format::find(request.fourcc).ok_or(EINVAL)?;
        format.image(size, &[request.stride, cb, cr]).ok_or(EINVAL)
    }

    fn s_fmt(&mut self, format: &PixFormat) -> Result {
        self.camera
            .as_mut()
            .map_or(Ok(()), |camera| camera.set_up(format))
    }

    /// Undoes whatever has been done to a plain camera through the sub-device nodes.
    fn prepare_streaming(&mut self, format: &PixFormat) -> Result {
        self.s_fmt(format)
    }

    fn pipeline_validated(&mut self, sender: Sender<'_>) -> Result {
        self.route = Some(Route::trace(sender, &self.chains)?);
        Ok(())
    }

    fn start_streaming(
        &mut self,
        format: &PixFormat,
        _buffers: &mut BufferList,
        _resuming: bool,
    ) -> Result {
        self.stream = Some(Stream::start(self.route.take().ok_or(ENOLINK)?, *format)?);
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
        Some(self.camera.as_mut()?)
    }
}
