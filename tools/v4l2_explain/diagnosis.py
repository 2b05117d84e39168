# SPDX-License-Identifier: GPL-2.0
"""What keeps one capture node from streaming, and the commands that mend it."""

from dataclasses import dataclass, field
from typing import NamedTuple

from v4l2_ioctl.media import Link, Pad
from v4l2_ioctl.subdev import BusFormat

from . import names
from .graph import Graph
from .repair import Repair, has_stale_order, other_formats
from .routes import DeadEndError, branches, rivals, route_to


class Fault(NamedTuple):
    where: Link | Pad
    what: str


@dataclass
class Diagnosis:
    capture: str
    node: str
    route: list[Link] = field(default_factory=list)
    faults: list[Fault] = field(default_factory=list)
    commands: list[str] = field(default_factory=list)
    advice: str = ""  # If no command can help.
    streams: bool = True  # It can do so with a fault: with the wrong colours.
    checked: bool = True


def _mismatch(graph: Graph, link: Link) -> list[Fault]:
    video, sent = graph.captures.get(link.sink.entity), graph.format(link.source)
    taken = video.get_format() if video else graph.format(link.sink)
    if not sent or not taken or graph.agree(sent, link.sink, taken):
        return []
    what = f"sends {names.describe(sent)}, but the sink is set to {names.describe(taken)}"
    if video and taken[0] not in (fourccs := video.fourccs(sent.code)):
        what += f". That code gives {' '.join(fourccs) or 'no pixel format'}"
    return [Fault(link, what)]


def _sensor_behind(route: list[Link], link: Link) -> Pad:
    while feeding := [each for each in route if each.sink.entity == link.source.entity]:
        link = feeding[0]
    return link.source


def _rehearse(
    graph: Graph, links: list[Link], sensors: dict[Pad, BusFormat]
) -> tuple[list[str], Link | None]:
    """The commands, and the first link that they cannot mend."""
    attempts = []
    for keep_codes in False, True:
        repair = Repair(graph, links, keep_codes)
        for pad, wanted in sensors.items():
            repair.set_source(pad, wanted)
        stuck = next((link for link in links if not repair.mend(link)), None)
        if not stuck and not repair.trial.changes_a_pixel_format():
            return repair.trial.commands, None
        attempts.append((repair.trial.commands, stuck))
    return min(attempts, key=lambda attempt: attempt[1] is not None)


def _sensor_formats(graph: Graph, route: list[Link], stale: list[Pad]) -> dict[Pad, BusFormat]:
    """The sensors that need another format before the route can be mended, if any will do."""
    sensors = {pad: sent for pad in stale if (sent := graph.format(pad))}
    _, stuck = _rehearse(graph, route, sensors)
    if stuck and (pad := _sensor_behind(route, stuck)).entity in graph.subdevs:
        for other in other_formats(graph, pad):
            if not _rehearse(graph, route, sensors | {pad: other})[1]:
                return sensors | {pad: other}
    return sensors


def diagnose(graph: Graph, capture: str) -> Diagnosis:
    result = Diagnosis(capture, graph.captures[capture].path)
    try:
        route = result.route = route_to(graph, capture)
    except DeadEndError as error:
        if not graph.needs_setting_up(capture) and error.pad.entity == capture:
            result.checked = False
            return result
        result.faults, result.streams = [Fault(error.pad, "no link leads to this pad")], False
        result.advice = "A sensor or a bridge is missing. Is its driver loaded? See dmesg."
        return result
    # Older drivers that need setting up lack the capability, but have links to choose.
    if not graph.needs_setting_up(capture) and all(link.immutable for link in route):
        result.checked = False
        return result

    cut = rivals(graph, route)
    faults = [Fault(link, "is a second enabled link to its sink") for link in cut]
    for link in route:
        faults += [Fault(link, "is disabled")] * (not link.enabled) + _mismatch(graph, link)
    stale = [link.source for link in route if has_stale_order(graph, link.source)]
    sensors = _sensor_formats(graph, route, stale)

    # A branch is mended along with the route if it can be, and else cut off.
    links = list(route)
    for branch in branches(graph, route):
        faults += [Fault(pad, "needs an enabled link, and has none") for pad in branch.unlinked]
        checked = branch.links if graph.checks_every_branch() else []
        faults += [fault for link in checked for fault in _mismatch(graph, link)]
        is_lost = branch.unlinked or (checked and _rehearse(graph, links + checked, sensors)[1])
        if is_lost and not branch.links[0].immutable:
            cut.append(branch.links[0])
        else:
            links += checked

    result.streams = not faults
    what = "still reports the Bayer order from before a flip"
    result.faults = [Fault(pad, what) for pad in stale] + faults
    if result.faults:
        commands, stuck = _rehearse(graph, links, sensors)
        if stuck:
            result.advice = f"No format was found that both ends of {stuck} take."
        else:
            switched = [(link, False) for link in cut]
            switched += [(link, True) for link in route if not link.enabled]
            path = graph.media.path
            result.commands = [names.link_command(path, *each) for each in switched] + commands
    return result
