# SPDX-License-Identifier: GPL-2.0
"""The cheapest stream, for tests that are not about the picture."""

from v4l2_ioctl.values import Size

from .camera import Camera, paths

SMALL = Size(64, 48)


def set_up_all_paths(camera: Camera, fourcc: str = "YUYV") -> None:
    camera.setup(fourcc=fourcc, size=SMALL)
    for path in paths()[1:]:
        camera.set_path(path, fourcc, SMALL)


def picture() -> list[bytes]:
    """A frame through new file handles. It is always the same, with default controls."""
    with Camera() as camera:
        camera.setup(size=SMALL)
        return camera.capture().planes
