// SPDX-License-Identifier: GPL-2.0

//! What user space has chosen on a plain camera, and setting the pipeline up for it.

use super::{
    controls::Controls,
    inputs::{
        self,
        HeldLens,
        Input,
        Name,
        NO_NAME, //
    },
    sensor::Mode,
    view,
    Processing, //
};
use crate::{
    compat::log,
    format::{
        BusFormat,
        Code,
        Colour,
        PixFormat, //
    },
    geometry::{
        Fraction,
        Rect,
        Size, //
    },
    graph::{
        Graph,
        Refused, //
    },
    negotiate::{
        Flags,
        Target, //
    },
    raw::{
        Entity,
        MediaPad, //
    },
    video::{
        Camera,
        Node, //
    }, //
};
use core::ptr;
use kernel::{
    prelude::*,
    sync::Arc, //
};

const DEFAULT_INTERVAL: Fraction = Fraction::new(1, 30);

/// The largest size while there is no sensor.
const SIZE_WITHOUT_SENSOR: Size = Size::new(640, 480);

/// What user space has asked for. A size or a mode that cannot give all of it does not change it.
#[derive(Clone, Copy)]
struct Wishes {
    /// The format that the scaler has to send.
    output: BusFormat,
    /// `None` for the whole view.
    crop: Option<Rect>,
    interval: Fraction,
}

/// The part of a video node that sets up the sensors of other drivers, and all between.
///
/// # Invariants
///
/// It belongs to one node of `graph`, and is used only under that node's lock. The node calls
/// [`PlainCamera::forget`] for each sub-device that leaves, and [`PlainCamera::shut_down`] before it
/// drops a camera that has been [refreshed](PlainCamera::refresh).
pub(in crate::video) struct PlainCamera {
    graph: Arc<Graph>,
    blocks: Processing,
    inputs: KVec<Input>,
    /// The current input, which may be unbound at the moment.
    current: Name,
    /// User space has chosen `current`.
    is_chosen: bool,
    wishes: Wishes,
    /// The size of the sensor's mode, as it was last set up.
    mode: Option<Size>,
    controls: Controls,
    /// `controls` are those of the current input as it is now.
    has_controls: bool,
    is_open: bool,
    lens: Option<HeldLens>,
}

impl PlainCamera {
    pub(in crate::video) fn new(graph: &Arc<Graph>, blocks: &Processing) -> Self {
        Self {
            graph: graph.clone(),
            blocks: blocks.clone(),
            inputs: KVec::new(),
            current: NO_NAME,
            is_chosen: false,
            wishes: Wishes {
                output: BusFormat::default(),
                crop: None,
                interval: DEFAULT_INTERVAL,
            },
            mode: None,
            controls: Controls::default(),
            has_controls: false,
            is_open: false,
            lens: None,
        }
    }

    /// The index of the current input, if its sensor is bound.
    pub(super) fn input_index(&self) -> Option<usize> {
        self.inputs.iter().position(|it| it.name == self.current)
    }

    fn input(&self) -> Option<&Input> {
        self.inputs.get(self.input_index()?)
    }

    pub(super) fn input_name_at(&self, index: usize) -> Option<&CStr> {
        Some(self.inputs.get(index)?.subdev().entity().name())
    }

    fn modes(&self) -> &[Mode] {
        self.input().map_or(&[], |input| &input.sensor.modes)
    }

    /// The size of the largest mode, in whose pixels a crop is given.
    fn whole(&self) -> Size {
        self.modes()
            .last()
            .map_or(SIZE_WITHOUT_SENSOR, |it| it.size)
    }

    pub(in crate::video) fn size_at(&self, index: usize) -> Option<Size> {
        view::size_at(self.whole(), index)
    }

    pub(in crate::video) fn colour(&self) -> Colour {
        let sensor = self.input().map(|input| &input.sensor);
        sensor.map_or(Colour::SRGB_YUV, |sensor| sensor.output_colour())
    }

    fn scaler_sink(&self) -> Result<&MediaPad> {
        self.blocks
            .scaler
            .raw()
            .entity()
            .pads()
            .first()
            .ok_or(EINVAL)
    }

