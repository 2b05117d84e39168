# SPDX-License-Identifier: GPL-2.0
"""The crate's KUnit tests. Needs --kernel debug."""

import os
import re
from pathlib import Path

from lib.kernel import module

SOURCES = Path(__file__).parents[3] / "drivers/v4l2/tests"

CLASS = "that is the number of a class, or has flags in it"
BITS = "its limits or its step have too many bits"
TYPE = "no standard control of that type has that number"
REFUSED_CONTROLS = {
    f"0x00980001 (User Controls): {CLASS}",
    f"0x00980001 (Own class): {CLASS}",
    "0x00980911 (Exposure): it is listed twice",
    f"0x00980913 (Gain): {BITS}",
    "0x00980913 (Gain): its limits, step and default disagree",
    f"0x009f0902 (Pixel Rate): {BITS}",
    f"0x009f0902 (Own rate): {TYPE}",
    f"0x009e0908 (Unit Cell Size): {TYPE}",
    "0x009f0903 (Test Pattern): its items are too few, too many, or the core's",
    f"0x00980913 (Own gain): {TYPE}",
    "0x0098f900 (Own menu): its items are too few, too many, or the core's",
    f"0x0098f900 (Own): {BITS}",
    "0x0098f900 (No class): that is not the number of a class",
    "0x00f0f000 (Classless): its class is neither a standard one nor listed before it",
    "0x009a0901 (Auto Exposure): it is a menu; see Control::standard_menu",
    "0x009a0901 (Auto Exposure): the core has no names for that many items",
    "0x00980913 (Gain): its cluster has no first control",
    "0x00980912 (Gain, Automatic): an auto control has others after it, and is not volatile",
    "0x00980912 (Gain, Automatic): it cannot hold the value that stands for manual",
    "0x00980912 (Gain, Automatic): it cannot be volatile or in a cluster here",
}


def test_every_kunit_case_passes_and_leaves_no_node(log):
    nodes = set(os.listdir("/dev"))
    with module("v4l2_rust_kunit"):
        suites = Path("/sys/kernel/debug/kunit").glob("v4l2_rust_*/results")
        report = "".join(suite.read_text() for suite in suites)
    source = "".join(file.read_text() for file in SOURCES.glob("*.rs"))
    cases = re.findall(r"#\[test\]\s+fn (\w+)", source)
    assert sorted(re.findall(r"^ +ok \d+ (\w+)$", report, re.MULTILINE)) == sorted(cases), report
    assert cases
    assert set(os.listdir("/dev")) == nodes
    assert {line.partition(": control ")[2] for line in log.take_warnings()} == REFUSED_CONTROLS
