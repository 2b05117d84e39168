# SPDX-License-Identifier: GPL-2.0
"""Each Rust driver can stand in for its C counterpart, alone or with the other."""

from itertools import product

import pytest

from lib import kernel
from lib.camera import Camera, Frame
from lib.checks import run
from lib.picture import View, assert_shows
from v4l2_ioctl.values import Size

pytestmark = pytest.mark.beyond_c

COMMANDS = """
media-ctl -d platform:rkisp1 --links '"rkisp1_isp":2 -> "rkisp1_resizer_selfpath":0 [0]'
media-ctl -d platform:rkisp1 --set-v4l2 '
    "{sensor}":0 [fmt:SRGGB10_1X10/1640x1232],
    "rkisp1_csi":1 [fmt:SRGGB10_1X10/1640x1232],
    "rkisp1_isp":0 [crop:(0,0)/1640x1232],
    "rkisp1_isp":2 [fmt:YUYV8_2X8/1640x1232 crop:(0,0)/1640x1232],
    "rkisp1_resizer_mainpath":0 [crop:(0,0)/1640x1232],
    "rkisp1_resizer_mainpath":1 [fmt:YUYV8_2X8/1280x960]'
v4l2-ctl -z platform:rkisp1 -d rkisp1_mainpath -v width=1280,height=960,pixelformat=YUYV \
    --stream-mmap --stream-count 1 --stream-to {file}
"""


def test_the_same_commands_give_the_same_bytes_with_every_pair_of_drivers(tmp_path):
    frames = {}
    for pair in product(["c", "rust"], repeat=2):
        file = tmp_path / "-".join(pair)
        with kernel.using_drivers(*pair), Camera() as camera:
            run("sh", "-ec", COMMANDS.format(sensor=camera.sensor_name, file=file))
            frames[pair] = Frame(camera.capture_node().get_format(), [file.read_bytes()])
    assert_shows(frames["c", "c"], View.of_mode(Size(1640, 1232)))
    assert [pair for pair, frame in frames.items() if frame != frames["c", "c"]] == []
