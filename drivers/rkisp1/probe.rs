// SPDX-License-Identifier: GPL-2.0

//! Gathering the ISP's resources, and building its graph.

use crate::{
    capture::Capture,
    csi::Csi,
    debugfs,
    gasket::Gasket,
    irq::Handler,
    isp::Isp,
    limits::{
        self,
        Path,
        ISP_PARAMS,
        ISP_SINK,
        ISP_SOURCE,
        ISP_STATS, //
    },
    meta::{
        Params,
        Stats, //
    },
    plain,
    power::Clocks,
    resizer::Resizer,
    shared::Shared,
    soc::{
        self,
        Soc, //
    }, //
};
use kernel::{
    device::{
        Bound,
        Core,
        Device, //
    },
    dma::DmaMask,
    fmt,
    irq::Flags,
    module::this_module,
    of,
    platform,
    prelude::*,
    sync::Arc, //
};
use v4l2::{
    compat::{
        dma,
        irq,
        log::probe_error,
        pm::{
            self,
            Power,
            Sleep, //
        }, //
    },
    format::Fourcc,
    fwnode::{
        self,
        Bus, //
    },
    media::{
        self,
        Builder,
        Link, //
    },
    subdev::{
        self,
        Subdev, //
    },
    uapi,
    video::{
        self,
        Kind,
        Memory,
        Processing, //
    }, //
};

/// libcamera finds the ISP by this name.
const NAME: &CStr = c"rkisp1";

const CSI_PORT: u32 = 0;
const PARALLEL_PORT: u32 = 1;

pub(crate) struct Driver;

/// The data of a bound device.
///
/// `graph` has to be dropped before `_interrupts`: dropping it stops the streams, which waits for a
/// frame-end interrupt.
pub(crate) struct Rkisp1 {
    graph: media::Registration,
    _interrupts: KVec<irq::Registration<Handler>>,
    _counters: debugfs::Directory,
}

impl Sleep for Rkisp1 {
    fn suspend(&self) {
        self.graph.suspend();
    }

    fn resume(&self) {
        self.graph.resume();
    }
}

kernel::of_device_table!(
    OF_TABLE,
    &'static Soc,
    [
        (of::DeviceId::new(c"rockchip,rk3399-cif-isp"), &soc::RK3399),
        (of::DeviceId::new(c"rockchip,px30-cif-isp"), &soc::PX30),
        (of::DeviceId::new(c"fsl,imx8mp-isp"), &soc::IMX8MP),
    ]
);

impl platform::Driver for Driver {
    type IdInfo = &'static Soc;
    type Data<'bound> = Rkisp1;
    const OF_ID_TABLE: Option<of::IdTable<Self::IdInfo>> = Some(&OF_TABLE);

    fn probe<'bound>(
        pdev: &'bound platform::Device<Core<'_>>,
        soc: Option<&'bound Self::IdInfo>,
    ) -> impl PinInit<Rkisp1, Error> + 'bound {
        let (dev, soc): (&Device<Bound>, _) = (pdev.as_ref(), *soc.ok_or(ENODEV)?);
        dma::set_mask(pdev, DmaMask::try_new(soc.dma_bits)?)?;
        pm::attach_domains(dev, soc.domains)
            .map_err(|error| probe_error(dev, error, fmt!("cannot attach the power domains")))?;
        let power = Power::with_mmio(pdev, Clocks::get(dev, soc)?)?;
        let shared = Shared::new(dev, soc, power, crate::parameters::savings.value())?;

        let _counters = debugfs::create(&shared)?;
        let _interrupts = request_interrupts(pdev, &shared)?;
        Ok(Rkisp1 {
            graph: build_graph(dev, &shared)?,
            _interrupts,
            _counters,
        })
    }
}

fn request_interrupts(
    pdev: &platform::Device<Bound>,
    shared: &Arc<Shared>,
) -> Result<KVec<irq::Registration<Handler>>> {
    let names = shared.soc.interrupts;
    let mut interrupts = KVec::new();
    // An SoC that lists no names has a single interrupt.
    for index in 0..names.len().max(1) {
        let request = match names.get(index) {
            Some(name) => pdev.irq_by_name(name)?,
            None => pdev.irq_by_index(0)?,
        };
        // The interrupt line is shared with the ISP's IOMMU.
        let interrupt = irq::Registration::new(
            pdev.as_ref(),
            request,
            Flags::SHARED,
            NAME,
            Handler(shared.clone()),
        )?;
        interrupts.push(interrupt, GFP_KERNEL)?;
    }
    Ok(interrupts)
}

