# SPDX-License-Identifier: GPL-2.0
"""Expecting an errno, running a program and waiting for a condition."""

import errno
import os
import subprocess
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from v4l2_ioctl.node import TIMEOUT


@contextmanager
def fails_with(code: int) -> Iterator[None]:
    name = errno.errorcode[code]
    try:
        yield
    except OSError as error:
        if error.errno != code:
            raise AssertionError(f"expected {name}, got {error}") from error
    else:
        raise AssertionError(f"expected {name}, but the call succeeded")


def run(
    *command: str | os.PathLike[str], status: int | None = 0, timeout: float = 3 * TIMEOUT
) -> str:
    """A program's output and errors. It must exit with `status`, unless that is None."""
    result = subprocess.run(
        command,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        errors="replace",
        timeout=timeout,
        check=False,
    )
    if status is not None and result.returncode != status:
        raise AssertionError(f"{command} exited with {result.returncode}:\n{result.stdout}")
    return result.stdout


def wait_until(condition: Callable[[], object], what: str) -> None:
    deadline = time.monotonic() + TIMEOUT
    while not condition():
        if time.monotonic() > deadline:
            raise TimeoutError(f"waited in vain until {what}")
        time.sleep(0.02)
