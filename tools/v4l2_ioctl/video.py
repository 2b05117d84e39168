# SPDX-License-Identifier: GPL-2.0
"""Video and metadata nodes: their memory formats."""

from enum import IntEnum
from functools import cached_property
from typing import NamedTuple

from . import uapi
from .node import Node
from .values import FIELD_NONE, Size, SizeRange


class BufferType(IntEnum):
    CAPTURE = 1
    OUTPUT = 2
    CAPTURE_MPLANE = 9
    META_CAPTURE = 13
    META_OUTPUT = 14


_TYPE_BY_CAPABILITY = {
    0x1: BufferType.CAPTURE,
    0x2: BufferType.OUTPUT,
    0x1000: BufferType.CAPTURE_MPLANE,
    0x800000: BufferType.META_CAPTURE,
    0x8000000: BufferType.META_OUTPUT,
}
SINGLE_PLANAR = BufferType.CAPTURE, BufferType.OUTPUT
# V4L2_PIX_FMT_PRIV_MAGIC. Without it the core clears all of the colour but the colour space.
_HAS_EXTENDED_FIELDS = 0xFEEDCAFE
_DISCRETE = 1


class Capability(NamedTuple):
    driver: str
    card: str
    bus_info: str
    capabilities: int
    device_caps: int


class PlaneFormat(NamedTuple):
    stride: int = 0
    size: int = 0


class Format(NamedTuple):
    """A metadata format has only its fourcc and the size of its one plane."""

    fourcc: str
    width: int = 0
    height: int = 0
    planes: tuple[PlaneFormat, ...] = (PlaneFormat(),)
    field: int = FIELD_NONE
    colorspace: int = 0
    ycbcr_enc: int = 0
    quantization: int = 0
    xfer_func: int = 0

    @property
    def size(self) -> Size:
        return Size(self.width, self.height)


_SHARED_FIELDS = "width", "height", "field", "colorspace", "ycbcr_enc", "quantization", "xfer_func"


def _number(fourcc: str) -> int:
    return int.from_bytes(fourcc.ljust(4).encode("latin-1"), "little")


def _fourcc(number: int) -> str:
    return number.to_bytes(4, "little").decode("latin-1").rstrip(" ")


class Video(Node):
    def capability(self) -> Capability:
        c = self.ioctl(uapi.QUERYCAP, uapi.Capability())
        names = c.driver.decode(), c.card.decode(), c.bus_info.decode()
        return Capability(*names, c.capabilities, c.device_caps)

    @cached_property
    def type(self) -> BufferType:
        offered = self.capability().device_caps
        return next(kind for bit, kind in _TYPE_BY_CAPABILITY.items() if offered & bit)

    def fourccs(self, code: int = 0) -> list[str]:
        """The formats that the node makes of that bus code, or all of them."""
        found = self.enumerate(
            uapi.ENUM_FMT, lambda index: uapi.FormatDesc(index, self.type, mbus_code=code)
        )
        return [_fourcc(entry.pixelformat) for entry in found]

    def frame_sizes(self, fourcc: str) -> list[SizeRange]:
        found = self.enumerate(
            uapi.ENUM_FRAMESIZES, lambda index: uapi.FrameSize(index, _number(fourcc))
        )
        return [
            SizeRange(Size(s.min_width, s.max_width), Size(s.min_width, s.max_width))
            if s.type == _DISCRETE
            else SizeRange(
                Size(s.min_width, s.min_height),
                Size(s.max_width, s.max_height),
                Size(s.step_width, s.step_height),
            )
            for s in found
        ]

    def get_format(self) -> Format:
        return self._decode(self.ioctl(uapi.G_FMT, uapi.Format(self.type)))

    def try_format(self, wanted: Format) -> Format:
        return self._decode(self.ioctl(uapi.TRY_FMT, self.encode(wanted)))

    def set_format(self, wanted: Format) -> Format:
        return self._decode(self.ioctl(uapi.S_FMT, self.encode(wanted)))

    def encode(self, wanted: Format) -> uapi.Format:
        argument = uapi.Format(self.type)
        if self.type in SINGLE_PLANAR:
            pix = argument.fmt.pix
            pix.bytesperline, pix.sizeimage = wanted.planes[0]
            pix.priv = _HAS_EXTENDED_FIELDS
        elif self.type == BufferType.CAPTURE_MPLANE:
            pix = argument.fmt.pix_mp
            pix.num_planes = len(wanted.planes)
            for index, plane in enumerate(wanted.planes):
                pix.planes[index] = uapi.PlaneFormat(plane.size, plane.stride)
        else:
            argument.fmt.meta = uapi.MetaFormat(_number(wanted.fourcc), wanted.planes[0].size)
            return argument
        pix.pixelformat = _number(wanted.fourcc)
        for name in _SHARED_FIELDS:
            setattr(pix, name, getattr(wanted, name))
        return argument

    def _decode(self, argument: uapi.Format) -> Format:
        if self.type in SINGLE_PLANAR:
            pix = argument.fmt.pix
            planes = [pix]
        elif self.type == BufferType.CAPTURE_MPLANE:
            pix = argument.fmt.pix_mp
            planes = pix.planes[: pix.num_planes]
        else:
            meta = argument.fmt.meta
            return Format(_fourcc(meta.dataformat), planes=(PlaneFormat(0, meta.buffersize),))
        return Format(
            _fourcc(pix.pixelformat),
            planes=tuple(PlaneFormat(plane.bytesperline, plane.sizeimage) for plane in planes),
            **{name: getattr(pix, name) for name in _SHARED_FIELDS},
        )
