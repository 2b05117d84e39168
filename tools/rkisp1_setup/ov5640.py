# SPDX-License-Identifier: GPL-2.0
"""What mainline's OV5640 driver needs beyond any other sensor's."""

import time

from v4l2_ioctl.lookup import sysfs_directory
from v4l2_ioctl.node import Cid

from .sensor import Sensor

# Seconds. The driver switches the sensor off after one.
_POWER_OFF_PATIENCE = 3


class Ov5640(Sensor):
    def usual_lines(self, height: int) -> int:
        """The default of 720 lines lies below the minimum, so the control keeps the last mode's."""
        if height == 720:
            return height + self.subdev.query_control(Cid.VBLANK).minimum
        return super().usual_lines(height)

    def await_new_mode(self) -> None:
        """The driver loses the blanking if a mode changes while the sensor has power."""
        status = sysfs_directory(self.subdev.path) / "device/power/runtime_status"
        deadline = time.monotonic() + _POWER_OFF_PATIENCE
        while status.exists() and status.read_text() != "suspended\n":
            if time.monotonic() > deadline:
                return
            time.sleep(0.05)
