# SPDX-License-Identifier: GPL-2.0
"""libcamera's lc-compliance passes all that it passes on the C drivers."""

import re

import pytest

from lib import kernel
from lib.checks import run

CAMERA = "/base/i2c@10030000/camera@10"

pytestmark = pytest.mark.beyond_c


def passing(cases):
    command = "lc-compliance", f"--camera={CAMERA}", f"--filter={cases}"
    report = run(*command, status=None, timeout=4 * 3600)
    return set(re.findall(r"^\[ +OK \] (\S+)", report, re.MULTILINE))


@pytest.mark.parametrize(
    "cases",
    [
        # Each kind of case comes with 1 to 89 requests, of frames as large as the ISP allows.
        pytest.param("*__5", id="five-requests"),
        pytest.param("*", id="all", marks=pytest.mark.lengthy),
    ],
)
def test_lc_compliance_passes_what_it_passes_on_the_c_drivers(cases):
    results = {}
    for language in "c", "rust":
        with kernel.using_drivers(language):
            results[language] = passing(cases)
    print({language: len(passed) for language, passed in results.items()})
    assert len(results["c"]) >= 12
    assert results["c"] - results["rust"] == set()
