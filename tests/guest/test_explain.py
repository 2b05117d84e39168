# SPDX-License-Identifier: GPL-2.0
"""tools/v4l2-explain. The commands that it prints must make each spoiled pipeline stream."""

import os
import re
from collections import Counter
from errno import ENOLINK, EPIPE
from itertools import product
from pathlib import Path
from random import Random

import pytest

from lib import kernel
from lib.camera import ISP_SOURCE, VGA, Camera, paths
from lib.checks import run
from lib.picture import View, assert_shows, assert_shows_raw
from lib.scrambling import Scrambler, capture_nodes
from lib.spoiling import LINKS, spoil
from lib.tools import everything, explain, mend, setup
from lib.vpipe import Graph, Vimc, Vpipe, capture, media_devices
from v4l2_ioctl.buffers import streaming
from v4l2_ioctl.node import Cid
from v4l2_ioctl.subdev import BusFormat, Target
from v4l2_ioctl.values import BAYER, Code, Rect, Size
from v4l2_ioctl.video import Format

SMALL = Size(64, 48)
NOBODY = 65534


@pytest.fixture(scope="module", params=["rust", pytest.param("c", marks=pytest.mark.lengthy)])
def language(request):
    with kernel.using_drivers(request.param):
        yield request.param


@pytest.fixture
def camera(language, log):
    """Set up for a small picture. Any change of drivers is once for the whole file."""
    with Camera() as opened:
        setup(str(SMALL), "--reset-controls")
        opened.media.refresh()
        yield opened
    assert all("start pipeline failed" in text for text in log.take_warnings())


def streams(video):
    try:
        capture(video)
    except OSError as error:
        if error.errno not in (EPIPE, ENOLINK):
            raise
        return False
    return True


def mend_to_stream(video):
    assert not streams(video)
    faults = mend(video)
    assert streams(video)
    return faults


@pytest.mark.parametrize("path", paths())
def test_it_mends_each_mismatch_and_keeps_the_nodes_format(camera, path):
    layout = camera.setup(path, size=SMALL)
    route, video = camera.route(path), camera.capture_node(path)
    for index in range(0 if path == "main" else 2, len(LINKS)):
        for field in "width", "height", "code":
            camera.setup(path, size=SMALL)
            spoil(camera, route, index, field)
            assert f"  {route[index]}\n    sends " in mend_to_stream(video)
            assert video.get_format() == layout


@pytest.mark.lengthy
def test_it_mends_every_combination_of_links(camera):
    camera.set_path("self", size=SMALL)
    links = [link for link in camera.media.links if not link.immutable]
    for path, *states in product(paths(), *[[False, True]] * len(links)):
        for link, enabled in zip(links, states, strict=True):
            camera.media.set_link(link, enabled)
        missing = [link for link in camera.route(path) if not link.enabled]
        video = camera.capture_node(path)
        if missing:
            faults = mend(video)
            assert all(f"{link}\n    is disabled" in faults for link in missing)
            assert faults.count("->") == len(missing)
        else:
            assert explain(video.path)[0] == 0
        assert streams(video)


def test_it_names_every_fault_and_changes_nothing(camera):
    camera.sensor.set_format(0, BusFormat(Code.SRGGB8_1X8, 1920, 1080))
    camera.media.set_link(camera.path_link("main"), False)
    video = camera.capture_node()
    video.set_format(Format("NV12", 320, 240))
    before, route = everything(camera), camera.route()
    status, text = explain("--graph", video.path)
    dot = explain("--dot", video.path)[1]
    commands = explain("--commands", "rkisp1_mainpath")[1]
    assert (status, everything(camera)) == (1, before)
    assert (
        f"  {route[0]}\n    sends SRGGB8_1X8/1920x1080, "
        "but the sink is set to SRGGB10_1X10/640x480\n"
        f"  {route[2]}\n    is disabled\n"
        f"  {route[3]}\n    sends YUYV8_2X8/64x48, but the sink is set to NV12/320x240."
    ) in text
    marked = [line.split()[1] for line in text.splitlines() if "-XX->" in line]
    assert marked == [route[index].sink.entity for index in (0, 2, 3)]
    assert (dot.count(" -> "), dot.count(", color=red")) == (len(camera.media.links), 3)

    run("sh", "-ec", commands)
    frame = camera.capture()
    assert frame.format[:3] == ("NV12", 320, 240)
    assert_shows(frame, View.of_mode(Size(1920, 1080)).crop(Rect(240, 0, 1440, 1080)))
    assert explain(video.path)[0] == 0


