# SPDX-License-Identifier: GPL-2.0
"""Installing the tools, for a distribution that does not take the packages."""

import re
import shutil

import pytest
from shipping import TOP, shell

TOOLS = ["rkisp1-setup", "rkisp1-report", "v4l2-explain", "v4l2-report"]


def options(text):
    return set(re.findall(r"(?<![\w-])--?[a-z][\w-]*", text))


def test_they_run_from_a_staged_prefix_have_manual_pages_and_uninstalling_leaves_no_file(tmp_path):
    stage = tmp_path / "a stage"
    settings = f"DESTDIR='{stage}' PREFIX=/opt/camera"
    shell(f"make install {settings} && make install {settings}")
    for tool in TOOLS:
        help_text = shell(f"'{stage}/opt/camera/bin/{tool}' --help", PYTHONDONTWRITEBYTECODE="")
        assert f"sage: {tool}" in help_text
        page = (stage / f"opt/camera/share/man/man1/{tool}.1").read_text().replace("\\-", "-")
        described = page.partition(".SH OPTIONS")[2].partition(".SH EXIT")[0]
        assert options(help_text.partition("\n\n")[0]) <= options(described)
    assert (stage / "opt/camera/lib/udev/rules.d/60-vpipe.rules").is_file()
    shell(f"make uninstall {settings}")
    assert [path for path in stage.rglob("*") if not path.is_dir()] == []


@pytest.mark.parametrize(
    ("tool", "arguments"), [(TOOLS[0], "640x480"), *((tool, "") for tool in TOOLS[1:])]
)
def test_a_copy_says_how_to_install_it(tmp_path, tool, arguments):
    shutil.copy(TOP / "tools" / tool, tmp_path)
    (line,) = shell(f"! ./{tool} {arguments}", tmp_path).splitlines()
    assert "make install" in line
