# SPDX-License-Identifier: GPL-2.0
"""Looks at a device's nodes together, to tell one that is broken from one that is not in use."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from typing import NamedTuple

from v4l2_ioctl.media import Media

from .diagnosis import Diagnosis, diagnose
from .graph import Graph
from .plan import HopelessError, plan


class Finding(NamedTuple):
    diagnosis: Diagnosis
    commands: Sequence[str] = ()
    remark: str = ""  # Why there are no commands, or what else they do.
    is_unused: bool = False

    @property
    def is_faulty(self) -> bool:
        return bool(self.diagnosis.faults) and not self.is_unused


def _is_working_twin(graph: Graph, path: str) -> bool:
    """Whether the device at `path` is of the same kind, and has a node that streams."""
    with Media(path) as media:
        if media.info().driver != graph.media.info().driver:
            return False
    with ExitStack() as files:
        twin = Graph(files, path)
        return any(diagnose(twin, capture).streams for capture in twin.captures)


def _is_spare(graph: Graph, others: list[str]) -> bool:
    """Whether the owner has left this camera alone, and uses another, as on a phone."""
    return graph.has_default_formats() and any(_is_working_twin(graph, path) for path in others)


def _mend(graph: Graph, diagnosis: Diagnosis, everyone: list[Diagnosis]) -> Finding:
    try:
        found = plan(graph, diagnosis, everyone)
    except HopelessError as error:
        return Finding(diagnosis, remark=str(error))
    spoiled = " and ".join(found.spoiled)
    remark = f"Once it is mended, {spoiled} will not stream." if spoiled else ""
    return Finding(found.diagnosis, found.commands, remark)


def survey(graph: Graph, named: str | None, others: list[str]) -> Iterator[Finding]:
    """The named node, or else all. `others` are the other media devices that are looked at."""
    everyone = [diagnose(graph, capture) for capture in graph.captures]
    chosen = [each for each in everyone if each.capture == named]
    is_spare = named is None and _is_spare(graph, others)

    def is_unused(diagnosis: Diagnosis) -> bool:
        # A missing sensor or a wrong colour is worth telling of in any case.
        if chosen or diagnosis.streams or not diagnosis.routes:
            return False
        return is_spare or any(map(diagnosis.gives_way_to, everyone))

    for diagnosis in chosen or everyone:
        if not diagnosis.faults:
            yield Finding(diagnosis)
        elif is_unused(diagnosis):
            yield Finding(diagnosis, is_unused=True)
        else:
            yield _mend(graph, diagnosis, everyone)
