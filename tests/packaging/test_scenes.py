# SPDX-License-Identifier: GPL-2.0
"""scripts/vm --scene, with pictures as people have them."""

import numpy as np
import pytest
from PIL import Image
from shipping import shell

# The grey of each quarter.
QUARTERS = np.array([[30, 90], [150, 210]], np.uint8)
GREY = Image.fromarray(QUARTERS.repeat(24, 0).repeat(32, 1))
ROTATED = Image.Exif()
ROTATED[0x0112] = 6

# A name, the picture, and how to save it.
FILES = {
    "grey with spaces.png": (GREY, {}),
    "alpha.png": (Image.merge("LA", [GREY.point(lambda _: 0), GREY.point(lambda v: 255 - v)]), {}),
    "16-bit.png": (Image.fromarray(np.asarray(GREY, np.uint16) * 257), {}),
    "palette.png": (GREY.convert("RGB").quantize(4), {}),
    "progressive.jpg": (GREY.convert("RGB"), {"progressive": True}),
    "cmyk.JPEG": (GREY.convert("CMYK"), {}),
    "rotated.jpg": (GREY.rotate(90, expand=True), {"exif": ROTATED}),
}


@pytest.mark.parametrize("name", FILES)
def test_a_picture_becomes_the_scene_that_a_viewer_shows(tmp_path, name):
    image, options = FILES[name]
    image.save(tmp_path / name, **options)
    shell(f'python3 tests/board/scene.py {tmp_path}/scene <"{tmp_path / name}"')
    scene = np.fromfile(tmp_path / "scene", np.uint8).reshape(2464, 3280, 3)
    assert abs(scene[616::1232, 820::1640] - QUARTERS[..., None].astype(int)).max() <= 2


@pytest.mark.parametrize(
    ("kept", "reason"), [(slice(8, None), "not a PNG or JPEG"), (slice(60), "cannot be decoded")]
)
def test_a_file_that_is_no_picture_gets_one_line(tmp_path, kept, reason):
    file = tmp_path / "my scene.png"
    GREY.save(file)
    file.write_bytes(file.read_bytes()[kept])
    (line,) = shell(f"scripts/vm --scene '{file}' -- true", status=1).splitlines()
    assert str(file) in line
    assert reason in line
