// SPDX-License-Identifier: GPL-2.0

//! `/sys/kernel/config/vpipe`, where each directory is a webcam with a feed of its own.
//!
//! configfs holds a reference to the module for each directory, so none is left at unloading.

use crate::{
    devices::{
        Devices,
        Kind, //
    },
    feed::Feed,
    names::{
        Names,
        MAX_WEBCAMS, //
    },
    webcam::FormatChoice, //
};
use core::fmt::Write;
use kernel::{
    configfs::{
        configfs_attrs,
        AttributeOperations,
        Group,
        GroupOperations,
        Subsystem, //
    },
    page::PAGE_SIZE,
    prelude::*,
    str::{
        kstrtobool_bytes,
        Formatter, //
    },
    sync::{
        new_mutex,
        Arc,
        Mutex, //
    }, //
};

/// Whether a directory has each number. The number makes the `bus_info` of its devices unique.
type Numbers = Mutex<[bool; MAX_WEBCAMS]>;

/// The directory `vpipe`.
pub(crate) struct Root {
    devices: Arc<Devices>,
    numbers: Arc<Numbers>,
    /// Whether the feed of a new webcam is live.
    is_live: bool,
}

/// Dropping this removes the directory `vpipe`.
pub(crate) type Registration = Pin<KBox<Subsystem<Root>>>;

pub(crate) fn register(devices: Arc<Devices>, is_live: bool) -> Result<Registration> {
    let item_type = configfs_attrs! {
        container: Subsystem<Root>,
        data: Root,
        child: Webcam,
        attributes: [],
    };
    let numbers = new_mutex!([false; MAX_WEBCAMS], "configfs::Numbers");
    let root = Root {
        devices,
        numbers: Arc::pin_init(numbers, GFP_KERNEL)?,
        is_live,
    };
    KBox::try_pin_init(Subsystem::new(c"vpipe", item_type, Ok(root)), GFP_KERNEL)
}

#[vtable]
impl GroupOperations for Root {
    type Child = Webcam;

    fn make_group(&self, name: &CStr) -> Result<impl PinInit<Group<Webcam>, Error>> {
        let item_type = configfs_attrs! {
            container: Group<Webcam>,
            data: Webcam,
            attributes: [
                live: 0,
                formats: 1,
                camera_node: 2,
                feed_node: 3,
            ],
        };
        // The webcam is made here and not by the initialiser, since a `Group` whose data fails to
        // initialise leaks a long name.
        let webcam = Webcam::new(self, name)?;
        Ok(Group::new(name.try_into()?, item_type, Ok(webcam)))
    }
}

/// A number that is taken until this is dropped.
struct Number(Arc<Numbers>, usize);

impl Number {
    /// Takes the lowest free number. Fails with `ENOSPC` if there is none.
    fn take(numbers: &Arc<Numbers>) -> Result<Self> {
        let mut taken = numbers.lock();
        let number = taken.iter().position(|&it| !it).ok_or(ENOSPC)?;
        taken[number] = true;
        Ok(Self(numbers.clone(), number))
    }
}

impl Drop for Number {
    fn drop(&mut self) {
        self.0.lock()[self.1] = false;
    }
}

/// A device that is registered until this is dropped.
struct Device(Arc<Devices>, usize);

impl Device {
    fn add(devices: &Arc<Devices>, kind: Kind, feed: &Arc<Feed>) -> Result<Self> {
        let index = devices.add(kind, Some(feed))?;
        Ok(Self(devices.clone(), index))
    }

    /// Shows the path of the video node. Fails with `ENODEV` while the device is unplugged.
    fn show_node(&self, page: &mut [u8]) -> Result<usize> {
        let number = self.0.node(self.1).ok_or(ENODEV)?;
        show_line(page, &|out| Ok(out.write_fmt(fmt!("/dev/video{number}"))?))
    }
}

impl Drop for Device {
    fn drop(&mut self) {
        self.0.remove(self.1);
    }
}

/// A directory that user space has made. `rmdir` drops it.
///
/// The camera goes before the feed's node, since a feeder may wait for it with that node locked.
pub(crate) struct Webcam {
    camera_device: Device,
    feed_device: Device,
    feed: Arc<Feed>,
    formats: Arc<FormatChoice>,
    _number: Number,
}

impl Webcam {
    fn new(root: &Root, name: &CStr) -> Result<Self> {
        let number = Number::take(&root.numbers)?;
        let (camera_names, feed_names) = Names::of_directory(name, number.1)?;
        let (feed, formats) = (Feed::new(root.is_live)?, FormatChoice::new()?);
        let camera = Kind::Webcam(camera_names, Some(formats.clone()));
        Ok(Self {
            camera_device: Device::add(&root.devices, camera, &feed)?,
            feed_device: Device::add(&root.devices, Kind::Feed(feed_names), &feed)?,
            feed,
            formats,
            _number: number,
        })
    }
}

/// Fills `page` with what `write` writes and a newline, and returns the length.
fn show_line(page: &mut [u8], write: &dyn Fn(&mut dyn Write) -> Result) -> Result<usize> {
    let mut out = Formatter::new(page);
    write(&mut out)?;
    out.write_char('\n')?;
    Ok(out.bytes_written())
}

/// `live`
#[vtable]
impl AttributeOperations<0> for Webcam {
    type Data = Self;

    fn show(webcam: &Self, page: &mut [u8; PAGE_SIZE]) -> Result<usize> {
        let digit = if webcam.feed.is_live() { '1' } else { '0' };
        show_line(page, &|out| Ok(out.write_char(digit)?))
    }

    fn store(webcam: &Self, page: &[u8]) -> Result {
        webcam.feed.set_live(kstrtobool_bytes(page)?);
        Ok(())
    }
}

/// `formats`
#[vtable]
impl AttributeOperations<1> for Webcam {
    type Data = Self;

    fn show(webcam: &Self, page: &mut [u8; PAGE_SIZE]) -> Result<usize> {
        show_line(page, &|out| webcam.formats.show(out))
    }

    fn store(webcam: &Self, page: &[u8]) -> Result {
        webcam.formats.store(page)
    }
}

/// `camera_node`
#[vtable]
impl AttributeOperations<2> for Webcam {
    type Data = Self;

    fn show(webcam: &Self, page: &mut [u8; PAGE_SIZE]) -> Result<usize> {
        webcam.camera_device.show_node(page)
    }
}

/// `feed_node`
#[vtable]
impl AttributeOperations<3> for Webcam {
    type Data = Self;

    fn show(webcam: &Self, page: &mut [u8; PAGE_SIZE]) -> Result<usize> {
        webcam.feed_device.show_node(page)
    }
}
