// SPDX-License-Identifier: GPL-2.0

//! The video output node through which user space supplies the cameras' picture.
//!
//! The node has a media device of its own, so that the cameras' graphs are the same with and
//! without it.

use super::{
    Feed,
    FeedFrame,
    Feeder, //
};
use crate::{
    formats::{
        Format,
        FORMATS, //
    },
    limits::{
        display_colour_of,
        EVEN_SIZES, //
    },
    names::Names,
    picture::can_unpack, //
};
use kernel::{
    device::{
        Bound,
        Device, //
    },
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
    media,
    video::{
        self,
        Buffer,
        BufferList,
        FrameSizes,
        Kind,
        Memory,
        Request, //
    }, //
};

struct Output {
    feed: Arc<Feed>,
    image: PixFormat,
    sequence: u32,
    /// `Some` while the node streams.
    feeder: Option<Feeder>,
}

/// Registers the node. Also returns the N of its `/dev/videoN`.
pub(crate) fn register(
    dev: &Device<Bound>,
    module: &'static ThisModule,
    names: &Names,
    feed: Arc<Feed>,
) -> Result<(media::Registration, u32)> {
    let info = media::Info::new(c"vpipe", c"vpipe feed", names.bus_info);
    let mut graph = media::Builder::new(dev, module, info)?;
    let config = video::Config::new(&names.entity, Kind::Output, Memory::Vmalloc)
        .card(&names.card)
        .default_format(Fourcc::YUYV, Size::new(640, 480))
        // The cameras draw from one buffer while the application fills the other.
        .min_buffers(2)
        .write();
    let output = Output {
        feed,
        image: PixFormat::default(),
        sequence: 0,
        feeder: None,
    };
    let node = graph.add_video(&config, output)?;
    Ok((graph.register()?, node.number()))
}

impl video::Operations for Output {
    fn enum_fmt(&self, index: usize) -> Option<(Fourcc, Code)> {
        let format = FORMATS
            .iter()
            .filter(|format| can_unpack(format))
            .nth(index)?;
        Some((format.fourcc, format.code))
    }

    fn enum_framesizes(&self, _fourcc: Fourcc) -> Option<FrameSizes> {
        Some(FrameSizes {
            min: EVEN_SIZES.smallest(),
            max: EVEN_SIZES.largest(),
            step: Size::new(2, 2),
        })
    }

    /// Ignores the stride and the colorimetry in `request`. ffmpeg passes on whatever values the
    /// previous application left in the format, and then writes lines without padding.
    fn try_fmt(&self, request: &Request) -> Result<PixFormat> {
        let format = Format::find(request.fourcc).ok_or(EINVAL)?;
        let size = EVEN_SIZES.nearest(request.size);
        let mut image = format.image(size, &[]).ok_or(EINVAL)?;
        image.colour = display_colour_of(format.code);
        Ok(image)
    }

    fn start_streaming(
        &mut self,
        format: &PixFormat,
        _: &mut BufferList,
        _resuming: bool,
    ) -> Result {
        self.feeder = Some(Feeder::start(&self.feed)?);
        (self.image, self.sequence) = (*format, 0);
        Ok(())
    }

    fn buf_queue(&mut self, buffer: Buffer) {
        // If there is no memory to queue the frame, it is dropped, which returns its buffer at
        // once.
        if let Some(feeder) = &self.feeder {
            let _ = feeder.push(FeedFrame::new(self.image, buffer, self.sequence));
        }
        self.sequence = self.sequence.wrapping_add(1);
    }

    fn stop_streaming(&mut self) -> BufferList {
        self.feeder = None;
        BufferList::default()
    }
}
