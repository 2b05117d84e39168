# SPDX-License-Identifier: GPL-2.0
"""One function for each assumption. It returns if the assumption held."""

import os
import struct
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from itertools import pairwise

from v4l2_ioctl.buffers import Queue
from v4l2_ioctl.node import Cid
from v4l2_ioctl.subdev import Flag, Target
from v4l2_ioctl.values import Rect, Size
from v4l2_ioctl.video import Format, Video

from .camera import SIZE, Camera, NotTriedError, require, running, take

# From linux/rkisp1-config.h.
VERSION_12 = 12
GAMMA, HISTOGRAM, EXPOSURE, FOCUS = 7, 14, 15, 16
ENABLE = 2
HISTOGRAM_OF_LUMA = 5
BLACK_LEVELS_AT, FOCUS_RESULTS_AT, HISTOGRAM_BINS_AT = 98, 108, 132


def block(kind: int, config: bytes) -> bytes:
    """Configures and enables a part of the ISP."""
    config += bytes(-len(config) % 8)
    return struct.pack("HHI", kind, ENABLE, 8 + len(config)) + config


@contextmanager
def parameters(camera: Camera, *buffers: bytes) -> Iterator[None]:
    """Parameter buffers with those blocks wait for the next stream."""
    node = camera.video("rkisp1_params")
    node.set_format(Format("RK1E"))
    with Queue(node, len(buffers)) as queue:
        for number, blocks in enumerate(buffers):
            queue.write(number, struct.pack("II", 1, len(blocks)) + blocks)
        queue.start()
        yield


@contextmanager
def no_message(words: str) -> Iterator[None]:
    """The kernel must not log those words during the block."""
    log = os.open("/dev/kmsg", os.O_RDONLY | os.O_NONBLOCK)
    try:
        os.lseek(log, 0, os.SEEK_END)
        yield
        with suppress(BlockingIOError):
            while True:
                text = os.read(log, 8192).decode(errors="replace").partition(";")[2]
                require(words not in text, text.partition("\n")[0])
    finally:
        os.close(log)


@contextmanager
def long_frames(camera: Camera, size: Size, seconds: int) -> Iterator[None]:
    """Frames of that length, or as near as the sensor gets. They must last 4 s."""
    with camera.control(Cid.HBLANK, 2**31 - 1) as across:
        lines_a_second = camera.sensor.get_control(Cid.PIXEL_RATE) // (size.width + across)
        with camera.control(Cid.VBLANK, seconds * lines_a_second) as down:
            if size.height + down < 4 * lines_a_second:
                raise NotTriedError("the sensor's frames are too short")
            yield


def luma(video: Video, data: bytes) -> list[bytes]:
    """The rows of a format whose first plane has a byte for each pixel."""
    layout = video.get_format()
    return [data[row * layout.planes[0].stride :][: layout.width] for row in range(layout.height)]


def shadow_address(camera: Camera) -> None:
    camera.set_input()
    with running(camera.set_path("main", "NV12"), 2) as queue:
        take(queue, 6, requeue=True)
    require(not camera.counter("shadow_address_fallback"), "the driver has stopped reading it")


def restart(camera: Camera) -> None:
    camera.set_input()
    video = camera.set_path("main", "GREY")
    with no_message("not in standby"):
        pictures = {camera.picture(video) for _ in range(3)}
    require(len(pictures) == 1, "the picture changes from one stream to the next")


def plane_offsets(camera: Camera) -> None:
    camera.set_input()
    grey = camera.picture(camera.set_path("main", "GREY"))
    with running(camera.set_path("main", "NV12"), 2) as queue:
        pictures = {image.data for image in take(queue, 5, requeue=True)[1:]}
    require(len(pictures) == 1, "the frames of one stream differ")
    require(pictures.pop().startswith(grey), "GREY is not NV12's luma")


def line_length(camera: Camera) -> None:
    camera.set_input()
    size, rows = Size(70, 22), []
    for stride in 0, 1 << 16:
        video = camera.set_path(camera.paths[-1], "NV12", size, stride)
        rows.append(luma(video, camera.picture(video)))
    require(rows[0] == rows[1], "the longest stride moves the lines")
    camera.set_input()
    video = camera.set_path("main", "GREY", size)
    require(luma(video, camera.picture(video)) == rows[0], "a width of 70 moves the lines")


