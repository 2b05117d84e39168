# SPDX-License-Identifier: GPL-2.0
"""The stages of each sub-device, in the specification's order of configuration."""

from typing import NamedTuple

from v4l2_ioctl.subdev import ACTIVE, BusFormat, Subdev, Target
from v4l2_ioctl.values import Rect

from .camera import ISP, ISP_SINK, ISP_SOURCE, SINK, SOURCE

Value = BusFormat | Rect


class Stage(NamedTuple):
    pad: int
    target: Target | None = None  # None is the pad's format.

    def get(self, subdev: Subdev, which: int = ACTIVE) -> Value:
        if self.target is None:
            return subdev.get_format(self.pad, which)
        return subdev.get_selection(self.pad, self.target, which)

    def set(self, subdev: Subdev, value: Value, which: int = ACTIVE, flags: int = 0) -> Value:
        if isinstance(value, BusFormat):
            return subdev.set_format(self.pad, value, which)
        assert self.target is not None
        return subdev.set_selection(self.pad, self.target, value, which, flags)

    def bounds(self, subdev: Subdev, which: int = ACTIVE) -> Rect:
        target = Target.CROP_BOUNDS if self.target == Target.CROP else Target.COMPOSE_BOUNDS
        return subdev.get_selection(self.pad, target, which)


def stages(entity: str) -> list[Stage]:
    if entity == ISP:
        crops = Stage(ISP_SINK, Target.CROP), Stage(ISP_SOURCE, Target.CROP)
        return [Stage(ISP_SINK), *crops, Stage(ISP_SOURCE)]
    if entity.startswith("rkisp1_resizer"):
        return [Stage(SINK), Stage(SINK, Target.CROP), Stage(SINK, Target.COMPOSE), Stage(SOURCE)]
    if entity.startswith("imx219"):
        return [Stage(0, Target.CROP), Stage(0)]
    return [Stage(SINK), Stage(SOURCE)]


def state(entity: str, subdev: Subdev, which: int = ACTIVE) -> list[Value]:
    return [stage.get(subdev, which) for stage in stages(entity)]
