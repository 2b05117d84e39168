# SPDX-License-Identifier: GPL-2.0
"""A media device with its nodes open, and the rule for a link's formats."""

import errno
from contextlib import ExitStack

from v4l2_ioctl.lookup import sysfs_directory
from v4l2_ioctl.media import Link, Media, Pad
from v4l2_ioctl.subdev import ACTIVE, BusFormat, Subdev, Which
from v4l2_ioctl.values import FIELD_NONE, Code
from v4l2_ioctl.video import Format, Video

# V4L2_CAP_*
_CAPTURES_IMAGES = 0x1 | 0x1000
_IO_MC = 0x20000000


class Graph:
    def __init__(self, files: ExitStack, path: str) -> None:
        self.media = files.enter_context(Media(path))
        self.subdevs: dict[str, Subdev] = {}
        self.captures: dict[str, Video] = {}  # The video nodes that capture images.
        self.other_nodes: set[str] = set()  # Those for metadata or for output.
        for name, entity in self.media.entities.items():
            if entity.node is None:
                continue
            if entity.node.startswith("/dev/v4l-subdev"):
                self.subdevs[name] = files.enter_context(Subdev(entity.node))
            elif entity.node.startswith("/dev/video"):
                video = files.enter_context(Video(entity.node))
                if video.capability().device_caps & _CAPTURES_IMAGES and entity.sink_pads:
                    self.captures[name] = video
                else:
                    self.other_nodes.add(name)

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

    def checks_every_branch(self) -> bool:
        """C drivers validate all that is linked. Those on the v4l2 crate only look upstream."""
        device = sysfs_directory(self.media.path).parent
        return not ((device / "driver").resolve().name.endswith("_rust") or device.name == "vpipe")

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

    def agree(self, sent: BusFormat, sink: Pad, taken: BusFormat | Format) -> bool:
        """The kernel's default validation. A progressive sink takes fields as frames."""
        if isinstance(taken, Format):
            same_code = taken.fourcc in self.captures[sink.entity].fourccs(sent.code)
        else:
            same_code = taken.code == sent.code
        return same_code and sent.size == taken.size and taken.field in (sent.field, FIELD_NONE)
