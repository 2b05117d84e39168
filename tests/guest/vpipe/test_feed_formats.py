# SPDX-License-Identifier: GPL-2.0
"""What the feed makes of a feeder's padding, colour, rate and writes."""

import errno
import os
from random import Random

import pytest

from lib.checks import fails_with
from lib.plain import set_interval
from lib.vpipe import capture, capture_rgb, control, open_feed, positions
from v4l2_ioctl.buffers import Queue
from v4l2_ioctl.video import Format, PlaneFormat

REC709, JPEG, SRGB = 3, 7, 8
BT601, BT709 = 1, 2
FULL, LIMITED = 1, 2

SMALL = Format("RGB3", 160, 120)
FRAME = Random(0).randbytes(160 * 120 * 3)
MJPEG = Format("MJPG", 160, 120)


@pytest.fixture
def feed(webcam):
    with open_feed() as video:
        yield video


def colour(layout):
    return layout.colorspace, layout.ycbcr_enc, layout.quantization


def write(feed, *parts):
    with open(feed.path, "wb", buffering=0) as node:
        for part in parts:
            assert node.write(part) == len(part)


def change(feed, **fields):
    """As ffmpeg and many scripts do: everything else is what VIDIOC_G_FMT gave."""
    return feed.set_format(feed.get_format()._replace(**fields))


def test_padded_lines_are_left_out_of_the_picture(webcam, feed):
    layout = feed.set_format(SMALL._replace(planes=(PlaneFormat(500),)))
    assert layout.planes == (PlaneFormat(500, 500 * 120),)
    assert feed.try_format(layout) == layout
    write(feed, b"".join(FRAME[at : at + 480].ljust(500) for at in range(0, len(FRAME), 480)))
    assert capture(webcam) == [FRAME]


def test_a_stride_that_is_left_over_or_contradicts_the_frames_size_is_ignored(feed):
    assert change(feed, fourcc="RGB3", width=160, height=120).planes == ((480, len(FRAME)),)
    unpadded = PlaneFormat(100, 100 * 60 * 3 // 2)
    for asked in PlaneFormat(200, unpadded.size), PlaneFormat(100, 0):
        assert feed.set_format(Format("YU12", 100, 60, (asked,))).planes == (unpadded,)


@pytest.mark.parametrize(
    ("before", "after", "levels"),
    [
        ("RGB3", "YU12", LIMITED),
        ("GREY", "YUYV", LIMITED),
        ("YUYV", "RGB3", FULL),
        ("MJPG", "YUYV", LIMITED),
        ("RGGB", "YUYV", LIMITED),
    ],
)
def test_one_formats_range_is_not_passed_on_to_another(feed, before, after, levels):
    feed.set_format(Format(before, 160, 120))
    assert colour(change(feed, fourcc=after)) == (SRGB, BT601, levels)


def test_the_jpeg_colour_space_means_full_range(feed):
    assert colour(change(feed, colorspace=JPEG)) == (SRGB, BT601, FULL)


def test_a_feeders_colour_goes_with_it_and_a_colour_without_frames_stays(feed):
    with open_feed() as setter:
        setter.set_format(Format("YUYV", 16, 16, colorspace=REC709))
    assert colour(change(feed, fourcc="NV12")) == (REC709, BT709, LIMITED)
    with open_feed() as feeder:
        feeder.set_format(Format("YUYV", 16, 16, colorspace=JPEG))
        with Queue(feeder) as queue:
            queue.start()
        assert colour(feed.get_format()) == (SRGB, BT601, FULL)
    assert colour(feed.get_format()) == (REC709, BT709, LIMITED)


@pytest.mark.parametrize(
    ("asked", "taken"),
    [((1001, 24000), (1001, 24000)), ((0, 1), (1, 30)), ((1, 0), (1, 30)), ((1, 5000), (1, 1000))],
)
def test_it_takes_any_rate_up_to_a_thousand(feed, asked, taken):
    assert set_interval(feed, *asked) == taken


def test_the_button_clears_the_last_picture(webcam, feed):
    feed.set_format(SMALL)
    write(feed, FRAME)
    assert capture(webcam) == [FRAME]
    feed.set_control(control(feed, "Clear Picture"), 1)
    assert tuple(positions(capture_rgb(webcam))[0, 0]) == (6, 6)


def test_a_feeder_that_has_read_the_answer_can_write_and_is_logged_once(feed, log):
    layout = feed.set_format(Format("H264", 16, 16))
    for _ in range(2):
        os.write(feed.fd, bytes(layout.planes[0].size))
    (warning,) = log.take_warnings()
    assert "cannot take H264 at 16x16, and expects YUYV at 16x16" in warning


def test_a_feeder_that_ends_in_mid_frame_is_logged(feed, log):
    feed.set_format(SMALL)
    write(feed, FRAME, FRAME[:1000])
    (warning,) = log.take_warnings()
    assert f"after 1000 of a frame's {len(FRAME)} bytes" in warning


def test_each_write_is_one_compressed_frame(webcam, feed, log):
    limit = feed.set_format(MJPEG).planes[0].size
    pictures = [b"\xff\xd8" + FRAME[:length] for length in (5000, 7)]
    for picture in pictures:
        write(feed, picture)
        webcam.set_format(MJPEG)
        assert capture(webcam) == [picture]
    assert log.take_warnings() == []

    with fails_with(errno.EINVAL):
        write(feed, bytes(limit + 1))
    write(feed, pictures[0], b"the rest", b"of a picture")
    too_long, split = log.take_warnings()
    assert f"{limit} at most" in too_long
    assert "each write() must be one whole picture" in split
