# SPDX-License-Identifier: GPL-2.0
"""Rounds of the fuzzer on vpipe's named webcams: ioctls while they change and go, and feeders."""

import os
from errno import errorcode

from v4l2_ioctl.buffers import Queue, State
from v4l2_ioctl.video import Format, PlaneFormat, Video

from ..jpeg import jpeg
from ..modules import Module
from ..named_webcam import NamedWebcam
from ..vpipe import GREY, Graph, flat, set_rate
from .rounds import Outcomes, Round

_FORMATS = "", "MJPG", "GREY MJPG", "NV12 YUYV", "RGB3"
_CHANGES = 20
_LENGTHS = 0, 1, 2, 3, 5, 16, 17, 31, 48, 66, 127, 160
_FEEDERS_PER_STREAM = 4


class _NamedRound(Round):
    def _add(self, live: bool) -> NamedWebcam:
        module = Module("vpipe")
        module.load(f"pipeline=0 live={int(live)}")
        self.callback(module.unload)
        return self.enter_context(NamedWebcam("Fuzzed"))

    def ioctls(self, live: bool, compressed: bool) -> Outcomes:
        named = self._add(live)
        webcam, feed = (self.enter_context(Graph(f"vpipe-camera0{end}")) for end in ("", "-feed"))
        fed = Format("MJPG", *GREY.size) if compressed else GREY
        frame = jpeg(fed.size) if compressed else flat(0)
        feed.video("Fuzzed feed").set_format(fed)
        self._stream(feed.video("Fuzzed feed"), lambda: frame)
        webcam.video("Fuzzed").set_format(fed)
        callers = [c for graph in (webcam, feed) for c in self._callers(graph.media, graph.video)]
        self._stream(webcam.video("Fuzzed"))
        # Drawn before the threads start, so that the seed fixes them.
        changes = [
            (self.random.choice("01"), self.random.choice(_FORMATS)) for _ in range(_CHANGES)
        ]

        def change() -> None:
            with NamedWebcam("Visitor"):
                for is_live, formats in changes:
                    named["live"], named["formats"] = is_live, formats

        def replace() -> None:
            named.remove()
            NamedWebcam("Fuzzed").remove()

        return self._run(callers, change) + self._run(callers, replace)

    def _any_format(self, fourccs: list[str]) -> Format:
        choice, below = self.random.choice, self.random.randrange
        sides = [choice(_LENGTHS), choice(_LENGTHS)]
        if below(8) == 0:
            # The other side is short, so that the frame stays small.
            sides = [choice((4095, 4096, 5000)), below(6)]
        width, height = self.random.sample(sides, 2)
        plane = PlaneFormat(choice((0, 0, below(300))), choice((0, below(1 << 16))))
        fourcc = choice((choice(fourccs),) * 6 + ("MJPG", "H264"))
        return Format(fourcc, width, height, (plane,), 1, below(14), below(10), below(4), below(9))

    def _feed_once(self, path: str, fourccs: list[str]) -> tuple[str, str]:
        """A feeder that sets any format, writes about one frame, and leaves."""
        with Video(path, os.O_NONBLOCK) as feed:
            size = feed.set_format(self._any_format(fourccs)).planes[0].size
            length = self.random.choice((size,) * 6 + (1, size // 2 + 1, size + 1))
            try:
                os.write(feed.fd, self.random.randbytes(length))
            except OSError as error:
                return "write", errorcode[error.errno or 0]
            return "write", "ok"

    def feeders(self, live: bool) -> Outcomes:
        named, outcomes = self._add(live), Outcomes()
        with named.feed() as feed:
            path, fourccs = feed.path, feed.fourccs()
        for _ in range(self.calls // _FEEDERS_PER_STREAM):
            with named.camera() as camera:
                # The last size is the fed one, if that is unusual.
                fourcc = self.random.choice(camera.fourccs())
                last = camera.frame_sizes(fourcc)[-1].min
                is_small = last.width * last.height < 1 << 17
                camera.set_format(Format(fourcc, *(last if is_small else GREY.size)))
                set_rate(camera, 60)
                with Queue(camera, 1) as queue:
                    queue.start()
                    for _ in range(_FEEDERS_PER_STREAM):
                        queue.put(0)
                        outcomes["frame", "EIO" if State.ERROR in queue.get().flags else "ok"] += 1
                        outcomes[self._feed_once(path, fourccs)] += 1
        return outcomes


def fuzz_named_webcam(seed: int, calls: int) -> Outcomes:
    """One round, in which each thread makes that many calls twice."""
    with _NamedRound(seed, calls) as round_:
        return round_.ioctls(live=bool(seed & 1), compressed=bool(seed & 2))


def fuzz_feeders(seed: int, feeders: int) -> Outcomes:
    """One round with that many feeders, under streams in any format."""
    with _NamedRound(seed, feeders) as round_:
        return round_.feeders(live=bool(seed & 1))
