# SPDX-License-Identifier: GPL-2.0
"""Keeps the picture as bright in a short frame as in a long one.

An exposure must fit in its frame. So a driver shortens it for a fast mode or rate, and leaves it
short afterwards. The OV5647 even starts that way, with half of its default exposure.
"""

from fractions import Fraction
from typing import NamedTuple

from v4l2_ioctl.node import Cid, ControlFlag

from .sensor import Sensor, nearest

Values = dict[int, int]


class Chip(NamedTuple):
    lines: int  # The default exposure, in a frame that has room for it.
    pole: int | None = None  # The gain is pole / (pole - control), or else rises with the control.

    def multiplied(self, control: int, factor: Fraction) -> Fraction:
        """The value of the gain control that amplifies `factor` times as much."""
        if self.pole is None:
            return control * factor
        return self.pole - (self.pole - control) / factor


# V4L2 gives the analogue gain no unit, so it takes knowledge of the chip to use it.
_CHIPS = {
    "imx219": Chip(1600, 256),
    "imx258": Chip(1600, 512),
    "ov5647": Chip(1000),
    "ov8858": Chip(2464),
}


def _defaults(sensor: Sensor) -> Values:
    """Empty if the sensor has no exposure, or chooses it by itself."""
    cids = filter(sensor.can_set, (Cid.EXPOSURE, Cid.ANALOGUE_GAIN))
    controls = map(sensor.subdev.query_control, cids)
    found = {each.id: each.default for each in controls if not each.flags & ControlFlag.INACTIVE}
    return found if Cid.EXPOSURE in found else {}


def _usual(sensor: Sensor) -> Values:
    """The defaults, with as much more gain as the present frame takes from the exposure."""
    values, chip = _defaults(sensor), _CHIPS.get(sensor.chip)
    if chip and Cid.ANALOGUE_GAIN in values:
        exposure, gain = map(sensor.subdev.query_control, (Cid.EXPOSURE, Cid.ANALOGUE_GAIN))
        values[exposure.id] = lines = nearest(exposure, chip.lines)
        values[gain.id] = nearest(gain, chip.multiplied(gain.default, Fraction(chip.lines, lines)))
    return values


def chosen(sensor: Sensor) -> int | None:
    """The exposure, if a program or the user has changed it or the gain."""
    defaults = _defaults(sensor)
    present = {cid: sensor.subdev.get_control(cid) for cid in defaults}
    return None if present in (defaults, _usual(sensor)) else present[Cid.EXPOSURE]


def restore(sensor: Sensor, lines: int | None) -> str | None:
    """Call it once the frame has its length, with what `chosen` gave before. May return a note."""
    if lines is None:
        for cid, value in _usual(sensor).items():
            sensor.subdev.set_control(cid, value)
    elif (taken := sensor.subdev.set_control(Cid.EXPOSURE, lines)) < lines - 1:
        return f"the frame has room for {taken} of the exposure's {lines} lines, so it is darker"
    return None
