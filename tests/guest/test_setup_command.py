# SPDX-License-Identifier: GPL-2.0
"""tools/rkisp1-setup"""

import re
import shlex
from pathlib import Path

import pytest

from lib import kernel
from lib.camera import MODES, VGA, Camera, Frame, paths, soc
from lib.checks import run
from lib.picture import View, assert_shows, assert_shows_raw
from lib.tools import SETUP, everything, frame_rate, setup
from rkisp1_setup.clients import CLIENTS, CLIPS, PICTURES
from rkisp1_setup.formats import FORMATS
from v4l2_ioctl.buffers import streaming
from v4l2_ioctl.node import Cid
from v4l2_ioctl.subdev import Target
from v4l2_ioctl.values import Rect, Size
from v4l2_ioctl.video import Format

WHOLE = Size(1640, 1232)
# ffmpeg prints this for each buffer that it still holds, and counts the repeats.
FFMPEG_AT_EXIT = r"ioctl\(VIDIOC_QBUF\): Bad file descriptor\n( +Last message repeated .*\n)?"


def newest(queue):
    """A frame that started after this call: two may be done, and one under way."""
    queue.cycle(4)
    buffer = queue.get()
    frame = Frame(queue.video.get_format(), queue.read(buffer))
    queue.put(buffer.number)
    return frame


def test_it_prints_the_node_of_a_pipeline_that_streams_even_after_a_reset_of_links(camera):
    run("media-ctl", "-d", camera.media.path, "--reset")
    assert run(SETUP, "1280x960") == camera.capture_node().path + "\n"
    frame = camera.capture()
    assert frame.format[:3] == ("YUYV", 1280, 960)
    assert_shows(frame, View.of_mode(Size(1640, 1232)).crop(Rect(0, 0, 1640, 1230)))


@pytest.mark.parametrize("path", paths())
def test_it_crops_to_the_shape_asked_for(camera, path):
    assert setup("--path", path, "320x180", "nv12") == camera.capture_node(path).path
    assert_shows(camera.capture(path), View.of_mode(VGA).crop(Rect(0, 60, 640, 360)))


def test_it_crops_bayer_data_in_the_sensors_present_order(camera):
    camera.sensor.set_control(Cid.HFLIP, 1)
    setup("400x300", "BA10")
    assert_shows_raw(camera.capture(), View.of_mode(VGA, hflip=True).crop(Rect(120, 90, 400, 300)))


def test_it_takes_the_smallest_mode_that_covers_the_size_and_suits_the_isp(camera):
    largest = MODES[1] if soc() == "px30" else MODES[0]
    for size, mode in ("640x480", VGA), ("1800x1000", MODES[1]), ("4000x3000", largest):
        setup(size)
        assert camera.sensor.get_format(0).size == mode
    setup("640x480", "--sensor-size", "1640x1232")
    assert camera.sensor.get_format(0).size == (1640, 1232)


@pytest.mark.socs("rk3399", "px30")
def test_it_adds_a_second_path(camera):
    setup("640x480")
    setup("--add", "--path", "self", "240x240", "XR24")
    assert_shows(camera.capture("main"), View.of_mode(VGA))
    assert_shows(camera.capture("self"), View.of_mode(VGA).crop(Rect(80, 0, 480, 480)))


@pytest.mark.beyond_c
@pytest.mark.socs("rk3399", "px30")
@pytest.mark.parametrize(("first", "second"), [("main", "self"), ("self", "main")])
def test_it_adds_a_path_while_the_other_streams(camera, first, second):
    setup("640x480", "RG10")
    setup("--path", first, "320x240")
    with streaming(camera.capture_node(first)) as queue:
        setup("--add", "--path", second, "--camera=imx219", "120x120", "NV12")
        assert_shows(camera.capture(second), View.of_mode(VGA).crop(Rect(80, 0, 480, 480)))
        assert_shows(newest(queue), View.of_mode(VGA))
        with pytest.raises(SystemExit, match="Another program"):
            setup("--add", "--path", first, "120x120")


@pytest.mark.socs("rk3399", "px30")
def test_under_the_c_driver_it_says_what_cannot_change_during_a_stream():
    with kernel.using_drivers("c"), Camera() as camera:
        setup("160x120")
        with streaming(camera.capture_node()):
            with pytest.raises(SystemExit, match="Use --add once before the stream starts"):
                setup("--add", "--path=self", "160x120")
            with pytest.raises(SystemExit, match="ignores a crop during a stream"):
                setup("--zoom=2")
        setup("--add", "--path=self", "160x120")
        with streaming(camera.capture_node()):
            setup("--add", "--path=self", "120x120")
            assert_shows(camera.capture("self"), View.of_mode(VGA).crop(Rect(80, 0, 480, 480)))


