# SPDX-License-Identifier: GPL-2.0
"""A new machine whose mirror lacks a package. mmdebstrap is a stand-in, with apt's own message."""

import os

import pytest
from shipping import shell


@pytest.mark.parametrize(
    ("package", "last_line"),
    [("linux-source-7.3", "set DEBIAN_MIRROR to a snapshot"), ("bison", "this step failed")],
)
def test_only_a_dropped_kernel_is_answered_with_a_snapshot(tmp_path, package, last_line):
    stand_in = tmp_path / "mmdebstrap"
    stand_in.write_text(
        f"#!/bin/sh\nexec >&2\necho E: Unable to locate package {package}\n"
        'echo E: setup failed: "$@"\nexit 1\n'
    )
    stand_in.chmod(0o755)
    output = shell(
        "scripts/kernel",
        status=1,
        PATH=f"{tmp_path}:{os.environ['PATH']}",
        V4L2_RUST_CACHE=tmp_path / "cache",
        DEBIAN_MIRROR=f"file://{tmp_path}",
    )
    assert last_line in output.splitlines()[-1]
