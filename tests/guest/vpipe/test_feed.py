# SPDX-License-Identifier: GPL-2.0
"""The video output node, and what the cameras make of its frames."""

import errno
import subprocess
from random import Random

import numpy as np
import pytest

from lib.checks import fails_with
from lib.decoders import samples
from lib.kernel import module
from lib.vpipe import (
    Vpipe,
    capture,
    capture_rgb,
    cropped,
    mosaic,
    open_feed,
    open_webcam,
    positions,
    scaled,
    show,
)
from v4l2_ioctl.buffers import Memory, Queue, streaming
from v4l2_ioctl.node import Cid
from v4l2_ioctl.subdev import Target
from v4l2_ioctl.values import Rect, Size
from v4l2_ioctl.video import Format, PlaneFormat

SMALL = Format("RGB3", 160, 120)
FRAMES = [Random(seed).randbytes(160 * 120 * 3) for seed in range(8)]
PICTURE = np.frombuffer(FRAMES[0], np.uint8).reshape(120, 160, 3)


@pytest.fixture
def feed(webcam):
    with open_feed() as video:
        video.set_format(SMALL)
        yield video


def take(queue):
    """The index in FRAMES of the next frame, for a queue of one buffer."""
    queue.put(0)
    return FRAMES.index(queue.read(queue.get())[0])


def test_a_format_that_it_cannot_take_is_adjusted_and_a_short_frame_refused(feed):
    odd = Format("pRAA", 99_999, 5, (PlaneFormat(70_000),))
    assert feed.set_format(odd)[:4] == ("YUYV", 4096, 5, (PlaneFormat(32768, 32768 * 5),))
    with Queue(feed) as queue:
        with fails_with(errno.EINVAL):
            queue.put(0, 32768 * 5 - 1)
        with fails_with(errno.EBUSY):
            feed.set_format(SMALL)


def test_the_scene_is_the_position_pattern_until_a_frame_comes_and_a_pattern_hides_it(webcam, feed):
    assert tuple(positions(capture_rgb(webcam))[0, 0]) == (6, 6)
    show(feed, SMALL, FRAMES[0])
    assert capture(webcam) == [FRAMES[0]]
    webcam.set_control(Cid.TEST_PATTERN, 1)
    assert (capture_rgb(webcam)[:, 0] == 255).all()


@pytest.mark.parametrize("memory", Memory)
def test_each_camera_gets_each_frame_once_and_then_the_last_again(webcam, feed, memory):
    with open_webcam(1) as other, Queue(feed, 4, memory) as frames:
        other.set_format(SMALL)
        with Queue(webcam, 1) as first, Queue(other, 1) as second:
            first.start()
            second.start()
            for number in range(4):
                frames.write(number, FRAMES[number])
            frames.start()
            seen = [take(queue) for _ in range(4) for queue in (first, second)]
            assert seen == [0, 0, 1, 1, 2, 2, 3, 3]
            assert [frames.get().sequence for _ in range(4)] == [0, 1, 2, 3]
            # The buffer is the feeder's again, so this must not show.
            frames.planes[3][0].data[:100] = bytes(100)
            assert take(first) == 3


def test_a_feeder_that_has_stopped_leaves_every_frame(webcam, feed):
    with Queue(webcam, 1) as queue:
        queue.start()
        with Queue(feed, 8) as frames:
            for number, frame in enumerate(FRAMES):
                frames.write(number, frame)
            frames.start()
        assert [take(queue) for _ in range(9)] == [*range(8), 7]


def test_a_feeder_that_is_killed_in_mid_frame_leaves_its_last_whole_one(webcam, feed, log):
    with open(feed.path, "wb", buffering=0) as node:
        for part in FRAMES[0], FRAMES[1], FRAMES[2][:1000]:
            assert node.write(part) == len(part)
        feeder = subprocess.Popen(["sleep", "999"], stdout=node)
    feeder.kill()
    feeder.wait()
    assert capture(webcam) == [FRAMES[1]]
    assert len(log.take_warnings()) == 1
    show(feed, SMALL, FRAMES[3])
    assert capture(webcam) == [FRAMES[3]]


def test_a_camera_with_a_test_pattern_does_not_hold_up_the_feed(webcam, feed):
    webcam.set_control(Cid.TEST_PATTERN, 1)
    with streaming(webcam, 1), Queue(feed) as frames:
        frames.start()
        for sequence in range(3):
            frames.write(0, FRAMES[sequence])
            assert frames.get().sequence == sequence


def test_a_webcam_crops_a_feed_of_another_shape(webcam, feed):
    show(feed, SMALL, FRAMES[0])
    webcam.set_format(Format("RGB3", 320, 180))
    expected = scaled(cropped(PICTURE, Rect(0, 14, 160, 90)), Size(320, 180))
    assert np.array_equal(capture_rgb(webcam), expected)


def test_a_frame_goes_through_the_whole_pipeline():
    on_sensor = scaled(PICTURE, Size(2046, 1534))
    window, crop, size = Rect(400, 200, 512, 400), Rect(10, 20, 300, 200), Size(64, 48)
    with module("vpipe", "feed=1"), Vpipe() as vpipe, open_feed() as feed:
        show(feed, SMALL, FRAMES[0])
        vpipe.set_sensor("A", window, out="RGB888_1X24")
        for cid, value in (Cid.HFLIP, 1), (Cid.VFLIP, 1), (Cid.EXPOSURE, 128):
            vpipe.subdev("Sensor A").set_control(cid, value)
        scaler = vpipe.feed("A", "Scaler A")
        scaler.set_selection(0, Target.CROP, crop)
        scaler.set_selection(0, Target.COMPOSE, Rect(0, 0, *size))
        expected = scaled(cropped(cropped(on_sensor, window)[::-1, ::-1], crop), size) // 2
        assert np.array_equal(capture_rgb(vpipe.drain("Scaler A", 1, "A", "RGB3")), expected)

        # Bayer data shows the feed by whole cells, so this one has few colours.
        quarters = scaled(PICTURE[:2, :2], SMALL.size)
        show(feed, SMALL, quarters.tobytes())
        vpipe.set_sensor("B", Rect(0, 0, 4096, 2160), "SRGGB10_1X10")
        vpipe.feed("B", "Scaler B").set_selection(0, Target.COMPOSE, Rect(0, 0, *size))
        got = samples(capture(vpipe.drain("Scaler B", 1, "B", "RG10"))[0], size, 10)
        assert np.array_equal(got, mosaic(scaled(quarters, size).astype(int) * 257 >> 6, "RGGB"))


def test_a_plain_camera_gives_back_the_bytes_of_every_format():
    with module("vpipe", "plain_camera=1", "feed=1"), Vpipe() as vpipe, open_feed() as feed:
        fourccs = set(feed.fourccs()) & set(vpipe.video("Capture B").fourccs())
        assert len(fourccs) > 20
        for fourcc in sorted(fourccs):
            layout = vpipe.video("Capture B").set_format(Format(fourcc, 66, 34))
            frame = FRAMES[0][: layout.planes[0].size]
            show(feed, layout, frame)
            assert capture(vpipe.video("Capture B")) == [frame], fourcc
