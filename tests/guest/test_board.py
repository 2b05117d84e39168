# SPDX-License-Identifier: GPL-2.0
"""The board's own controls, which other tests lean on. These hold for any drivers."""

import errno
import fcntl
import os

import pytest

from lib.board import BLACK_LEVEL, BoardError
from lib.camera import VGA, soc
from lib.checks import fails_with, wait_until
from lib.stepper import stepping

I2C_SLAVE_FORCE = 0x0706


def test_a_step_is_one_frame(camera, board):
    camera.setup()
    with stepping(camera.capture_node()) as (queue,):
        before = board.counters()
        assert not queue.ready()
        board.step(2)
        assert [queue.get().sequence, queue.get().sequence] == [0, 1]
        assert not queue.ready()
        spent = board.counters() - before
        assert (spent.sensor_frames, spent.isp_frames, spent.i2c_bytes) == (2, 2, 0)


def test_stepping_needs_a_stream(board):
    board.set_pace("step")
    with pytest.raises(BoardError, match="no sensor"):
        board.step()


def test_a_held_frame_ends_after_the_chosen_access(camera, board):
    camera.setup()
    with stepping(camera.capture_node()) as (queue,):
        board.start_frame()
        board.end_frame_after(1)
        assert not queue.ready()
        board.spurious_interrupts(1)
        assert queue.get().sequence == 0


def test_raw_samples_follow_the_documented_model(camera, board):
    board.set_scene("grey", light=(1, 0.5, 0.25))
    camera.setup(fourcc="RG10")
    samples = memoryview(camera.capture().planes[0]).cast("H")
    cell = [samples[0], samples[1], samples[VGA.width], samples[VGA.width + 1]]
    assert cell == [round(BLACK_LEVEL + 128 / 255 * 959 * k) for k in (1, 0.5, 0.5, 0.25)]
    assert board.scene(step=1000).data == bytes([128] * 4 * 3 * 3)


def test_a_recording_has_steps_accesses_and_dma(camera, board):
    camera.setup(fourcc="NV12")
    wait_until(lambda: board.state().off, "the board is off")
    with board.record(accesses=True) as recording, stepping(camera.capture_node()):
        board.step()
    order = ["isp power on", "isp clock on", "isp enable on", "sensor0 stream on", "isp enable off"]
    assert [step for step in recording.steps if step in order] == order
    assert {access.device for access in recording.accesses} == {"isp", "sensor0"}
    luma, chroma = recording.frames[0].writes
    assert (luma.size, chroma.size) == (640 * 480, 640 * 240)
    assert chroma.address == luma.address + luma.size


def test_an_unpowered_sensor_must_not_be_addressed(board):
    wait_until(lambda: board.state().off, "the board is off")
    with open("/dev/i2c-4", "rb") as bus, fails_with(errno.EIO):
        fcntl.ioctl(bus, I2C_SLAVE_FORCE, 0x10)
        os.read(bus.fileno(), 1)
    assert board.take_violations() == ["sensor0 was addressed without all three supplies"]


def test_a_lost_frame_end_raises_no_interrupt(camera, board):
    camera.setup()
    with stepping(camera.capture_node()) as (queue,):
        board.inject("lost_end")
        before = board.counters()
        board.step()
        assert (board.counters() - before).isp_frames == 1
        assert not queue.ready()


def test_a_storm_interrupts_and_then_ends(camera, board, log):
    camera.setup()
    with stepping(camera.capture_node()):
        before = board.counters()
        board.storm(5)
        assert (board.counters() - before).interrupts >= 1
        board.step()
        # The PX30 ends a frame on three lines. A driver may mask the storm after its first.
        of_a_frame = 4 if soc() == "px30" else 2
        assert (board.counters() - before).interrupts <= 5 + of_a_frame
    log.take()
