# SPDX-License-Identifier: GPL-2.0
"""Ioctl arguments that are nearly right, field by field."""

import struct
from collections.abc import Callable, Sequence
from ctypes import addressof, c_char, c_int32
from functools import partial
from mmap import mmap
from random import Random
from typing import Any, NamedTuple

from v4l2_ioctl import uapi
from v4l2_ioctl.buffers import Memory
from v4l2_ioctl.media import Media
from v4l2_ioctl.node import Node
from v4l2_ioctl.subdev import ACTIVE, Flag, Subdev, Target
from v4l2_ioctl.video import SINGLE_PLANAR, BufferType, Video

EXTREMES = 0, 1, 7, 0xFFFF, 0x10000, 0x7FFFFFFF, 0x80000000, 0xFFFFFFFE, 0xFFFFFFFF
LENGTHS = 2, 16, 32, 33, 48, 64, 480, 640, 1232, 1640, 2464, 3280, 4416
# For whatever sizes a buffer, since vb2 warns when memory runs out. TRY_FMT takes any size.
MODEST = 0, 1, 2, 31, 32, 46, 48, 62, 64, 130

# The kernel writes through the pointers that it is given, so they all lead here.
_ARENA = mmap(-1, 1 << 20)
_ARENA_START = addressof(c_char.from_buffer(_ARENA))


class Call(NamedTuple):
    name: str
    fd: int
    request: int
    argument: bytes
    # What the argument points to, and its first contents.
    pointee: Any = None
    contents: bytes = b""


# Requests that the tests have no other use for: their numbers, and their arguments in words.
_OTHERS = {
    "G_PARM": (0xC0CC5615, "type 0 0 any any"),
    "S_PARM": (0xC0CC5616, "type 0 0 any any"),
    "ENUMINPUT": (0xC050561A, "index"),
    "S_INPUT": (0xC0045627, "index"),
    "ENUMOUTPUT": (0xC0485630, "index"),
    "S_OUTPUT": (0xC004562F, "index"),
    "CROPCAP": (0xC02C563A, "type"),
    "S_CROP": (0x4014563C, "type offset offset modest modest"),
    "S_PRIORITY": (0x40045644, "priority"),
    "ENUM_FRAMEINTERVALS": (0xC034564B, "index fourcc length length"),
    "G_SELECTION": (0xC040565E, "type target"),
    "S_SELECTION": (0xC040565F, "type target flags offset offset modest modest"),
    "REMOVE_BUFS": (0xC0405668, "index index type"),
}


class Caller:
    """Makes up calls for one open node, from what it offers."""

    def __init__(self, random: Random, fd: int) -> None:
        self.random, self.fd = random, fd
        self.makers: list[Callable[[], Call]] = []

    def near(self, values: Sequence[int]) -> int:
        """Mostly one of the values, and else an extreme one."""
        usual = values and self.random.random() < 0.93
        return self.random.choice(values if usual else EXTREMES)

    def index(self) -> int:
        return self.near((0, 0, 1, 1, 2, 3))

    def offset(self) -> int:
        return c_int32(self.near((0, 0, 1, 8, 101, 1000, -2))).value

    def add(self, name: str, argument: Callable[[], Any], weight: int = 1) -> None:
        """`argument` gives a structure, or a structure and what it points to."""

        def make() -> Call:
            made = argument()
            structure, pointee = made if isinstance(made, tuple) else (made, b"")
            request = _OTHERS[name][0] if name in _OTHERS else getattr(uapi, name)
            return Call(name, self.fd, request, bytes(structure), pointee, bytes(pointee))

        self.makers += [make] * weight

    def call(self) -> Call:
        return self.random.choice(self.makers)()


