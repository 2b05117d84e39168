# SPDX-License-Identifier: GPL-2.0
"""A picture of coloured tiles, which can be checked at whatever size an application picks."""

import numpy as np

from v4l2_ioctl.video import Format, Video

from .vpipe import Array, show

ROWS, COLUMNS, SIDE = 6, 8, 40
# On the way to Y'CbCr and back. GStreamer's videoconvert alone is off by up to 5.
TOLERANCE = 6


def tiles(seed: int) -> Array:
    """The red, green and blue of each tile."""
    return np.random.default_rng(seed).integers(0, 256, (ROWS, COLUMNS, 3), np.uint8)


def feed_tiles(feed: Video, colours: Array) -> None:
    picture = colours.repeat(SIDE, axis=0).repeat(SIDE, axis=1)
    show(feed, Format("RGB3", COLUMNS * SIDE, ROWS * SIDE), picture.tobytes())


def largest_error(picture: Array, colours: Array) -> int:
    """At the centre of each tile in view. A webcam of another shape crops the middle."""
    height, width, _ = picture.shape
    side = max(height / ROWS, width / COLUMNS)

    def centres(count: int, length: int) -> tuple[Array, Array]:
        pixels = ((np.arange(count) + 0.5 - count / 2) * side + length / 2).astype(int)
        in_view = np.flatnonzero((pixels >= 0) & (pixels < length))
        return in_view, pixels[in_view]

    (rows, lines), (columns, pixels) = centres(ROWS, height), centres(COLUMNS, width)
    seen = picture[np.ix_(lines, pixels)].astype(int)
    return int(abs(seen - colours[np.ix_(rows, columns)]).max())
