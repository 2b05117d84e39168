// SPDX-License-Identifier: GPL-2.0

//! What the core's `graph_mutex` guards: the entities, their links, and their pipelines.

use super::{
    Entity,
    MediaDevice,
    MediaLink,
    MediaPad, //
};
use crate::{
    bindings::{
        self,
        media_link,
        media_pad,
        media_pipeline, //
    },
    ffi,
    uapi, //
};
use core::mem::offset_of;
use kernel::{
    error::{
        from_err_ptr,
        to_result, //
    },
    prelude::*,
    sync::MutexGuard, //
};

/// A media device whose `graph_mutex` is held.
///
/// # Invariants
///
/// `_guard` is the guard of the `graph_mutex` of `mdev`.
pub(crate) struct Topology<'a> {
    mdev: &'a MediaDevice,
    _guard: MutexGuard<'a, ()>,
}

impl MediaDevice {
    /// Takes the core's `graph_mutex`.
    pub(crate) fn lock(&self) -> Topology<'_> {
        // SAFETY: By the type invariant the media device is initialised, and so is `graph_mutex`.
        let _guard = unsafe { ffi::lock(&raw mut (*self.as_raw()).graph_mutex) };
        Topology { mdev: self, _guard }
    }
}

impl Topology<'_> {
    pub(crate) fn contains(&self, entity: &Entity) -> bool {
        // SAFETY: The entity is valid, and `graph_mutex` keeps it from joining or leaving this
        // graph.
        unsafe { (*entity.as_raw()).graph_obj.mdev == self.mdev.as_raw() }
    }

    pub(crate) fn pads(&self) -> impl Iterator<Item = &MediaPad> {
        let offset = offset_of!(media_pad, graph_obj.list);
        // SAFETY: `pads` heads a list of `media_pad`s that are linked through `graph_obj.list`, and
        // we hold `graph_mutex`, which guards it.
        let pads = unsafe { ffi::entries(&raw mut (*self.mdev.as_raw()).pads, offset) };
        // SAFETY: A pad on the graph's list is valid, and `graph_mutex` keeps it there.
        pads.map(|pad| unsafe { MediaPad::from_raw(pad) })
    }

    /// The graph's links of the `MEDIA_LNK_FL_*` type `kind`. A data link appears twice, because
    /// the core keeps a copy for each end.
    pub(crate) fn raw_links(&self, kind: u32) -> impl Iterator<Item = *mut media_link> + '_ {
        let offset = offset_of!(media_link, graph_obj.list);
        // SAFETY: `links` heads a list of `media_link`s that are linked through `graph_obj.list`,
        // and we hold `graph_mutex`, which guards it.
        let links = unsafe { ffi::entries(&raw mut (*self.mdev.as_raw()).links, offset) };
        links.filter(move |&link: &*mut media_link| {
            // SAFETY: A link on the graph's list is valid, and `graph_mutex` guards its flags.
            unsafe { (*link).flags as u32 & uapi::MEDIA_LNK_FL_LINK_TYPE == kind }
        })
    }

    /// The enabled data links to and from `entity`.
    pub(crate) fn enabled_links(&self, entity: &Entity) -> impl Iterator<Item = &MediaLink> {
        const MASK: u32 = uapi::MEDIA_LNK_FL_LINK_TYPE | uapi::MEDIA_LNK_FL_ENABLED;
        let offset = offset_of!(media_link, list);
        // SAFETY: This runs only if `entity` is in this graph. Its `links` then heads a list of
        // `media_link`s that are linked through `list`, which `graph_mutex` guards.
        let list = || unsafe { ffi::entries(&raw mut (*entity.as_raw()).links, offset) };
        let links = self.contains(entity).then(list).into_iter().flatten();
        links.filter_map(|link: *mut media_link| {
            // SAFETY: A link on the entity's list is valid, and `graph_mutex` guards its flags.
            let flags = unsafe { (*link).flags } as u32;
            let is_enabled_data_link = flags & MASK == uapi::MEDIA_LNK_FL_ENABLED;
            // SAFETY: The type `MEDIA_LNK_FL_DATA_LINK` is zero, so this is a data link, and we
            // hold `graph_mutex`.
            is_enabled_data_link.then(|| unsafe { MediaLink::from_raw(link) })
        })
    }

    /// The data links into `sink`, whether they are enabled or not.
    pub(crate) fn links_into<'a, 'b>(
        &'a self,
        sink: &'b MediaPad,
    ) -> impl Iterator<Item = &'a MediaLink> + 'b
    where
        'a: 'b,
    {
        let links = self.raw_links(uapi::MEDIA_LNK_FL_DATA_LINK);
        links.filter_map(move |raw| {
            // SAFETY: This is a data link, and we hold `graph_mutex`.
            let (link, is_copy) = unsafe { (MediaLink::from_raw(raw), (*raw).is_backlink) };
            (!is_copy && link.sink() == sink).then_some(link)
        })
    }

    /// The lens that `sensor` has an ancillary link to.
    pub(crate) fn lens_of(&self, sensor: &Entity) -> Option<&Entity> {
        let mut links = self.raw_links(uapi::MEDIA_LNK_FL_ANCILLARY_LINK);
        links.find_map(|link| {
            // SAFETY: This is an ancillary link, whose first union holds `gobj0`.
            let from = unsafe { (*link).__bindgen_anon_1.gobj0 };
            // SAFETY: This is an ancillary link, whose second union holds `gobj1`.
            let to = unsafe { (*link).__bindgen_anon_2.gobj1 };
            // The ends are entities, whose first field is their `graph_obj`.
            let (from, to): (_, *mut bindings::media_entity) = (from.cast(), to.cast());
            // SAFETY: A Rust graph removes an ancillary link before its entities leave.
            let (part, function) = unsafe { (Entity::from_raw(to), (*to).function) };
            (sensor.as_raw() == from && function == uapi::MEDIA_ENT_F_LENS).then_some(part)
        })
    }

    /// The link from `source` to `sink`, whether it is enabled or not.
    pub(crate) fn find_link(&self, source: &MediaPad, sink: &MediaPad) -> Option<&MediaLink> {
        // SAFETY: `source` is in this graph, so `graph_mutex` guards the list that the call walks.
        let find = || unsafe { bindings::media_entity_find_link(source.as_raw(), sink.as_raw()) };
        let link = self.contains(source.entity()).then(find)?;
        // SAFETY: The call returns only data links, and the graph is locked while `self` lives.
        (!link.is_null()).then(|| unsafe { MediaLink::from_raw(link) })
    }

    /// Whether data that enters an entity at `sink` can leave it at `source`.
    pub(crate) fn routes(&self, sink: &MediaPad, source: &MediaPad) -> bool {
        let entity = sink.entity();
        let Some(ask) = entity.ops().and_then(|ops| ops.has_pad_interdep) else {
            return true;
        };
        let (from, to) = (source.index().into(), sink.index().into());
        // SAFETY: As in the core's pipeline walk, `has_pad_interdep` gets two pads of its own
        // entity, with `graph_mutex` held.
        core::ptr::eq(source.entity(), entity) && unsafe { ask(entity.as_raw(), from, to) }
    }

    /// Says why `from` and `to` cannot be linked, unless they are two entities of this graph.
    fn link_error(&self, from: &Entity, to: &Entity) -> Option<&'static str> {
        if !self.contains(from) {
            Some("the first entity is not in this media graph")
        } else if !self.contains(to) {
            Some("the second entity is not in this media graph")
        } else {
            // The core would free a link from an entity to itself twice.
            core::ptr::eq(from, to).then_some("an entity cannot be linked to itself")
        }
    }

    /// Links a source pad to a sink pad of another entity, with `MEDIA_LNK_FL_*` flags. Logs the
    /// reason if the pads cannot be linked.
    pub(crate) fn link(&self, source: &MediaPad, sink: &MediaPad, flags: u32) -> Result {
        let error = if !source.has(uapi::MEDIA_PAD_FL_SOURCE) {
            Some("the first pad is not a source")
        } else if !sink.has(uapi::MEDIA_PAD_FL_SINK) {
            Some("the second pad is not a sink")
        } else {
            self.link_error(source.entity(), sink.entity())
        };
        let dev = self.mdev.device();
        if let Some(why) = error {
            dev_err!(dev, "cannot link {source} -> {sink}: {why}\n");
            return Err(EINVAL);
        }
        let (from, to) = (source.entity().as_raw(), sink.entity().as_raw());
        let (output, input) = (source.index(), sink.index());
        // SAFETY: `link_error` has found both entities in this graph, whose `graph_mutex` we hold.
        to_result(unsafe { bindings::media_create_pad_link(from, output, to, input, flags) })
    }

    /// Creates an ancillary link from `primary`, such as a sensor, to its lens or flash. Logs the
    /// reason if the entities cannot be linked.
    pub(crate) fn link_ancillary(&self, primary: &Entity, ancillary: &Entity) -> Result {
        if let Some(why) = self.link_error(primary, ancillary) {
            let (dev, from, to) = (self.mdev.device(), primary.name(), ancillary.name());
            dev_err!(dev, "cannot link \"{from}\" -> \"{to}\": {why}\n");
            return Err(EINVAL);
        }
        let (from, to) = (primary.as_raw(), ancillary.as_raw());
        // SAFETY: `link_error` has found both entities in this graph, whose `graph_mutex` we hold.
        from_err_ptr(unsafe { bindings::media_create_ancillary_link(from, to) }).map(drop)
    }

    /// Removes the links of `entity`.
    ///
    /// Each link is disabled first, so that the `link_setup` of a C driver at its other end drops
    /// its pointer to the entity. The core refuses to disable a link that is immutable or
    /// streaming.
    pub(crate) fn unlink(&mut self, entity: &Entity) {
        for link in self.enabled_links(entity) {
            let flags = link.flags() & !uapi::MEDIA_LNK_FL_ENABLED;
            // SAFETY: By the invariant of `MediaLink` the link is valid, and we hold `graph_mutex`,
            // as `__media_entity_setup_link()` requires.
            unsafe { bindings::__media_entity_setup_link(link.as_raw(), flags) };
        }
        if self.contains(entity) {
            // SAFETY: The entity is in this graph, whose `graph_mutex` we hold. `&mut self` shows
            // that no `MediaLink` is borrowed, so the links can be freed.
            unsafe { bindings::__media_entity_remove_links(entity.as_raw()) };
        }
    }

    fn pipeline(&self, pad: &MediaPad) -> Option<*mut media_pipeline> {
        if !self.contains(pad.entity()) {
            return None;
        }
        // SAFETY: The pad is in this graph, so `graph_mutex` guards its field `pipe`.
        Some(unsafe { (*pad.as_raw()).pipe }).filter(|pipeline| !pipeline.is_null())
    }

    /// Whether `pad` is in a started pipeline.
    pub(crate) fn is_streaming(&self, pad: &MediaPad) -> bool {
        self.pipeline(pad).is_some()
    }

    /// Whether one started pipeline has both pads.
    pub(crate) fn in_one_pipeline(&self, one: &MediaPad, other: &MediaPad) -> bool {
        self.is_streaming(one) && self.pipeline(one) == self.pipeline(other)
    }

    /// Whether one started pipeline has a pad of each entity.
    pub(crate) fn share_pipeline(&self, one: &Entity, other: &Entity) -> bool {
        let reaches_other = |pad| other.pads().iter().any(|it| self.in_one_pipeline(pad, it));
        one.pads().iter().any(reaches_other)
    }

    /// Joins the pipeline that `origin` is in, or else starts a new one in the memory at `spare`.
    ///
    /// # Safety
    ///
    /// `origin` must be in this graph, and have a link. `spare` must be used for no other origin.
    /// `spare`, and every entity that the pipeline reaches, must stay valid until the pipeline has
    /// stopped.
    pub(crate) unsafe fn start(&self, origin: &MediaPad, spare: *mut media_pipeline) -> Result {
        let pipeline = self.pipeline(origin).unwrap_or(spare);
        // SAFETY: We hold `graph_mutex`, as `__media_pipeline_start()` requires. `spare` is used
        // only if `origin` is in no pipeline, in which case the caller guarantees that it is free.
        to_result(unsafe { bindings::__media_pipeline_start(origin.as_raw(), pipeline) })
    }

    /// Leaves the pipeline that `origin` is in. The pipeline stops when its last user has left.
    ///
    /// # Safety
    ///
    /// Each call must undo one successful [`Topology::start`] with this `origin`.
    pub(crate) unsafe fn stop(&self, origin: &MediaPad) {
        // SAFETY: We hold `graph_mutex`, and the caller guarantees that `origin` is in a started
        // pipeline.
        unsafe { bindings::__media_pipeline_stop(origin.as_raw()) };
    }
}
