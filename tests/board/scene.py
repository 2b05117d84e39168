# SPDX-License-Identifier: GPL-2.0
"""Usage: scene.py OUTPUT < IMAGE

Turns a picture into the board's scene: raw 8-bit RGB that fills the sensor's array.
"""

import io
import sys
from pathlib import Path

from PIL import Image, ImageOps, UnidentifiedImageError

SIZE = (3280, 2464)


def scene(data: bytes) -> bytes:
    image: Image.Image = Image.open(io.BytesIO(data), formats=["JPEG", "PNG"])
    ImageOps.exif_transpose(image, in_place=True)
    if image.mode.startswith("I"):
        # Pillow would clip 16-bit grey, not scale it.
        image = image.convert("I").point(lambda value: value / 257 + 0.5).convert("L")
    if image.has_transparency_data:
        paper = Image.new("RGBA", image.size, "white")
        image = Image.alpha_composite(paper, image.convert("RGBA"))
    return ImageOps.fit(image.convert("RGB"), SIZE).tobytes()


def main() -> None:
    try:
        pixels = scene(sys.stdin.buffer.read())
    except UnidentifiedImageError:
        sys.exit("it is not a PNG or JPEG image")
    except (OSError, SyntaxError, ValueError, Image.DecompressionBombError) as error:
        sys.exit(f"it cannot be decoded: {error}")
    Path(sys.argv[1]).write_bytes(pixels)


if __name__ == "__main__":
    main()
