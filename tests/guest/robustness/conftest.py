# SPDX-License-Identifier: GPL-2.0
"""These tests are meant for the debug kernel, where a search for leaks follows them."""

from collections.abc import Iterator

import pytest

from lib import memory
from lib.binding import Devices


@pytest.fixture(scope="session", autouse=True)
def no_leaks() -> Iterator[None]:
    yield
    if memory.KMEMLEAK.exists():
        assert memory.leaks() == ""


@pytest.fixture
def devices() -> Iterator[Devices]:
    """The sensor and the ISP, which are bound again afterwards."""
    found = Devices()
    yield found
    found.bind_all()
