# SPDX-License-Identifier: GPL-2.0
"""The plain camera while its devices go. Meant for the debug kernel."""

from errno import EINVAL, EIO, ENODEV, ENOLINK

import pytest

from lib import kernel, plain
from lib.board import Lens
from lib.camera import Camera
from lib.checks import fails_with
from lib.likeness import assert_is_like
from lib.sensors import MoreCid, still
from v4l2_ioctl.buffers import Queue, streaming
from v4l2_ioctl.node import Cid, EventType
from v4l2_ioctl.video import Format, Video

SMALL = Format("YUYV", 160, 120)
FOCUS = MoreCid.FOCUS_ABSOLUTE


def assert_works(camera):
    camera.capture_node().set_format(SMALL)
    assert_is_like(plain.rgb(still(camera)), plain.view(camera.board, camera.capture_node()))


def subscribe_to_all(video):
    for control in video.controls():
        video.subscribe(EventType.CONTROL, control.id)


def test_an_open_node_loses_its_sensor_and_gets_it_back(devices, camera):
    video = camera.capture_node()
    video.set_format(SMALL)
    subscribe_to_all(video)
    with streaming(video) as queue:
        devices["sensor"].unbind()
        with fails_with(EIO):
            queue.cycle(3)
    with fails_with(EINVAL):
        video.get_control(Cid.EXPOSURE)
    assert (plain.inputs(video), video.get_control(plain.CONTRAST)) == ([], 128)
    with Queue(video) as queue, fails_with(ENOLINK):
        queue.start()
    assert "no sensor is bound" in camera.last_refusal()
    devices["sensor"].bind()
    assert_works(camera)
    assert video.get_control(Cid.EXPOSURE) > 0


def test_an_open_node_outlives_the_isp_and_then_the_sensor(devices, camera):
    video = camera.capture_node()
    video.set_format(SMALL)
    subscribe_to_all(video)
    queue = Queue(video)
    queue.put_all()
    queue.start()
    devices["isp"].unbind()
    devices["sensor"].unbind()
    with fails_with(ENODEV):
        video.get_control(Cid.EXPOSURE)
    for planes in queue.planes:
        planes[0].close()
    video.close()
    devices.bind_all()
    with Camera() as again:
        assert_works(again)


if kernel.LENS_DRIVERS:

    def test_the_lens_keeps_its_position_while_any_file_is_open(devices, camera, board):
        path = camera.media.node("rkisp1_mainpath")
        with Video(path) as first:
            with Video(path) as second:
                second.set_control(FOCUS, 400)
            assert (board.state().lens.position, first.get_control(FOCUS)) == (400, 400)
        devices.wait_for_rest()
        assert board.state().lens == Lens(powered=False, position=0)
        with Video(path):
            assert board.state().lens.position == 400

    @pytest.mark.parametrize("role", ["lens", "sensor", "isp"])
    def test_a_held_lens_comes_to_rest_when_a_device_goes(devices, camera, board, role):
        video = camera.capture_node()
        video.set_control(FOCUS, 400)
        subscribe_to_all(video)
        devices[role].unbind()
        devices.wait_for_rest()
        assert board.state().lens == Lens(powered=False, position=0)
        with fails_with(ENODEV if role == "isp" else EINVAL):
            video.get_control(FOCUS)
        devices[role].bind()
        with Camera() as again:
            again.capture_node().set_control(FOCUS, 300)
            assert board.state().lens.position == 300
            assert_works(again)
