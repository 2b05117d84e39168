# SPDX-License-Identifier: GPL-2.0
"""System sleep, in a guest that was booted with --in-memory."""

from pathlib import Path


def sleep() -> None:
    """Everything that suspend-to-idle does, without waiting for something to wake it."""
    Path("/sys/module/suspend/parameters/pm_test_delay").write_text("0")
    Path("/sys/power/pm_test").write_text("platform")
    Path("/sys/power/state").write_text("freeze")
