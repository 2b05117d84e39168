# SPDX-License-Identifier: GPL-2.0
"""Building and installing the modules outside the checkout."""

import os
import re
import shutil

import pytest
from shipping import (
    KDIR,
    MODULES,
    RELEASE,
    SOURCE,
    cached_install,
    installed,
    manual,
    release,
    shell,
)


def modules_in(directory):
    return {file.stem for file in directory.rglob("*.ko")}


def test_a_clone_has_the_same_files_as_the_tarball():
    assert shell("diff -r --exclude=.git clone tarball", release()) == ""


def test_the_tarball_installs_every_module_without_a_warning():
    assert modules_in(installed() / "root/lib/modules" / RELEASE / "updates") == MODULES
    # depmod misses the lists that come with the kernel's own modules.
    assert not re.findall(r"(?im)^(?!depmod).*warning.*", (installed() / "log").read_text())


def test_every_symbol_fits_kallsyms_with_room_to_spare():
    """The limit is 511. x86-64 adds a prefix, and other configurations inline less."""
    symbols = shell("llvm-nm --just-symbol-name tree/*.ko", installed()).split()
    assert [symbol for symbol in symbols if len(symbol) > 400] == []


def test_no_function_takes_much_of_the_kernels_stack():
    """That has 16 KiB. rustc has no warning like that of CONFIG_FRAME_WARN."""
    code = shell("llvm-objdump --disassemble --no-show-raw-insn tree/*.ko", installed())
    frames = {}
    for name, body in re.findall(r"(?s)<(\w+)>:\n(.*?)(?:\n\n|$)", code):
        steps = re.findall(r"sub\tsp, sp, #(\w+)(, lsl #12)?", body)
        frames[name] = sum(int(size, 0) << 12 * bool(shifted) for size, shifted in steps)
    assert max(frames.values()) > 1024
    assert {name: size for name, size in frames.items() if size > 3072} == {}


def loaded_bytes(*modules):
    """Code and data, as Documentation/figures.rst counts them."""
    totals = shell(f"llvm-size --totals {' '.join(map(str, modules))}").splitlines()[-1]
    return int(totals.split()[3])


def test_the_modules_are_at_most_nine_tenths_as_large_as_the_c_ones():
    ours = [installed() / f"tree/{name}_rust.ko" for name in ("imx219", "rkisp1")]
    media = KDIR / "drivers/media"
    theirs = media / "i2c/imx219.ko", media / "platform/rockchip/rkisp1/rockchip-isp1.ko"
    assert loaded_bytes(*ours) <= 0.9 * loaded_bytes(*theirs)


def test_no_module_can_panic_over_a_division_or_a_borrow():
    symbols = shell("llvm-nm --undefined-only --demangle tree/*.ko", installed())
    panics = set(re.findall(r"\bpanic_\w+", symbols))
    assert "panic_bounds_check" in panics
    assert [panic for panic in panics if re.search("by_zero|borrowed", panic)] == []


@pytest.mark.parametrize(
    ("compatible", "module"),
    [
        ("dongwoon,dw9714", "dw9714_rust"),
        ("ovti,ov5647", "ov5647_rust"),
        ("ovti,ov8858", "ov8858_rust"),
        ("sony,imx219", "imx219_rust"),
        ("sony,imx258", "imx258_rust"),
        ("sony,imx258-pdaf", "imx258_rust"),
        ("rockchip,rk3399-cif-isp", "rkisp1_rust"),
        ("rockchip,px30-cif-isp", "rkisp1_rust"),
        ("fsl,imx8mp-isp", "rkisp1_rust"),
    ],
)
def test_a_device_tree_alias_names_its_module(compatible, module):
    command = f"modprobe -d root -S {RELEASE} --resolve-alias 'of:NnodeT(null)C{compatible}'"
    assert shell(command, installed()).split() == [module]


@pytest.mark.parametrize(
    ("alias", "module"), [("acpi:SONY258A:", "imx258_rust"), ("i2c:dw9714", "dw9714_rust")]
)
def test_a_laptops_alias_names_its_module(alias, module):
    command = f"modprobe -d root -S {RELEASE} --resolve-alias '{alias}'"
    assert shell(command, installed()).split() == [module]


def test_cleaning_leaves_the_tarballs_files(tmp_path):
    tree = shutil.copytree(installed() / "tree", tmp_path / "tree")
    shell("make ARCH=arm64 LLVM=1 clean", tree)
    assert shell(f"diff -r . {release()}/tarball", tree, status=None) == ""


