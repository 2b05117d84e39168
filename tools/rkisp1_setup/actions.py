# SPDX-License-Identifier: GPL-2.0
"""What the command does: set a camera up, adjust one that is set up, or list them all."""

import sys
from argparse import Namespace
from contextlib import ExitStack
from fractions import Fraction

from v4l2_ioctl.lookup import camera_side
from v4l2_ioctl.subdev import ACTIVE, TRY

from . import ISP, NO_ZOOM, SetupError, clients, exposure, listing, say, view
from .device import check_sensors, find_isp, find_isps, find_path, find_route, sensors_called
from .formats import fourcc_of
from .lens import Lens, find_lens, lens_for
from .mounting import Correction, upright
from .options import KEEP
from .pipeline import Pipeline, Request
from .sensor import FLIPS, Sensor

_RATE_TOLERANCE = 0.01


def _note(text: str | None) -> None:
    if text:
        say(text)


def _show_steps(pipeline: Pipeline, arguments: Namespace) -> None:
    if arguments.verbose or arguments.dry_run:
        for step in pipeline.steps():
            print(step, file=sys.stderr)


def _wanted_rate(sensor: Sensor, arguments: Namespace) -> Fraction | None:
    if arguments.fps is None:
        return None
    present = sensor.rate()
    if present is None:
        raise SetupError(f"{sensor.pad} has neither blanking controls nor a frame interval")
    return present if arguments.fps == KEEP else Fraction(arguments.fps)


def _set_rate(sensor: Sensor, wanted: Fraction) -> Fraction:
    """Returns the rate to label a clip with."""
    sensor.set_rate(wanted)
    sensor.await_new_mode()
    taken = sensor.rate() or wanted
    if abs(taken / wanted - 1) <= _RATE_TOLERANCE:
        return wanted.limit_denominator(1001)
    mode = sensor.subdev.get_format(sensor.pad.number).size
    say(
        f"at {mode} the sensor's nearest to {float(wanted):g} frames a second is {float(taken):.4g}"
    )
    return taken.limit_denominator(100)


def _correction(pipeline: Pipeline, arguments: Namespace) -> Correction:
    sensor = pipeline.sensor
    if arguments.upright:
        side = camera_side(pipeline.media.entities[sensor.pad.entity])
        correction = upright(sensor, side, arguments.size)
        if correction.turn and not arguments.print:
            raise SetupError(
                f"the picture must be turned by {correction.turn} degrees anticlockwise, which "
                "the camera cannot do. The line of --print does it"
            )
        return correction
    flips = sensor.default_flips() if arguments.reset_controls else {}
    given = zip(FLIPS, (arguments.hflip, arguments.vflip), strict=True)
    return Correction(flips | {cid: on for cid, on in given if on is not None}, arguments.size)


def _lens(pipeline: Pipeline, arguments: Namespace) -> Lens | None:
    """The one that is to move, or that the printed line must hold where it was put before."""
    sensor = pipeline.sensor.pad.entity
    if arguments.focus is not None:
        return lens_for(pipeline.plan, sensor, arguments.focus)
    lens = find_lens(pipeline.plan, sensor) if arguments.print else None
    return lens if lens and not lens.is_at_rest() else None


def _focus(lens: Lens | None, arguments: Namespace) -> None:
    if lens is None or arguments.focus is None or arguments.dry_run:
        return
    lens.move(arguments.focus)
    if not arguments.print:
        words = clients.holding(lens.node.path)
        say(f"the lens parks unless the command that captures holds it open, as {words} does")


def _set_up(pipeline: Pipeline, arguments: Namespace) -> str:
    sensor, video, whole = pipeline.sensor, pipeline.path.video, not arguments.add
    fourcc = fourcc_of(arguments.format, video)
    rate = _wanted_rate(sensor, arguments)
    correction = _correction(pipeline, arguments)
    # A zoom is a share of the whole view, and not of what some mode happens to show.
    whole_view = bool(arguments.whole_view or arguments.zoom)
    zoom = arguments.zoom or NO_ZOOM
    request = Request(fourcc, correction.size, arguments.sensor_size, whole_view, zoom)
    if correction.flips or not arguments.dry_run:
        pipeline.check_idle(whole)
    lens = _lens(pipeline, arguments)
    lines = None if arguments.reset_controls else exposure.chosen(sensor)

    with sensor.flipped(correction.flips) as undo:
        used = pipeline.plan_all(request) if whole else pipeline.plan_added(request)
        name = arguments.print and clients.format_name(arguments.print, fourcc, video.fourccs())
        _show_steps(pipeline, arguments)
        if not arguments.dry_run:
            pipeline.apply(whole)
            undo.pop_all()

    size, is_active = pipeline.outputs[pipeline.path].size, arguments.add or not arguments.dry_run
    _note(correction.note)
    if zoom == NO_ZOOM:
        _note(pipeline.narrowing(used, ACTIVE if is_active else TRY))
    _note(view.scaling(used, size))
    if is_active and rate:
        rate = _set_rate(sensor, rate)
    elif is_active and arguments.print and (rate := sensor.rate()):
        rate = rate.limit_denominator(100)
    if is_active and whole:
        if arguments.reset_controls:
            sensor.reset_controls()
        _note(exposure.restore(sensor, lines))
    _focus(lens, arguments)
    if not arguments.print:
        return video.path
    file, frames = arguments.output or "picture.png", arguments.frames or 100
    held = lens.node.path if lens else None
    capture = clients.Capture(video.path, fourcc, size, rate, file, frames, correction.turn, held)
    return clients.command(arguments.print, name, capture)


def _adjust(pipeline: Pipeline, arguments: Namespace) -> str:
    """Changes only the zoom or the focus."""
    lens = _lens(pipeline, arguments)
    if arguments.zoom:
        used, size = pipeline.path.try_zoom(arguments.zoom)
        _show_steps(pipeline, arguments)
        if not arguments.dry_run:
            pipeline.apply_zoom()
        _note(view.scaling(used, size))
    _focus(lens, arguments)
    return pipeline.path.video.path


def _list(files: ExitStack, arguments: Namespace) -> str:
    described = []
    for isp in find_isps(files, arguments.device):
        media = isp.media
        check_sensors(media)
        name = arguments.sensor or (isp.entity if isp.entity in media.sensors() else None)
        for sensor in sensors_called(media, name) if name else media.sensors():
            pipeline = Pipeline(files, media, media.route(sensor, ISP), "main")
            described.append(listing.describe(pipeline))
    if not described:
        raise SetupError(f"no sensor is called '{arguments.sensor}'. --list alone shows them all")
    return "\n\n".join(described)


def carry_out(files: ExitStack, arguments: Namespace) -> str:
    """Returns what to print."""
    if arguments.list:
        return _list(files, arguments)
    isp = find_isp(files, arguments.device, arguments.sensor)
    path = find_path(isp, arguments.path)
    route = find_route(isp, arguments.sensor)
    pipeline = Pipeline(files, isp.media, route, path)
    keeps_sensor = arguments.add or not arguments.size
    if pipeline.paths["main"].is_plain_camera() and not (path == "self" and keeps_sensor):
        raise SetupError(
            f"with plain_camera=1, {pipeline.paths['main'].video.path} needs no set-up. "
            "Give the size to the program that opens it. A self path takes --add"
        )
    if keeps_sensor and arguments.sensor and not all(link.enabled for link in route):
        raise SetupError(f"'{route[0].source.entity}' is not the sensor that is set up")
    return _set_up(pipeline, arguments) if arguments.size else _adjust(pipeline, arguments)