def test_a_zoom_enlarges_the_middle_of_the_whole_view(camera, capsys):
    setup("320x240", "--zoom=2")
    assert_shows(camera.capture(), View.of_mode(WHOLE).crop(Rect(410, 308, 820, 614)))
    setup("1280x960", "--zoom=2")
    assert camera.sensor.get_format(0).size == (WHOLE if soc() == "px30" else MODES[0])
    assert ("is enlarged" in capsys.readouterr().err) == (soc() == "px30")


@pytest.mark.beyond_c
@pytest.mark.socs("rk3399", "px30")
def test_a_zoom_without_a_size_changes_a_running_stream(camera):
    setup("160x120")
    with streaming(camera.capture_node()) as queue:
        for zoom, crop in ("2", Rect(160, 120, 320, 240)), ("1", Rect(0, 0, *VGA)):
            assert setup("--zoom", zoom) == queue.video.path
            assert_shows(newest(queue), View.of_mode(VGA).crop(crop))


@pytest.mark.socs("imx8mp")
def test_a_resizer_that_cannot_crop_gives_no_wrong_picture_in_silence(camera, capsys):
    setup("320x240")
    for arguments in ["--zoom=2"], ["--zoom=2", "--add", "320x240"]:
        with pytest.raises(SystemExit, match="resizer cannot crop"):
            setup(*arguments)
    setup("--add", "320x180")
    assert "320x180 is squeezed from 640x480" in capsys.readouterr().err


def test_sizes_have_names(camera):
    largest = MODES[1] if soc() == "px30" else MODES[0]
    for arguments, size in [
        ("720p", (1280, 720)),
        ("1080P", (1920, 1080)),
        ("max", largest),
        ("max RG10", largest),
        ("max --sensor-size 1080p", (1920, 1080)),
        ("max --whole-view", WHOLE if soc() == "px30" else largest),
    ]:
        setup(*arguments.split())
        assert camera.capture_node().get_format().size == size, arguments
    setup("64x48", "--sensor-size=max")
    assert camera.sensor.get_format(0).size == largest


@pytest.mark.socs("rk3399")
def test_the_largest_size_of_the_self_path_has_the_sensors_shape(camera):
    setup("max", "--path=self")
    assert camera.capture_node("self").get_format().size == (1920, 1442)


@pytest.mark.socs("rk3399")
@pytest.mark.parametrize("language", ["rust", "c"])
def test_the_list_has_each_mode_with_its_rates_and_changes_nothing(language):
    with kernel.using_drivers(language), Camera() as camera:
        setup("64x48", "--whole-view", "--fps=5")
        camera.sensor.set_control(Cid.EXPOSURE, 9000)
        before = everything(camera)
        text = setup("--list")
        assert everything(camera) == before
        assert text.startswith(f"imx219: 'imx219 4-0010' on {camera.media.path}\n")
        rows = re.findall(r"(?m)^  (\d+x\d+) +(\d+)% x +\d+% +(\S+) +(\S+)$", text)
        assert [(mode, int(view)) for mode, view, *_ in rows] == [
            (str(mode), view) for mode, view in zip(MODES, [100, 59, 100, 39], strict=True)
        ]
        for mode, _, usual, fastest in rows[2:]:
            for rate, options in (usual, []), (fastest, ["--fps=1000"]):
                setup("64x48", f"--sensor-size={mode}", *options)
                assert frame_rate(camera) == pytest.approx(float(rate), rel=0.005)
        with streaming(camera.capture_node()):
            assert f"in use, and set to 640x480 at {rows[-1][-1]} frames/s" in setup("--list")


@pytest.mark.beyond_c
def test_the_list_keeps_a_free_window(camera):
    camera.sensor.set_selection(0, Target.CROP, Rect(108, 208, 1600, 1200))
    camera.set_sensor(Size(800, 600))
    before = everything(camera)
    setup("--list")
    assert everything(camera) == before


@pytest.mark.parametrize(
    "arguments",
    ["--print ffmpeg 641x480", pytest.param("--pri=gstreamer 64y48", marks=pytest.mark.lengthy)],
)
def test_a_shell_that_reads_a_refusal_fails(arguments):
    (*_, message) = run("sh", "-c", f"{SETUP} {arguments} | sh", status=1).splitlines()
    assert message.startswith("rkisp1-setup: ")


def test_a_short_frame_darkens_only_an_exposure_that_the_user_chose(camera, capsys):
    for rate in "200", "60":
        setup("160x120", f"--fps={rate}")
        assert_shows(camera.capture(), View.of_mode(VGA))
    assert camera.sensor.get_control(Cid.ANALOGUE_GAIN) == 0
    camera.sensor.set_control(Cid.EXPOSURE, 1000)
    setup("160x120", "--fps=200")
    assert "of the exposure's 1000 lines, so it is darker" in capsys.readouterr().err
    assert camera.sensor.get_control(Cid.ANALOGUE_GAIN) == 0