def frame_order(camera: Camera, lines_below: int = 0) -> None:
    """At the shortest blanking, where a frame's end comes nearest to the next one's start."""
    camera.set_input(bayer=True, lines_below=lines_below)
    video, count = camera.set_path("main", "GREY"), 6
    with ExitStack() as stack:
        stack.enter_context(camera.control(Cid.VBLANK, 0))
        nodes = camera.video("rkisp1_stats"), video
        queues = [stack.enter_context(running(node, count)) for node in nodes]
        both = [[image.buffer for image in take(queue, count)] for queue in queues]
    for buffers in both:
        numbers = [buffer.sequence for buffer in buffers]
        require(numbers == list(range(count)), f"the frames are numbered {numbers}")
    times = [(a.timestamp, b.timestamp) for a, b in zip(*both, strict=True)]
    in_step = all(max(first) < min(second) for first, second in pairwise(times))
    require(in_step, "an image and its statistics are a frame apart")


def kept_registers(camera: Camera) -> None:
    """A gamma curve that is too bright for its registers makes every frame white."""
    camera.set_input(bayer=True)
    video = camera.set_path("main", "GREY")
    level = 0xFFFF if camera.media.info().hw_revision == VERSION_12 else 1024
    curve = block(GAMMA, struct.pack("I34H", 0, *[level] * 34))
    with parameters(camera, curve, curve, curve), running(video, 5) as queue:
        darkest = [min(image.data) for image in take(queue, 5)[1:]]
    require(min(darkest) > 200, f"frames that should be white have levels down to {darkest}")


