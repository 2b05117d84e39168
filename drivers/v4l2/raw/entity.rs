// SPDX-License-Identifier: GPL-2.0

//! Entities, pads and links.
//!
//! C header: [`include/media/media-entity.h`](https://git.kernel.org/pub/scm/linux/kernel/git/torvalds/linux.git/tree/include/media/media-entity.h)

use super::wrapper;
use crate::{
    bindings,
    uapi, //
};
use core::slice;
use kernel::{
    error::to_result,
    fmt,
    prelude::*, //
};

wrapper! {
    /// A `struct media_entity`, which may or may not be in a graph.
    ///
    /// # Invariants
    ///
    /// Its `name`, `obj_type`, `ops`, `pads` and `num_pads` are set, and do not change.
    struct Entity(media_entity);
}

impl Entity {
    pub(crate) fn name(&self) -> &CStr {
        // SAFETY: By the type invariant, `name` points to a string that does not change.
        unsafe { CStr::from_char_ptr((*self.as_raw()).name) }
    }

    pub(super) fn is_subdev(&self) -> bool {
        // SAFETY: By the type invariant, `obj_type` does not change.
        unsafe { (*self.as_raw()).obj_type == bindings::MEDIA_ENTITY_TYPE_V4L2_SUBDEV }
    }

    pub(crate) fn ops(&self) -> Option<&bindings::media_entity_operations> {
        // SAFETY: By the type invariant, `ops` is null or points to a table that does not change.
        unsafe { (*self.as_raw()).ops.as_ref() }
    }

    #[inline]
    pub(crate) fn pad_count(&self) -> usize {
        // SAFETY: By the type invariant, `num_pads` does not change.
        unsafe { (*self.as_raw()).num_pads }.into()
    }

    pub(crate) fn pads(&self) -> &[MediaPad] {
        match self.pad_count() {
            0 => &[],
            // SAFETY: By the type invariant `pads` points to `count` pads, and `MediaPad` is a
            // transparent wrapper of `media_pad`.
            count => unsafe { slice::from_raw_parts((*self.as_raw()).pads.cast(), count) },
        }
    }

    /// The source pad that corresponds to the firmware's `endpoint`.
    ///
    /// # Safety
    ///
    /// `endpoint` must be valid.
    pub(crate) unsafe fn source_at(
        &self,
        endpoint: *mut bindings::fwnode_handle,
    ) -> Result<&MediaPad> {
        let flags = uapi::MEDIA_PAD_FL_SOURCE as c_ulong;
        // SAFETY: The entity is valid by the type invariant, and the caller guarantees `endpoint`.
        let index =
            unsafe { bindings::media_entity_get_fwnode_pad(self.as_raw(), endpoint, flags) };
        to_result(index)?;
        self.pads().get(index as usize).ok_or(ENXIO)
    }
}

/// A pad's graph object ID. A graph never gives one ID to two pads, even after the first has left.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct PadId(u32);

wrapper! {
    /// A `struct media_pad`. It is displayed as `"entity":index`, as `media-ctl` writes it.
    ///
    /// # Invariants
    ///
    /// It is one of the pads of a valid [`Entity`]. Its `index` and `flags` do not change.
    struct MediaPad(media_pad);
}

impl MediaPad {
    pub(crate) fn entity(&self) -> &Entity {
        // SAFETY: By the type invariant, `entity` points to a valid entity.
        unsafe { Entity::from_raw((*self.as_raw()).entity) }
    }

    pub(crate) fn index(&self) -> u16 {
        // SAFETY: By the type invariant, `index` does not change.
        unsafe { (*self.as_raw()).index }
    }

    /// Whether the pad has this `MEDIA_PAD_FL_*` flag.
    pub(crate) fn has(&self, flag: u32) -> bool {
        // SAFETY: By the type invariant, `flags` does not change.
        unsafe { (*self.as_raw()).flags as u32 & flag != 0 }
    }

    /// The pad's ID, which means something only while its entity is in a graph.
    pub(crate) fn id(&self) -> PadId {
        // SAFETY: The pad is valid, and the core writes `id` only while it registers the entity.
        PadId(unsafe { (*self.as_raw()).graph_obj.id })
    }
}

impl PartialEq for MediaPad {
    fn eq(&self, other: &Self) -> bool {
        core::ptr::eq(self, other)
    }
}

impl fmt::Display for MediaPad {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_fmt(fmt!("\"{}\":{}", self.entity().name(), self.index()))
    }
}

wrapper! {
    /// A `struct media_link` between two pads.
    ///
    /// # Invariants
    ///
    /// It is a data link, and the `graph_mutex` of its graph is held.
    struct MediaLink(media_link);
}

impl MediaLink {
    pub(crate) fn source(&self) -> &MediaPad {
        // SAFETY: By the type invariant this is a data link, whose union holds `source`, and
        // `graph_mutex` keeps that pad in the graph.
        unsafe { MediaPad::from_raw((*self.as_raw()).__bindgen_anon_1.source) }
    }

    pub(crate) fn sink(&self) -> &MediaPad {
        // SAFETY: By the type invariant this is a data link, whose union holds `sink`, and
        // `graph_mutex` keeps that pad in the graph.
        unsafe { MediaPad::from_raw((*self.as_raw()).__bindgen_anon_2.sink) }
    }

    pub(super) fn flags(&self) -> u32 {
        // SAFETY: By the type invariant `graph_mutex` is held, which guards `flags`.
        unsafe { (*self.as_raw()).flags as u32 }
    }

    /// Enables or disables the link. Fails with `EBUSY` if that is a change, and a pad streams.
    pub(crate) fn set_enabled(&self, enabled: bool) -> Result {
        let flags = self.flags() & !uapi::MEDIA_LNK_FL_ENABLED;
        let flags = flags
            | if enabled {
                uapi::MEDIA_LNK_FL_ENABLED
            } else {
                0
            };
        if flags == self.flags() {
            return Ok(());
        }
        // SAFETY: By the type invariant the link is valid, and `graph_mutex` is held.
        to_result(unsafe { bindings::__media_entity_setup_link(self.as_raw(), flags) })
    }

    /// Calls the `link_validate` operation of the sink's entity, if it has one.
    pub(crate) fn validate(&self) -> Result {
        let ops = self.sink().entity().ops();
        match ops.and_then(|ops| ops.link_validate) {
            // SAFETY: As in `__media_pipeline_start()`, the operation gets a link whose sink is on
            // its own entity, with `graph_mutex` held.
            Some(validate) => to_result(unsafe { validate(self.as_raw()) }),
            None => Ok(()),
        }
    }
}
