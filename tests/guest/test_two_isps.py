# SPDX-License-Identifier: GPL-2.0
"""The tools beside two media devices of the same names. Needs the second-isp overlay."""

import pytest

from lib.binding import Device
from lib.camera import VGA, Camera
from lib.ov5640 import assert_setup_drives_the_ov5640
from lib.picture import View, assert_shows
from lib.tools import explain, setup
from v4l2_ioctl.media import find_media


@pytest.fixture
def cameras():
    first, second = find_media("rkisp1")
    with Camera(device=first) as one, Camera(device=second) as other:
        yield sorted([one, other], key=lambda camera: camera.sensor_name)


def test_a_name_that_both_have_is_refused_with_their_sensors(cameras):
    for options in [], ["-d", "platform:rkisp1"], ["-d", "rkisp1_mainpath"]:
        with pytest.raises(SystemExit, match="several ISPs") as refusal:
            setup("640x480", *options)
        for camera in cameras:
            assert f"{camera.media.path} ({camera.sensor_name})" in str(refusal.value)


def test_a_file_or_a_sensor_chooses_one(cameras):
    for camera in cameras:
        node, name = camera.capture_node().path, camera.sensor_name
        for option in f"-d{camera.media.path}", f"-d{node}", f"-d{name}", f"--sensor={name[:6]}":
            assert setup("320x240", option) == node
    assert_shows(cameras[0].capture(), View.of_mode(VGA))


def test_the_explanation_covers_both(cameras):
    _, text = explain("platform:rkisp1")
    assert all(f"{camera.capture_node().path} (rkisp1_mainpath)" in text for camera in cameras)


def test_the_second_has_a_parallel_sensor_whose_rate_and_flips_can_be_set(cameras, capsys):
    assert_setup_drives_the_ov5640(cameras[1], capsys)


def test_an_isp_without_a_sensor_is_passed_over():
    sensor = Device("sensor")
    sensor.unbind()
    try:
        node = setup("1280x720")
        assert '"ov5640 5-003c"' in explain("--dot", node)[1].replace("\\n", '"')
    finally:
        sensor.bind()
