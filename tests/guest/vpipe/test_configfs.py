# SPDX-License-Identifier: GPL-2.0
"""Webcams that are added and removed through configfs. These are meant for the debug kernel."""

import errno
import os
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from pathlib import Path

import pytest

from lib import memory
from lib.checks import fails_with, run, submit_until_blocked, wait_until
from lib.kernel import module
from lib.named_webcam import LIMIT, ROOT, NamedWebcam
from lib.vpipe import GREY, capture, control, flat, open_feed, open_webcam, show
from v4l2_ioctl.buffers import Queue, streaming
from v4l2_ioctl.node import TIMEOUT
from v4l2_ioctl.video import Format


def nodes():
    return set(os.listdir("/dev"))


def describe(video):
    """The card, the bus, and the names of the node and of its parent in sysfs."""
    directory = Path("/sys/class/video4linux", Path(video.path).name)
    name, parent = (directory / "name").read_text().strip(), (directory / "device").resolve().name
    return *video.capability()[1:3], name, parent


def test_a_directory_is_a_webcam_and_a_feed_with_its_name_and_keeps_the_module():
    before = nodes()
    with module("vpipe", "pipeline=0"):
        assert nodes() == before
        with NamedWebcam("Café 1") as named, named.camera() as camera, named.feed() as feed:
            bus = "platform:vpipe-camera0"
            assert describe(camera) == ("Café 1", bus, "Café 1", "vpipe-webcam-Café 1")
            name = "Café 1 feed"
            assert describe(feed) == (name, f"{bus}-feed", name, "vpipe-feed-Café 1")
        with NamedWebcam("x" * 31) as named:
            with named.camera() as camera, named.feed() as feed:
                assert (camera.capability().card, feed.capability().card) == ("x" * 31, "Feed 0")
            assert "in use" in run("rmmod", "vpipe", status=1)
        assert nodes() == before
    assert not ROOT.exists()


def test_each_has_a_feed_of_its_own_beside_the_modules():
    with module("vpipe", "webcams=1", "feed=1", "live=1"), ExitStack() as stack:
        added = [stack.enter_context(NamedWebcam(name)) for name in ("webcam0", "feed")]
        assert added[0]["live"] == "1"
        pairs = [(open_webcam(), open_feed()), *((it.camera(), it.feed()) for it in added)]
        for level, pair in enumerate(pairs):
            camera, feed = map(stack.enter_context, pair)
            camera.set_format(GREY)
            show(feed, GREY, flat(level))
        assert [capture(camera) for camera, _ in pairs] == [[flat(level)] for level in range(3)]


def test_a_bad_name_or_value_is_refused_and_changes_nothing(named):
    before = nodes()
    for name, error in (
        ("x" * 32, errno.ENAMETOOLONG),
        ("two\nlines", errno.EINVAL),
        (os.fsdecode(b"\xff"), errno.EINVAL),
        ("Front door", errno.EEXIST),
        ("Front door/inner", errno.EPERM),
    ):
        with fails_with(error):
            NamedWebcam(name)
    assert nodes() == before
    named["formats"] = "NV12"
    for attribute, value, error in (
        ("live", "maybe", errno.EINVAL),
        ("formats", "YUYV H264", errno.EINVAL),
        ("formats", "NM12", errno.EINVAL),
        ("formats", "YUYVV", errno.EINVAL),
        ("formats", "é", errno.EINVAL),
        ("camera_node", "/dev/video9", errno.EACCES),
    ):
        with fails_with(error):
            named[attribute] = value
    assert (named["live"], named["formats"]) == ("0", "NV12")


def test_formats_limits_and_orders_the_offer_and_takes_what_it_shows(named):
    everything = named["formats"]
    with named.camera() as camera:
        offered = camera.fourccs()
    named["formats"] = "Y10 NV12 Y16-BE NV12 MJPG"
    assert named["formats"] == "Y10 NV12 Y16-BE MJPG"
    with named.camera() as camera:
        assert camera.fourccs() == ["Y10", "NV12", "Y16\xa0"]
        assert camera.get_format()[:3] == ("Y10", 640, 480)
        assert camera.set_format(Format("YUYV", 160, 120)).fourcc == "Y10"
        for text in everything, "":
            named["formats"] = "NV12"
            named["formats"] = text
            assert (named["formats"], camera.fourccs()) == (everything, offered)


def test_there_is_a_limit_and_a_removed_webcam_makes_room(named):
    with ExitStack() as stack:
        added = [stack.enter_context(NamedWebcam(str(number))) for number in range(1, LIMIT)]
        with fails_with(errno.ENOSPC):
            NamedWebcam("one more")
        added[4].remove()
        with NamedWebcam("one more") as last, last.camera() as camera:
            assert camera.capability().bus_info == "platform:vpipe-camera5"


