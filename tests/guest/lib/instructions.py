# SPDX-License-Identifier: GPL-2.0
"""Counts the instructions that the kernel runs. Needs a guest started with --icount."""

import ctypes
import os
import struct
from typing import Self

_PERF_EVENT_OPEN = 241  # On arm64.
_HARDWARE, _INSTRUCTIONS = 0, 1
_EXCLUDE_USER = 1 << 4
_ATTRIBUTES = struct.Struct("IIQ24xQ16x")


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
