# SPDX-License-Identifier: GPL-2.0
"""What the cameras do with a feed of MJPEG."""

import os
import struct
import sys

import numpy as np
import pytest

from lib.checks import run
from lib.jpeg import jpeg
from lib.kernel import module
from lib.vpipe import GREY, Vpipe, capture, flat, open_feed, show
from v4l2_ioctl.buffers import Memory, Queue, State, streaming
from v4l2_ioctl.node import Cid
from v4l2_ioctl.values import Size
from v4l2_ioctl.video import Format

MJPEG = Format("MJPG", 87, 49)
FRAMES = [jpeg(MJPEG.size, bytes([number]) * 100 * number) for number in range(3)]


@pytest.fixture
def feed(named):
    with named.feed() as video:
        yield video


def take(queue):
    """Whether the next frame has the error flag, and its bytes."""
    queue.put(0)
    buffer = queue.get()
    return State.ERROR in buffer.flags, queue.read(buffer)[0]


def assert_grey(picture, size):
    """A JPEG picture of that size whose data is all zero. The last test here decodes one."""
    assert struct.pack(">5B2H", 0xFF, 0xC0, 0, 17, 8, size.height, size.width) in picture
    assert picture.startswith(b"\xff\xd8")
    assert picture.endswith(bytes(size.width * size.height // 128) + b"\xff\xd9")


def complaints(log):
    return [text.rpartition("no picture: ")[2] for text in log.take_warnings()]


def test_only_mjpeg_of_the_fed_size_is_offered_while_that_is_shown(named, feed):
    with named.camera() as camera:
        raw = camera.fourccs()
        assert "MJPG" not in raw
        show(feed, MJPEG, FRAMES[0])
        assert camera.fourccs() == ["MJPG"]
        assert [entry.min for entry in camera.frame_sizes("MJPG")] == [MJPEG.size]
        assert camera.try_format(Format("YUYV", 640, 480))[:3] == MJPEG[:3]
        camera.set_control(Cid.TEST_PATTERN, 1)
        assert camera.fourccs() == ["MJPG"]
    with named.camera() as camera:
        assert camera.fourccs() == raw
        camera.set_control(Cid.TEST_PATTERN, 0)
    with named.camera() as camera:
        named["formats"] = "NV12"
        assert camera.fourccs() == ["NV12"]
        named["formats"] = ""
        show(feed, GREY, flat(0))
        assert camera.fourccs() == raw


def test_the_format_follows_the_feed_but_not_under_a_program(named, feed):
    with named.camera(GREY) as camera:
        show(feed, MJPEG, FRAMES[1])
        named.camera().close()
        assert camera.get_format()[:3] == GREY[:3]
    with named.camera() as camera:
        assert camera.get_format()[:3] == MJPEG[:3]
        assert [os.read(camera.fd, 1 << 20) for _ in range(2)] == [FRAMES[1]] * 2
    show(feed, GREY, flat(3))
    with named.camera() as camera:
        assert capture(camera) == [flat(3)]


@pytest.mark.parametrize("memory", [Memory.MMAP, Memory.USERPTR])
@pytest.mark.parametrize("live", "01")
def test_each_frame_is_passed_on_with_its_length(named, feed, live, memory):
    named["live"] = live
    show(feed, MJPEG, FRAMES[0])
    with named.camera() as camera, Queue(camera, 1, memory) as queue:
        queue.start()
        assert take(queue) == (False, FRAMES[0])
        for frame in FRAMES[2], FRAMES[1]:
            os.write(feed.fd, frame)
            assert take(queue) == (False, frame)


def test_a_raw_stream_flags_mjpeg_frames_shows_no_old_one_and_recovers(named, feed, log):
    with named.camera(GREY) as camera:
        with Queue(camera, 1) as queue:
            queue.start()
            unfed = [take(queue)[1] for _ in range(3)]
        show(feed, GREY, flat(1))
        with Queue(camera, 1) as queue:
            queue.start()
            assert take(queue) == (False, flat(1))
            show(feed, MJPEG, FRAMES[0])
            assert [take(queue) for _ in range(2)] == [(True, unfed[1]), (True, unfed[2])]
            show(feed, GREY, flat(2))
            assert take(queue) == (False, flat(2))
    assert complaints(log) == ["MJPEG is fed, but a raw format is captured"]


@pytest.mark.parametrize(
    ("layout", "frame", "cause"),
    [
        (GREY, flat(0), "a raw format is fed, but MJPEG is captured"),
        (Format("MJPG", 8, 8), jpeg(Size(8, 8)), "MJPEG of 8x8 is fed, but 87x49 is captured"),
    ],
    ids=["raw", "size"],
)
def test_an_mjpeg_stream_flags_other_frames_and_recovers(named, feed, log, layout, frame, cause):
    show(feed, MJPEG, FRAMES[0])
    with named.camera() as camera, Queue(camera, 1) as queue:
        queue.start()
        assert take(queue) == (False, FRAMES[0])
        show(feed, layout, frame)
        for has_error, picture in take(queue), take(queue):
            assert has_error
            assert_grey(picture, MJPEG.size)
        show(feed, MJPEG, FRAMES[1])
        assert take(queue) == (False, FRAMES[1])
    assert complaints(log) == [cause]


def test_a_webcam_with_only_mjpeg_is_grey_until_it_is_fed_and_has_no_pattern(named, feed, log):
    named["formats"] = "MJPG"
    layout = Format("MJPG", 1280, 720)
    with named.camera(layout) as camera, Queue(camera, 1) as queue:
        queue.start()
        has_error, grey = take(queue)
        assert not has_error
        assert_grey(grey, layout.size)
        show(feed, layout, jpeg(layout.size))
        assert take(queue) == (False, jpeg(layout.size))
        camera.set_control(Cid.TEST_PATTERN, 1)
        assert take(queue) == (True, grey)
    assert complaints(log) == ["a test pattern cannot be captured as MJPEG"]


def test_a_camera_that_is_no_webcam_flags_mjpeg_frames(log):
    with module("vpipe", "feed=1"), Vpipe() as vpipe, open_feed() as feed:
        show(feed, MJPEG, FRAMES[0])
        assert "MJPG" not in vpipe.small().fourccs()
        with streaming(vpipe.video("Capture A"), 1) as queue:
            assert State.ERROR in queue.get().flags
    assert complaints(log) == ["MJPEG is fed, but a raw format is captured"]


OPENCV = "import cv2, sys; cv2.VideoCapture(sys.argv[1]).read()[1][..., ::-1].tofile(sys.argv[2])"
READERS = {
    "ffmpeg": "ffmpeg -v error -i {} -frames:v 1 -f rawvideo -pix_fmt rgb24 {}",
    "gstreamer": "gst-launch-1.0 -q v4l2src device={} num-buffers=1 ! decodebin ! videoconvert ! "
    "video/x-raw,format=RGB ! filesink location={}",
    "opencv": f"{sys.executable} -c '{OPENCV}' {{}} {{}}",
}


def first_picture(reader, named, directory):
    run("sh", "-c", READERS[reader].format(named["camera_node"], directory / "picture"))
    return np.fromfile(directory / "picture", np.uint8).astype(int)


@pytest.mark.lengthy
@pytest.mark.parametrize("reader", READERS)
def test_a_program_with_its_defaults_gets_what_ffmpeg_feeds(named, tmp_path, reader):
    source = "-v", "error", "-f", "lavfi", "-i", "smptebars=size=328x200", "-frames:v", "1"
    run("ffmpeg", *source, "-c:v", "mjpeg", "-q:v", "2", "-f", "v4l2", named["feed_node"])
    run("ffmpeg", *source, "-f", "rawvideo", "-pix_fmt", "rgb24", tmp_path / "expected")
    expected = np.fromfile(tmp_path / "expected", np.uint8)
    assert np.abs(first_picture(reader, named, tmp_path) - expected).mean() < 4


@pytest.mark.lengthy
@pytest.mark.parametrize("reader", READERS)
def test_a_program_can_decode_the_grey_picture(named, tmp_path, reader):
    named["formats"] = "MJPG"
    picture = first_picture(reader, named, tmp_path)
    assert picture.size >= 640 * 480 * 3
    assert 126 <= picture.min() <= picture.max() <= 130