/// Registers the media graph. The order in which the entities are added decides their IDs and the
/// numbers of their device nodes.
fn build_graph(dev: &Device<Bound>, shared: &Arc<Shared>) -> Result<media::Registration> {
    let soc = shared.soc;
    let info = media::Info::new(NAME, NAME, c"platform:rkisp1").hw_revision(soc.revision);
    // Get the resources that can defer the probe first, before user space can see any node.
    let gasket = soc.gasket.then(|| Gasket::get(dev)).transpose()?;
    let receiver = soc.csi.then(|| Csi::new(dev, shared)).transpose()?;
    let mut graph = Builder::new(dev, this_module::<crate::LocalModule>(), info)?;

    let config = subdev::Config::new(
        c"rkisp1_isp",
        uapi::MEDIA_ENT_F_PROC_VIDEO_PIXEL_FORMATTER,
        limits::isp(soc),
    );
    let is_plain = crate::parameters::plain_camera.value();
    let controls = if is_plain { plain::CONTROLS } else { &[] };
    let config = config.frame_sync().controls(controls);
    let isp = graph.add_subdev(&config, Isp::new(shared, gasket))?;

    let mut resizers = KVec::new();
    for &path in Path::all(soc) {
        let name = [c"rkisp1_resizer_mainpath", c"rkisp1_resizer_selfpath"][path as usize];
        let config = subdev::Config::new(
            name,
            uapi::MEDIA_ENT_F_PROC_VIDEO_SCALER,
            limits::resizer(soc, path),
        );
        resizers.push(
            graph.add_subdev(&config, Resizer::new(shared, path))?,
            GFP_KERNEL,
        )?;
    }

    let mut captures = KVec::new();
    for (&path, resizer) in Path::all(soc).iter().zip(&resizers) {
        let name = [c"rkisp1_mainpath", c"rkisp1_selfpath"][path as usize];
        let blocks = Processing::new(&isp, ISP_SOURCE, resizer).scaler_crops(soc.dual_crop);
        let mut config = video::Config::new(name, Kind::CaptureMplane, Memory::DmaContig);
        if is_plain && path == Path::Main {
            // Many programs know only the single-planar API.
            config = video::Config::new(name, Kind::Capture, Memory::DmaContig);
            config = config.plain_camera(&blocks);
        }
        // libcamera queues its first parameters and buffers after `VIDIOC_STREAMON`, and expects
        // them to apply to frame 0. So the hardware starts only once a buffer is queued.
        let config = config
            .card(NAME)
            .default_format(Fourcc::YUYV, limits::DEFAULT_SIZE)
            .min_queued_buffers(1);
        captures.push(
            graph.add_video(&config, Capture::new(shared, path))?,
            GFP_KERNEL,
        )?;
    }

    let config = video::Config::new(c"rkisp1_stats", Kind::MetaCapture, Memory::Vmalloc);
    let stats = graph.add_video(&config, Stats(shared.clone()))?;
    let controls = Params::controls(soc);
    let config = video::Config::new(c"rkisp1_params", Kind::MetaOutput, Memory::Vmalloc);
    let params = graph.add_video(&config.controls(&controls), Params(shared.clone()))?;

    let config = subdev::Config::new(
        c"rkisp1_csi",
        uapi::MEDIA_ENT_F_VID_IF_BRIDGE,
        limits::csi(soc),
    );
    let csi = receiver
        .map(|receiver| graph.add_subdev(&config, receiver))
        .transpose()?;

    if let Some(csi) = &csi {
        graph.link(csi.pad(1), isp.pad(ISP_SINK), Link::Enabled)?;
    }
    for (resizer, capture) in resizers.iter().zip(&captures) {
        graph.link(isp.pad(ISP_SOURCE), resizer.pad(0), Link::Enabled)?;
        graph.link(resizer.pad(1), capture.pad(), Link::Immutable)?;
    }
    graph.link(params.pad(), isp.pad(ISP_PARAMS), Link::Immutable)?;
    graph.link(isp.pad(ISP_STATS), stats.pad(), Link::Immutable)?;

    await_sources(dev, &mut graph, &isp, csi.as_deref())?;
    graph.register()
}

/// Adds the source behind each firmware endpoint to the async notifier. Only the link from the
/// first source is enabled initially.
fn await_sources(
    dev: &Device,
    graph: &mut Builder<'_>,
    isp: &Subdev,
    csi: Option<&Subdev>,
) -> Result {
    for (index, endpoint) in fwnode::endpoints(dev).enumerate() {
        let port = endpoint.port()?;
        let refuse = |error, cause: fmt::Arguments<'_>| {
            probe_error(dev, error, fmt!("port {port}: {cause}"))
        };
        let (properties, sink) = match (port, csi) {
            (CSI_PORT, Some(csi)) => (endpoint.parse_csi2(), csi.pad(0)),
            (PARALLEL_PORT, _) => (endpoint.parse(), isp.pad(ISP_SINK)),
            _ => return Err(refuse(EINVAL, fmt!("this ISP has no such input"))),
        };
        let bus = properties
            .map_err(|error| refuse(error, fmt!("cannot read the endpoint")))?
            .bus;
        match (port, bus) {
            (CSI_PORT, Bus::Csi2 { lanes: 1..=4 })
            | (PARALLEL_PORT, Bus::Parallel(_) | Bus::Bt656(_)) => {}
            (CSI_PORT, _) => {
                let lanes = if let Bus::Csi2 { lanes } = bus {
                    lanes
                } else {
                    0
                };
                return Err(refuse(
                    EINVAL,
                    fmt!("the endpoint needs 1 to 4 data lanes, not {lanes}"),
                ));
            }
            _ => {
                let found = if matches!(bus, Bus::Csi2 { .. }) {
                    "CSI-2"
                } else {
                    "another or an unknown type"
                };
                return Err(refuse(
                    EINVAL,
                    fmt!("the bus type must be parallel or BT.656, not {found}"),
                ));
            }
        }
        let link = if index == 0 {
            Link::Enabled
        } else {
            Link::Disabled
        };
        graph
            .await_source(&endpoint, bus, sink, link)
            .map_err(|error| refuse(error, fmt!("cannot follow the remote endpoint")))?;
    }
    Ok(())
}