@pytest.mark.beyond_c
def test_a_refusal_says_what_would_work_and_changes_nothing(camera):
    before = everything(camera)
    for arguments, message in [
        ("640x480 XR24", "XR24 needs --path self: "),
        ("640x480 XR24", "cannot capture XR24. Choose from: YUYV .* RG10 RGGB$"),
        ("640x480 BG10", "cannot capture BG10"),
        ("641x480", "It takes 32x16 to 4416x3312, in steps of 2x2"),
        ("9000x480", "cannot capture 9000x480"),
        ("4000x3000 RG10", "Bayer data cannot be scaled"),
        ("640x480 --sensor-size 700x500", "the nearest is SRGGB10_1X10/640x480"),
        ("640x480 --sensor ov5647", f"Choose from: '{camera.sensor_name}'"),
        ("640x480 RG10 --add", "cannot capture RG10"),
        ("640x480 --device /dev/nothing", "/dev/nothing: No such file"),
        ("640x480 --device /dev/null", r"no media device.* Try /dev/media0 \(platform:rkisp1\)"),
        ("640x480 -d rkisp1_selfpath --path main", "--device names the self path"),
        ("640x480 SRGGB10 --path self", "RG10 needs --path main"),
        ("640x480 SRGGB10 --hflip --fps 5", "after its flips: .* BA10 GRBG$"),
        ("640x480 SRGGB10 --whole-view", "the whole view is 1640x1232 or 3280x2464"),
        ("640x480 RG10 --zoom 2", "Bayer data cannot be scaled, so it has no zoom"),
        ("640x480 --zoom 200", r"a zoom of 200 leaves 16x12, and .* needs 32x"),
        ("640x480 --focus 400", "'imx219 4-0010' has no lens"),
        ("640x480 --camera front", "no sensor is called 'front'"),
        ("--list --camera front", "no sensor is called 'front'"),
        ("640x480 NV21 --vflip --print ffmpeg", "no ffmpeg line for NV21. Choose from: YUYV"),
    ]:
        with pytest.raises(SystemExit, match=message):
            setup(*arguments.split())
    setup("--dry-run", "--hflip", "--reset-controls", "--fps", "5", "640x480")
    assert everything(camera) == before


@pytest.mark.parametrize(
    "arguments",
    [
        *(f"--fps={rate}" for rate in ("0", "-5", "1/0", "nan", "1e9", "29,97", "")),
        *(f"--zoom={factor}" for factor in ("0.5", "-2", "2x", "inf")),
        "--focus=near",
        "--list",
        "--upright --hflip",
        "--add --no-hflip",
        "--whole-view --sensor-size 640x480",
        "--output a.png",
        "--print ffmpeg --output a.txt",
        "--print ffmpeg --frames 3",
    ],
)
def test_a_bad_option_is_named(capsys, arguments):
    with pytest.raises(SystemExit, match="2"):
        setup("640x480", *arguments.split())
    assert "error: " in (message := capsys.readouterr().err.splitlines()[-1])
    assert any(word.partition("=")[0] in message for word in arguments.split())


def test_a_format_goes_by_every_programs_name(camera):
    for fourcc, *names in [
        ("YU12", "YUV420", "V4L2_PIX_FMT_YUV420", "yuv420p", "I420", "Planar YUV 4:2:0"),
        ("YUYV", "yuyv422", "YUY2", "YUYV8_2X8"),
        ("RG10", "SRGGB10", "SRGGB10_1X10"),
        ("RGGB", "bayer_rggb8"),
        ("XR24", "XBGR32", "bgr0", "BGRx", "XRGB8888"),
    ]:
        path = "self" if fourcc == "XR24" else "main"
        for name in names:
            camera.capture_node(path).set_format(Format("GREY", 64, 48))
            setup("640x480", name, "--path", path)
            assert camera.capture_node(path).get_format().fourcc == fourcc, name


def test_the_names_are_the_kernels_and_cover_every_format(camera):
    header = Path("/run/linux/include/uapi/linux/videodev2.h").read_text()
    rows = re.findall(r"V4L2_PIX_FMT_(\w+)\s+v4l2_fourcc\('(.)', *'(.)', *'(.)', *'(.)'", header)
    kernels = {name: "".join(letters) for name, *letters in rows}
    assert [kernels[names.kernel] for names in FORMATS.values()] == list(FORMATS)
    assert {each for path in paths() for each in camera.capture_node(path).fourccs()} <= {*FORMATS}


def test_a_device_goes_by_every_programs_name(camera, tmp_path):
    main, other = (camera.capture_node(path).path for path in paths())
    (tmp_path / "link").symlink_to(other)
    in_libcamera = "/base/i2c@10030000/camera@10"
    number = camera.media.path.removeprefix("/dev/media")
    for name in camera.media.path, number, "platform:rkisp1", "rkisp1", main, in_libcamera:
        assert setup("-n", "640x480", "-d", name) == main
    for name in other, "rkisp1_selfpath", str(tmp_path / "link"):
        assert setup("-n", "640x480", "-d", name) == other