    /// Looks for sensors and lenses that have been bound since the last call. Returns whether the
    /// current input now has other sizes.
    ///
    /// An input whose sensor has left stays the current one for as long as the node is open, so
    /// that a program is not given another camera's picture. After that, `first_open` replaces it.
    /// The first input is also current until user space chooses another.
    pub(super) fn refresh(&mut self, node: &Node, first_open: bool) -> Result<bool> {
        let before = self.input().map(|input| input.lens);
        let sink = self.blocks.scaler.raw().entity().pads().first();
        // SAFETY: By the type invariant, `forget` is called for each sub-device that leaves. It
        // waits for the node's lock, which is held now.
        let found =
            unsafe { inputs::find(&self.graph.lock(), sink.ok_or(EINVAL)?, &mut self.inputs) };
        self.has_controls &= before == self.input().map(|input| input.lens);

        let is_lost = first_open && !(self.is_chosen && self.input().is_some());
        let first = self.inputs.first().map(|input| input.name);
        let replacement = first.filter(|_| is_lost || self.current == NO_NAME);
        let switched = replacement.is_some_and(|name| self.switch_to(name));
        self.is_chosen &= !switched;
        // A sensor that cannot be surveyed now is tried again, and reported, at `VIDIOC_STREAMON`.
        let surveyed = self.survey() == Ok(true);
        self.attach(node).and(found).map(|()| switched || surveyed)
    }

    /// Makes `name` the current input, and returns whether it was not.
    fn switch_to(&mut self, name: Name) -> bool {
        let is_new = core::mem::replace(&mut self.current, name) != name;
        if is_new {
            (self.wishes.crop, self.mode, self.has_controls) = (None, None, false);
        }
        is_new
    }

    /// Finds the modes of the current input unless they are known. Returns whether it did so.
    fn survey(&mut self) -> Result<bool> {
        let index = self.input_index().ok_or(ENOLINK)?;
        let input = self.inputs.get_mut(index).ok_or(ENOLINK)?;
        if !input.sensor.modes.is_empty() {
            return Ok(false);
        }
        input.survey(&self.graph)?;
        // The order of the controls depends on the sensor's bus code.
        self.has_controls = false;
        Ok(true)
    }

    /// Makes the node's controls, and the lens that it holds, those of the current input.
    fn attach(&mut self, node: &Node) -> Result {
        let input = self.input_index().and_then(|index| self.inputs.get(index));
        let lens = input.and_then(|input| input.lens).filter(|_| self.is_open);
        if lens != self.lens.as_ref().map(HeldLens::lens) {
            self.lens = None;
            // The camera is still of use without its focus.
            self.lens = lens.and_then(|lens| {
                let (dev, name) = (self.graph.device(), lens.subdev().entity().name());
                let warn = |error: &Error| {
                    log::warn_ratelimited(dev, fmt!("cannot power \"{name}\": {error:?}\n"));
                };
                lens.hold().inspect_err(warn).ok()
            });
        }
        if !self.has_controls {
            // SAFETY: By the type invariant the node's lock is held, `forget` calls this again
            // before a sub-device leaves, and `shut_down` clears the controls.
            unsafe { self.controls.show(node, &self.blocks, input) }?;
            self.has_controls = true;
        }
        Ok(())
    }

    /// Records whether any file has the node open. The lens is held while one has.
    pub(super) fn set_open(&mut self, is_open: bool) {
        self.is_open = is_open;
        if !is_open {
            self.lens = None;
        }
    }

    /// Drops every reference to `entity`, whose links have been removed.
    pub(in crate::video) fn forget(&mut self, node: &Node, entity: &Entity) {
        let before = self.input().map(|input| input.lens);
        self.inputs.retain(|input| !input.needs(entity));
        for input in self.inputs.iter_mut() {
            input
                .lens
                .take_if(|it| ptr::eq(it.subdev().entity(), entity));
        }
        if before != self.input().map(|input| input.lens) {
            self.has_controls = false;
            // If memory is short, the node has no controls until the next refresh.
            let _ = self.attach(node);
        }
    }

    /// Drops every reference to a sub-device of another driver.
    pub(in crate::video) fn shut_down(&mut self, node: &Node) {
        // SAFETY: By the type invariant, the node's lock is held.
        unsafe { self.controls.clear(node) };
        self.lens = None;
        self.inputs.clear();
    }

