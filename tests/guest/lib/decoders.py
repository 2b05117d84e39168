# SPDX-License-Identifier: GPL-2.0
"""Other people's decoders of memory formats, and our own for those that they lack."""

import ctypes
from pathlib import Path

import numpy as np

from v4l2_ioctl.values import Encoding, Quantization, Size
from v4l2_ioctl.video import Format, Video

from .checks import run
from .vpipe import Array, rgb

_MATRICES: dict[int, str] = {Encoding.BT601: "bt601", Encoding.BT709: "bt709"}
_RANGES: dict[int, str] = {Quantization.FULL: "full", Quantization.LIMITED: "limited"}


def ffmpeg(frames: list[tuple[str, Format, bytes]], directory: Path) -> list[Array]:
    """RGB pictures of frames in ffmpeg's pixel formats, by the colour that the driver reports.

    One process decodes them all, since starting it takes seconds under emulation.
    """
    inputs: list[str | Path] = []
    outputs: list[str | Path] = []
    for index, (pix_fmt, layout, data) in enumerate(frames):
        (directory / f"{index}.raw").write_bytes(data)
        inputs += ["-f", "rawvideo", "-pix_fmt", pix_fmt, "-s", str(layout.size), "-threads", "1"]
        inputs += ["-i", directory / f"{index}.raw"]
        colour = f"in_color_matrix={_MATRICES[layout.ycbcr_enc]}"
        colour += f":in_range={_RANGES[layout.quantization]}"
        outputs += ["-map", str(index), "-threads", "1", "-pix_fmt", "rgb24", "-f", "rawvideo"]
        outputs += ["-vf", f"scale={colour}:flags=neighbor+accurate_rnd+full_chroma_int"]
        outputs += [directory / f"{index}.rgb"]
    run("ffmpeg", "-v", "error", "-filter_threads", "1", *inputs, *outputs)
    return [
        rgb((directory / f"{index}.rgb").read_bytes(), layout.size)
        for index, (_, layout, _) in enumerate(frames)
    ]


def libv4lconvert(video: Video, data: bytes) -> Array:
    """The RGB picture of a frame in the present format of a single-planar node."""
    library, layout = ctypes.CDLL("libv4lconvert.so.0"), video.get_format()
    library.v4lconvert_create.restype = ctypes.c_void_p
    formats = (ctypes.byref(video.encode(f)) for f in (layout, Format("RGB3", *layout.size)))
    # It converts some formats in place.
    source = ctypes.create_string_buffer(data)
    result = ctypes.create_string_buffer(layout.width * layout.height * 3)
    state = ctypes.c_void_p(library.v4lconvert_create(video.fd))
    try:
        length = library.v4lconvert_convert(state, *formats, source, len(data), result, len(result))
    finally:
        library.v4lconvert_destroy(state)
    assert length == len(result)
    return rgb(result.raw, layout.size)


def samples(data: bytes, size: Size, depth: int, packed: bool = False) -> Array:
    """The samples of a Bayer or grey frame, by the kernel's description of each format."""
    lines = np.frombuffer(data, np.uint8).reshape(size.height, -1)
    if not packed:
        return (lines if depth == 8 else lines.view("<u2"))[:, : size.width].astype(int)

    # A group has the high byte of each sample, then their low bits as one little-endian number.
    count, low_bits = (2 if depth == 12 else 4), depth - 8
    length, groups = count * depth // 8, -(-size.width // count)
    grouped = lines[:, : groups * length].reshape(size.height, groups, length).astype(int)
    rest = (grouped[..., count:] << 8 * np.arange(length - count)).sum(axis=-1, keepdims=True)
    low = rest >> low_bits * np.arange(count) & (1 << low_bits) - 1
    values = grouped[..., :count] << low_bits | low
    return np.asarray(values.reshape(size.height, -1)[:, : size.width])