def histogram_cells(camera: Camera) -> None:
    if camera.media.info().hw_revision == VERSION_12:
        raise NotTriedError("version 12 has the C driver's cells")
    size, step = camera.set_input(bayer=True), 3
    width, height = (length // (5 * step) * 5 * step for length in size)
    config = struct.pack("IBx4H81B", HISTOGRAM_OF_LUMA, step, 0, 0, width, height, *[1] * 81)
    video = camera.set_path("main", "GREY")
    with (
        parameters(camera, block(HISTOGRAM, config)),
        running(camera.video("rkisp1_stats"), 3) as statistics,
        running(video, 1),
    ):
        counted = sum(struct.unpack_from("16I", take(statistics, 3)[2].data, HISTOGRAM_BINS_AT))
    expected = width * height // step**2
    require(counted == expected, f"it counts {counted} pixels of {expected}")


def unused_results(camera: Camera) -> None:
    """Only a result that has a window may tell the colour bars from the scene.

    With the savings on the others are not read, so it is the trial without them that can fail.
    """
    camera.set_input(bayer=True)
    video, window = camera.set_path("main", "GREY"), (8, 8, 300, 300)
    exposure = block(EXPOSURE, struct.pack("II4H", 0, 0, *window))

    def focus(windows: int) -> bytes:
        return block(FOCUS, struct.pack("Bx4H18xII", windows, *window, 0, 0))

    def results() -> tuple[bytes, bytes]:
        """Those of the first focus window, and the rest."""
        with (
            # The first buffer empties any windows that another program has left.
            parameters(camera, exposure + focus(3), focus(1)),
            running(camera.video("rkisp1_stats"), 3) as statistics,
            running(video, 1),
        ):
            data = take(statistics, 3)[2].data
        black, rest = data[BLACK_LEVELS_AT:][:8], data[FOCUS_RESULTS_AT:HISTOGRAM_BINS_AT]
        return rest[:8], black + rest[8:]

    of_bars = results()
    with camera.control(Cid.TEST_PATTERN, 0):
        of_scene = results()
    if of_bars[0] == of_scene[0]:
        raise NotTriedError("the picture does not change")
    require(of_bars[1] == of_scene[1], "a result without a window follows the picture")


def stop_at_once(camera: Camera) -> None:
    """Each stop comes at another moment of its frame."""
    camera.set_input()
    video, timeouts = camera.set_path("main", "GREY"), camera.counter("mp_stop_timeout")
    for delay in range(4):
        with running(video, 1) as queue:
            take(queue, 1)
            time.sleep(delay * 0.004)
    require(not camera.counter("stop_fallback"), "a stop reached only half of the path")
    require(camera.counter("mp_stop_timeout") == timeouts, "a stop had to be forced")


def second_path(camera: Camera) -> None:
    if len(camera.paths) < 2:
        raise NotTriedError("this ISP has one path")
    camera.set_input()
    main, other = (camera.set_path(path, "NV12") for path in camera.paths)
    expected = [camera.picture(main), camera.picture(other)]
    with running(main, 16) as queue:
        require(camera.picture(other) == expected[1], "the second path's picture is wrong")
        pictures = {image.data for image in take(queue, 16)[1:]}
    require(pictures == {expected[0]}, "the second path has disturbed the first")


def zoom(camera: Camera) -> None:
    """Each frame of a zoom must be that of a stream that started with the old or the new crop."""
    size = camera.set_input()
    main, *others = (camera.set_path(path, "NV12") for path in camera.paths)
    resizer, whole = camera.subdev("rkisp1_resizer_mainpath"), Rect(0, 0, *size)

    def set_crop(crop: Rect) -> Rect:
        return resizer.set_selection(0, Target.CROP, crop, flags=Flag.KEEP_CONFIG)

    # One that is enlarged and ends early in the frame, one that ends with it, and no crop at all.
    crops = Rect(32, 0, 128, 96), Rect(size.width - 320, size.height - 240, 320, 240), whole
    if set_crop(crops[0]) == whole:
        raise NotTriedError("this ISP's resizer has no crop")
    expected = {set_crop(crop): camera.picture(main) for crop in crops}
    unzoomed = [camera.picture(video) for video in others]
    forced = camera.counter("forced_zoom")
    with ExitStack() as stack:
        queue, *beside = (stack.enter_context(running(video, 2)) for video in (main, *others))
        shown = take(queue, 2, requeue=True)[1].data
        for crop, picture in expected.items():
            set_crop(crop)
            # The zoom is too late for the buffers that are full, and for two more frames.
            pictures = [image.data for image in take(queue, 5, requeue=True)]
            require({*pictures} <= {shown, picture}, "a frame shows neither of the two crops")
            require(pictures[-1] == picture, "the picture has not changed")
            shown = picture
            for other, steady in zip(beside, unzoomed, strict=True):
                same = all(image.data == steady for image in take(other, 2, requeue=True))
                require(same, "the zoom has disturbed the other path")
    require(camera.counter("forced_zoom") == forced, "a zoom had to be forced")


def stop_between_frames(camera: Camera) -> None:
    """In frames of 4 s, the second path's stop times out, and is forced in the blanking."""
    if len(camera.paths) < 2:
        raise NotTriedError("this ISP has one path")
    size = camera.set_input()
    main, other = (camera.set_path(path, "GREY") for path in camera.paths)
    expected = camera.picture(main)
    with running(main, 3) as staying, running(other, 1) as leaving:
        take(leaving, 1)
        with long_frames(camera, size, 4):
            while staying.ready(0.5):
                take(staying, 1, requeue=True)
            leaving.stop()
        pictures = {image.data for image in take(staying, 3)}
    require(pictures == {expected}, "the stop has disturbed the other path")


def forced_stop(camera: Camera) -> None:
    """The frames are too long to wait for. The ISP keeps its power, which would reset it too."""
    size = camera.set_input()
    video, power = camera.set_path("main", "GREY"), camera.directory / "power/control"
    expected, timeouts = camera.picture(video), camera.counter("mp_stop_timeout")
    with ExitStack() as powered:
        powered.callback(power.write_text, power.read_text())
        power.write_text("on")
        with long_frames(camera, size, 20), running(video, 1) as queue:
            take(queue, 1)
        if camera.counter("mp_stop_timeout") == timeouts:
            raise NotTriedError("the stop did not have to be forced")
        require(camera.picture(video) == expected, "the next stream's picture is wrong")


def yuv_input(camera: Camera) -> None:
    """The bars are upright, so neighbouring rows are the same. Scaling needs the ends of lines."""
    for size in camera.set_input(bayer=False), SIZE:
        video = camera.set_path("main", "GREY", size)
        rows = luma(video, camera.picture(video))
        above, below = rows[size.height // 4 :][:2]
        upright = sum(abs(a - b) for a, b in zip(above, below, strict=True)) < 4 * size.width
        require(upright and max(above) - min(above) > 16, f"the bars are garbled at {size}")


# The driver logs a failed restart only once, so that trial comes before any other that restarts.
TRIALS: dict[str, Callable[[Camera], None]] = {
    "Sensor restart": restart,
    "Shadow address": shadow_address,
    "Plane offsets": plane_offsets,
    "Line length": line_length,
    "Frame order": frame_order,
    "Cropped frame order": partial(frame_order, lines_below=34),
    "Kept registers": kept_registers,
    "Histogram cells": histogram_cells,
    "Unused results": unused_results,
    "Stop at once": stop_at_once,
    "Second path": second_path,
    "Zoom": zoom,
    "Stop between frames": stop_between_frames,
    "Forced stop": forced_stop,
    "YUV input": yuv_input,
}
