# SPDX-License-Identifier: GPL-2.0
"""The trials of rkisp1-report fail where they should. The packaging tests see them all hold."""

from contextlib import ExitStack

import pytest

from lib.binding import Device
from rkisp1_trials.camera import Camera, FailedError
from rkisp1_trials.trials import TRIALS

pytestmark = pytest.mark.beyond_c


@pytest.mark.parametrize(
    ("trial", "quirk", "faults", "reason"),
    [
        ("Shadow address", "shadow_is_zero", [], "stopped reading"),
        ("Sensor restart", "slow_standby", [], "not in standby"),
        ("Frame order", None, ["merged", "lost_end"], "numbered"),
        ("Zoom", "crop_needs_force", [], "had to be forced"),
        ("Plane offsets", None, ["size_error"], "error flag"),
    ],
)
def test_a_trial_tells_of_hardware_that_breaks_its_assumption(
    camera, board, log, trial, quirk, faults, reason
):
    (Device("sensor").directory / "power/autosuspend_delay_ms").write_text("-1")
    board.set_quirk(quirk)
    for fault in faults:
        board.inject(fault)
    with ExitStack() as files, pytest.raises(FailedError, match=reason):
        TRIALS[trial](Camera(files, camera.media.path))
    Device("sensor").wait_for_rest()
    log.take()


@pytest.mark.lengthy
@pytest.mark.socs("rk3399", "px30")
def test_the_trial_of_a_zoom_holds_where_the_scaler_latches_long_before_the_crop(camera, board):
    board.inject("early_path_end", 200)
    with ExitStack() as files:
        TRIALS["Zoom"](Camera(files, camera.media.path))
