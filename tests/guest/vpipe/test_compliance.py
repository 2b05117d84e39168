# SPDX-License-Identifier: GPL-2.0
"""v4l2-compliance, on the whole graph and with streaming, in every mode."""

import re

import pytest

from lib.checks import run
from lib.jpeg import jpeg
from lib.kernel import module
from lib.named_webcam import NamedWebcam
from lib.vpipe import Vimc, Vpipe, media_devices, open_feed, open_webcam, show
from v4l2_ioctl.values import Size
from v4l2_ioctl.video import Format

STREAMING = "test read/write", "test MMAP (", "test USERPTR ("


def comply(*options, expected):
    """No failure and no warning, and the tests that start with `expected` did run."""
    report = run("v4l2-compliance", "--streaming=8", *options, status=None)
    lines = [line.strip() for line in report.splitlines()]
    assert not [line for line in lines if re.search(r"fail:|warn:|: FAIL", line)]
    assert lines[-1].endswith("Failed: 0, Warnings: 0")
    for name in expected:
        results = [line for line in lines if name in line]
        assert results, name
        assert all(line.endswith(": OK") for line in results), results


def take_the_warnings_of_its_frames(log):
    """v4l2-compliance queues an empty buffer, and in any format it writes bytes of no picture."""
    expected = "bytesused == 0|the actual size|a frame is not a JPEG picture"
    assert [text for text in log.take_warnings() if not re.search(expected, text)] == []


def comply_everywhere(graph):
    one, two = (graph.media.node(f"Capture {letter}") for letter in "AB")
    comply("--device", one, "--expbuf-device", two, expected=["test DMABUF ("])
    # Last, because it leaves each sensor in one of its modes and not at our small window.
    comply("--media-device", graph.media.path, expected=STREAMING)


def test_the_media_controller_mode_complies(vpipe):
    for letter in "AB":
        vpipe.small(letter)
    comply_everywhere(vpipe)


def test_the_plain_camera_complies(plain):
    for letter in "AB":
        plain.video(f"Capture {letter}").set_format(Format("YUYV", 64, 48))
    comply_everywhere(plain)


def test_a_webcam_and_the_feed_comply(log):
    small = Format("YUYV", 160, 120)
    with module("vpipe", "webcams=1", "feed=1"), open_webcam() as webcam, open_feed() as feed:
        webcam.set_format(small)
        show(feed, small, bytes(160 * 120 * 2))
        for one, other in (webcam, feed), (feed, webcam):
            comply("--device", one.path, "--expbuf-device", other.path, expected=["test DMABUF ("])
        for device in "vpipe-webcam0", "vpipe-feed":
            comply("--media-device", media_devices()[device], expected=STREAMING)
    take_the_warnings_of_its_frames(log)


@pytest.mark.full("it repeats the webcam's test in other modes")
@pytest.mark.parametrize(
    ("fourcc", "live", "formats"),
    [
        ("MJPG", 1, ""),
        pytest.param("MJPG", 0, "", marks=pytest.mark.lengthy),
        pytest.param("YUYV", 1, "", marks=pytest.mark.lengthy),
        pytest.param("YUYV", 0, "NV12 GREY", marks=pytest.mark.lengthy),
        pytest.param(None, 0, "MJPG", marks=pytest.mark.lengthy),
        pytest.param(None, 1, "", marks=pytest.mark.lengthy),
    ],
)
def test_a_named_webcam_and_its_feed_comply(log, fourcc, live, formats):
    size = Size(86, 48)
    # The name is that of the webcam's other entity.
    with module("vpipe", "pipeline=0", f"live={live}"), NamedWebcam("Sensor") as named:
        named["formats"] = formats
        with named.feed(Format("YUYV", *size)) as feed:
            if fourcc:
                frame = jpeg(size) if fourcc == "MJPG" else bytes(86 * 48 * 2)
                show(feed, Format(fourcc, *size), frame)
        named.camera(Format("YUYV", *size)).close()
        for device in "vpipe-camera0", "vpipe-camera0-feed":
            comply("--media-device", media_devices()[device], expected=STREAMING)
    take_the_warnings_of_its_frames(log)


@pytest.mark.lengthy
def test_every_kind_of_camera_complies_with_a_live_feed(log):
    small = Format("YUYV", 160, 120)
    with module("vpipe", "plain_camera=1", "vimc=1", "webcams=1", "feed=1", "live=1"):
        with Vpipe() as plain, Vimc() as vimc, open_webcam() as webcam, open_feed() as feed:
            for video in plain.video("Capture A"), plain.video("Capture B"), webcam:
                video.set_format(small)
            vimc.scaled(Size(64, 48), Size(64, 48))
            show(feed, small, bytes(160 * 120 * 2))
        for device in "vpipe", "vimc.0", "vpipe-webcam0", "vpipe-feed":
            comply("--media-device", media_devices()[device], expected=STREAMING[1:])
    with module("vpipe", "feed=1", "live=1"), Vpipe() as pipeline, open_feed() as feed:
        show(feed, small, bytes(160 * 120 * 2))
        for letter in "AB":
            pipeline.small(letter)
        comply_everywhere(pipeline)
    take_the_warnings_of_its_frames(log)


def test_the_stand_in_for_vimc_complies():
    with module("vpipe", "vimc=1"), Vimc() as graph:
        graph.scaled(Size(64, 48), Size(64, 48))
        comply("--media-device", graph.media.path, expected=STREAMING[1:])
