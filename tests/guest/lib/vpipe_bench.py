# SPDX-License-Identifier: GPL-2.0
"""Kernel instructions per frame in vpipe, beside vimc or vivid.

Needs a guest started with --icount. Run as a module with the peer's name, it prints the tables.
"""

import os
import sys
import time
from collections.abc import Callable
from contextlib import ExitStack
from itertools import pairwise
from statistics import median_low

from v4l2_ioctl.buffers import Queue, streaming
from v4l2_ioctl.node import Cid
from v4l2_ioctl.subdev import Target
from v4l2_ioctl.values import Rect, Size
from v4l2_ioctl.video import Format, Video

from .instructions import KernelInstructions
from .kernel import module
from .vpipe import Vimc, Vpipe, control, open_feed, open_webcam, set_rate

FRAMES = 5

# The sensor's size, and the captured one.
COMPARED = [(Size(1024, 768), Size(640, 480)), (Size(320, 240), Size(960, 720))]

FULL_HD, LARGEST = Size(1920, 1080), Size(4096, 2160)
GROWING = [Size(640, 480), Size(1280, 720), FULL_HD, LARGEST]
FOURCCS = "YUYV", "NV12", "RGB3", "BA10"
POSITIONS, BARS, MOVING = range(3)
# Slow enough for this program to read the counter between two frames.
RATE = 5


def per_frame(video: Video, before_each: Callable[[], object] = lambda: None) -> int:
    """The median. Each buffer is queued once, since vimc draws even when it has none."""
    with KernelInstructions() as counter, streaming(video, FRAMES + 1) as queue:
        queue.get()
        counts = [counter.read()]
        for _ in range(FRAMES):
            before_each()
            queue.get()
            counts.append(counter.read())
        return median_low(after - before for before, after in pairwise(counts))


