# shellcheck shell=sh
# SPDX-License-Identifier: GPL-2.0
# Run in each x86 guest of scripts/test-ports: vpipe's plain cameras under v4l2-compliance.

modprobe vpipe plain_camera=1
v4l2-compliance --media-device /dev/media0 --streaming=5
modprobe -r vpipe
