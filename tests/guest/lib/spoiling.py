# SPDX-License-Identifier: GPL-2.0
"""Spoils one link of a pipeline that streams."""

from collections.abc import Callable

from v4l2_ioctl.media import Link, Pad
from v4l2_ioctl.subdev import BusFormat, Target
from v4l2_ioctl.values import Code, Rect

from .camera import ISP, Camera

# The links of a route, by their sources.
LINKS = "sensor", "receiver", "isp", "resizer"


def get(camera: Camera, pad: Pad) -> BusFormat:
    return camera.subdev(pad.entity).get_format(pad.number)


def put(camera: Camera, pad: Pad, value: BusFormat) -> BusFormat:
    return camera.subdev(pad.entity).set_format(pad.number, value)


def snapshot(camera: Camera, route: list[Link]) -> Callable[[], None]:
    """A function that brings back the present formats. C needs the crops as well."""
    pads = [pad for link in route for pad in (link.source, link.sink)][:-1]
    saved = [(pad, get(camera, pad)) for pad in pads]

    def restore() -> None:
        for pad, value in saved:
            put(camera, pad, value)
            if pad.entity == ISP or pad == route[-2].sink:
                crop = Rect(0, 0, *value.size)
                camera.subdev(pad.entity).set_selection(pad.number, Target.CROP, crop)

    return restore


def spoil(camera: Camera, route: list[Link], index: int, field: str) -> str:
    """Makes one field differ on one link alone. Returns the line that should explain it."""
    link, output = route[index], get(camera, route[-1].source)
    good = get(camera, link.source)
    codes = Code.SRGGB8_1X8, Code.SRGGB8_1X8, Code.SRGGB10_1X10, Code.YUYV8_1_5X8
    bad = good._replace(**{field: codes[index] if field == "code" else getattr(good, field) - 8})
    if link == route[-1] or (link == route[-2] and field == "code"):
        source, sink = put(camera, link.source, bad), good
    else:
        source, sink = good, put(camera, link.sink, bad)
        for later in route[index + 1 : -1]:
            put(camera, later.sink, get(camera, later.source))
        put(camera, route[-1].source, output)
    style = "#06x" if field == "code" else "d"
    values = getattr(source, field), getattr(sink, field)
    return f"{link}: {field}: source {values[0]:{style}}, sink {values[1]:{style}}"
