# SPDX-License-Identifier: GPL-2.0
"""Finds the differences between two runs, and the rows of the manual's table that allow them."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from fnmatch import fnmatchcase
from pathlib import Path
from typing import NamedTuple

from .observe import Observations

TABLE = Path(__file__).parents[3] / "Documentation/differences.rst"

# Sizes, whose bits mean nothing one by one.
_HISTOGRAM_CELL = 0x240C, 0x2410


class Difference(NamedTuple):
    name: str  # What differs, as the table's patterns see it.
    case: str
    mainline: object
    ours: object

    def __str__(self) -> str:
        return f"{self.name} [{self.case}]: C {self.mainline!s:.200}, ours {self.ours!s:.200}"


def _registers(name: str, case: str, c: dict[int, int], ours: dict[int, int]) -> list[Difference]:
    """One difference for each bit, so that a row can allow that bit alone."""
    found = []
    for address in sorted({address for address, _ in c.items() ^ ours.items()}):
        a, b = c.get(address, 0), ours.get(address, 0)
        if address in _HISTOGRAM_CELL and b == a + 1:
            found.append(Difference(f"{name}:{address:04x}+1", case, a, b))
            continue
        for bit in range(32):
            if (a ^ b) >> bit & 1:
                found.append(Difference(f"{name}:{address:04x}.{bit}", case, hex(a), hex(b)))
    return found


def differences(mainline: Observations, ours: Observations) -> Iterator[Difference]:
    for case, name in mainline | ours:
        a, b = mainline.get((case, name)), ours.get((case, name))
        if isinstance(a, dict) and isinstance(b, dict):
            yield from _registers(name, case, a, b)
        # A step that only one driver takes differs once, and not again in each of its pairs.
        elif a != b and not (name.startswith("order:") and None in (a, b)):
            yield Difference(name, case, a, b)


class Pattern(NamedTuple):
    soc: str
    script: str
    name: str

    def covers(self, soc: str, script: str) -> bool:
        return fnmatchcase(soc, self.soc) and fnmatchcase(script, self.script)

    def allows(self, difference: Difference) -> bool:
        return fnmatchcase(difference.name, self.name)


def unexplained(allowed: Iterable[Pattern], found: Sequence[Difference]) -> list[str]:
    """The first difference of each name that none of the patterns allows."""
    first_of_each = {difference.name: difference for difference in reversed(found)}
    for pattern in allowed:
        first_of_each = {name: d for name, d in first_of_each.items() if not pattern.allows(d)}
    return [str(difference) for _, difference in sorted(first_of_each.items())]


def stale(needed: Iterable[Pattern], soc: str, found: Mapping[str, list[Difference]]) -> list[str]:
    """The patterns that allow none of the differences, which are given by script."""
    return [
        "/".join(pattern)
        for pattern in needed
        if not any(
            pattern.covers(soc, script) and any(map(pattern.allows, seen))
            for script, seen in found.items()
        )
    ]


def patterns() -> list[Pattern]:
    """The table's last column: each line of it is a literal SOC/SCRIPT/NAME."""
    lines = re.findall(r"^[ -]+\| ``(.+?)/(.+?)/(.+)``$", TABLE.read_text(), re.MULTILINE)
    return [Pattern(*parts) for parts in lines]
