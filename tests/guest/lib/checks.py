# SPDX-License-Identifier: GPL-2.0
"""Expecting an errno, running a program and waiting for a condition."""

import errno
import os
import subprocess
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from threading import get_native_id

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


def submit_until_blocked(
    pool: ThreadPoolExecutor, call: Callable[[], object], *functions: str
) -> Future[object]:
    """Returns once the pool's only thread sleeps in a kernel function with such a name."""
    wchan = Path(f"/proc/self/task/{pool.submit(get_native_id).result()}/wchan")
    future = pool.submit(call)

    def blocked() -> bool:
        where = wchan.read_text()
        # A thread that waits for the interpreter has not made its call yet.
        return "futex" not in where and any(name in where for name in functions)

    wait_until(lambda: blocked() or future.done(), "it waits")
    if future.done():
        raise AssertionError(f"the call did not block, and gave {future.result()}")
    return future
