# SPDX-License-Identifier: GPL-2.0
"""The frames that short-lived feeders leave behind for a camera that is slower."""

import errno
import os
import signal
import subprocess
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from lib.checks import fails_with, submit_until_blocked, wait_until
from lib.vpipe import GREY, flat, next_level, set_rate
from v4l2_ioctl.buffers import Queue
from v4l2_ioctl.node import TIMEOUT
from v4l2_ioctl.video import Format

# The current frame, and those behind it.
ROOM = 1 + 32
# Parts of the name of the function in which a feeder waits, which depends on what is inlined.
WAITING = "CondVar", "vpipe"


@pytest.fixture
def reader(named):
    """A stream that takes a frame only when it is asked to."""
    named.feed(GREY).close()
    with named.camera(GREY) as camera, Queue(camera, 1) as queue:
        set_rate(camera, 60)
        queue.start()
        yield queue


def feed_once(named, frame):
    with open(named["feed_node"], "wb", buffering=0) as node:
        assert node.write(frame) == len(frame)


def fill(named):
    for level in range(ROOM):
        feed_once(named, flat(level))


def blocked_feeder(pool, named):
    return submit_until_blocked(pool, lambda: feed_once(named, flat(ROOM)), *WAITING)


def test_a_feeder_waits_for_room_and_no_frame_is_lost(named, reader):
    with ThreadPoolExecutor(1) as pool:
        fill(named)
        feeder = blocked_feeder(pool, named)
        assert next_level(reader) == 0
        feeder.result(TIMEOUT)
    assert [next_level(reader) for _ in range(ROOM + 1)] == [*range(1, ROOM + 1), ROOM]


def test_a_feeder_fails_if_the_camera_has_stalled_and_loses_no_other_frame(named, reader):
    fill(named)
    with fails_with(errno.EBUSY):
        feed_once(named, flat(99))
    assert next_level(reader) == 0
    feed_once(named, flat(ROOM))
    assert [next_level(reader) for _ in range(ROOM)] == list(range(1, ROOM + 1))


@pytest.mark.parametrize("is_killed", [True, False], ids=["killed", "stopped"])
def test_a_waiting_feeder_can_be_killed_or_goes_on_after_a_stop(named, reader, is_killed):
    with (
        open(named["feed_node"], "wb", buffering=0) as node,
        subprocess.Popen(["cat"], stdin=subprocess.PIPE, stdout=node, bufsize=0) as feeder,
    ):
        wchan = Path(f"/proc/{feeder.pid}/wchan")
        fill(named)
        feeder.stdin.write(flat(ROOM))
        wait_until(lambda: any(name in wchan.read_text() for name in WAITING), "it waits")
        feeder.send_signal(signal.SIGTERM if is_killed else signal.SIGSTOP)
        os.waitid(os.P_PID, feeder.pid, os.WEXITED | os.WSTOPPED | os.WNOWAIT)
        feeder.send_signal(signal.SIGCONT)
        assert next_level(reader) == 0
    assert feeder.returncode == (-signal.SIGTERM if is_killed else 0)
    assert [next_level(reader) for _ in range(ROOM)][-1] == (ROOM - 1 if is_killed else ROOM)


@pytest.mark.parametrize("way_out", ["stop", "live", "remove"])
def test_a_waiting_feeder_is_let_go_when_the_camera_no_longer_needs_the_frames(
    named, reader, way_out
):
    with ThreadPoolExecutor(1) as pool:
        fill(named)
        feeder = blocked_feeder(pool, named)
        if way_out == "stop":
            reader.stop()
        elif way_out == "live":
            named["live"] = "1"
        else:
            named.remove()
        error = feeder.exception(TIMEOUT)
    assert error is None or (way_out, error.errno) == ("remove", errno.ENODEV)


@pytest.mark.lengthy
def test_large_frames_fill_the_queue_by_their_bytes(named, reader):
    named.feed(Format("YUYV", 4096, 2048)).close()
    frame = bytes(16 << 20)
    for _ in range(1 + 4):
        feed_once(named, frame)
    with fails_with(errno.EBUSY):
        feed_once(named, frame)
