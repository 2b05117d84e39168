# SPDX-License-Identifier: GPL-2.0
"""The plain camera's sizes, rates, crop and controls, with the IMX219."""

from errno import EBUSY, ENOTTY

import numpy as np
import pytest

from lib import plain
from lib.camera import Frame, soc
from lib.checks import fails_with
from lib.likeness import assert_is_like
from lib.sensors import paused, still, timing
from v4l2_ioctl.buffers import State, streaming
from v4l2_ioctl.node import Cid
from v4l2_ioctl.subdev import BusFormat, Target
from v4l2_ioctl.values import Code, Rect, Size
from v4l2_ioctl.video import Format

SMALL = Format("YUYV", 160, 120)
WHOLE = Rect(0, 0, 3280, 2464)
# The PX30 cannot take the sensor's largest mode.
takes_every_mode = pytest.mark.socs("rk3399", "imx8mp")


@pytest.fixture
def video(camera):
    camera.capture_node().set_format(SMALL)
    return camera.capture_node()


def assert_shows_its_crop(camera):
    assert_is_like(plain.rgb(still(camera)), plain.view(camera.board, camera.capture_node()))


def next_picture(camera, queue):
    camera.board.step()
    buffer = queue.get()
    assert State.ERROR not in buffer.flags
    picture = plain.rgb(Frame(queue.video.get_format(), queue.read(buffer)))
    queue.put(buffer.number)
    return picture


@takes_every_mode
def test_it_lists_common_sizes_with_the_rates_of_the_widest_modes(camera):
    video = camera.capture_node()
    assert video.get_format()[:3] == ("YUYV", 640, 480)
    assert plain.inputs(video) == [camera.sensor_name]
    assert not {"NM12", "RGGB", "GREY"} & set(video.fourccs())
    sizes = [sizes.max for sizes in video.frame_sizes("NV12")]
    assert {Size(640, 480), Size(1280, 720), Size(1920, 1080)} < set(sizes)
    assert sizes[-1] == WHOLE.size
    assert plain.rates(video, Size(1280, 720)) == [60, 50, 30, 25, 20, 15, 10, 5]
    assert plain.rates(video, Size(1920, 1080)) == [20, 15, 10, 5]
    assert video.try_format(Format("RGGB", 1300, 700))[:3] == ("YUYV", 1280, 720)


@takes_every_mode
def test_a_rate_and_the_exposure_outlast_a_size_that_cannot_have_them(camera, video):
    video.set_control(Cid.EXPOSURE, 3000)
    assert plain.set_interval(video, 1, 58) == (1, 60)
    assert video.get_control(Cid.EXPOSURE) < 3000
    video.set_format(Format("YUYV", 1920, 1080))
    assert plain.get_interval(video) == (1, 20)
    video.set_format(SMALL)
    assert 1 / timing(camera).frame_time == pytest.approx(60, rel=0.002)
    with paused(camera):
        assert plain.set_interval(video, 0, 0) == (1, 30)
        assert 1 / camera.board.state().sensors[0].frame_time == pytest.approx(30, rel=0.002)
    assert video.get_control(Cid.EXPOSURE) == 3000


@takes_every_mode
def test_a_crop_takes_the_pictures_shape_and_stays_in_bounds(camera, video):
    assert plain.get_selection(video, Target.CROP_BOUNDS) == WHOLE
    assert plain.set_crop(video, Rect(1000, 600, 2000, 900)) == Rect(1400, 600, 1200, 900)
    assert_shows_its_crop(camera)
    video.set_format(Format("YUYV", 640, 360))
    assert plain.get_selection(video, Target.CROP) == Rect(1200, 600, 1600, 900)
    assert plain.set_crop(video, Rect(-(2**31), 2**31 - 1, 0, 0)) == Rect(0, 2284, 320, 180)
    assert plain.set_crop(video, Rect(-5, -5, 2**31 - 1, 9999)) == Rect(0, 619, 3280, 1845)
    with fails_with(ENOTTY):
        plain.ioctl(video, plain.S_SELECTION, video.type, Target.CROP, 0, *WHOLE)


@takes_every_mode
def test_a_crop_gets_a_larger_mode_unless_that_is_too_slow(camera, video):
    video.set_format(Format("YUYV", 640, 480))
    plain.set_crop(video, Rect(0, 0, 640, 480))
    assert camera.sensor.get_format(0).size == Size(1640, 1232)
    assert plain.set_interval(video, 1, 15) == (1, 15)
    assert camera.sensor.get_format(0).size == WHOLE.size


def test_a_crop_changes_in_mid_stream_if_the_resizer_can_crop(camera, video):
    whole = plain.get_selection(video, Target.CROP_BOUNDS)
    wanted = Rect(whole.width // 3, whole.height // 4, whole.width // 2, whole.height // 2)
    before = plain.get_selection(video, Target.CROP)
    with paused(camera, 3) as queue:
        next_picture(camera, queue)
        if soc() == "imx8mp":
            with fails_with(EBUSY):
                plain.set_crop(video, wanted)
            assert plain.get_selection(video, Target.CROP) == before
        else:
            assert plain.set_crop(video, wanted).width == wanted.width
        pictures = [next_picture(camera, queue) for _ in range(3)]
    assert_is_like(pictures[-1], plain.view(camera.board, video))


def test_each_picture_control_acts_from_a_frames_start(camera, video):
    camera.board.set_scene("grey", (0.5, 0.5, 0.5))
    with paused(camera, 3) as queue:
        usual = next_picture(camera, queue)[30, 40]

        def change_by(**values):
            """Of red, green and blue in the middle."""
            ids = {getattr(plain, name): value for name, value in values.items()}
            for cid, value in ids.items():
                video.set_control(cid, value)
            unchanged, changed = (next_picture(camera, queue)[30, 40] for _ in range(2))
            assert np.array_equal(unchanged, usual)
            for cid in ids:
                video.set_control(cid, video.query_control(cid).default)
            next_picture(camera, queue)
            return changed - usual

        assert np.ptp(usual) <= 6
        # Twice the light is 1.37 times the value.
        assert change_by(RED_BALANCE=820) == pytest.approx(usual * (0.39, 0, 0), abs=4)
        assert change_by(BLUE_BALANCE=768) == pytest.approx(usual * (0, 0, 0.39), abs=4)
        assert change_by(BRIGHTNESS=-22) == pytest.approx([-22 * 255 / 219] * 3, abs=2)
        assert change_by(CONTRAST=64) == pytest.approx([(128 - usual[1]) / 2] * 3, abs=3)
        assert np.ptp(usual + change_by(RED_BALANCE=820, SATURATION=0)) == 0


def test_flips_and_the_sub_device_nodes_do_not_break_the_next_stream(camera, video):
    camera.sensor.set_format(0, BusFormat(Code.SRGGB8_1X8, 640, 480))
    camera.isp.set_selection(0, Target.CROP, Rect(10, 10, 64, 64))
    camera.media.set_link(camera.path_link("main"), False)
    video.set_control(Cid.HFLIP, 1)
    assert_is_like(plain.rgb(still(camera))[:, ::-1], plain.view(camera.board, video))


@pytest.mark.socs("rk3399", "px30")
def test_it_joins_a_stream_on_the_self_path(camera, video):
    camera.set_path("self", size=Size(64, 48))
    with streaming(camera.capture_node("self")) as other:
        other.cycle(1)
        video.set_format(Format("YUYV", 640, 360))
        assert_is_like(plain.rgb(camera.capture()), plain.view(camera.board, video))
