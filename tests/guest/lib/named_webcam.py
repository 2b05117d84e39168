# SPDX-License-Identifier: GPL-2.0
"""The webcams that vpipe adds through configfs."""

import os
from pathlib import Path
from typing import Self

from v4l2_ioctl.video import Format, Video

from .checks import run

ROOT = Path("/sys/kernel/config/vpipe")
LIMIT = 16


def mount_configfs() -> None:
    """vpipe must be loaded, since configfs can be a module that comes with it."""
    if not os.path.ismount(ROOT.parent):
        run("mount", "-t", "configfs", "none", ROOT.parent)


class NamedWebcam:
    """Makes its directory at once, and removes it at the end of the block if it is still there."""

    def __init__(self, name: str) -> None:
        mount_configfs()
        self.directory = ROOT / name
        self.directory.mkdir()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self.directory.exists():
            self.remove()

    def remove(self) -> None:
        self.directory.rmdir()

    def __getitem__(self, attribute: str) -> str:
        return (self.directory / attribute).read_text().removesuffix("\n")

    def __setitem__(self, attribute: str, value: str) -> None:
        # A buffered file would try a failed write again as it closes.
        with open(self.directory / attribute, "wb", buffering=0) as file:
            file.write(f"{value}\n".encode())

    def camera(self, layout: Format | None = None) -> Video:
        return self._open("camera_node", layout)

    def feed(self, layout: Format | None = None) -> Video:
        return self._open("feed_node", layout)

    def _open(self, attribute: str, layout: Format | None) -> Video:
        video = Video(self[attribute])
        if layout:
            video.set_format(layout)
        return video
