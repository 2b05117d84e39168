# SPDX-License-Identifier: GPL-2.0
"""Writes down what a driver shows to user space and does to the hardware."""

import errno
from collections.abc import Callable, Sequence
from itertools import combinations
from zlib import crc32

from lib.board import Board, Frame
from lib.camera import ISP_SINK, ISP_SOURCE, Camera, PathName
from lib.checks import wait_until
from lib.params import EXTENSIBLE, Block
from lib.stepper import Image, Stepper
from v4l2_ioctl.subdev import BusFormat, Subdev, Target
from v4l2_ioctl.values import BAYER
from v4l2_ioctl.video import BufferType, Format, Video

# By case, and by the name of what was seen. Registers are a dictionary by address.
Observations = dict[tuple[str, str], object]

# The planes' addresses and their shadows. Where a buffer lies is the allocator's choice, so only
# that it has an address counts; the pixels show that it was the right one.
_ADDRESSES = (
    *(0x1408, 0x141C, 0x142C, 0x143C, 0x1450, 0x1460),
    *(0x1478, 0x1488, 0x1494, 0x14A0, 0x14B0, 0x14BC),
)

# A device powers down some time after its last use, so these steps follow the clock on the wall.
ISP_POWER = "isp power", "isp clock"
_LINES = "power", "clock", "reset"
SENSOR_POWER = "lens power", *(f"sensor{i} {line}" for i in range(3) for line in _LINES)


