# SPDX-License-Identifier: GPL-2.0
"""v4l2-explain with two cameras and a lens. Needs --board pinephone-pro."""

from lib.camera import FRONT, Camera
from lib.tools import explain, setup
from v4l2_ioctl.video import Format


def test_a_camera_that_was_left_alone_is_no_fault_while_the_other_works(camera):
    with Camera(number=FRONT) as front:
        video = front.capture_node()
        status, text = explain()
        assert (status, "is not set up" in text) == (1, False)

        setup("64x48", "--sensor=imx258")
        status, text = explain()
        assert (status, text.count("is not set up")) == (0, 2)
        assert explain("--commands") == (0, "")
        assert explain(video.path)[0] == explain(front.media.path)[0] == 1

        setup("64x48", "--sensor=ov8858")
        video.set_format(Format("YUYV", 128, 96))
        status, text = explain()
        assert (status, f"{video.path} (rkisp1_mainpath) would not stream" in text) == (1, True)


def test_the_drawing_has_the_lens(camera):
    setup("64x48", "--sensor=imx258")
    sensor, lens, *_ = explain("--graph", camera.media.path)[1].splitlines()
    assert sensor.endswith(f"({camera.sensor.path})")
    assert lens.endswith(f"({camera.lens.path})  lens")
