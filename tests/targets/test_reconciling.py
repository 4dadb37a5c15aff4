"""Phase against group velocity, on a law whose group velocity is known: c ~ T^n gives U = c / (1 + n)."""

import numpy as np
from numpy.testing import assert_allclose

from bayesseis.data.observations import Curve
from bayesseis.targets.dispersion.reconciling import reconciled
from bayesseis.targets.settings import NoiseSettings

PERIOD = np.geomspace(5, 80, 25)
PHASE = 2.4 * PERIOD**0.12


def curves(group_factor):
    velocities = {"phase": PHASE, "group": group_factor * PHASE / 1.12}
    return [Curve("rayleigh", kind, 0, PERIOD, v, np.full(25, np.nan)) for kind, v in velocities.items()]


def test_curves_that_agree_within_their_errors_are_left_alone():
    for given in curves(1.0), curves(1.03), curves(0.5)[1:]:
        assert list(reconciled(given, NoiseSettings())) == given


def test_both_curves_get_larger_errors_only_where_they_contradict_each_other():
    phase, group = reconciled(curves(np.where(PERIOD < 10, 0.6, 1.0)), NoiseSettings())
    assert_allclose((group.sigma / group.velocity)[:2], 0.4, atol=0.03)
    # The wavenumbers at the window's ends are as 1 to 1.565, and their difference would have to grow by 2/3.
    assert_allclose(phase.sigma[0] / PHASE[0], 2 / 3 * 0.565 / np.hypot(1, 1.565), atol=0.01)
    assert max((curve.sigma / curve.velocity)[PERIOD > 15].max() for curve in (phase, group)) < 0.03
    assert np.array_equal(phase.velocity, PHASE)
