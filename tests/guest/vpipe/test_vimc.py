# SPDX-License-Identifier: GPL-2.0
"""vimc=1, beside the kernel's vimc."""

import errno
import re
from collections import Counter
from glob import glob

import numpy as np
import pytest

from lib.checks import fails_with, run
from lib.kernel import module
from lib.vpipe import Vimc, capture, capture_rgb, code, control
from v4l2_ioctl.node import ControlType
from v4l2_ioctl.subdev import BusFormat
from v4l2_ioctl.values import Size
from v4l2_ioctl.video import Format

THEIRS, OURS = ["vimc"], ["vpipe", "vimc=1"]
SIZE = Size(64, 48)
SRGB = 8


def on_both(observe):
    results = []
    for arguments in THEIRS, OURS:
        with module(*arguments), Vimc() as graph:
            results.append(observe(graph))
    return results


def describe_subdev(node, pads):
    controls = node.controls()
    menus = [
        node.menu_item(menu.id, index)
        for menu in controls
        if menu.type == ControlType.MENU
        for index in range(menu.maximum + 1)
    ]
    formats = [(node.get_format(pad)[:3], set(node.codes(pad))) for pad in range(pads)]
    return controls, menus, formats


def test_names_links_nodes_formats_and_controls_are_vimcs():
    def observe(graph):
        seen = {"info": graph.media.info(), "links": set(graph.media.links)}
        seen["lenses"] = re.findall(r"Lens \w", run("media-ctl", "-d", graph.media.path, "-p"))
        for name, entity in graph.media.entities.items():
            if "subdev" in entity.node:
                details = describe_subdev(graph.subdev(name), len(entity.pads))
            else:
                video = graph.video(name)
                details = video.capability(), video.fourccs(), video.get_format()[:6]
            seen[name] = entity, details
        return seen

    theirs, ours = on_both(observe)
    assert len(theirs) == 3 + 11
    # The scaler cannot convert, so ours lists only its sink's code on its source.
    _, (_, _, (_, (sent, codes))) = theirs["Scaler"]
    codes &= {sent[0]}
    for name, expected in theirs.items():
        assert ours[name] == expected, name


def test_the_patterns_and_the_default_blanking_are_vimcs():
    def observe(graph):
        sensor, video = graph.subdev("Sensor A"), graph.video("Raw Capture 0")
        blankings = []
        for size in Size(1920, 1080), Size(4096, 2160), SIZE:
            sensor.set_format(0, BusFormat(code("RGB888_1X24"), *size))
            blankings.append(sensor.get_control(control(sensor, "Vertical Blanking")))
        # vimc checks the link to the debayer too, which then cannot match.
        graph.scaled(SIZE, SIZE)
        # Without a colourspace, vimc's CSC bars are black.
        sensor.set_format(0, sensor.get_format(0)._replace(colorspace=SRGB))
        sensor.set_control(control(sensor, "Show Information"), 2)
        sensor.set_control(control(sensor, "Vertical Blanking"), 1000)
        pictures = {}
        for index in *range(19), 20:
            sensor.set_control(control(sensor, "Test Pattern"), index)
            pictures[index] = np.frombuffer(capture(video)[0], np.uint8).astype(int)
        return blankings, pictures

    theirs, ours = on_both(observe)
    assert ours[0] == theirs[0]
    assert [i for i, picture in ours[1].items() if np.abs(picture - theirs[1][i]).max() > 1] == []


@pytest.fixture
def ours():
    with module(*OURS), Vimc() as graph:
        yield graph


def test_a_mismatch_and_a_scaler_without_an_input_are_refused(ours):
    video = ours.video("RGB/YUV Capture")
    with fails_with(errno.EPIPE):
        capture(video)
    ours.media.set_link(next(x for x in ours.media.links if x.source.entity == "Debayer A"), False)
    with fails_with(errno.EPIPE):
        capture(video)
    ours.link(("RGB/YUV Input", 0), ("Scaler", 0))
    assert tuple(capture_rgb(video)[-1, 100]) == (191, 191, 0)


def test_each_format_has_a_picture(ours):
    sensor, video = ours.subdev("Sensor B"), ours.video("Raw Capture 1")
    sensor.set_control(control(sensor, "Test Pattern"), 6)
    sensor.set_control(control(sensor, "Show Information"), 2)
    for bus_code in sensor.codes(0):
        sensor.set_format(0, BusFormat(bus_code, 16, 16))
        ours.subdev("Debayer B").set_format(0, BusFormat(bus_code, 16, 16))
        (fourcc,) = video.fourccs(bus_code)
        video.set_format(Format(fourcc, 16, 16))
        assert capture(video)[0][0] == 0xFF, fourcc


def test_it_does_not_load_beside_vimc(log):
    with module(*THEIRS):
        nodes = glob("/dev/video*")
        assert "busy" in run("modprobe", *OURS, status=1)
        assert glob("/dev/video*") == nodes
    (warning,) = log.take_warnings()
    assert "'vimc' is already registered" in warning


def lc_compliance(arguments, cases):
    """Each case's verdict, and the messages of the checks that it failed."""
    with module(*arguments):
        camera = "--camera=platform/vimc.0 Sensor B"
        report = run("lc-compliance", camera, f"--filter={cases}", status=None, timeout=4 * 3600)
    assert re.search(r"^\[=+\] \d+ tests? from .* ran", report, re.MULTILINE), report
    found = re.findall(r"(?ms)^\[ RUN +\] (\S+)(.*?)^\[ +(OK|FAILED|SKIPPED) +\]", report)
    return {
        case: (verdict, re.findall(r"(?s): Failure\n(.*?)\n\n", text))
        for case, text, verdict in found
    }


@pytest.mark.parametrize(
    "cases",
    [
        pytest.param("*__5", id="five-requests"),
        pytest.param("*", id="all", marks=pytest.mark.lengthy),
    ],
)
def test_lc_compliance_passes_what_it_passes_on_vimc(cases):
    """libcamera's handler for vimc sets no colourspace, which fails one check on any driver.

    The case then goes on, and must fail no other. vimc is slow, so it runs only one such case.
    """
    results = lc_compliance(OURS, cases)
    print(Counter(verdict for verdict, _ in results.values()))
    failed = {case: texts for case, (verdict, texts) in results.items() if verdict == "FAILED"}
    skipped = [case for case, (verdict, _) in results.items() if verdict == "SKIPPED"]
    assert len(results) - len(skipped) >= 12
    for case, texts in failed.items():
        assert texts, case
        assert all("Colorspace not set" in text for text in texts), (case, texts)
    if again := skipped + [case for case in failed if "UnbalancedStop" in case][:1]:
        assert lc_compliance(THEIRS, ":".join(again)) == {case: results[case] for case in again}
