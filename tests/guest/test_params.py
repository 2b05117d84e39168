# SPDX-License-Identifier: GPL-2.0
"""The parameter and statistics nodes. The host tests and the differential test check each block."""

import errno
import struct
from random import Random

import pytest

from lib import params
from lib.camera import soc
from lib.checks import fails_with
from lib.params import AEC, AWB, BLS, EXTENSIBLE, FIXED, GAINS, GOC, HST, Block, Statistics, encode
from lib.stepper import Stepper
from v4l2_ioctl.buffers import Memory, Queue, State, streaming
from v4l2_ioctl.values import Size
from v4l2_ioctl.video import Format

ISP_CTRL, GAINS_RED_BLUE = 0x400, 0x53C
WHOLE_FRAME = {"window_offset": 0, "window_size": (640, 480)}


def gains(red=0x100, green=0x100, blue=0x100):
    return Block(GAINS, GAINS.config(red=red, green_r=green, green_b=green, blue=blue), True)


@pytest.fixture
def small(camera):
    camera.setup(fourcc="GREY", size=Size(64, 48))
    return camera


def test_a_control_tells_which_blocks_the_soc_has(camera):
    present = sum(1 << kind.number for kind in params.kinds(soc()))
    assert camera.params.get_control(params.SUPPORTED_BLOCKS) == present
    assert camera.params.query_control(params.SUPPORTED_BLOCKS).maximum == (1 << 22) - 1


def test_each_format_has_the_size_of_its_structure(camera):
    everything = [Block(kind, kind.config()) for kind in params.KINDS]
    for fourcc, blocks in (EXTENSIBLE, everything), (FIXED, []):
        taken = camera.params.set_format(Format(fourcc))
        assert (taken.fourcc, taken.planes[0].size) == (fourcc, len(encode(fourcc, blocks)))
    assert camera.params.try_format(Format("YUYV")).fourcc == FIXED


def test_the_format_stays_while_there_are_buffers(camera):
    with Queue(camera.params), fails_with(errno.EBUSY):
        camera.params.set_format(Format(EXTENSIBLE))


def malformed(fourcc):
    """Buffers that begin with valid gains."""
    whole = encode(fourcc, [gains(red=0x200)])
    if fourcc == FIXED:
        return [whole[:-4]]
    good = gains(red=0x200).extensible()
    tails = [
        struct.pack("HHI", 22, 1, 8),
        struct.pack("HHI8x", GAINS.number, 3, 16),
        struct.pack("HHI", GAINS.number, 2, 8),
        struct.pack("HHI", GAINS.number, 1, 0),
        good[:-4],
    ]
    headers = [whole[:4], whole[:-8], params.extensible(good, version=2)]
    return headers + [params.extensible(good + tail) for tail in tails]


@pytest.mark.parametrize("fourcc", [FIXED, EXTENSIBLE])
def test_a_malformed_buffer_gets_einval_and_changes_nothing(small, board, fourcc):
    with Stepper(small, fourcc) as stepper:
        stepper.start()
        before = board.registers().isp[GAINS_RED_BLUE]
        for payload in malformed(fourcc):
            with fails_with(errno.EINVAL):
                stepper.params.write(0, payload)
        board.step()
        stepper.statistics()
        assert board.registers().isp[GAINS_RED_BLUE] == before

        stepper.send([gains(red=0x200)])
        board.step()
        assert State.ERROR not in stepper.params.get().flags
        assert board.registers().isp[GAINS_RED_BLUE] == 0x0200_0100


@pytest.mark.beyond_c
def test_a_block_that_the_soc_lacks_gets_einval(camera):
    camera.params.set_format(Format(EXTENSIBLE))
    absent = [kind for kind in params.KINDS if kind not in params.kinds(soc())]
    with Queue(camera.params) as queue:
        for kind in absent:
            with fails_with(errno.EINVAL):
                queue.write(0, encode(EXTENSIBLE, [Block(kind, kind.config(), True)]))