def test_after_a_flip_the_picture_has_its_crop_and_the_right_colours(camera, language):
    setup("320x180")
    camera.sensor.set_control(Cid.HFLIP, 1)
    faults = mend(camera.capture_node())
    assert ("wrong colours" if language == "c" else "sends SGRBG10_1X10/640x480") in faults
    assert_shows(camera.capture(), View.of_mode(VGA, hflip=True).crop(Rect(0, 60, 640, 360)))


def test_raw_data_stays_raw_and_unscaled(camera):
    setup("640x480", "RG10")
    camera.sensor.set_control(Cid.VFLIP, 1)
    camera.sensor.set_format(0, BusFormat(Code.SGBRG10_1X10, 1640, 1232))
    mend_to_stream(camera.capture_node())
    assert_shows_raw(camera.capture(), View.of_mode(Size(1640, 1232), vflip=True))


def test_the_other_path_counts_only_where_the_driver_checks_it(camera, language):
    camera.set_path("self", size=SMALL)
    camera.capture_node("self").set_format(Format("YUYV", 128, 96))
    if language == "c":
        assert "rkisp1_selfpath" in mend_to_stream(camera.capture_node())
        assert streams(camera.capture_node("self"))
    else:
        assert explain(camera.capture_node().path)[0] == 0
        assert streams(camera.capture_node())


def test_a_path_that_cannot_take_raw_data_gives_way(camera, language):
    setup("640x480", "RG10")
    camera.media.set_link(camera.path_link("self"), True)
    if language == "c":
        mend_to_stream(camera.capture_node())
    assert_shows_raw(camera.capture(), View.of_mode(VGA))
    mend_to_stream(camera.capture_node("self"))
    assert camera.isp.get_format(ISP_SOURCE).code == Code.YUYV8_2X8


@pytest.mark.parametrize("arguments", [["64x48"], ["640x480", "RG10"], ["--path", "self", "64x48"]])
def test_after_a_set_up_it_finds_no_fault(camera, arguments):
    node = setup(*arguments)
    status, text = explain("--graph")
    assert (status, "XX" in text, "would not" in text) == (0, False, False)
    assert re.search(rf"(?m)^{node} \(\w+\) has the links and the formats", text)
    assert explain("--commands") == (0, "")


def test_an_unlinked_path_is_a_fault_only_if_it_is_named(camera):
    camera.media.set_link(camera.path_link("self"), False)
    main, unused = camera.capture_node(), camera.capture_node("self")
    status, text = explain()
    assert status == 0
    assert f"is not set up. If you need it, run: v4l2-explain {unused.path}" in text
    assert explain(unused.path)[0] == 1

    main.set_format(Format("NV12", 128, 96))
    status, commands = explain("--commands")
    run("sh", "-ec", commands)
    assert (status, streams(main), streams(unused)) == (1, True, False)


def test_a_broken_path_is_a_fault_beside_one_that_streams(camera):
    camera.set_path("self", size=SMALL)
    camera.capture_node().set_format(Format("NV12", 128, 96))
    status, text = explain()
    assert (status, "(rkisp1_mainpath) would not stream" in text) == (1, True)


def test_a_new_shape_is_cropped_and_not_squeezed(camera):
    camera.capture_node().set_format(Format("YUYV", 160, 90))
    mend_to_stream(camera.capture_node())
    assert_shows(camera.capture(), View.of_mode(VGA).crop(Rect(0, 60, 640, 360)))


def test_a_crop_keeps_its_view_in_a_larger_mode(camera):
    camera.set_path(size=SMALL, crop=Rect(320, 240, 320, 240))
    camera.set_sensor(Size(1640, 1232))
    mend_to_stream(camera.capture_node())
    assert camera.resizer().get_selection(0, Target.CROP) == Rect(820, 616, 820, 616)
    assert camera.capture_node().get_format().size == SMALL


