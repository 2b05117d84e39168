# SPDX-License-Identifier: GPL-2.0
"""JPEG pictures of one grey, made without the cost of starting an encoder."""

import struct

from v4l2_ioctl.values import Size


def _segment(marker: int, payload: bytes) -> bytes:
    return struct.pack(">BBH", 0xFF, marker, len(payload) + 2) + payload


def jpeg(size: Size, comment: bytes = b"") -> bytes:
    """A baseline picture in which every coefficient is zero, so that every pixel is 128."""
    # Each Huffman table has the one code "0", so a block is two bits: no change, and its end.
    table = bytes([1] + [0] * 15 + [0])
    blocks = -(-size.width // 8) * -(-size.height // 8)
    return b"".join(
        [
            b"\xff\xd8",
            _segment(0xFE, comment),
            _segment(0xDB, bytes([0] + [1] * 64)),
            _segment(0xC0, struct.pack(">BHH4B", 8, size.height, size.width, 1, 1, 0x11, 0)),
            _segment(0xC4, b"\x00" + table + b"\x10" + table),
            _segment(0xDA, bytes([1, 1, 0, 0, 63, 0])),
            bytes(-(-blocks // 4)),
            b"\xff\xd9",
        ]
    )
