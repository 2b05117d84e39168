// SPDX-License-Identifier: GPL-2.0

//! A video node with its lock held: its format, and its stream from start to stop.

use super::{
    plain::PlainCamera,
    private::RawBuffer,
    returns::Finished,
    Buffer,
    BufferList,
    Camera,
    Node,
    Operations,
    Request, //
};
use crate::{
    bindings,
    compat::log,
    format::{
        BusFormat,
        Code,
        Encoding,
        Fourcc,
        PixFormat, //
    },
    geometry::Size,
    graph::Refused,
    pipeline::Pipeline,
    raw::Queue, //
};
use core::ptr::NonNull;
use kernel::{
    prelude::*,
    sizes::SZ_1M,
    time::Msecs, //
};

/// How long a stop or a failed start waits for the driver to return its buffers, before it takes
/// them back.
const BUFFER_TIMEOUT_MS: Msecs = 2000;

/// Whether the driver's DMA and the pipeline are running.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Phase {
    Idle,
    Running,
    /// Stopped for a system sleep.
    Paused,
}

/// What the node's lock guards.
pub(super) struct NodeState {
    pub(super) driver: KBox<dyn Operations>,
    /// `Some` for a [plain camera](super::Config::plain_camera).
    pub(super) plain: Option<KBox<PlainCamera>>,
    pub(super) format: PixFormat,
    /// For an [`Output`](super::Output), the address of the open file that has set `format`.
    pub(super) format_setter: Option<usize>,
    /// The validated pipeline that leads to a node that captures images. `Some` from
    /// `VIDIOC_STREAMON` until `VIDIOC_STREAMOFF`, or until the stream fails.
    pub(super) pipeline: Option<Pipeline>,
    /// The buffers that vb2 has handed over while the driver is not running.
    waiting: BufferList,
    phase: Phase,
}

impl NodeState {
    pub(super) fn new(
        driver: KBox<dyn Operations>,
        plain: Option<KBox<PlainCamera>>,
        default: Request,
    ) -> Result<Self> {
        let mut this = Self {
            driver,
            plain,
            format: PixFormat::default(),
            format_setter: None,
            pipeline: None,
            waiting: BufferList::default(),
            phase: Phase::Idle,
        };
        this.set_format(default)?;
        Ok(this)
    }

    /// The format at `index` of those that the node offers. A plain camera leaves out those that
    /// need the multi-planar API, Bayer formats, which cannot be scaled, and grey, which OpenCV
    /// would prefer to any YUV format.
    fn offer(&self, index: usize) -> Option<(Fourcc, Code)> {
        if self.plain.is_none() {
            return self.driver.enum_fmt(index);
        }
        let suits = |(fourcc, code): &(Fourcc, Code)| {
            let has_one_plane = fourcc.layout().is_some_and(|it| !it.is_multiplanar());
            has_one_plane && code.encoding() != Encoding::Bayer && *fourcc != Fourcc::GREY
        };
        let listed = (0..).map_while(|index| self.driver.enum_fmt(index));
        listed.filter(suits).nth(index)
    }

    /// The discrete size at `index`. A plain camera has those of its sizes that the driver takes.
    pub(super) fn framesize_at(&self, fourcc: Fourcc, index: usize) -> Option<Size> {
        let Some(plain) = &self.plain else {
            return self.driver.framesize_at(fourcc, index);
        };
        let is_taken = |&size: &Size| {
            let nearest = self.driver.try_fmt(&Request::new(fourcc, size));
            nearest.is_ok_and(|format| format.size() == size)
        };
        let listed = (0..).map_while(|index| plain.size_at(index));
        listed.filter(is_taken).nth(index)
    }

