# SPDX-License-Identifier: GPL-2.0
"""Debian's Chromium, through getUserMedia. It needs scripts/vm --kernel debian --with chromium.

With --share DIR, the pictures that the page has seen stay in DIR.
"""

import json
import os
import re
import signal
import subprocess
from base64 import b64decode
from contextlib import ExitStack
from pathlib import Path

import pytest

from lib.checks import wait_until
from lib.kernel import module
from lib.likeness import pixels_of
from lib.tiles import TOLERANCE, feed_tiles, largest_error, tiles
from lib.vpipe import open_feed

OPTIONS = [
    "--headless",
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    # The guest's only user is root.
    "--no-sandbox",
    # It grants the permission, also to list the cameras. The devices are real.
    "--use-fake-ui-for-media-stream",
    "--enable-logging=stderr",
    # Its processes take longer to start than it would wait for them.
    "--ipc-connection-timeout=1000",
    "--disable-gpu-watchdog",
    "--disable-hang-monitor",
]


def visit_page(profile):
    """What camera.html reports."""
    page = Path(__file__).with_name("camera.html").as_uri()
    with ExitStack() as stack:
        browser = subprocess.Popen(
            ["chromium", *OPTIONS, f"--user-data-dir={profile}", page],
            stdin=subprocess.DEVNULL,
            stderr=subprocess.PIPE,
            errors="replace",
            start_new_session=True,
        )
        stack.enter_context(browser)
        stack.callback(os.killpg, browser.pid, signal.SIGKILL)
        for line in browser.stderr:
            if report := re.search(r'"REPORT (\S+)"', line):
                return json.loads(b64decode(report[1]))
            print(line, end="")
    pytest.fail("Chromium ended before the page had reported")


def decode(photograph, file):
    file.write_bytes(b64decode(photograph["png"]))
    return pixels_of(file)


def test_the_page_sees_the_fed_picture(tmp_path):
    output = Path("/share") if os.path.ismount("/share") else tmp_path
    with module("vpipe", "webcams=1", "feed=1"):
        with open_feed() as feed:
            feed_tiles(feed, tiles(0))
        report = visit_page(tmp_path / "profile")
        users = Path("/sys/module/vpipe/refcnt")
        wait_until(lambda: users.read_text() == "0\n", "Chromium has closed the webcam")
    assert "error" not in report, report
    # The feed is not among the cameras.
    assert [photograph["label"] for photograph in report["chosen"]] == ["Webcam 0"]
    seen = {(640, 480): report["first"], (1280, 720): report["chosen"][0]}
    for (width, height), photograph in seen.items():
        picture = decode(photograph, output / f"chromium-{width}x{height}.png")
        assert picture.shape == (height, width, 3)
        assert largest_error(picture, tiles(0)) <= TOLERANCE
