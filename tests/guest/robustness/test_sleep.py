# SPDX-License-Identifier: GPL-2.0
"""The system sleeps, with the devices' power off. Needs --in-memory."""

from contextlib import ExitStack
from pathlib import Path

import pytest

from lib import kernel, params
from lib.binding import Devices
from lib.camera import paths
from lib.modules import Module
from lib.named_webcam import NamedWebcam
from lib.sleep import sleep
from lib.small import set_up_all_paths
from lib.vpipe import GREY, flat, next_level
from v4l2_ioctl.buffers import Queue, State, streaming
from v4l2_ioctl.node import Cid
from v4l2_ioctl.video import Format


def test_an_idle_camera_stays_off(camera, board):
    set_up_all_paths(camera)
    reference = camera.capture()
    Devices().wait_for_rest()
    before = board.counters()
    sleep()
    assert (board.counters() - before).i2c_transfers == 0
    assert camera.capture() == reference


def test_a_sensor_that_was_left_on_is_set_up_again(camera):
    (Devices()["sensor"].directory / "power/autosuspend_delay_ms").write_text("-1")
    set_up_all_paths(camera)
    reference = camera.capture()
    sleep()
    assert camera.capture() == reference


def test_streams_resume_with_their_formats_controls_and_parameters(camera, board):
    set_up_all_paths(camera, "NV12")
    plain = camera.capture().planes
    camera.params.set_format(Format(params.EXTENSIBLE))
    gains = params.GAINS.config(red=0x200, green_r=0x100, blue=0xC0, green_b=0x100)
    shading = params.LSC.config(r=1500, gr=1100, gb=1100, b=1024, x_size=40, y_size=30)
    blocks = params.Block(params.GAINS, gains, True), params.Block(params.LSC, shading, True)

    with ExitStack() as stack:
        settings = stack.enter_context(Queue(camera.params, 1))
        settings.start()
        stats = stack.enter_context(streaming(camera.stats, 2))
        queues = [stack.enter_context(streaming(camera.capture_node(p), 3)) for p in paths()]
        settings.write(0, params.encode(params.EXTENSIBLE, blocks))
        settings.get()
        camera.sensor.set_control(Cid.EXPOSURE, 900)

        def next_frames():
            """Buffers that were queued after the last change."""
            frames = []
            for queue in queues:
                queue.cycle(6)
                buffer = queue.get()
                assert State.ERROR not in buffer.flags
                frames.append((buffer.sequence, queue.read(buffer)))
                queue.put(buffer.number)
            return frames

        before = next_frames()
        assert before[0][1] != plain
        for _ in range(2):
            sensor = board.registers().sensor
            with board.record() as recording:
                sleep()
            for step in "sensor0 stream off", "sensor0 clock off", "isp power off", "isp power on":
                assert step in recording.steps
            after = next_frames()
            for (old, picture), (new, again) in zip(before, after, strict=True):
                assert new > old
                assert again == picture
            assert board.registers().sensor == sensor
            assert stats.cycle(3)[-1].sequence >= after[0][0]
            before = after


@pytest.mark.beyond_c
def test_a_stream_that_cannot_resume_fails_its_queue_and_starts_again(camera, board, log):
    set_up_all_paths(camera)
    reference = camera.capture().planes
    with streaming(camera.capture_node(), 2) as queue:
        queue.get()
        queue.get()
        # The first transfer stops the sensor.
        board.fail_i2c(3)
        sleep()
        assert log.take_warnings()
        with pytest.raises(OSError, match="Input/output error"):
            queue.get()
        Devices().wait_for_rest()
    assert camera.capture().planes == reference


@pytest.mark.parametrize("live", "01")
def test_a_named_webcam_and_its_feeder_go_on_and_can_be_removed_afterwards(live):
    with Module("vpipe"), NamedWebcam("Sleepy") as named, ExitStack() as stack:
        named["live"] = live
        frames = stack.enter_context(Queue(stack.enter_context(named.feed(GREY))))
        queue = stack.enter_context(Queue(stack.enter_context(named.camera(GREY)), 1))
        frames.start()
        queue.start()
        for level in range(2):
            frames.write(level, flat(level))
            sleep()
            assert next_level(queue) == level
        named.remove()
        assert queue.video.poll(0, 0)


@pytest.fixture
def receiver():
    """Yields a function that loads a C receiver for the sensor, and gives its switch."""
    isp, module = kernel.ISP_DRIVERS[kernel.language(kernel.ISP_DRIVERS)], Module("test_receiver")
    switch = Path("/sys/devices/platform/test_receiver/stream")

    def load(parameters=""):
        if switch.exists():
            module.unload()
        module.load(parameters)
        return switch

    isp.unload()
    yield load
    module.unload()
    isp.load()


@pytest.mark.parametrize("sleeps_first", [False, True])
def test_only_a_c_receiver_stops_and_restarts_its_sensor(devices, receiver, board, sleeps_first):
    switch = receiver(f"sleeps_first={int(sleeps_first)}")
    switch.write_text("1")
    registers = board.registers().sensor
    with board.record() as recording:
        sleep()
    assert switch.read_text() == "0\n"
    steps = [step for step in recording.steps if step.startswith("sensor0 stream")]
    assert steps == ["sensor0 stream off", "sensor0 stream on"]
    assert board.registers().sensor == registers
    switch.write_text("0")
    devices["sensor"].wait_for_rest()


@pytest.mark.beyond_c
def test_a_sensor_stops_when_its_c_receiver_goes_and_starts_for_the_next(devices, receiver, board):
    receiver().write_text("1")
    switch = receiver()
    assert not board.state().sensors[0].streaming
    switch.write_text("1")
    assert board.state().sensors[0].streaming
    switch.write_text("0")
