# SPDX-License-Identifier: GPL-2.0
"""The guest's control channel to the emulated board.

Documentation/board.rst describes the board, and how it makes a picture of a scene.
"""

import fcntl
import json
import os
import select
import subprocess
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any, Literal, Self

PORT = "/dev/board"
LOCK = "/run/board.lock"
SCENE_FILE = Path("/run/vm/scene.rgb")

SCENE_WIDTH = 3280
SCENE_HEIGHT = 2464
BLACK_LEVEL = 64
UNIT_EXPOSURE = 1600
SHARP_POSITION = 400

Pace = Literal["acknowledge", "free", "step"]
SceneName = Literal["photo", "circle", "bars", "gradient", "grey"]
Switch = Literal["vana", "vdig", "vddl", "sensor_clock", "isp_clock", "isp_aclk", "isp_hclk", "phy"]
Fault = Literal[
    "lost_start",  # The frame start sets no status bit.
    "lost_end",  # The frame is written and the registers latch, but no status bit is set.
    "late_start",  # The frame start is reported at `end_frame_after`, or else with its end.
    "late_end",  # The frame end is reported together with the next frame's start.
    "merged",  # A frame's start is reported together with its own end.
    "late_path_end",  # The paths write the frame and latch only after the next frame's start.
    "early_path_end",  # A path whose crop ends above the bottom ends while the frame is held.
    "early_start",  # The next frame starts before this one has ended in the ISP or on a path.
    "split_latch",  # The paths' inputs latch their enable bits early, and the outputs at the end.
    "csi_error",  # A checksum error in mid-frame.
    "late_csi_error",  # A checksum error in the last line, reported with the frame's end.
    "header_error",  # Two wrong bits in a packet's header.
    "header_corrected",  # One wrong bit there, which the receiver corrects.
    "size_error",  # Too few lines arrive, so only the top half is written.
    "fifo_overflow",  # The receiver's FIFO overflows, so only the top half is written.
    "data_loss",  # Back-pressure at the ISP's input. Of YUV, only the top half is written.
]
Quirk = Literal[
    "shadow_is_zero",  # The shadow of a luma address reads as zero.
    "shadow_is_eager",  # It reads as the address that was last written, latched or not.
    "shadow_is_stale",  # It reads as it was at the last forced latch.
    "slow_standby",  # The IMX219 reaches standby only when it is set up again.
    "focus_is_shared",  # A focus result without a window of its own is that of the first window.
    "crop_needs_force",  # The paths' crops never latch at a frame's end.
]


class BoardError(Exception):
    """The board refused a request."""


@dataclass(frozen=True)
class Counters:
    """Totals since boot. Subtract two readings to measure what lies between them."""

    isp_reads: int
    isp_writes: int
    i2c_transfers: int  # From a start condition to a stop condition.
    i2c_messages: int  # A register read is one transfer of two messages.
    i2c_bytes: int  # Without the device address.
    sensor_frames: int  # Sent to their end, whether or not anything received them.
    isp_frames: int
    interrupts: int

    @property
    def isp_accesses(self) -> int:
        return self.isp_reads + self.isp_writes

    def __sub__(self, other: Self) -> Self:
        names = (field.name for field in fields(self))
        return type(self)(*(getattr(self, n) - getattr(other, n) for n in names))


@dataclass(frozen=True)
class Sensor:
    """One sensor's lines, and the timing that its registers give."""

    supplies: int  # How many of the three are on, of those that can be switched.
    clock: bool
    in_reset: bool
    streaming: bool
    lanes: int
    pixel_rate: int  # Hz, doubled by analogue binning.
    link_frequency: int  # Hz
    frame_time: float  # Seconds

    @property
    def off(self) -> bool:
        return not self.supplies and not self.clock


@dataclass(frozen=True)
class Lens:
    powered: bool
    position: int  # 0 without current.


