# SPDX-License-Identifier: GPL-2.0
"""What the ISP and the resizers negotiate, case by case."""

from errno import ENOTTY

import pytest

from lib.camera import ISP_PARAMS, ISP_SINK, ISP_SOURCE, ISP_STATS, SINK, SOURCE, paths, soc
from lib.checks import fails_with
from lib.stages import state
from v4l2_ioctl.subdev import ACTIVE, SET_CSC, TRY, BusFormat, Flag, Target
from v4l2_ioctl.values import Code, Colorspace, Encoding, Quantization, Rect, Transfer

BAYER = BusFormat(Code.SRGGB10_1X10, 1640, 1232)
YUV = BusFormat(Code.YUYV8_2X8, 1640, 1232)
LARGEST_INPUT = {"rk3399": (4416, 3312), "px30": (3264, 2448), "imx8mp": (4096, 3072)}
LARGEST_OUTPUT = {"main": (4416, 3312), "self": (1920, 1920)}
REC709 = {
    "colorspace": Colorspace.REC709,
    "ycbcr_enc": Encoding.BT709,
    "quantization": Quantization.FULL,
    "xfer_func": Transfer.BT709,
}

pytestmark = pytest.mark.parametrize("which", [TRY, ACTIVE], ids=["try", "active"])
every_path = pytest.mark.parametrize("path", paths())


def test_the_isp_takes_sizes_up_to_its_socs_limit(camera, which):
    def taken(length):
        return camera.isp.set_format(ISP_SINK, BusFormat(BAYER.code, length, length), which).size

    assert (taken(0), taken(9999)) == ((32, 32), LARGEST_INPUT[soc()])
    assert camera.isp.frame_sizes(ISP_SINK, BAYER.code, which)[0][:2] == (taken(0), taken(9999))


@pytest.mark.beyond_c
def test_the_isps_source_crop_counts_from_its_sink_crop(camera, which):
    isp = camera.isp
    isp.set_format(ISP_SINK, BAYER, which)
    assert isp.get_selection(ISP_SINK, Target.CROP, which) == (0, 0, 1640, 1232)
    isp.set_selection(ISP_SINK, Target.CROP, Rect(100, 200, 1000, 800), which)
    assert isp.get_selection(ISP_SOURCE, Target.CROP_BOUNDS, which) == (0, 0, 1000, 800)
    assert isp.get_selection(ISP_SOURCE, Target.CROP, which) == (0, 0, 1000, 800)
    taken = isp.set_selection(ISP_SOURCE, Target.CROP, Rect(900, 10, 400, 300), which)
    assert taken == (600, 10, 400, 300)
    assert isp.set_format(ISP_SOURCE, YUV, which).size == (400, 300)


@pytest.mark.beyond_c
def test_keep_config_stops_a_sink_crop_short_of_the_source_crop(camera, which):
    isp = camera.isp
    isp.set_format(ISP_SINK, BAYER, which)
    isp.set_selection(ISP_SOURCE, Target.CROP, Rect(100, 50, 400, 300), which)
    for wanted, taken in [
        (Rect(20, 10, 800, 600), Rect(20, 10, 800, 600)),
        (Rect(20, 10, 64, 64), Rect(20, 10, 500, 350)),
    ]:
        assert isp.set_selection(ISP_SINK, Target.CROP, wanted, which, Flag.KEEP_CONFIG) == taken
        assert isp.get_selection(ISP_SOURCE, Target.CROP, which) == (100, 50, 400, 300)


def colours(taken):
    return {name: getattr(taken, name) for name in REC709}


def test_the_isp_takes_a_colourspace_only_with_the_csc_flag(camera, which):
    camera.isp.set_format(ISP_SINK, BAYER, which)
    plain = camera.isp.set_format(ISP_SOURCE, YUV._replace(**REC709), which)
    assert (plain.ycbcr_enc, plain.quantization) == (Encoding.BT601, Quantization.LIMITED)
    assert plain.colorspace != Colorspace.REC709

    taken = camera.isp.set_format(ISP_SOURCE, YUV._replace(flags=SET_CSC, **REC709), which)
    assert taken.flags == SET_CSC
    assert colours(taken) == colours(camera.isp.get_format(ISP_SOURCE, which)) == REC709


def test_bayer_data_takes_no_colourspace(camera, which):
    sink = camera.isp.set_format(ISP_SINK, BAYER, which)
    taken = camera.isp.set_format(ISP_SOURCE, BAYER._replace(flags=SET_CSC, **REC709), which)
    assert colours(taken) == colours(sink)
    assert (taken.colorspace, taken.xfer_func) == (Colorspace.RAW, Transfer.NONE)


