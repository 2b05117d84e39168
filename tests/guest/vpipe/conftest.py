# SPDX-License-Identifier: GPL-2.0
"""A freshly loaded vpipe, in either mode."""

from collections.abc import Iterator

import pytest

from lib.kernel import module
from lib.vpipe import Vpipe


@pytest.fixture
def vpipe() -> Iterator[Vpipe]:
    with module("vpipe"), Vpipe() as graph:
        yield graph


@pytest.fixture
def plain() -> Iterator[Vpipe]:
    with module("vpipe", "plain_camera=1"), Vpipe() as graph:
        yield graph
