# SPDX-License-Identifier: GPL-2.0
"""A resizer's crop changes while it streams, whole and between two frames.

Each frame is compared, byte for byte, with that of a stream that started with the same crop. The
host tests enumerate the orders of events, and the delays of the handler.
"""

from contextlib import contextmanager
from errno import EBUSY
from itertools import cycle

import pytest

from lib import kernel
from lib.binding import Device
from lib.camera import ISP_SOURCE, SINK, SOURCE, VGA, Camera, soc
from lib.checks import fails_with, run
from lib.picture import View, assert_shows
from lib.stepper import finished, stepping
from v4l2_ioctl.buffers import State, streaming
from v4l2_ioctl.node import TIMEOUT
from v4l2_ioctl.subdev import Flag, Target
from v4l2_ioctl.values import Rect, Size

pytestmark = pytest.mark.beyond_c
with_crop = pytest.mark.socs("rk3399", "px30")

SIZE = Size(160, 120)
WHOLE = Rect(0, 0, *VGA)
UNSCALED = Rect(480, 360, *SIZE)
NEAR_BOTTOM = Rect(40, 170, 400, 300)
PANNED = Rect(200, 51, 400, 300)
ENLARGED = Rect(300, 200, 64, 48)
CROPS = [UNSCALED, NEAR_BOTTOM, PANNED, ENLARGED, WHOLE]
CROP_OF_PICTURE: dict[bytes, Rect] = {}
OTHER = {"main": "self", "self": "main"}

# No window is still on its way to memory at the next start, unless it ends near the bottom.
AFTER_NEXT_START = "late_path_end", "early_start"
ORDERS = [None, "early_path_end", *AFTER_NEXT_START, "late_end", "late_start", "merged"]
ORDERS += ["lost_start", "lost_end", "split_latch"]
QUICK = ("main", "early_path_end"), ("self", "early_start")


def set_up(camera, path, crop=WHOLE):
    camera.setup(OTHER[path], "NV12", SIZE)
    camera.set_path(path, "NV12", SIZE, crop)


@pytest.fixture(scope="module", autouse=True)
def references():
    """Both paths give the same bytes."""
    if soc() == "imx8mp":
        return
    kernel.rebind()
    with Camera() as camera:
        set_up(camera, "main")
        for crop in CROPS:
            camera.set_path("main", "NV12", SIZE, crop)
            frame = camera.capture()
            if crop == PANNED:
                assert_shows(frame, View.of_mode(VGA).crop(crop))
            CROP_OF_PICTURE[b"".join(frame.planes)] = crop
    assert len(CROP_OF_PICTURE) == len(CROPS)


def zoom(camera, path, crop):
    assert (
        camera.resizer(path).set_selection(SINK, Target.CROP, crop, flags=Flag.KEEP_CONFIG) == crop
    )


def shown(queue, buffer):
    """The crop in a buffer, "error" if it has that flag, or `None` if it shows no crop."""
    if State.ERROR in buffer.flags:
        return "error"
    return CROP_OF_PICTURE.get(b"".join(queue.read(buffer)))


def take(queue):
    """What each finished buffer shows, by its number. Queues them again."""
    seen = {}
    for buffer in finished(queue):
        seen[buffer.sequence] = shown(queue, buffer)
        queue.put(buffer.number)
    return seen


def forced_zooms():
    return Device("isp").counters()["forced_zoom"]


@contextmanager
def both_paths(camera, board, path):
    """The queues of `path` and of the other one, which both get frame 2 next."""
    set_up(camera, path)
    with stepping(*map(camera.capture_node, (path, OTHER[path])), buffers=4) as queues:
        board.step(2)
        take(queues[0])
        yield queues


@with_crop
@pytest.mark.parametrize(
    ("path", "order"),
    [
        pytest.param(path, order, marks=[] if (path, order) in QUICK else pytest.mark.lengthy)
        for path in OTHER
        for order in ORDERS
    ],
)
def test_a_zoom_at_every_frame_shows_two_frames_later(camera, board, path, order):
    requests = [*CROPS, ENLARGED, UNSCALED]
    expected = dict(enumerate([WHOLE, WHOLE, *requests], 2))
    pending = iter(requests)
    zoomed, other = {}, {}
    with both_paths(camera, board, path) as queues:
        for crop in expected.values():
            is_low = VGA.height - crop.top - crop.height <= 32
            if order and (is_low or order not in AFTER_NEXT_START):
                board.inject(order)
            board.start_frame()
            if request := next(pending, None):
                zoom(camera, path, request)
            board.step()
            zoomed |= take(queues[0])
            other |= take(queues[1])
        board.start_frame()
        assert zoomed | take(queues[0]) == expected
        assert other | take(queues[1]) == dict.fromkeys(expected, WHOLE)
        assert camera.resizer(path).get_format(SOURCE).size == SIZE
    assert forced_zooms() == 0


@with_crop
@pytest.mark.lengthy
def test_both_paths_zoom_as_fast_as_a_program_gets_their_frames(camera):
    set_up(camera, "main")
    seen = {path: [] for path in OTHER}
    with (
        streaming(camera.capture_node(), 3) as main,
        streaming(camera.capture_node("self"), 3) as own,
    ):
        crops = cycle(CROPS)
        for _ in range(40):
            for path, queue in ("main", main), ("self", own):
                buffer = queue.get()
                zoom(camera, path, next(crops))
                seen[path].append(shown(queue, buffer))
                queue.put(buffer.number)
    for pictures in seen.values():
        assert {WHOLE} < set(pictures) <= set(CROPS)
    assert forced_zooms() == 0


