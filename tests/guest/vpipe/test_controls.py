# SPDX-License-Identifier: GPL-2.0
"""What the sensors' controls do to the pixels and to the clock."""

from fractions import Fraction

import numpy as np

from lib.vpipe import GAIN, UNITY, capture_rgb, positions, rgb, scene, window
from v4l2_ioctl.buffers import streaming
from v4l2_ioctl.node import Cid
from v4l2_ioctl.subdev import Target
from v4l2_ioctl.values import Rect, Size

SEEN = window(Rect(0, 0, 64, 48))
PICTURE = scene(SEEN[:-2, :-2])


def test_each_frame_carries_its_sequence_number_and_none_is_lost(vpipe):
    with streaming(vpipe.small(), 1) as queue:
        for frame in range(5):
            buffer = queue.get()
            got = rgb(queue.read(buffer)[0], Size(62, 46))
            assert buffer.sequence == frame
            assert np.array_equal(got, scene(SEEN[:-2, :-2], frame))
            queue.put(buffer.number)


def test_flips_mirror_the_window_even_in_mid_stream(vpipe):
    video = vpipe.small()
    with streaming(video, 1) as queue:
        queue.get()
        for horizontal, vertical in (1, 0), (1, 1), (0, 1):
            video.set_control(Cid.HFLIP, horizontal)
            video.set_control(Cid.VFLIP, vertical)
            queue.put(0)
            buffer = queue.get()
            got = positions(rgb(queue.read(buffer)[0], Size(62, 46)), buffer.sequence)
            assert np.array_equal(got, SEEN[:: 1 - 2 * vertical, :: 1 - 2 * horizontal][:-2, :-2])


def test_exposure_and_gain_multiply_and_clip(vpipe):
    video = vpipe.small()
    for exposure, gain in (UNITY // 2, UNITY), (UNITY * 2, UNITY * 3):
        video.set_control(Cid.EXPOSURE, exposure)
        video.set_control(GAIN, gain)
        expected = np.minimum(PICTURE * exposure * gain / UNITY**2, 255)
        assert np.abs(capture_rgb(video) - expected).max() <= 1


def test_the_frontends_gain_is_hidden_and_reached_through_its_own_node(vpipe):
    video, sensor, frontend = vpipe.small(), vpipe.subdev("Sensor A"), vpipe.subdev("Frontend A")
    assert [control.id for control in video.controls()].count(GAIN) == 1
    video.set_control(GAIN, UNITY * 2)
    assert (sensor.get_control(GAIN), frontend.get_control(GAIN)) == (UNITY * 2, UNITY)
    frontend.set_control(GAIN, UNITY // 2)
    assert video.get_control(GAIN) == UNITY * 2
    assert np.array_equal(capture_rgb(video), PICTURE)


def interval(sensor):
    width, height = sensor.get_format(0).size
    pixels = (width + sensor.get_control(Cid.HBLANK)) * (height + sensor.get_control(Cid.VBLANK))
    return Fraction(pixels, sensor.get_control(Cid.PIXEL_RATE))


def test_the_frame_interval_follows_the_blanking_and_not_the_size(vpipe):
    sensor = vpipe.subdev("Sensor B")
    assert interval(sensor) == Fraction(1, 30)
    for blanking, expected in (0, Fraction(1, 200)), (10**6, 1):
        sensor.set_control(Cid.VBLANK, blanking)
        for size in (4096, 2160), (20, 20):
            sensor.set_selection(0, Target.CROP, Rect(0, 0, *size))
            assert interval(sensor) == expected


def test_frames_come_no_sooner_than_the_interval(vpipe):
    video, sensor = vpipe.small(), vpipe.subdev("Sensor A")
    with streaming(video, 2) as queue:
        queue.get()
        queue.get()
        sensor.set_control(Cid.VBLANK, 48000 - 48)
        assert interval(sensor) == Fraction(1, 10)
        queue.put_all()
        stamps = [buffer.timestamp for buffer in queue.cycle(6)]
    # A late frame shortens the wait for the next, so the sum may lack one interval.
    assert stamps[-1] - stamps[1] >= 3 * 10**8
