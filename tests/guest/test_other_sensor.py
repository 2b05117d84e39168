# SPDX-License-Identifier: GPL-2.0
"""Mainline's OV5640 driver under the ISP. Needs an overlay that adds one."""

from contextlib import ExitStack
from pathlib import Path

import pytest

from lib import kernel
from lib.binding import Device
from lib.camera import ISP, VGA, Camera, paths
from lib.checks import wait_until
from lib.ov5640 import assert_setup_drives_the_ov5640, middle
from lib.picture import View, assert_shows
from lib.stepper import finished, stepping
from lib.tools import mend
from rkisp1_trials import camera as trial_camera
from rkisp1_trials.trials import yuv_input
from v4l2_ioctl.buffers import State
from v4l2_ioctl.subdev import BusFormat
from v4l2_ioctl.values import Code, Size

RGB565_1X16 = 0x1017


def open_ov5640():
    camera = Camera()
    (camera.sensor_name,) = (n for n in camera.media.sensors() if n.startswith("ov5640"))
    return camera


def set_up_yuv(camera, size):
    camera.sensor.set_format(0, BusFormat(Code.UYVY8_1X16, *size))
    camera.set_isp()
    camera.set_path("main", "NV12", Size(320, 240))


def capture_every_code(path):
    """A frame in each bus code that gets from the sensor to the ISP, by code and sensor size."""
    frames = {}
    with open_ov5640() as camera:
        sinks = (link.sink for link in camera.media.route(camera.sensor_name, ISP))
        taken = (camera.subdev(sink.entity).codes(sink.number) for sink in sinks)
        for code in set(camera.sensor.codes(0)).intersection(*taken):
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


def test_a_powered_sensor_sends_nothing_in_its_old_mode(board):
    """Its driver sets a new mode only once the ISP is waiting for frames in it."""
    control, size = Path("/sys/bus/i2c/devices/5-003c/power/control"), Size(1280, 720)
    with open_ov5640() as camera:
        set_up_yuv(camera, VGA)
        wait_until(lambda: board.state().sensors[2].off, "the sensor is off")
        control.write_text("on")
        try:
            set_up_yuv(camera, size)
            assert_shows(camera.capture(), middle(size))
        finally:
            control.write_text("auto")


@pytest.mark.beyond_c
def test_back_pressure_on_yuv_data_damages_the_frame(board, log):
    before = Device("isp").counters()["data_loss"]
    with open_ov5640() as camera:
        set_up_yuv(camera, VGA)
        with stepping(camera.capture_node()) as (queue,):
            board.step(2)
            board.inject("data_loss")
            board.step(3)
            assert [State.ERROR in buffer.flags for buffer in finished(queue)] == [0, 0, 1, 0, 0]
    assert Device("isp").counters()["data_loss"] == before + 1
    log.take()


@pytest.mark.socs("imx8mp")
def test_the_reports_trial_of_yuv_input_tells_bars_from_another_picture(board):
    """The board's OV5640 has no test pattern of its own."""
    with open_ov5640() as camera, ExitStack() as files:
        trial = trial_camera.Camera(files, camera.media.path)
        board.set_scene("bars")
        yuv_input(trial)
        board.set_scene("grey")
        with pytest.raises(trial_camera.FailedError, match="garbled"):
            yuv_input(trial)


@pytest.mark.beyond_c
@pytest.mark.socs("rk3399", "px30")
def test_the_frames_are_those_of_the_c_driver():
    with kernel.using_drivers("c"):
        expected = capture_every_code("main")
    assert capture_every_code("main") == expected


def test_the_setup_command_sets_the_rate_and_the_flips(capsys):
    with open_ov5640() as camera:
        assert_setup_drives_the_ov5640(camera, capsys)


def test_the_explained_commands_replace_a_format_that_the_isp_cannot_take():
    with open_ov5640() as camera:
        set_up_yuv(camera, VGA)
        camera.sensor.set_format(0, BusFormat(RGB565_1X16, *VGA))
        assert "sends RGB565_1X16/640x480" in mend(camera.capture_node())
        assert_shows(camera.capture(), middle(VGA))


@pytest.mark.socs("rk3399", "px30")
def test_the_imx219_still_works_afterwards(camera):
    capture_every_code("main")
    camera.media.refresh()
    camera.setup(size=Size(320, 240))
    assert_shows(camera.capture(), View.of_mode(VGA))
