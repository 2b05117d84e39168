# SPDX-License-Identifier: GPL-2.0
"""How much of what the sensor could see ends up in the picture."""

from typing import NamedTuple

from v4l2_ioctl.values import Size

# A mode loses a few columns and lines to alignment, which is not worth a word.
_NEARLY_ALL = 0.975
# The most that the SoC's manual lets the resizer enlarge. No driver enforces it.
_MOST_ENLARGEMENT = 5


class View(NamedTuple):
    """Shares of the width and of the height."""

    across: float = 1
    down: float = 1

    @classmethod
    def of(cls, part: Size, whole: Size) -> "View":
        return cls(min(1, part.width / whole.width), min(1, part.height / whole.height))

    def within(self, outer: "View") -> "View":
        return View(self.across * outer.across, self.down * outer.down)

    def is_about(self, other: "View") -> bool:
        return all(ours >= theirs * _NEARLY_ALL for ours, theirs in zip(self, other, strict=True))


def narrowing(mode: View, sent: Size, used: Size, has_wider_mode: bool) -> str | None:
    """A note if much is lost, when the sensor sends `sent` and the picture is made of `used`."""
    view = View.of(used, sent).within(mode)
    if view.is_about(View()):
        return None
    note = f"the picture has {view.across:.0%} of the width"
    note += f" and {view.down:.0%} of the height of the sensor's view"
    can_widen = has_wider_mode and mode.across < _NEARLY_ALL
    return note + ". --whole-view shows more" * can_widen


def scaling(used: Size, size: Size) -> str | None:
    """A note if scaling `used` to `size` spoils the picture."""
    if not View.of(used.shaped(size).size, used).is_about(View()):
        return f"{size} is squeezed from {used}"
    if size.width > used.width * _MOST_ENLARGEMENT:
        return f"{size} is enlarged from {used}, beyond the ISP's {_MOST_ENLARGEMENT} times"
    if not View.of(used, size).is_about(View()):
        return f"{size} is enlarged from {used}"
    return None
