# SPDX-License-Identifier: GPL-2.0
"""The command line."""

import argparse
import re
from fractions import Fraction
from pathlib import PurePath

from v4l2_ioctl.values import Size

from . import CAPTURE, NO_ZOOM, clients
from .pipeline import LARGEST

KEEP = "keep"
_NAMED_SIZES = {"720p": Size(1280, 720), "1080p": Size(1920, 1080), "max": LARGEST}
# The options that change the sensor.
_SENSOR_OPTIONS = "sensor_size", "whole_view", "fps", "upright", "hflip", "vflip", "reset_controls"


def _parse_size(text: str) -> Size:
    if text.lower() in _NAMED_SIZES:
        return _NAMED_SIZES[text.lower()]
    match = re.fullmatch(r"([1-9][0-9]{0,5})[xX]([1-9][0-9]{0,5})", text)
    if not match:
        raise argparse.ArgumentTypeError(f"'{text}' is not a size such as 1280x960, 720p or max")
    return Size(int(match[1]), int(match[2]))


def _is_number(text: str) -> bool:
    return bool(re.fullmatch(r"[0-9]{1,6}/[1-9][0-9]{0,5}|[0-9]{0,6}\.?[0-9]{1,6}", text))


def _parse_zoom(text: str) -> Fraction:
    if _is_number(text) and Fraction(text) >= NO_ZOOM:
        return Fraction(text)
    raise argparse.ArgumentTypeError(f"'{text}' is not a factor from 1 up, such as 2 or 1.5")


def _parse_position(text: str) -> int:
    if not re.fullmatch(r"-?[0-9]{1,9}", text):
        raise argparse.ArgumentTypeError(f"'{text}' is not a position of the lens, such as 400")
    return int(text)


def _parse_rate(text: str) -> Fraction | str:
    if text == KEEP:
        return KEEP
    if _is_number(text) and Fraction(1, 1000) <= Fraction(text) <= 100_000:
        return Fraction(text)
    raise argparse.ArgumentTypeError(f"'{text}' is not a rate such as 30, 7.5 or 30000/1001")


def _parse_count(text: str) -> int:
    if not re.fullmatch(r"[1-9][0-9]{0,8}", text):
        raise argparse.ArgumentTypeError(f"'{text}' is not a number of frames")
    return int(text)


def _parse_file(text: str) -> str:
    suffixes = [*clients.PICTURES, *clients.CLIPS]
    if PurePath(text).suffix.lower() not in suffixes:
        raise argparse.ArgumentTypeError(f"'{text}' ends in none of {' '.join(suffixes)}")
    return text


def _make_parser(description: str) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        description=description, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    switch = argparse.BooleanOptionalAction
    add = parser.add_argument
    add("size", metavar="SIZE", nargs="?", type=_parse_size, help="1280x960, 720p, 1080p or max")
    add(
        "format",
        metavar="FORMAT",
        nargs="?",
        default="YUYV",
        help="YUYV by default; by any program's name for it, as in YU12, YUV420, yuv420p or I420",
    )
    add(
        "-d",
        "--device",
        help="the ISP: its media device or bus, or the file or name of any of its entities",
    )
    add("-p", "--path", choices=CAPTURE, help="the capture path; main by default")
    add("--add", action="store_true", help="keep the sensor, the ISP and the other path as set up")
    add("-l", "--list", action="store_true", help="show the cameras, with their modes and rates")
    add("-n", "--dry-run", action="store_true", help="show the steps and change nothing")
    add("-v", "--verbose", action="store_true", help="show the steps")

    add = parser.add_argument_group("the sensor").add_argument
    add(
        "-c",
        "--camera",
        "--sensor",
        dest="sensor",
        metavar="NAME",
        help="front, rear, a chip such as imx219, or an entity; if there are several",
    )
    add("--sensor-size", metavar="SIZE", type=_parse_size, help="the sensor's mode")
    add(
        "-w",
        "--whole-view",
        action="store_true",
        default=None,
        help="take a mode that shows all that the sensor sees",
    )
    add(
        "--fps",
        metavar="RATE",
        type=_parse_rate,
        help="frames a second, or 'keep' for the present rate; the mode's own by default",
    )
    add(
        "-u",
        "--upright",
        action="store_true",
        default=None,
        help="correct for how the sensor is mounted; a tall SIZE is for a phone held upright",
    )
    add("--hflip", action=switch, help="mirror left and right; as it is by default")
    add("--vflip", action=switch, help="mirror top and bottom; as it is by default")
    add(
        "-r",
        "--reset-controls",
        action="store_true",
        default=None,
        help="restore the default exposure, gain, flips and every other control",
    )

    add = parser.add_argument_group("also without a SIZE, and during a stream").add_argument
    add("-z", "--zoom", metavar="FACTOR", type=_parse_zoom, help="enlarge the middle of the view")
    add("--focus", metavar="POSITION", type=_parse_position, help="move the lens; 0 is far")

    add = parser.add_argument_group("a command to capture with").add_argument
    add("--print", choices=clients.CLIENTS, help="print that program's line instead of the node")
    add(
        "-o",
        "--output",
        metavar="FILE",
        type=_parse_file,
        help="what the line writes: a .png or .jpg picture, or an .avi or .mkv clip; picture.png",
    )
    add("--frames", metavar="N", type=_parse_count, help="the length of a clip; 100 by default")
    return parser


def _first_given(arguments: argparse.Namespace, *names: str) -> str | None:
    given = (name for name in names if getattr(arguments, name) is not None)
    return next((f"--{name.replace('_', '-')}" for name in given), None)


def _mistake(arguments: argparse.Namespace) -> str | None:
    adjusts = _first_given(arguments, "zoom", "focus")
    changes_sensor = _first_given(arguments, *_SENSOR_OPTIONS)
    needs_size = changes_sensor or _first_given(arguments, "print") or "--add" * arguments.add
    if arguments.list and (arguments.size or adjusts or needs_size):
        return "--list sets nothing up"
    if not arguments.size and needs_size:
        return f"{needs_size} needs a SIZE"
    if not (arguments.size or arguments.list or adjusts):
        return "give a SIZE, such as 1280x960, or --list"
    if arguments.add and changes_sensor:
        return f"--add keeps the sensor as it is, and {changes_sensor} would change it"
    if arguments.whole_view and arguments.sensor_size:
        return "--whole-view and --sensor-size both choose the mode"
    if arguments.upright and (flip := _first_given(arguments, "hflip", "vflip")):
        return f"--upright and {flip} both choose the flips"
    if (arguments.output or arguments.frames) and not arguments.print:
        return "--output and --frames go with --print"
    if arguments.frames and PurePath(arguments.output or "").suffix.lower() not in clients.CLIPS:
        return "--frames is for a clip, as in --output clip.avi"
    return None


def parse_arguments(description: str, words: list[str]) -> argparse.Namespace:
    parser = _make_parser(description)
    # Released scripts may shorten these, whose first letters newer options share.
    shortened = {"--v": "--verbose", "--p": "--path", "--h": "--help"}
    arguments = parser.parse_intermixed_args([shortened.get(word, word) for word in words])
    if mistake := _mistake(arguments):
        parser.error(mistake)
    return arguments


def asks_for_a_command(words: list[str]) -> bool:
    """Whether --print is among them, even if they do not parse."""
    options = (word.partition("=")[0] for word in words)
    return any(option.startswith("--pr") and "--print".startswith(option) for option in options)
