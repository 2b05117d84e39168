# SPDX-License-Identifier: GPL-2.0
"""What the guest tests share. The ioctls themselves are in tools/v4l2_ioctl."""
