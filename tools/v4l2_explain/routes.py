# SPDX-License-Identifier: GPL-2.0
"""Which links a capture node needs, and which others come with them."""

from typing import NamedTuple

from v4l2_ioctl.media import FUNCTION_SENSOR, Link, Pad

from .graph import Graph


class DeadEndError(Exception):
    """No link, enabled or not, brings images to this pad."""

    def __init__(self, pad: Pad) -> None:
        self.pad = pad


class Branch(NamedTuple):
    """Enabled links that leave the route, and so do not lead to its node."""

    links: list[Link]  # The first leaves the route.
    unlinked: list[Pad]  # Its pads that must have an enabled link and have none.


def _changes(route: list[Link]) -> int:
    return sum(not link.enabled for link in route)


def _image_links(graph: Graph, pad: Pad) -> list[Link]:
    links = graph.links_into(pad)
    is_for_images = graph.format(pad) or pad.entity not in graph.subdevs
    return [link for link in links if is_for_images and link.source.entity not in graph.other_nodes]


def _into_pad(graph: Graph, pad: Pad, passed: frozenset[str]) -> list[Link]:
    routes, dead_end = [], DeadEndError(pad)
    links = _image_links(graph, pad)
    for link in [link for link in links if link.enabled and link.immutable] or links:
        if link.source.entity not in passed:
            try:
                routes.append([*_into_entity(graph, link.source.entity, passed), link])
            except DeadEndError as error:
                dead_end = error
    if not routes:
        raise dead_end

    def cost(route: list[Link]) -> tuple[bool, int, bool]:
        sent, taken = graph.format(route[-1].source), graph.format(pad)
        agrees = sent and taken and graph.agree(sent, pad, taken)
        return not route[-1].enabled, _changes(route), not agrees

    return min(routes, key=cost)


def _into_entity(graph: Graph, entity: str, passed: frozenset[str]) -> list[Link]:
    passed |= {entity}
    sinks = graph.sinks(entity)
    needed = [
        pad
        for pad in sinks
        if graph.must_connect(pad) or any(link.enabled for link in _image_links(graph, pad))
    ]
    routes, dead_end = [], None
    for pad in needed or sinks:
        try:
            routes.append(_into_pad(graph, pad, passed))
        except DeadEndError as error:
            if graph.must_connect(pad):
                raise
            dead_end = dead_end or error
    # A sensor's sink pads can be internal ones, which have no links.
    if dead_end and not routes and graph.media.entities[entity].function != FUNCTION_SENSOR:
        raise dead_end
    if not needed:
        routes = sorted(routes, key=_changes)[:1]
    return list(dict.fromkeys(link for route in routes for link in route))


def route_to(graph: Graph, capture: str) -> list[Link]:
    """It keeps the enabled links, and adds the fewest. Each comes after those that feed it."""
    return _into_entity(graph, capture, frozenset())


def rivals(graph: Graph, route: list[Link]) -> list[Link]:
    """The enabled links that end on the same pads as the route's."""
    others = (other for link in route for other in graph.links_into(link.sink) if other != link)
    return [other for other in others if other.enabled and not other.immutable]


def branches(graph: Graph, route: list[Link]) -> list[Branch]:
    on_route = {pad.entity for link in route for pad in link[:2]}
    taken = route + rivals(graph, route)
    enabled = [link for link in graph.media.links if link.enabled and link not in taken]
    linked = {pad for link in route + enabled for pad in link[:2]}
    found = []
    for first in (link for link in enabled if link.source.entity in on_route):
        links = [first]
        entities: list[str] = []
        for link in links:
            if link.sink.entity not in on_route and link.sink.entity not in entities:
                entities.append(link.sink.entity)
                links += [each for each in enabled if each.source.entity == link.sink.entity]
        pads = [pad for entity in entities for pad in graph.sinks(entity) + graph.sources(entity)]
        found.append(Branch(links, [p for p in pads if graph.must_connect(p) and p not in linked]))
    return found
