# SPDX-License-Identifier: GPL-2.0
"""The drivers of the last release build, unchanged, against the crate as it is now.

A checkout may lack the history, so they are kept in an archive. To renew it for another release:

    git archive COMMIT DIRECTORY... | xz -9e > tests/crate/released.tar.xz
    git rev-parse COMMIT:DIRECTORY
"""

from pathlib import Path

from shipping import KDIR, TOP, cached, shell

ARCHIVE = TOP / "tests/crate/released.tar.xz"

# What git calls each directory in commit 5e44465.
TREES = {
    "drivers/imx219": "e15b3b52ba6339753c3d6516aab883294bd04db5",
    "drivers/rkisp1": "01b94c4c0e7355d350e7d776423212a048b2a320",
    "drivers/vpipe": "cf43bc3172c2c7cc39717c2ed52a5ebff5a0853d",
    "samples/sensor": "5b2a9f12352c5f03d80403c64ec1bfa4e84ded16",
}

MODULES = {
    "imx219_rust": "drivers/imx219/imx219.o",
    "rkisp1_rust": "drivers/rkisp1/rkisp1.o",
    "vpipe": "drivers/vpipe/vpipe.o",
    "sample": "samples/sensor/sample_sensor.o",
}


def test_the_archive_is_the_release(tmp_path):
    tree = shell(f"tar -xf {ARCHIVE} && git init -q && git add . && git write-tree", tmp_path)
    found = {name: shell(f"git rev-parse {tree.strip()}:{name}", tmp_path) for name in TREES}
    assert {name: text.strip() for name, text in found.items()} == TREES


def test_the_released_drivers_build_and_link_without_a_warning():
    def build(directory):
        lines = [f"obj-m += {name}.o\n{name}-y := {source}" for name, source in MODULES.items()]
        lines += ["rustflags-y := -L $(V4L2_RUST)/drivers/v4l2 --extern v4l2"]
        lines += ["KBUILD_EXTRA_SYMBOLS := $(V4L2_RUST)/Module.symvers"]
        (directory / "Kbuild").write_text("\n".join(lines) + "\n")
        shell(f"tar -xf {ARCHIVE}", directory)
        make = f"make -s -C {KDIR} M={directory} V4L2_RUST=$(scripts/modules) ARCH=arm64 LLVM=1"
        (directory / "log").write_text(shell(f"{make} modules"))

    built = cached("released", [TOP / "drivers/v4l2", ARCHIVE, Path(__file__)], build)
    assert (built / "log").read_text() == ""
    assert {module.stem for module in built.glob("*.ko")} == set(MODULES)
