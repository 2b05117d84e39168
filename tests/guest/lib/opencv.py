# SPDX-License-Identifier: GPL-2.0
"""Capturing with OpenCV, as an application does."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from importlib import import_module
from types import ModuleType
from typing import Any

import numpy as np
from numpy.typing import NDArray

from v4l2_ioctl.node import TIMEOUT


@cache
def cv2() -> ModuleType:
    """OpenCV. It loads hundreds of libraries, so a boot imports it only once a test needs it."""
    # Its own limit of 10 seconds for a frame is too short on a loaded machine.
    os.environ["OPENCV_VIDEOIO_V4L_SELECT_TIMEOUT"] = str(int(TIMEOUT))
    return import_module("cv2")


@contextmanager
def video_capture(*arguments: int | str) -> Iterator[Any]:
    """`cv2.VideoCapture(*arguments)`, which must open."""
    capture = cv2().VideoCapture(*arguments)
    try:
        assert capture.isOpened(), f"OpenCV cannot open {arguments}"
        yield capture
    finally:
        capture.release()


def read_rgb(capture: Any) -> NDArray[np.uint8]:
    """The next picture."""
    succeeded, picture = capture.read()
    assert succeeded, f"OpenCV got no frame through {capture.getBackendName()}"
    return np.asarray(picture[..., ::-1])
