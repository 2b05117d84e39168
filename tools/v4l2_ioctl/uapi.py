# SPDX-License-Identifier: GPL-2.0
"""The kernel's argument structures and request numbers.

A request number holds its structure's size, so a wrong layout gets ENOTTY.
"""

from ctypes import Structure, Union, c_char, c_long, c_ulong, c_void_p, sizeof
from ctypes import c_int32 as s32
from ctypes import c_int64 as s64
from ctypes import c_uint8 as u8
from ctypes import c_uint16 as u16
from ctypes import c_uint32 as u32
from ctypes import c_uint64 as u64
from typing import Any

MAX_PLANES = 8


def _fields(*groups: tuple[str, Any]) -> list[tuple[str, Any]]:
    return [(name, kind) for names, kind in groups for name in names.split()]


class MediaInfo(Structure):
    _fields_ = _fields(
        ("driver", c_char * 16),
        ("model", c_char * 32),
        ("serial", c_char * 40),
        ("bus_info", c_char * 32),
        ("media_version hw_revision driver_version", u32),
        ("reserved", u32 * 31),
    )


class TopologyArray(Structure):
    _fields_ = _fields(("count reserved", u32), ("address", u64))


class Topology(Structure):
    _fields_ = _fields(("version", u64), ("entities interfaces pads links", TopologyArray))


class TopologyEntity(Structure):
    _fields_ = _fields(
        ("id", u32), ("name", c_char * 64), ("function flags", u32), ("reserved", u32 * 5)
    )


class TopologyInterface(Structure):
    _fields_ = _fields(
        ("id type flags", u32), ("reserved", u32 * 9), ("major minor", u32), ("raw", u32 * 14)
    )


class TopologyPad(Structure):
    _fields_ = _fields(("id entity_id flags index", u32), ("reserved", u32 * 4))


class TopologyLink(Structure):
    _fields_ = _fields(("id source_id sink_id flags", u32), ("reserved", u32 * 6))


class PadDesc(Structure):
    _fields_ = _fields(("entity", u32), ("index", u16), ("flags", u32), ("reserved", u32 * 2))


class LinkDesc(Structure):
    _fields_ = _fields(("source sink", PadDesc), ("flags", u32), ("reserved", u32 * 2))


class SubdevFormat(Structure):
    _fields_ = _fields(
        ("which pad width height code field colorspace", u32),
        ("ycbcr_enc quantization xfer_func flags", u16),
        ("format_reserved", u16 * 10),
        ("stream", u32),
        ("reserved", u32 * 7),
    )


class SubdevSelection(Structure):
    _fields_ = _fields(
        ("which pad target flags", u32),
        ("left top", s32),
        ("width height stream", u32),
        ("reserved", u32 * 7),
    )


class SubdevCode(Structure):
    _fields_ = _fields(("pad index code which flags stream", u32), ("reserved", u32 * 6))


class SubdevFrameSize(Structure):
    _fields_ = _fields(
        ("index pad code min_width max_width min_height max_height which stream", u32),
        ("reserved", u32 * 7),
    )


class Capability(Structure):
    _fields_ = _fields(
        ("driver", c_char * 16),
        ("card bus_info", c_char * 32),
        ("version capabilities device_caps", u32),
        ("reserved", u32 * 3),
    )


class FormatDesc(Structure):
    _fields_ = _fields(
        ("index type flags", u32),
        ("description", c_char * 32),
        ("pixelformat mbus_code", u32),
        ("reserved", u32 * 3),
    )


class FrameSize(Structure):
    """A discrete size lies in min_width and max_width."""

    _fields_ = _fields(
        ("index pixelformat type", u32),
        ("min_width max_width step_width min_height max_height step_height", u32),
        ("reserved", u32 * 2),
    )


class PixFormat(Structure):
    _fields_ = _fields(
        ("width height pixelformat field bytesperline sizeimage colorspace priv flags", u32),
        ("ycbcr_enc quantization xfer_func", u32),
    )


class PlaneFormat(Structure):
    _fields_ = _fields(("sizeimage bytesperline", u32), ("reserved", u16 * 6))


class PixFormatMplane(Structure):
    _fields_ = _fields(
        ("width height pixelformat field colorspace", u32),
        ("planes", PlaneFormat * MAX_PLANES),
        ("num_planes flags ycbcr_enc quantization xfer_func", u8),
        ("reserved", u8 * 7),
    )


class MetaFormat(Structure):
    _fields_ = _fields(("dataformat buffersize width height bytesperline", u32))


class AnyFormat(Union):
    _fields_ = _fields(
        ("pix", PixFormat),
        ("pix_mp", PixFormatMplane),
        ("meta", MetaFormat),
        ("raw", u8 * 200),
        ("alignment", c_void_p),
    )


class Format(Structure):
    _fields_ = _fields(("type", u32), ("fmt", AnyFormat))


class RequestBuffers(Structure):
    _fields_ = _fields(("count type memory capabilities flags", u32))


