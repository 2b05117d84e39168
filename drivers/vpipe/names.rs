// SPDX-License-Identifier: GPL-2.0

//! The names by which user space tells webcams, and feeds, apart.

use kernel::{
    prelude::*,
    str::CString, //
};

/// The most webcams that the module parameter can ask for, and also the most in configfs.
pub(crate) const MAX_WEBCAMS: usize = 16;

/// A `bus_info` for each number below [`MAX_WEBCAMS`].
macro_rules! bus_infos {
    ($prefix:literal, $suffix:literal) => {
        bus_infos!($prefix, $suffix, 0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15)
    };
    ($prefix:literal, $suffix:literal, $($number:literal)*) => {
        [$(kernel::c_str!(concat!("platform:", $prefix, $number, $suffix))),*]
    };
}

/// The names of a device that has one video node.
pub(crate) struct Names {
    /// The name of the device in sysfs.
    pub(crate) device: CString,
    pub(crate) bus_info: &'static CStr,
    /// The name of the node in sysfs and in the media graph.
    pub(crate) entity: CString,
    /// The name that `VIDIOC_QUERYCAP` gives, and that programs show.
    pub(crate) card: CString,
}

impl Names {
    fn new(
        device: kernel::fmt::Arguments<'_>,
        bus_info: &'static CStr,
        node: kernel::fmt::Arguments<'_>,
    ) -> Result<Self> {
        Ok(Self {
            device: CString::try_from_fmt(device)?,
            bus_info,
            entity: CString::try_from_fmt(node)?,
            card: CString::try_from_fmt(node)?,
        })
    }

    /// For a webcam that the module parameter has asked for.
    pub(crate) fn of_webcam(number: usize) -> Result<Self> {
        const BUS_INFOS: [&CStr; MAX_WEBCAMS] = bus_infos!("vpipe-webcam", "");
        Self::new(
            fmt!("vpipe-webcam{number}"),
            BUS_INFOS.get(number).ok_or(EINVAL)?,
            fmt!("Webcam {number}"),
        )
    }

    /// For the feed that the module parameter has asked for.
    pub(crate) fn of_feed() -> Result<Self> {
        Self::new(fmt!("vpipe-feed"), c"platform:vpipe-feed", fmt!("Feed"))
    }

    /// For the webcam of the configfs directory `name`, and for its feed. No other directory may
    /// have the same `number`.
    ///
    /// Fails with `ENAMETOOLONG` if the name does not fit in a card's, and with `EINVAL` if it is
    /// not printable UTF-8.
    pub(crate) fn of_directory(name: &CStr, number: usize) -> Result<(Self, Self)> {
        /// The bytes in `v4l2_capability::card`, without the NUL.
        const MAX_CARD: usize = 31;
        const WEBCAMS: [&CStr; MAX_WEBCAMS] = bus_infos!("vpipe-camera", "");
        const FEEDS: [&CStr; MAX_WEBCAMS] = bus_infos!("vpipe-camera", "-feed");

        let name = name.to_str().map_err(|_| EINVAL)?;
        if name.len() > MAX_CARD {
            return Err(ENAMETOOLONG);
        }
        if name.chars().any(char::is_control) {
            return Err(EINVAL);
        }
        let (webcam, feed) = WEBCAMS.get(number).zip(FEEDS.get(number)).ok_or(EINVAL)?;
        let webcam = Self::new(fmt!("vpipe-webcam-{name}"), webcam, fmt!("{name}"))?;
        let mut feed = Self::new(fmt!("vpipe-feed-{name}"), feed, fmt!("{name} feed"))?;
        // Cutting it short could split a character, or make it the same as the webcam's.
        if feed.card.count_bytes() > MAX_CARD {
            feed.card = CString::try_from_fmt(fmt!("Feed {number}"))?;
        }
        Ok((webcam, feed))
    }
}
