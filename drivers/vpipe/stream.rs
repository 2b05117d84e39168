// SPDX-License-Identifier: GPL-2.0

//! A running stream: a thread that fills one buffer in each frame interval.
//!
//! A frame is drawn, and counted, only if a buffer is queued for it. So no frame is dropped except
//! by fault injection, and a slow machine gets the same pictures and sequence numbers as a fast
//! one.
//!
//! A compressed frame from the feed is passed on as it is. Nothing is decoded or encoded, so a
//! stream may be unable to show a frame. Its buffer then gets the error flag.

use crate::{
    context::DeviceContext,
    faults::{
        Faults,
        Outcome, //
    },
    feed::{
        write_grey_jpeg,
        Consumer,
        FeedFrame, //
    },
    picture::{
        Painter,
        Source, //
    },
    route::Route, //
};
use kernel::{
    fmt,
    prelude::*,
    sync::{
        new_mutex,
        Arc,
        Mutex, //
    },
    time::Delta, //
};
use v4l2::{
    compat::{
        log,
        ticker::Ticker, //
    },
    format::PixFormat,
    video::{
        Buffer,
        BufferList,
        Frame, //
    }, //
};

/// The state of the stream's thread. All of it is allocated before the first frame.
struct Worker {
    route: KBox<dyn Route>,
    context: DeviceContext,
    buffers: Arc<Mutex<BufferList>>,
    image: PixFormat,
    /// `None` if `image` is compressed.
    painter: Option<KBox<Painter>>,
    faults: Faults,
    consumer: Option<Consumer>,
    sequence: u32,
    is_unplugged: bool,
    /// Whether the log has been told of a frame that the stream cannot show.
    has_complained: bool,
}

impl Worker {
    fn interval(&self) -> Result<Delta> {
        let nanos = self.route.interval()?.as_nanos().ok_or(EINVAL)?;
        Ok(Delta::from_nanos(nanos.try_into()?))
    }

    /// Subscribes to the frames from the feed node while a sensor shows them, and unsubscribes
    /// otherwise. The feed waits for every consumer, and must not wait for a stream that shows a
    /// test pattern.
    fn follow_feed(&mut self) {
        match self.context.feed().filter(|_| self.route.wants_feed()) {
            Some(feed) if self.consumer.is_none() => {
                self.consumer = Some(Consumer::new(feed.clone()))
            }
            Some(_) => {}
            None => self.consumer = None,
        }
    }

    /// Logs why a buffer gets the error flag, once for each stream. Returns `None`.
    fn complain(&mut self, cause: fmt::Arguments<'_>) -> Option<()> {
        if !core::mem::replace(&mut self.has_complained, true) {
            log::warn_ratelimited(self.context.device(), fmt!("no picture: {cause}\n"));
        }
        None
    }

    /// Fills `buffer` with an uncompressed picture. Returns `None` if it is not the right one.
    fn draw(&mut self, fed: Option<&FeedFrame>, buffer: &mut Buffer) -> Option<()> {
        // Not every program heeds the error flag, so in place of a compressed frame draw the scene
        // that there is without a feed. Otherwise the buffer would show an older frame.
        let raw = fed.filter(|frame| !frame.image().is_compressed());
        let views = self.route.views(raw.map(|it| it.image().size())).ok()?;
        let painter = self.painter.as_mut()?;
        painter.draw(&views, self.sequence, raw, buffer)?;
        if fed.is_some() && raw.is_none() {
            return self.complain(fmt!("MJPEG is fed, but a raw format is captured"));
        }
        Some(())
    }

    /// Fills `buffer` with a JPEG picture. Returns `None` if it is not the right one.
    fn pass_on(&mut self, fed: Option<&FeedFrame>, buffer: &mut Buffer) -> Option<()> {
        let size = self.image.size();
        let fits = |it: &&FeedFrame| it.image().is_compressed() && it.image().size() == size;
        if let Some(frame) = fed.filter(fits) {
            return frame.pass_on(buffer);
        }
        write_grey_jpeg(size, buffer).ok()?;
        match fed.map(Source::image) {
            None if self.consumer.is_some() => Some(()),
            None => self.complain(fmt!("a test pattern cannot be captured as MJPEG")),
            Some(fed) if fed.is_compressed() => self.complain(fmt!(
                "MJPEG of {}x{} is fed, but {}x{} is captured",
                fed.size().width,
                fed.size().height,
                size.width,
                size.height
            )),
            Some(_) => self.complain(fmt!("a raw format is fed, but MJPEG is captured")),
        }
    }

    /// Produces one frame, if a buffer is queued.
    fn tick(&mut self) {
        self.follow_feed();
        if self.is_unplugged || self.buffers.lock().is_empty() {
            return;
        }
        let feed_frame = self.consumer.as_mut().and_then(Consumer::take);
        let outcome = self.faults.next(self.route.sensor());
        let buffer = match outcome {
            Outcome::Delivered | Outcome::Damaged => self.buffers.lock().pop_front(),
            Outcome::Dropped => None,
            Outcome::Disconnected => {
                self.is_unplugged = true;
                return self.context.unplug();
            }
        };
        if let Some(mut buffer) = buffer {
            let drawn = if self.image.is_compressed() {
                self.pass_on(feed_frame.as_deref(), &mut buffer)
            } else {
                self.draw(feed_frame.as_deref(), &mut buffer)
            };
            let is_damaged = drawn.is_none() || outcome == Outcome::Damaged;
            buffer.done(Frame::now(self.sequence).damaged(is_damaged));
        }
        self.sequence = self.sequence.wrapping_add(1);
    }
}

/// A painter has over a kilobyte, and each move of it takes that much more of the kernel's stack.
/// So it goes to the heap at once, in a function of its own.
#[inline(never)]
fn new_painter(image: PixFormat) -> Result<KBox<Painter>> {
    match Painter::new(image) {
        Some(painter) => Ok(KBox::new(painter, GFP_KERNEL)?),
        None => Err(ENOMEM),
    }
}

pub(crate) struct Stream {
    thread: Ticker,
    buffers: Arc<Mutex<BufferList>>,
}

impl Stream {
    pub(crate) fn start(
        route: KBox<dyn Route>,
        image: PixFormat,
        context: DeviceContext,
    ) -> Result<Self> {
        let buffers = Arc::pin_init(new_mutex!(BufferList::default()), GFP_KERNEL)?;
        let painter = (!image.is_compressed()).then(|| new_painter(image));
        let worker = Worker {
            faults: Faults::start(route.sensor())?,
            route,
            context,
            buffers: buffers.clone(),
            image,
            painter: painter.transpose()?,
            consumer: None,
            sequence: 0,
            is_unplugged: false,
            has_complained: false,
        };
        let mut worker = KBox::new(worker, GFP_KERNEL)?;
        // Subscribe before the thread starts, so that the stream misses no frame that is queued on
        // the feed node after `VIDIOC_STREAMON` has returned.
        worker.follow_feed();
        let interval = worker.interval()?;
        let thread = Ticker::start(c"vpipe", interval, move || {
            worker.tick();
            worker.interval().unwrap_or(interval)
        })?;
        Ok(Self { thread, buffers })
    }

    pub(crate) fn queue(&self, buffer: Buffer) {
        self.buffers.lock().push_back(buffer);
    }

    /// Waits for the frame that is being drawn, and returns the buffers that are left.
    pub(crate) fn stop(self) -> BufferList {
        drop(self.thread);
        core::mem::take(&mut *self.buffers.lock())
    }
}
