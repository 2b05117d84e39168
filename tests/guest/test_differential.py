# SPDX-License-Identifier: GPL-2.0
"""Our drivers do what mainline's do, but for the rows of Documentation/differences.rst."""

import pytest

from differential import compare
from differential.compare import differences, patterns
from differential.observe import Observer
from differential.scripts import SCRIPTS
from lib import kernel
from lib.camera import Camera, soc


def observe(script):
    kernel.rebind()
    with Camera() as camera:
        observer = Observer(camera)
        SCRIPTS[script](observer)
        camera.unlink_sensor()
        return observer.seen


def unexplained(script, found):
    return compare.unexplained((p for p in patterns() if p.covers(soc(), script)), found)


@pytest.fixture(scope="module")
def mainline(request):
    """What the C drivers show, for each script that is to run."""
    calls = [item.callspec.params for item in request.session.items if hasattr(item, "callspec")]
    scripts = [call["script"] for call in calls if call.get("script") in SCRIPTS]
    with kernel.using_drivers("c"):
        return {script: observe(script) for script in dict.fromkeys(scripts)}


@pytest.fixture(scope="module")
def found():
    """The differences so far, by script."""
    return {}


@pytest.mark.parametrize("script", SCRIPTS)
def test_no_unlisted_difference(script, mainline, found):
    found[script] = list(differences(mainline[script], observe(script)))
    if lines := unexplained(script, found[script]):
        pytest.fail("\n".join(lines), pytrace=False)


@pytest.mark.beyond_c
def test_every_listed_difference_appears(found):
    """A pattern for any SoC has to be needed on the RK3399."""
    needed = [p for p in patterns() if p.soc == soc() or (p.soc, soc()) == ("*", "rk3399")]
    assert compare.stale(needed, soc(), found) == []


@pytest.mark.parametrize("script", ["fixed"])
def test_a_wrong_value_in_any_register_would_be_reported(script, mainline):
    case = next(case for case, name in reversed(mainline[script]) if name == "isp")
    for device in "isp", "sensor":
        right = mainline[script][case, device]
        wrong = {address: value ^ 2 for address, value in right.items()}
        found = list(differences({(case, device): right}, {(case, device): wrong}))
        assert len(right) > 40
        assert len(unexplained(script, found)) == len(right)
