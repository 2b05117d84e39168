# SPDX-License-Identifier: GPL-2.0
"""The daemons through which a desktop finds its cameras: udevd, PipeWire and WirePlumber."""

import json
import os
import subprocess
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from unittest.mock import patch

from v4l2_ioctl.node import TIMEOUT

from .checks import run, wait_until

BY_ID = Path("/dev/v4l/by-id")


@contextmanager
def udevd() -> Iterator[None]:
    run("udev", "start")
    try:
        yield
    finally:
        run("udev", "stop")


def links() -> dict[str, Path]:
    """The node of each name in /dev/v4l/by-id, once udevd has handled every event."""
    run("udevadm", "settle")
    return {link.name: link.resolve() for link in BY_ID.glob("*")}


@contextmanager
def pipewire(home: Path) -> Iterator[None]:
    """Both daemons, with Debian's settings. Programs that start in the block find them."""
    environment = {
        "HOME": str(home),
        "XDG_RUNTIME_DIR": str(home),
        "GST_PLUGIN_PATH": "/usr/lib/aarch64-linux-gnu/gstreamer-pipewire",
    }
    with patch.dict(os.environ, environment), ExitStack() as stack:
        for daemon in "pipewire", "wireplumber":
            process = subprocess.Popen([daemon], stdin=subprocess.DEVNULL)
            stack.callback(process.wait, TIMEOUT)
            stack.callback(process.terminate)
            wait_until((home / "pipewire-0").exists, "PipeWire listens")
        yield


def pipewire_cameras() -> dict[str, str]:
    """The description of each, by the name of its PipeWire node."""
    objects = json.loads(subprocess.check_output(["pw-dump"], timeout=3 * TIMEOUT))
    properties = ((entry.get("info") or {}).get("props", {}) for entry in objects)
    return {
        node["node.name"]: node["node.description"]
        for node in properties
        if node.get("media.class") == "Video/Source"
    }
