// SPDX-License-Identifier: GPL-2.0

//! Finds the mistakes of a feeder that uses `write()`.
//!
//! `VIDIOC_S_FMT` must answer a format that the node cannot take with the nearest that it can.
//! ffmpeg does not look at the answer, and `write()` takes any bytes. The cameras would then show
//! garbage or the previous picture, and nobody would be told why.

use super::negotiation::frame_size;
use kernel::{
    device::Device,
    fmt,
    prelude::*,
    str::BStr,
    sync::aref::ARef, //
};
use v4l2::{
    compat::log,
    format::PixFormat,
    video::{
        Buffer,
        Request, //
    }, //
};

/// The "start of image" marker, with which every JPEG picture begins.
const JPEG_START: [u8; 2] = [0xff, 0xd8];

pub(super) struct WriteChecks {
    dev: ARef<Device>,
    /// What the feeder asked for, if it got another pixel format or size and has not written yet.
    adjusted: Option<Request>,
    /// The bytes that have been written in this stream.
    written: u64,
    /// Whether the feeder has called `write()` since the last stream.
    is_writing: bool,
    /// Whether a wrong JPEG picture has been logged in this stream.
    has_logged_picture: bool,
}

impl WriteChecks {
    pub(super) fn new(dev: &Device) -> Self {
        Self {
            dev: dev.into(),
            adjusted: None,
            written: 0,
            is_writing: false,
            has_logged_picture: false,
        }
    }

    fn warn(&self, message: fmt::Arguments<'_>) {
        log::warn_ratelimited(&self.dev, fmt!("{message}\n"));
    }

    pub(super) fn format_set(&mut self, request: &Request, image: &PixFormat) {
        let is_adjusted = (request.fourcc, request.size) != (image.fourcc(), image.size());
        self.adjusted = is_adjusted.then_some(*request);
    }

    pub(super) fn application_left(&mut self) {
        (self.adjusted, self.is_writing) = (None, false);
    }

    /// Fails with `EINVAL` if `count` shows that the bytes are not in the format of `image`.
    pub(super) fn before_write(&mut self, image: &PixFormat, count: usize) -> Result {
        let limit = frame_size(image) as usize;
        if let Some(asked) = self.adjusted {
            let names = [asked.fourcc, image.fourcc()].map(|fourcc| fourcc.0.to_le_bytes());
            let (old, new) = (asked.size, image.size());
            self.warn(fmt!(
                "cannot take {} at {}x{}, and expects {} at {}x{} instead",
                BStr::from_bytes(&names[0]),
                old.width,
                old.height,
                BStr::from_bytes(&names[1]),
                new.width,
                new.height
            ));
            // A feeder that has read the answer writes frames in that format, and may go on.
            let is_as_asked = asked.fourcc != image.fourcc() || count == asked.sizeimage as usize;
            if image.is_compressed() || (is_as_asked && count != limit) {
                return Err(EINVAL);
            }
            self.adjusted = None;
        }
        if image.is_compressed() && count > limit {
            self.warn(fmt!(
                "a JPEG picture of {count} bytes is too long: at this size, {limit} at most"
            ));
            return Err(EINVAL);
        }
        self.is_writing = true;
        Ok(())
    }

    pub(super) fn after_write(&mut self, count: usize) {
        self.written = self.written.wrapping_add(count as u64);
    }

    /// Logs the first compressed frame of a stream that is only a part of a picture, as from `cat`.
    pub(super) fn frame_queued(&mut self, image: &PixFormat, buffer: &Buffer) {
        if !self.is_writing || !image.is_compressed() || self.has_logged_picture {
            return;
        }
        let mut start = [0; JPEG_START.len()];
        if buffer.read(0, 0, &mut start).is_err() || start != JPEG_START {
            self.has_logged_picture = true;
            self.warn(fmt!(
                "a frame is not a JPEG picture: each write() must be one whole picture"
            ));
        }
    }

    /// Logs the bytes of a raw frame that was never completed. Their usual cause is a format that
    /// does not describe the frames, which have then all been wrong.
    pub(super) fn stream_stopped(&mut self, image: &PixFormat) {
        let (written, size) = (core::mem::take(&mut self.written), frame_size(image));
        (self.is_writing, self.has_logged_picture) = (false, false);
        // A single byte is how v4l2-compliance tries `write()`.
        if image.is_compressed() || written == 1 {
            return;
        }
        if let Some(left @ 1..) = written.checked_rem(size.into()) {
            self.warn(fmt!(
                "the feeder stopped after {left} of a frame's {size} bytes: is the format right?"
            ));
        }
    }
}
