# SPDX-License-Identifier: GPL-2.0
"""Tries the drivers' assumptions about the hardware, for rkisp1-report.

The manual's page "Assumptions about the silicon" has a row for each trial.
"""