class NodeCaller(Caller):
    def __init__(self, random: Random, node: Node) -> None:
        super().__init__(random, node.fd)
        self.controls = [control.id for control in node.controls()]
        self.add("QUERY_EXT_CTRL", lambda: uapi.QueryControl(self.near(self.controls)))
        self.add("QUERYMENU", lambda: uapi.QueryMenu(self.near(self.controls), self.index()))
        self.add("G_EXT_CTRLS", self.control_list)
        self.add("S_EXT_CTRLS", self.control_list, 4 if self.controls else 1)
        self.add("SUBSCRIBE_EVENT", self.subscription)
        self.add("UNSUBSCRIBE_EVENT", self.subscription)
        self.add("DQEVENT", uapi.Event)

    def subscription(self) -> uapi.Subscription:
        kind, source = self.near((3, 3, 4)), self.near([0, *self.controls])
        return uapi.Subscription(kind, source, self.random.randrange(4))

    def control_list(self) -> tuple[uapi.Controls, Any]:
        controls = (uapi.Control * self.random.randint(1, 3))()
        for control in controls:
            control.id = self.near(self.controls)
            control.u.value64 = self.near((0, 1, 2, 4, 100, 256, 1000, 5000))
        return uapi.Controls(self.near((0,)), len(controls), controls=addressof(controls)), controls


class SubdevCaller(NodeCaller):
    def __init__(self, random: Random, node: Subdev, pads: int) -> None:
        super().__init__(random, node)
        self.pads = range(pads)
        self.codes = list(node.codes(0)) if pads else []
        self.add("SUBDEV_G_FMT", self.format)
        self.add("SUBDEV_S_FMT", self.format, 4)
        self.add("SUBDEV_G_SELECTION", self.selection)
        self.add("SUBDEV_S_SELECTION", self.selection, 4)
        self.add("SUBDEV_S_SELECTION", self.zoom, 2)
        self.add("SUBDEV_ENUM_MBUS_CODE", lambda: uapi.SubdevCode(self.pad(), self.index()))
        self.add(
            "SUBDEV_ENUM_FRAME_SIZE",
            lambda: uapi.SubdevFrameSize(self.index(), self.pad(), self.code()),
        )

    def pad(self) -> int:
        return self.near(self.pads)

    def code(self) -> int:
        return self.near([*self.codes, 0x2004, 0x2008, 0x100A])

    def format(self) -> uapi.SubdevFormat:
        size = self.near(LENGTHS), self.near(LENGTHS)
        rest = (self.near(range(8)) for _ in range(6))
        return uapi.SubdevFormat(self.near((0, 1)), self.pad(), *size, self.code(), *rest)

    def selection(self) -> uapi.SubdevSelection:
        target = self.near([*Target, *[Target.CROP, Target.COMPOSE] * 4])
        rect = self.offset(), self.offset(), self.near(LENGTHS), self.near(LENGTHS)
        return uapi.SubdevSelection(
            self.near((0, 1)), self.pad(), target, self.near(range(8)), *rect
        )

    def zoom(self) -> uapi.SubdevSelection:
        """The one active change that a streaming pad may take."""
        made = self.selection()
        made.which, made.pad, made.target = ACTIVE, 0, Target.CROP
        made.flags |= Flag.KEEP_CONFIG
        return made


