// SPDX-License-Identifier: GPL-2.0

//! vpipe's pictures, against a pipeline that passes whole frames from stage to stage.

#[path = "../../../../drivers/vpipe/formats.rs"]
mod formats;
#[allow(dead_code)]
#[path = "../../../../drivers/vpipe/limits.rs"]
mod limits;
#[path = "../../../../drivers/vpipe/picture/mod.rs"]
mod picture;

mod memory;
mod positions;
mod rig;