    /// Each format that the node offers, with its bus code.
    pub(super) fn offers(&self) -> impl Iterator<Item = (Fourcc, Code)> + Clone + '_ {
        (0..).map_while(|index| self.offer(index))
    }

    /// `VIDIOC_TRY_FMT`. An unsupported `fourcc` is replaced by the first that the driver lists.
    pub(super) fn nearest(&self, mut request: Request) -> Result<PixFormat> {
        if !self.offers().any(|(fourcc, _)| fourcc == request.fourcc) {
            request.fourcc = self.offers().next().ok_or(EINVAL)?.0;
        }
        if self.plain.is_some() {
            let sizes = (0..).map_while(|index| self.framesize_at(request.fourcc, index));
            let nearest = sizes.min_by_key(|size| size.distance_to(request.size));
            request.size = nearest.ok_or(EINVAL)?;
        }
        let mut format = self.driver.try_fmt(&request)?;
        if let Some(plain) = &self.plain {
            format.colour = plain.colour();
        }
        // Only `PixFormat::default()` has no plane, and vb2 cannot make buffers for that.
        if format.components().is_empty() {
            return Err(EINVAL);
        }
        Ok(format)
    }

    fn set_format(&mut self, request: Request) -> Result<PixFormat> {
        let format = self.nearest(request)?;
        if self.plain.is_some() {
            self.set_up_plain_camera(&format)?;
        }
        self.driver.s_fmt(&format)?;
        self.format = format;
        Ok(format)
    }

    fn set_up_plain_camera(&mut self, format: &PixFormat) -> Result {
        let offer = self.offers().find(|offer| offer.0 == format.fourcc());
        let (plain, (_, code)) = self.plain.as_mut().zip(offer).ok_or(EINVAL)?;
        plain.set_format(format, code)?;
        self.driver.sensor_chosen(plain.input_name());
        Ok(())
    }

    /// The most bytes that `VIDIOC_CREATE_BUFS` may ask for, in all planes of a buffer.
    ///
    /// Programs ask for buffers that also suit a later format, and some add a margin:
    /// v4l2-compliance doubles the size, or adds a mebibyte.
    pub(super) fn largest_buffer(&self) -> u64 {
        let bytes = |format: &PixFormat| format.planes().map(|it| u64::from(it.size)).sum();
        let mut largest: u64 = bytes(&self.format);
        let mut consider = |fourcc, size| {
            // Try both the shortest and the longest stride, since a driver may refuse the longest
            // instead of reducing it.
            for stride in [0, u32::MAX] {
                let request = Request {
                    stride,
                    chroma_strides: [stride; 2],
                    ..Request::new(fourcc, size)
                };
                if let Ok(format) = self.driver.try_fmt(&request) {
                    largest = largest.max(bytes(&format));
                }
            }
        };
        for (fourcc, _) in self.offers() {
            consider(fourcc, Size::new(u32::MAX, u32::MAX));
            for size in (0..).map_while(|index| self.driver.framesize_at(fourcc, index)) {
                consider(fourcc, size);
            }
        }
        2 * largest + SZ_1M as u64
    }

    /// The bus format that the node's sink pad needs for its current format, for link validation.
    ///
    /// It has the code of `offered`, the format of the linked source pad, if the node's format can
    /// be made from that code. Otherwise it has the first code that the driver lists for the
    /// format.
    #[inline(never)]
    fn bus_format(&self, offered: &BusFormat) -> BusFormat {
        let (fourcc, size) = (self.format.fourcc(), self.format.size());
        let mut codes = self.offers().filter(|it| it.0 == fourcc).map(|it| it.1);
        let same = codes.clone().find(|&code| code == offered.code);
        let code = same.or(codes.next()).unwrap_or_default();
        BusFormat::new(code, size, offered.colour())
    }

    /// Hands `buffer` to the driver, or keeps it until the driver is running.
    #[inline]
    pub(super) fn queue(&mut self, buffer: Buffer) {
        match self.phase {
            Phase::Running => self.driver.buf_queue(buffer),
            _ => self.waiting.push_back(buffer),
        }
    }
}

/// A video node whose lock is held, with the state that the lock guards.
///
/// # Invariants
///
/// This thread holds the lock of `node`.
pub(super) struct Locked<'a> {
    node: &'a Node,
    pub(super) inner: &'a mut NodeState,
}

