# SPDX-License-Identifier: GPL-2.0
"""The installed modules, the manual's commands and the sample driver, on the emulated board."""

import re
import shutil

import pytest
from shipping import RELEASE, TOP, installed, manual, shell

USING = ["libcamera", "capture", "controls", "epipe"]

# Loads modules by their aliases, as udev does at boot, and prints the drivers that are bound.
BOOT = """
    modprobe -r rkisp1_rust imx219_rust rockchip-isp1 imx219
    for device in /sys/bus/i2c/devices/4-0010 /sys/bus/platform/devices/*.isp; do
        modprobe --use-blacklist "$(cat $device/modalias)"
        basename "$(readlink $device/driver)"
    done
"""
PICTURE = """
    v4l2-ctl -d $(tools/rkisp1-setup 1920x1080 YUYV) \
        --stream-mmap --stream-count 1 --stream-to /share/frame.yuyv
"""
STEPS = {
    "install": f"""
        rm /lib/modules/{RELEASE}/*_rust.ko /lib/modules/{RELEASE}/vpipe.ko
        cp -r /share/updates /lib/modules/{RELEASE}
        depmod
        mount -t tmpfs etc /etc/modprobe.d
    """,
    "prefer-c": manual("installing", "prefer-c").commands,
    "boot-c": BOOT,
    "prefer-rust": manual("installing", "prefer-rust").commands,
    "boot-rust": BOOT + "modinfo -n rkisp1_rust",
    "picture": PICTURE,
    **{name: manual("using", name).commands for name in USING},
    "report": manual("installing", "report").commands + "cp /tmp/report.txt /share",
    "sample": """
        rmmod rkisp1_rust imx219_rust
        modprobe rkisp1_rust
        tools/rkisp1-report /share/no-sensor.txt || echo "status $?"
        insmod /share/sample_sensor.ko
        sensor=$(media-ctl -d platform:rkisp1 -e 'sample 4-0010')
        v4l2-compliance -u $sensor
    """,
}


@pytest.fixture(scope="module")
def sample():
    """Where the tutorial's commands leave the module and its picture."""
    (TOP / "out/sensor/frame.yuyv").unlink(missing_ok=True)
    log = shell(manual("writing-a-sensor-driver", "sample").commands)
    assert "warning" not in log
    return TOP / "out/sensor"


@pytest.fixture(scope="module")
def share(tmp_path_factory, sample):
    """One boot runs every step, and leaves its output here."""
    share = tmp_path_factory.mktemp("share")
    shutil.copytree(installed() / f"root/lib/modules/{RELEASE}/updates", share / "updates")
    shutil.copy(sample / "sample_sensor.ko", share)
    steps = "".join(f"{{\n{script}\n}} >/share/{name}.log 2>&1\n" for name, script in STEPS.items())
    (share / "steps").write_text(steps)
    shell(
        f"scripts/vm --drivers none --share {share} -- sh -e /share/steps || ! tail {share}/*.log"
    )
    return share


def output(share, step):
    return (share / f"{step}.log").read_text(errors="replace")


def test_the_preferred_drivers_load_by_their_aliases(share):
    assert output(share, "boot-c").split() == ["imx219", "rkisp1"]
    assert output(share, "boot-rust").split() == [
        "imx219_rust",
        "rkisp1_rust",
        f"/lib/modules/{RELEASE}/updates/rkisp1_rust.ko",
    ]


@pytest.mark.parametrize(
    ("page", "name"), [*(("using", n) for n in USING), ("installing", "report")]
)
def test_a_command_prints_what_the_manual_shows(share, page, name):
    shown, printed = manual(page, name).shown, output(share, name)
    assert [line for line in shown if line not in printed] == [], printed
    assert shown or not printed


def test_the_report_has_the_drivers_and_the_results(share):
    report = (share / "report.txt").read_text()
    assert "4-0010: imx219_rust" in report
    assert "\n30 frames." in report
    assert re.search(r"Grand Total for rkisp1 .* Failed: 0,", report)
    assert re.search(r"complete_frames:[1-9]", report)
    held = set(re.findall(r"^(\w.*): savings on held, savings off held$", report, re.MULTILINE))
    assert len(held) == 12
    assert "YUV input: savings on not tried" in report


def test_the_report_fails_without_a_sensor(share):
    assert re.search(r"FAIL  An ISP with a sensor\n(.*\n)*status 1\n", output(share, "sample"))
    assert "No rkisp1 media device has a sensor" in (share / "no-sensor.txt").read_text()


def test_the_sample_driver_takes_the_same_picture_as_the_real_one(share, sample):
    frame = (sample / "frame.yuyv").read_bytes()
    assert len(frame) == 1920 * 1080 * 2
    assert len(set(frame)) > 100
    same = frame == (share / "frame.yuyv").read_bytes()
    assert same


def test_the_sample_driver_is_compliant(share):
    assert "Failed: 0, Warnings: 0" in output(share, "sample")


def test_a_device_tree_with_the_old_four_lane_frequency_probes_and_reports_the_real_one():
    script = """
        dmesg | grep imx219_rust
        v4l2-ctl -d $(media-ctl -e "imx219 4-0010") --get-ctrl link_frequency
    """
    printed = shell(f"scripts/vm --overlay four-lanes-363 -- sh -ec '{script}'")
    assert "the link frequency is 364000000 Hz, not 363000000 Hz" in printed
    assert re.search(r"link_frequency: 0 \(364000000 ", printed)
