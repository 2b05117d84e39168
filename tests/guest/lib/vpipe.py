# SPDX-License-Identifier: GPL-2.0
"""The vpipe module, as an application sets it up, and the scene as its manual describes it."""

from contextlib import ExitStack
from ctypes import c_int32
from functools import cache
from glob import glob
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from v4l2_ioctl.buffers import Memory, Queue, State, streaming
from v4l2_ioctl.media import Media, Pad
from v4l2_ioctl.node import Cid, Node
from v4l2_ioctl.subdev import BusFormat, Subdev, Target
from v4l2_ioctl.values import Rect, Size
from v4l2_ioctl.video import Format, PlaneFormat, Video

Array = NDArray[Any]

GAIN = 0x980913
UNITY = 256
_S_PARM = 0xC0CC5616
SCENE_TOP = {"A": 0, "B": 1536}
GREY = Format("GREY", 160, 120)


@cache
def _codes() -> dict[str, int]:
    header = Path("/run/linux/include/uapi/linux/media-bus-format.h").read_text()
    rows = (line.split() for line in header.splitlines() if line.startswith("#define MEDIA_BUS"))
    return {row[1].removeprefix("MEDIA_BUS_FMT_"): int(row[2], 16) for row in rows}


def code(name: str) -> int:
    """The value of MEDIA_BUS_FMT_<name>."""
    return _codes()[name]


def media_devices() -> dict[str, str]:
    """Their files, by what follows "platform:" in their bus information."""
    found = {}
    for path in glob("/dev/media[0-9]*"):
        with Media(path) as media:
            found[media.info().bus_info.removeprefix("platform:")] = path
    return found


class Graph(ExitStack):
    """A media device, whose nodes are opened when they are first used."""

    def __init__(self, device: str) -> None:
        super().__init__()
        self.media = self.enter_context(Media(media_devices()[device]))
        self.subdev = cache(lambda name: self.enter_context(Subdev(self.media.node(name))))
        self.video = cache(lambda name: self.enter_context(Video(self.media.node(name))))

    def link(self, source: tuple[str, int], sink: tuple[str, int]) -> None:
        """Makes this the one enabled link to the sink."""
        ends = Pad(*source), Pad(*sink)
        (link,) = (link for link in self.media.links if link[:2] == ends)
        self.media.select([link])


class Vpipe(Graph):
    def __init__(self) -> None:
        super().__init__("vpipe")

    def set_sensor(self, letter: str, window: Rect, raw: str = "SGRBG8_1X8", out: str = "") -> None:
        """Reads out `window` at the highest rate, through a frontend that makes `out` of it."""
        sensor, frontend = self.subdev(f"Sensor {letter}"), self.subdev(f"Frontend {letter}")
        assert sensor.set_selection(0, Target.CROP, window) == window
        sensor.set_control(Cid.VBLANK, 0)
        frontend.set_format(0, sensor.set_format(0, BusFormat(code(raw), *window.size)))
        assert frontend.set_format(1, BusFormat(code(out or raw), 0, 0)).code == code(out or raw)

    def feed(self, letter: str, block: str, sink: int = 0) -> Subdev:
        """Links a frontend to a block, and copies its format across."""
        self.link((f"Frontend {letter}", 1), (block, sink))
        self.subdev(block).set_format(sink, self.subdev(f"Frontend {letter}").get_format(1))
        return self.subdev(block)

    def drain(self, block: str, source: int, letter: str, fourcc: str, *strides: int) -> Video:
        """Links a block to a video node, and gives that the block's size."""
        self.link((block, source), (f"Capture {letter}", 0))
        video, size = self.video(f"Capture {letter}"), self.subdev(block).get_format(source).size
        planes = tuple(PlaneFormat(stride) for stride in strides or [0])
        assert video.set_format(Format(fourcc, *size, planes))[:3] == (fourcc, *size)
        return video

    def small(self, letter: str = "A") -> Video:
        """The chain of that letter, with 62x46 RGB from the corner of the sensor."""
        self.set_sensor(letter, Rect(0, 0, 64, 48), out="RGB888_1X24")
        self.feed(letter, f"Scaler {letter}")
        return self.drain(f"Scaler {letter}", 1, letter, "RGB3")


