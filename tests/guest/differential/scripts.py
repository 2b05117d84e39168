# SPDX-License-Identifier: GPL-2.0
"""What both drivers are asked to do. Each script starts from freshly probed drivers."""

import os
from collections.abc import Callable
from functools import partial
from itertools import zip_longest
from pathlib import Path
from random import Random

from lib import params
from lib.board import Board
from lib.camera import ISP_SINK, ISP_SOURCE, MODES, VGA, Camera, PathName, paths, soc
from lib.checks import wait_until
from lib.params import AEC, AFC, AWB, CPROC, DPF, EXTENSIBLE, FIXED, GOC, HST, IE, Block, Kind
from v4l2_ioctl.node import Cid
from v4l2_ioctl.subdev import SET_CSC, BusFormat
from v4l2_ioctl.values import BAYER, Code, Encoding, Quantization, Rect, Size

from .observe import ISP_POWER, SENSOR_POWER, Observer

SEED = int(os.environ.get("DIFFERENTIAL_SEED", "1"))
SMALL = Size(160, 120)


def enumeration(o: Observer) -> None:
    o.graph()


def power(o: Observer) -> None:
    """From everything off, through one frame, to everything off."""
    o.camera.setup(size=SMALL)
    wait_until(lambda: Board().state().off, "the camera is off")
    with Board().record() as recording:
        o.camera.capture()
        wait_until(lambda: Board().state().off, "the camera is off")
    # Each device powers down in the background, so the two have no order between them.
    o.steps("sensor", recording.steps, without=ISP_POWER)
    o.steps("isp", recording.steps, without=SENSOR_POWER)


def modes(o: Observer) -> None:
    for mode in MODES:
        for depth in 8, 10:
            # The PX30's ISP takes less than the sensor's full size.
            if soc() != "px30" or mode != MODES[0]:
                o.camera.setup(size=SMALL, mode=mode, depth=depth)
                o.seen[f"{mode}/{depth}", "sensor:controls"] = o.camera.sensor.controls()
                o.stream(f"{mode}/{depth}")


def _yuv_formats(camera: Camera, path: PathName) -> list[str]:
    node = camera.capture_node(path)
    raw = {fourcc for code in BAYER for fourcc in node.fourccs(code)}
    return sorted(set(node.fourccs()) - raw)


def formats(o: Observer) -> None:
    """Each format of each path. Where there are two paths they run together."""
    o.camera.set_sensor()
    for fourccs in zip_longest(*(_yuv_formats(o.camera, path) for path in paths())):
        chosen = {path: fourcc for path, fourcc in zip(paths(), fourccs, strict=True) if fourcc}
        o.camera.set_isp()
        for path, fourcc in chosen.items():
            o.camera.set_path(path, fourcc, SMALL)
        o.stream("+".join(chosen.values()), list(chosen))


def raw(o: Observer) -> None:
    """Each Bayer order in each depth."""
    for flips in range(4):
        o.camera.sensor.set_control(Cid.HFLIP, flips & 1)
        o.camera.sensor.set_control(Cid.VFLIP, flips >> 1)
        for depth in 8, 10:
            (fourcc,) = o.camera.capture_node().fourccs(o.camera.set_sensor(VGA, depth).code)
            o.camera.set_isp(raw=True)
            o.camera.set_path("main", fourcc)
            o.stream(fourcc)


def stride(o: Observer) -> None:
    o.camera.set_sensor()
    o.camera.set_isp()
    o.seen["", "stride"] = o.camera.set_path(paths()[-1], "NV12", SMALL, stride=256)


def ov5640(o: Observer) -> None:
    """A second sensor, chosen by link: Bayer on a parallel input, and also YUV on CSI-2."""
    camera = o.camera
    camera.sensor_name = camera.media.sensors()[-1]
    usable = camera.sensor.codes(0).keys() & camera.isp.codes(ISP_SINK).keys()
    for code in [Code.SBGGR8_1X8, *sorted(usable - BAYER.keys())]:
        sent = camera.sensor.set_format(0, BusFormat(code, *VGA))
        made = camera.set_isp()
        # C's receiver does not pass the sensor's colourimetry on.
        camera.isp.set_format(ISP_SINK, sent)
        camera.isp.set_format(ISP_SOURCE, made)
        camera.set_path(size=SMALL)
        o.stream(f"{code:#x}")


def _set_colours(camera: Camera, encoding: Encoding, quantization: Quantization) -> None:
    wanted = camera.isp.get_format(ISP_SOURCE)._replace(
        ycbcr_enc=encoding, quantization=quantization, flags=SET_CSC
    )
    camera.isp.set_format(ISP_SOURCE, wanted)


def _inside(random: Random, size: Size) -> Rect:
    left, top, right, bottom = (random.randrange(0, 48, 4) for _ in range(4))
    return Rect(left, top, size.width - left - right, size.height - top - bottom)


def _any_modes(random: Random, kind: Kind) -> dict[str, params.Value]:
    """Modes to keep for a stream, because C cannot change them: see `mode_change`."""
    if kind is HST and soc() != "px30":
        return {"mode": random.choice([1, 3, 5])}
    names = {
        HST.name: ["mode"],
        AWB.name: ["mode"],
        AFC.name: ["windows"],
        DPF.name: ["gain_mode", "g_enable", "fltsize", "rb_enable", "scale_mode"],
    }.get(kind.name, [])
    return {field.name: field.draw(random) for field in kind.fields if field.name in names}


