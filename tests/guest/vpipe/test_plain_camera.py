# SPDX-License-Identifier: GPL-2.0
"""The video nodes with plain_camera=1, used as any webcam is."""

import errno
import os
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from lib.checks import fails_with, run
from lib.decoders import samples
from lib.plain import (
    CROPCAP,
    G_CROP,
    G_INPUT,
    S_CROP,
    S_INPUT,
    S_SELECTION,
    get_interval,
    get_selection,
    ioctl,
    set_interval,
)
from lib.vpipe import GAIN, capture, capture_rgb, mosaic, positions, scene, shown, window
from v4l2_ioctl.buffers import Queue, State, streaming
from v4l2_ioctl.node import Cid
from v4l2_ioctl.subdev import BusFormat, Flag, Target
from v4l2_ioctl.values import Rect, Size
from v4l2_ioctl.video import Format, Video

WHOLE = Rect(0, 0, 2046, 1534)
SMALL = Format("RGB3", 64, 48)
IO_MC = 0x20000000
PRIORITY_RECORD = 3
G_PRIORITY, S_PRIORITY = 0x80045643, 0x40045644


def set_selection(video, target, rect, flags=0):
    return Rect(*ioctl(video, S_SELECTION, video.type, target, flags, *rect)[3:7])


def test_ffmpeg_records_with_no_set_up(plain, tmp_path):
    node, clip = plain.media.node("Capture A"), tmp_path / "clip.rgb"
    as_rgb = "-vf", "scale=flags=neighbor+accurate_rnd+full_chroma_int", "-pix_fmt", "rgb24"
    output = "-frames:v", "3", "-fps_mode", "passthrough", *as_rgb, "-f", "rawvideo", clip
    run("ffmpeg", "-v", "error", "-i", node, *output)
    frames = np.fromfile(clip, np.uint8).reshape(3, 480, 640, 3)
    # The pixels that own their chroma, in a corner that is enough to show the scale.
    where = shown(WHOLE, Size(640, 480))[:200:2, :200:2]
    for number, frame in enumerate(frames):
        error = frame[:200:2, :200:2] - scene(where, number)
        assert np.abs(error).max() <= 2
        assert abs(error[..., 2].mean()) < 0.5


@pytest.mark.parametrize("node", "AB")
def test_a_format_scales_the_crop_and_neither_changes_the_other(plain, node):
    video = plain.video(f"Capture {node}")
    assert not video.capability().device_caps & IO_MC
    assert video.set_format(SMALL)[:3] == SMALL[:3]
    assert np.array_equal(positions(capture_rgb(video)), shown(WHOLE, SMALL.size, node))

    crop = Rect(1000, 700, 300, 20)
    assert set_selection(video, Target.CROP, crop) == crop
    assert video.get_format().size == SMALL.size
    size = video.set_format(Format("RGB3", 99, 31)).size
    assert (size, get_selection(video, Target.CROP)) == (Size(100, 32), crop)
    assert np.array_equal(positions(capture_rgb(video)), shown(crop, size, node))


def test_try_fmt_answers_as_s_fmt_would_and_changes_nothing(plain):
    video = plain.video("Capture A")
    for wanted in Format("NV12", 1, 10**9), Format("????", 333, 111), Format("pBEE", 64, 48):
        before = video.get_format(), plain.subdev("Scaler A").get_format(1)
        tried = video.try_format(wanted)
        assert (video.get_format(), plain.subdev("Scaler A").get_format(1)) == before
        assert video.set_format(wanted) == tried


def test_the_old_cropping_calls_agree_with_selections_and_keep_the_bayer_order(plain):
    video = plain.video("Capture A")
    video.set_format(Format("BA81", 64, 48))
    assert ioctl(video, CROPCAP, video.type)[1:] == [*WHOLE, *WHOLE, 1, 1]
    assert get_selection(video, Target.CROP_BOUNDS) == WHOLE
    assert get_selection(video, Target.CROP_DEFAULT) == WHOLE
    assert set_selection(video, Target.CROP, Rect(0, 0, 101, 51), Flag.LE).size == (100, 50)
    assert set_selection(video, Target.CROP, Rect(-5, 9999, 9999, 0)) == Rect(0, 1518, 2046, 16)

    ioctl(video, S_CROP, video.type, 301, 201, 64, 48)
    crop = Rect(*ioctl(video, G_CROP, video.type)[1:])
    assert crop == get_selection(video, Target.CROP) == Rect(302, 202, 64, 48)
    got = samples(capture(video)[0], crop.size, 8)
    assert np.array_equal(got, mosaic(scene(window(crop)), "BGGR"))


