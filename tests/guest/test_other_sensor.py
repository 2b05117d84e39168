# SPDX-License-Identifier: GPL-2.0
"""Mainline's OV5640 driver under the ISP. Needs the parallel, bt656 or yuv-sensor overlay."""

from dataclasses import replace

import pytest

from lib import kernel
from lib.camera import ISP_SINK, VGA, Camera, paths
from lib.picture import View, assert_shows
from v4l2_ioctl.subdev import BusFormat
from v4l2_ioctl.values import Rect, Size


def middle(size):
    """The board's OV5640 shows that much of the scene, unscaled and with no black level."""
    window = Rect((3296 - size.width) // 2, (2480 - size.height) // 2, *size)
    return replace(View.of_sensor(window), black=0)


def capture_every_code(path):
    """A frame in each bus code that both the sensor and the ISP have, by code and sensor size."""
    frames = {}
    with Camera() as camera:
        (camera.sensor_name,) = (n for n in camera.media.sensors() if n.startswith("ov5640"))
        for code in camera.sensor.codes(0).keys() & camera.isp.codes(ISP_SINK).keys():
            sent = camera.sensor.set_format(0, BusFormat(code, *VGA))
            camera.set_isp()
            camera.set_path(path, "NV12", Size(320, 240))
            frames[sent.code, sent.size] = camera.capture(path)
    assert len(frames) >= 4
    return frames


@pytest.mark.parametrize("path", paths())
def test_each_bus_code_shows_the_scene(path):
    for (_, size), frame in capture_every_code(path).items():
        assert_shows(frame, middle(size))


@pytest.mark.beyond_c
def test_the_frames_are_those_of_the_c_driver():
    with kernel.using_drivers("c"):
        expected = capture_every_code("main")
    assert capture_every_code("main") == expected


def test_the_imx219_still_works_afterwards(camera):
    capture_every_code("main")
    camera.media.refresh()
    camera.setup(size=Size(320, 240))
    assert_shows(camera.capture(), View.of_mode(VGA))
