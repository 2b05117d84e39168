# SPDX-License-Identifier: GPL-2.0
"""The calls with which Megapixels sets the PinePhone Pro's cameras up, in their order.

They are those of libmegapixels 0.2.1, with its configuration for pine64,pinephone-pro. Its
fourth mode, the front camera's preview, is left out: it tries a size on the ISP's source pad before
it crops to that size, which neither driver of the ISP can grant.
"""

import struct
from typing import NamedTuple

from v4l2_ioctl.subdev import ACTIVE, TRY, BusFormat
from v4l2_ioctl.values import Bayer, Size
from v4l2_ioctl.video import Format

from .camera import FRONT, ISP, ISP_SOURCE, REAR, Camera

# It crops by the obsolete VIDIOC_SUBDEV_S_CROP, which the core turns into a selection.
_S_CROP = 0xC038563C
_CSI, _RESIZER = "rkisp1_csi", "rkisp1_resizer_mainpath"

_INPUT_CROPS = (ISP, 0), (ISP, ISP_SOURCE)


class Mode(NamedTuple):
    camera: int
    order: str
    fourcc: str
    size: Size
    # Whether the crops follow the resizer's formats, and include one for the resizer.
    crops_last: bool = False


MODES = {
    "rear-photo": Mode(REAR, "RGGB", "RGGB", Size(4208, 3120)),
    "rear-preview": Mode(REAR, "RGGB", "RGGB", Size(1048, 780), crops_last=True),
    "front-photo": Mode(FRONT, "BGGR", "BA81", Size(3264, 2448)),
}


def select(camera: Camera, mode: Mode) -> list[str]:
    """Returns the pads that changed a try format. The library leaves those unset, and goes on."""
    refused = []

    def set_format(entity: str, pad: int, depth: int, tries: bool = True) -> None:
        wanted = BusFormat(Bayer(mode.order, depth).code, *mode.size, field=0)
        subdev = camera.subdev(entity)
        if tries and subdev.set_format(pad, wanted, TRY)[:3] != wanted[:3]:
            refused.append(f"{entity}:{pad}")
        else:
            subdev.set_format(pad, wanted)

    def crop(*pads: tuple[str, int]) -> None:
        for entity, pad in pads:
            argument = struct.pack("6I32x", ACTIVE, pad, 0, 0, *mode.size)
            camera.subdev(entity).ioctl(_S_CROP, bytearray(argument))

    for link in camera.media.links:
        if link.enabled and not link.immutable:
            camera.media.set_link(link, False)
    for link in camera.route()[:3]:
        camera.media.set_link(link, True)
    for entity in camera.sensor_name, _CSI, ISP:
        set_format(entity, 0, 10)
    set_format(ISP, ISP_SOURCE, 8, tries=mode.camera == FRONT)
    if not mode.crops_last:
        crop(*_INPUT_CROPS)
    for pad in 0, 1:
        set_format(_RESIZER, pad, 8)
    if mode.crops_last:
        crop(*_INPUT_CROPS, (_RESIZER, 0))
    camera.capture_node().set_format(Format(mode.fourcc, *mode.size))
    return refused
