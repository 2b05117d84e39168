# SPDX-License-Identifier: GPL-2.0
"""A video node's buffer queue, single- or multi-planar, in any kind of memory."""

import errno
import os
import select
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from ctypes import addressof, c_char, c_int32
from enum import IntEnum, IntFlag
from mmap import mmap
from typing import Any, NamedTuple, Self

from . import uapi
from .node import TIMEOUT, File
from .video import BufferType, Format, Video


class Memory(IntEnum):
    MMAP = 1
    USERPTR = 2
    DMABUF = 4


class State(IntFlag):
    """V4L2_BUF_FLAG_*"""

    MAPPED = 0x1
    QUEUED = 0x2
    DONE = 0x4
    ERROR = 0x40
    PREPARED = 0x400
    TIMESTAMP_MONOTONIC = 0x2000


class Buffer(NamedTuple):
    number: int  # Its index in the queue.
    flags: State
    field: int
    sequence: int
    timestamp: int  # CLOCK_MONOTONIC, in nanoseconds.
    used: tuple[int, ...]  # Bytes, by plane.


class Plane(NamedTuple):
    data: mmap
    fd: int = -1  # Of a DMABUF.

    @classmethod
    def from_dmabuf(cls, fd: int) -> Self:
        """Takes over `fd`."""
        return cls(mmap(fd, os.lseek(fd, 0, os.SEEK_END)), fd)

    @classmethod
    def from_heap(cls, size: int, heap: str = "system") -> Self:
        with File(f"/dev/dma_heap/{heap}") as file:
            request = uapi.HeapAllocation(size, 0, os.O_RDWR | os.O_CLOEXEC)
            return cls.from_dmabuf(file.ioctl(uapi.DMA_HEAP_ALLOC, request).fd)

    def close(self) -> None:
        self.data.close()
        if self.fd >= 0:
            os.close(self.fd)


class Queue:
    """`planes[number]` is a buffer's memory, which the queue owns.

    To import other memory, close those planes and put others in their place.
    """

    def __init__(self, video: Video, count: int = 2, memory: Memory = Memory.MMAP) -> None:
        self.video = video
        self.memory = memory
        self.planes: list[list[Plane]] = []
        self._attach(self._request(count), video.get_format())

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        while self.planes:
            for plane in self.planes.pop():
                plane.close()
        try:
            self.stop()
            self._request(0)
        except OSError as error:
            if error.errno != errno.ENODEV:
                raise

    def create(self, count: int, layout: Format) -> range:
        """Adds buffers for that format, and returns their numbers."""
        argument = uapi.CreateBuffers(0, count, self.memory, self.video.encode(layout))
        self.video.ioctl(uapi.CREATE_BUFS, argument)
        self._attach(argument.count, layout)
        return range(argument.index, argument.index + argument.count)

    def export(self, number: int, plane: int = 0) -> Plane:
        argument = uapi.ExportBuffer(self.video.type, number, plane, os.O_RDWR | os.O_CLOEXEC)
        return Plane.from_dmabuf(self.video.ioctl(uapi.EXPBUF, argument).fd)

    def query(self, number: int) -> Buffer:
        return _describe(*self._call(uapi.QUERYBUF, number))

    def prepare(self, number: int, used: int = 0) -> Buffer:
        return _describe(*self._call(uapi.PREPARE_BUF, number, self.planes[number], used))

    def put(self, number: int, used: int = 0) -> Buffer:
        """Queues a buffer. `used` is the payload of an output buffer."""
        return _describe(*self._call(uapi.QBUF, number, self.planes[number], used))

    def put_all(self) -> None:
        for number in range(len(self.planes)):
            self.put(number)

    def write(self, number: int, payload: bytes) -> Buffer:
        """Fills an output buffer and queues it."""
        self.planes[number][0].data[: len(payload)] = payload
        return self.put(number, len(payload))

    def ready(self, timeout: float = 0) -> bool:
        """Whether DQBUF would return at once, with a buffer or an error."""
        output = self.video.type in (BufferType.OUTPUT, BufferType.META_OUTPUT)
        return bool(self.video.poll(select.POLLOUT if output else select.POLLIN, timeout))

    def get(self, timeout: float | None = TIMEOUT) -> Buffer:
        """Dequeues a buffer. With no timeout, the wait is inside DQBUF itself."""
        if timeout is not None and not self.ready(timeout):
            raise TimeoutError(f"no buffer from {self.video.path}")
        return _describe(*self._call(uapi.DQBUF, 0))

    def read(self, buffer: Buffer) -> list[bytes]:
        """A copy of each plane's payload."""
        planes = zip(self.planes[buffer.number], buffer.used, strict=True)
        return [plane.data[:used] for plane, used in planes]

    def cycle(self, count: int) -> list[Buffer]:
        """Dequeues that many buffers, and queues each again at once."""
        buffers = []
        for _ in range(count):
            buffers.append(self.get())
            self.put(buffers[-1].number)
        return buffers

    def start(self) -> None:
        self.video.ioctl(uapi.STREAMON, c_int32(self.video.type))

    def stop(self) -> None:
        self.video.ioctl(uapi.STREAMOFF, c_int32(self.video.type))

    def _request(self, count: int) -> int:
        argument = uapi.RequestBuffers(count, self.video.type, self.memory)
        return int(self.video.ioctl(uapi.REQBUFS, argument).count)

    def _attach(self, count: int, layout: Format) -> None:
        for _ in range(count):
            if self.memory == Memory.MMAP:
                _, found = self._call(uapi.QUERYBUF, len(self.planes))
                planes = [Plane(mmap(self.video.fd, p.length, offset=p.m.offset)) for p in found]
            elif self.memory == Memory.USERPTR:
                planes = [Plane(mmap(-1, plane.size)) for plane in layout.planes]
            else:
                planes = [Plane.from_heap(plane.size) for plane in layout.planes]
            self.planes.append(planes)

    def _call(
        self, request: int, number: int, planes: Sequence[Plane] = (), used: int = 0
    ) -> tuple[uapi.Buffer, Sequence[Any]]:
        """Returns the buffer and its planes. A single-planar buffer is its own plane."""
        buffer = uapi.Buffer(number, self.video.type, memory=self.memory)
        multiplanar = self.video.type == BufferType.CAPTURE_MPLANE
        slots: Any = [buffer]
        if multiplanar:
            slots = (uapi.Plane * uapi.MAX_PLANES)()
            buffer.m.planes = addressof(slots)
            buffer.length = len(planes) or uapi.MAX_PLANES
        for slot, plane in zip(slots, planes, strict=False):
            slot.bytesused, slot.length = used, len(plane.data)
            if self.memory == Memory.USERPTR:
                slot.m.userptr = addressof(c_char.from_buffer(plane.data))
            elif self.memory == Memory.DMABUF:
                slot.m.fd = plane.fd
        self.video.ioctl(request, buffer)
        return buffer, slots[: buffer.length] if multiplanar else slots


def _describe(buffer: uapi.Buffer, planes: Sequence[Any]) -> Buffer:
    timestamp = buffer.seconds * 10**9 + buffer.microseconds * 1000
    used = tuple(plane.bytesused for plane in planes)
    return Buffer(buffer.index, State(buffer.flags), buffer.field, buffer.sequence, timestamp, used)


@contextmanager
def streaming(video: Video, count: int = 2, memory: Memory = Memory.MMAP) -> Iterator[Queue]:
    """A running capture queue with that many buffers queued, even if the driver made more."""
    with Queue(video, count, memory) as queue:
        for number in range(count):
            queue.put(number)
        queue.start()
        yield queue
