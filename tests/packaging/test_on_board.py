# SPDX-License-Identifier: GPL-2.0
"""The installed modules, the manual's commands and the sample driver, on the emulated board."""

import re
import shutil
from pathlib import Path

import pages
import pytest
from pictures import clip_rate, distance, frames, last_raw_frame, scene
from PIL import Image
from shipping import RELEASE, TOP, installed, manual, shell

V4L2_PAGES = ["using", "recording", "migrating", "troubleshooting", "assumptions"]

# Limits of `distance`. Without parameters the ISP leaves black at 16. libcamera's white balance
# takes the scene for grey, which it nearly is.
UNCORRECTED, CORRECTED = 14, 22
# The generic sensor's black is 0.
NO_BLACK_LEVEL = 4
MIRRORED, TURNED = Image.Transpose.FLIP_LEFT_RIGHT, Image.Transpose.ROTATE_180
PICTURES = {
    "using/picture.png": ((640, 480), None, UNCORRECTED),
    "using/turned.png": ((640, 480), TURNED, UNCORRECTED),
    "using/short.png": ((640, 480), None, UNCORRECTED),
    "recording/clip.avi": ((320, 240), None, UNCORRECTED),
    "recording/slow.avi": ((320, 240), None, UNCORRECTED),
    "migrating/mirrored.png": ((320, 240), MIRRORED, UNCORRECTED),
    "migrating-c/mirrored.png": ((320, 240), MIRRORED, UNCORRECTED),
    "libcamera/corrected.png": ((800, 600), None, CORRECTED),
    "libcamera/corrected.avi": ((800, 600), None, CORRECTED),
    "plain-camera/picture.png": ((640, 480), None, UNCORRECTED),
    "plain-camera/zoomed.png": ((640, 480), None, UNCORRECTED),
}
# The pictures that show only a part of the scene.
CROPS = {"plain-camera/zoomed.png": (820, 616, 2460, 1848)}

# Loads modules by their aliases, as udev does at boot, and prints the drivers that are bound.
BOOT = """
    modprobe -r rkisp1_rust imx219_rust rockchip-isp1 imx219
    for device in /sys/bus/i2c/devices/4-0010 /sys/bus/platform/devices/*.isp; do
        modprobe --use-blacklist "$(cat $device/modalias)"
        basename "$(readlink $device/driver)"
    done
"""
FRAME = """
    v4l2-ctl -d $(rkisp1-setup 1920x1080 YUYV) --stream-mmap --stream-count 1 --stream-to /share/{}
"""
STEPS = {
    "install": f"""
        rm /lib/modules/{RELEASE}/*_rust.ko /lib/modules/{RELEASE}/vpipe.ko
        cp -r /share/updates /lib/modules/{RELEASE}
        depmod
        mount -t tmpfs etc /etc/modprobe.d
        cp -a /share/usr /tmp
        PATH=/tmp/usr/bin:${{PATH%:/src/tools}}
    """,
    "prefer-c": manual("installing", "prefer-c").commands,
    "boot-c": BOOT,
    "prefer-rust": manual("installing", "prefer-rust").commands,
    "boot-rust": BOOT + "modinfo -n rkisp1_rust",
    "only-rust": "rm /etc/modprobe.d/v4l2-rust.conf; rmmod rockchip-isp1 imx219",
    "plain-camera": pages.script("plain-camera", "/share/plain-camera")
    + "rmmod rkisp1_rust; modprobe rkisp1_rust",
    # What this page leaves on the sensor must not spoil the next ones.
    "libcamera": pages.script("libcamera", "/share/libcamera"),
    "ideal": """echo '{"command": "set_response", "response": "ideal"}' >/dev/board""",
    **{page: pages.script(page, f"/share/{page}") for page in V4L2_PAGES},
    "frame": FRAME.format("real.yuyv"),
    "c": "rmmod rkisp1_rust imx219_rust; modprobe -a imx219 rockchip-isp1\n"
    + pages.script("migrating", "/share/migrating-c")
    + "rmmod rockchip-isp1 imx219",
    "vpipe": "udev start\n"
    + pages.script("vpipe", "/share/vpipe")
    + "udev stop\n"
    + pages.script("vpipe-reference", "/share/vpipe-reference")
    + "cp /tmp/clip.y4m /tmp/*.png /tmp/libcamera.ppm /share/vpipe",
    "sample": """
        modprobe rkisp1_rust
        rkisp1-report --device /dev/null || echo "status $?"
        rkisp1-report /share/no-sensor.txt || echo "status $?"
        insmod /share/sample_sensor.ko
    """
    + manual("writing-a-sensor-driver", "reload").commands
    + FRAME.format("sample.yuyv"),
}