impl<'a> Locked<'a> {
    /// # Safety
    ///
    /// This thread must hold the lock of `node` for `'a`.
    #[inline]
    pub(super) unsafe fn new(node: &'a Node, inner: &'a mut NodeState) -> Self {
        Self { node, inner }
    }

    #[inline]
    pub(super) fn node(&self) -> &'a Node {
        self.node
    }

    pub(super) fn queue(&self) -> &Queue {
        // SAFETY: The queue is initialised, and by the type's invariant its lock is held.
        unsafe { Queue::from_raw(self.node.raw_queue()) }
    }

    /// Sets the format that is nearest to `request`. The queue must have no buffers.
    pub(super) fn set_format(&mut self, request: Request) -> Result<PixFormat> {
        let format = self.inner.set_format(request)?;
        self.queue().end_frames_at_writes(format.is_compressed());
        Ok(format)
    }

    fn driver_failed(&self, error: Error) -> Refused {
        let (graph, pad) = (self.node.graph(), self.node.only_pad());
        graph.failed(pad, "its driver cannot start", error)
    }

    /// vb2's `prepare_streaming`: validates the pipeline, and locks its links and formats.
    pub(super) fn prepare(&mut self) -> Result<(), Refused> {
        let node = self.node;

        if let Some(plain) = &mut self.inner.plain {
            plain.prepare(node)?;
            self.inner.driver.sensor_chosen(plain.input_name());
        }
        let prepared = self.inner.driver.prepare_streaming(&self.inner.format);
        prepared.map_err(|error| self.driver_failed(error))?;
        if node.kind.has_pipeline() && self.inner.pipeline.is_none() {
            let node_format = |offered: &_| self.inner.bus_format(offered);
            let (pad, spare) = (node.only_pad(), node.spare_pipeline());
            // SAFETY: A node that `has_pipeline` has one sink pad, and `inner.pipeline` is `None`.
            // An abort drops the result in `fail`. Unregistering releases the queue, and vb2 then
            // calls `unprepare_streaming`, which drops it too.
            let pipeline = unsafe { Pipeline::start(node.graph(), pad, spare, &node_format) }?;
            if let Some(sender) = pipeline.sender() {
                let accepted = self.inner.driver.pipeline_validated(sender);
                accepted.map_err(|error| self.driver_failed(error))?;
            }
            self.inner.pipeline = Some(pipeline);
        }
        Ok(())
    }

    /// Starts the driver's DMA, hands it the waiting buffers, and starts the sub-devices upstream.
    fn start_hardware(&mut self, resuming: bool) -> Result<(), Refused> {
        let (graph, pad) = (self.node.graph(), self.node.only_pad());
        if self.node.kind.has_pipeline() && self.inner.pipeline.is_none() {
            return Err(graph.refuse(ENOLINK, fmt!("{pad}: its source has been unbound")));
        }
        let mut streams = graph.streams();
        let inner = &mut *self.inner;
        let (format, buffers) = (&inner.format, &mut inner.waiting);
        if let Err(error) = inner.driver.start_streaming(format, buffers, resuming) {
            return Err(self.driver_failed(error));
        }
        while let Some(buffer) = inner.waiting.pop_front() {
            inner.driver.buf_queue(buffer);
        }
        if let Some(pipeline) = &mut inner.pipeline {
            pipeline
                .enable(&mut streams, resuming)
                .inspect_err(|_| inner.waiting = inner.driver.stop_streaming())?;
        }
        if let Some(plain) = &inner.plain {
            plain.stream_started();
        }
        inner.phase = Phase::Running;
        Ok(())
    }

    /// Undoes `start_hardware` if the stream is running, and enters the phase `next`. The driver's
    /// unfinished buffers go to `waiting`.
    fn stop_hardware(&mut self, next: Phase) {
        if core::mem::replace(&mut self.inner.phase, next) == Phase::Running {
            let mut streams = self.node.graph().streams();
            self.inner.driver.drain();
            if let Some(pipeline) = &mut self.inner.pipeline {
                pipeline.disable(&mut streams);
            }
            self.inner.waiting = self.inner.driver.stop_streaming();
        }
    }

    /// Returns every buffer to vb2. Those that the driver still has after [`BUFFER_TIMEOUT_MS`] are
    /// taken back, as if it had dropped them, so that it cannot hang a stop or a failed start.
    fn return_buffers(&mut self) {
        self.inner.waiting = BufferList::default();
        while !self.queue().wait_for_buffers(BUFFER_TIMEOUT_MS) {
            let mut count = 0;
            for buffer in self.queue().buffers() {
                // SAFETY: The buffer is the node's, and by the type's invariant we hold its lock.
                count += u32::from(unsafe { take_back(buffer.cast()) }.is_some());
            }
            if count > 0 {
                let (dev, pad) = (self.node.graph().device(), self.node.only_pad());
                log::warn_ratelimited(
                    dev,
                    fmt!(
                        "{pad}: took back {count} buffers that the driver kept after the stream\n"
                    ),
                );
            }
        }
    }

    /// vb2's `start_streaming`. After a failure, every buffer is queued again.
    pub(super) fn start(&mut self) -> Result<(), Refused> {
        let returns = &self.node.returns;
        returns.begin_start();
        let result = self.start_hardware(false);
        if result.is_err() {
            returns.fail_start();
            self.return_buffers();
        }
        returns.end_start();
        result
    }

    /// vb2's `stop_streaming`.
    pub(super) fn stop(&mut self) {
        self.stop_hardware(Phase::Idle);
        self.return_buffers();
    }

    /// Stops the stream, releases the pipeline, and makes the queue's calls fail with `EIO` until
    /// `VIDIOC_STREAMOFF`.
    fn fail(&mut self) {
        self.stop();
        self.inner.pipeline = None;
        self.queue().fail();
    }

    /// Fails the stream of a node that has a pipeline, as when a sub-device in it is unbound.
    pub(super) fn abort(&mut self) {
        if self.inner.pipeline.is_some() {
            self.fail();
        }
    }

    /// Stops a running pipeline for a system sleep. The buffers stay queued.
    pub(super) fn suspend(&mut self) {
        if self.inner.pipeline.is_some() && self.inner.phase == Phase::Running {
            self.stop_hardware(Phase::Paused);
        }
    }

    pub(super) fn resume(&mut self) {
        if self.inner.phase == Phase::Paused {
            if let Err(error) = self.start_hardware(true).map_err(Error::from) {
                let (dev, pad) = (self.node.graph().device(), self.node.only_pad());
                dev_err!(dev, "{pad}: cannot restart after system sleep: {error:?}\n");
                self.fail();
            }
        }
    }
}

