# SPDX-License-Identifier: GPL-2.0
"""Makes the formats at both ends of each link agree, from the sensors down.

The sensor's format and the video node's are what somebody asked for, so the entities between them
give way first, then the node, and the sensor last.
"""

from collections.abc import Iterator

from v4l2_ioctl.media import Link, Pad
from v4l2_ioctl.subdev import BusFormat, Target
from v4l2_ioctl.values import BAYER, Rect, Size
from v4l2_ioctl.video import Format

from .graph import Graph
from .trial import Trial


def has_stale_order(graph: Graph, pad: Pad) -> bool:
    """After a flip, a C sensor can go on reporting the old Bayer order."""
    sent = graph.format(pad)
    if not sent or sent.code not in BAYER or graph.sinks(pad.entity):
        return False
    try:
        offered = graph.subdevs[pad.entity].codes(pad.number)
    except OSError:
        return False
    return bool(offered) and sent.code not in offered


def other_formats(graph: Graph, pad: Pad) -> Iterator[BusFormat]:
    """What else a sensor can send, from the most like its present format."""
    subdev, sent = graph.subdevs[pad.entity], graph.format(pad)
    if sent is None:
        return
    area = sent.width * sent.height
    try:
        for code in sorted(subdev.codes(pad.number), key=lambda code: code != sent.code):
            ranges = subdev.frame_sizes(pad.number, code)
            sizes = [end for each in ranges for end in {each.min, each.max}] or [sent.size]
            for size in sorted(sizes, key=lambda size: abs(size.width * size.height - area)):
                yield BusFormat(code, *size, sent.field)
    except OSError:
        return


def _in_order_of(model: int, code: int) -> int:
    return BAYER[code]._replace(order=BAYER[model].order).code


