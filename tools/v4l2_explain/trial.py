# SPDX-License-Identifier: GPL-2.0
"""Rehearses commands in try state, so that each driver itself tells what they would do."""

import errno
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from functools import cache
from typing import NamedTuple

from v4l2_ioctl.media import Link, Pad
from v4l2_ioctl.subdev import ACTIVE, TRY, BusFormat, Target, Which
from v4l2_ioctl.values import FIELD_NONE, Rect
from v4l2_ioctl.video import Format

from . import names
from .graph import Graph


class SetFormat(NamedTuple):
    pad: Pad
    value: BusFormat


class SetSelection(NamedTuple):
    pad: Pad
    target: Target
    value: Rect


Step = SetFormat | SetSelection
History = tuple[Step, ...]  # What has been done to one sub-device since its active state.


@contextmanager
def _unless_fixed() -> Iterator[None]:
    """A format or a rectangle can be one that is only read."""
    try:
        yield
    except OSError as error:
        if error.errno not in (errno.EINVAL, errno.ENOTTY):
            raise


class TryStates:
    """Answers what a sub-device would be like after any history, and asks its driver only once."""

    def __init__(self, graph: Graph) -> None:
        self.graph = graph
        self._loaded: dict[str, History] = {}  # What each open file's try state holds.
        self.format = cache(self._format)
        self.selection = cache(self._selection)
        self.codes = cache(self._codes)
        self.outcome = cache(self._outcome)
        self.video_format = cache(self._video_format)
        self._active_state = cache(self._read_active_state)

    def _format(self, history: History, pad: Pad) -> BusFormat | None:
        return self.graph.format(pad, self._load(pad.entity, history))

    def _selection(self, history: History, pad: Pad, target: Target) -> Rect | None:
        which = self._load(pad.entity, history)
        return self.graph.subdevs[pad.entity].find_selection(pad.number, target, which)

    def _codes(self, history: History, pad: Pad) -> list[int]:
        with _unless_fixed():
            which = self._load(pad.entity, history)
            return list(self.graph.subdevs[pad.entity].codes(pad.number, which))
        return []

    def _video_format(self, capture: str) -> Format:
        return self.graph.captures[capture].get_format()

    def _outcome(self, history: History, step: Step) -> Step | None:
        """The step with the value that the driver takes, or None if it takes none."""
        self._replay(step.pad.entity, history)
        taken = self._apply(step)
        if taken:
            self._loaded[step.pad.entity] = (*history, taken)
        return taken

    def _load(self, entity: str, history: History) -> Which:
        """A copy may be inexact, so a sub-device is read in its active state until it is set."""
        if not history:
            return ACTIVE
        self._replay(entity, history)
        return TRY

    def _replay(self, entity: str, history: History) -> None:
        loaded = self._loaded.get(entity)
        if loaded is not None and history[: len(loaded)] == loaded:
            steps = history[len(loaded) :]
        else:
            steps = self._active_state(entity) + history
        for step in steps:
            self._apply(step)
        self._loaded[entity] = history

    def _apply(self, step: Step) -> Step | None:
        subdev, pad = self.graph.subdevs[step.pad.entity], step.pad.number
        if isinstance(step, SetFormat):
            with _unless_fixed():
                return SetFormat(step.pad, subdev.set_format(pad, step.value, TRY))
        else:
            with suppress(OSError):
                return step._replace(value=subdev.set_selection(pad, step.target, step.value, TRY))
        return None

    def _read_active_state(self, entity: str) -> History:
        """In the order in which a sub-device's settings depend on each other."""
        steps: list[Step] = []
        sinks = self.graph.sinks(entity)
        for pad in sinks + self.graph.sources(entity):
            if value := self.format((), pad):
                targets = [Target.CROP, Target.COMPOSE] if pad in sinks else [Target.CROP]
                rects = ((target, self.selection((), pad, target)) for target in targets)
                selections = [SetSelection(pad, target, rect) for target, rect in rects if rect]
                own = SetFormat(pad, value)
                steps += [own, *selections] if pad in sinks else [*selections, own]
        return tuple(steps)


