# SPDX-License-Identifier: GPL-2.0
"""The README's install lines for the packages, in a new Debian root, and builds that must stop."""

import re

from results import INSTALLED, MODULES, RELEASE, facts, passed_over, places, step


def test_the_modules_and_the_tools_are_put_in_place():
    assert places("packages") == {f"/lib/modules/{RELEASE}/updates/dkms", "/usr/bin"}
    built = {file.name.partition(".")[0] for file in (INSTALLED / "updates/dkms").iterdir()}
    assert built == MODULES


def test_dkms_signs_the_modules():
    assert {facts("packages")[f"signer-{name}"] for name in MODULES} == {"DKMS module signing key"}


def test_a_kernel_that_cannot_take_the_modules_is_passed_over_with_the_reason():
    assert re.search("rust-headers: .*this kernel", passed_over("other-kernels", r"\S+-cloud-\w+"))


def test_a_build_that_fails_does_not_fail_the_upgrade():
    assert "make.log" in passed_over("other-kernels", r"\S+-rt-\w+")


def test_purging_leaves_nothing():
    step("purge")
    assert step("purge-leftovers") == ""


def test_a_changed_structure_stops_the_build():
    (line,) = re.findall("check-layouts: .*", step("changed-structure", status=2))
    assert re.search(r"struct v4l2_fh has \d+ bytes here and \d+ in the kernel. Install", line)
    assert step("changed-structure-modules") == ""


def test_the_layouts_of_another_configuration_are_told_apart():
    assert re.fullmatch(r"check-layouts: struct \w+ has .*\n", step("other-kernel-layouts", 1))


def test_the_source_of_another_revision_stops_the_build():
    line = step("other-revision", status=2).splitlines()[0]
    assert re.search(r"this kernel is version \S+\+other, and linux-source-\S+ is .*Install", line)
