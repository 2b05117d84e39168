# SPDX-License-Identifier: GPL-2.0
"""Tells by sysfs which rules a device file's driver has at VIDIOC_STREAMON. No ioctl does."""

from enum import Enum, auto
from pathlib import Path

from v4l2_ioctl.lookup import sysfs_directory

_CRATE_USERS = Path("/sys/module/v4l2_rust/holders")


class Driver(Enum):
    # Has the media core compare the formats of every link in the pipeline, on any branch.
    C = auto()
    # Mainline's vimc does too. It also compares a video node's colourimetry with its source's, and
    # takes several enabled links to one sink.
    VIMC = auto()
    # The v4l2 crate compares only the links that lead to the node that starts.
    CRATE = auto()


def driver_of(file: str) -> Driver:
    device = sysfs_directory(file) / "device"
    if not device.exists():
        # A media device's directory is right below the hardware's.
        device = device.parent.parent
    driver, module = ((device / link).resolve().name for link in ("driver", "driver/module"))
    if module == "vimc":
        return Driver.VIMC
    # A built-in driver holds no module, and a faux device names none. vpipe can pose as vimc.
    is_vpipe = device.resolve().name.startswith("vpipe") or driver == "vimc"
    if is_vpipe or driver.endswith("_rust") or (_CRATE_USERS / module).exists():
        return Driver.CRATE
    return Driver.C
