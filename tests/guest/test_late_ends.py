# SPDX-License-Identifier: GPL-2.0
"""Error flags stay with their frames, in whatever order the hardware reports them.

The host tests enumerate the orders. test_sequence.py checks the numbers on every node.
"""

from itertools import count

import pytest

from lib.small import SMALL
from lib.stepper import finished, stepping
from v4l2_ioctl.buffers import State
from v4l2_ioctl.node import TIMEOUT

pytestmark = [pytest.mark.beyond_c, pytest.mark.socs("rk3399", "px30")]


def flags(queue):
    return [(buffer.sequence, State.ERROR in buffer.flags) for buffer in finished(queue)]


@pytest.mark.parametrize("order", ["late_path_end", "early_start"])
def test_a_late_end_keeps_its_frames_number_and_flag(camera, board, log, order):
    camera.setup(size=SMALL)
    with stepping(camera.capture_node()) as (queue,):
        for fault in order, "csi_error", order, order:
            board.inject(fault)
        board.step(5)
        assert flags(queue) == [(n, n == 1) for n in range(5)]
    log.take()


def test_an_error_and_an_end_that_arrive_inside_the_handler_go_together(camera, board, log):
    """Frame 1 ends, with an error in its last line, while the handler deals with frame 0's."""
    camera.setup(size=SMALL)
    for accesses in count(1):
        with stepping(camera.capture_node()) as (queue,):
            board.inject("csi_error")
            board.inject("late_csi_error")
            board.step()
            assert flags(queue) == [(0, True)]
            board.start_frame()
            before = board.counters()
            board.end_frame_after(accesses)
            board.spurious_interrupts(1)
            raced = (board.counters() - before).isp_frames
            if not raced:
                board.step()
            assert queue.ready(TIMEOUT)
            assert flags(queue) == [(1, True)]
        log.take()
        if not raced:
            break
    assert accesses > 3


def test_a_header_is_damaged_only_if_it_could_not_be_corrected(camera, board, log):
    camera.setup(size=SMALL)
    with stepping(camera.capture_node()) as (queue,):
        board.inject("header_corrected")
        board.inject("header_error")
        board.step(3)
        assert flags(queue) == [(0, False), (1, True), (2, False)]
    log.take()


def test_back_pressure_on_bayer_data_damages_nothing(camera, board):
    camera.setup(size=SMALL)
    reference = camera.capture().planes
    with stepping(camera.capture_node()) as (queue,):
        board.inject("data_loss", 2)
        board.step(2)
        seen = [(State.ERROR in buffer.flags, queue.read(buffer)) for buffer in finished(queue)]
    assert seen == [(False, reference)] * 2
