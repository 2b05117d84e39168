# SPDX-License-Identifier: GPL-2.0
"""tools/rkisp1-setup"""

import contextlib
import io
import runpy
import sys
from pathlib import Path
from unittest import mock

import pytest

from lib import kernel
from lib.camera import MODES, VGA, paths, soc
from lib.checks import run
from lib.picture import View, assert_shows, assert_shows_raw
from lib.stages import state
from v4l2_ioctl.buffers import streaming
from v4l2_ioctl.node import Cid
from v4l2_ioctl.values import Rect, Size

COMMAND = str(Path(__file__).parents[2] / "tools/rkisp1-setup")
MAIN = runpy.run_path(COMMAND)["main"]


def setup(*arguments):
    """In this process, since starting Python takes seconds under emulation."""
    with (
        mock.patch.object(sys, "argv", [COMMAND, *arguments]),
        contextlib.redirect_stdout(io.StringIO()) as output,
    ):
        MAIN()
    return output.getvalue().strip()


def everything(camera):
    camera.media.refresh()
    subdevs = {link.source.entity for path in paths() for link in camera.route(path)}
    return (
        camera.media.links,
        {entity: state(entity, camera.subdev(entity)) for entity in subdevs},
        [camera.capture_node(path).get_format() for path in paths()],
    )


def test_it_prints_the_node_of_a_pipeline_that_streams_even_after_a_reset_of_links(camera):
    run("media-ctl", "-d", camera.media.path, "--reset")
    assert run(COMMAND, "1280x960") == camera.capture_node().path + "\n"
    frame = camera.capture()
    assert frame.format[:3] == ("YUYV", 1280, 960)
    assert_shows(frame, View.of_mode(Size(1640, 1232)).crop(Rect(0, 0, 1640, 1230)))


@pytest.mark.parametrize("path", paths())
def test_it_crops_to_the_shape_asked_for(camera, path):
    assert setup("--path", path, "320x180", "nv12") == camera.capture_node(path).path
    assert_shows(camera.capture(path), View.of_mode(VGA).crop(Rect(0, 60, 640, 360)))


def test_it_crops_bayer_data_in_the_sensors_present_order(camera):
    camera.sensor.set_control(Cid.HFLIP, 1)
    setup("400x300", "BA10")
    assert_shows_raw(camera.capture(), View.of_mode(VGA, hflip=True).crop(Rect(120, 90, 400, 300)))


def test_it_takes_the_smallest_mode_that_covers_the_size_and_suits_the_isp(camera):
    largest = MODES[1] if soc() == "px30" else MODES[0]
    for size, mode in ("640x480", VGA), ("1800x1000", MODES[1]), ("4000x3000", largest):
        setup(size)
        assert camera.sensor.get_format(0).size == mode
    setup("640x480", "--sensor-size", "1640x1232")
    assert camera.sensor.get_format(0).size == (1640, 1232)


@pytest.mark.socs("rk3399", "px30")
def test_it_adds_a_second_path(camera):
    setup("640x480")
    setup("--add", "--path", "self", "240x240", "XR24")
    assert_shows(camera.capture("main"), View.of_mode(VGA))
    assert_shows(camera.capture("self"), View.of_mode(VGA).crop(Rect(80, 0, 480, 480)))


@pytest.mark.beyond_c
def test_a_refusal_says_what_would_work_and_changes_nothing(camera):
    before = everything(camera)
    for arguments, message in [
        ("640x480 XR24", "cannot capture XR24. Choose from: YUYV .* RG10 RGGB$"),
        ("640x480 BG10", "cannot capture BG10"),
        ("641x480", "It takes 32x16 to 4416x3312, in steps of 2x2"),
        ("9000x480", "cannot capture 9000x480"),
        ("4000x3000 RG10", "Bayer data cannot be scaled"),
        ("640x480 --sensor-size 700x500", "the nearest is SRGGB10_1X10/640x480"),
        ("640x480 --sensor ov5647", f"Choose from: '{camera.sensor_name}'"),
        ("640x480 RG10 --add", "cannot capture RG10"),
        ("640x480 --device /dev/nothing", "/dev/nothing: No such file"),
        (f"640x480 --device {camera.capture_node().path}", "takes a media device"),
    ]:
        with pytest.raises(SystemExit, match=message):
            setup(*arguments.split())
    setup("--dry-run", "640x480")
    assert everything(camera) == before


def test_it_leaves_a_camera_in_use_alone(camera):
    setup("64x48")
    with streaming(camera.capture_node()), pytest.raises(SystemExit, match="Another program"):
        setup("1280x960")
    assert camera.sensor.get_format(0).size == VGA


@pytest.mark.socs("imx8mp")
def test_it_names_a_path_that_the_soc_lacks():
    with pytest.raises(SystemExit, match="this SoC has no self path"):
        setup("--path", "self", "640x480")


@pytest.mark.parametrize(
    ("isp", "message"), [(False, "no rkisp1 media device"), (True, "still waits for a sensor")]
)
def test_it_names_a_missing_driver(isp, message):
    language = kernel.language(kernel.ISP_DRIVERS)
    try:
        kernel.load_drivers(None, language if isp else None)
        with pytest.raises(SystemExit, match=message):
            setup("640x480")
    finally:
        kernel.load_drivers(language, language)
