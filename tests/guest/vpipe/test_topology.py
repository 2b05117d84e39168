# SPDX-License-Identifier: GPL-2.0
"""The specification's sample pipeline and its three figures, with real pixels."""

import errno
from pathlib import Path

import numpy as np
import pytest

from lib.checks import fails_with
from lib.decoders import samples
from lib.vpipe import (
    capture,
    capture_rgb,
    code,
    cropped,
    mosaic,
    positions,
    rgb,
    scaled,
    scene,
    shown,
    window,
)
from v4l2_ioctl.buffers import streaming
from v4l2_ioctl.subdev import ACTIVE, TRY, BusFormat, Target
from v4l2_ioctl.values import Rect, Size

RGB = "RGB888_1X24"
SENSOR, TRIMMED, SCALED = Size(2048, 1536), Size(2046, 1534), Size(1280, 960)


def select(block, pad, target, rect):
    assert block.set_selection(pad, target, rect) == rect
    return rect


def last_refusal():
    return Path("/sys/kernel/debug/v4l2_rust/vpipe/last_refusal").read_text()


@pytest.mark.parametrize("route", ["compose", "source format"])
def test_the_sample_pipeline_matches_its_table_row_by_row(vpipe, route):
    sensor, frontend, scaler = (vpipe.subdev(f"{n} A") for n in ("Sensor", "Frontend", "Scaler"))
    grbg = code("SGRBG8_1X8")

    def row(which):
        pads = (sensor, 0), (frontend, 0), (frontend, 1), (scaler, 0), (scaler, 1)
        cells = [tuple(block.get_format(pad, which)[:3]) for block, pad in pads]
        return [*cells[:4], scaler.get_selection(0, Target.COMPOSE, which), cells[4]]

    def cell(size):
        return grbg, *size

    for which, other in (TRY, ACTIVE), (ACTIVE, TRY):
        # The defaults are the table's own values, which would hide a missing propagation.
        for block in frontend, scaler:
            block.set_format(0, BusFormat(code("SBGGR12_1X12"), 320, 240), which)
        untouched, default = row(other), row(which)
        assert default[0] == cell(SENSOR)

        frontend.set_format(0, BusFormat(*cell(SENSOR)), which)
        front = [cell(SENSOR), cell(SENSOR), cell(TRIMMED)]
        assert row(which) == front + default[3:]

        scaler.set_format(0, BusFormat(*cell(TRIMMED)), which)
        assert row(which) == [*front, cell(TRIMMED), Rect(0, 0, *TRIMMED), cell(TRIMMED)]

        if route == "compose":
            scaler.set_selection(0, Target.COMPOSE, Rect(0, 0, *SCALED), which)
        else:
            scaler.set_format(1, BusFormat(*cell(SCALED)), which)
        assert row(which) == [*front, cell(TRIMMED), Rect(0, 0, *SCALED), cell(SCALED)]
        assert row(other) == untouched

    got = samples(capture(vpipe.drain("Scaler A", 1, "A", "GRBG"))[0], SCALED, 8)
    # Whole cells are scaled. In each, red gives the column and green the line.
    cells = 2 * shown(Rect(0, 0, 1023, 767), Size(640, 480))
    for dy, dx, channel in (0, 0, 1), (0, 1, 0), (1, 0, 2), (1, 1, 1):
        assert np.array_equal(got[dy::2, dx::2], scene(cells + np.array([dx, dy]))[..., channel])


def test_both_nodes_stream_without_any_set_up(vpipe):
    for letter, corner in ("A", Rect(0, 0, 2046, 4)), ("B", Rect(1024, 312, 2046, 4)):
        (frame,) = capture(vpipe.video(f"Capture {letter}"))
        assert len(frame) == 2046 * 1534
        got = samples(frame[: 2046 * 4], corner.size, 8)
        assert np.array_equal(got, mosaic(scene(window(corner, letter)), "GRBG"))


def test_the_first_figure_crops_on_the_sink(vpipe):
    seen = Rect(200, 700, 400, 300)
    vpipe.set_sensor("A", seen, out=RGB)
    crop = select(vpipe.feed("A", "Cropper"), 0, Target.CROP, Rect(33, 51, 101, 77))
    got = capture_rgb(vpipe.drain("Cropper", 1, "A", "RGB3"))
    assert np.array_equal(positions(got), cropped(window(seen), crop))
    for pad, target in (0, Target.COMPOSE), (1, Target.CROP):
        with fails_with(errno.EINVAL):
            vpipe.subdev("Cropper").get_selection(pad, target)


def test_the_second_figure_scales_and_crops_for_two_sources_at_once(vpipe):
    seen = Rect(3000, 1600, 640, 480)
    vpipe.set_sensor("B", seen, out=RGB)
    splitter = vpipe.feed("B", "Splitter")
    crop = select(splitter, 0, Target.CROP, Rect(101, 53, 333, 90))
    compose = splitter.set_selection(0, Target.COMPOSE, Rect(9, 9, 150, 201))
    assert compose == Rect(0, 0, 150, 201)
    picture = scaled(cropped(window(seen, "B"), crop), compose.size)

    first = select(splitter, 1, Target.CROP, Rect(3, 5, 80, 61))
    with streaming(vpipe.drain("Splitter", 1, "A", "RGB3")) as one:
        with fails_with(errno.EBUSY):
            splitter.set_selection(1, Target.CROP, first)
        second = select(splitter, 2, Target.CROP, Rect(51, 40, 99, 161))
        assert vpipe.subdev("Splitter").get_selection(1, Target.CROP) == first
        got = rgb(one.read(one.get())[0], first.size)
        assert np.array_equal(positions(got), cropped(picture, first))

    videos = vpipe.video("Capture A"), vpipe.drain("Splitter", 2, "B", "RGB3")
    with streaming(videos[0]) as one, streaming(videos[1]) as two:
        for frame in range(2):
            for queue, rect in (one, first), (two, second):
                got = rgb(queue.read(queue.get())[0], rect.size)
                assert np.array_equal(positions(got, frame), cropped(picture, rect))


