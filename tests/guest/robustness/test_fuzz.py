# SPDX-License-Identifier: GPL-2.0
"""A short run of the ioctl fuzzer. scripts/soak makes the long one."""

from lib import kernel, memory
from lib.fuzz.refusals import BUFFERS
from lib.fuzz.rounds import Outcomes, fuzz, undocumented, unexpected
from lib.small import picture
from v4l2_ioctl.buffers import Memory

DEEP = ["SUBDEV_S_FMT", "SUBDEV_S_SELECTION", "S_EXT_CTRLS", "MEDIA_SETUP_LINK", "S_FMT"]
DEEP += ["REQBUFS", "CREATE_BUFS", "EXPBUF", "QBUF", "DQBUF", "STREAMON", "STREAMOFF", "DQEVENT"]
CAMERA_ROUNDS = 4


def test_fuzzed_ioctls_leave_a_working_camera(devices, log):
    kernel.rebind()
    reference = picture()
    before = memory.large_objects()
    outcomes = sum((fuzz(seed, 1000) for seed in range(7)), Outcomes())
    refused = [outcomes[f"refused {kind.name}", "EINVAL"] for kind in Memory]
    assert refused == [CAMERA_ROUNDS * BUFFERS] * len(Memory)
    # The kernel's own come and go by a few. One kind of refused buffer that leaks is far more.
    assert memory.large_objects() - before < refused[0] / 2
    assert undocumented(outcomes) == []
    assert unexpected(log.take_warnings()) == []
    assert [name for name in DEEP if not outcomes[name, "ok"]] == []
    assert {"EBUSY", "EINVAL", "ENODEV"} <= {error for _, error in outcomes}
    devices.wait_for_rest()
    assert picture() == reference