class Repair:
    """With `keep_codes`, a sink pad takes the code of its source even if that could convert."""

    def __init__(self, graph: Graph, links: list[Link], keep_codes: bool) -> None:
        self.graph = graph
        self._keep_codes = keep_codes
        self.trial = Trial(graph, {pad.entity for link in links for pad in link[:2]})
        # media-ctl passes a source's format on to its sinks, which resets their rectangles.
        self._passed_on: set[Pad] = set()
        # The entities that an agreed link leaves. A change to one would spoil that link.
        self._settled: set[str] = set()
        self._settled_pads: set[Pad] = set()
        self._resized: dict[str, Pad] = {}  # The sink pad that has a new size, by entity.

    def set_source(self, pad: Pad, wanted: BusFormat) -> None:
        if self.trial.set_format(pad, wanted, if_changed=True):
            self._passed_on.add(pad)

    def _taken(self, sink: Pad) -> BusFormat | Format | None:
        if sink.entity in self.graph.captures:
            return self.trial.video_format(sink.entity)
        return self.trial.format(sink)

    def _agrees(self, link: Link) -> bool:
        sent, taken = self.trial.format(link.source), self._taken(link.sink)
        return not sent or not taken or self.graph.agree(sent, link.sink, taken)

    def mend(self, link: Link) -> bool:
        """Returns whether the link's ends agree afterwards."""
        is_sensor = not self.graph.sinks(link.source.entity)
        if not self._agrees(link) and not is_sensor and link.source not in self._settled_pads:
            self._adapt_source(link)
        sent = self.trial.format(link.source)
        if sent and link.sink.entity in self.graph.captures:
            if not self._agrees(link):
                self._adapt_node(link.sink, sent)
        elif sent and (not self._agrees(link) or link.source in self._passed_on):
            self._adapt_sink(link.sink, sent)
        self._settled.add(link.source.entity)
        self._settled_pads.add(link.source)
        return self._agrees(link)

    def _adapt_source(self, link: Link) -> None:
        """Asks the source for what the sink has now, if the source can scale or convert."""
        pad, sent, taken = link.source, self.trial.format(link.source), self._taken(link.sink)
        if not sent or not taken:
            return
        if isinstance(taken, Format):
            video = self.graph.captures[link.sink.entity]
            codes = [sent.code, *self.trial.codes(pad)]
            code = next((c for c in codes if taken.fourcc in video.fourccs(c)), sent.code)
        elif self._keep_codes or taken.code not in self.trial.codes(pad):
            code = sent.code
        else:
            code = taken.code
        # Relabelling would not move the pixels.
        if code in BAYER and sent.code in BAYER:
            code = _in_order_of(sent.code, code)
        size = taken.size if self._can_scale(pad, code) else sent.size
        wanted = BusFormat(code, *size, sent.field)
        self.set_source(pad, wanted)
        if pad.entity in self._settled:
            return
        # Some scalers follow only their compose rectangle.
        sinks = self.graph.sinks(pad.entity)
        if self._size(pad) != wanted.size and len(sinks) == 1:
            self.trial.set_selection(sinks[0], Target.COMPOSE, Rect(0, 0, *wanted.size))
        if pad.entity in self._resized and self._size(pad) == wanted.size != sent.size:
            self._keep_shape(self._resized[pad.entity], pad, wanted)

    def _can_scale(self, source: Pad, code: int) -> bool:
        """A driver may take any size for Bayer data that it then garbles."""
        sinks = self.graph.sinks(source.entity)
        return code not in BAYER or any(self.trial.selection(pad, Target.COMPOSE) for pad in sinks)

    def _keep_shape(self, sink: Pad, source: Pad, wanted: BusFormat) -> None:
        """Crops a scaler's new input, which would otherwise be squeezed into the old output."""
        size = self._size(sink)
        if size and self.trial.set_selection(sink, Target.CROP, size.shaped(wanted.size)):
            self.set_source(source, wanted)
            if self._size(source) != wanted.size:
                self.trial.set_selection(sink, Target.COMPOSE, Rect(0, 0, *wanted.size))

    def _size(self, pad: Pad) -> Size | None:
        value = self.trial.format(pad)
        return value.size if value else None

    def _adapt_sink(self, pad: Pad, sent: BusFormat) -> None:
        """Drivers reset their rectangles or keep them. They should stay unless the size changes."""
        trial, sources = self.trial, self.graph.sources(pad.entity)
        if not trial.format(pad):
            return
        is_resized = self._size(pad) != sent.size
        crop, compose = (trial.selection(pad, target) for target in (Target.CROP, Target.COMPOSE))
        crops = {
            source: (
                trial.selection(source, Target.CROP),
                trial.selection(source, Target.CROP_BOUNDS),
            )
            for source in sources
        }
        outputs = {source: trial.format(source) for source in sources}
        if not trial.set_format(pad, sent) or not (size := self._size(pad)):
            return
        if is_resized:
            self._resized[pad.entity] = pad
        if crop:
            trial.set_selection(pad, Target.CROP, Rect(0, 0, *size) if is_resized else crop)
        # A scaler gets its size from the link that leaves it. This one is a place on a canvas.
        if compose and (len(sources) > 1 or len(self.graph.sinks(pad.entity)) > 1):
            trial.set_selection(pad, Target.COMPOSE, compose)
        for source, (old, old_bounds) in crops.items():
            bounds = trial.selection(source, Target.CROP_BOUNDS)
            if old and bounds:
                trial.set_selection(source, Target.CROP, old if bounds == old_bounds else bounds)
        for source, output in outputs.items():
            if output and output.code in BAYER and sent.code in BAYER:
                self._pass_bayer_on(source, _in_order_of(sent.code, output.code), size)

    def _pass_bayer_on(self, source: Pad, code: int, size: Size) -> None:
        """Raw data stays raw, in the order and at the size that now arrive."""
        present = self.trial.format(source)
        if present and not self._can_scale(source, code):
            self.set_source(source, BusFormat(code, *size, present.field))

    def _adapt_node(self, sink: Pad, sent: BusFormat) -> None:
        video, present = self.graph.captures[sink.entity], self.trial.video_format(sink.entity)
        for fourcc in sorted(video.fourccs(sent.code), key=lambda each: each != present.fourcc):
            taken = video.try_format(Format(fourcc, *sent.size, field=sent.field))
            if self.graph.agree(sent, sink, taken):
                self.trial.set_video_format(sink.entity, taken)
                return
