# SPDX-License-Identifier: GPL-2.0
"""Looks for formats with which the ends of some links all agree.

It goes from the sensors to the video nodes. A sink pad must take what arrives, and a source pad has
a few choices. Each choice is followed to the end, unless it costs more than the best so far.
"""

import errno
from collections.abc import Callable, Collection, Iterator
from functools import partial
from operator import add
from typing import NamedTuple

from v4l2_ioctl.media import Link, Pad
from v4l2_ioctl.subdev import BusFormat, Target
from v4l2_ioctl.values import BAYER, Size
from v4l2_ioctl.video import Format, PlaneFormat

from . import geometry
from .drivers import Driver
from .trial import Trial, TryStates

# MEDIA_BUS_FMT_* has a range for each kind of code.
_BAYER_RANGE = range(0x3001, 0x3030)
# After this many choices, the best so far will do.
_PATIENCE = 5000


class Cost(NamedTuple):
    """What is lost of the owner's settings, from the most precious. Costs compare in this order."""

    sensor_view: int = 0  # In pixels of the sensors' windows.
    sensor_size: int = 0  # In pixels.
    sensor_codes: int = 0
    pixel_format: int = 0  # The node's. It counts twice between raw and processed.
    working_nodes: int = 0  # Other nodes that stream now, and get another format.
    size: int = 0  # The node's, in columns and lines.
    trims: int = 0
    idle_nodes: int = 0
    bus_codes: int = 0
    commands: int = 0

    def plus(self, other: "Cost") -> "Cost":
        return Cost(*map(add, self, other))

    @property
    def essentials(self) -> tuple[int, ...]:
        """The part that is not given up for the sake of another node."""
        return self.sensor_view, self.sensor_size, self.sensor_codes, self.pixel_format


class Solution(NamedTuple):
    trial: Trial
    cost: Cost


class Goal(NamedTuple):
    capture: str  # The node to mend.
    working: Collection[str]  # The other nodes that stream now.
    stale: Collection[Pad]  # The sensors whose format must be set again.


# From a trial and its cost, the trials that can come next and what each adds to the cost.
Choices = Iterator[tuple[Trial, Cost]]


def _area(size: Size) -> int:
    return size.width * size.height


def _in_order_of(model: int, code: int) -> int:
    """Relabelling would not move the pixels. A driver that does move them corrects the order."""
    if code in BAYER and model in BAYER:
        return BAYER[code]._replace(order=BAYER[model].order).code
    return code