def test_dkms_installs_the_chosen_drivers_and_removes_them():
    """tests/distribution has it install all of them."""
    # Another kernel than the running one, and trees in which anybody may be root.
    script = f"""
        mkdir -p dkms sources modules/{RELEASE}
        dkms() {{
            {"unshare --map-root-user" if os.geteuid() else "command"} dkms "$@" --no-depmod \
                --dkmstree "$HERE/dkms" --sourcetree "$HERE/sources" --installtree "$HERE/modules" \
                $([ "$1" = install ] && echo -k {RELEASE}/arm64)
        }}
        cp -r {release()}/clone .
        cd clone
        sed -i 's/^drivers=(.*/drivers=(dw9714)/' dkms.conf
        {manual("installing", "dkms-install").commands}
        cp -r "$HERE/modules" "$HERE/while-installed"
        {manual("installing", "dkms-remove").commands}
    """
    trees = cached_install("dkms", lambda here: shell(script, here, HERE=here, ARCH="arm64"))
    assert modules_in(trees / "while-installed") == {"v4l2_rust", "dw9714_rust"}
    assert modules_in(trees / "modules") == set()


def kernel_like_ours(directory, without=(), changed=()):
    """Links to the test kernel's build, but for the paths `without`. `changed` are settings."""
    for folder in ("", "include", "include/config"):
        (directory / folder).mkdir(exist_ok=True)
        for entry in (KDIR / folder).iterdir():
            path = str(entry.relative_to(KDIR))
            own = ("Makefile", "include", "include/config", "include/config/auto.conf")
            if path not in (*own, *without):
                (directory / path).symlink_to(entry)
    (directory / "Makefile").write_text(
        f"export KBUILD_OUTPUT = {directory}\ninclude {SOURCE}/Makefile\n"
    )
    settings = (KDIR / "include/config/auto.conf").read_text()
    settings += "".join(f"CONFIG_{setting}\n" for setting in changed)
    (directory / "include/config/auto.conf").write_text(settings)
    return directory


EVERY_DRIVER = "ARCH=arm64 LLVM=1 DRIVERS='imx219 rkisp1 vpipe'"


def refusal(tmp_path, arguments="ARCH=arm64 LLVM=1", **kernel):
    """The one line with which the build stops."""
    kdir = kernel_like_ours(tmp_path / "kernel", **kernel)
    output = shell(f"make -s KDIR={kdir} MO={tmp_path}/out {arguments} modules", status=2)
    (line,) = re.findall(r"\*\*\* (.*)\.  Stop\.", output) or re.findall("rust-headers: .*", output)
    assert not list(tmp_path.glob("out/drivers/*/*"))
    return line


@pytest.mark.parametrize(
    ("setting", "cause", "cure"),
    [
        ("RUST=", "no Rust support", "CONFIG_RUST=y"),
        ("RUSTC_VERSION_TEXT=rustc 1.0.0", "built by rustc 1.0.0", "in RUSTC"),
        ("VIDEOBUF2_DMA_CONTIG=", "needs CONFIG_VIDEOBUF2_DMA_CONTIG", "CONFIG_VIDEO_VIMC=m"),
        ("V4L2_CCI_I2C=", "imx219 needs CONFIG_V4L2_CCI_I2C", 'DRIVERS="rkisp1 vpipe"'),
        ("GENERIC_PHY_MIPI_DPHY=", "rkisp1 needs CONFIG_GENERIC", "CONFIG_VIDEO_ROCKCHIP_ISP1=m"),
    ],
)
def test_a_kernel_that_lacks_something_is_refused_with_the_cure(tmp_path, setting, cause, cure):
    assert re.search(f"{cause}.*{cure}", refusal(tmp_path, EVERY_DRIVER, changed=[setting]))


def test_drivers_that_were_not_asked_for_by_name_are_left_out_if_they_cannot_build(tmp_path):
    kdir = kernel_like_ours(tmp_path / "kernel", changed=["GENERIC_PHY_MIPI_DPHY="])
    possible = shell(f"scripts/rust-headers --check {kdir}")
    assert possible == "dw9714 imx219 imx258 ov5647 ov8858 vpipe\n"


@pytest.mark.parametrize(
    ("arguments", "cause", "cure"),
    [
        ("ARCH=arm64 LLVM=1 VERSION=6 PATCHLEVEL=12", "is Linux 6.12", "Use Linux"),
        ("ARCH=x86_64 LLVM=1", "is for arm64, not x86", "ARCH=arm64"),
        ("ARCH=arm64", "built by .*clang", "add LLVM=1"),
        ("ARCH=arm64 LLVM=1 DRIVERS=imx291", "'imx291'", "imx219 .* rkisp1 vpipe"),
    ],
)
def test_a_build_that_does_not_suit_is_refused_with_the_cure(tmp_path, arguments, cause, cure):
    assert re.search(f"{cause}.*{cure}", refusal(tmp_path, arguments))


def test_headers_without_rust_metadata_or_btf_are_refused(tmp_path):
    assert re.search("Rust metadata.*Set KDIR", refusal(tmp_path, without=["rust"]))


def test_a_directory_without_a_kernel_is_refused(tmp_path):
    (line,) = shell(f"make KDIR={tmp_path} modules", status=2).splitlines()
    assert re.search("no built kernel.*Set KDIR", line)
