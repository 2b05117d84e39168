# SPDX-License-Identifier: GPL-2.0
"""The names that programs have for the ISP's pixel formats."""

from typing import NamedTuple

from v4l2_ioctl import uapi
from v4l2_ioctl.values import Code
from v4l2_ioctl.video import Video


class Names(NamedTuple):
    kernel: str  # After V4L2_PIX_FMT_.
    ffmpeg: str = ""  # Empty if its V4L2 input cannot ask for the format.
    gstreamer: str = ""  # Likewise for v4l2src. Bayer formats are in lower case.
    others: str = ""  # libcamera's, and those that the two use elsewhere.


FORMATS = {
    "YUYV": Names("YUYV", "yuyv422", "YUY2"),
    "UYVY": Names("UYVY", "uyvy422", "UYVY"),
    "422P": Names("YUV422P", "yuv422p", "Y42B", "YUV422"),
    "YM61": Names("YVU422M", others="YVU422"),
    "NV16": Names("NV16", "", "NV16"),
    "NV61": Names("NV61", "", "NV61"),
    "NM16": Names("NV16M"),
    "NM61": Names("NV61M"),
    "GREY": Names("GREY", "gray", "GRAY8", "R8 Y8 Y800"),
    "XR24": Names("XBGR32", "bgr0", "BGRx", "XRGB8888"),
    "RGBP": Names("RGB565", "rgb565le", "RGB16"),
    "NV12": Names("NV12", "nv12", "NV12"),
    "NV21": Names("NV21", "", "NV21"),
    "NM12": Names("NV12M"),
    "NM21": Names("NV21M"),
    "YU12": Names("YUV420", "yuv420p", "I420"),
    "YV12": Names("YVU420", "", "YV12"),
    "RGGB": Names("SRGGB8", "bayer_rggb8", "rggb"),
    "GRBG": Names("SGRBG8", "bayer_grbg8", "grbg"),
    "GBRG": Names("SGBRG8", "bayer_gbrg8", "gbrg"),
    "BA81": Names("SBGGR8", "bayer_bggr8", "bggr"),
    "RG10": Names("SRGGB10", others="rggb10le"),
    "BA10": Names("SGRBG10", others="grbg10le"),
    "GB10": Names("SGBRG10", others="gbrg10le"),
    "BG10": Names("SBGGR10", others="bggr10le"),
    "RG12": Names("SRGGB12", others="rggb12le"),
    "BA12": Names("SGRBG12", others="grbg12le"),
    "GB12": Names("SGBRG12", others="gbrg12le"),
    "BG12": Names("SBGGR12", others="bggr12le"),
}


def _described(video: Video) -> dict[str, str]:
    """By the descriptions that v4l2-ctl --list-formats prints."""
    entries = video.enumerate(uapi.ENUM_FMT, lambda index: uapi.FormatDesc(index, video.type))
    return {
        entry.description.decode().upper(): entry.pixelformat.to_bytes(4, "little").decode()
        for entry in entries
    }


def fourcc_of(name: str, video: Video) -> str:
    """A name that nobody has comes back in capitals. A bus code gives its first pixel format."""
    name = name.strip().upper().removeprefix("V4L2_PIX_FMT_").removeprefix("MEDIA_BUS_FMT_")
    for fourcc, names in FORMATS.items():
        if name in " ".join([fourcc, *names]).upper().split():
            return fourcc
    if name in Code.__members__:
        return next(iter(video.fourccs(Code[name])), name)
    return _described(video).get(name, name)
