# SPDX-License-Identifier: GPL-2.0
"""Crops, scales, binning, flips and colourspaces show the right pixels of the scene."""

import pytest

from lib.camera import ISP_SOURCE, MODES, SINK, VGA, paths, soc
from lib.picture import BT601, BT709, View, assert_shows, assert_shows_raw, decode
from v4l2_ioctl.node import Cid
from v4l2_ioctl.subdev import SET_CSC, BusFormat, Target
from v4l2_ioctl.values import Code, Encoding, Quantization, Rect, Size
from v4l2_ioctl.video import Format

SIZE = Size(320, 240)
# The PX30's ISP is too narrow for the whole array.
USABLE_MODES = MODES[1:] if soc() == "px30" else MODES

every_path = pytest.mark.parametrize("path", paths())


@pytest.mark.parametrize("mode", USABLE_MODES, ids=str)
def test_each_mode_shows_its_part_of_the_scene(camera, mode):
    camera.setup("main", "RG10", mode=mode)
    assert_shows_raw(camera.capture(), View.of_mode(mode))


@pytest.mark.parametrize("depth", [8, 10])
@pytest.mark.parametrize("mode", USABLE_MODES, ids=str)
def test_a_circle_stays_round_in_every_mode(camera, board, mode, depth):
    board.set_scene("circle")
    camera.setup("main", "GREY", Size(mode.width // 4, mode.height // 4), mode, depth)
    bright = decode(camera.capture())["y"] > 128
    diameter = 800 / View.of_mode(mode).x.step / 4
    assert bright.any(0).sum() == pytest.approx(diameter, abs=2)
    assert bright.any(1).sum() == pytest.approx(diameter, abs=2)


@every_path
@pytest.mark.parametrize(
    "size", [VGA, Size(160, 120), Size(1000, 750), Size(900, 200), Size(204, 702)], ids=str
)
def test_scaling_up_and_down_keeps_the_whole_view(camera, path, size):
    camera.setup(path, "NV12", size)
    assert_shows(camera.capture(path), View.of_mode(VGA))


@pytest.mark.beyond_c
@every_path
def test_the_compose_rectangle_scales_the_pixels(camera, path):
    camera.setup(path)
    camera.resizer(path).set_selection(SINK, Target.COMPOSE, Rect(0, 0, 400, 220))
    camera.capture_node(path).set_format(Format("YUYV", 400, 220))
    assert_shows(camera.capture(path), View.of_mode(VGA))


@pytest.mark.parametrize(("hflip", "vflip"), [(1, 0), (0, 1), (1, 1)])
def test_a_flip_mirrors_the_picture_and_keeps_its_colours(camera, hflip, vflip):
    camera.sensor.set_control(Cid.HFLIP, hflip)
    camera.sensor.set_control(Cid.VFLIP, vflip)
    camera.setup(size=SIZE)
    assert_shows(camera.capture(), View.of_mode(VGA, hflip, vflip))


@pytest.mark.beyond_c
@pytest.mark.parametrize("binning", [1, 2])
@pytest.mark.parametrize("flip", [0, 1])
def test_the_sensors_window_selects_its_pixels(camera, binning, flip):
    camera.sensor.set_control(Cid.HFLIP, flip)
    camera.sensor.set_control(Cid.VFLIP, flip)
    # At odd offsets, which the driver must round to keep its Bayer order.
    window = camera.sensor.set_selection(0, Target.CROP, Rect(1211, 407, 1320, 1000))
    assert window[:2] == pytest.approx((1211, 407), abs=1)
    camera.sensor.set_format(0, BusFormat(Code.SRGGB10_1X10, 1320 // binning, 1000 // binning))
    camera.set_isp(raw=True)
    camera.set_path("main", "BG10" if flip else "RG10")
    assert_shows_raw(camera.capture(), View.of_sensor(window, binning, flip, flip))


@pytest.mark.beyond_c
@pytest.mark.parametrize("stage", ["sink", "source"])
@pytest.mark.parametrize("raw", [False, True], ids=["yuv", "raw"])
def test_an_isp_crop_at_odd_offsets_keeps_the_colours(camera, stage, raw):
    camera.set_sensor(VGA)
    camera.set_isp(raw, **{f"{stage}_crop": Rect(101, 51, 400, 300)})
    crop = camera.isp.get_selection(0 if stage == "sink" else ISP_SOURCE, Target.CROP)
    assert crop == pytest.approx((101, 51, 400, 300), abs=1)
    (fourcc, *_) = camera.capture_node().fourccs(camera.isp.get_format(ISP_SOURCE).code)
    camera.set_path("main", fourcc)
    (assert_shows_raw if raw else assert_shows)(camera.capture(), View.of_mode(VGA).crop(crop))


@pytest.mark.socs("rk3399", "px30")
@every_path
def test_a_resizer_crops_before_it_scales(camera, path):
    crop = Rect(200, 101, 300, 250)
    camera.set_sensor(VGA)
    camera.set_isp()
    camera.set_path(path, "YUYV", Size(400, 200), crop)
    assert_shows(camera.capture(path), View.of_mode(VGA).crop(crop))


@pytest.mark.beyond_c
@pytest.mark.socs("rk3399", "px30")
@every_path
def test_each_crop_counts_from_the_one_before(camera, path):
    window = Rect(808, 608, 1600, 1200)
    crops = Rect(40, 20, 700, 560), Rect(60, 30, 600, 500), Rect(100, 80, 480, 360)
    camera.sensor.set_selection(0, Target.CROP, window)
    camera.sensor.set_format(0, BusFormat(Code.SRGGB10_1X10, 800, 600))
    camera.set_isp(False, *crops[:2])
    camera.set_path(path, "NV12", SIZE, crops[2])
    view = View.of_sensor(window, 2).crop(crops[0]).crop(crops[1]).crop(crops[2])
    assert_shows(camera.capture(path), view)


@pytest.mark.parametrize("quantization", Quantization, ids=lambda value: value.name)
@pytest.mark.parametrize(
    ("encoding", "weights"), [(Encoding.BT601, BT601), (Encoding.BT709, BT709)], ids=["601", "709"]
)
def test_the_pixels_have_the_encoding_and_range_asked_for(camera, encoding, weights, quantization):
    camera.set_sensor(VGA)
    wanted = camera.set_isp()._replace(ycbcr_enc=encoding, quantization=quantization, flags=SET_CSC)
    camera.isp.set_format(ISP_SOURCE, wanted)
    camera.set_path(size=SIZE)
    assert_shows(camera.capture(), View.of_mode(VGA), weights, quantization == Quantization.FULL)
