# SPDX-License-Identifier: GPL-2.0
"""The camera's devices as sysfs shows them: their binding, power and counters."""

from contextlib import suppress
from pathlib import Path
from typing import Literal

from . import kernel
from .board import Board
from .checks import wait_until

Role = Literal["sensor", "isp", "lens"]

_DEBUGFS = Path("/sys/kernel/debug")
_DRIVERS = {"sensor": kernel.SENSOR_DRIVERS, "isp": kernel.ISP_DRIVERS, "lens": kernel.LENS_DRIVERS}


class Device:
    """The one device that is bound to that role's driver; on the phone, the rear camera's."""

    def __init__(self, role: Role) -> None:
        (self.driver,) = (driver for driver in _DRIVERS[role].values() if driver.loaded)
        (self.name,) = self.driver.devices()[: 1 if kernel.IS_PHONE else None]
        self.directory = (self.driver.directory / self.name).resolve()

    @property
    def bound(self) -> bool:
        return (self.directory / "driver").exists()

    def bind(self) -> None:
        self.driver.bind(self.name)

    def unbind(self) -> None:
        self.driver.unbind(self.name)

    def _power(self, attribute: str) -> str:
        return (self.directory / "power" / attribute).read_text().strip()

    def wait_for_rest(self) -> None:
        """Until nothing holds it powered. It does not stay on for the next stream."""
        # A device without that delay refuses one.
        with suppress(OSError):
            (self.directory / "power/autosuspend_delay_ms").write_text("0")
        wait_until(lambda: self._power("runtime_usage") == "0", f"{self.name} has no user")
        status = "suspended", "unsupported"
        wait_until(lambda: self._power("runtime_status") in status, f"{self.name} is suspended")

    def counters(self) -> dict[str, int]:
        """The ISP's counts of frames and errors."""
        # The C driver also has a report of its input there.
        files = (file for file in (_DEBUGFS / self.name).iterdir() if file.name != "input_status")
        return {file.name: int(file.read_text()) for file in files if file.is_file()}


class Devices(dict[Role, Device]):
    def __init__(self) -> None:
        super().__init__({"sensor": Device("sensor"), "isp": Device("isp")})
        if kernel.LENS_DRIVERS:
            self["lens"] = Device("lens")

    def bind_all(self) -> None:
        for device in self.values():
            if not device.bound:
                device.bind()

    def wait_for_rest(self) -> None:
        """Until the power counts are zero, and the board's clocks and supplies are off."""
        for device in self.values():
            device.wait_for_rest()
        wait_until(lambda: Board().state().off, "the board is off")
