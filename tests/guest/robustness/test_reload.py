# SPDX-License-Identifier: GPL-2.0
"""Every module is unloaded and loaded again."""

import os

import pytest

from lib.binding import Devices
from lib.modules import Module
from lib.small import picture


@pytest.mark.parametrize("cycles", [10, pytest.param(100, marks=pytest.mark.lengthy, id="all")])
def test_reloads_leave_a_working_camera(reference, cycles):
    nodes = set(os.listdir("/dev"))
    crate, sensor, isp, vpipe = map(Module, ["v4l2_rust", "imx219_rust", "rkisp1_rust", "vpipe"])
    for cycle in range(cycles):
        drivers = [sensor, isp][:: 1 if cycle % 2 else -1]
        # A receiver holds its sensor's module.
        for module in isp, sensor, crate:
            module.unload()
        for module in crate, *drivers, vpipe:
            module.load()
        vpipe.unload()
    assert set(os.listdir("/dev")) == nodes
    assert picture() == reference
    Devices().wait_for_rest()