@pytest.fixture(scope="module")
def trial() -> str:
    """What the tutorial's commands print as they take its driver to the generic sensor."""
    return shell(manual("writing-a-sensor-driver", "sample").commands)


@pytest.fixture(scope="module")
def sample(tmp_path_factory: pytest.TempPathFactory) -> Path:
    """A directory with the tutorial's module, for the kernel that has the C drivers."""
    directory = tmp_path_factory.mktemp("sample")
    shell(f"scripts/try-sensor --kernel fast --build-only --output '{directory}' samples/sensor")
    return directory


@pytest.fixture(scope="module")
def share(sample):
    """One boot runs every step, and leaves its output here, for a person to look at too."""
    share = TOP / "out/manual"
    shutil.rmtree(share, ignore_errors=True)
    shutil.copytree(installed() / f"root/lib/modules/{RELEASE}/updates", share / "updates")
    shutil.copy(sample / "sample_sensor.ko", share)
    shell(f"make install DESTDIR='{share}' PREFIX=/usr")
    steps = "".join(f"{{\n{script}\n}} >/share/{name}.log 2>&1\n" for name, script in STEPS.items())
    (share / "steps").write_text(steps)
    vm = f"scripts/vm --cpus 1 --drivers none --realistic --scene dune --share '{share}'"
    shell(f"{vm} -- sh -e /share/steps || ! tail '{share}'/*.log")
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
    "directory",
    ["plain-camera", "libcamera", *V4L2_PAGES, "migrating-c", "vpipe", "vpipe-reference"],
)
def test_a_pages_commands_print_what_it_shows(share, directory):
    page = directory.removesuffix("-c")
    assert pages.commands(page)
    pages.check(page, share / directory)


@pytest.mark.parametrize("name", PICTURES)
def test_a_picture_is_close_to_the_scene_in_view(share, name):
    size, turn, limit = PICTURES[name]
    picture, view = frames(share / name)[-1], scene("Dune.jpg").crop(CROPS.get(name))
    assert picture.size == size
    assert distance(picture, view if turn is None else view.transpose(turn)) < limit


@pytest.mark.parametrize("name", ["webcam.png", "door.png", "libcamera.ppm"])
def test_vpipes_picture_is_the_last_frame_of_its_feed(share, name):
    picture = Image.open(share / "vpipe" / name)
    assert picture.size == (640, 480)
    assert distance(picture, last_raw_frame(share / "vpipe/clip.y4m", picture.size)) < 4


def test_vpipes_composer_shows_each_sensors_position_pattern(share):
    picture = Image.open(share / "vpipe/both.png")
    # The top left pixels are from the scene's (3, 3), and from sensor B's (1027, 1851).
    assert [picture.getpixel((x, 0)) for x in (0, 320)] == [(3, 3, 0), (3, 59, 116)]


def test_no_picture_of_the_camera_goes_unchecked(share):
    files = [*share.glob("*/*.png"), *share.glob("*/*.avi")]
    assert {str(f.relative_to(share)) for f in files if f.parent.name != "vpipe"} == set(PICTURES)


@pytest.mark.parametrize(
    ("name", "count", "rate"),
    [
        ("recording/clip.avi", 10, 25),
        ("recording/slow.avi", 4, 7.5),
        ("libcamera/corrected.avi", 19, 10),
    ],
)
def test_a_clip_has_its_length_and_its_rate(share, name, count, rate):
    assert (len(frames(share / name)), clip_rate(share / name)) == (count, rate)


