# SPDX-License-Identifier: GPL-2.0
"""Debian's OpenCV, on a webcam that is fed."""

from lib.kernel import module
from lib.opencv import cv2, read_rgb, video_capture
from lib.tiles import TOLERANCE, feed_tiles, largest_error, tiles
from lib.vpipe import open_feed


def test_the_first_camera_shows_the_fed_picture_with_opencvs_defaults():
    with module("vpipe", "webcams=1", "feed=1"), open_feed() as feed:
        feed_tiles(feed, tiles(0))
        with video_capture(0) as capture:
            picture = read_rgb(capture)
    # OpenCV goes through GStreamer, which asks for this size. It must not get it upright.
    assert picture.shape == (2160, 3840, 3)
    assert largest_error(picture, tiles(0)) <= TOLERANCE


def test_opencv_sets_the_format_the_size_and_the_rate(webcam):
    settings = {
        cv2().CAP_PROP_FOURCC: cv2().VideoWriter_fourcc(*"YUYV"),
        cv2().CAP_PROP_FRAME_WIDTH: 320,
        cv2().CAP_PROP_FRAME_HEIGHT: 180,
        cv2().CAP_PROP_FPS: 15,
    }
    with open_feed() as feed, video_capture(webcam.path, cv2().CAP_V4L2) as capture:
        feed_tiles(feed, tiles(1))
        for setting in settings.items():
            assert capture.set(*setting)
        assert {name: capture.get(name) for name in settings} == settings
        picture = read_rgb(capture)
    assert picture.shape == (180, 320, 3)
    assert largest_error(picture, tiles(1)) <= TOLERANCE
