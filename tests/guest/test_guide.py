# SPDX-License-Identifier: GPL-2.0
"""The example in the kernel's admin-guide/media/rkisp1.rst, read from the kernel's source."""

import re
from pathlib import Path

from lib.checks import run
from lib.picture import View, assert_shows
from v4l2_ioctl.values import Rect, Size

GUIDE = Path("/run/linux/Documentation/admin-guide/media/rkisp1.rst")


def test_the_example_runs_once_its_sensor_link_goes_through_the_receiver(camera):
    (example,) = re.findall(r"code-block:: bash\n((?:\t.*\n|\n)+)", GUIDE.read_text())
    through_receiver = "-> 'rkisp1_csi':0 [1], 'rkisp1_csi':1 -> 'rkisp1_isp':0"
    example, changes = re.subn("-> 'rkisp1_isp':0", through_receiver, example)
    assert changes == 1

    # v4l2-ctl prints one of these for each frame.
    assert run("sh", "-ec", example).count("<") == 10

    frame = camera.capture("self")
    assert frame.format[:3] == ("422P", 900, 800)
    # The example's last crop overhangs the picture, and is moved back inside.
    assert_shows(frame, View.of_mode(Size(1640, 1232)).crop(Rect(100, 100, 1400, 1000)))
