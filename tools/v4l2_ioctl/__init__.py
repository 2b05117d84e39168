# SPDX-License-Identifier: GPL-2.0
"""The media controller and V4L2 ioctls, with nothing but the standard library.

One method is one ioctl, or one enumeration. A refusal is the kernel's own OSError.
"""
