# SPDX-License-Identifier: GPL-2.0
"""Each fallback of Documentation/assumptions.rst, and the parameter that forces them all."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import pytest

from lib import costs, kernel
from lib.binding import Device
from lib.camera import VGA, Camera, soc
from lib.checks import run, submit_until_blocked
from lib.costs import Load
from lib.params import GAINS, Block
from lib.small import SMALL, picture
from lib.stepper import Stepper, finished, stepping
from rkisp1_trials import trials
from rkisp1_trials.camera import FailedError
from v4l2_ioctl.node import TIMEOUT

pytestmark = pytest.mark.beyond_c

GAINS_RED_BLUE, MAIN_LUMA_OFFSET, ISP_CTRL = 0x53C, 0x1410, 0x400


def lit_frames(camera, board, frames=8):
    """Images by their number. The light changes with each, and buffers are requeued at once."""
    seen = {}
    with stepping(camera.capture_node(), buffers=3) as (queue,):
        for number in range(frames):
            board.set_scene("grey", (0.2 * number, 1, 1))
            board.step()
            for buffer in finished(queue):
                seen[buffer.sequence] = queue.read(buffer)
                queue.put(buffer.number)
    return seen


@pytest.mark.parametrize("quirk", ["shadow_is_zero", "shadow_is_eager", "shadow_is_stale"])
def test_frames_come_without_a_shadow_address_that_reads_back(camera, board, log, quirk):
    camera.setup(fourcc="NV12", size=SMALL)
    expected = lit_frames(camera, board)
    board.set_quirk(quirk)
    first = lit_frames(camera, board)
    assert first.items() <= expected.items()
    assert {5, 6, 7} <= first.keys()
    assert lit_frames(camera, board) == expected
    (line,) = log.take_warnings()
    assert "shadow address" in line
    assert Device("isp").counters()["shadow_address_fallback"] == 1


def frames_to_stop(camera, board):
    """Counted from a STREAMOFF that falls between the latches of a path's input and output."""
    with ThreadPoolExecutor(1) as pool, stepping(camera.capture_node()) as (queue,):
        board.inject("split_latch")
        board.start_frame()
        before = board.counters()
        stop = submit_until_blocked(pool, queue.stop, "wait", "rkisp1")
        while board.state().dma:
            board.step()
        stop.result(TIMEOUT)
        return (board.counters() - before).isp_frames


def test_a_stop_that_latches_by_half_makes_later_ones_wait_for_an_end(camera, board, log):
    camera.setup(size=SMALL)
    reference = camera.capture().planes
    assert [frames_to_stop(camera, board) for _ in range(2)] == [1, 2]
    assert camera.capture().planes == reference
    (line,) = log.take_warnings()
    assert "half of a path" in line
    counters = Device("isp").counters()
    assert (counters["stop_fallback"], counters["mp_stop_timeout"]) == (1, 0)


def test_a_sensor_that_is_not_in_standby_is_set_up_again(camera, board, log):
    (Device("sensor").directory / "power/autosuspend_delay_ms").write_text("-1")
    try:
        board.set_quirk("slow_standby")
        camera.setup(size=SMALL)
        frames = [camera.capture().planes for _ in range(3)]
    finally:
        Device("sensor").wait_for_rest()
    assert frames == frames[:1] * 3
    (line,) = log.take_warnings()
    assert "not in standby" in line


class TestWithoutSavings:
    @pytest.fixture(scope="class", autouse=True)
    def reference(self):
        kernel.rebind()
        with_savings = picture()
        kernel.load_drivers(None, None)
        for module in "imx219_rust", "rkisp1_rust":
            run("modprobe", module, "savings=0")
        yield with_savings
        kernel.load_drivers("rust", "rust")

    def test_the_picture_is_the_same_and_no_assumption_matters(self, board, reference):
        for quirk in "shadow_is_eager", "slow_standby":
            board.set_quirk(quirk)
            assert [picture(), picture()] == [reference] * 2

    def test_the_trial_of_unused_results_tells_of_one_that_follows_the_picture(self, camera, board):
        with ExitStack() as files:
            on_trial = trials.Camera(files, camera.media.path)
            trials.unused_results(on_trial)
            board.set_quirk("focus_is_shared")
            with pytest.raises(FailedError, match="follows the picture"):
                trials.unused_results(on_trial)

    def test_the_sensor_gets_every_register_singly_at_each_start(self):
        cold, warm = costs.i2c_per_stream(Load(VGA, SMALL))
        assert cold == warm
        # The set-up, the settings, a start and a stop.
        assert cold.messages == 18 + 35 + 2

    def test_a_late_buffer_waits_behind_the_scratch_buffer(self):
        assert costs.percent_delivered_with_two_buffers(Load(VGA, SMALL)) < 70

    def test_a_stop_waits_for_the_end_of_a_frame(self):
        assert costs.sensor_frames_for_one(Load(VGA, SMALL)) == 3

    def test_nothing_is_remembered_from_one_frame_to_the_next(self, board):
        gains = [Block(GAINS, GAINS.config(red=300, green_r=256, green_b=256, blue=256), True)]
        with Camera() as camera:
            camera.setup(size=SMALL)
            with Stepper(camera) as stepper:
                for _ in range(3):
                    stepper.send(gains)
                stepper.start()
                board.step()
                with board.record(accesses=True) as recording:
                    board.step()
        seen = [(a.write, a.address) for a in recording.accesses if a.device == "isp"]
        assert {(True, GAINS_RED_BLUE), (True, MAIN_LUMA_OFFSET), (False, ISP_CTRL)} <= set(seen)
        # The status of the memory interface, at the start too, and the third focus window.
        assert seen.count((False, 0x1500)) >= 2
        assert (False, 0x202C) in seen
        # The receiver's end of a frame is acknowledged.
        assert ((True, 0x1C14) in seen) == (soc() != "imx8mp")
