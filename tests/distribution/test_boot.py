# SPDX-License-Identifier: GPL-2.0
"""Debian's image on the board, with the modules and the tools that the packages installed."""

import re
import shutil
import subprocess

from results import INSTALLED, RESULT, TOP

# The drivers load by their aliases, as under udev. So does Debian's C driver for the ISP.
SCRIPT = """
    mount --bind /share/usr/lib/modprobe.d /etc/modprobe.d
    for device in /sys/bus/platform/devices/*.isp /sys/bus/i2c/devices/4-0010; do
        modprobe --use-blacklist "$(cat $device/modalias)"
        basename "$(readlink $device/driver)"
    done
    rmmod rockchip-isp1
    cd tests/guest
    PATH=/share/usr/bin:$PATH pytest test_debian.py test_compliance.py
"""


def test_the_camera_works(tmp_path):
    for directory in "usr/bin", "usr/share", "usr/lib/modprobe.d":
        shutil.copytree(RESULT / directory, tmp_path / directory, symlinks=True)
    options = ["--installed", INSTALLED, "--drivers", "none", "--cpus", "1", "--share", tmp_path]
    command = [TOP / "scripts/vm", *options, "--", "sh", "-ec", SCRIPT]
    result = subprocess.run(command, capture_output=True, text=True, check=False)
    assert result.returncode == 0, result.stdout + result.stderr
    assert result.stdout.split()[:2] == ["rkisp1_rust", "imx219_rust"]
    assert re.search(r"= \d+ passed in", result.stdout), result.stdout
