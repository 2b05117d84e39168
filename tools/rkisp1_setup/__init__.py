# SPDX-License-Identifier: GPL-2.0
"""The parts of rkisp1-setup."""

import sys
from fractions import Fraction

from v4l2_ioctl.media import Pad

ISP = "rkisp1_isp"
ISP_SINK, ISP_SOURCE = Pad(ISP, 0), Pad(ISP, 2)
CAPTURE = {"main": "rkisp1_mainpath", "self": "rkisp1_selfpath"}
NO_ZOOM = Fraction(1)


class SetupError(Exception):
    """What cannot be done, and what can."""


def say(text: object) -> None:
    print(f"rkisp1-setup: {text}", file=sys.stderr)
