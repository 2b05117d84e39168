# SPDX-License-Identifier: GPL-2.0
"""The sensor and the ISP come and go in any order."""

from concurrent.futures import ThreadPoolExecutor
from errno import ENOLINK, EPIPE
from pathlib import Path

import pytest

from lib.camera import MODES, VGA, Camera
from lib.picture import View, assert_shows
from v4l2_ioctl.buffers import Queue, State
from v4l2_ioctl.values import Size

SIZE = Size(160, 120)

pytestmark = pytest.mark.beyond_c


def assert_captures():
    with Camera() as camera:
        camera.setup(size=SIZE)
        assert_shows(camera.capture(), View.of_mode(VGA))


@pytest.mark.parametrize("order", [("sensor", "isp"), ("isp", "sensor")], ids="-".join)
def test_a_hundred_bind_cycles_leave_a_working_camera(devices, order):
    for cycle in range(100):
        for name in order[:: 1 if cycle % 2 else -1]:
            devices[name].unbind()
        for name in order:
            devices[name].bind()
    assert_captures()


def test_a_hundred_bind_cycles_with_no_sensor_leave_nothing_waiting(devices):
    devices["sensor"].unbind()
    for _ in range(100):
        devices["isp"].unbind()
        devices["isp"].bind()
    devices["isp"].unbind()
    pending = Path("/sys/kernel/debug/v4l2-async/pending_async_subdevices")
    assert pending.read_text() == ""
    devices["isp"].bind()
    devices["sensor"].bind()
    assert_captures()


def test_the_sensor_can_be_started_the_moment_it_binds(camera, devices):
    """STREAMON is tried again and again while the sensor probes, with its default format."""
    camera.setup(size=SIZE, mode=MODES[0])
    devices["sensor"].unbind()
    refusals = set()
    with ThreadPoolExecutor(1) as pool, Queue(camera.capture_node(), 1) as queue:
        queue.put(0)
        probe = pool.submit(devices["sensor"].bind)
        while True:
            probed = probe.done()
            try:
                queue.start()
                break
            except OSError as error:
                if probed:
                    raise
                refusals.add(error.errno)
        assert refusals <= {ENOLINK, EPIPE}
        assert State.ERROR not in queue.get().flags
