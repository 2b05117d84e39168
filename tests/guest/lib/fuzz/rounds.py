# SPDX-License-Identifier: GPL-2.0
"""Rounds in which several threads share open nodes, while streams run and devices go.

The seed fixes every thread's calls. How the threads interleave is up to the scheduler.
"""

import os
import re
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from ctypes import addressof, memmove
from errno import errorcode
from fcntl import ioctl
from random import Random

from v4l2_ioctl import uapi
from v4l2_ioctl.buffers import Memory, Queue
from v4l2_ioctl.media import Media
from v4l2_ioctl.subdev import Subdev
from v4l2_ioctl.values import Size
from v4l2_ioctl.video import Format, Video

from .. import kernel, params, plain
from ..binding import Devices, Role
from ..camera import Camera, paths, soc
from ..modules import Module
from ..small import set_up_all_paths
from ..vpipe import Graph, Vimc, Vpipe
from .calls import Call, Caller, MediaCaller, SubdevCaller, VideoCaller
from .refusals import refuse_buffers

THREADS = 3
# Making up a call costs far more than making it, so each is made several times in a round.
DISTINCT_CALLS = 500

# The errors that the specification has for these ioctls.
ERRORS = {
    *("EINVAL", "ENOTTY", "EBUSY", "EAGAIN", "EACCES", "ERANGE", "EPIPE", "ENOLINK", "EFAULT"),
    *("ENOENT", "ENOSPC", "ENOMEM", "EIO", "ENODEV", "EBADF", "EBADR", "ENOBUFS"),
}

_COMPLAINT = (
    r"\S+ (vpipe\S*|vimc\.0): (no picture|cannot take|a JPEG picture|a frame is not|the feeder)"
    r"|v4l2_rust_dev_warn_ratelimited: \d+ callbacks suppressed"
)

# By the ioctl's name and its error's, or "ok".
Outcomes = Counter[tuple[str, str]]


def _make(calls: list[Call]) -> Outcomes:
    outcomes = Outcomes()
    for name, fd, request, argument, pointee, contents in calls:
        if contents:
            memmove(addressof(pointee), contents, len(contents))
        try:
            result = ioctl(fd, request, argument)
        except OSError as error:
            outcomes[name, errorcode[error.errno or 0]] += 1
        else:
            outcomes[name, "ok"] += 1
            if request == uapi.EXPBUF:
                os.close(uapi.ExportBuffer.from_buffer_copy(result).fd)
    return outcomes


def _rebind(devices: Devices, victim: Role | None) -> None:
    if victim:
        devices[victim].unbind()
        devices[victim].bind()


