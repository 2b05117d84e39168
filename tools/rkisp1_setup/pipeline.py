# SPDX-License-Identifier: GPL-2.0
"""Plans the formats and the crops from a sensor to a video node, and then makes them active."""

import errno
import os
from contextlib import ExitStack
from fractions import Fraction
from typing import NamedTuple

from v4l2_ioctl.lookup import sysfs_directory
from v4l2_ioctl.media import Link, Media
from v4l2_ioctl.subdev import ACTIVE, TRY, BusFormat, Flag, Which
from v4l2_ioctl.values import BAYER, Code, Rect, Size
from v4l2_ioctl.video import Format

from . import CAPTURE, ISP, ISP_SINK, ISP_SOURCE, NO_ZOOM, SetupError, view
from .formats import FORMATS
from .ov5640 import Ov5640
from .path import CapturePath
from .plan import Plan, Step
from .sensor import Sensor

# The size that stands for the largest that there is.
LARGEST = Size(0, 0)


class Request(NamedTuple):
    fourcc: str
    size: Size
    mode: Size | None
    whole_view: bool
    zoom: Fraction


def deepest(codes: list[int]) -> int:
    return max(codes, key=lambda code: BAYER[code].depth if code in BAYER else 0)


class Pipeline:
    """A sensor, the `route` from there to the ISP, and one capture path."""

    def __init__(self, files: ExitStack, media: Media, route: list[Link], path: str) -> None:
        self.media = media
        self.route = route
        self.plan = Plan(files, media)
        names = (name for name, entity in CAPTURE.items() if entity in media.entities)
        self.paths = {name: CapturePath(self.plan, name) for name in names}
        self.path = self.paths[path]
        self.other = next((each for each in self.paths.values() if each is not self.path), None)
        pad = route[0].source
        kind = Ov5640 if pad.entity.startswith("ov5640 ") else Sensor
        self.sensor = kind(self.plan.subdev(pad.entity), pad, route[0].sink == ISP_SINK)
        self.has_wider_mode = False
        # The format of each video node that is to be linked.
        self.outputs: dict[CapturePath, Format] = {}

    def has_rust_driver(self) -> bool:
        return (sysfs_directory(self.media.path).parent / "driver").resolve().name == "rkisp1_rust"

    def is_busy(self) -> bool:
        return any(path.is_busy() for path in self.paths.values())

    def check_idle(self, whole: bool) -> None:
        """The C driver lets formats change under a stream, so this asks the video nodes."""
        if self.is_busy() if whole else self.path.is_busy():
            raise OSError(errno.EBUSY, os.strerror(errno.EBUSY))
        if not self.path.link.enabled and self.is_busy():
            raise SetupError(
                f"the {self.path.name} path is not linked, and no link can change during a stream."
                " Use --add once before the stream starts"
            )

    def refuse_format(self, fourcc: str, codes: list[int]) -> SetupError:
        offered = {
            name: path.processed_formats() + list(path.raw_formats(codes))
            for name, path in self.paths.items()
        }
        choices = " ".join(offered[self.path.name])
        text = f"{self.path.entity} cannot capture {fourcc}. Choose from: {choices}"
        for name, formats in offered.items():
            if fourcc in formats:
                return SetupError(f"{fourcc} needs --path {name}: {text}")
        if fourcc in FORMATS and fourcc in self.path.video.fourccs():
            return SetupError(
                f"the Bayer order and depth are the sensor's, after its flips: {text}"
            )
        return SetupError(text)

    def sensor_codes(self) -> list[int]:
        taken = self.plan.codes(ISP_SINK)
        codes = [code for code in self.plan.codes(self.sensor.pad) if code in taken]
        if not codes:
            raise SetupError(f"{self.sensor.pad} sends no format that the ISP takes")
        return codes

    def choose_code(self, fourcc: str, codes: list[int], zoom: Fraction) -> tuple[int, bool]:
        """Which of `codes` the ISP should receive, and whether it passes it on unprocessed."""
        raw = self.path.raw_formats(codes)
        if fourcc in raw:
            if zoom != NO_ZOOM:
                raise SetupError("Bayer data cannot be scaled, so it has no zoom")
            return raw[fourcc], True
        if fourcc not in self.path.processed_formats():
            raise self.refuse_format(fourcc, codes)
        return deepest(codes), False

    def modes(self, code: int) -> list[Size]:
        """Those that the ISP can take, from the smallest."""
        (limits,) = self.plan.subdev(ISP).frame_sizes(ISP_SINK.number, code)
        pad = self.sensor.pad
        offered = self.sensor.subdev.frame_sizes(pad.number, code)
        modes = [sizes.max for sizes in offered if limits.max.covers(sizes.max)]
        if not modes:
            raise SetupError(f"{pad} lists no size within {limits.max}; use --sensor-size")
        return sorted(modes, key=lambda mode: mode.width * mode.height)

    def widest_modes(self, code: int, modes: list[Size]) -> list[Size]:
        views = {}
        for mode in modes:
            self.plan.set(Step(self.sensor.pad, BusFormat(code, *mode)), TRY)
            views[mode] = self.sensor.view(TRY)
        if len(set(views.values())) == 1:
            # Some drivers give the active window, or none, whatever is tried.
            return modes[-1:]
        widest = max(views.values(), key=lambda view: view.across * view.down)
        return [mode for mode in modes if views[mode].is_about(widest)]

    def choose_mode(self, code: int, raw: bool, request: Request) -> Size:
        if request.mode:
            return self.modes(code)[-1] if request.mode == LARGEST else request.mode
        modes, size = self.modes(code), request.size
        widest = self.widest_modes(code, modes)
        if request.whole_view and raw and size not in (*widest, LARGEST):
            sizes = " or ".join(map(str, widest))
            raise SetupError(f"Bayer data cannot be scaled, and the whole view is {sizes}")
        modes = widest if request.whole_view else modes
        needed = Size(*(int(side * request.zoom) for side in size))
        covering = (mode for mode in modes if size != LARGEST and mode.covers(needed))
        mode = next(covering, modes[-1])
        self.has_wider_mode = mode not in widest and not raw
        return mode

    def choose_size(self, request: Request, sent: Size) -> Size:
        if request.size == LARGEST:
            return self.path.largest(request.fourcc, sent)
        self.path.check_size(request.fourcc, request.size)
        return request.size

    def plan_all(self, request: Request) -> Size:
        """Returns how many of the sensor's pixels make the picture."""
        plan, zoom = self.plan, request.zoom
        code, raw = self.choose_code(request.fourcc, self.sensor_codes(), zoom)
        mode = self.choose_mode(code, raw, request)
        size = self.choose_size(request, mode)
        if raw and not mode.covers(size):
            raise SetupError(f"Bayer data cannot be scaled, and the sensor sends only {mode}")
        plan.try_format(self.sensor.pad, BusFormat(code, *mode))
        for link in self.route:
            plan.try_format(link.sink, plan.format(link.source, TRY))
        # A zoom in the resizer leaves the other path its view, and can change during a stream.
        in_isp, in_resizer = (NO_ZOOM, zoom) if self.path.can_crop() else (zoom, NO_ZOOM)
        # On the source pad, because the C driver counts an offset on the sink pad twice.
        plan.try_crop(ISP_SINK, Rect(0, 0, *mode))
        if raw:
            cropped = plan.try_crop(ISP_SOURCE, mode.centred(size))
        else:
            cropped = plan.try_window(ISP_SOURCE, mode, size, in_isp)
        plan.try_format(ISP_SOURCE, BusFormat(code if raw else Code.YUYV8_2X8, *cropped))
        sent = plan.format(ISP_SOURCE, TRY)
        # The C driver validates every linked path at STREAMON, also one that is not used. There a
        # linked one would break a script that goes on to change the ISP's formats by hand.
        if self.other and not raw and self.has_rust_driver():
            self.plan_standby(self.other, sent)
        return self.plan_output(self.path, sent, request.fourcc, size, in_resizer)

    def plan_standby(self, path: CapturePath, sent: BusFormat) -> None:
        """Keeps an unused path linked and able to stream. It cannot be linked during a stream."""
        present = path.video.get_format()
        fourcc = present.fourcc if present.fourcc in path.processed_formats() else "YUYV"
        size = path.video.try_format(Format(fourcc, *path.largest(fourcc, present.size))).size
        self.plan_output(path, sent, fourcc, size, NO_ZOOM)

    def plan_added(self, request: Request) -> Size:
        """Like `plan_all`, but from what the ISP sends now."""
        sent, fourcc = self.plan.format(ISP_SOURCE, ACTIVE), request.fourcc
        if self.choose_code(fourcc, [sent.code], request.zoom)[1] != (sent.code in BAYER):
            path = self.path.entity
            raise SetupError(f"the ISP sends {sent}, which {path} cannot make {fourcc} of")
        if sent.code in BAYER and request.size not in (sent.size, LARGEST):
            raise SetupError(f"Bayer data cannot be scaled, and the ISP sends {sent.size}")
        if request.zoom != NO_ZOOM and not self.path.can_crop():
            raise SetupError("this SoC's resizer cannot crop, so it zooms only without --add")
        size = self.choose_size(request, sent.size)
        return self.plan_output(self.path, sent, fourcc, size, request.zoom)

    def plan_output(
        self, path: CapturePath, sent: BusFormat, fourcc: str, size: Size, zoom: Fraction
    ) -> Size:
        self.outputs[path] = Format(fourcc, *size)
        return path.try_output(sent, fourcc, size, zoom)

    def steps(self) -> list[str]:
        nodes = self.outputs.items()
        last = [f"{path.node_pad} format {each.fourcc}/{each.size}" for path, each in nodes]
        return [*map(str, self.plan.steps), *last]

    def narrowing(self, used: Size, which: Which) -> str | None:
        sent = self.plan.format(self.sensor.pad, which).size
        return view.narrowing(self.sensor.view(which), sent, used, self.has_wider_mode)

    def apply(self, whole: bool) -> None:
        if whole:
            if self.other and self.other not in self.outputs:
                self.media.set_link(self.other.link, False)
            self.media.select(self.route)
        self.media.select([path.link for path in self.outputs])
        self.plan.apply()
        for path, layout in self.outputs.items():
            present = path.video.get_format()
            # An unused node keeps the length of its lines.
            if path is self.path or (present.fourcc, present.size) != (layout.fourcc, layout.size):
                path.video.set_format(layout)

    def apply_zoom(self) -> None:
        """Makes the crop of `CapturePath.try_zoom` active, also during a stream."""
        if not self.has_rust_driver() and self.path.is_busy():
            raise SetupError("the C driver ignores a crop during a stream. Stop the stream first")
        self.plan.apply(Flag.KEEP_CONFIG)
