# SPDX-License-Identifier: GPL-2.0
"""Ordinary files go into the feed by the usual lines, and come out as ffmpeg decodes them."""

import os
from functools import cache
from typing import NamedTuple

import numpy as np
import pytest

from lib.checks import run
from lib.likeness import keep
from lib.vpipe import capture, capture_rgb, control, open_feed, rgb
from v4l2_ioctl.values import Size
from v4l2_ioctl.video import Format

LIBAV = "/usr/lib/aarch64-linux-gnu/gstreamer-libav"
# Of 255, on average. ffmpeg's own conversion from BT.709 takes 2.7 of it.
TOLERANCE = 3.5
# These have one chroma sample for four columns, and vpipe does not interpolate it.
TOLERANCES = {"yuv410p": 5, "Y41B": 5}
lengthy = pytest.mark.lengthy


class File(NamedTuple):
    size: Size
    options: str = ""


def h264(size, matrix="", levels="tv", pixels="yuv420p"):
    options = f"-c:v libx264 -preset ultrafast -qp 8 -pix_fmt {pixels}"
    if matrix:
        options += f" -vf scale=out_color_matrix={matrix}:out_range={levels}"
        options += f",setparams=color_primaries={matrix}:color_trc={matrix}"
    return File(size, options)


# GStreamer pads the lines of this width.
SMALL = Size(214, 120)
FILES = {
    "untagged.mp4": h264(SMALL),
    "bt601.mp4": h264(SMALL, "smpte170m"),
    "bt601-full.mp4": h264(SMALL, "smpte170m", "pc"),
    "bt709.mp4": h264(SMALL, "bt709"),
    "bt709-full.mp4": h264(SMALL, "bt709", "pc"),
    "422.mp4": h264(SMALL, pixels="yuv422p"),
    "odd.mp4": h264(Size(213, 121), pixels="yuv444p"),
    "480p.mp4": h264(Size(854, 480), "bt709"),
    "upright.mp4": h264(Size(1080, 2340), "bt709"),
    "4k.mp4": h264(Size(3840, 2160), "bt709"),
    "mjpeg.avi": File(SMALL, "-c:v mjpeg -q:v 2 -pix_fmt yuvj420p"),
    "odd.jpg": File(Size(213, 121), "-q:v 2 -pix_fmt yuvj420p -update 1"),
    "odd.png": File(Size(213, 121), "-update 1"),
}
FFMPEG_FORMATS = (
    "yuv420p yuv422p yuv411p yuv410p yuyv422 uyvy422 nv12 nv16 nv24 rgb555le rgb555be rgb565le "
    "rgb565be rgb24 bgr24 bgr0 0rgb bgra argb gray gray16le"
)
GSTREAMER_FORMATS = (
    "I420 YV12 Y42B Y41B YUV9 YVU9 YUY2 YVYU UYVY NV12 NV21 NV16 NV61 NV24 P010_10LE RGB15 RGB16 "
    "RGB BGR BGRx xRGB RGBx xBGR BGRA ARGB RGBA ABGR BGR10A2_LE GRAY8 GRAY16_LE GRAY16_BE"
)

# ffmpeg does not tell the node a clip's colour, so this line has it convert to the node's default.
ANY_FILE = "-vf scale=out_color_matrix=bt601:out_range=tv -pix_fmt yuv420p"
DECODE = "filesrc location={} ! decodebin ! videoconvert ! v4l2sink device={}"


def ffmpeg(line, status=0):
    return run("ffmpeg", *f"-nostdin -v error -y {line}".split(), status=status)


def gstreamer(line):
    plugins = [f"GST_PLUGIN_PATH={LIBAV}", "GST_REGISTRY=/tmp/libav.registry"]
    run("env", *(plugins if ".mp4" in line else []), "gst-launch-1.0", "-q", *line.split())


