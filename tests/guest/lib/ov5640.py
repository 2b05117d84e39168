# SPDX-License-Identifier: GPL-2.0
"""What holds for the board's OV5640 on any bus."""

import re
from dataclasses import replace
from fractions import Fraction

import pytest

from v4l2_ioctl.values import Rect, Size

from .camera import Camera
from .picture import View, assert_shows
from .tools import frame_rate, setup


def middle(size: Size, flipped: bool = False) -> View:
    """It shows that much of the scene, unscaled and with no black level."""
    window = Rect((3296 - size.width) // 2, (2480 - size.height) // 2, *size)
    return replace(View.of_sensor(window, 1, flipped, flipped), black=0)


def assert_setup_drives_the_ov5640(camera: Camera, capsys: pytest.CaptureFixture[str]) -> None:
    """Each set-up comes while the last stream has left the sensor with power."""
    for mode, rate in ("1920x1080", "25"), ("1280x720", "30000/1001"), ("1280x720", "24"):
        setup("320x180", "--sensor=ov5640", f"--sensor-size={mode}", f"--fps={rate}")
        assert frame_rate(camera) == pytest.approx(float(Fraction(rate)), rel=0.01)
    assert "nearest" not in capsys.readouterr().err
    for rate in "500", "1":
        setup("320x180", "--sensor=ov5640", f"--fps={rate}", "--hflip", "--vflip")
        (said,) = re.findall(r"nearest to \d+ frames a second is (.*)", capsys.readouterr().err)
        assert frame_rate(camera) == pytest.approx(float(said), rel=0.01)
    assert_shows(camera.capture(), middle(Size(1280, 720), flipped=True))
    setup("320x180", "--sensor=ov5640", "--reset-controls")
    assert_shows(camera.capture(), middle(Size(1280, 720)))