class CreateBuffers(Structure):
    _fields_ = _fields(
        ("index count memory", u32),
        ("format", Format),
        ("capabilities flags max_num_buffers", u32),
        ("reserved", u32 * 5),
    )


class Location(Union):
    _fields_ = _fields(("offset", u32), ("userptr", c_ulong), ("planes", c_void_p), ("fd", s32))


class Plane(Structure):
    _fields_ = _fields(
        ("bytesused length", u32), ("m", Location), ("data_offset", u32), ("reserved", u32 * 11)
    )


class Buffer(Structure):
    _fields_ = _fields(
        ("index type bytesused flags field", u32),
        ("seconds microseconds", c_long),
        ("timecode", u32 * 4),
        ("sequence memory", u32),
        ("m", Location),
        ("length reserved request_fd", u32),
    )


class ExportBuffer(Structure):
    _fields_ = _fields(("type index plane flags", u32), ("fd", s32), ("reserved", u32 * 11))


class QueryControl(Structure):
    _fields_ = _fields(
        ("id type", u32),
        ("name", c_char * 32),
        ("minimum maximum step default", s64),
        ("flags elem_size elems nr_of_dims", u32),
        ("dims", u32 * 4),
        ("reserved", u32 * 32),
    )


class QueryMenu(Structure):
    _fields_ = _fields(("id index", u32), ("item", u8 * 32), ("reserved", u32))


class ControlValue(Union):
    _fields_ = _fields(("value", s32), ("value64", s64))


class Control(Structure):
    _layout_ = "ms"  # What ctypes calls a packed layout.
    _pack_ = 1
    _fields_ = _fields(("id size reserved", u32), ("u", ControlValue))


class Controls(Structure):
    _fields_ = _fields(("which count error_idx request_fd reserved", u32), ("controls", c_void_p))


class Subscription(Structure):
    _fields_ = _fields(("type id flags", u32), ("reserved", u32 * 5))


class ControlEvent(Structure):
    _fields_ = _fields(
        ("changes type", u32),
        ("u", ControlValue),
        ("flags", u32),
        ("minimum maximum step default", s32),
    )


class AnyEvent(Union):
    _fields_ = _fields(("control", ControlEvent), ("frame_sequence", u32), ("raw", u8 * 64))


class Event(Structure):
    _fields_ = _fields(
        ("type", u32),
        ("u", AnyEvent),
        ("pending sequence", u32),
        ("seconds nanoseconds", c_long),
        ("id", u32),
        ("reserved", u32 * 8),
    )


class HeapAllocation(Structure):
    _fields_ = _fields(("length", u64), ("fd fd_flags", u32), ("heap_flags", u64))


_WRITE, _READ, _BOTH = 1, 2, 3


def _request(group: str, number: int, argument: Any, direction: int = _BOTH) -> int:
    return direction << 30 | sizeof(argument) << 16 | ord(group) << 8 | number


MEDIA_DEVICE_INFO = _request("|", 0, MediaInfo)
MEDIA_SETUP_LINK = _request("|", 3, LinkDesc)
MEDIA_G_TOPOLOGY = _request("|", 4, Topology)

SUBDEV_ENUM_MBUS_CODE = _request("V", 2, SubdevCode)
SUBDEV_G_FMT = _request("V", 4, SubdevFormat)
SUBDEV_S_FMT = _request("V", 5, SubdevFormat)
SUBDEV_G_SELECTION = _request("V", 61, SubdevSelection)
SUBDEV_S_SELECTION = _request("V", 62, SubdevSelection)
SUBDEV_ENUM_FRAME_SIZE = _request("V", 74, SubdevFrameSize)

QUERYCAP = _request("V", 0, Capability, _READ)
ENUM_FMT = _request("V", 2, FormatDesc)
G_FMT = _request("V", 4, Format)
S_FMT = _request("V", 5, Format)
REQBUFS = _request("V", 8, RequestBuffers)
QUERYBUF = _request("V", 9, Buffer)
QBUF = _request("V", 15, Buffer)
EXPBUF = _request("V", 16, ExportBuffer)
DQBUF = _request("V", 17, Buffer)
STREAMON = _request("V", 18, s32, _WRITE)
STREAMOFF = _request("V", 19, s32, _WRITE)
QUERYMENU = _request("V", 37, QueryMenu)
TRY_FMT = _request("V", 64, Format)
LOG_STATUS = ord("V") << 8 | 70
G_EXT_CTRLS = _request("V", 71, Controls)
S_EXT_CTRLS = _request("V", 72, Controls)
ENUM_FRAMESIZES = _request("V", 74, FrameSize)
DQEVENT = _request("V", 89, Event, _READ)
SUBSCRIBE_EVENT = _request("V", 90, Subscription, _WRITE)
UNSUBSCRIBE_EVENT = _request("V", 91, Subscription, _WRITE)
CREATE_BUFS = _request("V", 92, CreateBuffers)
PREPARE_BUF = _request("V", 93, Buffer)
QUERY_EXT_CTRL = _request("V", 103, QueryControl)

DMA_HEAP_ALLOC = _request("H", 0, HeapAllocation)