def test_it_needs_only_the_right_to_open_the_nodes(camera, capsys):
    nodes = [Path(e.node) for e in camera.media.entities.values() if e.node]
    nodes.append(Path(camera.media.path))

    def as_nobody(mode):
        for node in nodes:
            node.chmod(mode)
        os.seteuid(NOBODY)
        try:
            return explain("platform:rkisp1")
        finally:
            os.seteuid(0)

    assert as_nobody(0o666) == explain(camera.media.path)
    with pytest.raises(SystemExit, match="2"):
        as_nobody(0o600)
    assert "member of the video group" in capsys.readouterr().err


def test_a_name_that_will_not_do_gets_a_reason(camera, capsys):
    camera.set_path("self", size=SMALL)
    camera.media.set_link(camera.route()[0], False)
    for arguments, reason in [
        ("/dev/video99", "No such file"),
        ("/dev/null", "is no media device"),
        ("rkisp1_stats", "captures no images"),
        ("--commands", "one node at a time"),
    ]:
        with pytest.raises(SystemExit, match="2"):
            explain(arguments)
        assert reason in capsys.readouterr().err


def test_it_tells_of_a_missing_sensor(language):
    try:
        kernel.load_drivers(None, language)
        status, text = explain()
        assert (status, "A sensor or a bridge is missing" in text) == (1, True)
    finally:
        kernel.load_drivers(language, language)


def test_it_mends_vimc():
    with kernel.module("vimc"), Vimc() as graph:
        graph.subdev("Sensor A").set_format(0, BusFormat(Code.SBGGR8_1X8, 96, 64))
        video = graph.video("RGB/YUV Capture")
        video.set_format(Format("RGB3", 48, 32))
        assert "Raw Capture 0" in mend_to_stream(video)
        assert video.get_format()[:3] == ("RGB3", 48, 32)
        assert streams(graph.video("Raw Capture 0"))


def test_it_mends_vpipe_and_keeps_a_composers_layout():
    with kernel.module("vpipe"), Vpipe() as vpipe:
        video, composer = vpipe.small("A"), vpipe.subdev("Composer")
        vpipe.small("B")
        vpipe.link(("Frontend B", 1), ("Composer", 1))
        vpipe.link(("Composer", 2), ("Capture A", 0))
        place = composer.set_selection(1, Target.COMPOSE, Rect(32, 0, 32, 24))
        composer.set_selection(2, Target.CROP, Rect(0, 0, 64, 24))
        assert '"Composer":0\n    is disabled' in mend_to_stream(video)
        assert composer.get_selection(1, Target.COMPOSE) == place
        assert video.get_format()[:3] == ("RGB3", 64, 24)


def test_it_cuts_off_an_unlinked_pad_that_feeds_another_node():
    with kernel.module("vpipe"), Vpipe() as vpipe:
        video = vpipe.small("A")
        for link in vpipe.media.links:
            if link.source.entity in ("Scaler A", "Cropper") and link.sink.entity == "Capture B":
                vpipe.media.set_link(link, True)
        assert '"Cropper":0\n    needs an enabled link' in mend_to_stream(video)


def test_a_splitter_scales_for_one_node_only_if_the_other_is_idle():
    with kernel.module("vpipe"), Vpipe() as vpipe:
        vpipe.small("A")
        vpipe.feed("A", "Splitter")
        first, second = (vpipe.drain("Splitter", n, "AB"[n - 1], "RGB3") for n in (1, 2))
        first.set_format(Format("RGB3", 124, 92))
        mend_to_stream(first)
        assert (first.get_format().size, streams(second)) == ((62, 46), True)

        first.set_format(Format("RGB3", 124, 92))
        second.set_format(Format("GREY", 32, 32))
        mend_to_stream(first)
        assert first.get_format().size == (124, 92)


@pytest.mark.parametrize(("parameter", "nodes"), [("plain_camera=1", 2), ("webcams=1", 1)])
def test_a_camera_that_sets_itself_up_has_no_fault(parameter, nodes):
    with kernel.module("vpipe", parameter):
        device = next(name for name in media_devices() if name.startswith("vpipe"))
        with Graph(device) as graph:
            graph.subdev(graph.media.sensors()[0]).set_format(0, BusFormat(Code.SRGGB10_1X10, 0, 0))
            status, text = explain(graph.media.path)
            assert (status, text.count("sets up its own pipeline")) == (0, nodes)
            assert streams(graph.video(capture_nodes(graph)[0]))


