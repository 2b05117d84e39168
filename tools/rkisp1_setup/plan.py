# SPDX-License-Identifier: GPL-2.0
"""Formats and crops that are tried one by one, and then all made active."""

from contextlib import ExitStack
from fractions import Fraction
from typing import NamedTuple

from v4l2_ioctl.media import Media, Pad
from v4l2_ioctl.subdev import ACTIVE, TRY, BusFormat, Subdev, Target, Which
from v4l2_ioctl.values import Rect, Size

from . import NO_ZOOM, SetupError


class Step(NamedTuple):
    pad: Pad
    value: BusFormat | Rect  # A rectangle is the pad's crop.

    def __str__(self) -> str:
        return f"{self.pad} {'crop' if isinstance(self.value, Rect) else 'format'} {self.value}"


class Plan:
    """Opens each sub-device once, since the try state belongs to the open file."""

    def __init__(self, files: ExitStack, media: Media) -> None:
        self.files = files
        self.media = media
        self.steps: list[Step] = []
        self._subdevs: dict[str, Subdev] = {}

    def subdev(self, entity: str) -> Subdev:
        if entity not in self._subdevs:
            self._subdevs[entity] = self.files.enter_context(Subdev(self.media.node(entity)))
        return self._subdevs[entity]

    def codes(self, pad: Pad) -> list[int]:
        return list(self.subdev(pad.entity).codes(pad.number))

    def format(self, pad: Pad, which: Which) -> BusFormat:
        return self.subdev(pad.entity).get_format(pad.number, which)

    def set(self, step: Step, which: Which, flags: int = 0) -> Step:
        """Returns what the driver took. `flags` are for a crop."""
        subdev, pad, value = self.subdev(step.pad.entity), step.pad.number, step.value
        if isinstance(value, Rect):
            return Step(step.pad, subdev.set_selection(pad, Target.CROP, value, which, flags))
        return Step(step.pad, subdev.set_format(pad, value, which))

    def try_format(self, pad: Pad, wanted: BusFormat) -> None:
        self.steps.append(self.set(Step(pad, wanted), TRY))
        taken = self.format(pad, TRY)
        if (taken.code, taken.size) != (wanted.code, wanted.size):
            raise SetupError(f"{pad} cannot take {wanted}; the nearest is {taken}")

    def try_crop(self, pad: Pad, wanted: Rect) -> Size:
        self.steps.append(self.set(Step(pad, wanted), TRY))
        return self.steps[-1].value.size

    def try_window(self, pad: Pad, whole: Size, shape: Size, zoom: Fraction) -> Size:
        """Crops the middle of `whole` to that shape and zoom, and returns the size of the crop."""
        size = whole.shaped(shape).size
        if zoom == NO_ZOOM:
            return self.try_crop(pad, whole.centred(size))
        size = Size(*(side // zoom // 2 * 2 for side in size))
        if (taken := self.try_crop(pad, whole.centred(size))) != size:
            raise SetupError(f"a zoom of {float(zoom):g} leaves {size}, and {pad} needs {taken}")
        return size

    def apply(self, flags: int = 0) -> None:
        for step in self.steps:
            if str(taken := self.set(step, ACTIVE, flags)) != str(step):
                raise SetupError(f"the driver accepted {step} on trial, but then set {taken}")
