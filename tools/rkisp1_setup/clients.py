# SPDX-License-Identifier: GPL-2.0
"""Command lines for ffmpeg and GStreamer.

Both set a format on the video node, and left to choose, they take one that the pipeline does not
send. These lines name the size and the format that it does.
"""

import shlex
from fractions import Fraction
from pathlib import PurePath
from typing import NamedTuple

from v4l2_ioctl.values import Size

from . import SetupError
from .formats import FORMATS, Names

CLIENTS = "ffmpeg", "gstreamer"

# GStreamer's elements for each kind of file. The clips are Motion JPEG, which needs little CPU.
# JPEG is full-range BT.601. jpegenc does not convert to that, and videoconvert only by way of RGB.
_JPEG = (
    "video/x-raw,format=RGB ! videoconvert ! video/x-raw,format=I420,colorimetry=1:4:0:0 ! jpegenc"
)
PICTURES = {".png": "pngenc", ".jpg": _JPEG, ".jpeg": _JPEG}
CLIPS = {".avi": f"{_JPEG} ! avimux", ".mkv": f"{_JPEG} ! matroskamux"}


class Capture(NamedTuple):
    node: str
    fourcc: str
    size: Size
    rate: Fraction | None
    file: str
    frames: int  # Of a clip.

    @property
    def suffix(self) -> str:
        return PurePath(self.file).suffix.lower()


def format_name(client: str, fourcc: str, offered: list[str]) -> str:
    def name(each: str) -> str:
        names = FORMATS.get(each, Names(each))
        # Making a picture of Bayer data takes an element that GStreamer seldom comes with.
        return (
            names.ffmpeg if client == "ffmpeg" else names.gstreamer * names.gstreamer[:1].isupper()
        )

    if not name(fourcc):
        choices = " ".join(filter(name, offered))
        raise SetupError(f"there is no {client} line for {fourcc}. Choose from: {choices}")
    return name(fourcc)


def _ffmpeg(capture: Capture, name: str) -> str:
    words = f"ffmpeg -loglevel error -f v4l2 -input_format {name} -video_size {capture.size}"
    words += f" -i {capture.node}"
    if capture.suffix in PICTURES:
        words += " -frames:v 1 -update 1"
    else:
        # The node cannot tell its frame rate.
        words += f" -r {capture.rate}" * bool(capture.rate)
        words += f" -frames:v {capture.frames} -codec:v mjpeg -q:v 3"
    is_plain = not capture.file.startswith("-") and ":" not in capture.file
    return f"{words} -y {shlex.quote(capture.file if is_plain else 'file:' + capture.file)}"


def _gstreamer(capture: Capture, name: str) -> str:
    caps = f"video/x-raw,format={name},width={capture.size.width},height={capture.size.height}"
    if capture.suffix in CLIPS and capture.rate:
        caps += f",framerate={capture.rate.numerator}/{capture.rate.denominator}"
    frames = capture.frames if capture.suffix in CLIPS else 1
    return (
        f"gst-launch-1.0 -q v4l2src device={capture.node} num-buffers={frames} ! {caps}"
        f" ! videoconvert ! {(PICTURES | CLIPS)[capture.suffix]}"
        f" ! filesink {shlex.quote('location=' + capture.file)}"
    )


def command(client: str, name: str, capture: Capture) -> str:
    """`name` is the client's own for the format."""
    return _ffmpeg(capture, name) if client == "ffmpeg" else _gstreamer(capture, name)