class Vimc(Graph):
    """vimc, or vpipe in its place."""

    def __init__(self) -> None:
        super().__init__("vimc.0")

    def scaled(self, sensor: Size, output: Size) -> Video:
        """Sensor A's Bayer data, as RGB of that size."""
        raw = self.subdev("Sensor A").set_format(0, BusFormat(code("SBGGR8_1X8"), *sensor))
        self.video("Raw Capture 0").set_format(Format("BA81", *sensor))
        self.subdev("Debayer A").set_format(0, raw)
        self.link(("Debayer A", 1), ("Scaler", 0))
        scaler = self.subdev("Scaler")
        demosaiced = scaler.set_format(0, self.subdev("Debayer A").get_format(1))
        scaler.set_selection(0, Target.CROP, Rect(0, 0, *sensor))
        scaled = scaler.set_format(1, BusFormat(demosaiced.code, *output))
        assert (raw.size, scaled.size) == (sensor, output)
        self.video("RGB/YUV Capture").set_format(Format("RGB3", *output))
        return self.video("RGB/YUV Capture")


def open_webcam(number: int = 0) -> Video:
    with Graph(f"vpipe-webcam{number}") as graph:
        return Video(graph.media.node(f"Webcam {number}"))


def open_feed() -> Video:
    with Graph("vpipe-feed") as graph:
        return Video(graph.media.node("Feed"))


def show(feed: Video, layout: Format, frame: bytes) -> None:
    """Feeds one frame, which stays."""
    assert feed.set_format(layout)[:3] == layout[:3]
    with Queue(feed) as queue:
        queue.write(0, frame)
        queue.start()


def flat(level: int) -> bytes:
    """A frame in the format GREY."""
    return bytes([level]) * (GREY.width * GREY.height)


def next_level(queue: Queue) -> int:
    """Queues buffer 0, and returns the level of the flat frame that it gets."""
    queue.put(0)
    (level,) = set(queue.read(queue.get())[0])
    return level


def control(node: Node, name: str) -> int:
    (cid,) = (control.id for control in node.controls() if control.name == name)
    return cid


def set_rate(video: Video, rate: int) -> tuple[int, int]:
    """VIDIOC_S_PARM. Returns the interval."""
    words = video.ioctl(_S_PARM, (c_int32 * 51)(video.type, 0, 0, 1, rate))
    return words[3], words[4]


def capture(video: Video, memory: Memory = Memory.MMAP) -> list[bytes]:
    """The planes of frame 0 of a new stream."""
    with streaming(video, 1, memory) as queue:
        buffer = queue.get()
        assert (buffer.sequence, buffer.flags & State.ERROR) == (0, 0)
        return queue.read(buffer)


def rgb(data: bytes, size: Size) -> Array:
    return np.frombuffer(data, np.uint8).reshape(size.height, size.width, 3)


def capture_rgb(video: Video) -> Array:
    return rgb(capture(video)[0], video.get_format().size)


def positions(picture: Array, frame: int = 0) -> Array:
    """For each RGB pixel, the column and the line of the scene that it shows."""
    red, green, blue = np.moveaxis(picture.astype(int), -1, 0)
    tile = (blue - frame) % 256
    return np.stack([tile % 16 * 256 + red, tile // 16 * 256 + green], axis=-1)


def _under_centres(old: int, new: int) -> Array:
    """Scaling gives each new pixel the old one under its centre."""
    return ((np.arange(new) + 0.5) * old / new).astype(int)


def shown(rect: Rect, size: Size, letter: str = "A") -> Array:
    """The positions that a sensor sees in `rect`, scaled to `size`."""
    columns = rect.left + _under_centres(rect.width, size.width)
    lines = SCENE_TOP[letter] + rect.top + _under_centres(rect.height, size.height)
    return np.stack(np.meshgrid(columns, lines), axis=-1)


def window(rect: Rect, letter: str = "A") -> Array:
    return shown(rect, rect.size, letter)


def scene(where: Array, frame: int = 0) -> Array:
    """Red, green and blue at those positions."""
    x, y = where[..., 0], where[..., 1]
    return np.stack([x, y, x // 256 + y // 256 * 16 + frame], axis=-1) % 256


def mosaic(picture: Array, order: str) -> Array:
    """What a Bayer filter of that order, such as "GRBG", leaves of an RGB picture."""
    lines, columns = np.indices(picture.shape[:2])
    filters = np.array(["RGB".index(letter) for letter in order]).reshape(2, 2)
    return np.asarray(picture[lines, columns, filters[lines % 2, columns % 2]])


def cropped(picture: Array, rect: Rect) -> Array:
    return picture[rect.top : rect.top + rect.height, rect.left : rect.left + rect.width]


def scaled(picture: Array, size: Size) -> Array:
    lines = picture[_under_centres(picture.shape[0], size.height)]
    return np.asarray(lines[:, _under_centres(picture.shape[1], size.width)])
