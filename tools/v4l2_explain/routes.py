# SPDX-License-Identifier: GPL-2.0
"""Which links bring images to a capture node."""

from itertools import islice, product

from v4l2_ioctl.media import FUNCTION_SENSOR, Link, Pad

from .drivers import Driver
from .graph import Graph

Route = list[Link]  # Each link comes after those that feed it, so the last ends at the node.

# A crossbar can offer a great many routes that are equally short.
_MAX_ROUTES = 16


class DeadEndError(Exception):
    """No link, enabled or not, brings images to this pad."""

    def __init__(self, pad: Pad) -> None:
        self.pad = pad


def disabled(route: Route) -> list[Link]:
    return [link for link in route if not link.enabled]


def _nearest(routes: list[Route]) -> list[Route]:
    """Those that keep their last link, and of them those that lack the fewest."""
    distances = [(not route[-1].enabled, len(disabled(route))) for route in routes]
    return [route for route, each in zip(routes, distances, strict=True) if each == min(distances)]


def _image_links(graph: Graph, pad: Pad) -> list[Link]:
    links = graph.links_into(pad)
    is_for_images = graph.carries_images(pad) or pad.entity not in graph.subdevs
    return [link for link in links if is_for_images and link.source.entity not in graph.other_nodes]


def _into_pad(graph: Graph, pad: Pad, passed: frozenset[str]) -> list[Route]:
    routes, dead_end = [], DeadEndError(pad)
    links = _image_links(graph, pad)
    for link in [link for link in links if link.enabled and link.immutable] or links:
        if link.source.entity not in passed:
            try:
                routes += [[*way, link] for way in _into_entity(graph, link.source.entity, passed)]
            except DeadEndError as error:
                dead_end = error
    if not routes:
        raise dead_end
    return _nearest(routes)


def _into_entity(graph: Graph, entity: str, passed: frozenset[str]) -> list[Route]:
    passed |= {entity}
    sinks = graph.sinks(entity)
    needed = [
        pad
        for pad in sinks
        if graph.must_connect(pad) or any(link.enabled for link in _image_links(graph, pad))
    ]
    choices, dead_end = [], None
    for pad in needed or sinks:
        try:
            choices.append(_into_pad(graph, pad, passed))
        except DeadEndError as error:
            if graph.must_connect(pad):
                raise
            dead_end = dead_end or error
    # A sensor's sink pads can be internal ones, which have no links.
    if dead_end and not choices and graph.media.entities[entity].function != FUNCTION_SENSOR:
        raise dead_end
    if choices and not needed:
        choices = [_nearest([route for routes in choices for route in routes])]
    return [
        list(dict.fromkeys(link for route in routes for link in route))
        for routes in islice(product(*choices), _MAX_ROUTES)
    ]


def routes_to(graph: Graph, capture: str) -> list[Route]:
    """Each keeps the enabled links, and adds the fewest. There is at least one."""
    return _into_entity(graph, capture, frozenset())


def rivals(graph: Graph, route: Route) -> list[Link]:
    """The enabled links that are in the way, as they end on the same pads as the route's."""
    pads = [link.sink for link in route if graph.driver(link.sink.entity) is not Driver.VIMC]
    others = (link for pad in pads for link in graph.links_into(pad) if link not in route)
    return [link for link in others if link.enabled and not link.immutable]