@dataclass(frozen=True)
class State:
    soc: str
    sensors: list[Sensor]  # The first, the second IMX219, the OV5640. One on the phone.
    lens: Lens | None
    isp_power: bool  # The ISP loses its registers without it.
    isp_clocks: int  # How many are on.
    isp_enabled: bool
    phy: bool
    dma: list[str]  # The paths that would write a frame now: "main", "self".

    @property
    def off(self) -> bool:
        """Whether everything is powered down."""
        isp_on = self.isp_power or self.isp_clocks or self.phy
        return not isp_on and all(sensor.off for sensor in self.sensors)


@dataclass(frozen=True)
class Registers:
    """Settings by address: no status, counter or measurement, and none that is zero."""

    isp: dict[int, int]
    sensor: dict[int, int]
    tables: dict[str, list[int]]  # Memories behind an address and a data register.


@dataclass(frozen=True)
class Access:
    device: str  # "isp"; "sensor0" to "sensor2", traced byte by byte; "lens", word by word.
    write: bool
    address: int
    value: int


@dataclass(frozen=True)
class Write:
    """The span of device addresses that one plane of one frame went to."""

    path: str  # "main" or "self"
    plane: str  # "y", "cb" or "cr"
    address: int
    size: int


@dataclass(frozen=True)
class Frame:
    number: int  # From 0, each time that the ISP is enabled.
    registers: Registers  # As they were when the frame started.
    writes: list[Write]


@dataclass(frozen=True)
class Recording:
    """Filled in when the `with Board.record()` block ends."""

    accesses: list[Access]
    steps: list[str]  # Such as "isp clock on", "main latch", "sensor0 stream off".
    frames: list[Frame]


@dataclass(frozen=True)
class Pixels:
    """Rows of 8-bit R, G, B."""

    width: int
    height: int
    data: bytes


def _registers(reply: dict[str, Any]) -> Registers:
    return Registers(dict(reply["isp"]), dict(reply["sensor"]), reply["tables"])


def _open_port() -> int:
    port = os.open(PORT, os.O_RDWR)
    poll = select.poll()
    poll.register(port, select.POLLHUP)
    if not poll.poll(0):
        return port
    # System sleep has cut the port off.
    os.close(port)
    subprocess.run(["/run/bin/open-ports", "--again"], check=True)
    return os.open(PORT, os.O_RDWR)


