# SPDX-License-Identifier: GPL-2.0
"""Runs the same scripts on mainline's C drivers and on ours, and compares all that they show."""
