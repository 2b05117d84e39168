# SPDX-License-Identifier: GPL-2.0
"""Nothing is allocated between STREAMON and STREAMOFF. Needs --kernel debug."""

from lib import costs, kernel


def test_frames_allocate_nothing():
    kernel.rebind()
    start, frames = costs.bytes_allocated_by_frames("v4l2_rust", "imx219_rust", "rkisp1_rust")
    assert start > 0
    assert frames == 0
