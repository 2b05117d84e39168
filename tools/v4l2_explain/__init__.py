# SPDX-License-Identifier: GPL-2.0
"""The parts of v4l2-explain.

`graph` reads a media device, and `routes` chooses the links that a video node needs. `repair` works
out formats for them in a `trial`, which is the sub-devices' try state. `diagnosis` puts these
together, and `drawing` shows the result. None of them changes the device.
"""
