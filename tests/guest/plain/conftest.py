# SPDX-License-Identifier: GPL-2.0
"""The ISP with plain_camera=1, behind a sensor that is linear in light, as real ones are."""

from collections.abc import Iterator

import pytest

from lib import kernel, plain
from lib.board import Board
from lib.camera import FRONT, REAR, Camera


@pytest.fixture(scope="module", autouse=True)
def plain_camera() -> Iterator[None]:
    boards = [Board(number) for number in (REAR, FRONT)[: 1 + kernel.IS_PHONE]]
    with plain.loaded():
        for board in boards:
            board.set_response("realistic")
        yield
        for board in boards:
            board.set_response("ideal")


@pytest.fixture(params=["rear", "front"] if kernel.IS_PHONE else ["only"])
def each(request: pytest.FixtureRequest) -> Iterator[Camera]:
    """Each of the board's cameras, with every default."""
    kernel.rebind()
    with Camera(number=FRONT if request.param == "front" else REAR) as camera:
        yield camera
        Board().reset()