class VideoCaller(NodeCaller):
    def __init__(self, random: Random, node: Video) -> None:
        super().__init__(random, node)
        self.kind = node.type
        self.fourccs = [
            int.from_bytes(f.ljust(4).encode("latin-1"), "little") for f in node.fourccs()
        ]
        is_image = self.kind == BufferType.OUTPUT
        self.payloads = (8, *[node.get_format().planes[0].size] * 4) if is_image else (8, 48, 3048)
        self.add("QUERYCAP", uapi.Capability)
        self.add("ENUM_FMT", lambda: uapi.FormatDesc(self.index(), self.type()))
        self.add("ENUM_FRAMESIZES", lambda: uapi.FrameSize(self.index(), self.near(self.fourccs)))
        self.add("G_FMT", lambda: uapi.Format(self.type()))
        self.add("TRY_FMT", lambda: self.format(lambda: self.near(LENGTHS)), 3)
        self.add("S_FMT", lambda: self.format(self.modest))
        self.add("REQBUFS", lambda: uapi.RequestBuffers(self.count(), self.type(), self.memory()))
        self.add(
            "CREATE_BUFS",
            lambda: uapi.CreateBuffers(0, self.count(), self.memory(), self.format(self.modest)),
        )
        self.add("QUERYBUF", self.buffer)
        self.add("PREPARE_BUF", self.buffer)
        self.add("QBUF", self.buffer, 16)
        self.add("DQBUF", self.buffer, 12)
        self.add("EXPBUF", lambda: uapi.ExportBuffer(self.type(), self.index(), self.near((0,))))
        self.add("STREAMON", lambda: struct.pack("I", self.type()), 4)
        self.add("STREAMOFF", lambda: struct.pack("I", self.type()))
        for name in _OTHERS:
            self.add(name, partial(self.words, name))

    def type(self) -> int:
        return self.near([self.kind] * 20 + list(BufferType))

    def memory(self) -> int:
        return self.near([Memory.MMAP] * 10 + list(Memory))

    def modest(self) -> int:
        return self.random.choice(MODEST)

    def count(self) -> int:
        return self.random.randrange(4)

    def format(self, length: Callable[[], int]) -> uapi.Format:
        argument, fourcc = uapi.Format(self.type()), self.near(self.fourccs)
        if argument.type == BufferType.CAPTURE_MPLANE:
            pix = argument.fmt.pix_mp
            pix.num_planes = self.near((1, 1, 2, 3))
            for index in range(uapi.MAX_PLANES):
                pix.planes[index] = uapi.PlaneFormat(length() * 400, length() * 2)
        elif argument.type in SINGLE_PLANAR:
            pix = argument.fmt.pix
            pix.sizeimage, pix.bytesperline = length() * 400, length() * 2
        else:
            argument.fmt.meta = uapi.MetaFormat(fourcc, length() * 400)
            return argument
        pix.width, pix.height, pix.pixelformat = length(), length(), fourcc
        pix.field, pix.colorspace = self.near(range(10)), self.near(range(13))
        return argument

    def buffer(self) -> tuple[uapi.Buffer, Any]:
        buffer = uapi.Buffer(self.index(), self.type(), memory=self.memory())
        planes = (uapi.Plane * uapi.MAX_PLANES)()
        multiplanar = buffer.type == BufferType.CAPTURE_MPLANE
        slots: list[Any] = [buffer]
        if multiplanar:
            slots = planes[:3]
        for slot in slots:
            # vb2 warns of an output buffer whose payload is zero.
            slot.bytesused = self.near(self.payloads) or 1
            slot.length = self.random.choice((0, 100, 1 << 16, len(_ARENA)))
            # As a DMABUF, that is a file descriptor which is not open.
            slot.m.userptr = self.random.choice((_ARENA_START, _ARENA_START, 1 << 12))
        if multiplanar:
            buffer.m.planes, buffer.length = addressof(planes), self.near((3,)) % 10
        return buffer, planes

    def words(self, name: str) -> bytes:
        request, fields = _OTHERS[name]
        makers: dict[str, Callable[[], int]] = {
            "0": lambda: 0,
            "any": lambda: self.near((1, 30, 1001)),
            "type": self.type,
            "index": self.index,
            "offset": self.offset,
            "modest": self.modest,
            "length": lambda: self.near(LENGTHS),
            "fourcc": lambda: self.near(self.fourccs),
            "target": lambda: self.near(list(Target)),
            "flags": lambda: self.near(range(4)),
            "priority": lambda: self.near((2,)),
        }
        values = [makers[field]() & 0xFFFFFFFF for field in fields.split()]
        return struct.pack(f"{len(values)}I", *values).ljust(request >> 16 & 0x3FFF, b"\0")


class MediaCaller(Caller):
    def __init__(self, random: Random, media: Media) -> None:
        super().__init__(random, media.fd)
        self.media = media
        self.add("MEDIA_DEVICE_INFO", uapi.MediaInfo)
        self.add("MEDIA_G_TOPOLOGY", self.topology)
        self.add("MEDIA_SETUP_LINK", self.link, 6 if media.links else 0)

    def topology(self) -> uapi.Topology:
        arrays = (
            uapi.TopologyArray(self.near((0, 3, 200)), 0, self.random.choice((0, 8, _ARENA_START)))
            for _ in range(4)
        )
        return uapi.Topology(0, *arrays)

    def link(self) -> uapi.LinkDesc:
        link = self.random.choice(self.media.links)
        source, sink = (
            uapi.PadDesc(self.near([self.media.entities[pad.entity].id]), self.near([pad.number]))
            for pad in (link.source, link.sink)
        )
        return uapi.LinkDesc(source, sink, self.near([link.flags | 1] * 3 + [link.flags & ~1]))
