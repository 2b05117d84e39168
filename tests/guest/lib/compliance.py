# SPDX-License-Identifier: GPL-2.0
"""Runs v4l2-compliance, and fails on its failures and warnings."""

import re

from .checks import run

# The emulated CPU does not always requeue a buffer before the sensor needs it.
_DROPPED_FRAME = r"got sequence number \d+, expected \d+"
_ALL_PASSED = r"Total for .*: (\d+), Succeeded: \1, Failed: 0, Warnings: \d+\n$"


def complaints(report: str) -> list[str]:
    return re.findall(r"(?:fail|warn): .*|test .*: FAIL", report)


def comply(*options: str) -> str:
    report = run("v4l2-compliance", *options, status=None)
    if unexpected := [line for line in complaints(report) if not re.search(_DROPPED_FRAME, line)]:
        raise AssertionError("\n".join(unexpected))
    if not re.search(_ALL_PASSED, report):
        raise AssertionError(report)
    return report
