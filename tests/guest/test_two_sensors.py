# SPDX-License-Identifier: GPL-2.0
"""Two IMX219s on one receiver. Needs the two-sensors overlay."""

from errno import ENOLINK, ENOTUNIQ, EPIPE

import pytest

from lib.camera import VGA, Camera, Frame
from lib.checks import run
from lib.picture import View, assert_shows, assert_shows_raw
from lib.tools import mend
from v4l2_ioctl.buffers import streaming
from v4l2_ioctl.node import Cid
from v4l2_ioctl.values import Size

# The second is mounted upside down.
VIEWS = View.of_mode(VGA), View.of_mode(VGA, hflip=True, vflip=True)


@pytest.fixture
def sensors(camera):
    first, second = (name for name in camera.media.sensors() if name.startswith("imx219"))
    return first, second


def test_only_the_first_sensor_is_linked_after_probe(camera, sensors):
    assert [camera.media.route(name, "rkisp1_csi")[0].enabled for name in sensors] == [True, False]


def test_the_link_chooses_the_sensor(camera, board, sensors):
    gains = 1, 0.25
    camera.subdev(sensors[1]).set_control(Cid.EXPOSURE, 400)
    for index in 1, 0, 1:
        with Camera(sensors[index]) as chosen:
            layout = chosen.setup("main", "RG10")
            with streaming(chosen.capture_node(), 1) as queue:
                frame = Frame(layout, queue.read(queue.get()))
                running = [sensor.streaming for sensor in board.state().sensors[:2]]
        assert running == [index == 0, index == 1]
        assert_shows_raw(frame, VIEWS[index], gains[index])


def test_two_linked_sensors_give_a_clean_error(camera, board, sensors):
    with Camera(sensors[1]) as second:
        second.set_sensor(VGA)
    camera.setup(size=Size(160, 120))
    (link,) = camera.media.route(sensors[1], "rkisp1_csi")
    camera.media.set_link(link, True)
    with pytest.raises(OSError, match=rf"\[Errno ({EPIPE}|{ENOLINK}|{ENOTUNIQ})\]"):
        camera.capture()
    assert not any(sensor.streaming for sensor in board.state().sensors)
    assert "is a second enabled link" in mend(camera.capture_node())
    assert_shows(camera.capture(), View.of_mode(VGA))


def test_the_setup_command_selects_a_sensor_and_then_stays_with_it(camera, sensors):
    run(
        "sh",
        "-ec",
        f"cd /src/tools; ./rkisp1-setup --sensor '{sensors[1]}' 64x48; ./rkisp1-setup 320x240",
    )
    camera.media.refresh()
    assert [camera.media.route(name, "rkisp1_csi")[0].enabled for name in sensors] == [False, True]
    assert_shows(camera.capture(), VIEWS[1])