@with_crop
@pytest.mark.lengthy
def test_a_frame_may_end_between_any_two_accesses_of_a_zoom(camera, board):
    """The handler that writes the zoom runs a whole frame late."""
    with both_paths(camera, board, "main") as (queue, other):
        old = WHOLE
        for accesses, new in zip(range(1, 36), cycle([NEAR_BOTTOM, UNSCALED])):
            board.inject("late_end")
            board.inject("late_start")
            zoom(camera, "main", new)
            board.step()
            board.start_frame()
            board.end_frame_after(accesses)
            assert queue.ready(TIMEOUT)
            seen, beside = take(queue), take(other)
            for _ in range(4):
                board.start_frame()
                seen |= take(queue)
                tears = board.take_violations()
                board.step()
                ended = take(queue)
                # A frame that a forced update has torn is dropped, or has the error flag.
                assert all(tear.endswith("tore a frame on the main path") for tear in tears)
                assert not tears or set(ended.values()) <= {"error"}
                seen |= ended
                beside |= take(other)
            pictures = list(seen.values())
            assert set(pictures) <= {old, new, "error"}
            assert pictures[-1] == new
            assert set(beside.values()) == {WHOLE}
            old = new
    assert forced_zooms() > 0


@with_crop
def test_a_path_that_started_unscaled_can_enlarge_and_leaves_no_scale_behind(camera):
    camera.setup("self", "NV16", SIZE)
    camera.set_path("main", "NV16", SIZE, UNSCALED)
    unscaled = camera.capture().planes
    with streaming(camera.capture_node("self"), 1):
        with streaming(camera.capture_node(), 1) as queue:
            zoom(camera, "main", ENLARGED)
            # The board reports an enlargement without its table of weights.
            queue.cycle(3)
            last = queue.read(queue.get())
        assert last == camera.capture().planes != unscaled
        zoom(camera, "main", UNSCALED)
        assert camera.capture().planes == unscaled


@with_crop
def test_a_path_joins_while_the_other_has_a_zoom_written(camera, board):
    set_up(camera, "self", PANNED)
    with stepping(camera.capture_node()) as (main,):
        zoom(camera, "main", ENLARGED)
        board.step()
        board.start_frame()
        with stepping(camera.capture_node("self")) as (joined,):
            board.step(4)
            assert list(take(main).values()) == [WHOLE] * 2 + [ENLARGED] * 3
            assert take(joined) == {4: PANNED}
    assert forced_zooms() == 0


@with_crop
@pytest.mark.lengthy
def test_a_crop_that_does_not_latch_is_forced_between_two_frames(camera, board):
    board.set_quirk("crop_needs_force")
    with both_paths(camera, board, "main") as (queue, other):
        for crop in PANNED, ENLARGED, ENLARGED, ENLARGED:
            zoom(camera, "main", crop)
            board.step()
        assert take(queue) == {2: WHOLE, 3: WHOLE, 4: PANNED, 5: ENLARGED}
        assert take(other) == dict.fromkeys(range(2, 6), WHOLE)
    assert forced_zooms() == 2


@with_crop
@pytest.mark.lengthy
def test_v4l2_ctl_zooms_and_later_frames_cost_no_more(camera, board):
    def accesses_of_a_frame():
        before = board.counters()
        board.step()
        return (board.counters() - before).isp_accesses

    set_up(camera, "main")
    selection = "pad=0,target=crop,flags=keep-config,left={},top={},width={},height={}"
    node = camera.resizer("main").path
    with stepping(camera.capture_node()) as (queue,):
        board.step()
        usual = accesses_of_a_frame()
        run("v4l2-ctl", "-d", node, "--set-subdev-selection", selection.format(*PANNED))
        board.step(2)
        assert accesses_of_a_frame() == usual
        assert list(take(queue).values()) == [WHOLE] * 4 + [PANNED]


@pytest.mark.parametrize("fourcc", ["NV12", "RG10"])
def test_every_other_change_of_a_streaming_pad_is_refused(camera, fourcc):
    camera.setup("main", fourcc, SIZE)
    resizer, keep = camera.resizer("main"), Flag.KEEP_CONFIG
    refused = [
        (resizer, SINK, Target.CROP, Flag(0)),
        (resizer, SINK, Target.COMPOSE, keep),
        (camera.isp, SINK, Target.CROP, keep),
        (camera.isp, ISP_SOURCE, Target.CROP, keep),
        (camera.sensor, 0, Target.CROP, keep),
    ]
    if fourcc == "RG10" or soc() == "imx8mp":
        refused.append((resizer, SINK, Target.CROP, keep))
    with streaming(camera.capture_node(), 1):
        for subdev, pad, target, flags in refused:
            before = subdev.get_selection(pad, target), subdev.get_format(pad)
            with fails_with(EBUSY):
                subdev.set_selection(pad, target, PANNED, flags=flags)
            assert (subdev.get_selection(pad, target), subdev.get_format(pad)) == before
