# SPDX-License-Identifier: GPL-2.0
"""The ISP's main path with plain_camera=1: loading it, its ioctls, and what it should show."""

from collections.abc import Iterator
from contextlib import contextmanager
from ctypes import c_int32
from fractions import Fraction

import numpy as np

from v4l2_ioctl.subdev import Target
from v4l2_ioctl.values import Rect, Size
from v4l2_ioctl.video import Video

from . import kernel
from .board import Board
from .camera import Frame
from .likeness import scene_of
from .modules import Module
from .picture import Array, decode

# Requests whose arguments are 32-bit words throughout.
G_PARM, S_PARM, ENUM_FRAMEINTERVALS = 0xC0CC5615, 0xC0CC5616, 0xC034564B
ENUMINPUT, G_INPUT, S_INPUT = 0xC050561A, 0x80045626, 0xC0045627
CROPCAP, G_CROP, S_CROP = 0xC02C563A, 0xC014563B, 0x4014563C
G_SELECTION, S_SELECTION = 0xC040565E, 0xC040565F

BRIGHTNESS, CONTRAST, SATURATION = range(0x980900, 0x980903)
RED_BALANCE, BLUE_BALANCE = 0x98090E, 0x98090F
FULL_RANGE = 1


@contextmanager
def loaded() -> Iterator[None]:
    """The ISP's driver has the parameter, for the block. No camera node may be open."""
    module = Module(kernel.ISP_DRIVERS["rust"].module)
    module.unload()
    module.load("plain_camera=1")
    try:
        yield
    finally:
        module.unload()
        module.load()


def ioctl(video: Video, request: int, *words: int) -> list[int]:
    size = request >> 16 & 0x3FFF
    return list(video.ioctl(request, (c_int32 * (size // 4))(*words)))


def get_selection(video: Video, target: Target) -> Rect:
    return Rect(*ioctl(video, G_SELECTION, video.type, target)[3:7])


def set_crop(video: Video, rect: Rect) -> Rect:
    ioctl(video, S_CROP, video.type, *rect)
    return get_selection(video, Target.CROP)


def set_interval(video: Video, numerator: int, denominator: int) -> tuple[int, ...]:
    return tuple(ioctl(video, S_PARM, video.type, 0, 0, numerator, denominator)[3:5])


def get_interval(video: Video) -> tuple[int, ...]:
    return tuple(ioctl(video, G_PARM, video.type)[3:5])


def rates(video: Video, size: Size) -> list[Fraction]:
    fourcc = int.from_bytes(b"YUYV", "little")
    found = video.enumerate(ENUM_FRAMEINTERVALS, lambda index: (c_int32 * 13)(index, fourcc, *size))
    return [Fraction(entry[6], entry[5]) for entry in found]


def inputs(video: Video) -> list[str]:
    found = video.enumerate(ENUMINPUT, lambda index: (c_int32 * 20)(index))
    return [bytes(entry)[4:36].rstrip(b"\0").decode() for entry in found]


def view(board: Board, video: Video) -> Array:
    """The part of the scene that the node's crop covers, if its bounds are the whole scene."""
    crop, whole = (get_selection(video, target) for target in (Target.CROP, Target.CROP_BOUNDS))
    scene = scene_of(board)
    # The board stretches the scene over each sensor's array.
    lines = np.arange(crop.top, crop.top + crop.height, 4) * scene.shape[0] // whole.height
    columns = np.arange(crop.left, crop.left + crop.width, 4) * scene.shape[1] // whole.width
    return np.asarray(scene[np.ix_(lines, columns)])


def developed(light: Array) -> Array:
    """What the default balance and the sRGB curve make of 8-bit values that are linear."""
    linear = np.clip(light / 255 * (1.6, 1, 1.5), 0, 1)
    curve = np.where(linear < 0.0031308, 12.92 * linear, 1.055 * linear ** (1 / 2.4) - 0.055)
    return np.asarray(255 * curve)


def rgb(frame: Frame) -> Array:
    """Of a YUYV frame in BT.601, with one pixel for each two of every other line."""
    planes = {name: plane[::2].astype(float) for name, plane in decode(frame).items()}
    luma, blue, red = planes["y"][:, ::2], planes["u"] - 128, planes["v"] - 128
    if frame.format.quantization != FULL_RANGE:
        luma, blue, red = (luma - 16) * 255 / 219, blue * 255 / 224, red * 255 / 224
    channels = luma + 1.402 * red, luma - 0.344 * blue - 0.714 * red, luma + 1.772 * blue
    return np.clip(np.stack(channels, -1), 0, 255)
