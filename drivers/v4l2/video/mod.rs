// SPDX-License-Identifier: GPL-2.0

//! Video nodes and their buffer queues.
//!
//! A driver gives a [`Config`] and its [`Operations`] to [`Builder::add_video`]. The crate answers
//! the ioctls, checks each buffer, and starts the pipeline that leads to the node. The driver
//! receives each queued [`Buffer`] by value, and returns it with [`Buffer::done`].
//!
//! A node that also implements [`Camera`] can be used by programs that do not know the media
//! controller. [`Config::plain_camera`] makes such a node for the sensors of other drivers. One
//! that takes images from user space can implement [`Output`].
//!
//! ```
//! use v4l2::{
//!     format::{Code, Fourcc, PixFormat},
//!     negotiate::Limits,
//!     video::{Buffer, BufferList, Frame, Operations, Request},
//! };
//!
//! /// Finishes each buffer at once, with one white pixel in it.
//! struct Dot {
//!     sequence: u32,
//! }
//!
//! impl Operations for Dot {
//!     fn enum_fmt(&self, index: usize) -> Option<(Fourcc, Code)> {
//!         (index == 0).then_some((Fourcc::GREY, Code::Y8_1X8))
//!     }
//!
//!     fn try_fmt(&self, request: &Request) -> Result<PixFormat> {
//!         let size = Limits::range((16, 16), (640, 480)).nearest(request.size);
//!         PixFormat::image(request.fourcc, size, 0).ok_or(EINVAL)
//!     }
//!
//!     fn start_streaming(&mut self, _: &PixFormat, _: &mut BufferList, resuming: bool) -> Result {
//!         if !resuming {
//!             self.sequence = 0;
//!         }
//!         Ok(())
//!     }
//!
//!     fn buf_queue(&mut self, mut buffer: Buffer) {
//!         let failed = buffer.write(0, 0, &[0xff]).is_err();
//!         buffer.done(Frame::now(self.sequence).damaged(failed));
//!         self.sequence = self.sequence.wrapping_add(1);
//!     }
//!
//!     fn stop_streaming(&mut self) -> BufferList {
//!         BufferList::default()
//!     }
//! }
//! ```
//!
//! C headers:
//! [`include/media/v4l2-dev.h`](https://git.kernel.org/pub/scm/linux/kernel/git/torvalds/linux.git/tree/include/media/v4l2-dev.h),
//! [`include/media/videobuf2-v4l2.h`](https://git.kernel.org/pub/scm/linux/kernel/git/torvalds/linux.git/tree/include/media/videobuf2-v4l2.h)
//!
//! [`Builder::add_video`]: crate::media::Builder::add_video

mod buffer;
mod camera;
mod config;
mod convert;
mod driver;
mod ioctl;
mod list;
mod locked;
mod node;
mod output;
mod plain;
mod private;
mod queue;
mod returns;
mod vb2_buf;

pub use buffer::{
    Buffer,
    Frame, //
};
pub use camera::Camera;
pub use config::{
    Config,
    Kind,
    Memory, //
};
pub use driver::{
    FrameSizes,
    Operations,
    Request, //
};
pub use list::BufferList;
pub use node::Node;
pub use output::Output;
pub use plain::Processing;
