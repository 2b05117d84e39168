# SPDX-License-Identifier: GPL-2.0
"""v4l2-compliance, with nothing left out."""

import re

import pytest

from lib.camera import paths
from lib.compliance import comply
from v4l2_ioctl.values import Size

pytestmark = pytest.mark.beyond_c


def test_the_whole_graph_complies(camera):
    report = comply("--media-device", camera.media.path)
    nodes = {camera.media.path} | {entity.node for entity in camera.media.entities.values()}
    assert set(re.findall(r"^Total for .* device (\S+):", report, re.MULTILINE)) == nodes


@pytest.mark.parametrize("path", paths())
def test_streaming_complies(camera, path):
    camera.setup(path, size=Size(160, 120))
    # The other path, with its larger default format, exports the buffers for the DMABUF tests.
    others = [camera.capture_node(other).path for other in paths() if other != path]
    exporter = ["--expbuf-device", *others] if others else []
    report = comply("--device", camera.capture_node(path).path, "--streaming", *exporter)
    assert "test MMAP (epoll, CREATE_BUFS): OK\n" in report
    assert "test DMABUF (select): OK\n" in report or not others
