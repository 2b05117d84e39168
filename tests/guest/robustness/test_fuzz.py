# SPDX-License-Identifier: GPL-2.0
"""A short run of the ioctl fuzzer. scripts/soak makes the long one."""

from lib import kernel
from lib.fuzz.rounds import Outcomes, fuzz, undocumented
from lib.small import picture

DEEP = ["SUBDEV_S_FMT", "SUBDEV_S_SELECTION", "S_EXT_CTRLS", "MEDIA_SETUP_LINK", "S_FMT"]
DEEP += ["REQBUFS", "CREATE_BUFS", "EXPBUF", "QBUF", "DQBUF", "STREAMON", "STREAMOFF", "DQEVENT"]


def test_fuzzed_ioctls_leave_a_working_camera(devices, log):
    kernel.rebind()
    reference = picture()
    outcomes = sum((fuzz(seed, 1000) for seed in range(6)), Outcomes())
    assert undocumented(outcomes) == []
    assert [name for name in DEEP if not outcomes[name, "ok"]] == []
    assert {"EBUSY", "EINVAL", "ENODEV"} <= {error for _, error in outcomes}
    devices.wait_for_rest()
    assert picture() == reference
