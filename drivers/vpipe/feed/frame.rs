// SPDX-License-Identifier: GPL-2.0

//! A frame that user space has queued on the feed node, and copying from it to a capture buffer.

use crate::picture::{
    Source,
    Target, //
};
use core::ops::Range;
use kernel::{
    alloc::flags::__GFP_NOWARN,
    page::PAGE_SIZE,
    prelude::*,
    sync::{
        atomic::{
            Atomic,
            Relaxed, //
        },
        Arc, //
    },
    task::might_sleep, //
};
use v4l2::{
    format::PixFormat,
    video::{
        Buffer,
        Frame, //
    }, //
};

/// A frame whose pixels are either still in the output buffer, or in a copy of it.
pub(crate) struct FeedFrame {
    image: PixFormat,
    /// Differs for each frame that has been queued on any feed node. A copy keeps it.
    id: u64,
    /// The bytes of the payload.
    length: usize,
    /// The output buffer and its sequence number. Dropping the frame returns the buffer to user
    /// space.
    buffer: Option<(Buffer, u32)>,
    /// The pixels if `buffer` is `None`, and otherwise empty.
    copy: KVVec<u8>,
}

impl FeedFrame {
    pub(super) fn new(image: PixFormat, buffer: Buffer, sequence: u32) -> Self {
        static NEXT_ID: Atomic<u64> = Atomic::new(0);
        let size = image.planes().next().map_or(0, |plane| plane.size as usize);
        Self {
            image,
            id: NEXT_ID.fetch_add(1, Relaxed),
            length: if image.is_compressed() {
                buffer.bytes_used().min(size)
            } else {
                size
            },
            buffer: Some((buffer, sequence)),
            copy: KVVec::new(),
        }
    }

    /// The bytes of the payload, which for a compressed frame may be fewer than its format allows.
    pub(crate) fn length(&self) -> usize {
        self.length
    }

    /// Makes a compressed frame the payload of the capture buffer `target`, as it is. Returns `None`
    /// if it does not fit.
    pub(crate) fn pass_on(&self, target: &mut Buffer) -> Option<()> {
        const STEP: usize = 16 * PAGE_SIZE;
        target.set_bytes_used(self.length).ok()?;
        (0..self.length)
            .step_by(STEP)
            .try_for_each(|start| target.copy(0, start, self, start..self.length.min(start + STEP)))
    }

    /// Replaces `frame` by a copy. The output buffer then returns to user space as soon as no
    /// stream is drawing from it. Does nothing if `frame` is a copy already.
    pub(super) fn copy_out(frame: &mut Arc<Self>) -> Result {
        let (image, Some((buffer, _))) = (frame.image, &frame.buffer) else {
            return Ok(());
        };
        let mut copy = KVVec::zeroed(frame.length, GFP_KERNEL | __GFP_NOWARN)?;
        for (component, plane) in image.components().iter().enumerate() {
            let start = image.locate(component).1 as usize;
            let end = frame.length.min(start + plane.size as usize);
            let bytes = copy.get_mut(start..end).ok_or(EINVAL)?;
            for (index, page) in bytes.chunks_mut(PAGE_SIZE).enumerate() {
                buffer.read(component, index * PAGE_SIZE, page)?;
                might_sleep();
            }
        }
        let buffer = None;
        *frame = Arc::new(
            Self {
                image,
                id: frame.id,
                length: frame.length,
                buffer,
                copy,
            },
            GFP_KERNEL,
        )?;
        Ok(())
    }

    fn copied_bytes(&self, component: usize, range: Range<usize>) -> Option<&[u8]> {
        let plane = self.copy.get(self.image.locate(component).1 as usize..)?;
        plane.get(range)
    }
}

impl Drop for FeedFrame {
    fn drop(&mut self) {
        if let Some((buffer, sequence)) = self.buffer.take() {
            buffer.done(Frame::now(sequence));
        }
    }
}

impl Source for FeedFrame {
    fn image(&self) -> &PixFormat {
        &self.image
    }

    fn id(&self) -> u64 {
        self.id
    }

    fn read(&self, component: usize, offset: usize, bytes: &mut [u8]) -> Option<()> {
        match &self.buffer {
            Some((buffer, _)) => buffer.read(component, offset, bytes).ok()?,
            None => {
                bytes.copy_from_slice(self.copied_bytes(component, offset..offset + bytes.len())?)
            }
        }
        Some(())
    }
}

/// Drawing a large frame takes long, so each method calls `might_sleep`, which lets other tasks run
/// in a kernel with voluntary preemption.
impl Target<FeedFrame> for Buffer {
    #[inline]
    fn write(&mut self, component: usize, offset: usize, bytes: &[u8]) -> Option<()> {
        might_sleep();
        Buffer::write(self, component, offset, bytes).ok()
    }

    fn copy(
        &mut self,
        component: usize,
        offset: usize,
        from: &FeedFrame,
        range: Range<usize>,
    ) -> Option<()> {
        might_sleep();
        match &from.buffer {
            Some((source, _)) => self.copy_from(component, offset, source, range),
            None => Buffer::write(
                self,
                component,
                offset,
                from.copied_bytes(component, range)?,
            ),
        }
        .ok()
    }
}