class Observer:
    def __init__(self, camera: Camera) -> None:
        self.camera = camera
        self.seen: Observations = {}

    def ask(self, name: str, call: Callable[..., object], *arguments: object) -> object:
        """Notes and returns a call's result, or the name of its errno."""
        try:
            result = call(*arguments)
        except OSError as error:
            result = errno.errorcode[error.errno or 0]
        self.seen["", name] = repr(result)
        return result

    def graph(self) -> None:
        """Everything that a program can enumerate or query."""
        media = self.camera.media
        self.ask("media:info", media.info)
        self.ask("media:links", lambda: sorted(media.links))
        self.ask("media:entities", lambda: sorted(media.entities))
        for name, entity in media.entities.items():
            # Other drivers' entities are not probed again, and keep what the last script set.
            if not name.startswith(("rkisp1", "imx219")):
                continue
            label = name.split()[0].removeprefix("rkisp1_").replace("resizer_", "rsz_")
            self.seen["", f"{label}:entity"] = entity.function, entity.pads
            if "subdev" in media.node(name):
                self._controls(label, self.camera.subdev(name))
                for pad in range(len(entity.pads)):
                    self.pad(f"{label}.{pad}", self.camera.subdev(name), pad)
            else:
                self._controls(label, self.camera.video(name))
                self._video(label, self.camera.video(name))

    def _controls(self, label: str, node: Subdev | Video) -> None:
        for control in node.controls():
            name = f"{label}:control:{control.id:x}"
            self.seen["", name] = control
            self.ask(f"{name}:value", node.get_control, control.id)

    def pad(self, label: str, subdev: Subdev, pad: int) -> None:
        found = self.ask(f"{label}:format", subdev.get_format, pad)
        if isinstance(found, BusFormat):
            self.seen["", f"{label}:format"] = found.code, found.size, found.field, found.flags
            self.seen["", f"{label}:colours"] = found[4:8]
        for target in Target:
            self.ask(f"{label}:selection:{target.name.lower()}", subdev.get_selection, pad, target)
        codes = self.ask(f"{label}:codes", subdev.codes, pad)
        if isinstance(codes, dict):
            self.ask(f"{label}:sizes", lambda: {c: subdev.frame_sizes(pad, c) for c in codes})

    def _video(self, label: str, video: Video) -> None:
        self.ask(f"{label}:capability", video.capability)
        self.ask(f"{label}:format", video.get_format)
        self.ask(f"{label}:formats", video.fourccs)
        for fourcc in video.fourccs():
            for size in (0, 0), (322, 242), (9999, 9999):
                wanted = Format(fourcc, *size)
                self.ask(f"{label}:try:{fourcc}:{size[0]}", video.try_format, wanted)
            self.ask(f"{label}:sizes:{fourcc}", video.frame_sizes, fourcc)
        if video.type == BufferType.CAPTURE_MPLANE:
            for code in 0x2004, 0x2008, 0x300F, 0x3014:
                self.ask(f"{label}:formats:{code:x}", video.fourccs, code)

    def steps(self, case: str, taken: list[str], without: tuple[str, ...]) -> None:
        """Which steps there were and, for each two, which came first or that they interleave."""
        steps = [step for step in taken if not step.startswith(without)]
        first = {step: steps.index(step) for step in sorted(set(steps))}
        last = {step: i for i, step in enumerate(steps)}
        for step in first:
            self.seen[case, f"step:{step}"] = True
        for a, b in combinations(first, 2):
            order = "before" if last[a] < first[b] else "after" if last[b] < first[a] else "both"
            self.seen[case, f"order:{a},{b}"] = order

    def stream(
        self,
        case: str,
        paths: Sequence[PathName] = ("main",),
        buffers: Sequence[Sequence[Block]] = (),
        fourcc: str = EXTENSIBLE,
    ) -> None:
        """Streams the pipeline as it is set up, with one parameter buffer for each frame."""
        # A path that joins a running stream has an image after three frames.
        frames = max(len(buffers), 3 if paths[1:] else 1)
        sink, source = (self.camera.isp.get_format(pad).code for pad in (ISP_SINK, ISP_SOURCE))
        measured = sink in BAYER and source not in BAYER
        for path in paths:
            self.seen[case, f"{path}:format"] = self.camera.capture_node(path).get_format()

        # Otherwise it is a race whether the last stream's registers are still there.
        wait_until(lambda: not Board().state().isp_power, "the ISP is off")
        with Board().record() as recording, Stepper(self.camera, fourcc, paths) as stepper:
            for blocks in buffers[:2]:
                stepper.send(blocks)
            stepper.start()
            for number in range(frames):
                Board().step()
                at = f"{case}, frame {number}"
                self._image(at, "image", stepper.image(paths[0]))
                if measured:
                    self._statistics(at, stepper)
                if number < len(buffers):
                    self.seen[at, "params:number"] = stepper.params.get().sequence
                for blocks in buffers[number + 2 : number + 3]:
                    stepper.send(blocks)
            for path in paths[1:]:
                self._image(case, "joined", stepper.image(path))

        if len(recording.frames) < frames:
            raise AssertionError(f"{case}: the board saw {len(recording.frames)} frames")
        for frame in recording.frames[:frames]:
            self._hardware(f"{case}, frame {frame.number}", frame)
        self.steps(case, recording.steps, without=ISP_POWER + SENSOR_POWER)

    def _image(self, case: str, name: str, image: Image) -> None:
        self.seen[case, f"{name}:number"] = image.buffer.sequence
        self.seen[case, f"{name}:buffer"] = image.buffer._replace(sequence=0, timestamp=0)
        self.seen[case, f"{name}:pixels"] = [crc32(plane) for plane in image.planes]

    def _statistics(self, case: str, stepper: Stepper) -> None:
        buffer, statistics = stepper.statistics()
        self.seen[case, "stats:buffer"] = buffer._replace(field=0, timestamp=0)
        self.seen[case, "stats:field"] = buffer.field
        for name, value in statistics._asdict().items():
            self.seen[case, f"stats:{name}"] = value

    def _hardware(self, case: str, frame: Frame) -> None:
        isp = frame.registers.isp
        self.seen[case, "isp"] = isp | {address: 1 for address in _ADDRESSES if address in isp}
        self.seen[case, "sensor"] = frame.registers.sensor
        for name, words in frame.registers.tables.items():
            self.seen[case, f"table:{name}"] = words
        self.seen[case, "dma"] = [(write.path, write.plane, write.size) for write in frame.writes]
