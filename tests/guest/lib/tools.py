# SPDX-License-Identifier: GPL-2.0
"""Runs rkisp1-setup and v4l2-explain in this process: starting Python is slow under emulation."""

import contextlib
import io
import runpy
import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path
from unittest import mock

from v4l2_ioctl.buffers import streaming
from v4l2_ioctl.media import Pad
from v4l2_ioctl.subdev import Target
from v4l2_ioctl.video import Video

from .board import Board
from .camera import Camera, paths
from .checks import run

SETUP, EXPLAIN = (
    str(Path(__file__).parents[3] / "tools" / name) for name in ("rkisp1-setup", "v4l2-explain")
)


@cache
def _main(command: str) -> Callable[[], int | None]:
    main: Callable[[], int | None] = runpy.run_path(command)["main"]
    return main


def _call(command: str, *arguments: str) -> tuple[int, str]:
    with (
        mock.patch.object(sys, "argv", [command, *arguments]),
        contextlib.redirect_stdout(io.StringIO()) as output,
    ):
        status = _main(command)() or 0
    return status, output.getvalue()


def setup(*arguments: str) -> str:
    return _call(SETUP, *arguments)[1].strip()


def explain(*arguments: str) -> tuple[int, str]:
    """The exit status and the output."""
    return _call(EXPLAIN, *arguments)


def mend(video: Video) -> str:
    """Runs the commands that v4l2-explain prints for a node, and returns the faults before them."""
    status, text = explain(video.path)
    faults, _, commands = text.partition("To mend it, run:\n")
    if status != 1 or not commands:
        raise AssertionError(f"v4l2-explain exited with {status}:\n{text}")
    print(text)
    if complaints := run("sh", "-ec", commands):
        raise AssertionError(complaints)
    return faults


def _pad_state(camera: Camera, pad: Pad) -> object:
    subdev = camera.subdev(pad.entity)
    rectangles = [subdev.find_selection(pad.number, each) for each in (Target.CROP, Target.COMPOSE)]
    return subdev.get_format(pad.number), rectangles


def everything(camera: Camera) -> object:
    """The links, formats, rectangles and controls."""
    camera.media.refresh()
    routes = [camera.route(path) for path in paths()]
    pads = {pad for route in routes for link in route for pad in link[:2]}
    pads -= {route[-1].sink for route in routes}
    return (
        camera.media.links,
        {pad: _pad_state(camera, pad) for pad in pads},
        [camera.capture_node(path).get_format() for path in paths()],
        [camera.sensor.get_control(control.id) for control in camera.sensor.controls()],
    )


def frame_rate(camera: Camera) -> float:
    """By the registers of the sensor that streams."""
    with streaming(camera.capture_node(), 1):
        (sensor,) = (sensor for sensor in Board().state().sensors if sensor.streaming)
    return 1 / sensor.frame_time
