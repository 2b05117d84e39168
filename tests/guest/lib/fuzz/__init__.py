# SPDX-License-Identifier: GPL-2.0
"""A seeded fuzzer of the drivers' ioctls. The kernel's own checks and the board judge it."""
