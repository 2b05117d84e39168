# SPDX-License-Identifier: GPL-2.0
"""Plans the formats and the crops along one route in try state, and then makes them active."""

from contextlib import ExitStack
from typing import NamedTuple

from v4l2_ioctl.media import Link, Media, Pad
from v4l2_ioctl.subdev import ACTIVE, TRY, BusFormat, Subdev, Target, Which
from v4l2_ioctl.values import BAYER, Code, Rect, Size
from v4l2_ioctl.video import Format, Video

from . import CAPTURE, ISP, ISP_SINK, ISP_SOURCE, SetupError, view
from .formats import FORMATS
from .view import View


class Step(NamedTuple):
    pad: Pad
    value: BusFormat | Rect  # A rectangle is the pad's crop.

    def __str__(self) -> str:
        return f"{self.pad} {'crop' if isinstance(self.value, Rect) else 'format'} {self.value}"


def _processed(video: Video) -> list[str]:
    return video.fourccs(Code.YUYV8_2X8) + video.fourccs(Code.YUYV8_1_5X8)


class Pipeline:
    """One route through the graph, and the steps that were tried on it."""

    def __init__(self, files: ExitStack, media: Media, route: list[Link]) -> None:
        self.media = media
        self.route = route
        self.sensor = route[0].source
        self.resizer_sink, self.resizer_source = route[-2].sink, route[-1].source
        self.capture = route[-1].sink.entity
        self.videos = {
            name: files.enter_context(Video(media.node(name)))
            for name in CAPTURE.values()
            if name in media.entities
        }
        self.video = self.videos[self.capture]
        self.subdevs = {
            link.source.entity: files.enter_context(Subdev(media.node(link.source.entity)))
            for link in route
        }
        self.steps: list[Step] = []
        self.has_wider_mode = False

    def codes(self, pad: Pad) -> list[int]:
        return list(self.subdevs[pad.entity].codes(pad.number))

    def format(self, pad: Pad, which: Which) -> BusFormat:
        return self.subdevs[pad.entity].get_format(pad.number, which)

    def set(self, step: Step, which: Which) -> Step:
        subdev, pad = self.subdevs[step.pad.entity], step.pad.number
        if isinstance(step.value, Rect):
            return Step(step.pad, subdev.set_selection(pad, Target.CROP, step.value, which))
        return Step(step.pad, subdev.set_format(pad, step.value, which))

    def try_format(self, pad: Pad, wanted: BusFormat) -> None:
        self.steps.append(self.set(Step(pad, wanted), TRY))
        taken = self.format(pad, TRY)
        if (taken.code, taken.size) != (wanted.code, wanted.size):
            raise SetupError(f"{pad} cannot take {wanted}; the nearest is {taken}")

    def try_crop(self, pad: Pad, wanted: Rect) -> Size:
        self.steps.append(self.set(Step(pad, wanted), TRY))
        return self.steps[-1].value.size

    def raw_formats(self, video: Video, codes: list[int]) -> dict[str, int]:
        return {name: code for code in codes if code in BAYER for name in video.fourccs(code)}

    def refuse_format(self, fourcc: str, codes: list[int]) -> SetupError:
        offered = _processed(self.video) + list(self.raw_formats(self.video, codes))
        text = f"{self.capture} cannot capture {fourcc}. Choose from: {' '.join(offered)}"
        for path, name in CAPTURE.items():
            other = self.videos.get(name)
            if other and fourcc in _processed(other) + list(self.raw_formats(other, codes)):
                return SetupError(f"{fourcc} needs --path {path}: {text}")
        if fourcc in FORMATS and fourcc in self.video.fourccs():
            return SetupError(
                f"the Bayer order and depth are the sensor's, after its flips: {text}"
            )
        return SetupError(text)

    def choose_code(self, fourcc: str, codes: list[int]) -> tuple[int, bool]:
        """Which of `codes` the ISP should receive, and whether it passes it on unprocessed."""
        raw = self.raw_formats(self.video, codes)
        if fourcc in raw:
            return raw[fourcc], True
        if fourcc not in _processed(self.video):
            raise self.refuse_format(fourcc, codes)
        return max(codes, key=lambda code: BAYER[code].depth if code in BAYER else 0), False

    def modes(self, code: int) -> list[Size]:
        """Those that the ISP can take, from the smallest."""
        (limits,) = self.subdevs[ISP].frame_sizes(ISP_SINK.number, code)
        offered = self.subdevs[self.sensor.entity].frame_sizes(self.sensor.number, code)
        modes = [sizes.max for sizes in offered if limits.max.covers(sizes.max)]
        if not modes:
            raise SetupError(f"{self.sensor} lists no size within {limits.max}; use --sensor-size")
        return sorted(modes, key=lambda mode: mode.width * mode.height)

    def sensor_view(self, which: Which) -> View:
        """A sensor that does not tell its window is taken to show everything."""
        subdev, pad = self.subdevs[self.sensor.entity], self.sensor.number
        window = subdev.find_selection(pad, Target.CROP, which)
        whole = subdev.find_selection(pad, Target.CROP_DEFAULT, which)
        whole = whole or subdev.find_selection(pad, Target.CROP_BOUNDS, which)
        return View.of(window.size, whole.size) if window and whole and all(whole.size) else View()

    def widest_modes(self, code: int, modes: list[Size]) -> list[Size]:
        views = {}
        for mode in modes:
            self.set(Step(self.sensor, BusFormat(code, *mode)), TRY)
            views[mode] = self.sensor_view(TRY)
        if len(set(views.values())) == 1:
            # Some drivers give the active window, or none, whatever is tried.
            return modes[-1:]
        widest = max(views.values(), key=lambda view: view.across * view.down)
        return [mode for mode in modes if views[mode].is_about(widest)]

    def choose_mode(self, code: int, size: Size, raw: bool, whole_view: bool) -> Size:
        modes = self.modes(code)
        widest = self.widest_modes(code, modes)
        if whole_view and raw and size not in widest:
            sizes = " or ".join(map(str, widest))
            raise SetupError(f"Bayer data cannot be scaled, and the whole view is {sizes}")
        modes = widest if whole_view else modes
        mode = next((mode for mode in modes if mode.covers(size)), modes[-1])
        self.has_wider_mode = mode not in widest and not raw
        return mode

    def plan_input(self, fourcc: str, size: Size, mode: Size | None, whole_view: bool) -> BusFormat:
        """From the sensor to the ISP's source pad, whose format it returns."""
        codes = [code for code in self.codes(self.sensor) if code in self.codes(ISP_SINK)]
        if not codes:
            raise SetupError(f"{self.sensor} sends no format that the ISP takes")
        code, raw = self.choose_code(fourcc, codes)
        self.check_size(fourcc, size)
        mode = mode or self.choose_mode(code, size, raw, whole_view)
        if raw and not mode.covers(size):
            raise SetupError(f"Bayer data cannot be scaled, and the sensor sends only {mode}")
        self.try_format(self.sensor, BusFormat(code, *mode))
        for link in self.route[:-2]:
            self.try_format(link.sink, self.format(link.source, TRY))
        # On the source pad, because the C driver counts an offset on the sink pad twice.
        self.try_crop(ISP_SINK, Rect(0, 0, *mode))
        cropped = self.try_crop(ISP_SOURCE, mode.centred(size) if raw else mode.shaped(size))
        self.try_format(ISP_SOURCE, BusFormat(code if raw else Code.YUYV8_2X8, *cropped))
        return self.format(ISP_SOURCE, TRY)

    def present_input(self, fourcc: str, size: Size) -> BusFormat:
        """What the ISP sends now, if this path can make `fourcc` of it."""
        sent = self.format(ISP_SOURCE, ACTIVE)
        if self.choose_code(fourcc, [sent.code])[1] != (sent.code in BAYER):
            raise SetupError(f"the ISP sends {sent}, which {self.capture} cannot make {fourcc} of")
        if sent.code in BAYER and sent.size != size:
            raise SetupError(f"Bayer data cannot be scaled, and the ISP sends {sent.size}")
        self.check_size(fourcc, size)
        return sent

    def check_size(self, fourcc: str, size: Size) -> None:
        (sizes,) = self.video.frame_sizes(fourcc)
        aligned = size.width % sizes.step.width == size.height % sizes.step.height == 0
        if not (aligned and size.covers(sizes.min) and sizes.max.covers(size)):
            raise SetupError(
                f"{self.capture} cannot capture {size}. It takes {sizes.min} to {sizes.max}, "
                f"in steps of {sizes.step}"
            )

    def plan_path(self, sent: BusFormat, fourcc: str, size: Size) -> Size:
        """Returns how many of the sensor's pixels make the picture."""
        self.try_format(self.resizer_sink, sent)
        used = self.try_crop(self.resizer_sink, sent.size.shaped(size))
        code = sent.code if fourcc in self.video.fourccs(sent.code) else Code.YUYV8_1_5X8
        self.try_format(self.resizer_source, BusFormat(code, *size))
        taken = self.video.try_format(Format(fourcc, *size))
        if (taken.fourcc, taken.size) != (fourcc, size):
            raise SetupError(f"{self.capture} offers {taken.fourcc}/{taken.size} instead")
        return used

    def notes(self, used: Size, size: Size, which: Which) -> list[str]:
        sent = self.format(self.sensor, which).size
        return view.notes(self.sensor_view(which), sent, used, size, self.has_wider_mode)

    def check_idle(self) -> None:
        """The C driver lets formats change under a stream, but a busy capture node refuses one."""
        for video in self.videos.values():
            video.set_format(video.get_format())

    def apply(self, fourcc: str, size: Size, alone: bool) -> None:
        if alone:
            # STREAMON validates every linked path, also one that is not used.
            for link in self.media.links:
                if link.source == ISP_SOURCE and link.sink != self.resizer_sink:
                    self.media.set_link(link, False)
            self.media.select(self.route)
        else:
            self.media.select(self.route[-2:])
        for step in self.steps:
            if str(taken := self.set(step, ACTIVE)) != str(step):
                raise SetupError(f"the driver accepted {step} on trial, but then set {taken}")
        self.video.set_format(Format(fourcc, *size))
