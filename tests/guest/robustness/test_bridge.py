# SPDX-License-Identifier: GPL-2.0
"""The bridge sample under either ISP driver. Needs --kernel debug --in-memory --soc imx8mp."""

from errno import EIO, ENODEV, EPIPE
from pathlib import Path

import pytest

from lib import kernel
from lib.camera import MODES, Camera
from lib.checks import fails_with
from lib.neighbours import BRIDGE, census
from lib.sleep import sleep
from lib.small import SMALL, picture
from v4l2_ioctl.buffers import Queue, streaming

SAMPLE = kernel.Driver("sample_bridge", Path("/sys/bus/platform/drivers/sample_bridge"))


@pytest.fixture(scope="module")
def expected():
    """The picture through mainline's bridge driver, which the sample then replaces."""
    through_c = picture()
    kernel.load_drivers(None, None)
    BRIDGE.unload()
    SAMPLE.load()
    yield through_c
    kernel.load_drivers(None, None)
    SAMPLE.unload()
    BRIDGE.load()
    kernel.load_drivers("rust", "rust")


def is_sending(board):
    return board.state().sensors[0].streaming


@pytest.mark.parametrize("role", ["sensor", "bridge", "isp"])
@pytest.mark.parametrize("sensor", ["c", "rust"])
def test_each_device_of_a_rust_graph_is_unbound_while_it_streams(expected, board, sensor, role):
    kernel.load_drivers(sensor, "rust")
    drivers = {"sensor": kernel.SENSOR_DRIVERS[sensor], "isp": kernel.ISP_DRIVERS["rust"]}
    driver = drivers.get(role, SAMPLE)
    (device,) = driver.devices()
    with Camera() as camera:
        whole = census(camera.media)
        camera.setup(size=SMALL)
        with streaming(camera.capture_node(), 1) as queue:
            assert queue.read(queue.get()) == expected
            driver.unbind(device)
            with fails_with(ENODEV if role == "isp" else EIO):
                queue.put(0)
            assert not is_sending(board)
            driver.bind(device)
    assert picture() == expected
    with Camera() as camera:
        assert census(camera.media) == whole


def test_a_stream_through_it_resumes_from_sleep(expected):
    kernel.load_drivers("rust", "rust")
    with Camera() as camera:
        camera.setup(size=SMALL)
        with streaming(camera.capture_node(), 2) as queue:
            sleep()
            queue.cycle(4)
            assert queue.read(queue.get()) == expected


@pytest.mark.parametrize("sensor", ["c", "rust"])
def test_under_a_c_receiver_it_checks_starts_and_stops_its_source(expected, board, log, sensor):
    kernel.load_drivers(sensor, "c")
    assert picture() == expected
    assert not is_sending(board)
    with Camera() as camera:
        camera.setup(size=SMALL)
        with Queue(camera.capture_node(), 1) as queue:
            queue.put(0)
            camera.set_sensor(MODES[1])
            with fails_with(EPIPE):
                queue.start()
            camera.set_sensor()
            board.fail_i2c(1)
            with fails_with(EIO):
                queue.start()
    log.take()
    for driver in kernel.SENSOR_DRIVERS[sensor], SAMPLE, kernel.ISP_DRIVERS["c"]:
        (device,) = driver.devices()
        driver.unbind(device)
        driver.bind(device)
        assert picture() == expected