def test_it_says_when_it_narrows_the_view_or_enlarges_the_picture(camera, capsys):
    def notes(arguments):
        setup(*arguments.split())
        return capsys.readouterr().err

    assert re.search("39% of the width and 39% of the height.* --whole-view", notes("640x480"))
    assert notes("4000x3000") == "rkisp1-setup: 4000x3000 is enlarged from 3280x2460\n"
    assert notes("-w 1920x1080").endswith("and 75% of the height of the sensor's view\n")
    assert notes("--whole-view 320x240") == ""
    assert_shows(camera.capture(), View.of_mode(WHOLE).crop(Rect(0, 0, 1640, 1230)))


@pytest.mark.parametrize("language", ["rust", "c"])
def test_the_sensor_runs_at_the_rate_asked_for_or_it_says_which(capsys, language):
    with kernel.using_drivers(language), Camera() as camera:
        for mode, rate in zip(MODES * 2, [15, 47, 29.97, 200, 0.5, 7.5, 1, 24], strict=True):
            setup("64x48", f"--sensor-size={mode}", f"--fps={rate}")
            assert frame_rate(camera) == pytest.approx(rate, rel=0.01)
        setup("64x48", "--whole-view", "--fps=keep")
        assert frame_rate(camera) == pytest.approx(24, rel=0.01)
        assert "nearest" not in capsys.readouterr().err

        setup("64x48", "--sensor-size=1920x1080", "--fps=60")
        (said,) = re.findall(r"nearest to 60 frames a second is (.*)", capsys.readouterr().err)
        assert frame_rate(camera) == pytest.approx(float(said), rel=0.001)
        assert camera.sensor.get_control(Cid.VBLANK) == 32

        # The blanking of one set-up does not leak into the next.
        setup("64x48")
        assert frame_rate(camera) == pytest.approx(60, rel=0.01)
        for hflip, vflip in ("--hflip", "--vflip"), ("--no-hflip", "--vflip"):
            setup("320x240", "--reset-controls", hflip, vflip)
            assert_shows(camera.capture(), View.of_mode(VGA, hflip == "--hflip", True))


def test_it_keeps_the_controls_unless_it_is_to_reset_them(camera):
    changed = {Cid.EXPOSURE: 100, Cid.ANALOGUE_GAIN: 50, Cid.HFLIP: 1, Cid.TEST_PATTERN: 1}
    for cid, value in changed.items():
        camera.sensor.set_control(cid, value)
    setup("320x240")
    assert {cid: camera.sensor.get_control(cid) for cid in changed} == changed
    setup("320x240", "--reset-controls", "--vflip")
    assert_shows(camera.capture(), View.of_mode(VGA, vflip=True))


@pytest.mark.lengthy
@pytest.mark.parametrize("client", CLIENTS)
def test_the_printed_line_captures_each_format_that_has_one(camera, tmp_path, client):
    """The manual's test runs a line for a picture and one for a clip."""
    captured = 0
    for path in paths():
        for fourcc in camera.capture_node(path).fourccs():
            for index, suffix in enumerate([*PICTURES, *CLIPS] if fourcc == "YUYV" else [".png"]):
                file = tmp_path / f"{path} {fourcc}'s:{index}{suffix}"
                options = ["-p", path, "--print", client, "-o", str(file)]
                options += ["--frames", "3"] * (suffix in CLIPS)
                try:
                    line = setup("320x240", fourcc, *options)
                except SystemExit:
                    continue
                assert re.sub(FFMPEG_AT_EXIT, "", run(*shlex.split(line))) == ""
                assert file.stat().st_size > 2000
                captured += 1
    assert captured >= 18


def test_it_leaves_a_camera_in_use_alone(camera):
    setup("64x48")
    with streaming(camera.capture_node()), pytest.raises(SystemExit, match="Another program"):
        setup("1280x960")
    assert camera.sensor.get_format(0).size == VGA


@pytest.mark.socs("imx8mp")
def test_it_names_a_path_that_the_soc_lacks():
    with pytest.raises(SystemExit, match="this SoC has no self path"):
        setup("--path", "self", "640x480")


@pytest.mark.parametrize(
    ("isp", "message"), [(False, "no rkisp1 media device"), (True, "still waits for a sensor")]
)
def test_it_names_a_missing_driver(isp, message):
    language = kernel.language(kernel.ISP_DRIVERS)
    try:
        kernel.load_drivers(None, language if isp else None)
        with pytest.raises(SystemExit, match=message):
            setup("640x480")
    finally:
        kernel.load_drivers(language, language)