def test_yuv_input_keeps_its_encoding_and_never_becomes_bayer(camera, which):
    sink = camera.isp.set_format(ISP_SINK, YUV._replace(code=Code.UYVY8_1X16), which)
    taken = camera.isp.set_format(ISP_SOURCE, YUV._replace(flags=SET_CSC, **REC709), which)
    assert colours(taken) == colours(sink) | {"quantization": Quantization.FULL}
    assert camera.isp.set_format(ISP_SOURCE, BAYER, which).code != BAYER.code


@pytest.mark.beyond_c
@pytest.mark.parametrize("pad", [ISP_PARAMS, ISP_STATS])
def test_the_metadata_pads_have_no_image_format(camera, which, pad):
    assert list(camera.isp.codes(pad, which)) == [Code.METADATA_FIXED]
    # C reports 0x0, which v4l2-compliance refuses, as it does EINVAL on a pad that exists.
    with fails_with(ENOTTY):
        camera.isp.set_format(pad, BAYER, which)
    assert camera.isp.get_format(ISP_SINK, which).size == (800, 600)


def resizer_sizes(camera, path, which):
    values = state(f"rkisp1_resizer_{path}path", camera.resizer(path), which)
    return [value.size for value in values]


@pytest.mark.beyond_c
@every_path
def test_a_resizer_scales_by_compose_or_by_its_source_size(camera, which, path):
    resizer = camera.resizer(path)
    resizer.set_format(SINK, YUV, which)
    resizer.set_selection(SINK, Target.COMPOSE, Rect(50, 50, 1280, 960), which)
    assert resizer.get_selection(SINK, Target.COMPOSE, which) == (0, 0, 1280, 960)
    assert resizer_sizes(camera, path, which) == [YUV.size] * 2 + [(1280, 960)] * 2
    resizer.set_format(SOURCE, BusFormat(Code.YUYV8_1_5X8, 1800, 400), which)
    assert resizer_sizes(camera, path, which) == [YUV.size] * 2 + [(1800, 400)] * 2
    assert resizer.get_format(SOURCE, which).code == Code.YUYV8_1_5X8


@pytest.mark.beyond_c
@every_path
def test_a_new_sink_format_resets_the_scale(camera, which, path):
    resizer = camera.resizer(path)
    resizer.set_selection(SINK, Target.CROP, Rect(8, 8, 200, 200), which)
    resizer.set_format(SOURCE, YUV._replace(width=320, height=240), which)
    resizer.set_format(SINK, YUV, which)
    assert resizer_sizes(camera, path, which) == [YUV.size] * 4


@pytest.mark.beyond_c
@every_path
def test_a_resizer_crops_where_the_soc_can(camera, which, path):
    resizer, wanted = camera.resizer(path), Rect(300, 100, 1000, 800)
    resizer.set_format(SINK, YUV, which)
    expected = Rect(0, 0, *YUV.size) if soc() == "imx8mp" else wanted
    assert resizer.set_selection(SINK, Target.CROP, wanted, which) == expected
    assert resizer_sizes(camera, path, which)[1:] == [expected.size] * 3


@pytest.mark.beyond_c
@every_path
def test_keep_config_moves_a_crop_under_the_same_scale(camera, which, path):
    resizer, wanted = camera.resizer(path), Rect(300, 100, 1000, 800)
    resizer.set_format(SINK, YUV, which)
    expected = resizer.set_selection(SINK, Target.CROP, wanted, which)
    resizer.set_format(SINK, YUV, which)
    resizer.set_selection(SINK, Target.COMPOSE, Rect(0, 0, 640, 480), which)
    assert resizer.set_selection(SINK, Target.CROP, wanted, which, Flag.KEEP_CONFIG) == expected
    assert resizer_sizes(camera, path, which)[2:] == [(640, 480)] * 2


@every_path
def test_a_resizer_scales_within_its_paths_limits(camera, which, path):
    def taken(length):
        wanted = BusFormat(YUV.code, length, length)
        return camera.resizer(path).set_format(SOURCE, wanted, which).size

    assert (taken(0), taken(9999)) == ((32, 16), LARGEST_OUTPUT[path])


@pytest.mark.beyond_c
def test_bayer_data_bypasses_the_resizer(camera, which):
    resizer, whole = camera.resizer("main"), (0, 0, *BAYER.size)
    resizer.set_format(SINK, BAYER, which)
    assert resizer.set_selection(SINK, Target.CROP, Rect(8, 8, 640, 480), which) == whole
    assert resizer.set_selection(SINK, Target.COMPOSE, Rect(0, 0, 640, 480), which) == whole
    assert resizer.set_format(SOURCE, BusFormat(YUV.code, 640, 480), which)[:3] == BAYER[:3]
