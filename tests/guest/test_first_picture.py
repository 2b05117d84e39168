# SPDX-License-Identifier: GPL-2.0
"""The README's command for a picture, with the real ffmpeg, on whichever camera the board has."""

import re
from pathlib import Path

import pytest

from lib import kernel
from lib.board import Board
from lib.camera import FRONT, REAR, Camera
from lib.checks import run
from lib.likeness import assert_is_like, pixels_of, scene_of
from lib.picture import decode
from lib.sensors import flips, modes
from lib.tools import explain, setup

README = (Path(__file__).parents[2] / "README.md").read_text()
(COMMAND,) = re.findall(r"(?m)^rkisp1-setup (.*) \| sh$", README)
# The model's sensors see the scene upright, as the phone's do while it lies on its side.
CAMERAS = {REAR: "--focus 400", FRONT: "--camera front"} if kernel.IS_PHONE else {REAR: ""}


@pytest.mark.lengthy
@pytest.mark.usefixtures("camera")
@pytest.mark.parametrize("number", CAMERAS)
def test_the_readmes_picture_is_upright_whole_and_as_bright_as_the_scene(number, tmp_path):
    run("sh", "-c", f"cd {tmp_path}; rkisp1-setup {COMMAND} {CAMERAS[number]} | sh")
    assert_is_like(pixels_of(tmp_path / "picture.png"), scene_of(Board(number)))
    assert explain()[0] == 0


@pytest.mark.parametrize("number", CAMERAS)
def test_a_mode_with_a_short_frame_darkens_neither_its_picture_nor_the_next(camera, number):
    with Camera(number=number) as chosen:
        chosen.board.set_scene("grey")
        if number == FRONT:
            # Its sensor is not probed again for each test.
            setup("64x48", "--camera=front", "--reset-controls")
        smallest, larger = modes(chosen)[:2]
        for mode in larger, smallest, larger:
            setup("64x48", f"--device={chosen.media.path}", f"--sensor-size={mode}")
            level = (decode(chosen.capture())["y"].mean() - 16) * 255 / 219
            # The scene's 128, on a black of 4 or 16.
            assert 126 < level < 142, mode


def test_a_reset_gives_the_flips_their_defaults(camera):
    defaults = {cid: camera.sensor.get_control(cid) for cid in flips(camera)}
    for cid, on in defaults.items():
        camera.sensor.set_control(cid, not on)
    setup("64x48", f"--device={camera.sensor.path}", "--reset-controls")
    assert {cid: camera.sensor.get_control(cid) for cid in defaults} == defaults