@pytest.mark.parametrize("memory", Memory)
def test_a_queued_buffer_cannot_be_changed(small, board, memory):
    small.params.set_format(Format(EXTENSIBLE))
    with Queue(small.params, 2, memory) as queue:
        queue.write(0, encode(EXTENSIBLE, [gains(red=0x123)]))
        queue.planes[0][0].data[:64] = b"\xff" * 64
        queue.start()
        with streaming(small.capture_node()):
            assert queue.get().sequence == 0
            assert board.registers().isp[GAINS_RED_BLUE] == 0x0123_0100


def brightness(image):
    return sum(image.planes[0]) / len(image.planes[0])


def test_a_parameter_buffer_has_the_number_of_the_first_image_that_it_changed(small, board):
    board.set_scene("grey")
    with Stepper(small) as stepper:
        stepper.send([gains(0x40, 0x40, 0x40)])
        stepper.start()
        assert stepper.params.get().sequence == 0
        images = []
        for frame in range(5):
            if frame == 2:
                stepper.send([gains()])
            board.step()
            images.append(stepper.image())
            stepper.statistics()
        changed = stepper.params.get().sequence
    assert changed == 3
    assert {image.buffer.sequence: brightness(image) > 90 for image in images} == {
        number: number >= changed for number in range(5)
    }


@pytest.mark.beyond_c
@pytest.mark.parametrize("fault", [None, "late_end", "merged", "lost_start"])
def test_one_frame_has_one_number_everywhere(small, board, fault):
    with Stepper(small) as stepper:
        stepper.start()
        board.step()
        stepper.image()
        stepper.statistics()
        if fault:
            board.inject(fault)
        for red in 0x110, 0x120:
            stepper.send([gains(red)])
        board.step(2)
        for number in 1, 2:
            buffer, statistics = stepper.statistics()
            assert (buffer.sequence, statistics.frame_id) == (number, number)
            assert stepper.image().buffer.sequence == number
            assert stepper.params.get().sequence == number + 1


def test_statistics_without_a_buffer_leave_a_gap(small, board):
    with Stepper(small) as stepper:
        stepper.start()
        board.step(5)
        assert [stepper.statistics()[0].sequence for _ in range(3)] == [0, 1, 2]
        board.step()
        assert stepper.statistics()[0].sequence in (4, 5)


def test_statistics_describe_the_picture(small, board):
    board.set_scene("grey")
    cells = 81 if soc() == "px30" else 25
    white = {"min_y": 1, "max_csum": 255, "min_c": 1, "ref_cr": 128, "ref_cb": 128}
    with Stepper(small) as stepper:
        stepper.send(
            [
                Block(AEC, AEC.config(mode=1, **WHOLE_FRAME), True),
                Block(AWB, AWB.config(mode=2, **white, **WHOLE_FRAME), True),
                Block(HST, HST.config(mode=3, predivider=8, weight=1, **WHOLE_FRAME), True),
            ]
        )
        stepper.send([gains(red=0x180)])
        stepper.start()
        board.step(2)
        (_, neutral), (_, red) = stepper.statistics(), stepper.statistics()
        level = (brightness(stepper.image()) - 16) * 255 / 224

    assert neutral.kinds == 0b1111
    assert list(neutral.exposure[:cells]) == pytest.approx([level] * cells, abs=3)
    assert not any(neutral.exposure[cells:])
    assert neutral.white_count == 640 * 480
    assert list(neutral.white_means[1:]) == pytest.approx([128, 128], abs=1)
    assert red.white_means[2] > 138
    bins = 32 if soc() == "px30" else 16
    assert neutral.histogram.index(max(neutral.histogram)) == pytest.approx(
        level * bins // 256, abs=1
    )


@pytest.mark.beyond_c
@pytest.mark.socs("rk3399", "imx8mp")
def test_the_histogram_counts_its_whole_window(small, board):
    window = {"window_offset": 0, "window_size": (630, 480)}
    with Stepper(small) as stepper:
        stepper.send([Block(HST, HST.config(mode=5, predivider=3, weight=1, **window), True)])
        stepper.start()
        board.step()
        assert sum(stepper.statistics()[1].histogram) == 630 // 3 * 480 // 3