def random_settings(o: Observer) -> None:
    """Controls, crops, scale, colours, and a first parameter buffer with many blocks."""
    random, camera = Random(SEED), o.camera
    colours = [(encoding, quantization) for encoding in Encoding for quantization in Quantization]
    for number, (encoding, quantization) in enumerate(colours):
        for cid in Cid.HFLIP, Cid.VFLIP:
            camera.sensor.set_control(cid, random.randrange(2))
        size = camera.set_sensor(VGA, random.choice([8, 10])).size
        for cid, values in [
            (Cid.VBLANK, range(100, 1500)),
            (Cid.EXPOSURE, range(300, 560)),
            (Cid.ANALOGUE_GAIN, range(200)),
            (Cid.DIGITAL_GAIN, range(256, 512)),
            (Cid.TEST_PATTERN, [0] * 8 + [1, 2, 3, 4]),
            (Cid.TEST_PATTERN_RED, range(1024)),
        ]:
            camera.sensor.set_control(cid, random.choice(values))

        # C keeps the second crop away from the origin by the offset of the first.
        first = _inside(random, size)
        shared = _inside(random, Size(first.width - first.left, first.height - first.top))
        second = shared._replace(left=shared.left + first.left, top=shared.top + first.top)
        size = camera.set_isp(sink_crop=first, source_crop=second).size
        _set_colours(camera, encoding, quantization)

        path = random.choice(paths())
        scaled = Size(random.randrange(64, 800, 16), random.randrange(64, 600, 2))
        fourcc = random.choice(_yuv_formats(camera, path))
        camera.set_path(path, fourcc, scaled, _inside(random, size))

        layout = FIXED if quantization == Quantization.FULL else EXTENSIBLE
        blocks = [
            Block(kind, kind.config(random, **_any_modes(random, kind)), True)
            for kind in params.kinds(soc(), layout)
            if kind is not IE and random.random() < 0.6
        ]
        o.stream(f"seed {SEED}, round {number}", [path], [blocks], layout)


def each_block(layout: str, o: Observer) -> None:
    """Each block is enabled for one frame, updated for the next, and then disabled."""
    random = Random(f"{SEED}{layout}")
    kinds = params.kinds(soc(), layout)
    buffers: list[list[Block]] = [[] for _ in range(len(kinds) + 3)]
    for i, kind in enumerate(kinds):
        kept = _any_modes(random, kind) | ({"autostop": 0} if kind is AEC else {})
        # C enables every effect as black and white, and its fixed format disables a new gamma.
        first = kind.config(random, **({"effect": 1} if kind is IE else kept))
        second = kind.config(random, **kept)
        buffers[i].append(Block(kind, first, True))
        buffers[i + 1].append(Block(kind, second, True if kind is GOC else None))
        buffers[i + 2].append(Block(kind, second if layout == EXTENSIBLE else b"", False))
        # With no measurement at all, a frame would have no statistics.
        if kind in (AWB, HST, AEC, AFC):
            buffers[i + 3].append(Block(kind, first, True))
    o.camera.setup(size=SMALL)
    o.stream(f"seed {SEED}", buffers=buffers, fourcc=layout)


def effects(o: Observer) -> None:
    random = Random(SEED)
    buffers = [[Block(IE, IE.config(effect=1), True)]]
    buffers += [[Block(IE, IE.config(random, effect=effect))] for effect in (2, 3, 4, 5, 10, 15)]
    o.camera.setup(size=SMALL)
    o.stream(f"seed {SEED}", buffers=buffers)


def mode_change(o: Observer) -> None:
    """Blocks whose second mode lacks a bit of the first."""
    buffers = [
        [
            Block(HST, HST.config(Random(SEED), mode=histogram), True),
            Block(AWB, AWB.config(Random(SEED), mode=white_balance), True),
            Block(DPF, DPF.config(gain_mode=gains), True),
            Block(IE, IE.config(effect=3), True),
        ]
        for histogram, white_balance, gains in [(5, 1, 2), (4, 2, 0)]
    ]
    o.camera.setup(size=SMALL)
    o.stream("", buffers=buffers, fourcc=FIXED)


def gamma_update(o: Observer) -> None:
    curve = GOC.config(Random(SEED))
    o.camera.setup(size=SMALL)
    o.stream("", buffers=[[Block(GOC, curve, True)], [Block(GOC, curve)]], fourcc=FIXED)


def cproc_range(o: Observer) -> None:
    """A full-range stream, in which another block follows colour processing."""
    o.camera.setup(size=SMALL)
    _set_colours(o.camera, Encoding.BT601, Quantization.FULL)
    o.camera.set_path(size=SMALL)
    neutral = CPROC.config(contrast=128, sat=128)
    o.stream("", buffers=[[Block(CPROC, neutral, True), Block(DPF, enable=False)]])


SCRIPTS: dict[str, Callable[[Observer], None]] = {
    "enumeration": enumeration,
    "power": power,
    "modes": modes,
    "formats": formats,
    "raw": raw,
    "stride": stride,
    "random": random_settings,
    "fixed": partial(each_block, FIXED),
    "extensible": partial(each_block, EXTENSIBLE),
    "effects": effects,
    "mode_change": mode_change,
    "gamma_update": gamma_update,
    "cproc_range": cproc_range,
}
if any(Path("/sys/bus/i2c/drivers/ov5640").glob("*-*")):
    SCRIPTS["ov5640"] = ov5640
