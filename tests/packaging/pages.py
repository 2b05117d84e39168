# SPDX-License-Identifier: GPL-2.0
"""The commands on the manual's pages, and a script that runs a page on the board."""

import re
import textwrap
from pathlib import Path
from typing import NamedTuple

MANUAL = Path(__file__).parents[2] / "Documentation"
PROMPTS = "$ ", "# "
# What the pages leave out: libcamera's log short of errors, and a line of ffmpeg's as it exits.
CHATTER = (
    r"(?m)^(\[[\d:.]+\] \[\d+\] +(INFO|WARN) .*"
    r"|ioctl\(VIDIOC_QBUF\): Bad file descriptor(\n +Last message repeated .*)?)\n"
)


class Command(NamedTuple):
    text: str
    shown: list[str]  # What the page says that it prints.


def blocks(page: str) -> list[tuple[str, str, str]]:
    """The language, name and text of each. A literal block has no language."""
    text = (MANUAL / f"{page}.rst").read_text()
    pattern = r"(?:code-block:: (\w+)\n(?: +:name: (.*)\n)?|::\n)\n(( +).*\n(?:\4.*\n|\n)*)"
    return [
        (language, name, textwrap.dedent(body).strip("\n") + "\n")
        for language, name, body, _ in re.findall(pattern, text)
    ]


def named(page: str, name: str) -> str:
    (block,) = (text for _, its_name, text in blocks(page) if its_name == name)
    return block


def session(block: str) -> list[Command]:
    """Of a console block."""
    commands: list[Command] = []
    for line in re.split(r"(?<!\\)\n", block):
        if line.startswith(PROMPTS):
            commands.append(Command(line[2:], []))
        elif line.strip() not in ("", "..."):
            commands[-1].shown.append(line.strip())
    return commands


def commands(page: str) -> list[Command]:
    """Those for the board, in order. A block of commands without prompts counts as one."""
    found = []
    for language, name, text in blocks(page):
        # Those prepare a real board's boot, and have a test of their own.
        if name == "before-boot":
            continue
        if language == "console":
            found += session(text)
        elif language in ("", "sh") and re.match(r"[a-z][\w.-]*[ =\n]", text):
            found.append(Command(f"set -e\n{text}set +e", ["..."]))
    return found


def script(page: str, directory: str) -> str:
    """Leaves the page's files in `directory`, with each command's output and status."""
    lines = [f"mkdir {directory}; cd {directory}; set +e"]
    for number, command in enumerate(commands(page)):
        lines += [f"{{\n{command.text}\n}} >{directory}/{number}.log 2>&1"]
        lines += [f"echo $? >{directory}/{number}.status"]
    return "(\n" + "\n".join(lines) + "\n) || true\n"


def shows(shown: list[str], printed: str) -> bool:
    """Whether the lines that a page shows were printed, in their order."""
    pattern = ".*?".join(re.escape(line.removesuffix("...")) for line in shown if line != "...")
    return bool(re.search(pattern, printed, re.DOTALL))


def check(page: str, directory: Path) -> None:
    """Each command has printed the lines that the page shows, or nothing if that shows none."""
    for number, (text, shown) in enumerate(commands(page)):
        printed = re.sub(CHATTER, "", (directory / f"{number}.log").read_text(errors="replace"))
        context = f"{page}.rst: {text}\n{printed}"
        status = directory / f"{number}.status"
        # v4l2-explain fails when it finds a fault.
        expected = 1 if "To mend it, run:" in shown else 0
        assert status.exists(), context
        assert int(status.read_text()) == expected, context
        assert shows(shown, printed) if shown else not printed, context
