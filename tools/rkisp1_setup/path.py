# SPDX-License-Identifier: GPL-2.0
"""One of the ISP's outputs: a resizer and its video node."""

import errno
from fractions import Fraction

from v4l2_ioctl import uapi
from v4l2_ioctl.buffers import Memory
from v4l2_ioctl.subdev import ACTIVE, TRY, BusFormat
from v4l2_ioctl.values import BAYER, Code, Rect, Size
from v4l2_ioctl.video import Format, Video

from . import CAPTURE, ISP, SetupError
from .plan import Plan, Step

_CAP_IO_MC = 0x20000000


class CapturePath:
    def __init__(self, plan: Plan, name: str) -> None:
        self.plan, self.name, self.entity = plan, name, CAPTURE[name]
        self.link, last = plan.media.route(ISP, self.entity)
        self.sink, self.source, self.node_pad = self.link.sink, last.source, last.sink
        self.video = plan.files.enter_context(Video(plan.media.node(self.entity)))

    def is_plain_camera(self) -> bool:
        return not self.video.capability().device_caps & _CAP_IO_MC

    def is_busy(self) -> bool:
        """Whether a program has the node's buffers. Asking for none changes nothing."""
        try:
            self.video.ioctl(uapi.REQBUFS, uapi.RequestBuffers(0, self.video.type, Memory.MMAP))
        except OSError as error:
            if error.errno != errno.EBUSY:
                raise
            return True
        return False

    def processed_formats(self) -> list[str]:
        return self.video.fourccs(Code.YUYV8_2X8) + self.video.fourccs(Code.YUYV8_1_5X8)

    def raw_formats(self, codes: list[int]) -> dict[str, int]:
        return {name: code for code in codes if code in BAYER for name in self.video.fourccs(code)}

    def can_crop(self) -> bool:
        """The i.MX8MP's resizer cannot."""
        self.plan.set(Step(self.sink, BusFormat(Code.YUYV8_2X8, 128, 128)), TRY)
        half = Step(self.sink, Rect(0, 0, 64, 64))
        return self.plan.set(half, TRY) == half

    def largest(self, fourcc: str, sent: Size) -> Size:
        """The largest size in the shape of `sent`, and within it, that the node takes."""
        (sizes,) = self.video.frame_sizes(fourcc)
        size = sent if sizes.max.covers(sent) else sizes.max.shaped(sent).size
        return Size(*(side - side % step for side, step in zip(size, sizes.step, strict=True)))

    def check_size(self, fourcc: str, size: Size) -> None:
        (sizes,) = self.video.frame_sizes(fourcc)
        aligned = size.width % sizes.step.width == size.height % sizes.step.height == 0
        if not (aligned and size.covers(sizes.min) and sizes.max.covers(size)):
            raise SetupError(
                f"{self.entity} cannot capture {size}. It takes {sizes.min} to {sizes.max}, "
                f"in steps of {sizes.step}"
            )

    def try_output(self, sent: BusFormat, fourcc: str, size: Size, zoom: Fraction) -> Size:
        """Returns how many of the sensor's pixels make the picture."""
        self.plan.try_format(self.sink, sent)
        used = self.plan.try_window(self.sink, sent.size, size, zoom)
        code = sent.code if fourcc in self.video.fourccs(sent.code) else Code.YUYV8_1_5X8
        self.plan.try_format(self.source, BusFormat(code, *size))
        taken = self.video.try_format(Format(fourcc, *size))
        if (taken.fourcc, taken.size) != (fourcc, size):
            raise SetupError(f"{self.entity} offers {taken.fourcc}/{taken.size} instead")
        return used

    def try_zoom(self, zoom: Fraction) -> tuple[Size, Size]:
        """Plans only a new crop. Returns its size, and the size that it is scaled to."""
        sent, size = self.plan.format(self.sink, ACTIVE), self.plan.format(self.source, ACTIVE).size
        if not self.link.enabled:
            raise SetupError(f"the {self.name} path is not set up. Give a SIZE too")
        if sent.code in BAYER:
            raise SetupError("Bayer data cannot be scaled, so it has no zoom")
        if not self.can_crop():
            raise SetupError("this SoC's resizer cannot crop, so it zooms only with a SIZE")
        self.plan.set(Step(self.sink, sent), TRY)
        return self.plan.try_window(self.sink, sent.size, size, zoom), size
