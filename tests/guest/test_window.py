# SPDX-License-Identifier: GPL-2.0
"""A sensor's window does not outlive the program that cropped it."""

from itertools import product

import pytest

from lib import kernel
from lib.camera import MODES, Camera
from v4l2_ioctl.subdev import TRY, Subdev, Target
from v4l2_ioctl.values import Rect, Size

LISTED = Size(1640, 1232)
QUARTER, WHOLE = Rect(8, 8, *LISTED), Rect(8, 8, 3280, 2464)


def window_for(sensor, size):
    taken = sensor.set_format(0, sensor.get_format(0)._replace(width=size[0], height=size[1]))
    return taken.size, sensor.get_selection(0, Target.CROP)


@pytest.mark.beyond_c
@pytest.mark.parametrize("receiver", ["rust", "c"])
def test_a_listed_size_keeps_a_crop_only_while_the_file_that_cropped_is_open(receiver):
    with kernel.using_drivers("rust", receiver), Camera() as camera:
        other = camera.sensor
        with Subdev(other.path) as cropper:
            cropper.set_selection(0, Target.CROP, QUARTER)
            with Subdev(other.path) as bystander:
                bystander.set_selection(0, Target.CROP, WHOLE, TRY)
            assert window_for(cropper, LISTED) == window_for(other, LISTED) == (LISTED, QUARTER)
        assert other.get_selection(0, Target.CROP) == QUARTER
        assert window_for(other, LISTED) == (LISTED, WHOLE)


@pytest.mark.beyond_c
def test_a_size_that_is_not_listed_keeps_the_window_of_an_earlier_program(camera):
    """Each run of media-ctl is a program of its own."""
    with Subdev(camera.sensor.path) as cropper:
        cropper.set_selection(0, Target.CROP, QUARTER)
    assert window_for(camera.sensor, (820, 616)) == ((820, 616), QUARTER)


@pytest.mark.beyond_c
def test_without_a_crop_each_size_gives_what_it_gives_on_c():
    # The modes, their windows' sizes, and half of each.
    sizes = [*MODES, (1280, 960), (960, 540), (820, 616)]

    def answers(language):
        with kernel.using_drivers(language, "rust"), Camera() as camera:
            return [window_for(camera.sensor, s) for pair in product(MODES, sizes) for s in pair]

    assert answers("rust") == answers("c")
