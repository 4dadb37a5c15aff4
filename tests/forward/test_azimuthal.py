"""2-psi terms and radial anisotropy, against finite elements with the full tensor and against a closed form."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import eigh
from scipy.optimize import brentq

import bayesseis as bs
from bayesseis.earth.flattening import for_love_waves
from bayesseis.earth.model import as_batch
from bayesseis.forward.dispersion import BranchSolver

LAND = bs.LayeredModel([2, 30, 60, 0], [3.6, 6.3, 8.0, 8.4], [1.8, 3.6, 4.4, 4.7], [2.3, 2.8, 3.3, 3.4])
SEA = bs.LayeredModel([4, 30, 60, 0], [1.5, 6.3, 8.0, 8.4], [0, 3.6, 4.4, 4.7], [1.03, 2.8, 3.3, 3.4])


def frequency(model, strength, wavenumber, along, mode):
    """Of a Rayleigh wave along or across the axis, by linear elements. Water is a solid of very little rigidity."""
    heights = np.append(np.repeat(model.thickness[:-1] / 100, 100), np.geomspace(0.6, 25, 90))
    layers = np.minimum(np.arange(heights.size) // 100, 3)
    stiffness, mass = np.zeros((2, 2 * heights.size + 2, 2 * heights.size + 2))
    for i, (h, layer) in enumerate(zip(heights, layers, strict=True)):
        rho, fast, slow = model.density[layer], (1 + strength[layer] / 2) ** 2, (1 - strength[layer] / 2) ** 2
        p, s = rho * model.vp[layer] ** 2, rho * model.vs[layer] ** 2
        c11, c33, c55 = p * (fast if along else slow), p * slow, s * (fast if along else slow)
        moduli = np.array([[c11, c33 - 2 * c55, 0], [c33 - 2 * c55, c33, 0], [0, 0, c55]])
        nodes = slice(2 * i, 2 * i + 4)
        for x in (0.5, 0.5) if s == 0 else 0.5 + np.array([-1, 1]) / 12**0.5:  # one point, or a fluid locks
            u, w = np.array([[1 - x, 0, x, 0], [0, 1 - x, 0, x]])
            du, dw = np.array([[-1, 0, 1, 0], [0, -1, 0, 1]]) / h
            strains = np.array([wavenumber * u, dw, du - wavenumber * w])
            stiffness[nodes, nodes] += h / 2 * strains.T @ moduli @ strains
            mass[nodes, nodes] += h / 2 * rho * (np.outer(u, u) + np.outer(w, w)) + 1e-9 * np.eye(4)
    squares = eigh(stiffness, mass, eigvals_only=True)
    return np.sqrt(squares[squares > (0.5 * wavenumber) ** 2][mode])  # a fluid's eddies have no frequency


@pytest.mark.parametrize(("model", "period", "mode"), [(LAND, 6, 0), (LAND, 40, 0), (LAND, 7, 1), (SEA, 12, 0)])
@pytest.mark.parametrize("layer", [1, 2])
def test_terms_match_finite_elements(model, period, mode, layer):
    strength, curve = 1e-3 * (np.arange(4) == layer), bs.dispersion(model, [period], mode=mode)
    along, across = (frequency(model, strength, 2 * np.pi / period / curve.phase[0], way, mode) for way in (1, 0))
    expected = (along - across) / (along + across) * curve.phase / curve.group  # at one period, not one wavenumber
    a, b = bs.azimuthal_terms(model, 20, strength, [period], mode)
    assert_allclose([a, b], np.outer([np.cos(np.radians(40)), np.sin(np.radians(40))], expected), 0.005, 1e-7)


def test_crossed_layers_cancel_and_lost_modes_are_nan():
    halves = bs.LayeredModel([35, 1e-3, 1e-3, 0], [6.3, 8, 8, 8], [3.6, 4.5, 4.5, 4.5], [2.8, 3.3, 3.3, 3.3])
    one, both = (bs.azimuthal_terms(halves, [0, 0, 90], [0, 0.05, other], 30.0)[0] for other in (0, 0.05))
    assert abs(both) < 1e-3 * one
    assert np.isnan(bs.azimuthal_terms(halves, 0, 0.0, [5, 100], mode=1)[0]).tolist() == [False, True]


def test_bad_strength():
    with pytest.raises(bs.InputError, match="give a fraction"):
        bs.azimuthal_terms(LAND, 0, 4.0, [20])


def test_love_waves_in_a_transversely_isotropic_layer():
    """Anderson's (1961) period equation, for a crust and a mantle that have different Vsh / Vsv."""
    model = bs.LayeredModel([30, 185, 0], [6.3, 8.1, 8.1], [3.5, 4.5, 4.5], [2.8, 3.3, 3.3])
    (crust, mantle), period = (0.95, 1.06), 12.0

    def mismatch(c):
        upper, lower = np.sqrt(c**2 / 3.5**2 - crust**2), np.sqrt(mantle**2 - c**2 / 4.5**2)
        return 2 * np.pi / period / c * 30 * upper - np.arctan(3.3 * 4.5**2 * lower / (2.8 * 3.5**2 * upper))

    batch = as_batch(model)._replace(mantle=np.array([[0.0, 1.0, 1.0]]))
    seen = for_love_waves(batch, np.array([crust]), np.array([mantle]))
    found = BranchSolver("love", 0, np.array([period]), np.zeros(1, bool)).velocities(seen)[0]
    assert_allclose(found, brentq(mismatch, 3.5 * crust + 1e-6, 4.5), 1e-6)
