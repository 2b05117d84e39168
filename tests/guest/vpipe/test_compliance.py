# SPDX-License-Identifier: GPL-2.0
"""v4l2-compliance, on the whole graph and with streaming, in every mode."""

import re

from lib.checks import run
from lib.kernel import module
from lib.vpipe import Vimc, media_devices, open_feed, open_webcam, show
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
    # v4l2-compliance queues an empty output buffer, of which videobuf2 warns once in each boot.
    assert all(re.search("bytesused == 0|the actual size", text) for text in log.take_warnings())


def test_the_stand_in_for_vimc_complies():
    with module("vpipe", "vimc=1"), Vimc() as graph:
        graph.scaled(Size(64, 48), Size(64, 48))
        comply("--media-device", graph.media.path, expected=STREAMING[1:])
