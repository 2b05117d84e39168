# SPDX-License-Identifier: GPL-2.0
"""Our sensors' drivers and overlays on the Raspberry Pi 5, under Debian's kernel and libcamera."""

import re
from pathlib import Path

import pages
import pytest
import raspberry_pi as pi
from shipping import TOP, manual, shell

PAGE = "raspberry-pi-5"
# The OV5647 has another link frequency at 640x480. The long tier has every size.
SIZES = {"imx219": ["1640x1232"], "ov5647": ["1296x972", "640x480"]}
STEPS = {
    "patience": "be_patient",
    "no-sensor": "modprobe rp1-cfe; v4l2-report /share/no-sensor.txt || echo status $?",
    "page": "use imx219_rust\n" + pages.script(PAGE, "/share/page"),
    "imx219": "use imx219_rust; picture imx219 BGR888 800 600 ppm",
    "ov5647": "use ov5647_rust; picture ov5647 BGR888 800 600 ppm",
    **pi.raw_steps(SIZES),
}


@pytest.fixture(scope="module")
def share() -> Path:
    return pi.boot("raspberry-pi-5", "--board raspberry-pi-5 --cam0 imx219 --cam1 ov5647", STEPS)


def test_the_pages_commands_print_what_it_shows(share: Path) -> None:
    assert pages.commands(PAGE)
    pages.check(PAGE, share / "page")


def test_the_readme_takes_its_picture_as_the_page_does() -> None:
    _, *commands = pages.session(pages.named(PAGE, "picture"))
    assert "\n".join(command.text for command in commands) in (TOP / "README.md").read_text()


def test_the_page_names_an_overlay_to_the_firmware_that_suits_debians_tree(tmp_path: Path) -> None:
    """In a root of its own, where this test does what the firmware would."""
    (tmp_path / "etc/default").mkdir(parents=True)
    assert shell(f"scripts/build-overlays '{tmp_path}/usr/share/v4l2-rust/overlays'") == ""
    commands = re.sub(r"(?<=[ >])/(?=boot|etc|usr)", "", manual(PAGE, "before-boot").commands)
    shell("update-initramfs() { :; }; reboot() { :; }\n" + commands, tmp_path)
    name = (tmp_path / "etc/default/raspi-firmware-custom").read_text().removeprefix("dtoverlay=")
    headers = Path(shell("scripts/kernel debian").splitlines()[-1])
    (tree,) = headers.parents[1].glob("lib/modules/*/dtb/broadcom/bcm2712-rpi-5-b.dtb")
    overlay = f"boot/firmware/overlays/{name.strip()}.dtbo"
    shell(f"fdtoverlay -i {tree} -o booted.dtb {overlay}", tmp_path)
    bus = shell("fdtget booted.dtb /__symbols__ rp1_i2c6", tmp_path).strip()
    assert shell(f"fdtget booted.dtb {bus}/camera@10 compatible", tmp_path) == "sony,imx219\n"


@pytest.mark.parametrize("name", ["page/picture", "imx219", "ov5647"])
def test_libcameras_picture_is_close_to_the_scene(share: Path, name: str) -> None:
    pi.check_picture(share / f"{name}.ppm")


@pytest.mark.parametrize("chip", SIZES)
def test_the_exposure_has_settled_by_then(share: Path, chip: str) -> None:
    pi.check_settled(share / f"{chip}.metadata")


@pytest.mark.parametrize(("chip", "size"), [(c, s) for c, sizes in SIZES.items() for s in sizes])
def test_a_raw_frame_equals_that_under_mainlines_driver(share: Path, chip: str, size: str) -> None:
    pi.check_raw_frames(share, chip, size)


@pytest.mark.parametrize("chip", SIZES)
def test_a_raw_frame_shows_the_scene_as_the_sensor_is_mounted(share: Path, chip: str) -> None:
    file = share / f"{chip}_rust-{SIZES[chip][0]}.raw"
    assert pi.likeness_of_raw_frame(file, turned=chip == "imx219") > 0.9


def test_the_report_has_the_driver_and_the_results(share: Path) -> None:
    report = (share / "page/v4l2-report.txt").read_text()
    assert "6-0010 (imx219): imx219_rust" in report
    assert len(re.findall(r"Its controls give [\d.]+ frames/s", report)) == 4
    assert re.search(r"Total for .* Failed: 0,", report)


def test_the_report_fails_without_a_sensor_and_shows_that_it_has_no_driver(share: Path) -> None:
    printed = (share / "no-sensor.log").read_text()
    assert re.search(r"FAIL  A sensor: .*\n(.*\n)*status 1\n", printed)
    assert "6-0010 (imx219): no driver" in (share / "no-sensor.txt").read_text()
