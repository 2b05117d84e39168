# SPDX-License-Identifier: GPL-2.0
"""Sub-device nodes: formats, selections and their enumerations."""

import errno
from enum import IntEnum, IntFlag
from typing import NamedTuple

from . import uapi
from .node import Node
from .values import FIELD_NONE, Rect, Size, SizeRange, code_name


class Which(IntEnum):
    TRY = 0
    ACTIVE = 1


TRY, ACTIVE = Which.TRY, Which.ACTIVE


class Target(IntEnum):
    CROP = 0
    CROP_DEFAULT = 1
    CROP_BOUNDS = 2
    NATIVE_SIZE = 3
    COMPOSE = 0x100
    COMPOSE_DEFAULT = 0x101
    COMPOSE_BOUNDS = 0x102
    COMPOSE_PADDED = 0x103


class Flag(IntFlag):
    GE = 1
    LE = 2
    KEEP_CONFIG = 4


SET_CSC = 1


class BusFormat(NamedTuple):
    code: int
    width: int
    height: int
    field: int = FIELD_NONE
    colorspace: int = 0
    ycbcr_enc: int = 0
    quantization: int = 0
    xfer_func: int = 0
    flags: int = 0

    @property
    def size(self) -> Size:
        return Size(self.width, self.height)

    def __str__(self) -> str:
        return f"{code_name(self.code)}/{self.size}"


class Subdev(Node):
    """The try state belongs to this open file."""

    def get_format(self, pad: int, which: int = ACTIVE) -> BusFormat:
        return self._format(uapi.SUBDEV_G_FMT, uapi.SubdevFormat(which, pad))

    def set_format(self, pad: int, wanted: BusFormat, which: int = ACTIVE) -> BusFormat:
        code, width, height, *rest = wanted
        argument = uapi.SubdevFormat(which, pad, width, height, code, *rest)
        return self._format(uapi.SUBDEV_S_FMT, argument)

    def _format(self, request: int, f: uapi.SubdevFormat) -> BusFormat:
        self.ioctl(request, f)
        colour = f.colorspace, f.ycbcr_enc, f.quantization, f.xfer_func
        return BusFormat(f.code, f.width, f.height, f.field, *colour, f.flags)

    def get_selection(self, pad: int, target: int, which: int = ACTIVE) -> Rect:
        return self._selection(uapi.SUBDEV_G_SELECTION, uapi.SubdevSelection(which, pad, target))

    def find_selection(self, pad: int, target: int, which: int = ACTIVE) -> Rect | None:
        """None if the pad has no such rectangle."""
        try:
            return self.get_selection(pad, target, which)
        except OSError as error:
            if error.errno not in (errno.EINVAL, errno.ENOTTY):
                raise
            return None

    def set_selection(
        self, pad: int, target: int, wanted: Rect, which: int = ACTIVE, flags: int = 0
    ) -> Rect:
        argument = uapi.SubdevSelection(which, pad, target, flags, *wanted)
        return self._selection(uapi.SUBDEV_S_SELECTION, argument)

    def _selection(self, request: int, s: uapi.SubdevSelection) -> Rect:
        self.ioctl(request, s)
        return Rect(s.left, s.top, s.width, s.height)

    def codes(self, pad: int, which: int = ACTIVE) -> dict[int, int]:
        """Each bus code with its flags, in the driver's order."""
        found = self.enumerate(
            uapi.SUBDEV_ENUM_MBUS_CODE, lambda index: uapi.SubdevCode(pad, index, 0, which)
        )
        return {entry.code: entry.flags for entry in found}

    def frame_sizes(self, pad: int, code: int, which: int = ACTIVE) -> list[SizeRange]:
        found = self.enumerate(
            uapi.SUBDEV_ENUM_FRAME_SIZE,
            lambda index: uapi.SubdevFrameSize(index, pad, code, which=which),
        )
        return [
            SizeRange(Size(s.min_width, s.min_height), Size(s.max_width, s.max_height))
            for s in found
        ]
