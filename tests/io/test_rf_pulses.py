"""Direct P against the stated width, time axis, polarity and scale."""

import numpy as np
import pytest

from bayesseis import LayeredModel, receiver_function
from bayesseis.data.observations import RFTrace
from bayesseis.errors import InputError
from bayesseis.io.files import open_input
from bayesseis.io.notes import Notes
from bayesseis.io.rf.any_format import read_rf
from bayesseis.io.rf.pulses import check_pulses
from bayesseis.io.rf.trace import RFOptions

TIME = np.arange(-200, 600) / 20
TRACE = 0.6 * np.exp(-((2.5 * TIME) ** 2)) + 0.15 * np.exp(-((2.5 * (TIME - 4)) ** 2))


def check(amplitude=TRACE, time=TIME, gauss=2.5, p_time=None, **more):
    notes = Notes()
    check_pulses([RFTrace(time, amplitude, gauss, 0.06, source="x", **more)], RFOptions(p_time=p_time), notes)
    return " ".join(notes.sentences())


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"gauss": 0.56}, "far sharper .* set gauss = 2.488"),
        ({"gauss": 0.3}, "far sharper .* give the a"),
        ({"time": TIME + 5}, "pulse is at 5 s.* p_time = 5;"),
        ({"time": TIME + 2}, "p_time = 2;"),
        ({"amplitude": -TRACE}, "polarity = .reversed.* rotation"),
    ],
)
def test_refusals(given, message):
    with pytest.raises(InputError, match=message):
        check(**given)


@pytest.mark.parametrize(
    ("given", "note"),
    [
        ({"gauss": 5}, "about 2.5, far wider"),
        ({"gauss": 1}, "sharper than gauss = 1"),
        ({"amplitude": 4 * TRACE}, "1.7 times the vertical's"),
        ({"time": TIME + 1}, "set p_time = 1;"),
        ({"time": TIME + 5, "p_time": 2}, "set p_time = 7;"),
    ],
)
def test_notes(given, note):
    assert note in check(**given)


def test_nothing_to_say():
    assert not check()
    assert not check(4 * TRACE, calibrated=False)
    assert not check(-TRACE, TIME + 5, 50, rotation="psv", calibrated=False)


@pytest.mark.parametrize("level", [0.02, 0.1, 0.3, 1])
def test_white_noise_is_not_refused(level):
    for noise in np.random.default_rng(0).normal(0, level, (50, TIME.size)):
        check(TRACE + noise)


@pytest.mark.parametrize(("thickness", "vs"), [(0.6, 0.2), (1, 0.35), (2, 0.6), (4, 1)])
@pytest.mark.parametrize("gauss", [1, 2.5, 5])
def test_thick_sediment_is_not_refused(thickness, vs, gauss):
    model = LayeredModel([thickness, 35], [1.4 + vs, 6.3, 8.1], [vs, 3.6, 4.5], [2, 2.8, 3.3], qp=60, qs=30)
    trace = receiver_function(model, TIME, 0.04, gauss)
    check(trace, gauss=gauss)
    check(trace[TIME >= 0], TIME[TIME >= 0], gauss)


@pytest.mark.parametrize("pattern", ["us-stations/*/*", "snu-korea/rf/R*", "formats/rf-h5-oplo/*.h5"])
def test_real_events_alone_are_not_refused(data_dir, pattern):
    paths = sorted(data_dir.glob(pattern))
    assert paths
    for path in paths:
        options = RFOptions(gauss=2.5 if "HRV" in path.name else None)
        for found in read_rf(open_input(path), options, None, Notes(), matched=True):
            check_pulses([found.rf], options, Notes())
