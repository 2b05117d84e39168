# SPDX-License-Identifier: GPL-2.0
"""Stopping a path harms neither the other path's frames nor the next stream's."""

import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import pytest

from lib.binding import Device
from lib.camera import paths
from lib.checks import submit_until_blocked
from lib.small import SMALL, set_up_all_paths
from lib.stepper import finished, stepping
from v4l2_ioctl.buffers import State
from v4l2_ioctl.node import TIMEOUT, Cid
from v4l2_ioctl.values import Size

pytestmark = pytest.mark.beyond_c
two_paths = pytest.mark.socs("rk3399", "px30")

# Longer than the driver waits for a frame's end before it considers force.
LONG_FRAME = 3.5


@pytest.fixture
def reference(camera):
    set_up_all_paths(camera)
    return camera.capture().planes


@contextmanager
def both_paths(camera, board):
    with stepping(*(camera.capture_node(path) for path in paths())) as queues:
        board.step(3)
        yield queues


def assert_unharmed(queue, board, reference):
    board.step(2)
    buffers = finished(queue)
    assert [buffer.sequence for buffer in buffers] == list(range(len(buffers)))
    assert len(buffers) >= 5
    for buffer in buffers:
        assert (State.ERROR in buffer.flags, queue.read(buffer)) == (False, reference)


def stop_while_stepping(queue, board, path, pause=0.0):
    with ThreadPoolExecutor(1) as pool:
        stop = submit_until_blocked(pool, queue.stop, "wait", "rkisp1")
        time.sleep(pause)
        while path in board.state().dma:
            board.step()
        stop.result(TIMEOUT)


@two_paths
def test_a_stop_in_a_long_blanking_spares_the_other_path(camera, board, reference):
    with both_paths(camera, board) as (staying, leaving):
        leaving.stop()
        assert board.state().dma == ["main"]
        assert_unharmed(staying, board, reference)


@two_paths
def test_a_stop_in_a_long_frame_spares_the_other_path(camera, board, reference):
    with both_paths(camera, board) as (staying, leaving):
        board.start_frame()
        stop_while_stepping(leaving, board, "self", LONG_FRAME)
        assert_unharmed(staying, board, reference)


@two_paths
def test_a_stop_between_the_two_latches_spares_the_other_path(camera, board, reference):
    with both_paths(camera, board) as (staying, leaving):
        board.inject("split_latch", 2)
        board.start_frame()
        stop_while_stepping(leaving, board, "self")
        assert_unharmed(staying, board, reference)


def test_a_frame_that_was_given_up_leaves_nothing_in_the_next(camera, board, reference):
    """The ISP keeps its power, as it does when its domain has another user."""
    control = Device("isp").directory / "power/control"
    control.write_text("on")
    try:
        with stepping(camera.capture_node()) as (queue,):
            board.start_frame()
            queue.stop()
        assert camera.capture().planes == reference
    finally:
        control.write_text("auto")


def test_the_sensor_is_not_restarted_in_its_last_frame(camera):
    """The board would object. The longest lines make that frame last 0.19 s."""
    camera.setup(size=SMALL, mode=Size(1920, 1080))
    camera.sensor.set_control(Cid.HBLANK, 1 << 16)
    assert camera.capture() == camera.capture()
