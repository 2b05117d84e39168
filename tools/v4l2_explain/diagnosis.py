# SPDX-License-Identifier: GPL-2.0
"""What keeps one capture node from streaming."""

from dataclasses import dataclass, field
from typing import NamedTuple

from v4l2_ioctl.media import Link, Pad
from v4l2_ioctl.values import BAYER
from v4l2_ioctl.video import Format

from . import names
from .drivers import Driver
from .graph import Graph, colour_conflicts
from .pipeline import Pipeline
from .routes import DeadEndError, Route, disabled, routes_to


class Fault(NamedTuple):
    where: Link | Pad
    what: str


@dataclass
class Diagnosis:
    capture: str
    node: str
    # The first has the faults. There is none if a sensor is missing, or the node finds its own.
    routes: list[Route] = field(default_factory=list)
    faults: list[Fault] = field(default_factory=list)
    stale: list[Pad] = field(default_factory=list)  # The sensors that report an old Bayer order.
    sets_itself_up: bool = False

    @property
    def streams(self) -> bool:
        """It can do so with a fault: with the wrong colours."""
        return len(self.faults) == len(self.stale)

    def gives_way_to(self, other: "Diagnosis") -> bool:
        """Whether the owner seems to use the other node, and not this one, which has a route."""
        if not other.routes:
            return other.sets_itself_up
        return len(disabled(self.routes[0])) > len(disabled(other.routes[0]))


def _has_stale_order(graph: Graph, pad: Pad) -> bool:
    """After a flip, a C sensor can go on reporting the old Bayer order."""
    sent = None if graph.sinks(pad.entity) else graph.format(pad)
    if not sent or sent.code not in BAYER:
        return False
    try:
        offered = graph.subdevs[pad.entity].codes(pad.number)
    except OSError:
        return False
    return bool(offered) and sent.code not in offered


def _mismatch(graph: Graph, link: Link) -> list[Fault]:
    sent, taken = graph.format(link.source), graph.any_format(link.sink)
    if not sent or not taken or graph.agree(sent, link.sink, taken):
        return []
    what = f"sends {names.describe(sent)}, but the sink is set to {names.describe(taken)}"
    if isinstance(taken, Format):
        fourccs = graph.fourccs(link.sink.entity, sent.code)
        if taken.fourcc not in fourccs:
            gives = " ".join(map(names.pixel_format, fourccs)) or "no pixel format"
            what += f". That code gives {gives}"
        elif graph.compares_colour(link.sink):
            for name in colour_conflicts(sent, taken):
                what += f". Their {name} differs: {getattr(sent, name)} and {getattr(taken, name)}"
    return [Fault(link, what)]


def examine(graph: Graph, capture: str, routes: list[Route]) -> Diagnosis:
    """The faults of the first route, and of what the media core would start along with it."""
    route = routes[0]
    pipeline = Pipeline(graph, route)
    stale = [link.source for link in route if _has_stale_order(graph, link.source)]
    faults = [Fault(pad, "still reports the Bayer order from before a flip") for pad in stale]
    faults += [Fault(link, "is a second enabled link to its sink") for link in pipeline.cut]
    for link in route + pipeline.compared():
        faults += [Fault(link, "is disabled")] * (not link.enabled) + _mismatch(graph, link)
    what = "needs an enabled link, as other links join its entity to this pipeline"
    faults += [Fault(pad, what) for pad in pipeline.unlinked()]
    return Diagnosis(capture, graph.captures[capture].path, routes, faults, stale)


def diagnose(graph: Graph, capture: str) -> Diagnosis:
    node, is_plain = graph.captures[capture].path, not graph.needs_setting_up(capture)
    try:
        routes = routes_to(graph, capture)
    except DeadEndError as error:
        if is_plain and error.pad.entity == capture:
            return Diagnosis(capture, node, sets_itself_up=True)
        return Diagnosis(capture, node, faults=[Fault(error.pad, "no link leads to this pad")])
    # Older C drivers that need setting up lack the capability, but have links to choose.
    has_choices = not all(link.immutable for link in routes[0])
    if is_plain and (graph.driver(capture) is Driver.CRATE or not has_choices):
        return Diagnosis(capture, node, sets_itself_up=True)
    return examine(graph, capture, routes)
