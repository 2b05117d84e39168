// SPDX-License-Identifier: GPL-2.0

//! The formats and sizes that a webcam offers, which follow what it is fed.
//!
//! Programs choose among the formats by their own preferences, and most prefer a raw one. vpipe
//! cannot decode, so while MJPEG is fed, a webcam offers only that, and only at the fed size.

use super::{
    choice::{
        self,
        FormatChoice, //
    },
    DEFAULT_SIZE, //
};
use crate::{
    capture::Formats,
    feed::{
        mjpeg_format,
        Feed, //
    },
    formats::Format,
    limits, //
};
use kernel::{
    prelude::*,
    sync::{
        atomic::{
            Atomic,
            Relaxed, //
        },
        Arc, //
    }, //
};
use v4l2::{
    format::{
        Code,
        Fourcc,
        PixFormat, //
    },
    geometry::Size,
    video::Request, //
};

/// A program may pick a size by its index, and of two sizes that are equally near to a request the
/// first is taken. So new sizes go at the end. 2160x3840 is listed only while it is fed, because
/// GStreamer, and so OpenCV, would choose it by default.
const SIZES: &[Size] = &[
    Size::new(160, 120),
    Size::new(320, 180),
    Size::new(320, 240),
    Size::new(640, 360),
    DEFAULT_SIZE,
    Size::new(800, 600),
    Size::new(1280, 720),
    Size::new(1280, 960),
    Size::new(1920, 1080),
    Size::new(2560, 1440),
    Size::new(3840, 2160),
    Size::new(4096, 2160),
    Size::new(176, 144),
    Size::new(352, 288),
    Size::new(424, 240),
    Size::new(848, 480),
    Size::new(960, 540),
    Size::new(1024, 576),
    Size::new(1024, 768),
    Size::new(1600, 900),
    Size::new(1600, 1200),
    Size::new(360, 640),
    Size::new(480, 640),
    Size::new(720, 1280),
    Size::new(1080, 1920),
];

/// The bus code on which the sensor sends `fourcc`.
pub(super) fn code_of(fourcc: Fourcc) -> Option<Code> {
    match fourcc {
        Fourcc::MJPEG => Some(Code::YUV8_1X24),
        _ => Some(Format::find(fourcc)?.code),
    }
}

/// The format at `index` among those of `list` that are on offer.
fn offered(
    list: impl Iterator<Item = Fourcc> + Clone,
    is_fed_mjpeg: bool,
    index: usize,
) -> Option<Fourcc> {
    let mut raw = list.clone().filter(|&it| it != Fourcc::MJPEG);
    let offers_mjpeg = if is_fed_mjpeg {
        list.clone().any(|it| it == Fourcc::MJPEG)
    } else {
        raw.clone().next().is_none()
    };
    if offers_mjpeg {
        (index == 0).then_some(Fourcc::MJPEG)
    } else {
        raw.nth(index)
    }
}

pub(super) struct Offer {
    feed: Option<Arc<Feed>>,
    /// Whether the sensor shows the feed, and not a test pattern.
    wants_feed: Arc<Atomic<bool>>,
    /// The same, when the node was opened. A control must not take a program's format off the list.
    wanted_feed: bool,
    choice: Option<Arc<FormatChoice>>,
    /// The node's format.
    current: PixFormat,
    /// The last format that an MJPEG feed did not impose. The node returns to it afterwards.
    preferred: Request,
}

impl Offer {
    pub(super) fn new(
        feed: Option<Arc<Feed>>,
        wants_feed: Arc<Atomic<bool>>,
        choice: Option<Arc<FormatChoice>>,
    ) -> Self {
        Self {
            feed,
            wants_feed,
            wanted_feed: true,
            choice,
            current: PixFormat::default(),
            preferred: Request::new(Fourcc::YUYV, DEFAULT_SIZE),
        }
    }

