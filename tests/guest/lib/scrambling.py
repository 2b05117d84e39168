# SPDX-License-Identifier: GPL-2.0
"""Gives a media graph seeded random links, formats and rectangles.

Settings that were all random would never stream. So each sink mostly takes what arrives at it, and
the seed also decides how often one does not. Pictures are small, to be quick under emulation.
"""

from contextlib import suppress
from graphlib import TopologicalSorter
from random import Random
from typing import Any

from v4l2_ioctl.media import Pad
from v4l2_ioctl.subdev import BusFormat, Subdev, Target
from v4l2_ioctl.values import BAYER, FIELD_NONE, Code, Colorspace, Rect, Size
from v4l2_ioctl.video import BufferType, Format

from .vpipe import Graph

_FIELD_INTERLACED = 4
_SMALLEST = 32


def capture_nodes(graph: Graph) -> list[str]:
    nodes = [e.name for e in graph.media.entities.values() if "video" in (e.node or "")]
    kinds = BufferType.CAPTURE, BufferType.CAPTURE_MPLANE
    return [name for name in nodes if graph.video(name).type in kinds]


class Scrambler:
    def __init__(self, graph: Graph, seed: int) -> None:
        self._graph = graph
        self._random = Random(seed)
        self._disorder = self._random.choice([0, 0.1, 0.3, 0.8])

    def run(self) -> None:
        media = self._graph.media
        self._set_links()
        order: TopologicalSorter[str] = TopologicalSorter()
        for link in media.links:
            order.add(link.sink.entity, link.source.entity)
        captures = capture_nodes(self._graph)
        for name in order.static_order():
            if name in captures:
                self._set_node(name)
            elif "subdev" in media.node(name):
                entity = media.entities[name]
                for number in entity.sink_pads + entity.source_pads:
                    self._set_pad(Pad(name, number))

    def _chance(self, probability: float) -> bool:
        return self._random.random() < probability

    def _size(self) -> Size:
        """Mostly even, as many pixel formats need."""
        step = 1 if self._chance(0.3) else 2
        return Size(*(self._random.randrange(_SMALLEST, limit, step) for limit in (200, 150)))

    def _oddities(self) -> dict[str, Any]:
        """Only mainline's vimc both keeps and compares these."""
        return {
            "field": _FIELD_INTERLACED if self._chance(0.1) else FIELD_NONE,
            "colorspace": self._random.choice([0, 0, Colorspace.SRGB, Colorspace.REC709]),
        }

    def _set_links(self) -> None:
        media = self._graph.media
        free = [link for link in media.links if not link.immutable]
        for link in free:
            media.set_link(link, False)
        for sink in sorted({link.sink for link in free}):
            links = [link for link in free if link.sink == sink]
            count = self._random.choice([0, 2]) if self._chance(0.1 + self._disorder / 2) else 1
            for link in self._random.sample(links, min(count, len(links))):
                media.set_link(link, True)

    def _arriving(self, sink: Pad) -> BusFormat | None:
        """What a sink should take. None if it has no link, or is to go its own way."""
        links = [link for link in self._graph.media.links if link.sink == sink and link.enabled]
        if not links or self._chance(self._disorder):
            return None
        return self._graph.subdev(links[0].source.entity).get_format(links[0].source.number)

    def _set_rectangle(self, subdev: Subdev, pad: int, target: Target) -> None:
        if (present := subdev.find_selection(pad, target)) is None:
            return
        size = self._size()
        room = max(present.width - size.width, 0), max(present.height - size.height, 0)
        left, top = (self._random.randint(0, min(each, 100)) for each in room)
        # A sensor's window can be one that is only read.
        with suppress(OSError):
            subdev.set_selection(pad, target, Rect(left, top, *size))

    def _set_pad(self, pad: Pad) -> None:
        subdev, number = self._graph.subdev(pad.entity), pad.number
        entity = self._graph.media.entities[pad.entity]
        codes = list(subdev.codes(number))
        if codes == [Code.METADATA_FIXED]:
            return
        # Half of the time, a code that most sinks take.
        code = self._random.choice(self._random.choice([codes, codes[:1], codes[:1], codes]))
        if not entity.sink_pads and (raw := [c for c in codes if c in BAYER]) and self._chance(0.6):
            code = self._random.choice(raw)
        wanted = BusFormat(code, *self._size(), **self._oddities())

        if number in entity.sink_pads:
            subdev.set_format(number, self._arriving(pad) or wanted)
            for target in Target.CROP, Target.COMPOSE:
                if self._chance(0.4):
                    self._set_rectangle(subdev, number, target)
            return
        subdev.set_format(number, wanted)
        # Without a crop, vpipe's sensors and its composer send millions of pixels.
        is_large = subdev.get_format(number).width > 1000
        if is_large or self._chance(0.4):
            self._set_rectangle(subdev, number, Target.CROP)

    def _set_node(self, name: str) -> None:
        video = self._graph.video(name)
        sent = self._arriving(Pad(name, 0))
        fourcc = self._random.choice(video.fourccs(sent.code if sent else 0))
        video.set_format(Format(fourcc, *(sent.size if sent else self._size()), **self._oddities()))
