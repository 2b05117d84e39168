# SPDX-License-Identifier: GPL-2.0
"""The specification's rules of negotiation, on every sub-device, with seeded wild requests."""

import random
from errno import EINVAL

import pytest

from lib.camera import ISP, paths, soc
from lib.checks import fails_with
from lib.stages import stages, state
from v4l2_ioctl.subdev import ACTIVE, SET_CSC, TRY, BusFormat, Flag, Target
from v4l2_ioctl.values import FIELD_NONE, Code, Rect

RECEIVERS = [] if soc() == "imx8mp" else ["rkisp1_csi"]
RESIZERS = [f"rkisp1_resizer_{path}path" for path in paths()]
SELECTING = ["sensor", ISP, *RESIZERS]

HUGE = 2**32 - 1
LENGTHS = [0, 1, 15, 31, 33, 479, 641, 1921, 3281, 4417, 65536, 2**31 - 1, 2**31, HUGE]
OFFSETS = [-(2**31), -1, 0, 1, 4415, 2**31 - 2, 2**31 - 1]

every_subdev = pytest.mark.parametrize("unit", SELECTING + RECEIVERS, indirect=True)
with_selections = pytest.mark.parametrize("unit", SELECTING, indirect=True)


class Unit:
    """A sub-device and a source of requests for it."""

    def __init__(self, camera, entity, seed):
        self.entity = camera.sensor_name if entity == "sensor" else entity
        self.subdev = camera.subdev(self.entity)
        self.stages = stages(self.entity)
        self.random = random.Random(seed)

    def state(self, which=TRY):
        return state(self.entity, self.subdev, which)

    def _number(self, extremes, ordinary):
        wild = self.random.random() < 0.3
        return self.random.choice(extremes) if wild else self.random.randrange(ordinary)

    def value(self, stage):
        size = self._number(LENGTHS, 3000), self._number(LENGTHS, 2200)
        if stage.target is not None:
            return Rect(self._number(OFFSETS, 600), self._number(OFFSETS, 600), *size)
        code = self.random.choice([*Code, Code.YUYV8_2X8, Code.YUYV8_2X8, 0, HUGE])
        rest = [self._number([0xFF, 0xFFFF], count) for count in (10, 13, 9, 3, 8)]
        return BusFormat(code, *size, *rest, self.random.choice([0, SET_CSC]))

    def requests(self, rounds=8):
        """Each stage's index, the stage and a wild value, in a new order each round."""
        for _ in range(rounds):
            for index in self.random.sample(range(len(self.stages)), len(self.stages)):
                yield index, self.stages[index], self.value(self.stages[index])

    def selection_requests(self):
        """As `requests`, but it makes those for formats itself."""
        for index, stage, value in self.requests():
            if stage.target is None:
                stage.set(self.subdev, value, TRY)
            else:
                yield index, stage, value


@pytest.fixture
def unit(request, camera):
    return Unit(camera, request.param, request.node.name)


def geometry(values):
    return [value if isinstance(value, Rect) else value.size for value in values]


@every_subdev
def test_two_file_handles_have_separate_try_state(camera, unit):
    other = camera.open_subdev(unit.entity)
    stage = next(stage for stage in unit.stages if stage.target is None)
    default = stage.get(unit.subdev, TRY)
    ours = stage.set(unit.subdev, default._replace(width=640, height=480), TRY)
    assert ours.size == (640, 480)
    assert stage.get(other, TRY) == stage.get(other, ACTIVE) == default

    theirs = stage.set(other, default._replace(width=1920, height=1080), TRY)
    stage.set(other, default._replace(width=1640, height=1232), ACTIVE)
    assert (stage.get(unit.subdev, TRY), stage.get(other, TRY)) == (ours, theirs)
    assert stage.get(camera.open_subdev(unit.entity), TRY) == default


@pytest.mark.beyond_c
@every_subdev
def test_try_calls_touch_neither_the_active_state_nor_a_bus(unit, board):
    active, controls, before = unit.state(ACTIVE), unit.subdev.controls(), board.counters()
    for _, stage, value in unit.requests(3):
        stage.set(unit.subdev, value, TRY)
    assert board.counters() == before
    assert unit.state(ACTIVE) == active
    assert unit.subdev.controls() == controls


@pytest.mark.beyond_c
@every_subdev
def test_try_and_active_agree(unit):
    for _, stage, value in unit.requests():
        flags = unit.random.randrange(8)
        tried = stage.set(unit.subdev, value, TRY, flags)
        assert stage.set(unit.subdev, value, ACTIVE, flags) == tried, (stage, value, flags)
        assert unit.state(TRY) == unit.state(ACTIVE), (stage, value, flags)


@pytest.mark.beyond_c
@every_subdev
def test_a_returned_value_is_kept_and_comes_back_unchanged(unit):
    for _, stage, value in unit.requests():
        taken = stage.set(unit.subdev, value, TRY)
        # The last field of a format echoes SET_CSC, which is no part of the state.
        assert stage.get(unit.subdev, TRY)[:8] == taken[:8], (stage, value)
        assert stage.set(unit.subdev, taken, TRY) == taken, (stage, value)