class Search:
    """`best` is the result. If there is none, `stuck` is the farthest link that failed."""

    def __init__(self, states: TryStates, links: list[Link], goal: Goal) -> None:
        self._graph, self._goal = states.graph, goal
        self._links = [link for link in links if all(map(self._graph.carries_images, link[:2]))]
        self._stages: list[Callable[[Trial, Cost], Choices]] = []
        self._placed: set[str] = set()
        for link in self._links:
            self._place(link.sink.entity)
        self._tried = 0
        self._failed: set[Link] = set()
        self.best: Solution | None = None
        self._explore(0, Trial(states, self._links), Cost())
        self.stuck = next((link for link in reversed(self._links) if link in self._failed), None)

    def _into(self, entity: str) -> list[Link]:
        return [link for link in self._links if link.sink.entity == entity]

    def _sinks(self, entity: str) -> list[Pad]:
        return sorted({link.sink for link in self._into(entity)})

    def _sources(self, entity: str) -> list[Pad]:
        return sorted({link.source for link in self._links if link.source.entity == entity})

    def _place(self, entity: str) -> None:
        """Adds an entity's stages, after those of all that feeds it."""
        if entity in self._placed:
            return
        self._placed.add(entity)
        inputs = self._into(entity)
        for link in inputs:
            self._place(link.source.entity)
        if inputs:
            receive = self._node_choices if entity in self._graph.captures else self._sink_choices
            self._stages.append(partial(receive, entity))
        send = self._source_choices if inputs else self._sensor_choices
        self._stages += [partial(send, pad) for pad in self._sources(entity)]

    def _affords(self, cost: Cost) -> bool:
        return self.best is None or (cost < self.best.cost and self._tried < _PATIENCE)

    def _explore(self, stage: int, trial: Trial, cost: Cost) -> None:
        self._tried += 1
        cost = cost._replace(commands=len(trial.steps) + len(trial.videos))
        if not self._affords(cost):
            return
        if stage == len(self._stages):
            self.best = Solution(trial, cost)
            return
        for choice, extra in self._stages[stage](trial, cost):
            self._explore(stage + 1, choice, cost.plus(extra))

    def _taken(self, trial: Trial, sink: Pad) -> BusFormat | Format:
        is_node = sink.entity in self._graph.captures
        return trial.video_format(sink.entity) if is_node else trial.format(sink)

    def _agrees(self, trial: Trial, link: Link) -> bool:
        sent, taken = trial.format(link.source), self._taken(trial, link.sink)
        return self._graph.agree(sent, link.sink, taken)

    def _is_fed(self, trial: Trial, entity: str) -> bool:
        failed = [link for link in self._into(entity) if not self._agrees(trial, link)]
        self._failed.update(failed)
        return not failed

    def _colour_matters(self, entity: str) -> bool:
        """If so, setting a format again can help, as that gives it the default colourimetry."""
        return self._graph.driver(entity) is Driver.VIMC

    def _sink_choices(self, entity: str, start: Trial, _: Cost) -> Choices:
        for again in [False, True] if self._colour_matters(entity) else [False]:
            trial = start
            for link in sorted(self._into(entity), key=lambda link: link.sink):
                if again or not self._agrees(trial, link):
                    trial = trial.set_format(link.sink, trial.format(link.source), always=True)
            if not self._is_fed(trial, entity):
                return
            if entity in trial.histories:
                sources = list(filter(self._graph.carries_images, self._graph.sources(entity)))
                trial = geometry.restore_rectangles(trial, self._sinks(entity), sources)
            yield trial, Cost()

    def _node_offers(self, trial: Trial, capture: str, sent: BusFormat) -> Iterator[Format]:
        """What a node makes of each pixel format for `sent`, from the one that it has."""
        present = trial.video_format(capture)
        fourccs = self._graph.fourccs(capture, sent.code)
        # v4l2-ctl keeps the rest of the format.
        wanted = present._replace(width=sent.width, height=sent.height, field=sent.field)
        for fourcc in sorted(fourccs, key=lambda each: each != present.fourcc):
            request = wanted._replace(fourcc=fourcc, planes=(PlaneFormat(),))
            yield self._graph.captures[capture].try_format(request)

    def _node_choices(self, capture: str, trial: Trial, _: Cost) -> Choices:
        if self._is_fed(trial, capture):
            yield trial, Cost()
            return
        present, sent = trial.video_format(capture), trial.format(self._into(capture)[0].source)
        for offer in self._node_offers(trial, capture, sent):
            if self._is_fed(changed := trial.set_video_format(capture, offer), capture):
                yield changed, self._node_cost(capture, present, offer, sent.code)
                return

    def _node_cost(self, capture: str, old: Format, new: Format, code: int) -> Cost:
        if capture != self._goal.capture:
            return Cost(working_nodes=1) if capture in self._goal.working else Cost(idle_nodes=1)
        size = abs(new.width - old.width) + abs(new.height - old.height)
        if new.fourcc == old.fourcc:
            return Cost(size=size)
        was_raw = any(old.fourcc in self._graph.fourccs(capture, each) for each in _BAYER_RANGE)
        return Cost(pixel_format=1 if was_raw == (code in _BAYER_RANGE) else 2, size=size)

    def _sizes_below(self, trial: Trial, source: Pad) -> Iterator[Size]:
        """What the sinks after a source are set to, from the nearest."""
        links = [link for link in self._links if link.source == source]
        for link in links:
            yield self._taken(trial.untouched(), link.sink).size
            sources = self._sources(link.sink.entity)
            links += [each for each in self._links if each.source in sources and each not in links]

    def _counter_offers(self, trial: Trial, source: Pad) -> Iterator[Size]:
        """The sizes that a source's sinks would take in place of one that they cannot."""
        sent = trial.format(source)
        for sink in (link.sink for link in self._links if link.source == source):
            if sink.entity in self._graph.captures:
                size = next(self._node_offers(trial, sink.entity, sent), sent).size
            else:
                size = trial.set_format(sink, sent).format(sink).size
            if size != sent.size:
                yield size

    def _source_choices(self, pad: Pad, trial: Trial, cost: Cost) -> Choices:
        sinks, present = self._sinks(pad.entity), trial.format(pad)
        old, arriving = trial.untouched().format(pad), trial.format(sinks[0]).code
        codes = [_in_order_of(arriving, c) for c in (old.code, present.code, *trial.codes(pad))]
        sizes = dict.fromkeys([*self._sizes_below(trial, pad), old.size, present.size])
        seen = set()
        for code in dict.fromkeys(codes):
            extra = Cost(bus_codes=code != codes[0])
            if not self._affords(cost.plus(extra)):
                return
            sent = trial.set_format(pad, present._replace(code=code)).format(pad)
            if _in_order_of(code, sent.code) != code:
                continue
            for size in sizes:
                choice = geometry.resize(trial, sinks, pad, BusFormat(code, *size, present.field))
                if choice.format(pad) in seen:
                    continue
                seen.add(choice.format(pad))
                yield choice, extra
                if self._affords(cost.plus(extra).plus(Cost(trims=1))):
                    for offer in self._counter_offers(choice, pad):
                        wanted = BusFormat(code, *offer, present.field)
                        fitted = geometry.resize(trial, sinks, pad, wanted)
                        if fitted.format(pad).size != offer:
                            fitted = geometry.trim(trial, sinks, pad, wanted)
                        yield fitted, extra._replace(trims=1)

    def _sensor_choices(self, pad: Pad, trial: Trial, cost: Cost) -> Choices:
        present = trial.format(pad)
        if pad not in self._goal.stale:
            yield trial, Cost()
        if pad in self._goal.stale or self._colour_matters(pad.entity):
            yield trial.set_format(pad, present, always=True), Cost()
        codes = sorted(trial.codes(pad), key=lambda code: code != present.code)
        for code in codes:
            if code != present.code and self._affords(cost.plus(Cost(sensor_codes=1))):
                yield self._sensor_choice(trial, pad, present._replace(code=code))
        for code in codes:
            if self._affords(cost.plus(Cost(sensor_size=1))):
                for size in self._other_modes(trial, pad, code):
                    yield self._sensor_choice(trial, pad, BusFormat(code, *size, present.field))

    def _other_modes(self, trial: Trial, pad: Pad, code: int) -> list[Size]:
        """Of a range of sizes, only the one that the sink asks for. Its ends would be absurd."""
        try:
            ranges = self._graph.subdevs[pad.entity].frame_sizes(pad.number, code)
        except OSError as error:
            if error.errno != errno.ENOTTY:
                raise
            ranges = []
        modes = [each.max for each in ranges if each.min == each.max]
        return [*modes, *self._counter_offers(trial, pad)]

    def _sensor_choice(self, trial: Trial, pad: Pad, wanted: BusFormat) -> tuple[Trial, Cost]:
        choice = trial.set_format(pad, wanted)
        old, new = trial.format(pad), choice.format(pad)
        windows = [each.selection(pad, Target.CROP) for each in (trial, choice)]
        old_view, new_view = (_area(window.size) if window else 0 for window in windows)
        return choice, Cost(
            sensor_view=abs(old_view - new_view),
            sensor_size=abs(_area(old.size) - _area(new.size)),
            sensor_codes=new.code != old.code,
        )
