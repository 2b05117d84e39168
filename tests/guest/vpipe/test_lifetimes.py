# SPDX-License-Identifier: GPL-2.0
"""Loading, unloading, killing and freezing. These are meant for the debug kernel."""

import os
import subprocess
from contextlib import ExitStack
from pathlib import Path

from lib.checks import run
from lib.kernel import module
from lib.vpipe import Vpipe, capture
from v4l2_ioctl.buffers import streaming
from v4l2_ioctl.media import Media


def threads():
    return run("pidof", "vpipe", status=None).split()


def test_a_stream_keeps_the_module_and_a_killed_one_lets_it_go():
    with module("vpipe"):
        with Vpipe() as vpipe:
            node = vpipe.small().path
        with subprocess.Popen(["cat", node], stdout=subprocess.PIPE) as reader:
            assert reader.stdout.read(1)
            assert len(threads()) == 1
            assert "in use" in run("rmmod", "vpipe", status=1)
            reader.kill()
        assert not threads()


def test_the_device_cannot_be_unbound_under_a_stream(vpipe):
    driver = Path("/sys/bus/faux/devices/vpipe/driver")
    assert driver.exists()
    assert not (driver / "unbind").exists()


def test_an_open_media_node_keeps_the_module():
    with module("vpipe"):
        with Vpipe() as vpipe:
            path = vpipe.media.path
        with Media(path):
            assert "in use" in run("rmmod", "vpipe", status=1)


def test_an_exported_buffer_outlives_the_module():
    with module("vpipe"), Vpipe() as vpipe, streaming(vpipe.small(), 1) as queue:
        (frame,) = queue.read(queue.get())
        exported = queue.export(0)
    assert exported.data[: len(frame)] == frame
    exported.close()


def test_reloading_leaves_no_node_and_gives_the_same_frame():
    nodes, frames = set(os.listdir("/dev")), set()
    for parameter in ["plain_camera=0", "plain_camera=1"] * 2:
        with module("vpipe", parameter), Vpipe() as vpipe:
            if parameter.endswith("0"):
                frames.add(capture(vpipe.small())[0])
        assert set(os.listdir("/dev")) == nodes
    assert len(frames) == 1


def test_streams_from_one_sensor_stop_in_either_order(vpipe):
    videos = [vpipe.small(), vpipe.drain("Scaler A", 1, "B", "RGB3")]
    for leaving in 0, 1:
        with ExitStack() as stack:
            queues = [stack.enter_context(streaming(video)) for video in videos]
            queues[leaving].stop()
            assert [buffer.sequence for buffer in queues[1 - leaving].cycle(4)] == [0, 1, 2, 3]
    assert not threads()


def test_a_stream_goes_on_after_the_tasks_have_been_frozen(vpipe):
    power, delay = Path("/sys/power"), Path("/sys/module/suspend/parameters/pm_test_delay")
    with streaming(vpipe.small()) as queue:
        before = queue.cycle(2)
        delay.write_text("0")
        (power / "pm_test").write_text("freezer")
        try:
            (power / "state").write_text("freeze")
        finally:
            (power / "pm_test").write_text("none")
        assert [buffer.sequence for buffer in before + queue.cycle(4)] == list(range(6))
