# SPDX-License-Identifier: GPL-2.0
"""Formats by name, and the commands that set them."""

import re
import shlex
import subprocess
from functools import cache

from v4l2_ioctl.media import Link, Pad
from v4l2_ioctl.subdev import BusFormat, Target
from v4l2_ioctl.values import FIELD_NONE, Rect, code_name
from v4l2_ioctl.video import Format

# enum v4l2_field, as media-ctl spells it.
_FIELDS = "any none top bottom interlaced seq-tb seq-bt alternate interlaced-tb interlaced-bt"


@cache
def _known_codes() -> dict[int, str]:
    """media-ctl has every name, and a command can use only those that it has."""
    try:
        command = "media-ctl", "--known-mbus-fmts"
        listing = subprocess.run(command, capture_output=True, text=True, check=False).stdout
    except OSError:
        return {}
    return {int(code, 16): name for name, code in re.findall(r"(\w+)\s+0x(\w+)", listing)}


def _field(field: int) -> str:
    return dict(enumerate(_FIELDS.split())).get(field, str(field))


def bus_code(code: int) -> str:
    return _known_codes().get(code) or code_name(code)


def media_ctl_knows(code: int) -> bool:
    return code in _known_codes() or not code_name(code).startswith("0x")


def pixel_format(fourcc: str) -> str:
    """As v4l2-ctl spells it. The top bit marks a big-endian variant."""
    if len(fourcc) == 4 and ord(fourcc[3]) & 0x80:
        return f"{fourcc[:3]}{chr(ord(fourcc[3]) & 0x7F)}-BE"
    return fourcc


def describe(value: BusFormat | Format) -> str:
    name = bus_code(value.code) if isinstance(value, BusFormat) else pixel_format(value.fourcc)
    return f"{name}/{value.size}" + f" field:{_field(value.field)}" * (value.field > FIELD_NONE)


def link_command(media: str, link: Link, enabled: bool) -> str:
    return shlex.join(["media-ctl", "-d", media, "-l", f"{link} [{enabled:d}]"])


def format_command(media: str, node: str, pad: Pad, value: BusFormat) -> str:
    if not media_ctl_knows(value.code):
        fields = f"pad={pad.number},width={value.width},height={value.height},code={value.code:#x}"
        return f"v4l2-ctl -d {node} --set-subdev-fmt {fields}"
    return shlex.join(["media-ctl", "-d", media, "-V", f"{pad} [fmt:{describe(value)}]"])


def selection_command(media: str, pad: Pad, target: Target, value: Rect) -> str:
    return shlex.join(["media-ctl", "-d", media, "-V", f"{pad} [{target.name.lower()}:{value}]"])


def video_command(node: str, value: Format, with_field: bool) -> str:
    fields = f"width={value.width},height={value.height},pixelformat={pixel_format(value.fourcc):4}"
    fields += f",field={_field(value.field).replace('-', '_')}" * with_field
    return shlex.join(["v4l2-ctl", "-d", node, "--set-fmt-video", fields])