def test_a_stream_fixes_the_format_and_the_crop_but_not_the_interval(plain):
    video = plain.video("Capture A")
    video.set_format(SMALL)
    with streaming(video) as queue:
        with fails_with(errno.EBUSY):
            video.set_format(SMALL)
        with fails_with(errno.EBUSY):
            set_selection(video, Target.CROP, Rect(0, 0, 64, 48))
        assert get_selection(video, Target.CROP) == WHOLE
        assert set_interval(video, 1, 120) == (1, 120)
        assert [buffer.sequence for buffer in queue.cycle(3)] == [0, 1, 2]


def test_qbuf_says_queued_even_if_the_frame_is_drawn_before_it_returns(plain):
    video = plain.video("Capture A")
    video.set_format(SMALL)
    set_interval(video, 1, 200)
    interval = 5_000_000

    def race(queue):
        """Queues later after catching a frame, and sooner after missing one."""
        # This thread then gives way to the driver's at once.
        os.sched_setscheduler(0, os.SCHED_IDLE, os.sched_param(0))
        last, delay, answers = queue.get().timestamp, interval * 9 // 10, set()
        for _ in range(400):
            while time.monotonic_ns() < last + delay:
                pass
            answers.add(queue.put(0).flags & (State.QUEUED | State.DONE))
            before, last = last, queue.get().timestamp
            delay += 10_000 if last - before < 1.5 * interval else -10_000
        return answers

    with streaming(video, 1) as queue, ThreadPoolExecutor(1) as pool:
        assert pool.submit(race, queue).result() == {State.QUEUED}


def test_s_parm_picks_the_nearest_interval_which_outlasts_a_format(plain):
    video = plain.video("Capture A")
    assert get_interval(video) == (1, 30)
    assert set_interval(video, 1, 14) == (1, 15)
    video.set_format(SMALL)
    assert get_interval(video) == (1, 15)
    assert plain.subdev("Sensor A").get_control(Cid.VBLANK) == 480000 // 15 - 1536
    assert set_interval(video, 0, 0) == (1, 30)


def test_there_is_one_input_and_the_sensors_controls(plain):
    video = plain.video("Capture B")
    assert "Name        : Camera" in run("v4l2-ctl", "-d", video.path, "--list-inputs")
    assert ioctl(video, S_INPUT, 0) == ioctl(video, G_INPUT, 7) == [0]
    with fails_with(errno.EINVAL):
        ioctl(video, S_INPUT, 1)
    assert video.controls() == plain.subdev("Sensor B").controls()
    video.set_control(GAIN, 300)
    assert [plain.subdev(f"Sensor {x}").get_control(GAIN) for x in "AB"] == [256, 300]


def test_several_opens_share_the_settings_and_yield_to_priority_and_ownership(plain):
    first = plain.video("Capture A")
    with Video(first.path) as second:
        assert second.set_format(SMALL) == first.get_format()
        with streaming(second):
            first.set_control(GAIN, 300)
            with fails_with(errno.EBUSY):
                Queue(first)

        ioctl(second, S_PRIORITY, PRIORITY_RECORD)
        assert ioctl(first, G_PRIORITY) == [PRIORITY_RECORD]
        for change in (
            lambda: first.set_format(SMALL),
            lambda: first.set_control(GAIN, 256),
            lambda: set_interval(first, 1, 60),
            lambda: set_selection(first, Target.CROP, WHOLE),
        ):
            with fails_with(errno.EBUSY):
                change()
    assert first.set_control(GAIN, 256) == 256


def test_changes_through_the_sub_device_nodes_do_not_reach_the_picture(plain):
    video = plain.video("Capture A")
    video.set_format(SMALL)
    plain.subdev("Sensor A").set_selection(0, Target.CROP, Rect(64, 64, 128, 128))
    plain.subdev("Scaler A").set_format(0, BusFormat(0, 32, 32))
    assert np.array_equal(positions(capture_rgb(video)), shown(WHOLE, SMALL.size))
