# SPDX-License-Identifier: GPL-2.0
"""What makes the picture upright, by the rotation that the firmware gives the sensor."""

from typing import NamedTuple

from v4l2_ioctl.node import Cid
from v4l2_ioctl.values import Size

from . import SetupError
from .sensor import FLIPS, Sensor


class Correction(NamedTuple):
    flips: dict[int, bool]
    size: Size  # To capture.
    turn: int = 0  # What is left for the program, in degrees anticlockwise.
    note: str | None = None


def upright(sensor: Sensor, side: str | None, size: Size) -> Correction:
    """A phone's sensors are on their sides. The shape of `size` then tells how it is held."""
    rotation = (sensor.subdev.find_control(Cid.CAMERA_SENSOR_ROTATION) or 0) % 360
    unflipped: dict[int, bool] = dict.fromkeys(FLIPS, False)
    if rotation % 90:
        raise SetupError(f"the sensor is mounted at {rotation} degrees, which no turn corrects")
    if rotation == 180 and all(map(sensor.can_set, FLIPS)):
        return Correction(dict.fromkeys(FLIPS, True), size)
    if rotation in (0, 180):
        return Correction(unflipped, size, rotation)
    if size.height > size.width:
        return Correction(unflipped, Size(size.height, size.width), rotation)
    # As seen by the user, whom a front camera faces.
    top = "left" if (rotation == 90) == (side == "front") else "right"
    note = f"for this picture, hold the device on its side with its top to the {top}."
    return Correction(unflipped, size, note=f"{note} To hold it upright, ask for a tall SIZE")