def scene(size):
    """Strong colours without edges. A shear or a flip changes most of it."""
    x, y = np.linspace(0, 1, size.width)[None], np.linspace(0, 1, size.height)[:, None]
    waves = np.sin(x * 9), np.sin(y * 4 + 1), np.cos(x * 4) * np.cos(y * 2)
    levels = [np.clip(128 + 170 * wave, 0, 255).astype(np.uint8) for wave in waves]
    return np.stack(np.broadcast_arrays(*levels), axis=-1)


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    """Gives a file's path, and its picture as ffmpeg decodes it."""
    directory = tmp_path_factory.mktemp("clips")

    @cache
    def make(name):
        (size, options), path, raw = FILES[name], directory / name, directory / "raw"
        raw.write_bytes(scene(size).tobytes())
        source = f"-f rawvideo -pixel_format rgb24 -video_size {size.width}x{size.height}"
        ffmpeg(f"{source} -i {raw} {options} {path}")
        exact = "-sws_flags accurate_rnd+full_chroma_int"
        ffmpeg(f"-i {path} {exact} -pix_fmt rgb24 -f rawvideo {raw}")
        return path, rgb(raw.read_bytes(), size)

    return make


@pytest.fixture
def feed(webcam):
    """The node's path."""
    with open_feed() as video:
        return video.path