class Board:
    """Any number of these may exist, in any number of threads and processes.

    Each speaks of one ISP, with its sensors and its scene. The phone's front camera is number 1.
    Only `take_violations` and `reset` cover both.
    """

    def __init__(self, camera: int = 0) -> None:
        self._camera = camera

    def _call(self, command: str, **arguments: object) -> Any:
        # The tag tells our reply from one that a killed process left unread.
        tag = os.urandom(8).hex()
        request = json.dumps({"tag": tag, "camera": self._camera, "command": command, **arguments})
        with open(LOCK, "w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            with open(_open_port(), "rb") as port:
                os.write(port.fileno(), f"{request}\n".encode())
                for line in port:
                    if line.startswith(tag.encode()):
                        reply = json.loads(line[len(tag) :])
                        if "Err" in reply:
                            raise BoardError(reply["Err"])
                        return reply["Ok"]
        raise BoardError("the board has gone")

    def counters(self) -> Counters:
        return Counters(**self._call("counters"))

    def i2c_transfers_of(self, action: Callable[[], object]) -> int:
        before = self.counters()
        action()
        return (self.counters() - before).i2c_transfers

    def state(self) -> State:
        reply = self._call("state")
        reply["sensors"] = [Sensor(**sensor) for sensor in reply["sensors"]]
        reply["lens"] = reply["lens"] and Lens(**reply["lens"])
        return State(**reply)

    def registers(self, sensor: int = 0) -> Registers:
        return _registers(self._call("registers", sensor=sensor))

    def take_violations(self) -> list[str]:
        """Returns and forgets the rules broken so far. Any left at the end fail the run."""
        return list(self._call("take_violations"))

    @contextmanager
    def record(self, *, accesses: bool = False) -> Iterator[Recording]:
        """Records steps and frames, and on request every register access."""
        recording = Recording([], [], [])
        self._call("record", accesses=accesses)
        try:
            yield recording
        finally:
            reply = self._call("take_recording")
            recording.accesses.extend(Access(*a) for a in reply["accesses"])
            recording.steps.extend(reply["steps"])
            for frame in reply["frames"]:
                writes = [Write(**w) for w in frame["writes"]]
                registers = _registers(frame["registers"])
                recording.frames.append(Frame(frame["number"], registers, writes))

    def set_scene(self, name: SceneName, light: tuple[float, float, float] = (1, 1, 1)) -> None:
        """Shows a scene, under a light that multiplies its red, green and blue."""
        self._call("set_scene", name=name, light=light)

    def set_response(self, response: Literal["ideal", "realistic"]) -> None:
        """A raw sensor's answer to light, as `scripts/vm --realistic` sets. `reset` keeps it."""
        self._call("set_response", response=response)

    def scene(self, step: int = 1) -> Pixels:
        """Every `step`th pixel of every `step`th row of the scene, without the light."""
        width, height = self._call("write_scene", step=step)
        return Pixels(width, height, SCENE_FILE.read_bytes())

    def set_pace(self, pace: Pace) -> None:
        """Under "step" frames move only on request, so leave it before STREAMOFF."""
        self._call("set_pace", pace=pace)

    def step(self, frames: int = 1) -> None:
        """Runs to the end of that many frames. Each start and end waits for the last's handler."""
        while frames:
            frames -= self._call("step")

    def start_frame(self) -> None:
        """Starts a frame and holds it just before its end, which `step` then brings."""
        self._call("start_frame")

    def end_frame_after(self, accesses: int) -> None:
        """Ends the held frame right after that many more ISP register accesses.

        Returns at once. `counters().isp_frames` tells whether the frame has ended.
        """
        self._call("end_frame_after", accesses=accesses)

    def fail_i2c(self, transfer: int, count: int = 1, after: int = 0, late: bool = False) -> None:
        """Leaves `count` transfers unacknowledged, from that one on. The next is 1.

        The chip takes the first `after` bytes of each, with the register's address. So a transfer
        that writes fewer does not fail. If it is `late`, a sensor that is streaming by then sends a
        whole frame before the failure shows.
        """
        self._call("fail_i2c", transfer=transfer, count=count, after=after, late=late)

    def fail_power(self, count: int = 1) -> None:
        """Makes the ISP's power domain time out, that many times."""
        self._call("fail_power", count=count)

    def fail_switch(self, switch: Switch) -> None:
        """Makes that supply, clock or PHY fail to come on, once. Needs `--overlay switches`."""
        self._call("fail_switch", switch=switch)

    def set_chip_id(self, chip_id: int) -> None:
        self._call("set_chip_id", chip_id=chip_id)

    def set_sharp_position(self, position: int) -> None:
        """Moves the scene to the distance at which that position of the lens is in focus."""
        self._call("set_sharp_position", position=position)

    def set_silent(self, silent: bool) -> None:
        """A silent sensor answers on I2C and sends no frames."""
        self._call("set_silent", silent=silent)

    def set_quirk(self, quirk: Quirk | None) -> None:
        """Makes the hardware break an assumption that no source confirms."""
        self._call("set_quirk", quirk=quirk)

    def inject(self, fault: Fault, frames: int = 1) -> None:
        """Gives the fault to the next frames that start, after any injected before."""
        self._call("inject", fault=fault, frames=frames)

    def spurious_interrupts(self, count: int) -> None:
        """Interrupts on each of the ISP's lines with no status bit set."""
        self._call("spurious_interrupts", count=count)

    def storm(self, count: int) -> None:
        """Raises an error again as soon as it is acknowledged, `count` times."""
        self._call("storm", count=count)

    def reset(self) -> None:
        """Back to the photograph, the "acknowledge" pace, and no faults or quirks."""
        self._call("reset")
