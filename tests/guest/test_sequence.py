# SPDX-License-Identifier: GPL-2.0
"""Sequence numbers, timestamps and frame-sync events."""

import time
from errno import EINVAL

import pytest

from lib.camera import paths
from lib.checks import fails_with
from lib.stepper import finished, stepping
from v4l2_ioctl.buffers import State, streaming
from v4l2_ioctl.node import EventType
from v4l2_ioctl.values import FIELD_NONE, Size

SMALL = Size(64, 48)
LATE = "merged", "late_start", "late_end", "lost_start", "late_path_end", "early_start"

every_path = pytest.mark.parametrize("path", paths())


@every_path
def test_frames_are_numbered_from_zero_and_stamped_with_the_monotonic_clock(camera, path):
    camera.setup(path, size=SMALL)
    started = time.monotonic_ns()
    with streaming(camera.capture_node(path), 5) as queue:
        buffers = [queue.get() for _ in range(5)]
    assert [(b.number, b.sequence) for b in buffers] == [(n, n) for n in range(5)]
    times = [started, *(buffer.timestamp for buffer in buffers), time.monotonic_ns()]
    assert times == sorted(set(times))
    for buffer in buffers:
        assert buffer.field == FIELD_NONE
        assert State.TIMESTAMP_MONOTONIC in buffer.flags


@every_path
def test_one_buffer_streams(camera, path):
    camera.setup(path, size=SMALL)
    with streaming(camera.capture_node(path), 1) as queue:
        numbers = [buffer.sequence for buffer in queue.cycle(4)]
    assert numbers == sorted(set(numbers))


@every_path
def test_starving_the_queue_leaves_a_gap_and_spares_the_dequeued_buffer(camera, board, path):
    camera.setup(path, "GREY", SMALL)
    with stepping(camera.capture_node(path), buffers=1) as (queue,):
        board.step()
        (first,) = finished(queue)
        picture = queue.read(first)
        board.set_scene("bars")
        board.step(4)
        assert queue.read(first) == picture
        queue.put(0)
        board.step(3)
        (second,) = finished(queue)
        assert first.sequence == 0
        assert 5 <= second.sequence <= 7
        assert queue.read(second) != picture


def test_each_frame_start_is_an_event_with_the_frames_number(camera, board):
    camera.setup(size=SMALL)
    camera.isp.subscribe(EventType.FRAME_SYNC)
    for _ in range(2):
        with stepping(camera.capture_node(), buffers=3) as (queue,):
            for number in range(3):
                board.start_frame()
                (event,) = camera.isp.pending_events()
                assert not queue.ready()
                board.step()
                (buffer,) = finished(queue)
                assert event.value == buffer.sequence == number
                assert event.timestamp < buffer.timestamp
        camera.isp.pending_events()


def test_frame_sync_has_no_other_id(camera):
    with fails_with(EINVAL):
        camera.isp.subscribe(EventType.FRAME_SYNC, 1)


@pytest.mark.parametrize(
    "faults",
    [
        pytest.param([], id="on time"),
        *(pytest.param([fault] * 5, id=fault, marks=pytest.mark.beyond_c) for fault in LATE),
    ],
)
def test_one_frame_has_one_number_on_every_node(camera, board, faults):
    """The light tells which frame a buffer holds."""
    camera.setup("main", "GREY", SMALL)
    for path in paths()[1:]:
        camera.set_path(path, "GREY", SMALL)
    nodes = [camera.capture_node(path) for path in paths()]
    with stepping(camera.stats, *nodes, buffers=6) as (stats, *queues):
        for fault in faults:
            board.inject(fault)
        for number in range(6):
            board.set_scene("grey", (0.3 * number,) * 3)
            board.step()
        assert [buffer.sequence for buffer in finished(stats)] == list(range(6))
        for queue in queues:
            buffers = finished(queue)
            # A path that joins a stream waits for the end of a frame.
            assert len(buffers) >= 4
            for buffer in buffers:
                luma = 16 + (16 + 128 * 0.3 * buffer.sequence * 959 / 1020) * 219 / 255
                assert queue.read(buffer)[0][SMALL.width * 10 + 10] == pytest.approx(luma, abs=6)


@pytest.mark.beyond_c
@pytest.mark.parametrize("fault", ["merged", "late_end"])
def test_numbers_never_go_back_when_start_and_end_share_an_interrupt(camera, board, fault):
    camera.setup(size=SMALL)
    with stepping(camera.capture_node(), buffers=8) as (queue,):
        board.step(2)
        board.inject(fault, 3)
        board.step(6)
        buffers = finished(queue)
    assert [buffer.number for buffer in buffers] == list(range(len(buffers)))
    numbers = [buffer.sequence for buffer in buffers]
    assert numbers == sorted(set(numbers))
    assert len(numbers) >= 5
    assert numbers[-1] == 7
