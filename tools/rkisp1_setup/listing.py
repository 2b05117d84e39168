# SPDX-License-Identifier: GPL-2.0
"""Describes each camera: its names, its nodes, and its modes with their rates."""

import errno
from collections.abc import Iterator
from contextlib import contextmanager
from fractions import Fraction

from v4l2_ioctl.lookup import camera_side
from v4l2_ioctl.node import Cid
from v4l2_ioctl.subdev import ACTIVE, BusFormat, Target
from v4l2_ioctl.values import Size

from .lens import find_lens
from .pipeline import Pipeline, deepest
from .sensor import BLANKING, Sensor


@contextmanager
def _restored(sensor: Sensor) -> Iterator[None]:
    """Afterwards puts back all that a change of the mode changes."""
    subdev, pad = sensor.subdev, sensor.pad.number
    sent, window = subdev.get_format(pad), subdev.find_selection(pad, Target.CROP)
    interval_rate = sensor.interval_rate()
    # The blanking limits the exposure, so it comes first.
    cids = filter(sensor.can_set, (*BLANKING, Cid.EXPOSURE))
    values = {cid: subdev.get_control(cid) for cid in cids}
    try:
        yield
    finally:
        subdev.set_format(pad, sent)
        if window and window != subdev.find_selection(pad, Target.CROP):
            subdev.set_selection(pad, Target.CROP, window)
            subdev.set_format(pad, sent)
        if interval_rate:
            sensor.set_rate(interval_rate)
        for cid, value in values.items():
            subdev.set_control(cid, value)


def _rate(rate: Fraction | None) -> str:
    return f"{float(rate):.1f}" if rate else "unknown"


def _row(mode: object, view: str, rate: str, fastest: str) -> str:
    return f"  {mode!s:<9}  {view:>11}  {rate:>8}  {fastest:>7}".rstrip()


def _visit(sensor: Sensor, code: int, mode: Size) -> str:
    """A raw sensor tells the timing of its active mode only."""
    sensor.subdev.set_format(sensor.pad.number, BusFormat(code, *mode))
    view = sensor.view(ACTIVE)
    shares = f"{view.across:.0%} x {view.down:.0%}"
    return _row(mode, shares, _rate(sensor.rate()), _rate(sensor.fastest_rate()))


def _modes(pipeline: Pipeline) -> list[str]:
    sensor, code = pipeline.sensor, deepest(pipeline.sensor_codes())
    modes = pipeline.modes(code)[::-1]
    try:
        pipeline.check_idle(whole=True)
        with _restored(sensor):
            rows = [_visit(sensor, code, mode) for mode in modes]
    except OSError as error:
        if error.errno != errno.EBUSY:
            raise
        present = sensor.subdev.get_format(sensor.pad.number).size
        return [
            f"  modes {' '.join(map(str, modes))}",
            f"  It is in use, and set to {present} at {_rate(sensor.rate())} frames/s. "
            "The other rates can be read only while it is idle.",
        ]
    return [_row("mode", "view", "frames/s", "fastest"), *rows]


def describe(pipeline: Pipeline) -> str:
    sensor, media = pipeline.sensor, pipeline.media
    name = sensor.pad.entity
    side = camera_side(media.entities[name])
    lines = [f"{side or sensor.chip}: '{name}' on {media.path}", f"  sensor {sensor.subdev.path}"]
    if lens := find_lens(pipeline.plan, name):
        limits = f"{lens.focus.minimum} to {lens.focus.maximum}"
        lines.append(f"  lens {lens.node.path}, with a focus from {limits}")
    lines += [f"  {path.name} path {path.video.path}" for path in pipeline.paths.values()]
    return "\n".join(lines + _modes(pipeline))
