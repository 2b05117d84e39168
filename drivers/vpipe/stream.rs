// SPDX-License-Identifier: GPL-2.0

//! A running stream: a thread that fills one buffer in each frame interval.
//!
//! A frame is drawn only if there is a buffer for it. So none is ever lost, and a slow machine
//! gets the same pictures and sequence numbers as a fast one.

use crate::{
    graph::Chain,
    picture::{
        self,
        Column,
        Layer,
        Pixel,
        Scratch,
        Settings,
        MAX_LAYERS, //
    },
    sensor, //
};
use core::ptr;
use kernel::{
    prelude::*,
    sync::{
        new_mutex,
        Arc,
        Mutex, //
    },
    time::Delta, //
};
use v4l2::{
    compat::ticker::Ticker,
    format::PixFormat,
    media::Sender,
    subdev::Active,
    uapi::{
        V4L2_CID_EXPOSURE,
        V4L2_CID_GAIN, //
    },
    video::{
        Buffer,
        BufferList,
        Frame, //
    }, //
};

/// The sensors that a video node sees, and how. The geometry cannot change while it streams.
pub(crate) struct Route {
    layers: [Option<(Layer, Chain)>; MAX_LAYERS],
}

impl Route {
    /// Follows the links back from `block`, which feeds the node, to the frontends of `chains`.
    pub(crate) fn trace(block: Sender<'_>, chains: &[Chain]) -> Result<Self> {
        let pad = |pad| block.subdev().with_active(|block| block.pad(pad));
        let mut layers = [const { None }; MAX_LAYERS];
        for (sink, layer) in layers.iter_mut().enumerate() {
            let Some(frontend) = block.input(sink) else {
                continue;
            };
            let is_linked = |chain: &&Chain| ptr::eq(&*chain.frontend, frontend.subdev());
            let chain = chains.iter().find(is_linked).ok_or(ENOLINK)?;
            let sensor = chain.sensor.with_active(|sensor| sensor.pad(0))?;
            let traced = Layer::new(chain.scene_top, &sensor, &pad(sink)?, &pad(block.pad())?);
            *layer = Some((traced.ok_or(EPIPE)?, chain.clone()));
        }
        Ok(Self { layers })
    }

    /// The frame interval of the sensor on the first sink, which can change at any time.
    fn interval(&self) -> Result<Delta> {
        let (_, chain) = self.layers[0].as_ref().ok_or(ENOLINK)?;
        let interval = chain.sensor.with_active(sensor::interval)?;
        Ok(Delta::from_nanos(
            interval.as_nanos().ok_or(EINVAL)?.try_into()?,
        ))
    }
}

/// The controls in force on `chain`.
fn settings(chain: &Chain) -> Result<Settings> {
    let factor = |active: &Active<'_>, id| -> Result<u32> { Ok(active.control(id)?.try_into()?) };
    let frontend_gain = chain
        .frontend
        .with_active(|frontend| factor(frontend, V4L2_CID_GAIN))?;
    chain.sensor.with_active(|sensor| {
        Ok(Settings {
            exposure: factor(sensor, V4L2_CID_EXPOSURE)?,
            sensor_gain: factor(sensor, V4L2_CID_GAIN)?,
            frontend_gain,
            flip: sensor.flip(),
        })
    })
}

/// All that the thread needs, allocated before the first frame.
struct Painter {
    route: Route,
    image: PixFormat,
    columns: KVVec<Column>,
    pixels: KVVec<Pixel>,
    bytes: KVVec<u8>,
    sequence: u32,
}

impl Painter {
    fn new(route: Route, image: PixFormat) -> Result<Self> {
        let (columns, pixels, bytes) = Scratch::lengths(image.size().width);
        Ok(Self {
            route,
            image,
            columns: KVVec::from_elem(Column::default(), columns, GFP_KERNEL)?,
            pixels: KVVec::from_elem(Pixel::default(), pixels, GFP_KERNEL)?,
            bytes: KVVec::from_elem(0, bytes, GFP_KERNEL)?,
            sequence: 0,
        })
    }

    fn draw(&mut self, buffer: &mut Buffer) -> Result {
        let mut layers = [None; MAX_LAYERS];
        for (slot, (layer, chain)) in layers.iter_mut().zip(self.route.layers.iter().flatten()) {
            *slot = Some((*layer, settings(chain)?));
        }
        let scratch = Scratch {
            columns: &mut self.columns,
            pixels: &mut self.pixels,
            bytes: &mut self.bytes,
        };
        let write = |component, offset, line: &[u8]| buffer.write(component, offset, line).ok();
        picture::draw(
            layers.into_iter().flatten(),
            self.sequence,
            &self.image,
            scratch,
            write,
        )
        .ok_or(EINVAL)
    }

    fn fill(&mut self, mut buffer: Buffer) {
        let drawn = self.draw(&mut buffer);
        buffer.done(Frame::now(self.sequence).damaged(drawn.is_err()));
        self.sequence = self.sequence.wrapping_add(1);
    }
}

pub(crate) struct Stream {
    thread: Ticker,
    buffers: Arc<Mutex<BufferList>>,
}

impl Stream {
    pub(crate) fn start(route: Route, image: PixFormat) -> Result<Self> {
        let interval = route.interval()?;
        let mut painter = Painter::new(route, image)?;
        let buffers = Arc::pin_init(new_mutex!(BufferList::default()), GFP_KERNEL)?;
        let queued = buffers.clone();
        let thread = Ticker::start(c"vpipe", interval, move || {
            // In a statement of its own, so that the lock is not held while drawing.
            let next = queued.lock().pop_front();
            if let Some(buffer) = next {
                painter.fill(buffer);
            }
            painter.route.interval().unwrap_or(interval)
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