    /// Makes the input at `index` current. The node then has to set its format again.
    pub(super) fn choose(&mut self, node: &Node, index: usize) -> Result {
        let input = self.inputs.get_mut(index).ok_or(EINVAL)?;
        let name = input.name;
        if name != self.current {
            // These come first because they can fail, as when another node streams.
            if input.sensor.modes.is_empty() {
                input.survey(&self.graph)?;
            }
            input.connect(&self.graph.lock())?;
            self.switch_to(name);
        }
        self.is_chosen = true;
        // If memory is short, the node has no controls until the next refresh.
        let _ = self.attach(node);
        Ok(())
    }

    /// The smallest mode that has enough pixels for `size`. Its intervals are those of the size.
    fn base_mode(&self, size: Size) -> Option<&Mode> {
        let modes = self.modes();
        let enough = modes.iter().find(|mode| mode.size.encloses(size));
        enough.or(modes.last())
    }

    /// The mode for `wishes`. A crop gets a larger mode than its size needs, and so more detail, if
    /// that does not cost the frame rate.
    fn choose_mode(&self, wishes: &Wishes) -> Option<&Mode> {
        let (size, whole) = (wishes.output.size, self.whole());
        let mut best = self.base_mode(size)?;
        let interval = best.nearest(wishes.interval);
        for mode in self.modes() {
            let crop = view::in_mode(self.crop_in(wishes, best.size), whole, best.size);
            let is_larger = mode.size.encloses(best.size);
            let lacks_detail = !view::is_nearly_all(crop.size, size);
            if is_larger && lacks_detail && mode.nearest(wishes.interval) == interval {
                best = mode;
            }
        }
        Some(best)
    }

    /// The crop that `wishes` come to while the sensor sends `mode`.
    fn crop_in(&self, wishes: &Wishes, mode: Size) -> Rect {
        let whole = self.whole();
        let wanted = wishes.crop.unwrap_or(whole.at_origin());
        view::fit(wanted, whole, mode, wishes.output.size)
    }

    /// The mode that the sensor is in, if it streams, to this node or to another. Fails with `EBUSY`
    /// if that is not one of the camera's modes.
    fn streaming_mode(&self) -> Result<Option<&Mode>> {
        let is_streaming = |input: &&Input| self.graph.lock().is_streaming(input.pad());
        let Some(input) = self.input().filter(is_streaming) else {
            return Ok(None);
        };
        let size = input.pad().active_format().ok_or(EPIPE)?.size;
        let mode = self.modes().iter().find(|mode| mode.size == size);
        mode.map(Some).ok_or(EBUSY)
    }

    /// Sets the pipeline up for `wishes`, and keeps them if that succeeds. Without a sensor, it only
    /// keeps them.
    fn set_up(&mut self, wishes: Wishes) -> Result {
        let graph = self.graph.clone();
        // No pipeline can start, and claim a pad, while we hold this lock.
        let _streams = graph.streams();
        let streaming = self.streaming_mode()?;
        let Some(mode) = streaming.or_else(|| self.choose_mode(&wishes)) else {
            self.wishes = wishes;
            return Ok(());
        };
        let (size, interval) = (mode.size, mode.nearest(wishes.interval));
        let crop = view::in_mode(self.crop_in(&wishes, size), self.whole(), size);
        let code = self.scaler_sink()?.code_at(0).ok_or(EPIPE)?;
        let is_streaming = streaming.is_some();

        let index = self.input_index().ok_or(ENOLINK)?;
        let input = self.inputs.get_mut(index).ok_or(ENOLINK)?;
        input.connect(&graph.lock())?;
        if is_streaming {
            self.blocks
                .set_up_in_stream(size, code, crop, &wishes.output)?;
        } else {
            let (pad, sensor) = input.sensor_mut();
            sensor.set_mode(pad, size, interval)?;
            sensor.exposure.make_up(self.blocks.converter.raw())?;
            let sent = input.set_up_bridges()?.active_format().ok_or(EPIPE)?;
            self.blocks
                .set_up(&sent, code, crop, Flags::NONE, &wishes.output)?;
        }
        (self.wishes, self.mode) = (wishes, Some(size));
        Ok(())
    }

