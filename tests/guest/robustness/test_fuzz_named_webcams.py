# SPDX-License-Identifier: GPL-2.0
"""The fuzzer on vpipe's named webcams: live or not, and fed raw frames or MJPEG."""

import os

import pytest

from lib.fuzz.named_webcams import fuzz_feeders, fuzz_named_webcam
from lib.fuzz.rounds import Outcomes, undocumented, unexpected

DEEP = ["S_EXT_CTRLS", "S_PARM", "QBUF", "DQBUF", "STREAMON"]
LENGTHY = pytest.mark.lengthy


@pytest.mark.parametrize("seeds", [(1, 2), pytest.param(range(3, 15), marks=LENGTHY)], ids=str)
def test_webcams_that_change_and_go_under_fuzzed_ioctls_leave_nothing(log, seeds):
    nodes = set(os.listdir("/dev"))
    outcomes = sum((fuzz_named_webcam(seed, 1000) for seed in seeds), Outcomes())
    assert undocumented(outcomes) == []
    assert unexpected(log.take_warnings()) == []
    assert [name for name in DEEP if not outcomes[name, "ok"]] == []
    assert set(os.listdir("/dev")) == nodes


@pytest.mark.parametrize("feeders", [20, pytest.param(400, marks=LENGTHY)])
def test_a_webcam_outlasts_feeders_of_any_format_and_length(log, feeders):
    outcomes = fuzz_feeders(0, feeders) + fuzz_feeders(1, feeders)
    assert undocumented(outcomes) == []
    assert unexpected(log.take_warnings()) == []
    assert outcomes["write", "ok"] > feeders
    assert outcomes["frame", "ok"] > feeders
