# SPDX-License-Identifier: GPL-2.0
"""A sub-device's frame intervals, as frames a second. Few raw sensors have them."""

import errno
from ctypes import Structure
from ctypes import c_uint32 as u32
from fractions import Fraction

from .subdev import ACTIVE, BusFormat, Subdev
from .uapi import _fields, _request


class _Interval(Structure):
    _fields_ = _fields(("pad numerator denominator stream which", u32), ("reserved", u32 * 7))


class _ListedInterval(Structure):
    _fields_ = _fields(
        ("index pad code width height numerator denominator which stream", u32),
        ("reserved", u32 * 7),
    )


_GET = _request("V", 21, _Interval)
_SET = _request("V", 22, _Interval)
_ENUM = _request("V", 75, _ListedInterval)


def _rate(interval: _Interval | _ListedInterval) -> Fraction:
    return Fraction(interval.denominator, interval.numerator or 1)


def get_rate(subdev: Subdev, pad: int) -> Fraction | None:
    """None if the sub-device has no frame interval."""
    try:
        return _rate(subdev.ioctl(_GET, _Interval(pad, which=ACTIVE))) or None
    except OSError as error:
        if error.errno not in (errno.EINVAL, errno.ENOTTY):
            raise
        return None


def set_rate(subdev: Subdev, pad: int, rate: Fraction) -> Fraction:
    """Returns the rate that the driver took."""
    rate = rate.limit_denominator(10_000)
    return _rate(subdev.ioctl(_SET, _Interval(pad, rate.denominator, rate.numerator, 0, ACTIVE)))


def listed_rates(subdev: Subdev, pad: int, sent: BusFormat) -> list[Fraction]:
    def argument(index: int) -> _ListedInterval:
        return _ListedInterval(index, pad, sent.code, *sent.size, which=ACTIVE)

    try:
        return sorted({_rate(entry) for entry in subdev.enumerate(_ENUM, argument)})
    except OSError as error:
        if error.errno != errno.ENOTTY:
            raise
        return []
