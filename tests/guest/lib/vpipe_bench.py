# SPDX-License-Identifier: GPL-2.0
"""Kernel instructions per frame, from 8-bit Bayer to scaled RGB24, in vpipe and in vimc.

Needs a guest started with --icount. Run as a module, it prints the tables.
"""

from v4l2_ioctl.buffers import streaming
from v4l2_ioctl.node import Cid
from v4l2_ioctl.subdev import BusFormat, Target
from v4l2_ioctl.values import Rect, Size
from v4l2_ioctl.video import Format, Video

from .instructions import KernelInstructions
from .kernel import module
from .vpipe import Graph, Vpipe, code

FRAMES = 3

# The sensor's size, and the captured one.
COMPARED = [(Size(1024, 768), Size(640, 480)), (Size(320, 240), Size(960, 720))]
GROWING = [Size(640, 480), Size(1280, 960), Size(1920, 1080), Size(4096, 2160)]


def _per_frame(video: Video) -> int:
    """Each buffer is queued once, since vimc would draw frames for which it has none."""
    with KernelInstructions() as counter, streaming(video, FRAMES + 1) as queue:
        queue.get()
        start = counter.read()
        for _ in range(FRAMES):
            queue.get()
        return (counter.read() - start) // FRAMES


def vpipe(sensor: Size, output: Size) -> int:
    with module("vpipe"), Vpipe() as graph:
        graph.set_sensor("B", Rect(0, 0, *sensor), "SBGGR8_1X8", "RGB888_1X24")
        # Slow enough for this program to read the counter between two frames.
        graph.subdev("Sensor B").set_control(Cid.VBLANK, 120000)
        graph.feed("B", "Scaler A").set_selection(0, Target.COMPOSE, Rect(0, 0, *output))
        return _per_frame(graph.drain("Scaler A", 1, "A", "RGB3"))


def vimc(sensor: Size, output: Size) -> int:
    with module("vimc"), Graph("vimc") as graph:
        raw = graph.subdev("Sensor A").set_format(0, BusFormat(code("SBGGR8_1X8"), *sensor))
        graph.video("Raw Capture 0").set_format(Format("BA81", *sensor))
        graph.subdev("Debayer A").set_format(0, raw)
        graph.link(("Debayer A", 1), ("Scaler", 0))
        scaler = graph.subdev("Scaler")
        demosaiced = scaler.set_format(0, graph.subdev("Debayer A").get_format(1))
        scaler.set_selection(0, Target.CROP, Rect(0, 0, *sensor))
        scaled = scaler.set_format(1, BusFormat(demosaiced.code, *output))
        assert (raw.size, scaled.size) == (sensor, output)
        video = graph.video("RGB/YUV Capture")
        video.set_format(Format("RGB3", *output))
        return _per_frame(video)


def report() -> None:
    print(f"{'Bayer to scaled RGB24':26}{'vimc':>14}{'vpipe':>14}{'ratio':>8}   at most 0.25")
    for sensor, output in COMPARED:
        theirs, ours = vimc(sensor, output), vpipe(sensor, output)
        print(f"{f'{sensor} to {output}':26}{theirs:14,}{ours:14,}{ours / theirs:8.3f}")
    print(f"\n{'vpipe, from 4096x2160':26}{'per frame':>14}{'per pixel':>14}")
    for output in GROWING:
        ours = vpipe(GROWING[-1], output)
        print(f"{output!s:26}{ours:14,}{ours / (output.width * output.height):14.1f}")


if __name__ == "__main__":
    report()
