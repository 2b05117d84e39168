# SPDX-License-Identifier: GPL-2.0
"""The crate's KUnit tests. Needs --kernel debug."""

import os
import re
from pathlib import Path

from lib.kernel import module

SOURCE = Path(__file__).parents[3] / "drivers/v4l2/tests/v4l2_kunit.rs"


def test_every_kunit_case_passes_and_leaves_no_node():
    nodes = set(os.listdir("/dev"))
    with module("v4l2_rust_kunit"):
        suites = Path("/sys/kernel/debug/kunit").glob("v4l2_rust_*/results")
        report = "".join(suite.read_text() for suite in suites)
    cases = re.findall(r"#\[test\]\s+fn (\w+)", SOURCE.read_text())
    assert sorted(re.findall(r"^ +ok \d+ (\w+)$", report, re.MULTILINE)) == sorted(cases), report
    assert cases
    assert set(os.listdir("/dev")) == nodes
