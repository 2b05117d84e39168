# SPDX-License-Identifier: GPL-2.0
"""Every memory format on each path: its listing, its layout and its pixels."""

from contextlib import ExitStack
from errno import EBUSY

import pytest

from lib.camera import VGA, Frame, paths, soc
from lib.checks import fails_with
from lib.picture import (
    PLANAR_FORMATS,
    RAW_FORMATS,
    View,
    assert_shows,
    assert_shows_raw,
    bytes_per_pixel,
    lines,
)
from v4l2_ioctl.buffers import Queue, streaming
from v4l2_ioctl.subdev import TRY, BusFormat
from v4l2_ioctl.values import BAYER, FIELD_NONE, Code, Size
from v4l2_ioctl.video import Format, PlaneFormat

SIZE = Size(320, 240)
LARGEST = {"main": Size(4416, 3312), "self": Size(1920, 1920)}
CANARY = 0xA5

every_path = pytest.mark.parametrize("path", paths())


def offered(path):
    """Fourccs by the bus code that they are made from."""
    yuv422 = ["YUYV", *(["UYVY"] if soc() == "imx8mp" else [])]
    yuv422 += ["422P", "NV16", "NV61", "NM16", "NM61", "YM61", "GREY"]
    formats = {
        Code.YUYV8_2X8: yuv422 + (["XR24", "RGBP"] if path == "self" else []),
        Code.YUYV8_1_5X8: ["NV21", "NV12", "NM21", "NM12", "YU12", "YV12"],
    }
    if path == "main":
        formats |= {bayer.code: [fourcc] for fourcc, bayer in RAW_FORMATS.items()}
    return formats


def fourccs(path):
    return [fourcc for group in offered(path).values() for fourcc in group]


def has_stride(path):
    return path == "self" or soc() == "imx8mp"


@every_path
def test_formats_are_listed_and_filtered_by_bus_code(camera, path):
    video = camera.capture_node(path)
    assert video.fourccs() == fourccs(path)
    for code in Code:
        assert video.fourccs(code) == offered(path).get(code, [])


@pytest.mark.beyond_c
@every_path
def test_a_resizer_lists_what_it_can_make_of_its_sink_code(camera, path):
    resizer, made = camera.resizer(path), set()
    for code in resizer.codes(0, TRY):
        resizer.set_format(0, BusFormat(code, *VGA), TRY)
        expected = [code] if code in BAYER else [Code.YUYV8_2X8, Code.YUYV8_1_5X8]
        assert list(resizer.codes(1, TRY)) == expected
        made.update(expected)
    assert made == set(offered(path))


@every_path
def test_each_format_has_the_paths_range_of_sizes(camera, path):
    video = camera.capture_node(path)
    for fourcc in fourccs(path):
        assert video.frame_sizes(fourcc) == [((32, 16), LARGEST[path], (2, 2))]
        assert video.try_format(Format(fourcc, 0, 0)).size == (32, 16)
        assert video.try_format(Format(fourcc, 2**32 - 1, 2**32 - 1)).size == LARGEST[path]
    assert video.frame_sizes("MJPG") == []


@every_path
def test_a_wild_format_becomes_a_valid_one_and_trying_changes_nothing(camera, path):
    video = camera.capture_node(path)
    before = video.get_format()
    planes = (PlaneFormat(2**32 - 1, 2**32 - 1),) * 8
    for fourcc in "MJPG", *fourccs(path):
        taken = video.try_format(Format(fourcc, 2**31, 2**31, planes, field=9))
        assert taken.fourcc == (fourcc if fourcc != "MJPG" else "YUYV")
        assert taken.field == FIELD_NONE
        assert taken.planes[0].size >= taken.planes[0].stride * taken.height
        assert taken.planes[0].stride >= taken.width * bytes_per_pixel(taken.fourcc)
        assert video.try_format(taken) == taken
    assert video.get_format() == before


