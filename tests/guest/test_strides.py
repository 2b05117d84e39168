# SPDX-License-Identifier: GPL-2.0
"""What S_FMT returns is what lies in memory, however awkward the width and the stride.

The host tests check every request against the hardware's rules. These look at the bytes.
"""

import pytest

from lib.camera import paths
from lib.picture import bytes_per_pixel, lines
from v4l2_ioctl.values import Size
from v4l2_ioctl.video import Format, PlaneFormat

pytestmark = pytest.mark.beyond_c


def pixels(frame):
    """Each plane's rows, without their padding."""
    return [rows[:, :used].tobytes() for rows, used in lines(frame)]


@pytest.mark.parametrize("fourcc", ["YUYV", "NV12", "YU12", "NM16"])
def test_lines_lie_at_the_stride_that_was_returned(camera, fourcc):
    path, size = paths()[-1], Size(70, 22)
    camera.setup(path, fourcc, size)
    unpadded = pixels(camera.capture(path))
    for wanted in size.width * bytes_per_pixel(fourcc) + 11, 1 << 16:
        stride = camera.set_path(path, fourcc, size, stride=wanted).planes[0].stride
        assert stride >= min(wanted, 16_000)
        assert pixels(camera.capture(path)) == unpadded


@pytest.mark.socs("rk3399", "px30")
@pytest.mark.parametrize("fourcc", ["YUYV", "NV12", "YU12", "YM61"])
def test_a_path_without_a_stride_gives_the_picture_of_one_with(camera, fourcc):
    """The planes of 70x21 are no whole number of words, so they do not all start at one."""
    size = camera.capture_node().try_format(Format(fourcc, 70, 21, (PlaneFormat(),))).size
    camera.setup("self", fourcc, size)
    expected = pixels(camera.capture("self"))
    assert camera.setup("main", fourcc, size).size == size
    assert pixels(camera.capture()) == expected
