# SPDX-License-Identifier: GPL-2.0
"""Loading a module from this very thread, without the cost of starting a program."""

import ctypes
import os
import platform
from pathlib import Path
from typing import Self

_LIBC = ctypes.CDLL(None, use_errno=True)


def _check(status: int) -> None:
    if status:
        raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()))


class Module:
    """What it depends on must be loaded already."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.image = Path("/lib/modules", platform.release(), f"{name}.ko").read_bytes()

    def load(self, parameters: str = "") -> None:
        _check(_LIBC.init_module(self.image, len(self.image), parameters.encode()))

    def unload(self) -> None:
        _check(_LIBC.delete_module(self.name.encode(), os.O_NONBLOCK))

    def __enter__(self) -> Self:
        self.load()
        return self

    def __exit__(self, *_: object) -> None:
        self.unload()