/// Returns the buffer `raw` to vb2 with an error, if the driver owns it. `None` if the driver does
/// not, or if memory is short, in which case the caller tries again later.
///
/// # Safety
///
/// `raw` must be a buffer of a node whose lock this thread holds.
unsafe fn take_back(raw: NonNull<RawBuffer>) -> Option<()> {
    // SAFETY: By this function's requirements we hold the lock that guards `private`. The vb2
    // buffer owns the box until our call of `deactivate` below succeeds.
    let private = unsafe { (*raw.as_ptr()).private?.as_ref() };
    if !private.is_active() {
        return None;
    }
    let replacement = private.try_clone().ok()?;
    // If this succeeds, `private` belongs to the driver's `Buffer`, which may free it at once.
    let raw = private.deactivate()?;
    // SAFETY: By this function's requirements we hold the lock that guards `private`.
    unsafe { (*raw.as_ptr()).private = Some(KBox::leak(replacement).into()) };
    // Wait for any `Buffer::read`, `write` or `copy_from` that found the buffer still active.
    // SAFETY: This thread holds a mutex, so it is in a context that may sleep.
    unsafe { bindings::v4l2_rust_synchronize_rcu() };
    // SAFETY: `raw` comes from `deactivate`. Earlier copies have ended, and later ones fail.
    unsafe { Finished::new(raw, None) }.give_back();
    Some(())
}
