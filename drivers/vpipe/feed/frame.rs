// SPDX-License-Identifier: GPL-2.0

//! One fed frame, and drawing from it into a buffer.

use crate::picture::{
    Source,
    Target, //
};
use core::ops::Range;
use kernel::{
    alloc::flags::__GFP_NOWARN,
    prelude::*,
    sync::Arc,
    task::might_sleep, //
};
use v4l2::{
    format::PixFormat,
    video::{
        Buffer,
        Frame, //
    }, //
};

pub(crate) struct Fed {
    image: PixFormat,
    /// The feeder's buffer and its sequence number. It goes back when the frame is dropped.
    lent: Option<(Buffer, u32)>,
    /// The pixels, if there is no buffer.
    kept: KVVec<u8>,
}

impl Fed {
    pub(super) fn lent(image: PixFormat, buffer: Buffer, sequence: u32) -> Self {
        Self {
            image,
            lent: Some((buffer, sequence)),
            kept: KVVec::new(),
        }
    }

    /// Replaces `frame` by one that needs no buffer.
    pub(super) fn keep(frame: &mut Arc<Self>) -> Result {
        let (image, Some((buffer, _))) = (frame.image, &frame.lent) else {
            return Ok(());
        };
        let size = image.planes().next().ok_or(EINVAL)?.size;
        let mut kept = KVVec::zeroed(size as usize, GFP_KERNEL | __GFP_NOWARN)?;
        for (component, plane) in image.components().iter().enumerate() {
            let start = image.locate(component).1 as usize;
            let bytes = kept
                .get_mut(start..start + plane.size as usize)
                .ok_or(EINVAL)?;
            for (index, page) in bytes.chunks_mut(kernel::page::PAGE_SIZE).enumerate() {
                buffer.read(component, index * kernel::page::PAGE_SIZE, page)?;
                might_sleep();
            }
        }
        let lent = None;
        *frame = Arc::new(Self { image, lent, kept }, GFP_KERNEL)?;
        Ok(())
    }

    fn kept(&self, component: usize, range: Range<usize>) -> Option<&[u8]> {
        let plane = self.kept.get(self.image.locate(component).1 as usize..)?;
        plane.get(range)
    }
}

impl Drop for Fed {
    fn drop(&mut self) {
        if let Some((buffer, sequence)) = self.lent.take() {
            buffer.done(Frame::now(sequence));
        }
    }
}

impl Source for Fed {
    fn image(&self) -> &PixFormat {
        &self.image
    }

    fn read(&self, component: usize, offset: usize, bytes: &mut [u8]) -> Option<()> {
        match &self.lent {
            Some((buffer, _)) => buffer.read(component, offset, bytes).ok()?,
            None => bytes.copy_from_slice(self.kept(component, offset..offset + bytes.len())?),
        }
        Some(())
    }
}

/// Each call gives way to other tasks, also in a kernel that does not preempt.
impl Target<Fed> for Buffer {
    #[inline]
    fn write(&mut self, component: usize, offset: usize, bytes: &[u8]) -> Option<()> {
        might_sleep();
        Buffer::write(self, component, offset, bytes).ok()
    }

    fn copy(
        &mut self,
        component: usize,
        offset: usize,
        from: &Fed,
        range: Range<usize>,
    ) -> Option<()> {
        might_sleep();
        match &from.lent {
            Some((source, _)) => self.copy_from(component, offset, source, range),
            None => Buffer::write(self, component, offset, from.kept(component, range)?),
        }
        .ok()
    }
}