    /// Sets the pipeline up for a node that makes `format` from the bus code `code`.
    pub(in crate::video) fn set_format(&mut self, format: &PixFormat, code: Code) -> Result {
        self.set_up(Wishes {
            output: BusFormat::new(code, format.size(), format.colour),
            ..self.wishes
        })
    }

    /// Sets the pipeline up again at `VIDIOC_STREAMON`. Since the last time, a flip may have changed
    /// the Bayer order, and user space may have used the sub-device nodes.
    pub(in crate::video) fn prepare(&mut self, node: &Node) -> Result<(), Refused> {
        let (graph, pad) = (node.graph(), node.only_pad());
        // Only a lack of memory is reported, which leaves the node without some of its controls.
        let _ = self.refresh(node, false);
        match self.survey() {
            Ok(_) => self.set_up(self.wishes),
            Err(ENOLINK) => return Err(graph.refuse(ENOLINK, fmt!("{pad}: no sensor is bound"))),
            Err(error) => Err(error),
        }
        .map_err(|error| graph.failed(pad, "cannot set up its sensor", error))
    }

    /// Called once the sensor streams, which it goes on doing whatever happens here.
    pub(in crate::video) fn stream_started(&self) {
        let Some((input, size)) = self.input().zip(self.mode) else {
            return;
        };
        if let Err(error) = input.sensor.repeat_blanking(input.pad(), size) {
            let (dev, pad) = (self.graph.device(), input.pad());
            log::warn_ratelimited(dev, fmt!("{pad}: cannot set the frame rate: {error:?}\n"));
        }
    }

    /// The mode whose intervals the camera has now.
    fn mode_in_use(&self) -> Option<&Mode> {
        let last = self.modes().iter().find(|it| Some(it.size) == self.mode);
        last.or_else(|| self.base_mode(self.wishes.output.size))
    }
}

impl Camera for PlainCamera {
    fn input_name(&self) -> &CStr {
        let name = self.input_index().and_then(|it| self.input_name_at(it));
        name.unwrap_or(c"")
    }

    fn g_selection(&self, _format: &PixFormat, target: Target) -> Result<Rect> {
        let mode = self.mode_in_use().map_or(self.whole(), |mode| mode.size);
        match target {
            Target::Crop => Ok(self.crop_in(&self.wishes, mode)),
            Target::CropDefault | Target::CropBounds => Ok(self.whole().at_origin()),
            _ => Err(EINVAL),
        }
    }

    fn s_selection(
        &mut self,
        format: &mut PixFormat,
        _busy: bool,
        target: Target,
        wanted: Rect,
        _flags: Flags,
    ) -> Result<Rect> {
        if target != Target::Crop {
            return Err(EINVAL);
        }
        self.set_up(Wishes {
            crop: Some(wanted),
            ..self.wishes
        })?;
        self.g_selection(format, target)
    }

    fn intervals(&self) -> &[Fraction] {
        self.intervals_of(self.wishes.output.size)
    }

    fn intervals_of(&self, size: Size) -> &[Fraction] {
        self.base_mode(size).map_or(&[], |mode| &mode.intervals)
    }

    fn g_parm(&self) -> Result<Fraction> {
        match self.mode_in_use() {
            Some(mode) => mode.nearest(self.wishes.interval).ok_or(ENOTTY),
            None => Ok(self.wishes.interval),
        }
    }

    fn s_parm(&mut self, wanted: Fraction) -> Result<Fraction> {
        let is_zero = wanted.numerator == 0 || wanted.denominator == 0;
        let interval = if is_zero { DEFAULT_INTERVAL } else { wanted };
        let Some(mode) = self.streaming_mode()? else {
            self.set_up(Wishes {
                interval,
                ..self.wishes
            })?;
            return self.g_parm();
        };
        let (size, nearest) = (mode.size, mode.nearest(interval).ok_or(ENOTTY)?);
        let index = self.input_index().ok_or(ENOLINK)?;
        let (pad, sensor) = self.inputs.get_mut(index).ok_or(ENOLINK)?.sensor_mut();
        sensor.set_interval(pad, size, nearest)?;
        sensor.exposure.make_up(self.blocks.converter.raw())?;
        (self.wishes.interval, self.mode) = (interval, Some(size));
        Ok(nearest)
    }
}
