# SPDX-License-Identifier: GPL-2.0
"""A media device with its nodes open, and the rule for a link's formats."""

import errno
from contextlib import ExitStack
from functools import cache

from v4l2_ioctl.media import Link, Media, Pad
from v4l2_ioctl.subdev import ACTIVE, TRY, BusFormat, Subdev, Which
from v4l2_ioctl.values import FIELD_NONE, Code
from v4l2_ioctl.video import Format, Video

from .drivers import Driver, driver_of

# V4L2_CAP_*
_CAPTURES_IMAGES = 0x1 | 0x1000
_IO_MC = 0x20000000


def colour_conflicts(sent: BusFormat, taken: BusFormat | Format) -> list[str]:
    """The fields of the colourimetry that differ. A default, which is 0, goes with anything."""
    if not sent.colorspace or not taken.colorspace:
        return []
    fields = "colorspace", "ycbcr_enc", "quantization", "xfer_func"
    return [name for name in fields if 0 != getattr(sent, name) != getattr(taken, name) != 0]


class Graph:
    def __init__(self, files: ExitStack, path: str) -> None:
        self.media = files.enter_context(Media(path))
        self.subdevs: dict[str, Subdev] = {}
        self.captures: dict[str, Video] = {}  # The video nodes that capture images.
        self.other_nodes: set[str] = set()  # Those for metadata or for output.
        for name, entity in self.media.entities.items():
            # A lens has no pads, and would move if it were opened.
            if entity.node is None or not entity.pads:
                continue
            if entity.node.startswith("/dev/v4l-subdev"):
                self.subdevs[name] = files.enter_context(Subdev(entity.node))
            elif entity.node.startswith("/dev/video"):
                video = files.enter_context(Video(entity.node))
                if video.capability().device_caps & _CAPTURES_IMAGES and entity.sink_pads:
                    self.captures[name] = video
                else:
                    self.other_nodes.add(name)
        # These answers do not depend on any setting.
        self.driver = cache(self._driver)
        self.fourccs = cache(self._fourccs)
        self.carries_images = cache(self._carries_images)

    def _driver(self, entity: str) -> Driver:
        return driver_of(self.media.entities[entity].node or self.media.path)

    def _fourccs(self, capture: str, code: int) -> list[str]:
        return self.captures[capture].fourccs(code)

    def _carries_images(self, pad: Pad) -> bool:
        return pad.entity in self.captures or self.format(pad) is not None

    def links_into(self, pad: Pad) -> list[Link]:
        return [link for link in self.media.links if link.sink == pad]

    def sinks(self, entity: str) -> list[Pad]:
        return [Pad(entity, number) for number in self.media.entities[entity].sink_pads]

    def sources(self, entity: str) -> list[Pad]:
        return [Pad(entity, number) for number in self.media.entities[entity].source_pads]

    def must_connect(self, pad: Pad) -> bool:
        return self.media.entities[pad.entity].must_connect(pad.number)

    def needs_setting_up(self, capture: str) -> bool:
        return bool(self.captures[capture].capability().device_caps & _IO_MC)

    def format(self, pad: Pad, which: Which = ACTIVE) -> BusFormat | None:
        """None unless the pad is a sub-device's, and carries images."""
        if pad.entity not in self.subdevs:
            return None
        try:
            value = self.subdevs[pad.entity].get_format(pad.number, which)
        except OSError as error:
            if error.errno not in (errno.EINVAL, errno.ENOTTY):
                raise
            return None
        return None if value.code == Code.METADATA_FIXED else value

    def has_default_formats(self) -> bool:
        """Whether no sink pad has been set. Until its first use, a try state has the defaults."""
        sinks = filter(self.carries_images, (pad for e in self.subdevs for pad in self.sinks(e)))
        pairs = ((self.format(pad), self.format(pad, TRY)) for pad in sinks)
        return all(active and default and active[:3] == default[:3] for active, default in pairs)

    def any_format(self, pad: Pad) -> BusFormat | Format | None:
        """The active format of a sub-device's pad, or of a capture node's."""
        video = self.captures.get(pad.entity)
        return video.get_format() if video else self.format(pad)

    def compares_colour(self, sink: Pad) -> bool:
        return sink.entity in self.captures and self.driver(sink.entity) is Driver.VIMC

    def agree(self, sent: BusFormat, sink: Pad, taken: BusFormat | Format) -> bool:
        """The kernel's validation. A progressive sink takes fields as frames."""
        if isinstance(taken, Format):
            same_code = taken.fourcc in self.fourccs(sink.entity, sent.code)
        else:
            same_code = taken.code == sent.code
        return (
            same_code
            and sent.size == taken.size
            and taken.field in (sent.field, FIELD_NONE)
            and not (self.compares_colour(sink) and colour_conflicts(sent, taken))
        )
