# SPDX-License-Identifier: GPL-2.0
"""The long run of scripts/soak: fuzzed ioctls, unbind cycles and frames in one debug kernel."""

import sys
from collections.abc import Iterator
from contextlib import ExitStack
from itertools import count

from v4l2_ioctl.buffers import State, streaming
from v4l2_ioctl.node import Cid
from v4l2_ioctl.values import Rect

from . import kernel, memory
from .binding import Devices, Role
from .camera import Camera
from .fuzz.rounds import Outcomes, fuzz, undocumented, unexpected
from .small import SMALL, picture

# kmemleak has one of these for each object of every other cache.
TRACKED = "kmemleak_object"
# The kernel's caches come and go by fewer objects than this. One leak in each cycle is more.
DRIFT = 200


def fuzz_ioctls(total: int, seed: int) -> Outcomes:
    seeds, outcomes = count(seed), Outcomes()
    while outcomes.total() < total:
        outcomes += fuzz(next(seeds), min(8000, total // 24 + 1))
    print(f"{outcomes.total():,} ioctls, with seeds {seed} to {next(seeds) - 1}", flush=True)
    return outcomes


def unbind(cycles: int) -> None:
    """Each device in turn. One cycle in five is under a stream, and the others are idle."""
    devices = Devices()
    roles: list[Role] = ["sensor", "isp"]
    for cycle in range(cycles):
        device = devices[roles[cycle % 2]]
        with ExitStack() as stack:
            if cycle % 5 == 0:
                camera = stack.enter_context(Camera())
                camera.setup(size=SMALL)
                stack.enter_context(streaming(camera.capture_node())).get()
            device.unbind()
            device.bind()
    print(f"{cycles:,} unbind cycles", flush=True)


def stream(frames: int) -> None:
    """A small window, at the sensor's highest rate."""
    with Camera() as camera:
        camera.set_sensor()
        camera.sensor.set_control(Cid.VBLANK, 0)
        camera.set_isp(sink_crop=Rect(0, 0, *SMALL))
        camera.set_path()
        with streaming(camera.capture_node(), 8) as queue:
            last = -1
            for _ in range(frames):
                buffer = queue.get(None)
                if buffer.sequence <= last or State.ERROR in buffer.flags:
                    raise AssertionError(f"{buffer} came after frame {last}")
                last = buffer.sequence
                queue.put(buffer.number)
    print(f"{frames:,} frames", flush=True)


def main(ioctls: int, cycles: int, frames: int, seed: int) -> int:
    log, reference = kernel.Log(), picture()
    problems: list[str] = []

    def work(ioctls: int, cycles: int, frames: int) -> Iterator[None]:
        problems.extend(undocumented(fuzz_ioctls(ioctls, seed)))
        yield
        unbind(cycles)
        yield
        stream(frames)
        yield

    def settle() -> None:
        kernel.rebind()
        if picture() != reference:
            problems.append("the picture has changed")
        problems.extend(unexpected(log.take_warnings()))

    print("Warming up:", flush=True)
    for _ in work(6000, 10, 100):
        settle()
    before = memory.usage()
    print(f"The run, from {before[TRACKED]:,} tracked allocations:", flush=True)
    for _ in work(ioctls, cycles, frames):
        settle()
        growth = memory.usage() - before
        print(f"  most growth so far: {growth.most_common(6)}", flush=True)
    del growth[TRACKED]
    problems.extend(f"{cache} has grown by {n}" for cache, n in growth.items() if n > DRIFT)
    problems.extend(memory.leaks().splitlines())
    print("\n".join(problems) or "No report, and no growth in memory.")
    return bool(problems)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
