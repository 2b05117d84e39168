# SPDX-License-Identifier: GPL-2.0
"""One picture from a video node, by programs that are told nothing but its name."""

from pathlib import Path

import numpy as np

from .checks import run
from .likeness import pixels_of
from .opencv import read_rgb, video_capture
from .picture import Array


def by_ffmpeg(node: str, directory: Path) -> Array:
    run("ffmpeg", "-i", node, "-frames:v", "1", directory / "picture.png")
    return pixels_of(directory / "picture.png")


def by_gstreamer(node: str, directory: Path) -> Array:
    """It chooses the largest size, which is reduced before the emulated CPU converts it."""
    small = "videoscale method=0 ! video/x-raw,width=320,pixel-aspect-ratio=1/1 ! videoconvert"
    sink = f"video/x-raw,format=RGB ! filesink location={directory}/picture.rgb"
    run("gst-launch-1.0", *f"v4l2src device={node} num-buffers=1 ! {small} ! {sink}".split())
    return np.fromfile(directory / "picture.rgb", np.uint8).reshape(-1, 320, 3)


def by_opencv(node: str, _directory: Path) -> Array:
    with video_capture(int(node.removeprefix("/dev/video"))) as capture:
        return read_rgb(capture)
