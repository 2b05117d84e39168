# SPDX-License-Identifier: GPL-2.0
"""Buffers that videobuf2 has taken once and then refuses, which makes it drop their memory."""

from collections import Counter
from contextlib import ExitStack
from errno import errorcode
from mmap import mmap
from random import Random

from v4l2_ioctl.buffers import Memory, Plane, Queue
from v4l2_ioctl.video import Video

BUFFERS = 12


def refuse_buffers(
    random: Random, video: Video, memory: Memory, payload: bytes
) -> Counter[tuple[str, str]]:
    """On an output node, whose buffers it frees again. Returns the outcomes of the bad calls."""
    outcomes: Counter[tuple[str, str]] = Counter()
    with Queue(video, BUFFERS, memory) as queue, ExitStack() as stack:
        for number in range(BUFFERS):
            queue.write(number, payload)
        queue.stop()
        for number in range(BUFFERS):
            used = len(payload) + 1
            if memory != Memory.MMAP:
                # Too short, and as a DMABUF also without a file.
                stack.callback(queue.planes[number][0].close)
                used = random.choice((8, 16))
                queue.planes[number] = [Plane(mmap(-1, used))]
            try:
                random.choice((queue.put, queue.prepare))(number, used)
            except OSError as error:
                outcomes[f"refused {memory.name}", errorcode[error.errno or 0]] += 1
            else:
                raise AssertionError(f"{video.path} took a bad {memory.name} buffer")
    return outcomes
