# SPDX-License-Identifier: GPL-2.0
"""Finds a media device by any name that v4l-utils, ffmpeg, GStreamer or libcamera has for it."""

import errno
import os
import stat
from pathlib import Path
from typing import NamedTuple

from .media import FUNCTION_SENSOR, Entity, Media, media_files
from .node import Cid, Node

_DEVICE_TREE = "/sys/firmware/devicetree"
# By the value of V4L2_CID_CAMERA_ORIENTATION. The third is for a camera on a cable.
_SIDES = {0: "front", 1: "rear"}

HINTS = {
    errno.EBUSY: "Another program is using the camera",
    errno.EACCES: "Run this as root or as a member of the video group",
}


class NotFoundError(Exception):
    """Says what there is instead."""


class Found(NamedTuple):
    media: str  # Its file in /dev.
    entity: str | None  # If the name was that of an entity, or of its node.


def describe_error(error: OSError) -> str:
    parts = error.filename, error.strerror or error, HINTS.get(error.errno or 0)
    return ": ".join(str(part) for part in parts if part)


def sysfs_directory(file: str) -> Path:
    """That of a device file itself. The hardware's is above it."""
    number = os.stat(file).st_rdev
    return Path(f"/sys/dev/char/{os.major(number)}:{os.minor(number)}").resolve()


def _device_names(media: Media) -> set[str]:
    info, file = media.info(), sysfs_directory(media.path)
    number = file.name.removeprefix("media")
    return {media.path, file.name, number, file.parent.name, info.bus_info, info.driver, info.model}


def _entity_names(entity: Entity) -> set[str]:
    if entity.node is None or not os.path.exists(entity.node):
        return {entity.name}
    names = {entity.name, entity.node, os.path.basename(entity.node)}
    # libcamera calls a camera by its sensor's path in the device tree.
    tree_node = sysfs_directory(entity.node) / "device/of_node"
    if not entity.sink_pads and tree_node.exists():
        names.add(str(tree_node.resolve()).removeprefix(_DEVICE_TREE))
    return names


def camera_side(sensor: Entity) -> str | None:
    """The side of the device that it faces, if the firmware tells."""
    if sensor.node is None or not os.path.exists(sensor.node):
        return None
    with Node(sensor.node) as node:
        orientation = node.find_control(Cid.CAMERA_ORIENTATION)
    return None if orientation is None else _SIDES.get(orientation)


def is_camera_called(sensor: Entity, name: str) -> bool:
    """By its entity, as in "imx258 1-001a", by either half of that, or by its side."""
    name = name.lower()
    if name in (sensor.name.lower(), *sensor.name.lower().split()):
        return True
    # The kernel and libcamera say "back".
    side = "rear" if name == "back" else name
    return side in _SIDES.values() and side == camera_side(sensor)


def _is_called(entity: Entity, name: str) -> bool:
    if name in _entity_names(entity):
        return True
    return entity.function == FUNCTION_SENSOR and is_camera_called(entity, name)


def _is_device_file(name: str) -> bool:
    return os.path.exists(name) and stat.S_ISCHR(os.stat(name).st_mode)


def find(name: str | None) -> list[Found]:
    """Every match, and at least one. No name matches every media device."""
    if name and _is_device_file(name):
        wanted = "/dev/" + sysfs_directory(name).name
    elif name and name.startswith("/dev/") and not os.path.exists(name):
        raise NotFoundError(f"{name}: No such file or directory")
    else:
        wanted = name or ""
    found, known = [], []
    denied: PermissionError | None = None
    for file in media_files():
        try:
            media = Media(file)
        except PermissionError as error:
            denied = error
            continue
        with media:
            known.append(f"{file} ({media.info().bus_info})")
            if not name or wanted in _device_names(media):
                found.append(Found(file, None))
            else:
                entities = media.entities.values()
                named = [e for e in entities if e.name == wanted]
                named = named or [e for e in entities if _is_called(e, wanted)]
                found += [Found(file, entity.name) for entity in named]
    if found:
        return found
    if denied:
        raise denied
    if not known:
        raise NotFoundError("there is no media device. Is the camera's driver loaded? See dmesg")
    raise NotFoundError(f"'{name}' is no media device, nor a part of one. Try {', '.join(known)}")
