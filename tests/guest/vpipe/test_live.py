# SPDX-License-Identifier: GPL-2.0
"""live=1: nobody waits for anybody."""

import os
from itertools import pairwise

import pytest

from lib.kernel import module
from lib.vpipe import GREY, flat, next_level, open_feed, open_webcam, set_rate
from v4l2_ioctl.buffers import Queue, streaming


@pytest.fixture
def nodes():
    """Two webcams and their feed."""
    with (
        module("vpipe", "webcams=2", "feed=1", "live=1"),
        open_webcam(0) as first,
        open_webcam(1) as second,
        open_feed() as feed,
    ):
        for video in first, second, feed:
            video.set_format(GREY)
        yield first, second, feed


def test_a_stalled_reader_holds_up_nobody_and_then_gets_the_newest_frame(nodes):
    first, second, feed = nodes
    with Queue(first, 1) as stalled, Queue(second, 1) as reader:
        stalled.start()
        reader.start()
        for level in range(40):
            os.write(feed.fd, flat(level))
            if level % 10 == 3:
                assert next_level(reader) == level
        assert [next_level(stalled) for _ in range(2)] == [39, 39]


def test_a_buffer_is_the_feeders_again_when_qbuf_returns(nodes):
    first, _, feed = nodes
    with Queue(feed) as frames, Queue(first, 1) as reader:
        reader.start()
        frames.start()
        for level in range(4):
            frames.write(0, flat(level))
            assert frames.get(0).sequence == level
            frames.planes[0][0].data[:100] = b"\xff" * 100
            assert next_level(reader) == level


def test_a_fast_camera_does_not_wait_for_a_slow_one_nor_does_that_follow_the_feed(nodes):
    slow, fast, feed = nodes
    assert [set_rate(*pair) for pair in ((slow, 5), (fast, 60))] == [(1, 5), (1, 60)]
    os.write(feed.fd, flat(0))
    with streaming(slow, 3) as few, Queue(fast, 1) as many:
        many.start()
        for level in range(1, 12):
            os.write(feed.fd, flat(level))
            assert next_level(many) == level
        buffers = [few.get() for _ in range(3)]
        levels = [few.read(buffer)[0][0] for buffer in buffers]
    assert levels == sorted(levels)
    assert [b.sequence - a.sequence for a, b in pairwise(buffers)] == [1, 1]


def test_a_rate_paces_the_feeder_that_has_set_it_and_not_the_next(nodes):
    first, _, feed = nodes
    assert set_rate(feed, 5) == (1, 5)
    with Queue(feed, 4) as frames:
        for number in range(4):
            frames.write(number, flat(number))
        frames.start()
        times = [frames.get().timestamp for _ in range(4)]
        # A busy machine can make only the first of the three intervals shorter.
        assert times[3] - times[0] >= 0.2e9
        frames.stop()
        for number in range(4):
            frames.write(number, flat(10 + number))
        frames.start()
        assert [frames.get(0).sequence for _ in range(4)] == [0, 1, 2, 3]
    with Queue(first, 1) as reader:
        reader.start()
        assert next_level(reader) == 13


def test_a_feed_that_is_made_live_lets_its_feeder_go_and_can_be_made_to_wait_again(named):
    with (
        named.camera(GREY) as camera,
        named.feed(GREY) as feed,
        Queue(camera, 1) as reader,
        Queue(feed, 3) as frames,
    ):
        reader.start()
        frames.start()

        def feed_three(level):
            for number in range(3):
                frames.write(number, flat(level + number))

        feed_three(0)
        assert not frames.ready()
        named["live"] = "1"
        assert [frames.get(0).sequence for _ in range(3)] == [0, 1, 2]
        assert next_level(reader) == 2
        named["live"] = "0"
        feed_three(3)
        assert [next_level(reader) for _ in range(3)] == [3, 4, 5]