@dataclass(frozen=True)
class Trial:
    """The device as some commands would leave it. Each setter returns another trial."""

    states: TryStates
    links: list[Link]  # Those that are enabled by then, as far as they matter.
    steps: tuple[Step, ...] = ()  # One for each command to a sub-device.
    histories: dict[str, History] = field(default_factory=dict)
    videos: dict[str, Format] = field(default_factory=dict)  # The nodes that get a new format.

    def _history(self, pad: Pad) -> History:
        return self.histories.get(pad.entity, ())

    def format(self, pad: Pad) -> BusFormat:
        """The pad must be a sub-device's, and carry images."""
        value = self.states.format(self._history(pad), pad)
        if value is None:
            raise OSError(errno.ENOTTY, f"{pad} has no format to try")
        return value

    def selection(self, pad: Pad, target: Target) -> Rect | None:
        return self.states.selection(self._history(pad), pad, target)

    def codes(self, pad: Pad) -> list[int]:
        return self.states.codes(self._history(pad), pad)

    def video_format(self, capture: str) -> Format:
        return self.videos.get(capture) or self.states.video_format(capture)

    def untouched(self) -> "Trial":
        """The device as it is now."""
        return Trial(self.states, self.links)

    def set_format(self, pad: Pad, wanted: BusFormat, always: bool = False) -> "Trial":
        """As media-ctl does it. Unless `always`, a command that changes no format is left out."""
        present = self.format(pad)[:4]
        if wanted[:4] == present and not always:
            return self
        # The command names no colourimetry, and no field order if the frames are progressive.
        order = wanted.field if wanted.field > FIELD_NONE else 0
        request = SetFormat(pad, BusFormat(*wanted[:3], order))
        taken = self.states.outcome(self._history(pad), request)
        if not isinstance(taken, SetFormat) or (taken.value[:4] == present and not always):
            return self
        sinks = [link.sink for link in self.links if link.source == pad]
        sinks = [sink for sink in sinks if sink.entity in self.states.graph.subdevs]
        # media-ctl passes a source's format on to its sinks, which resets their rectangles.
        passed_on = sinks if names.media_ctl_knows(taken.value.code) else []
        return self._after(taken, *(SetFormat(sink, taken.value) for sink in passed_on))

    def set_selection(self, pad: Pad, target: Target, wanted: Rect) -> "Trial":
        present = self.selection(pad, target)
        if present in (None, wanted):
            return self
        taken = self.states.outcome(self._history(pad), SetSelection(pad, target, wanted))
        return self._after(taken) if taken and taken.value != present else self

    def _after(self, command: Step, *side_effects: Step) -> "Trial":
        histories = dict(self.histories)
        for step in command, *side_effects:
            histories[step.pad.entity] = (*histories.get(step.pad.entity, ()), step)
        return replace(self, steps=(*self.steps, command), histories=histories)

    def set_video_format(self, capture: str, value: Format) -> "Trial":
        """`value` must be one that VIDIOC_TRY_FMT gave."""
        return replace(self, videos=self.videos | {capture: value})

    def _settings(self, entities: Iterable[str]) -> list[object]:
        graph = self.states.graph
        pads = [pad for entity in entities for pad in graph.sinks(entity) + graph.sources(entity)]
        return [
            (
                self.format(pad),
                self.selection(pad, Target.CROP),
                self.selection(pad, Target.COMPOSE),
            )
            for pad in filter(graph.carries_images, pads)
        ]

    def _redone(self, steps: list[Step]) -> "Trial":
        trial = replace(self.untouched(), videos=self.videos)
        for step in steps:
            if isinstance(step, SetFormat):
                trial = trial.set_format(*step, always=True)
            else:
                trial = trial.set_selection(*step)
        return trial

    def shortened(self) -> "Trial":
        """The same result, without the rectangles that later commands would replace."""
        shortest, steps, result = self, list(self.steps), self._settings(self.histories)
        for index in reversed(range(len(steps))):
            if isinstance(steps[index], SetSelection):
                fewer = steps[:index] + steps[index + 1 :]
                if (trial := self._redone(fewer))._settings(self.histories) == result:
                    shortest, steps = trial, fewer
        return shortest

    def commands(self) -> Iterator[str]:
        graph = self.states.graph
        for step in self.steps:
            if isinstance(step, SetFormat):
                node = graph.subdevs[step.pad.entity].path
                yield names.format_command(graph.media.path, node, *step)
            else:
                yield names.selection_command(graph.media.path, *step)
        for capture, value in self.videos.items():
            with_field = value.field != self.states.video_format(capture).field
            yield names.video_command(graph.captures[capture].path, value, with_field)
