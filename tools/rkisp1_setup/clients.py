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
# ffmpeg's filter and the method of GStreamer's videoflip, by degrees anticlockwise.
_TURNS = {
    90: ("transpose=cclock", "counterclockwise"),
    180: ("hflip,vflip", "rotate-180"),
    270: ("transpose=clock", "clockwise"),
}


class Capture(NamedTuple):
    node: str
    fourcc: str
    size: Size
    rate: Fraction | None
    file: str
    frames: int  # Of a clip.
    turn: int  # Degrees anticlockwise.
    lens: str | None  # A node to keep open.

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
    if capture.turn:
        words += f" -vf {_TURNS[capture.turn][0]}"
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
    turn = f" ! videoflip method={_TURNS[capture.turn][1]}" if capture.turn else ""
    return (
        f"gst-launch-1.0 -q v4l2src device={capture.node} num-buffers={frames} ! {caps}"
        f" ! videoconvert{turn} ! {(PICTURES | CLIPS)[capture.suffix]}"
        f" ! filesink {shlex.quote('location=' + capture.file)}"
    )


def holding(node: str) -> str:
    """The shell's words that keep a node open for as long as their command runs."""
    return f"3<{node}"


def command(client: str, name: str, capture: Capture) -> str:
    """`name` is the client's own for the format."""
    line = _ffmpeg(capture, name) if client == "ffmpeg" else _gstreamer(capture, name)
    return f"{line} {holding(capture.lens)}" if capture.lens else line