def test_it_draws_each_sensors_lens():
    with kernel.module("vpipe", "vimc=1"), Vimc() as graph:
        lens = graph.media.node("Lens A")
        assert f"\n  ....... Lens A ({lens})  lens\n" in explain("--graph", "vimc.0")[1]
        sensor, lens = (graph.media.entities[name].id for name in ("Sensor B", "Lens B"))
        assert f'n{sensor} -> n{lens} [label="lens"' in explain("--dot", "vimc.0")[1]


def starts(video):
    """The verdict of VIDIOC_STREAMON."""
    try:
        with streaming(video):
            return True
    except OSError as error:
        if error.errno not in (EPIPE, ENOLINK):
            raise
        return False


def sensors_of(graph):
    subdevs = map(graph.subdev, graph.media.sensors())
    return [(each.get_format(0).size, each.find_selection(0, Target.CROP)) for each in subdevs]


def can_keep_its_size(graph, name, wanted):
    """Whether a scaler that feeds only this node has pixels that it can scale."""
    graph.media.refresh()
    enabled = [link for link in graph.media.links if link.enabled]
    (source,) = (link.source for link in enabled if link.sink.entity == name)
    if source.entity.startswith("rkisp1_resizer"):
        return not any(wanted.fourcc in graph.video(name).fourccs(code) for code in BAYER)
    is_shared = sum(link.source == source for link in enabled) > 1
    is_even = wanted.width % 2 == wanted.height % 2 == 0
    return source.entity.startswith("Scaler") and is_even and not is_shared


def check_mending(graph, name, counts):
    """The commands make the node stream, keep the sensors as they are, and spoil nothing unsaid."""
    others = [graph.video(each) for each in capture_nodes(graph) if each != name]
    working, video, sensors = list(filter(starts, others)), graph.video(name), sensors_of(graph)
    wanted, told = video.get_format(), mend(video)
    assert streams(video)
    assert explain(video.path)[0] == 0
    assert sensors_of(graph) == sensors
    if can_keep_its_size(graph, name, wanted):
        assert video.get_format().size == wanted.size
    for other in working:
        assert starts(other) or other.path in told.splitlines()[-1]
    counts.update(["mended", *["kept the node's format"] * (video.get_format()[:3] == wanted[:3])])


def check_random_graph(graph, seed, counts):
    """Each node's verdict, and then the mending of each that does not stream by then."""
    Scrambler(graph, seed).run()
    names = capture_nodes(graph)
    Random(seed).shuffle(names)
    refused = [name for name in names if not starts(graph.video(name))]
    counts.update(streamed=len(names) - len(refused), refused=len(refused))
    # Planning is slow, and check_mending() sees the first refused node's verdict.
    for name in (name for name in names if name not in refused[:1]):
        status, text = explain(graph.video(name).path)
        assert status == (name in refused), text
    for name in refused:
        if not starts(graph.video(name)):
            check_mending(graph, name, counts)


def check_random_graphs(device, seeds, log):
    counts = Counter()
    with Graph(device) as graph:
        for seed in seeds:
            print(f"{device}, seed {seed}")
            check_random_graph(graph, seed, counts)
            expected = "start pipeline failed", "is not a source"
            assert all(any(each in text for each in expected) for text in log.take_warnings())
    print(f"{device}: {len(seeds)} graphs, {dict(counts)}")
    # Few graphs stream as they come, but each mended one must, and be found without a fault.
    assert counts["mended"]


SEEDS = [
    pytest.param(range(3), id="few"),
    pytest.param(range(3, 43), id="many", marks=pytest.mark.lengthy),
]


@pytest.mark.parametrize("seeds", SEEDS)
def test_it_agrees_with_streamon_and_mends_random_graphs_of_the_isp(seeds, log):
    """Not under the C driver, which starts with odd widths and crops that give no frame."""
    with kernel.using_drivers("rust"):
        try:
            check_random_graphs("rkisp1", seeds, log)
        finally:
            kernel.rebind()


@pytest.mark.parametrize("seeds", SEEDS)
@pytest.mark.parametrize(
    ("module", "device"), [("vpipe", "vpipe"), ("vpipe vimc=1", "vimc.0"), ("vimc", "vimc.0")]
)
def test_it_agrees_with_streamon_and_mends_random_virtual_graphs(module, device, seeds, log):
    with kernel.module(*module.split()):
        check_random_graphs(device, seeds, log)