def test_the_tutorial_shows_the_sample_driver_as_it_is():
    def shown(language):
        return [text for its, _, text in pages.blocks("writing-a-sensor-driver") if its == language]

    source = (TOP / "samples/sensor/sample_sensor.rs").read_text()
    assert shown("rust") == re.split(r"\n// [A-Z][a-z ]+\n\n", source)[1:]
    assert (TOP / "samples/sensor/Kbuild").read_text().endswith(*shown("make"))
    assert (TOP / "samples/sensor/overlay.dtsi").read_text().expandtabs().endswith(*shown("dts"))


def test_the_tutorials_trial_prints_what_the_page_shows(trial: str) -> None:
    shown = pages.session(pages.named("writing-a-sensor-driver", "sample"))[-1].shown
    assert pages.shows(shown, trial), trial
    assert "warning" not in trial


@pytest.mark.usefixtures("trial")
@pytest.mark.parametrize(
    ("mode", "window"), [("1920x1080", (680, 692, 2600, 1772)), ("1640x1232", (0, 0, 3280, 2464))]
)
def test_the_tutorials_trial_ends_in_a_picture_of_each_modes_window(
    mode: str, window: tuple[int, int, int, int]
) -> None:
    (picture,) = frames(TOP / f"out/try-sensor/picture-{mode}.png")
    assert distance(picture, scene("LadyBird.jpg").crop(window)) < NO_BLACK_LEVEL


def test_the_report_has_the_drivers_and_the_results(share):
    report = (share / "troubleshooting/report.txt").read_text()
    assert "4-0010: imx219_rust" in report
    assert "\n30 frames." in report
    assert re.search(r"Grand Total for rkisp1 .* Failed: 0,", report)
    assert re.search(r"complete_frames:[1-9]", report)
    held = set(re.findall(r"^(\w.*): savings on held, savings off held$", report, re.MULTILINE))
    assert len(held) == 14
    assert "YUV input: savings on not tried" in report


def test_the_report_says_why_a_device_will_not_do(share):
    assert re.match(
        r"rkisp1-report: '/dev/null' is no media .*\nstatus 2\n", output(share, "sample")
    )


def test_the_report_fails_without_a_sensor(share):
    assert re.search(r"FAIL  An ISP with a sensor\n(.*\n)*status 1\n", output(share, "sample"))
    assert "No rkisp1 media device has a sensor" in (share / "no-sensor.txt").read_text()


def test_the_sample_driver_takes_the_same_picture_as_the_real_one(share):
    frame = (share / "sample.yuyv").read_bytes()
    assert len(frame) == 1920 * 1080 * 2
    assert len(set(frame)) > 100
    same = frame == (share / "real.yuyv").read_bytes()
    assert same


@pytest.mark.usefixtures("trial")
def test_the_sample_driver_is_compliant() -> None:
    report = (TOP / "out/try-sensor/compliance.txt").read_text()
    its_part = report.rpartition(": sample 4-0010\n")[2]
    assert "Active VIDIOC_SUBDEV_G/S_FMT: OK" in its_part
    assert re.search(r"Grand Total .* Failed: 0, Warnings: 0", its_part)


@pytest.fixture(scope="module")
def odd_frequencies(sample: Path) -> str:
    """One boot, in which the first sensor lists the old frequency and the second lists none."""
    overlay = sample / "none.dtsi"
    overlay.write_text("&sensor1_out { /delete-property/ link-frequencies; };")
    script = """
        dmesg | grep imx219_rust
        insmod /share/sample_sensor.ko
        for sensor in "imx219 4-0010" "sample 5-0010"; do
            echo $sensor $(v4l2-ctl -d $(media-ctl -e "$sensor") --get-ctrl link_frequency)
        done
    """
    overlays = f"--overlay four-lanes-363 --overlay two-sensors --overlay '{overlay}'"
    return shell(f"scripts/vm {overlays} --share '{sample}' -- sh -ec '{script}'")


def test_the_old_four_lane_frequency_probes_and_reports_the_real_one(odd_frequencies: str) -> None:
    assert "the link frequency is 364000000 Hz, not 363000000 Hz" in odd_frequencies
    assert "imx219 4-0010 link_frequency: 0 (364000000 " in odd_frequencies


def test_the_sample_driver_probes_without_link_frequencies(odd_frequencies: str) -> None:
    assert "sample 5-0010 link_frequency: 0 (456000000 " in odd_frequencies
