# SPDX-License-Identifier: GPL-2.0
"""Decodes captured frames, and says from the scene alone what they should show."""

from dataclasses import dataclass, replace
from functools import cache
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from v4l2_ioctl.values import Bayer, Rect, Size

from .board import BLACK_LEVEL, SCENE_HEIGHT, SCENE_WIDTH, Board
from .camera import Frame

Array = NDArray[Any]

# The scene covers the sensor's active area, which starts this far into its array.
MARGIN = 8
WHITE_LEVEL = 1023

RAW_FORMATS = {
    "RGGB": Bayer("RGGB", 8),
    "GRBG": Bayer("GRBG", 8),
    "GBRG": Bayer("GBRG", 8),
    "BA81": Bayer("BGGR", 8),
    "RG10": Bayer("RGGB", 10),
    "BA10": Bayer("GRBG", 10),
    "GB10": Bayer("GBRG", 10),
    "BG10": Bayer("BGGR", 10),
    "RG12": Bayer("RGGB", 12),
    "BA12": Bayer("GRBG", 12),
    "GB12": Bayer("GBRG", 12),
    "BG12": Bayer("BGGR", 12),
}

# Fourcc: the chroma planes in memory, where "u" is Cb and "v" Cr, and lines per chroma line.
PLANAR_FORMATS: dict[str, tuple[tuple[str, ...], int]] = {
    "GREY": ((), 1),
    "422P": (("u", "v"), 1),
    "YM61": (("v", "u"), 1),
    "NV16": (("uv",), 1),
    "NM16": (("uv",), 1),
    "NV61": (("vu",), 1),
    "NM61": (("vu",), 1),
    "YU12": (("u", "v"), 2),
    "YV12": (("v", "u"), 2),
    "NV12": (("uv",), 2),
    "NM12": (("uv",), 2),
    "NV21": (("vu",), 2),
    "NM21": (("vu",), 2),
}


def bytes_per_pixel(fourcc: str) -> int:
    """In the first plane."""
    if fourcc in RAW_FORMATS:
        return (RAW_FORMATS[fourcc].depth + 7) // 8
    return {"YUYV": 2, "UYVY": 2, "RGBP": 2, "XR24": 4}.get(fourcc, 1)


