// SPDX-License-Identifier: GPL-2.0

//! Pads and links.

use super::Graph;
use crate::{
    bindings::{self, media_entity, media_link, media_pad},
    ffi, uapi,
};
use core::{marker::PhantomData, mem::offset_of};
use kernel::{error::to_result, prelude::*};

/// A pad of a sub-device or a video node.
///
/// # Invariants
///
/// `entity` lives for `'a`.
#[derive(Clone, Copy)]
pub struct PadRef<'a> {
    entity: *mut media_entity,
    index: u16,
    _entity: PhantomData<&'a ()>,
}

impl PadRef<'_> {
    /// # Safety
    ///
    /// `entity` must be one of ours, and outlive the result.
    pub(crate) unsafe fn new(entity: *mut media_entity, index: u16) -> Self {
        Self {
            entity,
            index,
            _entity: PhantomData,
        }
    }

    /// The pad, if it exists in `graph` and has the `MEDIA_PAD_FL_*` `direction`.
    pub(super) fn find_in(self, graph: &Graph, direction: u32) -> Result<*mut media_pad> {
        let _graph = graph.lock();
        // SAFETY: By the type's invariant, the entity is valid, and the index is checked.
        unsafe {
            if (*self.entity).graph_obj.mdev != graph.mdev()
                || self.index >= (*self.entity).num_pads
            {
                return Err(EINVAL);
            }
            let pad = (*self.entity).pads.add(self.index.into());
            ((*pad).flags as u32 & direction != 0)
                .then_some(pad)
                .ok_or(EINVAL)
        }
    }
}

/// How a link starts out.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Link {
    /// Off, until user space enables it.
    Disabled,
    /// On, until user space disables it.
    Enabled,
    /// On for good.
    Immutable,
}

impl Graph {
    pub(super) fn link(&self, source: PadRef<'_>, sink: PadRef<'_>, link: Link) -> Result {
        let source = source.find_in(self, uapi::MEDIA_PAD_FL_SOURCE)?;
        let sink = sink.find_in(self, uapi::MEDIA_PAD_FL_SINK)?;
        // SAFETY: Both pads are in this graph.
        unsafe { self.link_raw(source, sink, link) }
    }

    /// # Safety
    ///
    /// Both pads must be in this graph.
    pub(super) unsafe fn link_raw(
        &self,
        source: *mut media_pad,
        sink: *mut media_pad,
        link: Link,
    ) -> Result {
        let flags = match link {
            Link::Disabled => 0,
            Link::Enabled => uapi::MEDIA_LNK_FL_ENABLED,
            Link::Immutable => uapi::MEDIA_LNK_FL_ENABLED | uapi::MEDIA_LNK_FL_IMMUTABLE,
        };
        let _graph = self.lock();
        // SAFETY: The pads are valid, and the lock keeps others off the lists of links.
        to_result(unsafe {
            let (from, to) = ((*source).entity, (*sink).entity);
            bindings::media_create_pad_link(from, (*source).index, to, (*sink).index, flags)
        })
    }
}

/// Whether `link` carries data and is enabled.
///
/// # Safety
///
/// `link` must be valid, and its graph locked.
pub(super) unsafe fn is_enabled(link: *mut media_link) -> bool {
    // SAFETY: By this function's requirements.
    let flags = unsafe { (*link).flags } as u32;
    flags & (uapi::MEDIA_LNK_FL_LINK_TYPE | uapi::MEDIA_LNK_FL_ENABLED)
        == uapi::MEDIA_LNK_FL_ENABLED
}

/// The source and the sink of `link`.
///
/// # Safety
///
/// `link` must be a valid data link.
pub(super) unsafe fn ends(link: *mut media_link) -> (*mut media_pad, *mut media_pad) {
    // SAFETY: In a data link, these members of the unions are the ones in use.
    unsafe {
        (
            (*link).__bindgen_anon_1.source,
            (*link).__bindgen_anon_2.sink,
        )
    }
}

/// The enabled data links to and from `entity`.
///
/// # Safety
///
/// `entity` must be registered, and its graph locked while the iterator lives.
pub(super) unsafe fn enabled(entity: *mut media_entity) -> impl Iterator<Item = *mut media_link> {
    // SAFETY: By this function's requirements.
    unsafe {
        ffi::entries(&raw mut (*entity).links, offset_of!(media_link, list))
            .filter(|&link| is_enabled(link))
    }
}

/// The sub-device that `pad` belongs to, if it belongs to one.
///
/// # Safety
///
/// `pad` must be valid.
pub(super) unsafe fn subdev_of(pad: *mut media_pad) -> Option<*mut bindings::v4l2_subdev> {
    // SAFETY: An entity of this type is the `entity` of a sub-device.
    unsafe {
        let entity = (*pad).entity;
        ((*entity).obj_type == bindings::MEDIA_ENTITY_TYPE_V4L2_SUBDEV)
            .then(|| kernel::container_of!(entity, bindings::v4l2_subdev, entity))
    }
}
