# SPDX-License-Identifier: GPL-2.0
"""rkisp1-setup with two cameras on their sides, and a lens. Needs --board pinephone-pro."""

import re
from pathlib import Path

import numpy as np
import pytest

from lib.board import SHARP_POSITION, Board
from lib.camera import FRONT, REAR, Camera
from lib.checks import run
from lib.likeness import assert_is_like, pixels_of, scene_of
from lib.tools import explain, setup
from v4l2_ioctl.node import Cid

PAGE = Path(__file__).parents[2] / "Documentation/pinephone-pro.rst"


def test_cameras_go_by_their_sides_and_their_chips(camera):
    with Camera(number=FRONT) as front:
        for each, names in (camera, "rear back Rear imx258"), (front, "front ov8858 1-0036"):
            for name in names.split():
                for option in "--camera", "--sensor", "--device":
                    assert setup("-n", "64x48", option, name) == each.capture_node().path
        assert setup("-n", "64x48") == camera.capture_node().path
        assert front.capture_node().path in explain("front")[1]
    with pytest.raises(SystemExit, match=r"Choose from: .*'ov8858 1-0036' \(front\)"):
        setup("64x48", "--camera=left")
    listed = setup("--list")
    assert sorted(re.findall(r"(?m)^(\w+): '(\w+)", listed)) == [
        ("front", "ov8858"),
        ("rear", "imx258"),
    ]
    assert "with a focus from 0 to 1023" in listed


def sharpness(picture):
    return np.diff(picture[..., 1].astype(float)).var()


@pytest.mark.parametrize("client", ["ffmpeg", pytest.param("gstreamer", marks=pytest.mark.lengthy)])
def test_the_printed_line_holds_the_lens_and_turns_a_tall_picture(camera, tmp_path, client):
    def through_client(*options):
        line = setup("240x320", "--upright", "--zoom=4", f"--print={client}", *options)
        run("sh", "-c", f"cd {tmp_path}; {line}")
        assert not camera.board.state().lens.position
        return pixels_of(tmp_path / "picture.png")

    blurred, sharp = through_client(), through_client(f"--focus={SHARP_POSITION}")
    assert sharpness(sharp) > 1.3 * sharpness(blurred)
    scene = scene_of(camera.board)
    top, left = (side * 3 // 8 for side in scene.shape[:2])
    # The device tree gives the rear sensor 270 degrees anticlockwise.
    assert_is_like(sharp, np.rot90(scene[top : -top - 1, left : -left - 1], 3))


def test_the_printed_line_holds_a_lens_that_was_moved_before(camera):
    lens = camera.media.node("dw9714 1-000c")
    assert lens not in setup("64x48", "--print=ffmpeg")
    run("v4l2-ctl", "--device", lens, "--set-ctrl", "focus_absolute=300")
    assert setup("64x48", "--print=ffmpeg").endswith(f" 3<{lens}")
    with pytest.raises(SystemExit, match=r"the focus goes from 0 \(far\) to 1023"):
        setup("--focus=1024")
    assert camera.lens.get_control(Cid.FOCUS_ABSOLUTE) == 300
    setup("--focus=500")
    assert camera.board.state().lens.position == 500


def test_a_turn_that_nothing_would_make_is_refused(camera):
    with pytest.raises(SystemExit, match="must be turned by 90 degrees"):
        setup("240x320", "--camera=front", "--upright")
    assert "-vf transpose=cclock" in setup("240x320", "-cfront", "-u", "--print=ffmpeg")


@pytest.mark.lengthy
@pytest.mark.usefixtures("camera")
def test_the_phones_page_turns_each_picture_as_the_device_tree_says(tmp_path):
    for command in re.findall(r"(?ms)^   \$ (rkisp1-setup .*?\| sh)$", PAGE.read_text()):
        run("sh", "-c", f"cd {tmp_path}; {command}")
    for name, number, quarters in ("rear", REAR, 3), ("selfie", FRONT, 1):
        turned = np.rot90(scene_of(Board(number)), quarters)
        assert_is_like(pixels_of(tmp_path / f"{name}.png"), turned)
