# SPDX-License-Identifier: GPL-2.0
"""An open device file, and the controls and events that all V4L2 nodes share."""

import errno
import fcntl
import os
import select
import sys
from collections.abc import Callable, Iterator
from ctypes import addressof
from enum import IntEnum, IntFlag
from itertools import count
from typing import Any, NamedTuple, Self, TypeVar

from . import uapi

T = TypeVar("T")

# Only a hang lasts this long, even on a slow emulator. Seconds.
TIMEOUT = 60.0


class File:
    def __init__(self, path: str, flags: int = 0) -> None:
        self.path = path
        self.fd = os.open(path, os.O_RDWR | flags)

    def close(self) -> None:
        if self.fd >= 0:
            os.close(self.fd)
            self.fd = -1

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def ioctl(self, request: int, argument: T) -> T:
        buffer: Any = argument
        fcntl.ioctl(self.fd, request, buffer)
        return argument

    def enumerate(self, request: int, argument: Callable[[int], T]) -> Iterator[T]:
        """Repeats an ioctl with index 0, 1, 2... until it gives EINVAL."""
        for index in count():
            try:
                yield self.ioctl(request, argument(index))
            except OSError as error:
                if error.errno != errno.EINVAL:
                    raise
                return

    def poll(self, events: int, timeout: float = TIMEOUT) -> int:
        """The events that have happened, or 0 after the timeout."""
        poller = select.poll()
        poller.register(self.fd, events)
        return sum(happened for _, happened in poller.poll(timeout * 1000))


class Cid(IntEnum):
    """V4L2_CID_*"""

    EXPOSURE = 0x980911
    HFLIP = 0x980914
    VFLIP = 0x980915
    FOCUS_ABSOLUTE = 0x9A090A
    CAMERA_ORIENTATION = 0x9A0922
    CAMERA_SENSOR_ROTATION = 0x9A0923
    VBLANK = 0x9E0901
    HBLANK = 0x9E0902
    ANALOGUE_GAIN = 0x9E0903
    TEST_PATTERN_RED = 0x9E0904
    TEST_PATTERN_GREENR = 0x9E0905
    TEST_PATTERN_BLUE = 0x9E0906
    TEST_PATTERN_GREENB = 0x9E0907
    LINK_FREQ = 0x9F0901
    PIXEL_RATE = 0x9F0902
    TEST_PATTERN = 0x9F0903
    DIGITAL_GAIN = 0x9F0905


class ControlType(IntEnum):
    INTEGER = 1
    BOOLEAN = 2
    MENU = 3
    INTEGER64 = 5
    CLASS = 6
    INTEGER_MENU = 9


class ControlFlag(IntFlag):
    DISABLED = 0x1
    READ_ONLY = 0x4
    INACTIVE = 0x10


_NEXT_CONTROL = 0xC0000000


class Control(NamedTuple):
    id: int
    type: int
    name: str
    minimum: int
    maximum: int
    step: int
    default: int
    flags: int

    @property
    def writable(self) -> bool:
        return not self.flags & (ControlFlag.DISABLED | ControlFlag.READ_ONLY)


class EventType(IntEnum):
    CONTROL = 3
    FRAME_SYNC = 4


class Change(IntFlag):
    VALUE = 1
    FLAGS = 2
    RANGE = 4


class Event(NamedTuple):
    type: int
    id: int
    timestamp: int  # CLOCK_MONOTONIC, in nanoseconds.
    value: int  # A control's value, or a frame's sequence number.
    changes: Change


class Node(File):
    """A video or sub-device node."""

    def query_control(self, cid: int) -> Control:
        q = self.ioctl(uapi.QUERY_EXT_CTRL, uapi.QueryControl(id=cid))
        limits = q.minimum, q.maximum, q.step, q.default
        return Control(q.id, q.type, q.name.decode(), *limits, q.flags)

    def controls(self) -> list[Control]:
        found: list[Control] = []
        while True:
            try:
                found.append(self.query_control((found[-1].id if found else 0) | _NEXT_CONTROL))
            except OSError as error:
                if error.errno not in (errno.EINVAL, errno.ENOTTY):
                    raise
                return [control for control in found if control.type != ControlType.CLASS]

    def menu_item(self, cid: int, index: int) -> str | int:
        item = bytes(self.ioctl(uapi.QUERYMENU, uapi.QueryMenu(id=cid, index=index)).item)
        if self.query_control(cid).type == ControlType.INTEGER_MENU:
            return int.from_bytes(item[:8], sys.byteorder, signed=True)
        return item.partition(b"\0")[0].decode()

    def get_control(self, cid: int) -> int:
        return self._control(uapi.G_EXT_CTRLS, cid, 0)

    def find_control(self, cid: int) -> int | None:
        """Its value, or None if the node has no such control."""
        try:
            return self.get_control(cid)
        except OSError as error:
            if error.errno not in (errno.EINVAL, errno.ENOTTY):
                raise
            return None

    def set_control(self, cid: int, value: int) -> int:
        """Returns the value that the driver took."""
        return self._control(uapi.S_EXT_CTRLS, cid, value)

    def _control(self, request: int, cid: int, value: int) -> int:
        member = "value64" if self.query_control(cid).type == ControlType.INTEGER64 else "value"
        control = uapi.Control(id=cid)
        setattr(control.u, member, value)
        self.ioctl(request, uapi.Controls(count=1, controls=addressof(control)))
        return int(getattr(control.u, member))

    def subscribe(self, kind: int, source: int = 0) -> None:
        self.ioctl(uapi.SUBSCRIBE_EVENT, uapi.Subscription(type=kind, id=source))

    def next_event(self, timeout: float = TIMEOUT) -> Event:
        if not self.poll(select.POLLPRI, timeout):
            raise TimeoutError(f"no event on {self.path}")
        event = self.ioctl(uapi.DQEVENT, uapi.Event())
        if event.type == EventType.CONTROL:
            control = event.u.control
            value = control.u.value64 if control.type == ControlType.INTEGER64 else control.u.value
            changes = control.changes
        else:
            value, changes = event.u.frame_sequence, 0
        timestamp = event.seconds * 10**9 + event.nanoseconds
        return Event(event.type, event.id, timestamp, value, Change(changes))

    def pending_events(self) -> list[Event]:
        events = []
        while self.poll(select.POLLPRI, 0) & select.POLLPRI:
            events.append(self.next_event())
        return events

    def log_status(self) -> None:
        self.ioctl(uapi.LOG_STATUS, 0)
