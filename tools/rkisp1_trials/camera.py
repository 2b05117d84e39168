# SPDX-License-Identifier: GPL-2.0
"""A camera that shows its sensor's colour bars, so that every good frame is the same."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

from v4l2_ioctl import lookup
from v4l2_ioctl.buffers import Buffer, Queue, State
from v4l2_ioctl.media import Media
from v4l2_ioctl.node import Cid
from v4l2_ioctl.subdev import BusFormat, Subdev, Target
from v4l2_ioctl.values import BAYER, Code, Rect, Size
from v4l2_ioctl.video import Format, PlaneFormat, Video

ISP, ISP_SINK, ISP_SOURCE = "rkisp1_isp", 0, 2
MODE, SIZE = Size(640, 480), Size(160, 120)
# How long a frame may take to come, in seconds.
PATIENCE = 20


class FailedError(Exception):
    """The assumption did not hold."""


class NotTriedError(Exception):
    """This camera cannot try the assumption."""


def require(condition: object, otherwise: str) -> None:
    if not condition:
        raise FailedError(otherwise)


class Image(NamedTuple):
    buffer: Buffer
    data: bytes


def take(queue: Queue, count: int, requeue: bool = False) -> list[Image]:
    """The next frames, none of which may be damaged."""
    images = []
    for _ in range(count):
        buffer = queue.get(PATIENCE)
        require(State.ERROR not in buffer.flags, f"frame {buffer.sequence} has the error flag")
        images.append(Image(buffer, b"".join(queue.read(buffer))))
        if requeue:
            for plane in queue.planes[buffer.number]:
                plane.data[:] = bytes(len(plane.data))
            queue.put(buffer.number)
    return images


@contextmanager
def running(video: Video, buffers: int) -> Iterator[Queue]:
    with Queue(video, buffers) as queue:
        queue.put_all()
        queue.start()
        yield queue


class Camera:
    """The ISP of one media device and its linked sensor. `files` undoes all that it changes."""

    def __init__(self, files: ExitStack, device: str) -> None:
        self._files = files
        self._subdevs: dict[str, Subdev] = {}
        self._videos: dict[str, Video] = {}
        self.media = files.enter_context(Media(device))
        routes = (self.media.route(sensor, ISP) for sensor in self.media.sensors())
        self._route = min(routes, key=lambda route: sum(not link.enabled for link in route))
        self.sensor = self.subdev(self._route[0].source.entity)
        self.paths = [p for p in ("main", "self") if f"rkisp1_{p}path" in self.media.entities]
        self.directory = sysfs_directory(device)
        sent = self.sensor.codes(self._route[0].source.number)
        taken = [self.subdev(link.sink.entity).codes(link.sink.number) for link in self._route]
        self.codes = [code for code in sent if all(code in codes for codes in taken)]
        self.has_bars = self._show_bars()

    def subdev(self, entity: str) -> Subdev:
        if entity not in self._subdevs:
            self._subdevs[entity] = self._files.enter_context(Subdev(self.media.node(entity)))
        return self._subdevs[entity]

    def video(self, entity: str) -> Video:
        if entity not in self._videos:
            self._videos[entity] = self._files.enter_context(Video(self.media.node(entity)))
        return self._videos[entity]

    def _show_bars(self) -> bool:
        with suppress(OSError):
            for item in range(self.sensor.query_control(Cid.TEST_PATTERN).maximum + 1):
                if "bar" in str(self.sensor.menu_item(Cid.TEST_PATTERN, item)).lower():
                    self._files.enter_context(self.control(Cid.TEST_PATTERN, item))
                    return True
        return False

    @contextmanager
    def control(self, cid: int, value: int) -> Iterator[int]:
        """Gives a control of the sensor the nearest value for the block, and yields that."""
        try:
            before = self.sensor.get_control(cid)
            taken = self.sensor.set_control(cid, value)
        except OSError as error:
            raise NotTriedError(f"the sensor cannot set {Cid(cid).name}") from error
        try:
            yield taken
        finally:
            self.sensor.set_control(cid, before)

    def counter(self, name: str) -> int:
        try:
            return int(Path("/sys/kernel/debug", self.directory.name, name).read_text())
        except FileNotFoundError as error:
            raise NotTriedError(f"debugfs has no {name}") from error

    def set_input(self, bayer: bool | None = None, lines_below: int = 0) -> Size:
        """Sets up everything before the resizers, for Bayer data, for YUV or for either.

        The ISP crops `lines_below` lines off the bottom. Returns the sensor's size.
        """
        codes = [code for code in self.codes if bayer in (None, code in BAYER)]
        if not codes:
            raise NotTriedError(f"the sensor sends no {'Bayer data' if bayer else 'YUV'}")
        self.media.select(self._route)
        for link in self.media.links:
            if link.source == (ISP, ISP_SOURCE):
                self.media.set_link(link, False)
        sent = BusFormat(max(codes, key=lambda code: code in BAYER), *MODE)
        for link in self._route:
            sent = self.subdev(link.source.entity).set_format(link.source.number, sent)
            self.subdev(link.sink.entity).set_format(link.sink.number, sent)
        size = Size(sent.width, sent.height - lines_below)
        for pad in ISP_SINK, ISP_SOURCE:
            self.subdev(ISP).set_selection(pad, Target.CROP, Rect(0, 0, *size))
        self.subdev(ISP).set_format(ISP_SOURCE, BusFormat(Code.YUYV8_2X8, *size))
        return sent.size

    def set_path(self, path: str, fourcc: str, size: Size = SIZE, stride: int = 0) -> Video:
        name = f"rkisp1_{path}path"
        link = self.media.route(ISP, name)[0]
        self.media.set_link(link, True)
        resizer, video = self.subdev(link.sink.entity), self.video(name)
        sink = resizer.set_format(0, self.subdev(ISP).get_format(ISP_SOURCE))
        resizer.set_selection(0, Target.CROP, Rect(0, 0, *sink.size))
        code = sink.code if fourcc in video.fourccs(sink.code) else Code.YUYV8_1_5X8
        resizer.set_format(1, BusFormat(code, *size))
        video.set_format(Format(fourcc, *size, (PlaneFormat(stride),)))
        return video

    def picture(self, video: Video) -> bytes:
        """A stream's second frame. A sensor's first may not have settled."""
        if not self.has_bars:
            raise NotTriedError("the sensor has no colour bars")
        with running(video, 2) as queue:
            return take(queue, 2)[1].data


def sysfs_directory(device: str) -> Path:
    """That of the ISP behind a media device."""
    return lookup.sysfs_directory(device).parent
