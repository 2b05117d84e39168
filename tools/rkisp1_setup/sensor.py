# SPDX-License-Identifier: GPL-2.0
"""A sensor's view, flips, defaults and frame rate."""

import math
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from fractions import Fraction

from v4l2_ioctl import intervals
from v4l2_ioctl.media import Pad
from v4l2_ioctl.node import Cid, Control, ControlFlag, ControlType
from v4l2_ioctl.subdev import Subdev, Target, Which

from . import SetupError
from .view import View

FLIPS = Cid.HFLIP, Cid.VFLIP
BLANKING = Cid.HBLANK, Cid.VBLANK
_PLAIN = ControlType.INTEGER, ControlType.BOOLEAN, ControlType.MENU


def nearest(control: Control, value: Fraction | int) -> int:
    value = control.minimum + round((value - control.minimum) / control.step) * control.step
    return max(control.minimum, min(control.maximum, value))


class Sensor:
    def __init__(self, subdev: Subdev, pad: Pad, parallel: bool) -> None:
        self.subdev, self.pad, self.parallel = subdev, pad, parallel
        self._known = {control.id: control for control in subdev.controls()}

    def can_set(self, cid: int) -> bool:
        return cid in self._known and self._known[cid].writable

    @property
    def chip(self) -> str:
        return self.pad.entity.split()[0]

    def default_flips(self) -> dict[int, bool]:
        """The IMX258 has both on."""
        return {cid: bool(self._known[cid].default) for cid in FLIPS if self.can_set(cid)}

    def view(self, which: Which) -> View:
        """A sensor that does not tell its window is taken to show everything."""
        subdev, pad = self.subdev, self.pad.number
        window = subdev.find_selection(pad, Target.CROP, which)
        whole = subdev.find_selection(pad, Target.CROP_DEFAULT, which)
        whole = whole or subdev.find_selection(pad, Target.CROP_BOUNDS, which)
        return View.of(window.size, whole.size) if window and whole and all(whole.size) else View()

    @contextmanager
    def flipped(self, flips: dict[int, bool]) -> Iterator[ExitStack]:
        """Sets the flips, and afterwards undoes that unless the caller pops the stack.

        A control cannot be tried as a format can, and the Bayer order follows these two.
        """
        with ExitStack() as undo:
            for cid, on in flips.items():
                if self.can_set(cid):
                    before = self.subdev.get_control(cid)
                    if before != on:
                        self.subdev.set_control(cid, on)
                        undo.callback(self.subdev.set_control, cid, before)
                elif on:
                    raise SetupError(f"{self.pad} has no {Cid(cid).name} control")
            yield undo

    def reset_controls(self) -> None:
        """All but the flips and the blanking. Call it after those, which limit the exposure."""
        for cid in self._known:
            # An automatic mode comes before the values that it makes inactive.
            control = self.subdev.query_control(cid)
            is_settable = control.writable and not control.flags & ControlFlag.INACTIVE
            if is_settable and control.type in _PLAIN and cid not in FLIPS + BLANKING:
                self.subdev.set_control(cid, control.default)

    def interval_rate(self) -> Fraction | None:
        """The rate that the frame interval gives, if that is what sets the sensor's clock.

        A CSI-2 receiver needs a true pixel rate, so there the controls come first. On a parallel
        bus nothing reads it, and the OV5640's is wrong.
        """
        has_timing = {Cid.PIXEL_RATE, *BLANKING} <= self._known.keys()
        if has_timing and self.can_set(Cid.VBLANK) and not self.parallel:
            return None
        return intervals.get_rate(self.subdev, self.pad.number)

    def _lines(self) -> int:
        height = self.subdev.get_format(self.pad.number).height
        return height + self.subdev.get_control(Cid.VBLANK)

    def usual_lines(self, height: int) -> int:
        """Those with which the frame interval holds."""
        return height + self.subdev.query_control(Cid.VBLANK).default

    def rate(self) -> Fraction | None:
        """Frames a second, or None if the sensor does not tell."""
        sent = self.subdev.get_format(self.pad.number)
        if rate := self.interval_rate():
            if Cid.VBLANK not in self._known:
                return rate
            return rate * self.usual_lines(sent.height) / self._lines()
        if not {Cid.PIXEL_RATE, *BLANKING} <= self._known.keys():
            return None
        line = sent.width + self.subdev.get_control(Cid.HBLANK)
        return Fraction(self.subdev.get_control(Cid.PIXEL_RATE), line * self._lines()) or None

    def fastest_rate(self) -> Fraction | None:
        """Of the present mode."""
        sent = self.subdev.get_format(self.pad.number)
        if rate := self.interval_rate():
            return max(intervals.listed_rates(self.subdev, self.pad.number, sent), default=rate)
        if not (rate := self.rate()):
            return None
        for cid, extent in zip(BLANKING, sent.size, strict=True):
            if self.can_set(cid):
                least = self.subdev.query_control(cid).minimum
                rate *= Fraction(extent + self.subdev.get_control(cid), extent + least)
        return rate

    def set_rate(self, wanted: Fraction) -> None:
        """As near as the present mode allows."""
        sent = self.subdev.get_format(self.pad.number)
        if self.interval_rate():
            listed = intervals.listed_rates(self.subdev, self.pad.number, sent)
            # Blanking can only slow a listed rate down.
            faster = [rate for rate in listed if rate >= wanted and self.can_set(Cid.VBLANK)]
            self._set_interval(faster[0] if faster else wanted, listed)
        elif self.can_set(Cid.HBLANK):
            self._stretch_lines(sent.width, sent.height, wanted)
        if self.can_set(Cid.VBLANK) and (rate := self.rate()):
            vblank = self._lines() * rate / wanted - sent.height
            control = self.subdev.query_control(Cid.VBLANK)
            self.subdev.set_control(Cid.VBLANK, nearest(control, vblank))

    def _set_interval(self, rate: Fraction, listed: list[Fraction]) -> None:
        # A driver may skip the interval that it believes it has, though a new mode has changed it.
        for other in [each for each in listed if each != rate][:1]:
            intervals.set_rate(self.subdev, self.pad.number, other)
        intervals.set_rate(self.subdev, self.pad.number, rate)

    def _stretch_lines(self, width: int, height: int, wanted: Fraction) -> None:
        """Longer lines skew what moves, so they are only for what the longest frame cannot do."""
        if not {Cid.PIXEL_RATE, Cid.VBLANK} <= self._known.keys():
            return
        hblank, vblank = (self.subdev.query_control(cid) for cid in BLANKING)
        pixels = self.subdev.get_control(Cid.PIXEL_RATE) / wanted
        needed = math.ceil(pixels / (height + vblank.maximum)) - width + hblank.step
        self.subdev.set_control(Cid.HBLANK, nearest(hblank, max(needed, hblank.default)))

    def await_new_mode(self) -> None:
        """Returns once the new format is safe to stream in. Most sensors need no wait."""
