# SPDX-License-Identifier: GPL-2.0
"""libcamera's lc-compliance passes all that it passes on the C drivers."""

import re

import pytest

from lib import kernel
from lib.camera import soc
from lib.checks import run

CAMERA = "/base/i2c@10030000/camera@10"

pytestmark = pytest.mark.beyond_c


def run_cases(cases):
    """Those that were tried, and those that passed."""
    command = "lc-compliance", f"--camera={CAMERA}", f"--filter={cases}"
    report = run(*command, status=None, timeout=4 * 3600)
    assert re.search(r"^\[=+\] \d+ tests? from .* ran", report, re.MULTILINE), report
    return tuple(
        set(re.findall(rf"^\[ +{word} +\] (\S+)", report, re.MULTILINE)) for word in ("RUN", "OK")
    )


@pytest.mark.parametrize(
    "cases",
    [
        # Each kind of case comes with 1 to 89 requests, of frames as large as the ISP allows.
        pytest.param("*__5", id="five-requests"),
        pytest.param("*", id="all", marks=pytest.mark.lengthy),
    ],
)
def test_lc_compliance_passes_what_it_passes_on_the_c_drivers(cases):
    """So the C drivers need to run only the cases that ours do not pass."""
    with kernel.using_drivers("rust"):
        tried, passed = run_cases(cases)
    print(f"{len(passed)} of {len(tried)} cases pass")
    # Raw and still capture cannot be configured on the PX30, with either driver.
    assert len(passed) >= (9 if soc() == "px30" else 12)
    if rest := tried - passed:
        with kernel.using_drivers("c"):
            assert run_cases(":".join(rest)) == (rest, set())
