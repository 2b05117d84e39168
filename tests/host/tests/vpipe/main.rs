// SPDX-License-Identifier: GPL-2.0

//! vpipe's pictures, against a pipeline that passes whole frames from stage to stage.

#[path = "../../../../drivers/vpipe/formats.rs"]
mod formats;
#[allow(dead_code)]
#[path = "../../../../drivers/vpipe/limits.rs"]
mod limits;
#[path = "../../../../drivers/vpipe/picture/mod.rs"]
mod picture;
#[allow(dead_code)]
#[path = "../../../../drivers/vpipe/timing.rs"]
mod timing;

mod intervals;
mod memory;
mod positions;
mod rig;
