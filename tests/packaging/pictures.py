# SPDX-License-Identifier: GPL-2.0
"""Reads the pictures and the clips that the manual's commands make, and holds them to the scene."""

import io
import re
import struct
from functools import cache
from pathlib import Path

import numpy as np
from PIL import Image, ImageOps

PHOTOS = Path("/usr/share/backgrounds/mate/nature")
SENSOR = 3280, 2464
# Small enough to compare colours and not sharpness.
GRID = 40, 30


@cache
def scene(name: str) -> Image.Image:
    return ImageOps.fit(Image.open(PHOTOS / name), SENSOR)


def frames(file: Path) -> list[Image.Image]:
    """Of a PNG, or of Motion JPEG in AVI."""
    if file.suffix == ".png":
        return [Image.open(file, formats=["PNG"])]
    data = file.read_bytes()
    chunks = re.finditer(rb"00d[bc](....)(?=\xff\xd8)", data, re.DOTALL)
    parts = (data[chunk.end() :][: int.from_bytes(chunk[1], "little")] for chunk in chunks)
    return [Image.open(io.BytesIO(part), formats=["JPEG"]) for part in parts]


def last_raw_frame(file: Path, size: tuple[int, int]) -> Image.Image:
    """Of a YUV4MPEG clip in limited-range 4:2:0."""
    width, height = size
    data = np.frombuffer(file.read_bytes()[-width * height * 3 // 2 :], np.uint8).astype(float)
    luma = (data[: width * height].reshape(height, width) - 16) * 255 / 219
    chroma = (data[width * height :].reshape(2, height // 2, width // 2) - 128) * 255 / 224 + 128
    planes = np.dstack([luma, *chroma.repeat(2, 1).repeat(2, 2)]).round().clip(0, 255)
    return Image.frombytes("YCbCr", size, planes.astype(np.uint8).tobytes())


def clip_rate(file: Path) -> float:
    data = file.read_bytes()
    scale, rate = struct.unpack_from("<II", data, data.index(b"strh") + 28)
    return float(rate / scale)


def distance(picture: Image.Image, view: Image.Image) -> float:
    """The mean error of the colour that is furthest off, in levels of 255."""
    ours, theirs = (
        np.asarray(image.convert("RGB").resize(GRID, Image.Resampling.BOX), float)
        for image in (picture, view)
    )
    return float(abs(ours - theirs).mean((0, 1)).max())
