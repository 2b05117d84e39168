# SPDX-License-Identifier: GPL-2.0
"""Counts the instructions that the kernel or a program runs.

Needs a guest started with --icount.
"""

import ctypes
import os
import struct
import time
from itertools import pairwise
from statistics import mode
from typing import Self

_PERF_EVENT_OPEN = 241  # On arm64.
_HARDWARE, _INSTRUCTIONS = 0, 1
_EXCLUDE_USER, _EXCLUDE_KERNEL = 1 << 4, 1 << 5
_ATTRIBUTES = struct.Struct("IIQ24xQ16x")

# CLOCK_MONOTONIC_COARSE moves at each tick of the timer, and is read without a system call.
_COARSE = 6
_TICK = time.clock_getres(_COARSE)


def _ticks() -> int:
    return round(time.clock_gettime(_COARSE) / _TICK)


class _Instructions:
    def __init__(self, task: int, excluded: int) -> None:
        attributes = _ATTRIBUTES.pack(_HARDWARE, _ATTRIBUTES.size, _INSTRUCTIONS, excluded)
        libc = ctypes.CDLL(None, use_errno=True)
        cpu, group, flags = 0, -1, 0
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


class KernelInstructions(_Instructions):
    """On behalf of any task, and in interrupts. The guest has one CPU."""

    def __init__(self) -> None:
        super().__init__(-1, _EXCLUDE_USER)


class OwnInstructions(_Instructions):
    """Of this thread, in user space."""

    def __init__(self) -> None:
        super().__init__(0, _EXCLUDE_KERNEL)


class Laps:
    """Counts in short laps, so that those with a tick of the timer in them can be left out.

    Ticks differ in cost, so they cannot be subtracted. Nothing else may be running.
    """

    def __init__(self, counter: KernelInstructions) -> None:
        self._counter = counter
        self._reading = mode(b - a for a, b in pairwise([counter.read() for _ in range(10)]))
        self._ticks, self._count = _ticks(), counter.read()

    def end(self) -> int:
        """Starts the next lap. Gives the cost of this one less the reading, or 0 after a tick."""
        ticks, count = _ticks(), self._counter.read()
        cost = count - self._count - self._reading if _ticks() == self._ticks else 0
        self._ticks, self._count = ticks, count
        return cost