def _scaled(sensor: Size, output: Size) -> int:
    with module("vpipe"), Vpipe() as graph:
        graph.set_sensor("B", Rect(0, 0, *sensor), "SBGGR8_1X8", "RGB888_1X24")
        graph.subdev("Sensor B").set_control(Cid.VBLANK, 480000 // RATE)
        graph.feed("B", "Scaler A").set_selection(0, Target.COMPOSE, Rect(0, 0, *output))
        return per_frame(graph.drain("Scaler A", 1, "A", "RGB3"))


def beside_vimc() -> None:
    print(f"{'Bayer to scaled RGB24':26}{'vimc':>14}{'vpipe':>14}{'ratio':>8}   at most 0.25")
    for sensor, output in COMPARED:
        with module("vimc"), Vimc() as graph:
            theirs = per_frame(graph.scaled(sensor, output))
        ours = _scaled(sensor, output)
        print(f"{f'{sensor} to {output}':26}{theirs:14,}{ours:14,}{ours / theirs:8.3f}")


def _pattern(video: Video, layout: Format, pattern: int | None = None) -> int:
    assert video.set_format(layout)[:3] == layout[:3]
    set_rate(video, RATE)
    if pattern is not None:
        video.set_control(Cid.TEST_PATTERN, pattern)
    return per_frame(video)


def fed_cost(video: Video, layout: Format, fed: Format) -> int:
    """With a new frame for each that is captured, by memory mapping. The feeder's calls count."""
    assert video.set_format(layout)[:3] == layout[:3]
    video.set_control(Cid.TEST_PATTERN, POSITIONS)
    with open_feed() as feed:
        taken = feed.set_format(fed)
        assert taken[:3] == fed[:3]
        assert fed.ycbcr_enc in (0, taken.ycbcr_enc)
        size = taken.planes[0].size
        with Queue(feed, 3) as queue:
            queue.put(0, size)
            queue.start()
            spare = [1, 2]

            def feed_one() -> None:
                queue.put(spare.pop() if spare else queue.get().number, size)

            return per_frame(video, feed_one)


def _vivid() -> dict[str, list[int]]:
    """Its default picture, and its still bars without the text."""
    costs: dict[str, list[int]] = {}
    parameters = "node_types=1", "num_inputs=1", "input_types=0"
    with module("vivid", *parameters), Video("/dev/video0") as video:
        for fourcc in FOURCCS:
            costs[fourcc] = []
            for text in 0, 2:
                video.set_control(control(video, "OSD Text Mode"), text)
                costs[fourcc].append(_pattern(video, Format(fourcc, *FULL_HD)))
    return costs


def _worst_delay(video: Video, policy: int) -> float:
    """The most milliseconds that a sleeper wakes up late, while 4K frames keep the CPU busy."""
    video.set_format(Format("YUYV", *LARGEST))
    video.set_control(control(video, "Brightness"), 129)
    set_rate(video, 60)
    worst = 0
    with streaming(video, 3) as queue:
        os.sched_setscheduler(0, policy, os.sched_param(os.sched_get_priority_min(policy)))
        # The third frame keeps the CPU from idling, which an emulator cannot time.
        for _ in range(2):
            while not queue.ready():
                start = time.monotonic_ns()
                time.sleep(0.02)
                worst = max(worst, time.monotonic_ns() - start - 20_000_000)
            queue.get()
        os.sched_setscheduler(0, os.SCHED_OTHER, os.sched_param(0))
    video.set_control(control(video, "Brightness"), 128)
    return worst / 1e6


def row(title: str, cells: list[str]) -> None:
    print(f"{title:42}" + "".join(f"{cell:>12}" for cell in cells), flush=True)


def beside_vivid() -> None:
    theirs = _vivid()
    layouts = [Format(fourcc, *FULL_HD) for fourcc in FOURCCS]
    pixels = FULL_HD.width * FULL_HD.height
    row(f"Plain camera, {FULL_HD}", list(FOURCCS))
    for index, title in enumerate(["vivid, by default", "vivid, bars without text"]):
        row(title, [f"{theirs[fourcc][index]:,}" for fourcc in FOURCCS])

    with module("vpipe", "plain_camera=1", "webcams=1", "feed=1"), ExitStack() as stack:
        plain = stack.enter_context(Vpipe()).video("Capture A")
        webcam = stack.enter_context(open_webcam())
        costs = {p: [_pattern(plain, f, p) for f in layouts] for p in (POSITIONS, BARS, MOVING)}
        row("Still bars", [f"{cost:,}" for cost in costs[BARS]])
        ratios = [cost / theirs[f][1] for cost, f in zip(costs[BARS], FOURCCS, strict=True)]
        row("  of vivid's without text; at most 1.0", [f"{ratio:.2f}" for ratio in ratios])
        row("Moving bars", [f"{cost:,}" for cost in costs[MOVING]])
        row("Position pattern", [f"{cost:,}" for cost in costs[POSITIONS]])
        row("  per pixel; at most 6", [f"{cost / pixels:.1f}" for cost in costs[POSITIONS]])
        growing = [Format("YUYV", *size) for size in GROWING]
        patterns = {p: [_pattern(webcam, f, p) for f in growing] for p in (POSITIONS, BARS)}

        copied = [fed_cost(plain, layout, layout) for layout in layouts]
        sizes = [plain.try_format(layout).planes[0].size for layout in layouts]
        row("Feed in the same format", [f"{cost:,}" for cost in copied])
        per_byte = [f"{cost / size:.3f}" for cost, size in zip(copied, sizes, strict=True)]
        row("  per byte; memcpy() takes 0.156", per_byte)
        converted = [fed_cost(plain, layout, Format("YU12", *FULL_HD)) for layout in layouts]
        row("Feed in YU12, per pixel", [f"{cost / pixels:.1f}" for cost in converted])

        print()
        row("Webcam, YUYV, per pixel", [str(size) for size in GROWING])
        for title, costs_by_size in (
            ("Position pattern", patterns[POSITIONS]),
            ("Still bars", patterns[BARS]),
            ("Feed in the same format", [fed_cost(webcam, layout, layout) for layout in growing]),
        ):
            cells = zip(costs_by_size, GROWING, strict=True)
            row(title, [f"{cost / (size.width * size.height):.2f}" for cost, size in cells])

        print()
        row("Beside a 4K stream that cannot keep up", ["normal", "real-time"])
        delays = [_worst_delay(webcam, policy) for policy in (os.SCHED_OTHER, os.SCHED_FIFO)]
        row("Longest delay of a task, in ms", [f"{delay:.2f}" for delay in delays])


if __name__ == "__main__":
    {"vimc": beside_vimc, "vivid": beside_vivid}[sys.argv[1]]()
