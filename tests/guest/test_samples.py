# SPDX-License-Identifier: GPL-2.0
"""The YUV sample, and on the i.MX8MP the bridge sample. Needs --overlay yuv-sensor-only."""

from contextlib import contextmanager
from fractions import Fraction

import pytest

from lib import kernel
from lib.camera import VGA, Camera, soc
from lib.checks import run
from lib.compliance import complaints
from lib.ov5640 import middle
from lib.picture import assert_shows, decode
from lib.sensors import EXPOSURE_AUTOMATIC, EXPOSURE_MANUAL, MoreCid, modes, paused, still, timing
from v4l2_ioctl import intervals
from v4l2_ioctl.node import Cid, ControlFlag
from v4l2_ioctl.subdev import BusFormat
from v4l2_ioctl.values import Code, Size

MAINLINE, SAMPLES = (
    [sensor, bridge, "rkisp1_rust"] if soc() == "imx8mp" else [sensor, "rkisp1_rust"]
    for sensor, bridge in [("ov5640", "imx-mipi-csis"), ("sample_yuv", "sample_bridge")]
)
# The exposure, in lines, at which the board's OV5640 gives the scene's own values.
UNIT_EXPOSURE = 256
GROUP_HOLD = 0x3212
RED_AND_BLUE_GAINS = 0x3400, 0x3401, 0x3404, 0x3405


def replace(old, new):
    run("rmmod", *reversed(old))
    run("modprobe", "-a", *new)


@contextmanager
def loaded(before, modules):
    replace(before, modules)
    try:
        yield
    finally:
        replace(modules, before)


@pytest.fixture(scope="module", autouse=True)
def samples():
    with loaded(MAINLINE, SAMPLES):
        yield


@pytest.fixture(autouse=True)
def defaults():
    driver = kernel.i2c_driver("sample_yuv")
    (device,) = driver.devices()
    driver.unbind(device)
    driver.bind(device)


def set_up(camera, size=VGA, code=Code.UYVY8_1X16):
    """Returns the size that the sensor takes."""
    sent = camera.sensor.set_format(0, BusFormat(code, *size))
    assert sent.code == code
    camera.set_isp()
    camera.set_path("main", "NV12", Size(sent.width // 4, sent.height // 4))
    return sent.size


def test_each_mode_and_code_shows_the_scene(camera):
    # The i.MX8MP's receiver knows one order of YUV.
    codes = [Code.UYVY8_1X16, Code.UYVY8_1X16 if soc() == "imx8mp" else Code.YUYV8_1X16]
    assert len(modes(camera)) == 3
    for number, size in enumerate(modes(camera)):
        flipped = number == 1
        for flip in Cid.HFLIP, Cid.VFLIP:
            camera.sensor.set_control(flip, flipped)
        set_up(camera, size, codes[number % 2])
        assert_shows(still(camera), middle(size, flipped))


def test_each_listed_interval_is_the_one_in_the_registers(camera):
    seen = set()
    for size in modes(camera):
        set_up(camera, size)
        for rate in intervals.listed_rates(camera.sensor, 0, camera.sensor.get_format(0)):
            intervals.set_rate(camera.sensor, 0, rate)
            assert intervals.get_rate(camera.sensor, 0) == rate
            assert 1 / timing(camera).frame_time == pytest.approx(float(rate), rel=0.01)
            seen.add(rate)
    assert seen == {Fraction(15), Fraction(30), Fraction(60)}


def test_an_automatic_exposure_is_read_from_the_sensor_and_kept_when_it_turns_manual(camera, board):
    sensor = camera.sensor
    set_up(camera)
    assert sensor.get_control(MoreCid.EXPOSURE_AUTO) == EXPOSURE_AUTOMATIC
    assert sensor.query_control(Cid.EXPOSURE).flags & ControlFlag.INACTIVE
    with paused(camera):
        for light in 1, 0.5:
            board.set_scene("photo", (light, light, light))
            board.step()
            assert sensor.get_control(Cid.EXPOSURE) == UNIT_EXPOSURE / light
        sensor.set_control(MoreCid.EXPOSURE_AUTO, EXPOSURE_MANUAL)
        board.set_scene("photo", (0.125, 0.125, 0.125))
        board.step()
        assert sensor.get_control(Cid.EXPOSURE) == 2 * UNIT_EXPOSURE
        assert sensor.get_control(Cid.ANALOGUE_GAIN) == 4 * 16


def test_manual_controls_change_the_picture_and_go_out_as_a_group(camera, board):
    sensor = camera.sensor
    board.set_scene("grey")
    set_up(camera)
    automatic = decode(still(camera))
    for cid, value in [
        (MoreCid.EXPOSURE_AUTO, EXPOSURE_MANUAL),
        (MoreCid.AUTOGAIN, 0),
        (MoreCid.AUTO_WHITE_BALANCE, 0),
        (Cid.EXPOSURE, UNIT_EXPOSURE // 4),
        (Cid.ANALOGUE_GAIN, 2 * 16),
    ]:
        sensor.set_control(cid, value)
    assert decode(still(camera))["y"][0, 0] - 16 == pytest.approx(
        (automatic["y"][0, 0] - 16) / 2, 0.03
    )
    with paused(camera), board.record(accesses=True) as recording:
        sensor.set_control(MoreCid.RED_BALANCE, 2048)
    writes = [(a.address, a.value >> 4) for a in recording.accesses if a.write]
    held = writes[writes.index((GROUP_HOLD, 0x0)) : writes.index((GROUP_HOLD, 0xA))]
    assert {address for address, _ in held} == {GROUP_HOLD, *RED_AND_BLUE_GAINS}
    assert decode(still(camera))["v"][0, 0] > automatic["v"][0, 0] + 20


def test_the_graph_fails_compliance_only_as_every_sensor_with_intervals_does():
    """v4l2-compliance 1.30 lets a sensor list the intervals of one size, once. And it asks only
    for the active interval, then complains that it has seen no other."""
    with loaded(SAMPLES, MAINLINE), Camera() as camera:
        theirs = run("v4l2-compliance", "--media-device", camera.media.path, status=None)
    with Camera() as camera:
        report = run("v4l2-compliance", "--media-device", camera.media.path, status=None)
        assert all(f"device {entity.node}:" in report for entity in camera.media.entities.values())
    assert set(complaints(report)) <= set(complaints(theirs))
    assert [line for line in complaints(report) if line.startswith("test")] == [
        "test Try VIDIOC_SUBDEV_ENUM_MBUS_CODE/FRAME_SIZE/FRAME_INTERVAL: FAIL"
    ]


@pytest.mark.socs("imx8mp")
@pytest.mark.parametrize(
    ("modules", "code"),
    [
        (("sample_yuv", "imx-mipi-csis", "rkisp1_rust"), Code.UYVY8_1X16),
        # The C driver of this ISP takes no YUV.
        (("ov5640", "sample_bridge", kernel.ISP_DRIVERS["c"].module), Code.SBGGR8_1X8),
    ],
    ids=["yuv", "bridge"],
)
def test_a_sample_works_beside_c_drivers(modules, code):
    with loaded(SAMPLES, modules), Camera() as camera:
        size = set_up(camera, code=code)
        assert_shows(still(camera), middle(size))
