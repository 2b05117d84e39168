# SPDX-License-Identifier: GPL-2.0
"""The devices of --overlay neighbours, and what a graph shows of them."""

from collections import Counter
from ctypes import addressof
from pathlib import Path
from typing import NamedTuple

from v4l2_ioctl import uapi
from v4l2_ioctl.media import Media

from .kernel import Driver

_PLATFORM = Path("/sys/bus/platform/drivers")

LENS = Driver("dw9714", Path("/sys/bus/i2c/drivers/dw9714"))
FLASH = Driver("test_flash", _PLATFORM / "test_flash")
ODD_SENSOR = Driver("test_sensor", _PLATFORM / "test_sensor")
BRIDGE = Driver("imx-mipi-csis", _PLATFORM / "imx-mipi-csis")

_LINK_TYPE_SHIFT = 28


class Census(NamedTuple):
    entities: int
    interfaces: int
    data_links: int
    interface_links: int
    ancillary_links: int


def census(media: Media) -> Census:
    """Fails if a link ends at something that is not in the graph."""
    topology = media.ioctl(uapi.MEDIA_G_TOPOLOGY, uapi.Topology())
    entities = (uapi.TopologyEntity * topology.entities.count)()
    interfaces = (uapi.TopologyInterface * topology.interfaces.count)()
    pads = (uapi.TopologyPad * topology.pads.count)()
    links = (uapi.TopologyLink * topology.links.count)()
    arrays = {"entities": entities, "interfaces": interfaces, "pads": pads, "links": links}
    for name, array in arrays.items():
        getattr(topology, name).address = addressof(array)
    media.ioctl(uapi.MEDIA_G_TOPOLOGY, topology)

    known = {item.id for item in (*entities, *interfaces, *pads)}
    if strays := {end for link in links for end in (link.source_id, link.sink_id)} - known:
        raise AssertionError(f"links end at {strays}, which the graph does not have")
    kinds = Counter(link.flags >> _LINK_TYPE_SHIFT for link in links)
    return Census(len(entities), len(interfaces), kinds[0], kinds[1], kinds[2])
