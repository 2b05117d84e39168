# SPDX-License-Identifier: GPL-2.0
"""Holds a picture in a file to the board's scene, coarsely enough for any sensor and any focus."""

import struct
import subprocess
from pathlib import Path

import numpy as np

from v4l2_ioctl.values import Size

from .board import Board
from .picture import Array

_CELLS = 24
_SHARE = Path("/share")


def size_of(png: Path) -> Size:
    return Size(*struct.unpack_from(">II", png.read_bytes(), 16))


def pixels_of(png: Path) -> Array:
    """Rows of R, G and B."""
    command = "ffmpeg", "-loglevel", "error", "-i", str(png), "-pix_fmt", "rgb24", "-f", "rawvideo"
    data = subprocess.run([*command, "-"], stdout=subprocess.PIPE, check=True).stdout
    return np.frombuffer(data, np.uint8).reshape(*size_of(png)[::-1], 3)


def keep(picture: Array, name: str) -> None:
    """Leaves the picture for a person to look at, if scripts/vm was given --share."""
    if _SHARE.is_mount():
        header = b"P6 %d %d 255\n" % picture.shape[1::-1]
        (_SHARE / f"{name}.ppm").write_bytes(header + picture.tobytes())


def scene_of(board: Board) -> Array:
    scene = board.scene(step=8)
    return np.frombuffer(scene.data, np.uint8).reshape(scene.height, scene.width, 3)


def _cells(pixels: Array) -> Array:
    """The mean colour of each cell of a grid."""
    for axis in 0, 1:
        parts = np.linspace(0, pixels.shape[axis], _CELLS + 1).round().astype(int)
        sums = np.add.reduceat(pixels, parts[:-1], axis, float)
        pixels = sums / np.expand_dims(np.diff(parts), (1 - axis, 2))
    return pixels


def assert_is_like(picture: Array, view: Array) -> None:
    """It shows all of the view, the same way up, in its shape and as bright."""
    shapes = [each.shape[1] / each.shape[0] for each in (picture, view)]
    ours, theirs = _cells(picture), _cells(view)
    # Without parameters the ISP leaves black at up to 16.
    error = abs(ours - theirs).mean((0, 1)).max()
    likeness = np.corrcoef(ours.sum(2).ravel(), theirs.sum(2).ravel())[0, 1]
    figures = f"off by {error:.1f} levels, correlation {likeness:.3f}, shapes {np.round(shapes, 3)}"
    print(figures)
    if error > 16 or likeness < 0.98 or abs(shapes[0] / shapes[1] - 1) > 0.01:
        raise AssertionError(figures)
