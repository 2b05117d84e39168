# SPDX-License-Identifier: GPL-2.0
"""A freshly loaded vpipe, in each mode."""

from collections.abc import Iterator

import pytest

from lib.kernel import module
from lib.named_webcam import NamedWebcam
from lib.vpipe import Vpipe, open_webcam
from v4l2_ioctl.video import Format, Video


@pytest.fixture
def vpipe() -> Iterator[Vpipe]:
    with module("vpipe"), Vpipe() as graph:
        yield graph


@pytest.fixture
def plain() -> Iterator[Vpipe]:
    with module("vpipe", "plain_camera=1"), Vpipe() as graph:
        yield graph


@pytest.fixture
def webcam() -> Iterator[Video]:
    """The first of two, with 160x120 RGB. There is a feed, which has had no frame."""
    with module("vpipe", "webcams=2", "feed=1"), open_webcam() as video:
        video.set_format(Format("RGB3", 160, 120))
        yield video


@pytest.fixture
def named() -> Iterator[NamedWebcam]:
    """The only camera, which was added through configfs."""
    with module("vpipe", "pipeline=0"), NamedWebcam("Front door") as added:
        yield added
