# SPDX-License-Identifier: GPL-2.0
"""Instructions per pixel of vpipe's feed, beside ffmpeg's swscale.

Needs a guest started with --icount. Run as a module, it prints the tables.
"""

from v4l2_ioctl.values import Size
from v4l2_ioctl.video import Format, Video

from . import swscale
from .kernel import module
from .swscale import Filter
from .vpipe import open_feed, open_webcam, set_rate, show
from .vpipe_bench import FULL_HD, RATE, fed_cost, per_frame, row

HD = Size(1280, 720)
FOURCCS = "YUYV", "NV12", "BGR3", "XR24"
_COLORSPACE_REC709, _YCBCR_ENC_709 = 3, 2
BT601 = Format("YU12", *FULL_HD)
BT709 = BT601._replace(colorspace=_COLORSPACE_REC709, ycbcr_enc=_YCBCR_ENC_709)


def _per_pixel(title: str, costs: list[int], size: Size) -> None:
    row(title, [f"{cost / (size.width * size.height):.2f}" for cost in costs])


def repeated_cost(camera: Video, layout: Format, fed: Format) -> int:
    """Of a frame that the camera has shown before."""
    with open_feed() as feed:
        show(feed, fed, bytes(feed.try_format(fed).planes[0].size))
    assert camera.set_format(layout)[:3] == layout[:3]
    return per_frame(camera)


def swscale_cost(layout: Format, fed: Format) -> int:
    """With the filter that costs less."""
    return min(swscale.instructions(fed, layout, method) for method in Filter)


def _beside_swscale(camera: Video, name: str, fed: Format, size: Size) -> None:
    layouts = [Format(fourcc, *size) for fourcc in FOURCCS]
    row(f"{name} YU12 at {fed.size} into {size}", list(FOURCCS))
    ours = [fed_cost(camera, layout, fed) for layout in layouts]
    _per_pixel("vpipe", ours, size)
    theirs = {it: [swscale.instructions(fed, layout, it) for layout in layouts] for it in Filter}
    for method, costs in theirs.items():
        _per_pixel(f"swscale, {method.name.lower()}", costs, size)
    ratios = [cost / min(others) for cost, *others in zip(ours, *theirs.values(), strict=True)]
    row("vpipe, of the cheaper; at most 1.0", [f"{ratio:.2f}" for ratio in ratios])
    print()


def main() -> None:
    layouts = [Format(fourcc, *FULL_HD) for fourcc in FOURCCS]
    with module("vpipe", "webcams=1", "feed=1"), open_webcam() as camera:
        set_rate(camera, RATE)
        for name, fed in ("BT.601", BT601), ("BT.709", BT709):
            for size in FULL_HD, HD:
                _beside_swscale(camera, name, fed, size)
        row(f"vpipe at {FULL_HD}", list(FOURCCS))
        repeated = [repeated_cost(camera, layout, BT709) for layout in layouts]
        _per_pixel("A repeated frame", repeated, FULL_HD)
        from_rgb = [fed_cost(camera, layout, Format("RGB3", *FULL_HD)) for layout in layouts]
        _per_pixel("From RGB3", from_rgb, FULL_HD)


if __name__ == "__main__":
    main()
