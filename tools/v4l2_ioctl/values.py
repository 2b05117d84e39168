# SPDX-License-Identifier: GPL-2.0
"""Sizes, rectangles, bus codes and the enumerations that formats carry."""

from enum import IntEnum
from typing import NamedTuple


class Size(NamedTuple):
    width: int
    height: int

    def __str__(self) -> str:
        return f"{self.width}x{self.height}"

    def covers(self, other: "Size") -> bool:
        return self.width >= other.width and self.height >= other.height

    def centred(self, size: "Size") -> "Rect":
        """A rectangle of `size` in the middle, at even offsets, which keep the Bayer order."""
        return Rect((self.width - size.width) // 4 * 2, (self.height - size.height) // 4 * 2, *size)

    def shaped(self, shape: "Size") -> "Rect":
        """The largest centred rectangle with the proportions of `shape`."""
        width = min(self.width, self.height * shape.width // shape.height // 2 * 2)
        height = min(self.height, self.width * shape.height // shape.width // 2 * 2)
        return self.centred(Size(width, height))


class Rect(NamedTuple):
    left: int
    top: int
    width: int
    height: int

    def __str__(self) -> str:
        return f"({self.left},{self.top})/{self.size}"

    @property
    def size(self) -> Size:
        return Size(self.width, self.height)

    def contains(self, other: "Rect") -> bool:
        return (
            self.left <= other.left <= self.left + self.width - other.width
            and self.top <= other.top <= self.top + self.height - other.height
        )


class SizeRange(NamedTuple):
    min: Size
    max: Size
    step: Size = Size(1, 1)


class Code(IntEnum):
    """MEDIA_BUS_FMT_*"""

    YUYV8_1_5X8 = 0x2004
    YUYV8_2X8 = 0x2008
    UYVY8_1X16 = 0x200F
    VYUY8_1X16 = 0x2010
    YUYV8_1X16 = 0x2011
    YVYU8_1X16 = 0x2012
    SBGGR8_1X8 = 0x3001
    SGRBG8_1X8 = 0x3002
    SBGGR10_1X10 = 0x3007
    SBGGR12_1X12 = 0x3008
    SGRBG10_1X10 = 0x300A
    SGBRG10_1X10 = 0x300E
    SRGGB10_1X10 = 0x300F
    SGBRG12_1X12 = 0x3010
    SGRBG12_1X12 = 0x3011
    SRGGB12_1X12 = 0x3012
    SGBRG8_1X8 = 0x3013
    SRGGB8_1X8 = 0x3014
    METADATA_FIXED = 0x7001


class Bayer(NamedTuple):
    order: str  # The first two pixels of the first two lines, as in "RGGB".
    depth: int

    @property
    def code(self) -> Code:
        return Code[f"S{self.order}{self.depth}_1X{self.depth}"]


BAYER: dict[int, Bayer] = {
    Bayer(order, depth).code: Bayer(order, depth)
    for order in ("RGGB", "GRBG", "GBRG", "BGGR")
    for depth in (8, 10, 12)
}


def code_name(code: int) -> str:
    return next((known.name for known in Code if known == code), f"{code:#06x}")


FIELD_NONE = 1


class Colorspace(IntEnum):
    REC709 = 3
    JPEG = 7
    SRGB = 8
    BT2020 = 10
    RAW = 11


class Encoding(IntEnum):
    BT601 = 1
    BT709 = 2
    BT2020 = 6
    SMPTE240M = 8


class Quantization(IntEnum):
    FULL = 1
    LIMITED = 2


class Transfer(IntEnum):
    BT709 = 1
    SRGB = 2
    NONE = 5
