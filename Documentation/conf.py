# SPDX-License-Identifier: GPL-2.0
"""Sphinx's settings. The pages use no extension, so that they can move into the kernel's tree."""

from pathlib import Path

_lines = (Path(__file__).parent.parent / "versions").read_text().splitlines()
_versions = dict(line.split("=") for line in _lines if not line.startswith("#"))

project = "v4l2-rust"
release = _versions["V4L2_RUST_VERSION"]
html_show_copyright = False
highlight_language = "none"