class Round(ExitStack):
    def __init__(self, seed: int, calls: int) -> None:
        super().__init__()
        self.random, self.calls = Random(seed), calls

    def _stream(self, video: Video, fill: Callable[[], bytes] | None = None) -> None:
        # The fuzzed calls take the queue over, and closing the node ends it.
        # An output queue is in any kind of memory, so that those calls replace its buffers' too.
        queue = Queue(video, 3, self.random.choice(list(Memory)) if fill else Memory.MMAP)
        for number, planes in enumerate(queue.planes):
            if fill:
                queue.write(number, fill())
            else:
                queue.put(number)
            for plane in planes:
                self.callback(plane.close)
        queue.start()

    def _settings(self, fourcc: str) -> bytes:
        kinds = self.random.sample(params.kinds(soc(), fourcc), 3)
        blocks = (params.Block(kind, kind.config(self.random), True) for kind in kinds)
        return params.encode(fourcc, blocks)

    def _callers(self, media: Media, video: Callable[[str], Video]) -> list[Caller]:
        callers: list[Caller] = [MediaCaller(self.random, media)]
        for name, entity in media.entities.items():
            path = media.node(name)
            if "subdev" in path:
                subdev = self.enter_context(Subdev(path, os.O_NONBLOCK))
                callers.append(SubdevCaller(self.random, subdev, len(entity.pads)))
            else:
                os.set_blocking(video(name).fd, False)
                callers += [VideoCaller(self.random, video(name))] * 2
                if self.random.random() < 0.3:
                    stranger = self.enter_context(Video(path, os.O_NONBLOCK))
                    callers.append(VideoCaller(self.random, stranger))
        return callers

    def _run(self, callers: list[Caller], meanwhile: Callable[[], None] | None) -> Outcomes:
        made = [self.random.choice(callers).call() for _ in range(DISTINCT_CALLS)]
        # One such call in a round's hundreds is enough to end a stream.
        weights = [0.1 if call.name in ("STREAMOFF", "MEDIA_SETUP_LINK") else 1 for call in made]
        scripts = (self.random.choices(made, weights, k=self.calls) for _ in range(THREADS))
        with ThreadPoolExecutor(THREADS) as pool:
            outcomes = pool.map(_make, list(scripts))
            if meanwhile:
                meanwhile()
            return sum(outcomes, Outcomes())

    def camera(self, victim: Role | None) -> Outcomes:
        devices = Devices()
        self.callback(kernel.rebind)
        camera = self.enter_context(Camera())
        set_up_all_paths(camera, self.random.choice(["YUYV", "NM12", "YU12", "GREY"]))
        camera.params.set_format(Format(params.FIXED))
        refused = Outcomes()
        for memory in Memory:
            settings = self._settings(params.FIXED)
            refused += refuse_buffers(self.random, camera.params, memory, settings)
        callers = self._callers(camera.media, camera.video)
        if self.random.random() < 0.8:
            fourcc = self.random.choice([params.FIXED, params.EXTENSIBLE])
            camera.params.set_format(Format(fourcc))
            self._stream(camera.params, lambda: self._settings(fourcc))
            self._stream(camera.stats)
            for path in self.random.sample(paths(), self.random.randint(1, len(paths()))):
                self._stream(camera.capture_node(path))

        before = refused + self._run(callers, None)
        return before + self._run(callers, lambda: _rebind(devices, victim)) if victim else before

    def plain_camera(self, victim: Role | None) -> Outcomes:
        """The ISP with plain_camera=1, whose main path sets up what the other calls change."""
        self.callback(kernel.rebind)
        self.enter_context(plain.loaded())
        devices, camera = Devices(), self.enter_context(Camera())
        camera.capture_node().set_format(Format("YUYV", 160, 120))
        callers = self._callers(camera.media, camera.video)
        callers += [VideoCaller(self.random, camera.capture_node())] * 6
        if self.random.random() < 0.5:
            self._stream(camera.capture_node())
        before = self._run(callers, None)
        return before + self._run(callers, lambda: _rebind(devices, victim))

    def vpipe(self, is_plain: bool) -> Outcomes:
        module = Module("vpipe")
        module.load(f"plain_camera={int(is_plain)}")
        self.callback(module.unload)
        vpipe = self.enter_context(Vpipe())
        for letter in "AB":
            if is_plain:
                vpipe.video(f"Capture {letter}").set_format(Format("RGB3", 64, 48))
            else:
                vpipe.small(letter)
        callers = self._callers(vpipe.media, vpipe.video)
        self._stream(vpipe.video(f"Capture {self.random.choice('AB')}"))
        return self._run(callers, None)

    def fed_cameras(self) -> Outcomes:
        """The feed, with a webcam and vimc's stand-in that show it, and faults on request."""
        module = Module("vpipe")
        module.load("webcams=1 vimc=1 feed=1")
        self.callback(module.unload)
        vimc = self.enter_context(Vimc())
        webcam, feed = (self.enter_context(Graph(f"vpipe-{name}")) for name in ("webcam0", "feed"))
        vimc.scaled(Size(64, 48), Size(32, 32))
        webcam.video("Webcam 0").set_format(Format("YUYV", 160, 120))
        fourcc = self.random.choice(feed.video("Feed").fourccs())
        size = feed.video("Feed").set_format(Format(fourcc, 160, 120)).planes[0].size
        callers = [c for g in (vimc, webcam, feed, feed) for c in self._callers(g.media, g.video)]
        self._stream(feed.video("Feed"), lambda: self.random.randbytes(size))
        self._stream(vimc.video("RGB/YUV Capture"))
        self._stream(webcam.video("Webcam 0"))
        return self._run(callers, None)


def fuzz(seed: int, calls: int) -> Outcomes:
    """One round, in which each thread makes at least that many calls."""
    kinds: list[Callable[[Round], Outcomes]] = [
        lambda round_: round_.camera(None),
        lambda round_: round_.vpipe(is_plain=False),
        lambda round_: round_.camera("sensor"),
        lambda round_: round_.camera(None),
        lambda round_: round_.vpipe(is_plain=True),
        lambda round_: round_.camera("isp"),
        lambda round_: round_.fed_cameras(),
        lambda round_: round_.plain_camera("sensor"),
    ]
    with Round(seed, calls) as round_:
        return kinds[seed % len(kinds)](round_)


def undocumented(outcomes: Outcomes) -> list[str]:
    return [f"{name} gave {error}" for name, error in outcomes if error not in {"ok", *ERRORS}]


def unexpected(warnings: list[str]) -> list[str]:
    """All but those with which vpipe answers frames that it cannot take or show."""
    return [text for text in warnings if not re.match(_COMPLAINT, text)]
