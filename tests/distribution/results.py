# SPDX-License-Identifier: GPL-2.0
"""What `install` has left of its steps in the new root."""

import os
import re
from pathlib import Path

TOP = Path(__file__).parents[2]
RESULT = Path(os.environ["RESULT"])
(INSTALLED,) = (RESULT / "usr/lib/modules").iterdir()
RELEASE = INSTALLED.name
MODULES = {"v4l2_rust", "dw9714_rust", "imx219_rust", "imx258_rust", "ov5647_rust", "vpipe"}
# Debian's kernel for x86-64 has no D-PHY helpers.
if RELEASE.endswith("arm64"):
    MODULES.add("rkisp1_rust")


def step(name: str, status: int = 0) -> str:
    """The output of a step, which must have ended with `status`."""
    log = (RESULT / f"{name}.log").read_text(errors="replace")
    found = int((RESULT / f"{name}.status").read_text())
    if found != status:
        raise AssertionError(f"{name} exited with {found}:\n{log[-4000:]}")
    return log


def facts(name: str) -> dict[str, str]:
    """What was installed after a step."""
    step(name)
    lines = (line.partition(" ") for line in step(f"{name}-facts").splitlines())
    return {key: value.strip() for key, _, value in lines}


def places(name: str) -> set[str]:
    """The directories of the modules and the tools. The kernel's packages must be untouched."""
    found = facts(name)
    if found["changed-files"] or found["added-files"]:
        raise AssertionError(f"{name} has written into the kernel's packages: {found}")
    paths = [found[f"file-{module}"] for module in MODULES]
    paths += [found[f"tool-{tool}"] for tool in ("rkisp1-setup", "rkisp1-report")]
    return {os.path.dirname(path) for path in paths}


def passed_over(name: str, kernel: str, retried: str = "") -> str:
    """What a step said of a kernel, which is a pattern.

    The first kernel must keep its modules, and only one that matches `retried` may gain any.
    """
    log = step(name)
    attempt = re.search(rf"(?s)building for ({kernel}),(.*?)passed over \1\.", log)
    installed = re.findall(r"(?m)^v4l2-rust/\S+, (\S+), .*: installed", log)
    if not attempt or [each for each in installed if not re.fullmatch(retried, each)] != [RELEASE]:
        raise AssertionError(log[-4000:])
    return attempt[2]