@pytest.mark.beyond_c
@every_path
def test_a_stride_is_kept_only_where_the_hardware_has_one(camera, path):
    taken = camera.capture_node(path).try_format(Format("NV12", *SIZE, (PlaneFormat(384),)))
    stride = 384 if has_stride(path) else SIZE.width
    assert taken.planes == ((stride, stride * SIZE.height * 3 // 2),)


@every_path
def test_the_format_is_locked_while_there_are_buffers(camera, path):
    video = camera.capture_node(path)
    with Queue(video), fails_with(EBUSY):
        video.set_format(Format("NV12", *SIZE))
    assert video.set_format(Format("NV12", *SIZE)).fourcc == "NV12"


def capture_between_canaries(video):
    """A frame, from a buffer in which nothing but the pixels may have changed."""
    layout = video.get_format()
    roomy = tuple(plane._replace(size=plane.size + 4096) for plane in layout.planes)
    with Queue(video, 0) as queue:
        queue.create(1, layout._replace(planes=roomy))
        for plane in queue.planes[0]:
            plane.data[:] = bytes([CANARY]) * len(plane.data)
        queue.put(0)
        queue.start()
        buffer = queue.get()
        # Frames that follow go to the driver's scratch buffer, under the IOMMU's eye.
        queue.stop()
        assert buffer.used == tuple(plane.size for plane in layout.planes)
        for plane, used in zip(queue.planes[0], buffer.used, strict=True):
            assert set(plane.data[used:]) == {CANARY}
        frame = Frame(layout, queue.read(buffer))
    for rows, used in lines(frame):
        assert (rows[:, used:] == CANARY).all()
    return frame


PROCESSED = [
    pytest.param(path, fourcc, padding, marks=[pytest.mark.beyond_c] if padding else [])
    for path in paths()
    for fourcc in fourccs(path)
    for padding in ([0, 64] if has_stride(path) else [0])
    if fourcc not in RAW_FORMATS
]


@pytest.mark.parametrize(("path", "fourcc", "padding"), PROCESSED)
def test_each_format_shows_the_scene_and_stays_inside_its_buffer(camera, path, fourcc, padding):
    stride = (SIZE.width + padding) * bytes_per_pixel(fourcc)
    camera.set_sensor(VGA)
    camera.set_isp()
    layout = camera.set_path(path, fourcc, SIZE, stride=stride)
    assert (layout.size, layout.planes[0].stride) == (SIZE, stride)
    separate = fourcc[:2] in ("NM", "YM")
    assert len(layout.planes) == (1 + len(PLANAR_FORMATS[fourcc][0]) if separate else 1)
    assert_shows(capture_between_canaries(camera.capture_node(path)), View.of_mode(VGA))


@pytest.mark.beyond_c
@pytest.mark.parametrize("padding", [0, 64] if has_stride("main") else [0])
@pytest.mark.parametrize("fourcc", ["RGGB", "RG10"])
def test_raw_data_is_the_sensors_and_stays_inside_its_buffer(camera, fourcc, padding):
    stride = (VGA.width + padding) * bytes_per_pixel(fourcc)
    camera.set_sensor(VGA, RAW_FORMATS[fourcc].depth)
    camera.set_isp(raw=True)
    assert camera.set_path("main", fourcc, stride=stride).planes[0].stride == stride
    assert_shows_raw(capture_between_canaries(camera.capture_node()), View.of_mode(VGA))


@every_path
def test_no_chroma_order_outlives_its_stream(camera, path):
    """The other path's stream, where there is one, keeps the registers powered meanwhile."""
    camera.setup(path, size=SIZE)
    others = [other for other in paths() if other != path]
    with ExitStack() as stack:
        for other in others:
            camera.set_path(other, size=Size(64, 48))
            stack.enter_context(streaming(camera.capture_node(other)))
        for fourcc in "NV12", "NV21", "NV12", "NV61", "YUYV", "YV12", "YU12":
            camera.set_path(path, fourcc, SIZE)
            assert_shows(camera.capture(path), View.of_mode(VGA))


@pytest.mark.socs("rk3399", "px30")
@pytest.mark.parametrize("orders", [("NV12", "NV21"), ("NV21", "NV12")], ids="-".join)
def test_the_paths_can_have_opposite_chroma_orders(camera, orders):
    layout = camera.setup("main", orders[0], SIZE)
    camera.set_path("self", orders[1], SIZE)
    with streaming(camera.capture_node("main"), 1) as queue:
        assert_shows(camera.capture("self"), View.of_mode(VGA))
        queue.cycle(1)
        assert_shows(Frame(layout, queue.read(queue.get())), View.of_mode(VGA))
