// SPDX-License-Identifier: GPL-2.0

//! vpipe's pictures, against a pipeline that passes whole frames from stage to stage.

#[path = "../../../../drivers/vpipe/formats/mod.rs"]
mod formats;
#[allow(dead_code)]
#[path = "../../../../drivers/vpipe/limits.rs"]
mod limits;
#[allow(dead_code, unused_imports)]
#[path = "../../../../drivers/vpipe/picture/mod.rs"]
mod picture;
#[allow(dead_code)]
#[path = "../../../../drivers/vpipe/timing.rs"]
mod timing;

/// The memory that the kernel gives the driver.
mod table {
    pub type Table<T> = Vec<T>;

    pub fn table<T: Clone + Default>(length: usize) -> Option<Table<T>> {
        Some(vec![T::default(); length])
    }
}

mod clips;
mod conversions;
mod feed;
mod intervals;
mod memory;
mod patterns;
mod positions;
mod requests;
mod rig;
mod shortcuts;
