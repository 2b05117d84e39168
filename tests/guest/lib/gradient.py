# SPDX-License-Identifier: GPL-2.0
"""Reads from a raw frame of the gradient scene which part of the scene it shows."""

import numpy as np

from .camera import Frame
from .picture import RAW_FORMATS, decode

# The scene's blue, which is the same everywhere. Red rises to the right and green downwards.
_BLUE = 128

Span = tuple[float, float]


def assert_spans(frame: Frame, black: int, across: Span = (0, 1), down: Span = (0, 1)) -> None:
    """Its first and last columns and rows lie at those shares of the scene's width and height.

    The colours are taken from the frame's fourcc, so a wrong Bayer order fails too. `black` is in
    the frame's own depth.
    """
    order, raw = RAW_FORMATS[frame.format.fourcc].order, decode(frame)["raw"]
    shares = np.array([0.1, 0.5, 0.9])
    rows, columns = ((shares * extent).astype(int) // 2 * 2 for extent in raw.shape)
    red, green, blue = (
        raw[np.ix_(rows + place // 2, columns + place % 2)].astype(float) - black
        for place in map(order.index, "RGB")
    )
    seen = np.array([red, green.T]) * _BLUE / 256 / blue.mean()
    expected = np.array([[first + shares * (last - first)] for first, last in (across, down)])
    if np.ptp(blue) > 1 or abs(seen - expected).max() > 0.02:
        raise AssertionError(f"it shows\n{seen}\nand not\n{expected}\nwith blue at\n{blue}")
