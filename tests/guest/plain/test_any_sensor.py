# SPDX-License-Identifier: GPL-2.0
"""The plain camera with any raw sensor, whether its driver is in C or in Rust."""

import pytest

from lib import plain
from lib.compliance import comply
from lib.likeness import assert_is_like, keep
from lib.programs import by_ffmpeg, by_gstreamer, by_opencv
from lib.sensors import still, timing
from v4l2_ioctl.subdev import Target
from v4l2_ioctl.video import Format

PROGRAMS = [by_ffmpeg, by_gstreamer, pytest.param(by_opencv, marks=pytest.mark.lengthy)]


@pytest.mark.parametrize("program", PROGRAMS)
def test_a_program_gets_the_scene_with_no_set_up(each, program, tmp_path):
    picture = program(each.media.node("rkisp1_mainpath"), tmp_path)
    keep(picture, f"{each.sensor_name.split()[0]}-{program.__name__}")
    video = each.capture_node()
    crop, whole = (plain.get_selection(video, it) for it in (Target.CROP, Target.CROP_BOUNDS))
    assert crop.width >= 0.98 * whole.width
    assert_is_like(picture, plain.view(each.board, video))


def test_the_fastest_rate_is_as_bright_as_the_slowest(each):
    video, levels = each.capture_node(), []
    each.board.set_scene("grey", (0.5, 0.5, 0.5))
    size = video.set_format(Format("YUYV", 160, 120)).size
    for rate in max(plain.rates(video, size)), min(plain.rates(video, size)):
        plain.set_interval(video, rate.denominator, rate.numerator)
        levels.append(plain.rgb(still(each))[30, 40])
    assert levels[0] == pytest.approx(levels[1], abs=3)


@pytest.mark.lengthy
@pytest.mark.parametrize("program", [by_ffmpeg, by_gstreamer, by_opencv])
def test_an_ideal_sensors_values_are_taken_as_light(each, program, tmp_path):
    """They have their gamma and their balance already, and get both again."""
    each.board.set_response("ideal")
    try:
        picture = program(each.media.node("rkisp1_mainpath"), tmp_path)
    finally:
        each.board.set_response("realistic")
    keep(picture, f"{each.sensor_name.split()[0]}-ideal-{program.__name__}")
    assert_is_like(picture, plain.developed(plain.view(each.board, each.capture_node())))


def test_black_is_black_and_dark_grey_is_not(each):
    each.capture_node().set_format(Format("YUYV", 160, 120))
    each.board.set_scene("grey", (0, 0, 0))
    assert plain.rgb(still(each)).max() <= 2
    each.board.set_scene("grey", (0.1, 0.1, 0.1))
    assert plain.rgb(still(each))[30, 40].min() > 10


@pytest.mark.lengthy
def test_each_size_has_the_widest_view_and_its_fastest_and_slowest_rate(each):
    video = each.capture_node()
    for size in (sizes.max for sizes in video.frame_sizes("YUYV")):
        assert video.set_format(Format("YUYV", *size)).size == size
        listed = plain.rates(video, size)
        for rate in max(listed), min(listed):
            interval = rate.denominator, rate.numerator
            assert plain.set_interval(video, *interval) == interval
            assert 1 / timing(each).frame_time == pytest.approx(float(rate), rel=0.011)
        if size.width in (640, 1280, 1920):
            assert_is_like(plain.rgb(still(each)), plain.view(each.board, video))


def test_the_node_complies(each):
    report = comply("--device", each.media.node("rkisp1_mainpath"))
    assert "test Cropping: OK\n" in report
    assert "test VIDIOC_G/S_PARM: OK\n" in report


@pytest.mark.lengthy
def test_the_whole_graph_and_streaming_comply(each):
    comply("--media-device", each.media.path)
    each.capture_node().set_format(Format("YUYV", 160, 120))
    report = comply("--device", each.capture_node().path, "--streaming")
    assert "test MMAP (epoll, CREATE_BUFS): OK\n" in report
