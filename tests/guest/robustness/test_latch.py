# SPDX-License-Identifier: GPL-2.0
"""The hardware latches its addresses between any two of the driver's register accesses.

Each frame has a light of its own, with a colour, so that every byte tells its frame.
"""

from itertools import count

import pytest

from lib.camera import paths
from lib.small import SMALL
from v4l2_ioctl.buffers import Queue, State
from v4l2_ioctl.node import TIMEOUT

POISON = 0xFF
FRAMES = 7


def light(frame):
    return 0.3 + 0.15 * frame, 0.8, 1.4 - 0.15 * frame


class Rig:
    """A stream under the "step" pace that checks every buffer that it gets."""

    def __init__(self, board, queue):
        self.board, self.queue = board, queue
        self.first_frame = board.counters().isp_frames
        self.delivered = {}

    @property
    def frame(self):
        return self.board.counters().isp_frames - self.first_frame

    def fill(self, number):
        for plane in self.queue.planes[number]:
            plane.data[:] = bytes([POISON]) * len(plane.data)

    def give(self, number):
        self.fill(number)
        self.queue.put(number)

    def start_frame(self):
        self.board.set_scene("grey", light(self.frame))
        self.board.start_frame()

    def collect(self):
        """Takes what is finished, and poisons it: the hardware must have left it."""
        while self.queue.ready():
            buffer = self.queue.get()
            assert State.ERROR not in buffer.flags
            assert buffer.sequence > max(self.delivered, default=-1)
            self.delivered[buffer.sequence] = self.queue.read(buffer)
            self.fill(buffer.number)

    def run_to(self, frame):
        while self.frame < frame:
            self.start_frame()
            self.board.step()
            self.collect()

    def assert_all_back_and_untouched(self):
        for number, planes in enumerate(self.queue.planes):
            assert State.QUEUED not in self.queue.query(number).flags
            assert all(set(plane.data[:]) == {POISON} for plane in planes)


def run(camera, board, path, buffers, scenario):
    board.set_pace("step")
    with Queue(camera.capture_node(path), buffers) as queue:
        try:
            rig = Rig(board, queue)
            outcome = scenario(rig)
            rig.run_to(FRAMES)
            rig.assert_all_back_and_untouched()
        finally:
            board.set_pace("acknowledge")
    assert len(rig.delivered) == buffers
    return rig.delivered, outcome


CASES = [("main", "YUYV"), (paths()[-1], "NM12"), ("main", "YM61")]


@pytest.fixture(params=CASES, ids="-".join)
def check(request, camera, board):
    """Runs a scenario, and compares its frames with those of an undisturbed stream."""
    path, fourcc = request.param
    camera.setup(path, fourcc, SMALL)

    def undisturbed(rig):
        for number in range(FRAMES):
            rig.give(number)
        rig.board.set_scene("grey", light(0))
        rig.queue.start()

    expected, _ = run(camera, board, path, FRAMES, undisturbed)
    for plane in zip(*expected.values(), strict=True):
        assert len(set(plane)) == FRAMES

    def checked(buffers, scenario):
        delivered, outcome = run(camera, board, path, buffers, scenario)
        assert delivered == {sequence: expected[sequence] for sequence in delivered}
        return sorted(delivered), outcome

    return checked


@pytest.mark.parametrize("starved_for", [0, 1], ids=["after-a-buffer", "after-scratch"])
def test_a_buffer_that_replaces_the_scratch_area(check, starved_for):
    outcomes = []
    for accesses in count(1):

        def late_buffer(rig, accesses=accesses):
            rig.give(0)
            rig.queue.start()
            rig.run_to(starved_for)
            rig.start_frame()
            rig.board.end_frame_after(accesses)
            rig.give(1)
            raced = rig.frame > starved_for
            if not raced:
                rig.board.step()
            rig.collect()
            return raced

        numbers, raced = check(2, late_buffer)
        if not raced:
            break
        outcomes.append(numbers[1] - starved_for)
    # Only the last write makes it for the very next frame.
    assert outcomes == [2] * (len(outcomes) - 1) + [1]
    assert numbers == [0, starved_for + 1]


def test_a_handler_that_is_a_whole_frame_late(check):
    """The next frame ends while the handler still deals with the end of the first."""
    for accesses in count(1):

        def late_handler(rig, accesses=accesses):
            for number in range(3):
                rig.give(number)
            rig.queue.start()
            rig.board.inject("late_end")
            rig.board.inject("late_start")
            rig.run_to(1)
            rig.start_frame()
            rig.board.end_frame_after(accesses)
            # The first buffer comes back in the handler, which holds the lock that QBUF needs.
            assert rig.queue.ready(TIMEOUT)
            rig.give(3)
            raced = rig.frame > 1
            if not raced:
                rig.board.step()
            rig.collect()
            return raced

        _, raced = check(4, late_handler)
        if not raced:
            break
    assert accesses > 6
