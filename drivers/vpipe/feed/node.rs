// SPDX-License-Identifier: GPL-2.0

//! The video output node through which user space supplies the cameras' picture.
//!
//! The node has a media device of its own, so that the cameras' graphs are the same with and
//! without it.

use super::{
    negotiation::Negotiation,
    writes::WriteChecks,
    Feed,
    FeedFrame,
    Feeder, //
};
use crate::{
    formats::{
        feed,
        Format, //
    },
    limits::FEED_SIZES,
    names::Names, //
};
use core::ops::RangeInclusive;
use kernel::{
    device::{
        Bound,
        Device, //
    },
    prelude::*,
    sync::Arc, //
};
use v4l2::{
    ctrl::Control,
    format::{
        Code,
        Colour,
        Fourcc,
        PixFormat, //
    },
    geometry::{
        Fraction,
        Size, //
    },
    media,
    uapi::V4L2_CID_USER_BASE,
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

const CLEAR_PICTURE: u32 = V4L2_CID_USER_BASE | 0xf010;
const CONTROLS: &[Control] = &[Control::custom_button(CLEAR_PICTURE, c"Clear Picture")];

const DEFAULT_INTERVAL: Fraction = Fraction::new(1, 30);
const SHORTEST_INTERVAL: Fraction = Fraction::new(1, 1000);
/// GStreamer takes this for a rate of zero, which is that of a still picture.
const LONGEST_INTERVAL: Fraction = Fraction::new(u32::MAX, 1);

struct FeedNode {
    feed: Arc<Feed>,
    negotiation: Negotiation,
    writes: WriteChecks,
    interval: Fraction,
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
        .controls(CONTROLS)
        // The cameras draw from one buffer while the application fills the other.
        .min_buffers(2)
        .write();
    let node = FeedNode {
        feed,
        negotiation: Negotiation::default(),
        writes: WriteChecks::new(dev),
        interval: DEFAULT_INTERVAL,
        sequence: 0,
        feeder: None,
    };
    let node = graph.add_video(&config, node)?;
    Ok((graph.register()?, node.number()))
}

impl video::Operations for FeedNode {
    fn enum_fmt(&self, index: usize) -> Option<(Fourcc, Code)> {
        let raw = feed::formats().map(|format| (format.fourcc, format.code));
        Iterator::chain(raw, [(Fourcc::MJPEG, Code::JPEG_1X8)]).nth(index)
    }

    fn enum_framesizes(&self, fourcc: Fourcc) -> Option<FrameSizes> {
        let sizes = Format::find(fourcc).map_or(FEED_SIZES, feed::sizes);
        Some(FrameSizes {
            min: sizes.smallest(),
            max: sizes.largest(),
            step: Size::new(1, 1),
        })
    }

    fn try_fmt(&self, request: &Request) -> Result<PixFormat> {
        self.negotiation.nearest(request)
    }

    fn s_fmt(&mut self, format: &PixFormat) -> Result {
        self.negotiation.set(format);
        Ok(())
    }

    fn start_streaming(&mut self, _: &PixFormat, _: &mut BufferList, _resuming: bool) -> Result {
        self.feeder = Some(Feeder::start(&self.feed)?);
        self.sequence = 0;
        self.negotiation.stream_started();
        Ok(())
    }

    fn buf_queue(&mut self, buffer: Buffer) {
        let image = self.negotiation.current();
        self.writes.frame_queued(image, &buffer);
        // If there is no memory to queue the frame, it is dropped, which returns its buffer at
        // once.
        if let Some(feeder) = &self.feeder {
            let _ = feeder.push(FeedFrame::new(*image, buffer, self.sequence));
        }
        self.sequence = self.sequence.wrapping_add(1);
    }

    fn stop_streaming(&mut self) -> BufferList {
        self.feeder = None;
        self.writes.stream_stopped(self.negotiation.current());
        BufferList::default()
    }

    fn button_pressed(&mut self, _clear_picture: u32) -> Result {
        self.feed.clear();
        Ok(())
    }

    fn output(&mut self) -> Option<&mut dyn video::Output> {
        Some(self)
    }
}

impl video::Output for FeedNode {
    fn intervals(&self) -> RangeInclusive<Fraction> {
        SHORTEST_INTERVAL..=LONGEST_INTERVAL
    }

    fn g_parm(&self) -> Fraction {
        self.interval
    }

    fn s_parm(&mut self, wanted: Fraction) {
        self.interval = if wanted.numerator == 0 || wanted.denominator == 0 {
            DEFAULT_INTERVAL
        } else if wanted.as_nanos() < SHORTEST_INTERVAL.as_nanos() {
            SHORTEST_INTERVAL
        } else {
            wanted
        };
        self.feed.set_interval(self.interval);
    }

    fn format_set(&mut self, request: &Request, format: &PixFormat) {
        self.writes.format_set(request, format);
    }

    fn format_setter_closed(&mut self, colour: &mut Colour) {
        self.writes.application_left();
        *colour = self.negotiation.application_left();
    }

    fn before_write(&mut self, format: &PixFormat, count: usize) -> Result {
        self.writes.before_write(format, count)
    }

    fn after_write(&mut self, count: usize) {
        self.writes.after_write(count);
    }
}