def test_the_third_figure_composes_two_sinks_for_two_sources(vpipe):
    canvas = np.zeros((400, 400, 3), int)
    inputs = (
        ("A", Rect(500, 400, 400, 300), Rect(7, 9, 301, 200), Rect(11, 20, 150, 120)),
        ("B", Rect(2000, 1000, 100, 80), Rect(20, 3, 41, 33), Rect(101, 91, 130, 100)),
    )
    for sink, (letter, seen, crop, compose) in enumerate(inputs):
        vpipe.set_sensor(letter, seen, out=RGB)
        composer = vpipe.feed(letter, "Composer", sink)
        select(composer, sink, Target.CROP, crop)
        select(composer, sink, Target.COMPOSE, compose)
        layer = scaled(cropped(window(seen, letter), crop), compose.size)
        cropped(canvas, compose)[:] = scene(layer)

    assert composer.get_selection(1, Target.COMPOSE_BOUNDS) == Rect(0, 0, *SENSOR)
    sources = {2: ("A", Rect(0, 0, 256, 200)), 3: ("B", Rect(91, 81, 77, 55))}
    for source, (_, crop) in sources.items():
        select(composer, source, Target.CROP, crop)
    for source, (letter, crop) in sources.items():
        got = capture_rgb(vpipe.drain("Composer", source, letter, "RGB3"))
        assert np.array_equal(got, cropped(canvas, crop))


def test_an_odd_crop_changes_the_bayer_order_with_the_pixels(vpipe):
    seen = Rect(300, 300, 64, 48)
    vpipe.set_sensor("A", seen)
    cropper = vpipe.feed("A", "Cropper")
    for left, top, order, fourcc in (1, 0, "RGGB", "RGGB"), (0, 1, "BGGR", "BA81"):
        crop = select(cropper, 0, Target.CROP, Rect(left, top, 33, 21))
        assert cropper.get_format(1).code == code(f"S{order}8_1X8")
        got = samples(capture(vpipe.drain("Cropper", 1, "A", fourcc))[0], crop.size, 8)
        assert np.array_equal(got, mosaic(scene(cropped(window(seen), crop)), order))


def test_a_binned_sensor_shows_every_other_position(vpipe):
    seen = Rect(100, 200, 128, 96)
    vpipe.set_sensor("A", seen)
    binned = vpipe.subdev("Sensor A").set_format(0, BusFormat(code("SGRBG8_1X8"), 64, 48))
    vpipe.subdev("Frontend A").set_format(0, binned)
    vpipe.subdev("Frontend A").set_format(1, BusFormat(code(RGB), 0, 0))
    vpipe.feed("A", "Scaler A")
    got = capture_rgb(vpipe.drain("Scaler A", 1, "A", "RGB3"))
    assert np.array_equal(positions(got), window(seen)[::2, ::2][:-2, :-2])


def test_each_frontend_reaches_each_node_through_each_block(vpipe):
    seen = Rect(0, 0, 20, 20)
    blocks = ("Scaler A", 1), ("Scaler B", 1), ("Cropper", 1), ("Splitter", 2), ("Composer", 3)
    for sensor, node in "AB", "BA":
        vpipe.set_sensor(sensor, seen, out=RGB)
        for block, source in blocks:
            vpipe.feed(sensor, block)
            if block == "Composer":
                select(vpipe.subdev(block), source, Target.CROP, Rect(0, 0, 18, 18))
            got = capture_rgb(vpipe.drain(block, source, node, "RGB3"))
            assert np.array_equal(positions(got), window(seen, sensor)[:-2, :-2]), block


def test_a_broken_pipeline_is_refused_with_a_reason_and_streams_once_mended(vpipe):
    video = vpipe.small()
    links = {(link.source.entity, link.sink.entity): link for link in vpipe.media.links}

    def refused(error, *words):
        with fails_with(error):
            capture(video)
        assert all(word in last_refusal() for word in words), last_refusal()

    vpipe.media.set_link(links["Cropper", "Capture A"], True)
    refused(errno.EPIPE, "Capture A", "more than one")
    vpipe.media.set_link(links["Scaler A", "Capture A"], False)
    refused(errno.ENOLINK, "Cropper")
    vpipe.link(("Frontend A", 1), ("Cropper", 0))
    refused(errno.EPIPE, "Cropper", "width", "2046", "62")
    vpipe.feed("A", "Cropper")
    assert np.array_equal(positions(capture_rgb(video)), window(Rect(0, 0, 62, 46)))


def test_a_composer_refuses_a_second_input_with_another_code(vpipe):
    vpipe.set_sensor("A", Rect(0, 0, 64, 48), out=RGB)
    vpipe.set_sensor("B", Rect(0, 0, 64, 48), out="Y8_1X8")
    vpipe.feed("A", "Composer", 0)
    select(vpipe.feed("B", "Composer", 1), 2, Target.CROP, Rect(0, 0, 64, 48))
    with fails_with(errno.EPIPE):
        capture(vpipe.drain("Composer", 2, "A", "RGB3"))
    assert "Frontend B" in last_refusal()