@pytest.mark.beyond_c
@pytest.mark.socs("rk3399", "imx8mp")
def test_a_gamma_point_beyond_ten_bits_is_white(small, board):
    with Stepper(small) as stepper:
        for level in 1023, 1024:
            stepper.send([Block(GOC, GOC.config(gamma_y=level), True)])
        stepper.start()
        board.step(2)
        white, beyond = brightness(stepper.image()), brightness(stepper.image())
    assert beyond == white > 230


@pytest.mark.socs("rk3399", "px30")
def test_a_window_measures_the_black_level(small, board):
    board.set_scene("grey", light=(0, 0, 0))
    window = {"window1_offset": 0, "window1_size": (63, 63), "samples": 8}
    with Stepper(small) as stepper:
        stepper.send([Block(BLS, BLS.config(enable_auto=1, en_windows=1, **window), True)])
        stepper.start()
        board.step()
        # The sensor's 64 in ten bits.
        assert stepper.statistics()[1].black == (256,) * 4


@pytest.mark.beyond_c
@pytest.mark.parametrize("memory", Memory)
def test_a_statistics_buffer_keeps_nothing_of_what_it_held(small, memory):
    small.params.set_format(Format(EXTENSIBLE))
    with Queue(small.params) as settings, Queue(small.stats, 2, memory) as queue:
        off = [Block(kind, enable=False) for kind in (AWB, HST, params.AFC)]
        settings.write(0, encode(EXTENSIBLE, off))
        settings.start()
        queue.write(0, b"\xff" * small.stats.get_format().planes[0].size)
        queue.start()
        small.capture()
        statistics = Statistics.decode(*queue.read(queue.get()))
    assert any(statistics.exposure)
    assert statistics == Statistics.decode(bytes(260))._replace(
        kinds=0b10, exposure=statistics.exposure
    )


@pytest.mark.beyond_c
@pytest.mark.parametrize("fourcc", [FIXED, EXTENSIBLE])
def test_an_update_alone_leaves_a_block_on_or_off(small, board, fourcc):
    random = Random(1)
    with Stepper(small, fourcc) as stepper:
        stepper.start()
        for enable, on in (None, False), (True, True), (None, True), (False, False):
            stepper.send([Block(GOC, GOC.config(random), enable)])
            board.step()
            stepper.params.get()
            assert bool(board.registers().isp[ISP_CTRL] & 1 << 11) == on


@pytest.mark.beyond_c
def test_a_block_can_be_enabled_again_in_the_next_stream(small, board):
    curve = Block(params.SDG, params.SDG.config(Random(1)), True)
    small.params.set_format(Format(EXTENSIBLE))
    with Queue(small.params) as queue:
        queue.start()
        for _ in range(2):
            queue.write(0, encode(EXTENSIBLE, [curve]))
            with streaming(small.capture_node()):
                assert queue.get().sequence == 0
                assert board.registers().isp[ISP_CTRL] & 1 << 6


def test_streamoff_returns_the_buffers_that_wait(camera):
    for node, payload in (camera.params, encode(FIXED, [])), (camera.stats, b""):
        with Queue(node, 8) as queue:
            queue.start()
            for number in range(8):
                queue.write(number, payload)
            queue.stop()
            assert not any(State.QUEUED in queue.query(number).flags for number in range(8))


@pytest.mark.beyond_c
def test_repeated_blocks_cost_no_access_and_statistics_cost_one_read_a_register(small, board):
    kinds = [kind for kind in params.kinds(soc()) if kind.number < AWB.number]
    repeated = [Block(kind, kind.config(), True) for kind in kinds if kind is not GAINS]
    with Stepper(small) as stepper:
        stepper.send([*repeated, gains()])
        stepper.start()
        stepper.params.get()
        stepper.send([*repeated, gains(red=0x120)])
        with board.record(accesses=True) as recording:
            board.step()
            stepper.params.get()

    def is_ours(access):
        interrupts_and_dma = 0x5BC <= access.address < 0x5D0 or 0x1400 <= access.address < 0x2000
        return access.device == "isp" and not interrupts_and_dma

    accesses = list(filter(is_ours, recording.accesses))
    assert [a.address for a in accesses if a.write] == [0x538, GAINS_RED_BLUE, ISP_CTRL]
    assert sum(not a.write for a in accesses) == (
        2 + 2 + 21 if soc() == "px30" else 2 + 2 + 25 + 16
    )
