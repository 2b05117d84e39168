# SPDX-License-Identifier: GPL-2.0
"""Streams that move one frame at a time."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import NamedTuple, Self

from v4l2_ioctl.buffers import Buffer, Queue, streaming
from v4l2_ioctl.video import Format, Video

from .board import Board
from .camera import Camera, PathName
from .params import EXTENSIBLE, Block, Statistics, encode

# With three, a driver always has a buffer for the frame after the one in progress.
BUFFERS = 3


@contextmanager
def stepping(*nodes: Video, buffers: int = 8) -> Iterator[list[Queue]]:
    """Queues that stream on a board whose frames move only on request."""
    Board().set_pace("step")
    with ExitStack() as stack:
        queues = [stack.enter_context(streaming(node, buffers)) for node in nodes]
        # A stream can only stop while frames move.
        stack.callback(Board().set_pace, "acknowledge")
        yield queues


def finished(queue: Queue) -> list[Buffer]:
    """Takes every buffer that is done by now."""
    buffers = []
    while queue.ready():
        buffers.append(queue.get())
    return buffers


class Image(NamedTuple):
    buffer: Buffer
    planes: list[bytes]


class Stepper:
    """Images, statistics and parameters together, on a pipeline that has been set up.

    The metadata nodes stream from the start, and images from `start`.
    """

    def __init__(
        self, camera: Camera, fourcc: str = EXTENSIBLE, paths: Sequence[PathName] = ("main",)
    ) -> None:
        self.fourcc = fourcc
        self._sent = 0
        with ExitStack() as stack:
            camera.params.set_format(Format(fourcc))
            self.params = stack.enter_context(Queue(camera.params, BUFFERS))
            self.stats = stack.enter_context(Queue(camera.stats, BUFFERS))
            self.images = {
                path: stack.enter_context(Queue(camera.capture_node(path), BUFFERS))
                for path in paths
            }
            for queue in self.stats, *self.images.values():
                queue.put_all()
            self.params.start()
            self.stats.start()
            Board().set_pace("step")
            stack.callback(Board().set_pace, "acknowledge")
            self._stack = stack.pop_all()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    def start(self) -> None:
        for queue in self.images.values():
            queue.start()

    def send(self, blocks: Iterable[Block]) -> None:
        self.params.write(self._sent % BUFFERS, encode(self.fourcc, blocks))
        self._sent += 1

    def image(self, path: PathName = "main") -> Image:
        """Takes the next image, and queues its buffer again."""
        queue = self.images[path]
        buffer = queue.get()
        planes = queue.read(buffer)
        queue.put(buffer.number)
        return Image(buffer, planes)

    def statistics(self, fill: int = 0) -> tuple[Buffer, Statistics]:
        """Takes the next statistics, and queues their buffer again with `fill` in every byte."""
        buffer = self.stats.get()
        (data,) = self.stats.read(buffer)
        self.stats.write(buffer.number, bytes([fill]) * len(data))
        return buffer, Statistics.decode(data)
