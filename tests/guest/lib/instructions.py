# SPDX-License-Identifier: GPL-2.0
"""Counts the instructions that the kernel runs. Needs a guest started with --icount."""

import ctypes
import os
import struct
import time
from collections.abc import Callable
from itertools import pairwise
from statistics import mode
from typing import NamedTuple, Self

_PERF_EVENT_OPEN = 241  # On arm64.
_HARDWARE, _INSTRUCTIONS = 0, 1
_EXCLUDE_USER = 1 << 4
_ATTRIBUTES = struct.Struct("IIQ24xQ16x")

# CLOCK_MONOTONIC_COARSE moves at each tick of the timer, and is read without a system call.
_COARSE = 6
_TICK = time.clock_getres(_COARSE)


def _ticks() -> int:
    return round(time.clock_gettime(_COARSE) / _TICK)


class Sample(NamedTuple):
    instructions: int
    ticks: int


class KernelInstructions:
    """On behalf of any task, and in interrupts. The guest has one CPU."""

    def __init__(self) -> None:
        attributes = _ATTRIBUTES.pack(_HARDWARE, _ATTRIBUTES.size, _INSTRUCTIONS, _EXCLUDE_USER)
        libc = ctypes.CDLL(None, use_errno=True)
        task, cpu, group, flags = -1, 0, -1, 0
        self._fd = int(libc.syscall(_PERF_EVENT_OPEN, attributes, task, cpu, group, flags))
        if self._fd < 0:
            raise OSError(ctypes.get_errno(), "cannot count instructions")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        os.close(self._fd)

    def read(self) -> int:
        """The count so far."""
        return int.from_bytes(os.read(self._fd, 8), "little")

    def sample(self, action: Callable[[], object], times: int) -> list[Sample]:
        """What each of that many calls of `action` has cost, and how many ticks fell into it."""
        readings = []
        for _ in range(times + 1):
            action()
            readings.append((self.read(), _ticks()))
        return [Sample(b[0] - a[0], b[1] - a[1]) for a, b in pairwise(readings)]


def _wait_for_a_tick() -> None:
    before = _ticks()
    while _ticks() == before:
        pass


def most_common_cost(samples: list[Sample]) -> int:
    """Without the timer's ticks, and without reading the counter. Nothing else may be running."""
    with KernelInstructions() as counter:
        reading = mode(sample.instructions for sample in counter.sample(lambda: None, 9))
        tick = mode(sample.instructions for sample in counter.sample(_wait_for_a_tick, 19))
    return mode(s.instructions - s.ticks * (tick - reading) for s in samples) - reading
