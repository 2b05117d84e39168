// SPDX-License-Identifier: GPL-2.0

//! A webcam: one video node with discrete frame sizes and rates, and a sensor sub-device that holds
//! its controls.

mod choice;
mod offer;

pub(crate) use choice::FormatChoice;

use crate::{
    capture::{
        Capture,
        Upstream, //
    },
    context::DeviceContext,
    controls::{
        self,
        BRIGHTNESS,
        CONTRAST,
        EXPOSURE,
        GAIN,
        HFLIP,
        SATURATION,
        TEST_PATTERN,
        VFLIP, //
    },
    faults,
    limits,
    names::Names,
    picture::{
        Layer,
        Scene,
        Views, //
    },
    route::{
        self,
        Route, //
    },
    timing, //
};
use kernel::{
    device::{
        Bound,
        Device, //
    },
    prelude::*,
    sync::{
        atomic::{
            Atomic,
            Relaxed, //
        },
        Arc, //
    }, //
};
use offer::Offer;
use v4l2::{
    ctrl::Control,
    format::{
        BusFormat,
        Colour,
        Fourcc,
        PixFormat, //
    },
    geometry::{
        Fraction,
        Size, //
    },
    media::{
        self,
        Link,
        Sender, //
    },
    subdev::{
        self,
        Subdev, //
    },
    uapi::MEDIA_ENT_F_CAM_SENSOR,
    video::{
        self,
        Camera,
        Kind,
        Memory, //
    }, //
};

const DEFAULT_SIZE: Size = Size::new(640, 480);

const CONTROLS: &[Control] = &[
    BRIGHTNESS,
    CONTRAST,
    SATURATION,
    EXPOSURE,
    GAIN,
    HFLIP,
    VFLIP,
    TEST_PATTERN,
];

#[derive(Clone)]
struct Webcam {
    sensor: Arc<Subdev>,
    /// The frame interval, as a frame length in lines at [`timing::LINE_RATE`].
    lines: Arc<Atomic<u32>>,
    /// The format that was last set on the sensor's source pad.
    output: BusFormat,
}

/// The sensor has nothing to start or stop. The stream's thread reads its controls for each frame.
struct WebcamSensor {
    context: DeviceContext,
    /// Whether the test pattern is disabled, for the node's [`Offer`].
    wants_feed: Arc<Atomic<bool>>,
}

impl subdev::Operations for WebcamSensor {
    fn enable_streams(&mut self, _active: &subdev::Active<'_>, _start: &subdev::Start) -> Result {
        Ok(())
    }

    fn s_ctrl(&mut self, active: &subdev::Active<'_>, id: u32) -> Result {
        if id == TEST_PATTERN.id() {
            self.wants_feed.store(controls::wants_feed(active), Relaxed);
        }
        faults::control_changed(active, id, &self.context)
    }
}

/// Registers a webcam. Also returns the N of its `/dev/videoN`.
pub(crate) fn register(
    dev: &Device<Bound>,
    module: &'static ThisModule,
    names: &Names,
    choice: Option<Arc<FormatChoice>>,
    context: &DeviceContext,
) -> Result<(media::Registration, u32)> {
    let info = media::Info::new(c"vpipe", c"vpipe webcam", names.bus_info);
    let mut graph = media::Builder::new(dev, module, info)?;

    // No two entities of a graph may have the same name, and user space can choose the node's.
    let sensor_name = if &*names.entity == c"Sensor" {
        c"Image Sensor"
    } else {
        c"Sensor"
    };
    let wants_feed = Arc::new(Atomic::new(true), GFP_KERNEL)?;
    let sensor = graph.add_subdev(
        &subdev::Config::new(sensor_name, MEDIA_ENT_F_CAM_SENSOR, limits::WEBCAM_SENSOR)
            .controls(&faults::added_to(CONTROLS)?),
        WebcamSensor {
            context: context.clone(),
            wants_feed: wants_feed.clone(),
        },
    )?;
    let webcam = Webcam {
        sensor: sensor.clone(),
        lines: Arc::new(Atomic::new(timing::DEFAULT_FRAME_LENGTH), GFP_KERNEL)?,
        output: BusFormat::default(),
    };
    let offer = Offer::new(context.feed().cloned(), wants_feed, choice);
    let node = graph.add_video(
        &video::Config::new(&names.entity, Kind::Capture, Memory::Vmalloc)
            .card(&names.card)
            .default_format(Fourcc::YUYV, DEFAULT_SIZE)
            .inherit_controls(&[&sensor])
            .read(),
        Capture::new(offer, webcam, context)?,
    )?;
    graph.link(sensor.pad(0), node.pad(), Link::Immutable)?;
    Ok((graph.register()?, node.number()))
}

impl Upstream for Webcam {
    fn set_up(&mut self, image: &PixFormat) -> Result {
        let code = offer::code_of(image.fourcc()).ok_or(EINVAL)?;
        let wanted = BusFormat::new(code, image.size(), Colour::default());
        self.output = self
            .sensor
            .with_active(|sensor| sensor.set_format(0, &wanted))?;
        Ok(())
    }

    fn find_route(&self, _sender: Sender<'_>) -> Result<KBox<dyn Route>> {
        Ok(KBox::new(self.clone(), GFP_KERNEL)?)
    }

    fn camera(&mut self) -> Option<&mut dyn Camera> {
        Some(self)
    }
}

impl Route for Webcam {
    fn sensor(&self) -> &Subdev {
        &self.sensor
    }

    fn interval(&self) -> Result<Fraction> {
        Ok(timing::interval(self.lines.load(Relaxed)))
    }

    fn wants_feed(&self) -> bool {
        self.sensor.with_active(controls::wants_feed)
    }

    fn views(&self, feed: Option<Size>) -> Result<Views> {
        self.sensor.with_active(|sensor| {
            let scene = controls::scene(sensor, feed);
            let size = match scene {
                Scene::Feed(size) => size,
                Scene::Pattern(..) => self.output.size,
                Scene::Positions => limits::SENSOR_SIZE,
            };
            let is_bayer = self.output.code.bayer_order().is_some();
            let layer = Layer::fitted(size, self.output.size, is_bayer).ok_or(EINVAL)?;
            Ok([Some(route::view(sensor, scene, layer)), None])
        })
    }
}

impl Camera for Webcam {
    fn input_name(&self) -> &CStr {
        c"Camera"
    }

    fn intervals(&self) -> &[Fraction] {
        timing::WEBCAM_INTERVALS
    }

    fn g_parm(&self) -> Result<Fraction> {
        self.interval()
    }

    fn s_parm(&mut self, wanted: Fraction) -> Result<Fraction> {
        let lines = timing::nearest(timing::WEBCAM_INTERVALS, wanted);
        self.lines.store(lines.try_into()?, Relaxed);
        self.interval()
    }
}