def error_of(webcam, picture):
    """At the fed size, less any odd column and line."""
    size = Size(picture.shape[1] & ~1, picture.shape[0] & ~1)
    assert webcam.set_format(Format("RGB3", *size)).size == size
    shown = capture_rgb(webcam)
    keep(shown, os.environ["PYTEST_CURRENT_TEST"].split("::")[1].split()[0])
    step = max(1, size.width // 200)
    some = np.s_[: size.height : step, : size.width : step]
    error = abs(shown[some].astype(int) - picture[some]).mean()
    print(f"mean error {error:.2f}")
    return error


def assert_shows(webcam, picture, pixels=None):
    assert error_of(webcam, picture) < TOLERANCES.get(pixels, TOLERANCE)


def in_ci(*names):
    return [pytest.param(name, marks=() if name in names else lengthy) for name in FILES]


@pytest.mark.parametrize("name", in_ci("bt709.mp4", "odd.jpg"))
def test_gstreamer_plays_any_file(webcam, feed, made, name):
    path, picture = made(name)
    gstreamer(DECODE.format(path, feed))
    assert_shows(webcam, picture)


@pytest.mark.parametrize("name", in_ci("odd.jpg"))
def test_ffmpeg_plays_any_file(webcam, feed, made, name):
    path, picture = made(name)
    ffmpeg(f"-re -i {path} {ANY_FILE} -f v4l2 {feed}")
    assert_shows(webcam, picture)


@lengthy
@pytest.mark.parametrize("name", ["untagged.mp4", "bt601.mp4", "422.mp4", "odd.png"])
def test_ffmpeg_needs_no_option_for_a_file_in_the_default_colour(webcam, feed, made, name):
    path, picture = made(name)
    ffmpeg(f"-re -i {path} -f v4l2 {feed}")
    assert_shows(webcam, picture)


@lengthy
def test_ffmpeg_does_not_tell_the_feed_another_colour(webcam, feed, made):
    """This is why the manual's line has a filter. It also shows that the tolerance is tight."""
    path, picture = made("bt709.mp4")
    ffmpeg(f"-i {path} -f v4l2 {feed}")
    assert error_of(webcam, picture) > TOLERANCE


@lengthy
@pytest.mark.parametrize("pixels", FFMPEG_FORMATS.split())
def test_ffmpeg_sends_each_of_its_formats_at_an_odd_size(webcam, feed, made, tmp_path, pixels):
    sent, size = tmp_path / "sent.nut", FILES["odd.png"].size
    raw = f"-pix_fmt {pixels} -f rawvideo {sent}"
    ffmpeg(f"-i {made('odd.png')[0]} -pix_fmt {pixels} -f v4l2 {feed} {raw}")
    source = f"-f rawvideo -pixel_format {pixels} -video_size {size.width}x{size.height} -i {sent}"
    ffmpeg(f"{source} -sws_flags neighbor+accurate_rnd -pix_fmt rgb24 -f rawvideo {tmp_path}/rgb")
    assert_shows(webcam, rgb((tmp_path / "rgb").read_bytes(), size), pixels)


@lengthy
@pytest.mark.parametrize("pixels", GSTREAMER_FORMATS.split())
def test_gstreamer_sends_each_of_its_formats_at_an_odd_size(webcam, feed, made, tmp_path, pixels):
    source = f"filesrc location={made('odd.png')[0]} ! pngdec ! videoconvert dither=none"
    back = "videoconvert chroma-resampler=nearest ! video/x-raw,format=RGBx"
    gstreamer(
        f"{source} ! video/x-raw,format={pixels} ! tee name=both ! queue ! v4l2sink device={feed} "
        f"both. ! queue ! {back} ! filesink location={tmp_path}/rgbx"
    )
    size = FILES["odd.png"].size
    picture = np.fromfile(tmp_path / "rgbx", np.uint8).reshape(size.height, size.width, 4)
    assert_shows(webcam, picture[..., :3], pixels)


def test_ffmpeg_does_not_inherit_gstreamers_padding_or_colour(webcam, feed, made):
    caps = f"video/x-raw,format=I420,width={SMALL.width},height={SMALL.height},colorimetry=1:3:5:1"
    gstreamer(f"videotestsrc num-buffers=1 ! {caps} ! v4l2sink device={feed}")
    path, picture = made("bt709.mp4")
    ffmpeg(f"-i {path} {ANY_FILE} -f v4l2 {feed}")
    assert_shows(webcam, picture)


@lengthy
def test_a_colour_from_v4l2_ctl_holds_for_every_run_of_ffmpeg(webcam, feed, made):
    path, picture = made("bt709-full.mp4")
    colour = "colorspace=rec709,ycbcr=709,quantization=full-range"
    run("v4l2-ctl", "-d", feed, "--set-fmt-video-out", colour)
    for _ in range(2):
        with open_feed() as node:
            node.set_control(control(node, "Clear Picture"), 1)
        ffmpeg(f"-i {path} -vf scale=out_range=pc -pix_fmt yuv420p -f v4l2 {feed}")
        assert_shows(webcam, picture)


@pytest.mark.parametrize(
    "line",
    [
        "ffmpeg -v error -i {} -c copy -f v4l2 {}",
        pytest.param(
            "gst-launch-1.0 -q filesrc location={} ! avidemux ! capssetter "
            "caps=image/jpeg,parsed=true,colorimetry=1:4:7:1,pixel-aspect-ratio=1/1 ! "
            "v4l2sink device={}",
            marks=lengthy,
        ),
    ],
    ids=["ffmpeg", "gstreamer"],
)
def test_mjpeg_comes_out_as_it_went_in(webcam, feed, made, line):
    path, _ = made("mjpeg.avi")
    run(*line.format(path, feed).split())
    assert webcam.set_format(Format("MJPG", *SMALL))[:3] == ("MJPG", *SMALL)
    (frame,) = capture(webcam)
    assert (frame[:2], frame[-2:]) == (b"\xff\xd8", b"\xff\xd9")
    assert frame in path.read_bytes()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("-c copy", "cannot take H264 at 214x120"),
        pytest.param("-s 4098x16", "cannot take YU12 at 4098x16", marks=lengthy),
    ],
)
def test_ffmpeg_fails_with_what_the_feed_cannot_take(webcam, feed, made, log, options, cause):
    before = capture(webcam)
    output = ffmpeg(f"-i {made('bt709.mp4')[0]} {options} -f v4l2 {feed}", status=256 - 22)
    assert os.strerror(22) in output
    (warning,) = log.take_warnings()
    assert cause in warning
    assert capture(webcam) == before
