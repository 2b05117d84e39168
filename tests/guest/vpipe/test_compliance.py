# SPDX-License-Identifier: GPL-2.0
"""v4l2-compliance, on the whole graph and with streaming, in both modes."""

import re

from lib.checks import run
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