@pytest.mark.beyond_c
@pytest.mark.parametrize("unit", [ISP, *RESIZERS, *RECEIVERS], indirect=True)
def test_a_stage_never_changes_an_earlier_one(unit):
    for index, stage, value in unit.requests():
        # A resizer's source size is another way to set its compose rectangle.
        earlier = min(index, 2) if unit.entity in RESIZERS else index
        before = unit.state()[:earlier]
        stage.set(unit.subdev, value, TRY)
        assert unit.state()[:earlier] == before, (stage, value)


@pytest.mark.beyond_c
@every_subdev
def test_a_stage_resets_the_later_ones(camera, unit):
    """What follows a stage is then as on a new file handle, whatever it was before."""
    for index, stage, value in unit.requests(5):
        stage.set(unit.subdev, value, TRY)
        values = unit.state()
        with camera.open_subdev(unit.entity) as new:
            for earlier, taken in zip(unit.stages[: index + 1], values, strict=False):
                earlier.set(new, taken, TRY)
            assert geometry(state(unit.entity, new, TRY)) == geometry(values), (stage, value)


@pytest.mark.beyond_c
@every_subdev
def test_any_request_leaves_a_valid_state(unit):
    for _, stage, value in unit.requests(6):
        stage.set(unit.subdev, value, TRY, unit.random.randrange(8))
        values = unit.state()
        for each, taken in zip(unit.stages, values, strict=True):
            assert taken.width >= 32, (stage, value, values)
            assert taken.height >= 16, (stage, value, values)
            if each.target is None:
                assert taken.field == FIELD_NONE
                assert taken.code in unit.subdev.codes(each.pad, TRY)
            else:
                assert each.bounds(unit.subdev, TRY).contains(taken), (stage, value, values)
            if each.target == Target.COMPOSE:
                assert taken[:2] == (0, 0)
        sent, last = values[-1].size, values[-2].size
        binned = unit.entity.startswith("imx219") and last == (sent.width * 2, sent.height * 2)
        assert sent == last or binned, (stage, value, values)


@pytest.mark.beyond_c
@with_selections
def test_ge_and_le_round_as_asked_short_of_a_limit_and_no_flag_picks_the_nearer(unit):
    for _, stage, value in unit.selection_requests():
        smallest = stage.set(unit.subdev, Rect(0, 0, 0, 0), TRY).size
        largest = stage.set(unit.subdev, Rect(0, 0, HUGE, HUGE), TRY).size
        above = stage.set(unit.subdev, value, TRY, Flag.GE).size
        below = stage.set(unit.subdev, value, TRY, Flag.LE).size
        nearest = stage.set(unit.subdev, value, TRY).size
        for axis in 0, 1:
            asked = min(max(value.size[axis], smallest[axis]), largest[axis])
            up, down = above[axis] - asked, asked - below[axis]
            assert min(up, down) >= 0, (stage, value, above, below)
            # No stage aligns a size to more than eight pixels.
            assert up + down <= 8, (stage, value, above, below)
            assert abs(nearest[axis] - asked) == min(up, down), (stage, value, nearest)


@pytest.mark.beyond_c
@with_selections
def test_keep_config_changes_nothing_else(unit):
    for index, stage, value in unit.selection_requests():
        expected = unit.state()
        flags = Flag.KEEP_CONFIG | unit.random.randrange(4)
        expected[index] = stage.set(unit.subdev, value, TRY, flags)
        assert unit.state() == expected, (stage, value, flags)
        stage.set(unit.subdev, value, TRY)


@pytest.mark.beyond_c
@pytest.mark.parametrize("which", [TRY, ACTIVE], ids=["try", "active"])
@with_selections
def test_an_unsupported_target_gives_einval(camera, unit, which):
    before = unit.state(which)
    actual = {(stage.pad, stage.target) for stage in unit.stages if stage.target is not None}
    bounds = {Target.CROP: Target.CROP_BOUNDS, Target.COMPOSE: Target.COMPOSE_BOUNDS}
    readable = actual | {(pad, bounds[target]) for pad, target in actual}
    if unit.entity == camera.sensor_name:
        readable |= {(0, Target.CROP_DEFAULT), (0, Target.NATIVE_SIZE)}
    for pad in range(len(camera.media.entities[unit.entity].pads)):
        for target in *Target, 4, HUGE:
            if (pad, target) not in readable:
                with fails_with(EINVAL):
                    unit.subdev.get_selection(pad, target, which)
            if (pad, target) not in actual:
                with fails_with(EINVAL):
                    unit.subdev.set_selection(pad, target, Rect(0, 0, 640, 480), which)
    assert unit.state(which) == before


@every_subdev
def test_a_missing_pad_or_state_gives_einval(camera, unit):
    pads = len(camera.media.entities[unit.entity].pads)
    for pad, which in (pads, TRY), (pads, ACTIVE), (HUGE, ACTIVE), (0, 2):
        with fails_with(EINVAL):
            unit.subdev.get_format(pad, which)
        with fails_with(EINVAL):
            unit.subdev.set_format(pad, BusFormat(Code.SRGGB10_1X10, 640, 480), which)
        with fails_with(EINVAL):
            unit.subdev.get_selection(pad, Target.CROP, which)
        assert unit.subdev.codes(pad, which) == {}