def lines(frame: Frame) -> list[tuple[Array, int]]:
    """Each colour plane as rows of bytes, padding included, and the bytes of a row in use."""
    fourcc, width, height = frame.format[:3]
    stride = frame.format.planes[0].stride
    shapes = [(height, stride, width * bytes_per_pixel(fourcc))]
    chroma, subsampling = PLANAR_FORMATS.get(fourcc, ((), 1))
    shapes += [(height // subsampling, stride * len(c) // 2, width * len(c) // 2) for c in chroma]
    data = np.frombuffer(b"".join(frame.planes), np.uint8)
    planes: list[tuple[Array, int]] = []
    for rows, length, used in shapes:
        planes.append((data[: rows * length].reshape(rows, length), used))
        data = data[rows * length :]
    if data.size:
        raise AssertionError(f"{frame.format} has {data.size} bytes too many")
    return planes


def decode(frame: Frame) -> dict[str, Array]:
    """The components "y", "u" and "v", or "r", "g" and "b", or "raw", each at its own size."""
    fourcc = frame.format.fourcc
    first, *others = (rows[:, :used] for rows, used in lines(frame))
    if fourcc in RAW_FORMATS:
        return {"raw": first.view("<u2") if RAW_FORMATS[fourcc].depth > 8 else first}
    if fourcc in ("YUYV", "UYVY"):
        y, u, v = (fourcc.index(name) for name in "YUV")
        return {"y": first[:, y::2], "u": first[:, u::4], "v": first[:, v::4]}
    if fourcc == "XR24":
        return {name: first[:, index::4] for index, name in enumerate("bgr")}
    if fourcc == "RGBP":
        word = first.view("<u2")
        # Each value stands for the middle of the range that was rounded to it.
        return {"r": word >> 8 & 0xF8 | 4, "g": word >> 3 & 0xFC | 2, "b": word << 3 & 0xF8 | 4}
    components = {"y": first}
    for names, plane in zip(PLANAR_FORMATS[fourcc][0], others, strict=True):
        components |= {name: plane[:, index :: len(names)] for index, name in enumerate(names)}
    return components


@cache
def photograph() -> Array:
    """The default scene. Call it first while the board shows that scene."""
    return np.frombuffer(Board().scene().data, np.uint8).reshape(SCENE_HEIGHT, SCENE_WIDTH, 3)


@dataclass(frozen=True)
class Axis:
    """Pixel i of `count` is centred on the scene's `origin + i * step`."""

    origin: float
    step: int
    count: int
    skipped: int = 0  # The sensor's pixels before pixel 0.

    def crop(self, start: int, count: int) -> Self:
        origin = self.origin + start * self.step
        return replace(self, origin=origin, count=count, skipped=self.skipped + start)

    def footprints(self, pixels: Array, count: int, shift: float) -> Array:
        """Scene coordinates spread over each of those pixels, once scaled to `count`."""
        scale = (self.count - 1) / (count - 1)
        # Demosaicing blurs over about two pixels, however far the picture is enlarged.
        spread = (np.arange(4) - 1.5) / 4 * max(scale, 2)
        positions = (pixels * scale + shift)[:, None] + spread
        return np.asarray(np.rint(self.origin + positions * self.step), int)

    def sites(self) -> Array:
        """The photosites that make each raw pixel. Binning joins sites of one colour."""
        pixels = np.arange(self.count)
        if abs(self.step) == 1:
            return np.asarray(self.origin + pixels * self.step, int)[:, None]
        direction = self.step // 2
        first = self.origin - direction / 2 + (pixels * 2 - (pixels + self.skipped) % 2) * direction
        return np.asarray(first[:, None] + [0, self.step], int)


@dataclass(frozen=True)
class View:
    """The part of the scene that reaches some point of the pipeline."""

    x: Axis
    y: Axis
    black: int = BLACK_LEVEL

    @classmethod
    def of_sensor(
        cls, crop: Rect, binning: int = 1, hflip: bool = False, vflip: bool = False
    ) -> Self:
        def axis(start: int, length: int, flip: bool) -> Axis:
            inset = (binning - 1) / 2
            origin = start - MARGIN + (length - 1 - inset if flip else inset)
            return Axis(origin, -binning if flip else binning, length // binning)

        return cls(axis(crop.left, crop.width, hflip), axis(crop.top, crop.height, vflip))

    @classmethod
    def of_mode(cls, mode: Size, hflip: bool = False, vflip: bool = False) -> Self:
        """A mode is centred, and binned where the array is large enough."""
        binning = 2 if mode.width * 2 <= SCENE_WIDTH else 1
        width, height = mode.width * binning, mode.height * binning
        left, top = MARGIN + (SCENE_WIDTH - width) // 2, MARGIN + (SCENE_HEIGHT - height) // 2
        return cls.of_sensor(Rect(left, top, width, height), binning, hflip, vflip)

    def crop(self, crop: Rect) -> Self:
        x, y = self.x.crop(crop.left, crop.width), self.y.crop(crop.top, crop.height)
        return replace(self, x=x, y=y)


def _level(scene: Array, gain: float = 1, black: int = BLACK_LEVEL) -> Array:
    """The sensor's 10-bit answer to a scene value."""
    signal = scene * (gain * (WHITE_LEVEL - black) / 255)
    return np.asarray(np.minimum(black + signal, WHITE_LEVEL))


@cache
def _grid(count: int, border: int) -> Array:
    """Up to 40 positions, odd and even. Emulation is too slow to check every pixel."""
    return np.linspace(border, count - 1 - border, min(40, count - 2 * border), dtype=int)


# Red's and blue's share of luma.
BT601, BT709 = (0.299, 0.114), (0.2126, 0.0722)


def _component(name: str, rgb: Array, weights: tuple[float, float], full_range: bool) -> Array:
    if name in "rgb":
        return rgb[..., "rgb".index(name)]
    red, blue = weights
    luma = rgb @ [red, 1 - red - blue, blue]
    if name == "y":
        return np.asarray(luma if full_range else 16 + luma * 219 / 255)
    channel, weight = (2, blue) if name == "u" else (0, red)
    difference = (rgb[..., channel] - luma) / (2 - 2 * weight)
    return np.asarray(128 + difference * (1 if full_range else 224 / 255))


@cache
def _sampled(view: View, height: int, width: int, dx: float, dy: float) -> Array:
    """The 8-bit R, G and B at the grid of a plane of that size. Many formats share them."""
    ys = view.y.footprints(_grid(height, 2), height, dy).clip(0, SCENE_HEIGHT - 1)
    xs = view.x.footprints(_grid(width, 2), width, dx).clip(0, SCENE_WIDTH - 1)
    scene = photograph()[ys[:, None, :, None], xs[None, :, None, :]].sum((2, 3)) / 16
    return _level(scene, black=view.black) / 4


def assert_shows(
    frame: Frame, view: View, weights: tuple[float, float] = BT601, full_range: bool = False
) -> None:
    """A processed frame has the view's colours, and fits it better than any shifted view."""

    def errors(name: str, plane: Array, dx: float = 0, dy: float = 0) -> Array:
        height, width = plane.shape
        expected = _component(name, _sampled(view, height, width, dx, dy), weights, full_range)
        return np.asarray(plane[np.ix_(_grid(height, 2), _grid(width, 2))] - expected)

    components = decode(frame)
    # RGB is made from subsampled chroma, and may then be rounded to five bits.
    limit = 2 if "y" in components else 4
    for name, plane in components.items():
        error = errors(name, plane)
        # The ISP's matrix has seven fractional bits, which makes luma up to 2% too bright.
        if abs(error.mean()) > 3.5 or error.std() > limit:
            raise AssertionError(f"{name} is off by {error.mean():.2f} +- {error.std():.2f}")

    name = "y" if "y" in components else "g"
    across = 2 * max(1, view.x.count / frame.format.width)
    down = 2 * max(1, view.y.count / frame.format.height)
    shifts = (0, 0), (across, 0), (-across, 0), (0, down), (0, -down)
    best = min(shifts, key=lambda shift: errors(name, components[name], *shift).std())
    if best != (0, 0):
        raise AssertionError(f"the picture is displaced by about {best} input pixels")


def assert_shows_raw(frame: Frame, view: View, gain: float = 1) -> None:
    """Each pixel is the scene's, in the colour that the frame's fourcc gives its position."""
    order, depth = RAW_FORMATS[frame.format.fourcc]
    raw = decode(frame)["raw"]
    if raw.shape != (view.y.count, view.x.count):
        raise AssertionError(f"{raw.shape} is not the size of {view}")
    rows, columns = _grid(view.y.count, 0), _grid(view.x.count, 0)
    colours = np.array(["RGB".index(letter) for letter in order]).reshape(2, 2)
    channel = colours[np.ix_(rows % 2, columns % 2)][:, :, None, None]
    ys, xs = view.y.sites()[rows], view.x.sites()[columns]
    scene = photograph()[ys[:, None, :, None], xs[None, :, None, :], channel]
    expected = _level(scene.mean((2, 3)), gain) / 2 ** (10 - depth)
    error = abs(raw[np.ix_(rows, columns)] - expected).max()
    if error > 1:
        raise AssertionError(f"a raw pixel is off by {error:.1f}")
