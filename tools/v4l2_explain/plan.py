# SPDX-License-Identifier: GPL-2.0
"""The commands that mend one capture node: which links stay, and with which formats."""

from typing import NamedTuple

from v4l2_ioctl.media import Link

from . import names
from .diagnosis import Diagnosis, examine
from .graph import Graph
from .pipeline import Pipeline, touch
from .routes import Route, disabled
from .search import Cost, Goal, Search, Solution
from .trial import TryStates


class HopelessError(Exception):
    """Says why no command can help."""


class Plan(NamedTuple):
    diagnosis: Diagnosis  # With the faults of the route that was chosen.
    commands: list[str]
    spoiled: list[str]  # The other nodes that stream now, and would not afterwards.
    cost: Cost

    @property
    def harm(self) -> tuple[int, ...]:
        return *self.cost.essentials, len(self.spoiled), self.cost.working_nodes, self.cost.size


def _solve(states: TryStates, links: list[Link], goal: Goal) -> Solution:
    search = Search(states, links, goal)
    if not search.best:
        raise HopelessError(f"No format was found that both ends of {search.stuck} take.")
    return search.best


def _plan_route(states: TryStates, diagnosis: Diagnosis, working: list[Diagnosis]) -> Plan:
    graph, route = states.graph, diagnosis.routes[0]
    goal = Goal(diagnosis.capture, [each.capture for each in working], diagnosis.stale)
    pipeline = Pipeline(graph, route).pruned()
    for pad in pipeline.unlinked():
        raise HopelessError(f"Enable a link of {pad}, and ask again.")
    kept = pipeline.tied_to(route)
    best = _solve(states, kept, goal)

    def keep(branch: list[Link], is_working: bool) -> bool:
        """Mends a branch along with the route, unless the node would be the worse for it."""
        nonlocal kept, best
        links = pipeline.tied_to(list(dict.fromkeys(kept + branch)))
        found = Search(states, links, goal).best
        if not found or found.cost.essentials > best.cost.essentials:
            return False
        if found.cost.size > best.cost.size and not is_working:
            return False
        kept, best = links, found
        return True

    def is_cut(other: Route) -> bool:
        return any(link in pipeline.cut for link in other)

    for other in (each.routes[0] for each in working):
        if touch(other, kept) and not is_cut(other):
            keep(other, is_working=True)
    while undecided := [link for link in pipeline.compared() if link not in kept]:
        link = next((link for link in undecided if touch([link], kept)), undecided[0])
        if not keep([link], is_working=False):
            if link.immutable:
                raise HopelessError(f"No format was found that both ends of {link} take.")
            pipeline = pipeline.without(link).pruned()
    # A cut can leave a pad unlinked, and so take with it a branch that had been kept.
    if any(link not in pipeline.links for link in kept):
        kept = [link for link in kept if link in pipeline.links]
        best = _solve(states, kept, goal)

    def is_spoiled(other: Route) -> bool:
        return is_cut(other) or (touch(other, kept) and not set(other) <= set(kept))

    switched = [(link, False) for link in pipeline.cut] + [(link, True) for link in disabled(route)]
    commands = [names.link_command(graph.media.path, *each) for each in switched]
    commands += best.trial.shortened().commands()
    spoiled = [each.node for each in working if is_spoiled(each.routes[0])]
    return Plan(diagnosis, commands, spoiled, best.cost)


def plan(graph: Graph, diagnosis: Diagnosis, everyone: list[Diagnosis]) -> Plan:
    """For the route that does the least harm. `everyone` has all of the graph's capture nodes."""
    working = [each for each in everyone if each.routes and each.streams and each is not diagnosis]
    failure = HopelessError("A sensor or a bridge is missing. Is its driver loaded? See dmesg.")
    states, plans = TryStates(graph), []
    for route in diagnosis.routes:
        try:
            plans.append(_plan_route(states, examine(graph, diagnosis.capture, [route]), working))
        except HopelessError as error:
            failure = error
            continue
        if not any(plans[-1].harm):
            break
    if not plans:
        raise failure
    return min(plans, key=lambda each: (each.harm, each.cost))
