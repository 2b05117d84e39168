# SPDX-License-Identifier: GPL-2.0
"""Chooses the ISP, its sensor and the route from there to a capture node.

Run as a module, it prints the media device that its argument names.
"""

import sys

from v4l2_ioctl.lookup import Found, NotFoundError, describe_error, find
from v4l2_ioctl.media import Link, Media, media_files

from . import CAPTURE, ISP, SetupError


def _named(name: str, sensors: list[str]) -> list[str]:
    """A sensor is called by its entity, as in "imx219 4-0010", or by either half of that."""
    return [name] if name in sensors else [each for each in sensors if name in each.split()]


def find_isp(name: str | None, sensor: str | None = None) -> Found:
    """Every ISP has the same bus and entity names, so only a sensor or a file tells two apart."""
    sensors: dict[Found, list[str]] = {}
    others = []
    try:
        matches = find(name) if media_files() else []
    except NotFoundError as error:
        raise SetupError(error) from error
    for found in matches:
        with Media(found.media) as media:
            if ISP in media.entities:
                sensors[found] = media.sensors()
            else:
                others.append(f"{media.path} belongs to {media.info().driver}, not to rkisp1")
    if name and others and not sensors:
        raise SetupError(others[0])
    if not sensors:
        raise SetupError("no rkisp1 media device. Is rkisp1_rust or rockchip-isp1 loaded?")
    fitting = [found for found, names in sensors.items() if sensor and _named(sensor, names)]
    fitting = fitting or [found for found, names in sensors.items() if names] or [*sensors][:1]
    if len(fitting) > 1:
        listed = ", ".join(f"{found.media} ({', '.join(sensors[found])})" for found in fitting)
        raise SetupError(f"there are several ISPs. Name one with --device: {listed}")
    return fitting[0]


def find_route(media: Media, named: str | None, path: str | None, sensor: str | None) -> list[Link]:
    """From the named sensor, or else from the one that is linked now.

    `named` is the entity that --device named, which stands in for --path or --sensor.
    """
    implied = next((each for each, entity in CAPTURE.items() if entity == named), None)
    if path and implied and path != implied:
        raise SetupError(f"--device names the {implied} path, and --path the {path} path")
    path = path or implied or "main"
    if CAPTURE[path] not in media.entities:
        raise SetupError(f"this SoC has no {path} path")
    sensors = media.sensors()
    if not sensors or media.entities[ISP].node is None:
        raise SetupError("the ISP still waits for a sensor. Is its driver loaded? See dmesg")
    if sensor is None and named in sensors:
        sensor = named
    if sensor is not None:
        matches = _named(sensor, sensors)
        if len(matches) != 1:
            names = ", ".join(f"'{name}'" for name in matches or sensors)
            count = "several sensors are" if matches else "no sensor is"
            raise SetupError(f"{count} called '{sensor}'. Choose from: {names}")
        sensors = matches
    routes = [media.route(name, CAPTURE[path]) for name in sensors]
    return min(routes, key=lambda route: sum(not link.enabled for link in route))


if __name__ == "__main__":
    try:
        print(find_isp(sys.argv[1]).media)
    except SetupError as error:
        sys.exit(str(error))
    except OSError as error:
        sys.exit(describe_error(error))
