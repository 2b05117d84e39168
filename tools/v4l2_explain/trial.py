# SPDX-License-Identifier: GPL-2.0
"""Rehearses commands in try state, so that each driver itself tells what they would do."""

import errno
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from v4l2_ioctl.media import Pad
from v4l2_ioctl.subdev import ACTIVE, TRY, BusFormat, Target
from v4l2_ioctl.values import FIELD_NONE, Rect
from v4l2_ioctl.video import Format

from . import names
from .graph import Graph


@contextmanager
def _unless_fixed() -> Iterator[None]:
    """A format or a rectangle can be one that is only read."""
    try:
        yield
    except OSError as error:
        if error.errno not in (errno.EINVAL, errno.ENOTTY):
            raise


class Trial:
    """Starts as the device is now. `commands` would bring the device to where this is."""

    def __init__(self, graph: Graph, entities: set[str]) -> None:
        self.graph = graph
        self.commands: list[str] = []
        self._videos: dict[str, Format] = {}
        # The copy may be inexact, so an entity is read in its active state until it is set.
        self._changed: set[str] = set()
        for entity in entities & graph.subdevs.keys():
            self._copy_state(entity)

    def _copy_state(self, entity: str) -> None:
        """In the order in which a sub-device's settings depend on each other."""
        subdev = self.graph.subdevs[entity]

        def copy_format(pad: Pad) -> None:
            with _unless_fixed():
                subdev.set_format(pad.number, subdev.get_format(pad.number), TRY)

        def copy_selection(pad: Pad, target: Target) -> None:
            with _unless_fixed():
                value = subdev.get_selection(pad.number, target)
                subdev.set_selection(pad.number, target, value, TRY)

        for pad in filter(self.graph.format, self.graph.sinks(entity)):
            copy_format(pad)
            copy_selection(pad, Target.CROP)
            copy_selection(pad, Target.COMPOSE)
        for pad in filter(self.graph.format, self.graph.sources(entity)):
            copy_selection(pad, Target.CROP)
            copy_format(pad)

    def format(self, pad: Pad) -> BusFormat | None:
        return self.graph.format(pad, TRY if pad.entity in self._changed else ACTIVE)

    def selection(self, pad: Pad, target: Target) -> Rect | None:
        which = TRY if pad.entity in self._changed else ACTIVE
        return self.graph.subdevs[pad.entity].find_selection(pad.number, target, which)

    def codes(self, pad: Pad) -> list[int]:
        with _unless_fixed():
            return list(self.graph.subdevs[pad.entity].codes(pad.number, TRY))
        return []

    def video_format(self, entity: str) -> Format:
        return self._videos.get(entity) or self.graph.captures[entity].get_format()

    def changes_a_pixel_format(self) -> bool:
        nodes = self.graph.captures
        return any(new.fourcc != nodes[e].get_format().fourcc for e, new in self._videos.items())

    def set_format(self, pad: Pad, wanted: BusFormat, if_changed: bool = False) -> bool:
        """As media-ctl does it, with no colourimetry. Returns whether it took a command."""
        subdev, before = self.graph.subdevs[pad.entity], self.format(pad)
        field = wanted.field if wanted.field > FIELD_NONE else 0
        with _unless_fixed():
            taken = subdev.set_format(pad.number, BusFormat(*wanted[:3], field), TRY)
            if if_changed and before and taken[:3] == before[:3]:
                return False
            self._changed.add(pad.entity)
            self.commands.append(
                names.format_command(self.graph.media.path, subdev.path, pad, taken)
            )
            return True
        return False

    def set_selection(self, pad: Pad, target: Target, wanted: Rect) -> bool:
        """Returns whether that changes anything."""
        before = self.selection(pad, target)
        if before in (None, wanted):
            return False
        with suppress(OSError):
            taken = self.graph.subdevs[pad.entity].set_selection(pad.number, target, wanted, TRY)
            if taken != before:
                self._changed.add(pad.entity)
                command = names.selection_command(self.graph.media.path, pad, target, taken)
                self.commands.append(command)
                return True
        return False

    def set_video_format(self, entity: str, value: Format) -> None:
        """`value` must be one that VIDIOC_TRY_FMT gave."""
        with_field = value.field != self.video_format(entity).field
        self._videos[entity] = value
        self.commands.append(
            names.video_command(self.graph.captures[entity].path, value, with_field)
        )
