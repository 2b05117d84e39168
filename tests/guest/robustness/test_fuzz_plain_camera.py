# SPDX-License-Identifier: GPL-2.0
"""The ioctl fuzzer on the ISP with plain_camera=1, while each of its devices goes and returns."""

from lib import kernel
from lib.fuzz.rounds import Outcomes, Round, undocumented
from lib.small import picture

DEEP = ["S_FMT", "S_PARM", "S_CROP", "S_INPUT", "S_EXT_CTRLS", "SUBSCRIBE_EVENT", "STREAMON"]


def test_fuzzed_ioctls_leave_a_working_camera(reference, devices):
    outcomes = Outcomes()
    for seed, victim in enumerate(devices):
        with Round(seed, 1000) as round_:
            outcomes += round_.plain_camera(victim)
    assert undocumented(outcomes) == []
    assert [name for name in DEEP if not outcomes[name, "ok"]] == []
    kernel.rebind()
    devices.wait_for_rest()
    assert picture() == reference
