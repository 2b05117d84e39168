# SPDX-License-Identifier: GPL-2.0
"""What the media core starts along with a video node: all that enabled links join to it.

The core follows links in both directions, so a pipeline has branches that do not lead to the node,
and whatever else feeds those. Under every driver, it refuses a pipeline in which a pad with
MEDIA_PAD_FL_MUST_CONNECT has no enabled link.
"""

from collections.abc import Iterable

from v4l2_ioctl.media import Link, Pad

from .drivers import Driver
from .graph import Graph
from .routes import Route, rivals


class Pipeline:
    """That of a route's node, once the route is enabled and the links in `cut` are disabled."""

    def __init__(self, graph: Graph, route: Route, cut: Iterable[Link] = ()) -> None:
        self._graph, self._route = graph, route
        self.cut = list(dict.fromkeys([*rivals(graph, route), *cut]))
        enabled = [link for link in graph.media.links if link.enabled or link in route]
        enabled = [link for link in enabled if link not in self.cut]

        self.links: list[Link] = []  # From the nearest to the node.
        self._ways: dict[Pad, list[Link]] = {route[-1].sink: []}  # From the node to each pad.
        pads = list(self._ways)
        for pad in pads:
            way, sinks = self._ways[pad], graph.sinks(pad.entity)
            found = dict.fromkeys(graph.sources(pad.entity) if pad in sinks else sinks, way)
            for link in enabled:
                if pad in link[:2] and link not in self.links:
                    self.links.append(link)
                    found[link.source if pad == link.sink else link.sink] = [*way, link]
            for other in found:
                if other not in self._ways:
                    self._ways[other] = found[other]
                    pads.append(other)

    def unlinked(self) -> list[Pad]:
        """The pads that must have an enabled link, and have none."""
        linked = {pad for link in self.links for pad in link[:2]}
        return [pad for pad in self._ways if self._graph.must_connect(pad) and pad not in linked]

    def compared(self) -> list[Link]:
        """The links beside the route whose formats must agree as well."""
        beside = (link for link in self.links if link not in self._route)
        return [link for link in beside if self._graph.driver(link.sink.entity) is not Driver.CRATE]

    def without(self, *links: Link) -> "Pipeline":
        return Pipeline(self._graph, self._route, [*self.cut, *links])

    def pruned(self) -> "Pipeline":
        """Cuts off each unlinked pad that can be cut off, as near to that pad as possible."""
        for pad in self.unlinked():
            for link in reversed(self._ways[pad]):
                if not link.immutable and link not in self._route:
                    return self.without(link).pruned()
        return self

    def tied_to(self, links: list[Link]) -> list[Link]:
        """These links, and the compared ones that no cut can part from them."""
        tied, fixed = list(links), [link for link in self.compared() if link.immutable]
        for link in tied:
            tied += [other for other in fixed if other not in tied and touch([link], [other])]
        return tied


def touch(links: list[Link], others: list[Link]) -> bool:
    """Whether they have an entity in common."""
    entities = {pad.entity for link in links for pad in link[:2]}
    return any(pad.entity in entities for link in others for pad in link[:2])