    /// The feed, if the webcam shows it and its newest frame is MJPEG.
    fn mjpeg_feed(&self) -> Option<&Feed> {
        let feed = self.feed.as_deref()?;
        (feed.is_compressed() && self.wanted_feed).then_some(feed)
    }

    /// The fed size, if that is the only one in which the webcam has `fourcc`.
    fn imposed(&self, fourcc: Fourcc) -> Option<Size> {
        let feed = self.mjpeg_feed().filter(|_| fourcc == Fourcc::MJPEG)?;
        Some(feed.format().filter(PixFormat::is_compressed)?.size())
    }

    /// The sizes that follow [`SIZES`]: the fed one, made even, and the node's own. That one stays
    /// on offer after the feed has changed, so that a format never changes without need.
    fn extra_sizes(&self) -> impl Iterator<Item = Size> {
        let fed = self.feed.as_ref().and_then(|feed| feed.format());
        let even = |size: Size| Size::new(size.width & !1, size.height & !1);
        let fed = fed.map(|it| even(it.size()).expanded_to(limits::SIZES.smallest()));
        let own = Some(self.preferred.size).filter(|&own| Some(own) != fed);
        let sizes = [fed, own].into_iter().flatten();
        sizes.filter(|size| !SIZES.contains(size))
    }

    fn nearest_size(&self, wanted: Size) -> Size {
        let sizes = Iterator::chain(SIZES.iter().copied(), self.extra_sizes());
        let nearest = sizes.min_by_key(|size| size.distance_to(wanted));
        nearest.unwrap_or(DEFAULT_SIZE)
    }

    fn fourcc_at(&self, index: usize) -> Option<Fourcc> {
        let is_fed_mjpeg = self.mjpeg_feed().is_some();
        let Some(choice) = &self.choice else {
            return offered(choice::all(), is_fed_mjpeg, index);
        };
        let list = choice.lock();
        offered(list.iter().copied(), is_fed_mjpeg, index)
    }
}

impl Formats for Offer {
    fn enum_fmt(&self, index: usize) -> Option<(Fourcc, Code)> {
        let fourcc = self.fourcc_at(index)?;
        Some((fourcc, code_of(fourcc)?))
    }

    fn framesize_at(&self, fourcc: Fourcc, index: usize) -> Option<Size> {
        if let Some(fed) = self.imposed(fourcc) {
            return (index == 0).then_some(fed);
        }
        match index.checked_sub(SIZES.len()) {
            Some(extra) => self.extra_sizes().nth(extra),
            None => SIZES.get(index).copied(),
        }
    }

    fn try_fmt(&self, request: &Request) -> Result<PixFormat> {
        let imposed = self.imposed(request.fourcc);
        let size = imposed.unwrap_or_else(|| self.nearest_size(request.size));
        if request.fourcc == Fourcc::MJPEG {
            return Ok(mjpeg_format(size));
        }
        let mut image = PixFormat::image(request.fourcc, size, 0).ok_or(EINVAL)?;
        image.colour = limits::display_colour_of(code_of(request.fourcc).ok_or(EINVAL)?);
        Ok(image)
    }

    fn s_fmt(&mut self, format: &PixFormat) {
        self.current = *format;
        // The feed may have changed since `try_fmt`, so the size may be an imposed one anyway.
        let size = format.size();
        if self.imposed(format.fourcc()).is_none() && self.nearest_size(size) == size {
            self.preferred = Request::new(format.fourcc(), size);
        }
    }

    /// A program that sets no format must find one that is on offer.
    fn first_open(&mut self) -> Option<Request> {
        self.wanted_feed = self.wants_feed.load(Relaxed);
        let mut request = self.preferred;
        let mut fourccs = (0..).map_while(|index| self.fourcc_at(index));
        if !fourccs.any(|fourcc| fourcc == request.fourcc) {
            request.fourcc = self.fourcc_at(0)?;
        }
        (self.try_fmt(&request).ok()? != self.current).then_some(request)
    }
}
