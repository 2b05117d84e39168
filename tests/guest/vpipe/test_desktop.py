# SPDX-License-Identifier: GPL-2.0
"""vpipe under the real udevd, and under PipeWire, which finds its cameras through udev."""

from pathlib import Path

import pytest

from lib.checks import run, wait_until
from lib.desktop import links, pipewire, pipewire_cameras, udevd
from lib.kernel import module
from lib.named_webcam import NamedWebcam
from lib.tiles import TOLERANCE, feed_tiles, largest_error, tiles
from lib.vpipe import open_feed, rgb
from v4l2_ioctl.values import Size


@pytest.fixture(scope="module", autouse=True)
def _udevd():
    with udevd():
        yield


def linked_names():
    """For each link, the name of the node that it leads to."""
    nodes = Path("/sys/class/video4linux")
    return {link: (nodes / to.name / "name").read_text().strip() for link, to in links().items()}


def test_each_node_has_a_link_for_as_long_as_it_exists():
    with module("vpipe", "plain_camera=1", "webcams=2", "feed=1"):
        assert linked_names() == {
            "vpipe-Capture_A": "Capture A",
            "vpipe-Capture_B": "Capture B",
            "vpipe-webcam0": "Webcam 0",
            "vpipe-webcam1": "Webcam 1",
            "vpipe-feed": "Feed",
        }
    assert links() == {}


def test_a_named_webcams_links_come_and_go_with_its_directory():
    with module("vpipe", "pipeline=0"):
        with NamedWebcam("Front door"):
            assert linked_names() == {
                "vpipe-webcam-Front_door": "Front door",
                "vpipe-feed-Front_door": "Front door feed",
            }
        assert links() == {}


def test_pipewire_lists_the_webcam_and_captures_the_fed_picture(tmp_path):
    name, file = "v4l2_input.faux-vpipe-webcam0", tmp_path / "picture"
    with module("vpipe", "webcams=1", "feed=1"):
        with open_feed() as feed:
            feed_tiles(feed, tiles(0))
        run("udevadm", "settle")
        with pipewire(tmp_path):
            wait_until(pipewire_cameras, "PipeWire has a camera")
            assert pipewire_cameras() == {name: "Webcam 0 (V4L2)"}
            pipeline = (
                f"pipewiresrc target-object={name} num-buffers=1 ! "
                "video/x-raw,format=YUY2,width=320,height=240 ! "
                f"videoconvert ! video/x-raw,format=RGB ! filesink location={file}"
            )
            run("gst-launch-1.0", *pipeline.split())
    assert largest_error(rgb(file.read_bytes(), Size(320, 240)), tiles(0)) <= TOLERANCE
