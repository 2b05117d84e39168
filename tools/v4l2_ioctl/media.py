# SPDX-License-Identifier: GPL-2.0
"""The media device: its graph and its links."""

import os
from ctypes import addressof
from glob import glob
from typing import NamedTuple

from . import uapi
from .node import File

FUNCTION_SENSOR = 0x20001

_PAD_SINK = 1
_PAD_SOURCE = 2
_PAD_MUST_CONNECT = 4
_LINK_ENABLED = 1
_LINK_IMMUTABLE = 2


class Entity(NamedTuple):
    id: int
    name: str
    function: int
    pads: tuple[int, ...]  # MEDIA_PAD_FL_*, by index.
    node: str | None  # Its file in /dev.

    @property
    def source_pads(self) -> list[int]:
        return [index for index, flags in enumerate(self.pads) if flags & _PAD_SOURCE]

    @property
    def sink_pads(self) -> list[int]:
        return [index for index, flags in enumerate(self.pads) if flags & _PAD_SINK]

    def must_connect(self, pad: int) -> bool:
        return bool(self.pads[pad] & _PAD_MUST_CONNECT)


class Pad(NamedTuple):
    entity: str
    number: int

    def __str__(self) -> str:
        return f'"{self.entity}":{self.number}'


class Link(NamedTuple):
    source: Pad
    sink: Pad
    flags: int

    @property
    def enabled(self) -> bool:
        return bool(self.flags & _LINK_ENABLED)

    @property
    def immutable(self) -> bool:
        return bool(self.flags & _LINK_IMMUTABLE)

    def __str__(self) -> str:
        return f"{self.source} -> {self.sink}"


class Info(NamedTuple):
    driver: str
    model: str
    bus_info: str
    hw_revision: int


def media_files() -> list[str]:
    return sorted(glob("/dev/media[0-9]*"), key=lambda path: (len(path), path))


def find_media(driver: str) -> list[str]:
    """The files of that driver's media devices."""
    found = []
    for path in media_files():
        with Media(path) as media:
            if media.info().driver == driver:
                found.append(path)
    return found


class Media(File):
    """`entities`, `links` and `ancillary` are as of the opening, or of the last `refresh`."""

    def __init__(self, path: str) -> None:
        super().__init__(path)
        self.entities: dict[str, Entity] = {}
        self.links: list[Link] = []
        self.ancillary: list[tuple[str, str]] = []  # A sensor, and its lens or its flash.
        try:
            self.refresh()
        except OSError:
            self.close()
            raise

    def info(self) -> Info:
        i = self.ioctl(uapi.MEDIA_DEVICE_INFO, uapi.MediaInfo())
        return Info(i.driver.decode(), i.model.decode(), i.bus_info.decode(), i.hw_revision)

    def refresh(self) -> None:
        topology = self.ioctl(uapi.MEDIA_G_TOPOLOGY, uapi.Topology())
        entities = (uapi.TopologyEntity * topology.entities.count)()
        interfaces = (uapi.TopologyInterface * topology.interfaces.count)()
        pads = (uapi.TopologyPad * topology.pads.count)()
        links = (uapi.TopologyLink * topology.links.count)()
        topology.entities.address = addressof(entities)
        topology.interfaces.address = addressof(interfaces)
        topology.pads.address = addressof(pads)
        topology.links.address = addressof(links)
        self.ioctl(uapi.MEDIA_G_TOPOLOGY, topology)

        names: dict[int, str] = {}
        for entity in entities:
            name = entity.name.decode(errors="replace")
            # A USB camera's metadata node has the name of its capture node.
            names[entity.id] = f"{name} #{entity.id}" if name in names.values() else name
        files = {i.id: _device_file(i.major, i.minor) for i in interfaces}
        nodes = {link.sink_id: files[link.source_id] for link in links if link.source_id in files}
        ends = {pad.id: Pad(names[pad.entity_id], pad.index) for pad in pads}
        flags: dict[int, list[int]] = {entity: [] for entity in names}
        for pad in sorted(pads, key=lambda pad: pad.index):
            flags[pad.entity_id].append(pad.flags)

        self.entities = {
            names[e.id]: Entity(e.id, names[e.id], e.function, tuple(flags[e.id]), nodes.get(e.id))
            for e in entities
        }
        self.links = [
            Link(ends[link.source_id], ends[link.sink_id], link.flags)
            for link in links
            if link.source_id in ends
        ]
        self.ancillary = [
            (names[link.source_id], names[link.sink_id])
            for link in links
            if link.source_id in names
        ]

    def node(self, entity: str) -> str:
        path = self.entities[entity].node
        if path is None:
            raise FileNotFoundError(f'"{entity}" has no device node')
        return path

    def sensors(self) -> list[str]:
        return sorted(e.name for e in self.entities.values() if e.function == FUNCTION_SENSOR)

    def route(self, source: str, sink: str) -> list[Link]:
        """The links, enabled or not, that lead from one entity to another. Empty if none do."""
        for link in self.links:
            if link.source.entity == source:
                if link.sink.entity == sink:
                    return [link]
                if rest := self.route(link.sink.entity, sink):
                    return [link, *rest]
        return []

    def set_link(self, link: Link, enabled: bool) -> None:
        source, sink = (
            uapi.PadDesc(self.entities[pad.entity].id, pad.number)
            for pad in (link.source, link.sink)
        )
        flags = link.flags & ~_LINK_ENABLED | enabled
        self.ioctl(uapi.MEDIA_SETUP_LINK, uapi.LinkDesc(source, sink, flags))
        self.links = [
            known._replace(flags=flags) if known[:2] == link[:2] else known for known in self.links
        ]

    def select(self, route: list[Link]) -> None:
        """Enables these links, and disables any other that ends on the same pads."""
        for link in route:
            for other in self.links:
                if other.sink == link.sink and other.source != link.source and other.enabled:
                    self.set_link(other, False)
            self.set_link(link, True)


def _device_file(major: int, minor: int) -> str:
    return "/dev/" + os.path.basename(os.readlink(f"/sys/dev/char/{major}:{minor}"))
