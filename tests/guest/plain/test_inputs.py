# SPDX-License-Identifier: GPL-2.0
"""The plain camera with an IMX219 and an OV5640 that sends YUV. Needs --overlay yuv-sensor."""

from errno import EBUSY, EINVAL, ENOLINK
from pathlib import Path

import pytest

from lib import plain
from lib.board import SCENE_HEIGHT, SCENE_WIDTH
from lib.checks import fails_with
from lib.compliance import comply
from lib.kernel import Driver
from lib.likeness import assert_is_like, keep, scene_of
from lib.programs import by_ffmpeg, by_gstreamer, by_opencv
from lib.sensors import MoreCid, still, timing
from v4l2_ioctl.buffers import Queue
from v4l2_ioctl.node import Cid, EventType
from v4l2_ioctl.values import BAYER
from v4l2_ioctl.video import Video

RAW, YUV = 0, 1


@pytest.fixture(autouse=True)
def _default_controls():
    """A new probe undoes what an earlier test has set on the YUV sensor."""
    driver = Driver("ov5640", Path("/sys/bus/i2c/drivers/ov5640"))
    (device,) = driver.devices()
    driver.unbind(device)
    driver.bind(device)


@pytest.fixture
def video(camera):
    video = camera.capture_node()
    assert [name.split()[0] for name in plain.inputs(video)] == ["imx219", "ov5640"]
    return video


def assert_shows_the_middle(camera, picture):
    """The board's OV5640 shows as much of the scene as its mode has pixels."""
    sent = camera.subdev(max(camera.media.sensors())).get_format(0)
    assert sent.code not in BAYER
    left, top = (SCENE_WIDTH - sent.width) // 16, (SCENE_HEIGHT - sent.height) // 16
    view = scene_of(camera.board)[top : top + sent.height // 8, left : left + sent.width // 8]
    # The comparison needs more pixels than the smallest mode has of that scene.
    view = view.repeat(8, 0).repeat(8, 1)
    margin = (len(view) - view.shape[1] * len(picture) // picture.shape[1]) // 2
    assert_is_like(picture, view[margin : len(view) - margin])


def test_each_input_has_its_own_picture_sizes_and_controls(camera, video):
    assert plain.ioctl(video, plain.G_INPUT) == [RAW]
    video.subscribe(EventType.CONTROL, Cid.DIGITAL_GAIN)
    video.subscribe(EventType.CONTROL, plain.BRIGHTNESS)
    plain.ioctl(video, plain.S_INPUT, YUV)
    assert video.frame_sizes("YUYV")[-1].max == (2592, 1944)
    assert_shows_the_middle(camera, plain.rgb(still(camera)))
    ids = {control.id for control in video.controls()}
    assert {MoreCid.AUTO_WHITE_BALANCE, plain.BRIGHTNESS} < ids
    assert Cid.DIGITAL_GAIN not in ids

    camera.isp.set_control(plain.BRIGHTNESS, 1)
    assert [event.id for event in video.pending_events()] == [plain.BRIGHTNESS]
    plain.ioctl(video, plain.S_INPUT, RAW)
    assert_is_like(plain.rgb(still(camera)), plain.view(camera.board, video))


def test_the_yuv_sensor_has_the_rate_that_was_set(camera, video):
    plain.ioctl(video, plain.S_INPUT, YUV)
    assert plain.set_interval(video, 1, 15) == (1, 15)
    assert 1 / timing(camera).frame_time == pytest.approx(15, rel=0.011)


def test_buffers_fix_the_input(video):
    with Queue(video):
        plain.ioctl(video, plain.S_INPUT, RAW)
        with fails_with(EBUSY):
            plain.ioctl(video, plain.S_INPUT, YUV)
    with fails_with(EINVAL):
        plain.ioctl(video, plain.S_INPUT, 2)


def test_an_open_node_is_not_given_another_sensor_when_its_own_leaves(camera, video, devices):
    devices["sensor"].unbind()
    with Queue(video) as queue, fails_with(ENOLINK):
        queue.start()
    video.close()
    with Video(video.path) as again:
        assert plain.inputs(again)[plain.ioctl(again, plain.G_INPUT)[0]].startswith("ov5640")


def test_both_inputs_comply(video):
    assert "Format ioctls (Input 1)" in comply("--device", video.path)


@pytest.mark.lengthy
@pytest.mark.parametrize("program", [by_ffmpeg, by_gstreamer, by_opencv])
def test_a_program_gets_the_yuv_sensors_picture(camera, video, program, tmp_path):
    plain.ioctl(video, plain.S_INPUT, YUV)
    video.close()
    picture = program(video.path, tmp_path)
    keep(picture, f"ov5640-{program.__name__}")
    assert_shows_the_middle(camera, picture)
