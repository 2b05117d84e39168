# SPDX-License-Identifier: GPL-2.0
"""tools/v4l2-explain. The commands that it prints must make each spoiled pipeline stream."""

import os
from errno import ENOLINK, EPIPE
from itertools import product
from pathlib import Path

import pytest

from lib import kernel
from lib.camera import ISP_SOURCE, VGA, Camera, paths
from lib.checks import run
from lib.picture import View, assert_shows, assert_shows_raw
from lib.spoiling import LINKS, spoil
from lib.tools import everything, explain, mend, setup
from lib.vpipe import Vimc, Vpipe, capture
from v4l2_ioctl.node import Cid
from v4l2_ioctl.subdev import BusFormat, Target
from v4l2_ioctl.values import Code, Rect, Size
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
    with kernel.module("vpipe", "plain_camera=1"):
        status, text = explain("platform:vpipe")
        assert (status, text.count("sets up its own pipeline")) == (0, 2)
