# SPDX-License-Identifier: GPL-2.0
"""The sensor's controls tell the timing that its registers give, on two lanes and on four."""

import pytest

from lib.camera import MODES
from v4l2_ioctl.buffers import streaming
from v4l2_ioctl.node import Cid
from v4l2_ioctl.subdev import BusFormat, Target
from v4l2_ioctl.values import Code, Rect, Size

LINK_FREQUENCY = {2: 456_000_000, 4: 364_000_000}


def assert_controls_tell_the_timing(camera, board):
    sensor = camera.sensor
    width, height = camera.set_isp().size
    camera.set_path(size=Size(64, 48))
    with streaming(camera.capture_node()):
        for more in 0, 104:
            hblank = sensor.set_control(Cid.HBLANK, sensor.get_control(Cid.HBLANK) + more)
            vblank = sensor.set_control(Cid.VBLANK, sensor.get_control(Cid.VBLANK) + more)
            hardware = board.state().sensors[0]
            rate = sensor.get_control(Cid.PIXEL_RATE)
            assert rate == hardware.pixel_rate
            frame_time = (width + hblank) * (height + vblank) / rate
            assert frame_time == pytest.approx(hardware.frame_time, rel=1e-6)
    frequency = sensor.menu_item(Cid.LINK_FREQ, sensor.get_control(Cid.LINK_FREQ))
    assert frequency == hardware.link_frequency == LINK_FREQUENCY[hardware.lanes]


@pytest.mark.parametrize("depth", [8, 10])
@pytest.mark.parametrize("mode", MODES, ids=str)
def test_controls_tell_the_timing_of_each_mode(camera, board, mode, depth):
    camera.set_sensor(mode, depth)
    assert_controls_tell_the_timing(camera, board)


@pytest.mark.beyond_c
@pytest.mark.parametrize("size", [Size(1400, 1004), Size(700, 502)], ids=["whole", "binned"])
def test_controls_tell_the_timing_of_a_free_window(camera, board, size):
    camera.sensor.set_selection(0, Target.CROP, Rect(108, 58, 1400, 1004))
    assert camera.sensor.set_format(0, BusFormat(Code.SRGGB10_1X10, *size)).size == size
    assert_controls_tell_the_timing(camera, board)
