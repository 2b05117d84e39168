# SPDX-License-Identifier: GPL-2.0
"""Crops and scales in one sub-device, so that the picture keeps its view and its proportions."""

from v4l2_ioctl.media import Pad
from v4l2_ioctl.subdev import BusFormat, Target
from v4l2_ioctl.values import BAYER, Rect, Size

from .trial import Trial

# Rounding to whole pixels changes a shape by less than this, and nobody sees it.
_SHAPE_TOLERANCE = 0.02


def _same_shape(one: Size, other: Size) -> bool:
    across, down = one.width * other.height, one.height * other.width
    return abs(across - down) <= _SHAPE_TOLERANCE * max(across, down)


def _within(outer: Rect, inner: Rect) -> Rect:
    return Rect(outer.left + inner.left, outer.top + inner.top, *inner.size)


def _shaped(rect: Rect, shape: Size) -> Rect:
    return rect if _same_shape(rect.size, shape) else _within(rect, rect.size.shaped(shape))


def _stretched(rect: Rect, old: Size, new: Size) -> Rect:
    """In a picture that grows from `old` to `new`. Even numbers keep the Bayer order."""
    factors = [new.width / old.width, new.height / old.height] * 2
    return Rect(*(2 * round(each * by / 2) for each, by in zip(rect, factors, strict=True)))


def _carried_crop(trial: Trial, pad: Pad) -> Rect | None:
    """The crop that shows what the active one does, or everything if the picture is another."""
    before = trial.untouched()
    crop, old = (before.selection(pad, target) for target in (Target.CROP, Target.CROP_BOUNDS))
    new = trial.selection(pad, Target.CROP_BOUNDS)
    if pad in trial.states.graph.sinks(pad.entity):
        old = old or Rect(0, 0, *before.format(pad).size)
        new = new or Rect(0, 0, *trial.format(pad).size)
    if not crop or not old or not new or not all(old.size):
        return None
    if old == new:
        return crop
    if crop == old or not _same_shape(old.size, new.size):
        return new
    inside = Rect(crop.left - old.left, crop.top - old.top, *crop.size)
    return _within(new, _stretched(inside, old.size, new.size))


def restore_rectangles(trial: Trial, sinks: list[Pad], sources: list[Pad]) -> Trial:
    """After a new sink format, at which some drivers reset their rectangles and some keep them."""
    before = trial.untouched()
    # A plain scaler gets its size from the link that leaves it. Others compose on a canvas.
    has_canvas = len(sinks) > 1 or any(before.selection(pad, Target.CROP) for pad in sources)
    for pad in sinks + sources:
        crop, old_crop = _carried_crop(trial, pad), before.selection(pad, Target.CROP)
        place = before.selection(pad, Target.COMPOSE) if has_canvas and pad in sinks else None
        if crop and old_crop and place and not _same_shape(crop.size, old_crop.size):
            crop = _shaped(crop, place.size)
        if crop:
            trial = trial.set_selection(pad, Target.CROP, crop)
        if place:
            trial = trial.set_selection(pad, Target.COMPOSE, place)
    return trial


def _scale_then_crop(trial: Trial, sink: Pad, source: Pad, size: Size) -> Trial:
    """Scales the whole picture by as much as brings the source's crop to `size`."""
    whole, crop = trial.selection(sink, Target.COMPOSE), trial.selection(source, Target.CROP)
    if not whole or not crop or crop.size == size or not all((part := _shaped(crop, size)).size):
        return trial
    canvas = size if part == whole else _stretched(whole, part.size, size).size
    corner = _stretched(part, part.size, size)[:2]
    scaled = trial.set_selection(sink, Target.COMPOSE, Rect(0, 0, *canvas))
    if scaled.selection(sink, Target.COMPOSE) != Rect(0, 0, *canvas):
        return trial
    return scaled.set_selection(source, Target.CROP, Rect(*corner, *size))


def _scale(trial: Trial, sink: Pad, source: Pad, wanted: BusFormat) -> Trial:
    """Some scalers follow their source's format, and some only their compose rectangle."""
    scaled = trial.set_format(source, wanted)
    if scaled.format(source).size == wanted.size:
        return scaled
    return trial.set_selection(sink, Target.COMPOSE, Rect(0, 0, *wanted.size)).set_format(
        source, wanted
    )


def resize(trial: Trial, sinks: list[Pad], source: Pad, wanted: BusFormat) -> Trial:
    """Brings a source as near to `wanted` as scaling can. It crops only to avoid squeezing."""
    sink, before = sinks[0], trial.untouched()
    if wanted.code in BAYER and not trial.selection(sink, Target.COMPOSE):
        # A driver may take any size for Bayer data, which it then garbles.
        picture = trial.selection(source, Target.CROP) or trial.selection(sink, Target.CROP)
        size = (picture or trial.format(sink)).size
        return trial.set_format(source, wanted._replace(width=size.width, height=size.height))
    if len(sinks) > 1:
        # The owner has laid out the pictures.
        return trial.set_format(source, wanted)
    if trial.selection(source, Target.CROP):
        return _scale_then_crop(trial, sink, source, wanted.size).set_format(source, wanted)

    scaled = _scale(trial, sink, source, wanted)
    crop, size = scaled.selection(sink, Target.CROP), scaled.format(source).size
    is_owners = (crop, size) == (before.selection(sink, Target.CROP), before.format(source).size)
    if not crop or is_owners or _same_shape(crop.size, size):
        return scaled
    cropped = trial.set_selection(sink, Target.CROP, _shaped(crop, size))
    cropped = _scale(cropped, sink, source, wanted)
    return cropped if cropped.format(source).size == size else scaled


def trim(trial: Trial, sinks: list[Pad], source: Pad, wanted: BusFormat) -> Trial:
    """Crops to the size of `wanted`, around the middle of the present crop."""
    for pad in source, sinks[0]:
        if crop := trial.selection(pad, Target.CROP):
            smaller = Size(*map(min, crop.size, wanted.size))
            corner = _within(crop, crop.size.centred(smaller))[:2]
            trial = trial.set_selection(pad, Target.CROP, Rect(*corner, *wanted.size))
            break
    return resize(trial, sinks, source, wanted)