@pytest.mark.parametrize("live", "01")
def test_rmdir_unplugs_under_a_waiting_reader_and_feeder_and_spares_the_others(named, live):
    named["live"] = live
    with ExitStack() as stack:
        other = stack.enter_context(stack.enter_context(NamedWebcam("other")).camera(GREY))
        spared = stack.enter_context(streaming(other))
        camera, feed = map(stack.enter_context, (named.camera(GREY), named.feed(GREY)))
        attribute = stack.enter_context(open(named.directory / "live", "rb", buffering=0))
        frames, queue = stack.enter_context(Queue(feed)), stack.enter_context(Queue(camera, 1))
        frames.write(0, flat(7))
        frames.start()
        queue.put(0)
        queue.start()
        buffer = queue.get()
        frames.get()
        pools = [stack.enter_context(ThreadPoolExecutor(1)) for _ in range(2)]
        waiters = [
            submit_until_blocked(pools[0], lambda: queue.get(None), "vb2"),
            submit_until_blocked(pools[1], lambda: frames.get(None), "vb2"),
        ]
        named.remove()
        assert [waiter.exception(TIMEOUT).errno for waiter in waiters] == [errno.ENODEV] * 2
        assert queue.read(buffer) == [flat(7)]
        with fails_with(errno.ENOENT):
            attribute.read()
        assert [buffer.sequence for buffer in spared.cycle(3)] == [0, 1, 2]
        # The name is free at once, though the old nodes are open, and the old picture is gone.
        with NamedWebcam("Front door") as again, again.camera(GREY) as new:
            assert capture(new) != [flat(7)]


def test_an_open_attribute_outlives_the_module():
    with module("vpipe", "pipeline=0"), NamedWebcam("brief") as named:
        attribute = os.open(named.directory / "formats", os.O_RDWR)
    with fails_with(errno.ENOENT):
        os.write(attribute, b"YUYV")
    os.close(attribute)


def is_plugged(named):
    with suppress(OSError):
        return bool(named["camera_node"])
    return False


def disconnect(named):
    with named.camera() as camera:
        camera.set_control(control(camera, "Disconnect"), 1)
    wait_until(lambda: not is_plugged(named), "it has gone")


def test_a_disconnected_webcam_comes_back_with_its_feed_and_formats_or_can_be_removed(named):
    named["formats"] = "GREY"
    with named.feed() as feed:
        show(feed, GREY, flat(5))
    disconnect(named)
    wait_until(lambda: is_plugged(named), "it is back")
    with named.camera(GREY) as camera:
        assert (camera.fourccs(), capture(camera)) == (["GREY"], [flat(5)])
    disconnect(named)
    named.remove()
    assert not list(Path("/sys/bus/faux/devices").glob("vpipe*"))


def fail_allocations_of_mkdir(log, stride):
    before, refused = nodes(), 0
    # configfs allocates a name as long as this one.
    directory = ROOT / ("x" * 24)
    for error in memory.fail_each_allocation(directory.mkdir, "v4l2_rust", "vpipe", stride=stride):
        if error:
            refused += 1
        else:
            directory.rmdir()
        assert nodes() == before
        log.take()
    assert refused >= 5
    # No failure has kept a number.
    with NamedWebcam("last") as last, last.camera() as camera:
        assert camera.capability().bus_info == "platform:vpipe-camera1"


@pytest.mark.debug_kernel
def test_a_mkdir_that_lacks_memory_leaves_nothing(named, log):
    fail_allocations_of_mkdir(log, 7)


@pytest.mark.debug_kernel
@pytest.mark.lengthy
def test_each_allocation_of_a_mkdir(named, log):
    fail_allocations_of_mkdir(log, 1)


def come_and_go(cycles):
    """Each webcam is removed under its feeder and its reader, with frames waiting for that."""
    for cycle in range(cycles):
        with NamedWebcam("brief") as named, ExitStack() as stack:
            named["live"] = str(cycle % 2)
            stack.enter_context(Queue(stack.enter_context(named.camera(GREY)), 1)).start()
            feed = stack.enter_context(named.feed(GREY))
            show(feed, GREY, flat(1))
            os.write(feed.fd, flat(2))
            named.remove()


@pytest.mark.debug_kernel
@pytest.mark.lengthy
def test_webcams_that_come_and_go_leave_no_memory():
    cycles = 200
    with module("vpipe", "pipeline=0"):
        come_and_go(10)
    before = memory.usage()
    with module("vpipe", "pipeline=0"):
        come_and_go(cycles)
    growth = memory.usage() - before
    del growth["kmemleak_object"]
    assert {cache: count for cache, count in growth.items() if count >= cycles} == {}
    assert memory.leaks() == ""
