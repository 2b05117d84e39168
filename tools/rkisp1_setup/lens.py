# SPDX-License-Identifier: GPL-2.0
"""A sensor's focusing lens.

Its driver remembers the position, but gives the coil current only while the lens's node is open.
"""

from contextlib import suppress
from typing import NamedTuple

from v4l2_ioctl.node import Cid, Control, Node

from . import SetupError
from .plan import Plan

_FUNCTION_LENS = 0x20003


class Lens(NamedTuple):
    node: Node
    focus: Control

    def is_at_rest(self) -> bool:
        return self.node.get_control(Cid.FOCUS_ABSOLUTE) == self.focus.minimum

    def move(self, position: int) -> None:
        self.node.set_control(Cid.FOCUS_ABSOLUTE, position)


def _open(plan: Plan, sensor: str) -> Lens | None:
    for owner, name in plan.media.ancillary:
        if owner == sensor and plan.media.entities[name].function == _FUNCTION_LENS:
            node = plan.subdev(name)
            return Lens(node, node.query_control(Cid.FOCUS_ABSOLUTE))
    return None


def find_lens(plan: Plan, sensor: str) -> Lens | None:
    """A lens that does not answer is no reason to go without a picture."""
    with suppress(OSError):
        return _open(plan, sensor)
    return None


def lens_for(plan: Plan, sensor: str, position: int) -> Lens:
    """The lens, which must reach that position."""
    if not (lens := _open(plan, sensor)):
        raise SetupError(f"'{sensor}' has no lens that can be focused")
    nearest, farthest = lens.focus.maximum, lens.focus.minimum
    if not farthest <= position <= nearest:
        raise SetupError(f"the focus goes from {farthest} (far) to {nearest} (near)")
    return lens
