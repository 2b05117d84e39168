# SPDX-License-Identifier: GPL-2.0
"""What ffmpeg's libswscale spends on converting a frame. Needs a guest started with --icount."""

from ctypes import CDLL, c_int, c_void_p
from enum import IntEnum
from glob import glob

from v4l2_ioctl.video import Format

from .instructions import OwnInstructions

_NAMES = {
    "YU12": b"yuv420p",
    "YUYV": b"yuyv422",
    "NV12": b"nv12",
    "RGB3": b"rgb24",
    "BGR3": b"bgr24",
    "XR24": b"bgr0",
}
_V4L2_YCBCR_ENC_709 = 2
_SWS_CS_ITU709, _SWS_CS_ITU601 = 1, 5
_AV_LOG_ERROR = 16
# The most that any of its vector code asks for.
_ALIGNMENT = 64


class Filter(IntEnum):
    BICUBIC = 0x4  # ffmpeg's default.
    NEAREST = 0x10


def _library(name: str) -> CDLL:
    return CDLL(glob(f"/usr/lib/*/lib{name}.so.*")[0])


def instructions(source: Format, target: Format, method: Filter) -> int:
    """Of one call of sws_scale(), in limited range. The first call, which warms up, is left out."""
    util, scale = _library("avutil"), _library("swscale")
    util.av_log_set_level(_AV_LOG_ERROR)
    scale.sws_getContext.restype = scale.sws_getCoefficients.restype = c_void_p
    shapes = [(*it.size, util.av_get_pix_fmt(_NAMES[it.fourcc])) for it in (source, target)]
    context = c_void_p(scale.sws_getContext(*shapes[0], *shapes[1], method, None, None, None))
    assert context
    if source.ycbcr_enc == _V4L2_YCBCR_ENC_709:
        old = c_void_p(scale.sws_getCoefficients(_SWS_CS_ITU709))
        new = c_void_p(scale.sws_getCoefficients(_SWS_CS_ITU601))
        limited, neutral = 0, (0, 1 << 16, 1 << 16)
        assert scale.sws_setColorspaceDetails(context, old, limited, new, limited, *neutral) >= 0

    images = [((c_void_p * 4)(), (c_int * 4)()) for _ in shapes]
    for image, shape in zip(images, shapes, strict=True):
        assert util.av_image_alloc(*image, *shape, _ALIGNMENT) > 0
    with OwnInstructions() as counter:
        for _ in range(2):
            before = counter.read()
            lines = scale.sws_scale(context, *images[0], 0, source.height, *images[1])
            cost = counter.read() - before
            assert lines == target.height
    for planes, _ in images:
        util.av_freep(planes)
    scale.sws_freeContext(context)
    return cost
