# SPDX-License-Identifier: GPL-2.0
"""webcams=N, and the test patterns."""

import errno
from glob import glob
from random import Random

import numpy as np
import pytest

from lib.checks import fails_with, run
from lib.kernel import module
from lib.vpipe import (
    capture,
    capture_rgb,
    control,
    open_feed,
    open_webcam,
    positions,
    rgb,
    set_rate,
    show,
    shown,
)
from v4l2_ioctl.buffers import streaming
from v4l2_ioctl.node import Cid
from v4l2_ioctl.values import Rect, Size
from v4l2_ioctl.video import BufferType, Format, PlaneFormat, Video

BARS = np.array([[r, g, b] for g in (255, 0) for r in (255, 0) for b in (255, 0)])


def cards():
    found = []
    for number in range(len(glob("/dev/video*"))):
        with Video(f"/dev/video{number}") as video:
            found.append(video.capability()[1:3])
    return found


def test_sixteen_have_names_and_buses_of_their_own_and_more_are_refused(log):
    with module("vpipe", "webcams=16"):
        assert cards() == [(f"Webcam {n}", f"platform:vpipe-webcam{n}") for n in range(16)]
    assert "Invalid argument" in run("modprobe", "vpipe", "webcams=17", status=1)
    assert any("16 at most" in text for _, text in log.take())


def test_the_other_parameters_add_nodes_after_the_pipelines():
    with module("vpipe", "feed=1", "webcams=1", "plain_camera=1"):
        assert [card for card, _ in cards()] == ["Capture A", "Capture B", "Webcam 0", "Feed"]


def test_sizes_and_rates_are_listed_and_a_request_gets_the_nearest(webcam):
    assert webcam.type == BufferType.CAPTURE
    sizes = [entry.min for entry in webcam.frame_sizes("YUYV")]
    assert [entry.max for entry in webcam.frame_sizes("YUYV")] == sizes
    assert {Size(640, 480), Size(1280, 720), Size(1920, 1080), Size(4096, 2160)} <= set(sizes)
    assert all(webcam.try_format(Format("NV12", *size)).size == size for size in sizes)
    padded = Format("YUYV", 1300, 700, (PlaneFormat(9999),))
    assert webcam.set_format(padded)[1:4] == (1280, 720, (PlaneFormat(2560, 2560 * 720),))
    assert [set_rate(webcam, rate) for rate in (1000, 14, 1, 0)] == [
        (1, n) for n in (60, 15, 5, 30)
    ]
    with fails_with(errno.EINVAL):
        webcam.set_control(Cid.VBLANK, 0)


def sizes_of(video):
    return [f"{entry.min.width}x{entry.min.height}" for entry in video.frame_sizes("GREY")]


def test_the_first_twelve_sizes_keep_their_places_and_usual_and_upright_ones_follow(webcam):
    first = "160x120 320x180 320x240 640x360 640x480 800x600 1280x720 1280x960 1920x1080 2560x1440"
    sizes = sizes_of(webcam)
    assert sizes[:12] == [*first.split(), "3840x2160", "4096x2160"]
    assert {"352x288", "960x540", "1024x768", "720x1280", "1080x1920"} < set(sizes)
    assert len(set(sizes)) == len(sizes)
    # That is how a program that cannot list the sizes looks for the largest.
    assert webcam.try_format(Format("GREY", 10_000, 10_000)).size == (4096, 2160)


def test_an_upright_size_shows_the_middle_of_the_scene(webcam):
    size = webcam.set_format(Format("RGB3", 360, 640)).size
    assert np.array_equal(positions(capture_rgb(webcam)), shown(Rect(592, 0, 864, 1536), size))


@pytest.mark.parametrize("fed", [Size(86, 48), Size(87, 49), Size(16, 4096)], ids=str)
def test_the_fed_size_is_offered_too_and_shows_the_fed_pixels(webcam, fed):
    usual, even = sizes_of(webcam), Size(fed.width & ~1, fed.height & ~1)
    frame = np.frombuffer(Random(0).randbytes(fed.width * fed.height), np.uint8)
    with open_feed() as feed:
        show(feed, Format("GREY", *fed), frame.tobytes())
    assert sizes_of(webcam) == [*usual, f"{even.width}x{even.height}"]
    assert webcam.set_format(Format("GREY", *fed)).size == even
    assert capture(webcam) == [frame.reshape(fed[::-1])[: even.height, : even.width].tobytes()]


def test_a_webcam_keeps_a_fed_size_that_it_was_set_to(named):
    with named.camera() as camera, named.feed() as feed:
        usual = sizes_of(camera)
        show(feed, Format("GREY", 86, 48), bytes(86 * 48))
        chosen = camera.set_format(Format("GREY", 86, 48))
        show(feed, Format("GREY", 64, 48), bytes(64 * 48))
    with named.camera() as camera:
        assert camera.get_format() == chosen
        assert sizes_of(camera) == [*usual, "64x48", "86x48"]
        camera.set_format(Format("GREY", 160, 120))
        assert sizes_of(camera) == [*usual, "64x48"]


def test_a_wide_size_is_cropped_and_not_squashed(webcam):
    for size, view in (
        (Size(160, 120), Rect(0, 0, 2048, 1536)),
        (
            Size(320, 180),
            Rect(0, 192, 2048, 1152),
        ),
    ):
        webcam.set_format(Format("RGB3", *size))
        assert np.array_equal(positions(capture_rgb(webcam)), shown(view, size))


def test_brightness_contrast_and_saturation_act_on_one_webcam(webcam):
    def with_control(name, value):
        webcam.set_control(control(webcam, name), value)
        picture = capture_rgb(webcam).astype(int)
        webcam.set_control(control(webcam, name), 128)
        return picture

    plain = capture_rgb(webcam).astype(int)
    luma = (plain @ [0.299, 0.587, 0.114])[..., None]
    for name, value, expected in (
        ("Brightness", 168, plain + 40),
        ("Contrast", 64, 128 + (plain - 128) / 2),
        ("Saturation", 0, luma),
        ("Saturation", 192, luma + (plain - luma) * 1.5),
    ):
        assert np.abs(with_control(name, value) - expected.clip(0, 255)).max() <= 1.5, name
    webcam.set_control(control(webcam, "Brightness"), 0)
    with open_webcam(1) as other:
        assert other.get_control(control(other, "Brightness")) == 128


@pytest.mark.parametrize("letter", "AB")
def test_a_pipelines_bars_fill_the_picture_and_stand_still(plain, letter):
    video = plain.video(f"Capture {letter}")
    size = video.set_format(Format("RGB3", 64, 48)).size
    video.set_control(Cid.TEST_PATTERN, 1)
    with streaming(video) as queue:
        for _ in range(2):
            assert (rgb(queue.read(queue.get())[0], size) == BARS.repeat(8, axis=0)).all()


def test_the_moving_pattern_moves_and_can_be_left_while_streaming(webcam):
    webcam.set_control(Cid.TEST_PATTERN, 2)
    with streaming(webcam, 1) as queue:

        def next_picture():
            picture = rgb(queue.read(queue.get())[0], Size(160, 120))
            queue.put(0)
            return picture

        pictures = [next_picture() for _ in range(5)]
        assert (pictures[0][0] == BARS.repeat(20, axis=0)).all()
        assert (pictures[4][0] == np.roll(pictures[0][0], -5, axis=0)).all()
        webcam.set_control(Cid.TEST_PATTERN, 1)
        next_picture()
        assert (next_picture() == BARS.repeat(20, axis=0)).all()
