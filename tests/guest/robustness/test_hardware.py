# SPDX-License-Identifier: GPL-2.0
"""Hardware that misbehaves in mid-stream."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from threading import Event

import pytest

from lib.binding import Device
from lib.camera import paths
from lib.small import set_up_all_paths
from lib.stepper import finished, stepping
from v4l2_ioctl.buffers import Queue, State, streaming

BUFFERS = 8


@pytest.fixture
def reference(camera):
    set_up_all_paths(camera)
    return camera.capture().planes


@contextmanager
def counting(ignored=("complete_frames", "mp_frame_drop", "sp_frame_drop", "irq_delay")):
    """The counters that have changed during the block, and by how much."""
    isp, changes = Device("isp"), {}
    before = isp.counters()
    yield changes
    for name, value in isp.counters().items():
        if value != before[name] and name not in ignored:
            changes[name] = value - before[name]


@pytest.mark.parametrize("when", ["from the start", "in mid-stream"])
def test_streamoff_does_not_wait_for_a_silent_sensor(camera, board, reference, when):
    board.set_silent(when == "from the start")
    with counting() as counted, Queue(camera.capture_node(), 2) as queue:
        queue.put_all()
        queue.start()
        if when == "in mid-stream":
            queue.cycle(2)
            board.set_silent(True)
        queue.stop()
        assert board.state().dma == []
        assert not any(queue.query(number).flags & State.QUEUED for number in (0, 1))
    assert counted == {"mp_stop_timeout": 1}
    board.set_silent(False)
    assert camera.capture().planes == reference


def test_frames_resume_when_a_silent_sensor_does(camera, board, reference):
    with streaming(camera.capture_node(), 2) as queue:
        queue.cycle(2)
        board.set_silent(True)
        for buffer in finished(queue):
            queue.put(buffer.number)
        board.set_silent(False)
        assert [queue.read(queue.get()) for _ in range(2)] == [reference] * 2


@pytest.mark.socs("rk3399", "px30")
def test_a_forced_stop_leaves_the_other_path_whole(camera, board, reference):
    board.set_pace("step")
    main, other = (camera.capture_node(path) for path in paths())
    with streaming(main, BUFFERS) as staying, streaming(other, BUFFERS) as leaving:
        board.step(3)
        board.start_frame()
        leaving.stop()
        # With no frame end in sight, that is the only way to make the hardware leave a buffer.
        assert all("a forced latch tore" in line for line in board.take_violations())
        board.step(4)
        board.set_pace("acknowledge")
        buffers = [staying.get() for _ in range(BUFFERS)]
        good = [buffer for buffer in buffers if State.ERROR not in buffer.flags]
        assert len(good) >= BUFFERS - 2
        assert all(staying.read(buffer) == reference for buffer in good)


@pytest.mark.parametrize("fault", ["lost_start", "lost_end", "late_end", "merged"])
def test_lost_and_late_interrupts_cost_no_buffer(camera, board, reference, fault):
    with stepping(camera.capture_node(), buffers=BUFFERS) as (queue,):
        board.step(2)
        board.inject(fault, 2)
        board.step(BUFFERS + 1)
        buffers = finished(queue)
        assert [buffer.number for buffer in buffers] == list(range(BUFFERS))
        numbers = [buffer.sequence for buffer in buffers]
        assert numbers == sorted(set(numbers))
        assert all(queue.read(buffer) == reference for buffer in buffers)
        assert not any(State.ERROR in buffer.flags for buffer in buffers)


def test_a_merged_interrupt_is_counted(camera, board, reference):
    with stepping(camera.capture_node()):
        board.step(2)
        with counting(ignored=()) as counted:
            board.inject("merged", 3)
            board.step(3)
    assert counted == {"irq_delay": 3, "complete_frames": 3}


@pytest.mark.parametrize(
    ("fault", "counter"),
    [
        ("csi_error", "mipi_error"),
        ("fifo_overflow", "mipi_error"),
        ("size_error", "inform_size_error"),
    ],
)
def test_only_the_damaged_frame_carries_the_error_flag(
    camera, board, log, reference, fault, counter
):
    with counting() as counted, stepping(camera.capture_node()) as (queue,):
        board.step(2)
        board.inject(fault)
        board.step(3)
        buffers = finished(queue)
        log.take()
        assert [State.ERROR in buffer.flags for buffer in buffers] == [0, 0, 1, 0, 0]
        assert [buffer.sequence for buffer in buffers] == list(range(5))
        assert queue.read(buffers[3]) == reference
    assert counted == {counter: 1}


def test_a_run_of_damaged_frames_is_counted_in_full_and_logged_in_part(
    camera, board, log, reference
):
    frames = 60
    board.inject("csi_error", frames)
    with counting() as counted, streaming(camera.capture_node(), 2) as queue:
        while State.ERROR in queue.cycle(1)[0].flags:
            pass
    assert counted == {"mipi_error": frames}
    assert len([line for line in log.take_warnings() if "damaged frame" in line]) < frames


def test_a_storm_costs_a_few_interrupts_a_frame(camera, board, log, reference):
    with stepping(camera.capture_node()) as (queue,):
        board.step()
        before = board.counters()
        board.storm(100_000)
        board.step(4)
        assert (board.counters() - before).interrupts <= 4 * 6
        board.storm(0)
        board.step(3)
        last = finished(queue)[-1]
        assert (last.sequence, last.flags & State.ERROR, queue.read(last)) == (7, 0, reference)
    log.take()


def test_spurious_interrupts_change_nothing(camera, board, reference):
    """One that reached a block without power would be a violation on the board."""
    Device("isp").wait_for_rest()
    before = board.counters()
    board.spurious_interrupts(20)
    assert (board.counters() - before).isp_accesses == 0
    with counting() as counted, stepping(camera.capture_node()) as (queue,):
        for _ in range(3):
            board.spurious_interrupts(5)
            board.start_frame()
            board.spurious_interrupts(5)
            board.step()
        buffers = finished(queue)
        assert [(b.sequence, queue.read(b)) for b in buffers] == [(n, reference) for n in range(3)]
    assert counted == {}


def test_a_stop_waits_for_a_handler_on_the_other_cpu(camera, board, reference):
    stop = Event()

    def interrupt():
        while not stop.is_set():
            board.spurious_interrupts(20)

    with ThreadPoolExecutor(1) as pool:
        noise = pool.submit(interrupt)
        try:
            frames = [camera.capture().planes for _ in range(15)]
        finally:
            stop.set()
        noise.result()
    assert frames == [reference] * 15
