# SPDX-License-Identifier: GPL-2.0
"""The instructions that converting the feed takes. Needs a guest started with --icount."""

import pytest

from lib.feed_bench import BT601, BT709, FULL_HD, HD, repeated_cost, swscale_cost
from lib.kernel import module
from lib.vpipe import open_webcam, set_rate
from lib.vpipe_bench import RATE, fed_cost
from v4l2_ioctl.video import Format

pytestmark = pytest.mark.lengthy

PIXELS = FULL_HD.width * FULL_HD.height


@pytest.fixture
def camera():
    with module("vpipe", "webcams=1", "feed=1"), open_webcam() as camera:
        set_rate(camera, RATE)
        yield camera


@pytest.mark.parametrize("fourcc", ["YUYV", "NV12"])
def test_moving_bytes_takes_at_most_three_instructions_a_pixel(camera, fourcc):
    assert fed_cost(camera, Format(fourcc, *FULL_HD), BT601) <= 3 * PIXELS


# Into NV12 at the same size, swscale's vector code takes less than the kernel's memcpy().
@pytest.mark.parametrize(
    ("fourcc", "size"),
    [("YUYV", FULL_HD), ("RGB3", FULL_HD), ("YUYV", HD), ("NV12", HD), ("RGB3", HD)],
    ids=str,
)
def test_converting_costs_no_more_than_in_swscale(camera, fourcc, size):
    layout = Format(fourcc, *size)
    assert fed_cost(camera, layout, BT601) <= swscale_cost(layout, BT601)


def test_a_repeated_frame_costs_little_more_than_a_copy(camera):
    layout = Format("RGB3", *FULL_HD)
    assert repeated_cost(camera, layout, BT709) <= 1.25 * fed_cost(camera, layout, layout)
