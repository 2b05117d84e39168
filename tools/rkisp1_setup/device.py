# SPDX-License-Identifier: GPL-2.0
"""Chooses the ISP, its sensor and its capture path.

Run as a module, it prints the media device that its argument names.
"""

import sys
from contextlib import ExitStack
from typing import NamedTuple

from v4l2_ioctl.lookup import NotFoundError, camera_side, describe_error, find, is_camera_called
from v4l2_ioctl.media import Link, Media, media_files

from . import CAPTURE, ISP, SetupError, say


class Isp(NamedTuple):
    media: Media
    entity: str | None  # The one that --device named, which stands in for --path or --camera.


def sensors_called(media: Media, name: str) -> list[str]:
    sensors = media.sensors()
    if name in sensors:
        return [name]
    return [each for each in sensors if is_camera_called(media.entities[each], name)]


def _choices(media: Media, sensors: list[str]) -> str:
    sides = (camera_side(media.entities[name]) for name in sensors)
    return ", ".join(
        f"'{name}'" + f" ({side})" * bool(side) for name, side in zip(sensors, sides, strict=True)
    )


def find_isps(files: ExitStack, name: str | None) -> list[Isp]:
    """Those that go by that name and have a sensor, or else one that has none."""
    try:
        matches = find(name) if media_files() else []
    except NotFoundError as error:
        raise SetupError(error) from error
    opened = [Isp(files.enter_context(Media(found.media)), found.entity) for found in matches]
    isps = [isp for isp in opened if ISP in isp.media.entities]
    if name and opened and not isps:
        media = opened[0].media
        raise SetupError(f"{media.path} belongs to {media.info().driver}, not to rkisp1")
    if not isps:
        raise SetupError("no rkisp1 media device. Is rkisp1_rust or rockchip-isp1 loaded?")
    return [isp for isp in isps if isp.media.sensors()] or isps[:1]


def find_isp(files: ExitStack, name: str | None, sensor: str | None = None) -> Isp:
    """Every ISP has the same bus and entity names, so only a sensor or a file tells two apart."""
    isps = find_isps(files, name)
    if len(isps) == 1:
        return isps[0]
    if len({isp.media.path for isp in isps}) == 1:
        choices = _choices(isps[0].media, [str(isp.entity) for isp in isps])
        raise SetupError(f"several sensors are called '{name}'. Choose from: {choices}")
    fitting = [isp for isp in isps if sensor and sensors_called(isp.media, sensor)]
    if sensor and not fitting:
        choices = ", ".join(_choices(isp.media, isp.media.sensors()) for isp in isps)
        raise SetupError(f"no sensor is called '{sensor}'. Choose from: {choices}")
    if not name and not sensor:
        fitting = [isp for isp in isps if sensors_called(isp.media, "rear")]
        if len(fitting) == 1:
            say("this is the rear camera. --camera chooses another")
    if len(fitting) != 1:
        listed = (f"{media.path} ({', '.join(media.sensors())})" for media, _ in fitting or isps)
        raise SetupError(f"there are several ISPs. Name one with --device: {', '.join(listed)}")
    return fitting[0]


def check_sensors(media: Media) -> None:
    if not media.sensors() or media.entities[ISP].node is None:
        raise SetupError("the ISP still waits for a sensor. Is its driver loaded? See dmesg")


def find_path(isp: Isp, path: str | None) -> str:
    implied = next((each for each, entity in CAPTURE.items() if entity == isp.entity), None)
    if path and implied and path != implied:
        raise SetupError(f"--device names the {implied} path, and --path the {path} path")
    path = path or implied or "main"
    if CAPTURE[path] not in isp.media.entities:
        raise SetupError(f"this SoC has no {path} path")
    return path


def find_route(isp: Isp, sensor: str | None) -> list[Link]:
    """To the ISP from the named sensor, or else from the one that is linked now."""
    media = isp.media
    check_sensors(media)
    sensors = media.sensors()
    if sensor is None and isp.entity in sensors:
        sensor = isp.entity
    if sensor is not None:
        matches = sensors_called(media, sensor)
        if len(matches) != 1:
            count = "several sensors are" if matches else "no sensor is"
            choices = _choices(media, matches or sensors)
            raise SetupError(f"{count} called '{sensor}'. Choose from: {choices}")
        sensors = matches
    routes = [media.route(name, ISP) for name in sensors]
    return min(routes, key=lambda route: sum(not link.enabled for link in route))


if __name__ == "__main__":
    try:
        with ExitStack() as stack:
            print(find_isp(stack, sys.argv[1]).media.path)
    except SetupError as error:
        sys.exit(str(error))
    except OSError as error:
        sys.exit(describe_error(error))
