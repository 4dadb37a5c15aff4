import numpy as np
import pytest
from earths import changed, rough_model
from numpy.testing import assert_allclose

import bayesseis as bs

PERIODS = np.array([40.0, 2.0, 9.0, 100.0, 5.0])


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize(("wave", "mode"), [("rayleigh", 0), ("rayleigh", 1), ("love", 0), ("love", 2)])
@pytest.mark.parametrize("kind", ["phase", "group"])
def test_kernels_agree_with_differences(seed, wave, mode, kind):
    model = rough_model(seed, water=seed % 3 == 0, q=seed % 2 == 0, spherical=seed > 3)
    kernels = bs.dispersion_kernels(model, PERIODS, wave, mode, kind)
    for name in ("thickness", "vp", "vs", "density"):
        column = getattr(model, name)
        nudge = 1e-4 * column * np.random.default_rng(seed).standard_normal(column.size)
        more, less = (bs.dispersion(changed(model, **{name: column + d}), PERIODS, wave, mode) for d in (nudge, -nudge))
        difference = (getattr(more, kind) - getattr(less, kind)) / 2
        assert_allclose(getattr(kernels, name) @ nudge, difference, rtol=2e-3, atol=1e-7)


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("wave", ["rayleigh", "love"])
def test_kernels_obey_the_sum_rules_of_dimensional_analysis(seed, wave):
    model = rough_model(seed, water=seed % 2 == 0)
    curve, kernels = bs.dispersion(model, PERIODS, wave), bs.dispersion_kernels(model, PERIODS, wave)
    assert_allclose(kernels.vs @ model.vs + kernels.vp @ model.vp, curve.phase**2 / curve.group, rtol=1e-5)
    assert_allclose(kernels.thickness @ model.thickness, curve.phase - curve.phase**2 / curve.group, atol=1e-4)
    assert_allclose(kernels.density @ model.density, 0, atol=1e-5)
