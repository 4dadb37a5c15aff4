import numpy as np
import pytest
from earths import cases, changed, rough_model, split
from numpy.testing import assert_allclose
from scipy.optimize import brentq

import bayesseis as bs
from bayesseis.earth.model import ModelBatch, as_batch
from bayesseis.forward.dispersion import BranchSolver
from bayesseis.targets.dispersion.target import CurveTarget

PERIODS = np.geomspace(0.5, 150, 13)
CRUST = bs.LayeredModel([35, 0], [6.3, 8.1], [3.6, 4.5], [2.8, 3.3])
BRANCHES = [(wave, mode) for wave in ("rayleigh", "love") for mode in (0, 1, 3)]


def assert_same(first, second):
    assert_allclose(first.phase, second.phase, rtol=1e-8)
    assert_allclose(first.group, second.group, rtol=2e-5)


@pytest.mark.parametrize("case", cases("dispersion"), ids=lambda case: case["name"])
def test_matches_a_spectral_element_solver(case):
    model = bs.LayeredModel(*np.array(case["layers"]).T)
    for curve in case["curves"]:
        result = bs.dispersion(model, case["periods"], curve["wave"], curve["mode"])
        assert_allclose(result.phase, np.array(curve["phase"], dtype=float), rtol=1e-5)
        assert_allclose(result.group, np.array(curve["group"], dtype=float), rtol=1e-4)


def test_half_space_has_rayleighs_speed_and_no_love_wave():
    rock = bs.LayeredModel([4, 9, 0], [3**0.5] * 3, [1] * 3, [2.5] * 3)
    result = bs.dispersion(rock, PERIODS)
    assert_allclose([result.phase, result.group], np.sqrt(2 - 2 / 3**0.5), rtol=1e-8)
    assert np.isnan(bs.dispersion(rock, PERIODS, "love").phase).all()
    assert np.isnan(bs.dispersion(rock, PERIODS, mode=1).phase).all()


@pytest.mark.parametrize(("mode", "period"), [(0, 0.1), (0, 300), (7, 1), (40, 0.2)])
def test_love_modes_solve_loves_equation(mode, period):
    def equation(c):
        inside, outside = np.sqrt(3.6**-2 - c**-2), np.sqrt(c**-2 - 4.5**-2)
        return (
            2 * np.pi / period * 35 * inside - np.arctan2(3.3 * 4.5**2 * outside, 2.8 * 3.6**2 * inside) - mode * np.pi
        )

    assert_allclose(bs.dispersion(CRUST, period, "love", mode).phase, brentq(equation, 3.6, 4.5), rtol=1e-9)


@pytest.mark.parametrize("period", [0.5, 3.0, 12.0, 60.0])
def test_every_mode_under_water_solves_stoneleys_equation(period):
    c = np.linspace(1.0, 3.8999, 200_001)
    p, s, water = np.sqrt(1 - (c / 6.8) ** 2), np.sqrt(1 - (c / 3.9) ** 2), np.sqrt((c / 1.5) ** 2 - 1 + 1e-30j)
    phase = 2 * np.pi / period / c * 4.0 * water
    rayleigh = 4 * p * s - (2 - (c / 3.9) ** 2) ** 2
    equation = (np.sin(phase) / water * 1.03 / 2.9 * (c / 3.9) ** 4 * p - np.cos(phase) * rayleigh).real
    roots = c[:-1][np.diff(np.sign(equation)) != 0]
    ocean = bs.LayeredModel([1.5, 2.5, 0], [1.5, 1.5, 6.8], [0, 0, 3.9], [1.03, 1.03, 2.9])
    found = [bs.dispersion(ocean, period, mode=mode).phase[0] for mode in range(roots.size + 1)]
    assert_allclose(found, [*roots, np.nan], rtol=2e-5)


def test_love_waves_ignore_water():
    wet = rough_model(3, water=True)
    dry = bs.LayeredModel(wet.thickness[1:], wet.vp[1:], wet.vs[1:], wet.density[1:])
    assert_same(bs.dispersion(wet, PERIODS, "love"), bs.dispersion(dry, PERIODS, "love"))


def test_spherical_anelastic_earth_matches_mineos(data_dir):
    model = bs.read_model(data_dir / "formats/model96/tak135sph.mod")
    lines = (data_dir / "modes-reference/ak135f_herrmann/17.txt").read_text().splitlines()[1:]
    rows = [row for row in map(str.split, lines) if row and 15 <= float(row[3]) <= (250 if row[2] == "0" else 60)]
    assert len(rows) > 100
    for wave, kind, mode, period, mineos, *_ in rows:
        result = bs.dispersion(model, float(period), {"R": "rayleigh", "L": "love"}[wave], int(mode))
        assert_allclose(
            result.phase if kind == "C" else result.group, float(mineos), rtol=0.003 if kind == "C" else 0.01
        )


def test_attenuation_slows_long_periods_as_kanamori_and_anderson_say():
    factor = 1 - np.log(PERIODS) / (np.pi * 80)
    lossy = bs.dispersion(bs.LayeredModel([0], [3**0.5], [1], [2.5], qp=80, qs=80), PERIODS)
    assert_allclose(lossy.phase, np.sqrt(2 - 2 / 3**0.5) * factor, rtol=1e-9)


@pytest.mark.parametrize("seed", range(25))
class TestRoughModels:
    def test_splitting_a_layer_changes_nothing(self, seed):
        model = rough_model(seed, water=seed % 3 == 0, q=seed % 2 == 0)
        for branch in BRANCHES:
            cut = split(model, seed % (model.vs.size - 1))
            assert_same(bs.dispersion(model, PERIODS, *branch), bs.dispersion(cut, PERIODS, *branch))

    def test_scaling_laws(self, seed):
        model = rough_model(seed, water=seed % 3 == 0)
        scaled = changed(
            model, thickness=model.thickness / 500, vp=model.vp / 4, vs=model.vs / 4, density=model.density * 3
        )
        for branch in BRANCHES:
            large, small = bs.dispersion(model, PERIODS, *branch), bs.dispersion(scaled, PERIODS * 4 / 500, *branch)
            assert_allclose([4 * small.phase, 4 * small.group], [large.phase, large.group], rtol=2e-5)

    def test_a_period_does_not_depend_on_the_others(self, seed):
        model, periods = rough_model(seed, q=True, spherical=True), np.random.default_rng(seed).choice(PERIODS, 11)
        for branch in BRANCHES:
            together, alone = (
                bs.dispersion(model, periods, *branch),
                [bs.dispersion(model, t, *branch) for t in periods],
            )
            assert_allclose(together.phase, [one.phase[0] for one in alone], rtol=1e-8)
            assert_allclose(together.group, [one.group[0] for one in alone], rtol=2e-5)

    def test_group_velocity_is_the_slope_of_the_phase_curve(self, seed):
        model = rough_model(seed, water=seed % 3 == 0, q=True, spherical=seed % 2 == 0)
        for branch in BRANCHES:
            periods = PERIODS * np.array([[1 - 1e-5], [1 + 1e-5]])
            slowness = np.diff(1 / (periods * bs.dispersion(model, periods, *branch).phase), axis=0) / np.diff(
                1 / periods, axis=0
            )
            assert_allclose(bs.dispersion(model, PERIODS, *branch).group, 1 / slowness[0], rtol=2e-4)

    def test_overtones_are_in_order(self, seed):
        for wave in ("rayleigh", "love"):
            phase = np.array([bs.dispersion(rough_model(seed), PERIODS, wave, mode).phase for mode in range(6)])
            assert np.isfinite(phase[0]).all()
            assert (np.isnan(phase[1:]) | (phase[1:] > phase[:-1])).all()

    def test_the_samplers_fast_path_finds_the_same_mode_from_any_guess(self, seed):
        """Each model starts from the roots of the one before, which here is unrelated to it."""
        random, model = np.random.default_rng(seed), rough_model(seed)
        models = [changed(model, thickness=model.thickness * random.lognormal(0, 1, model.vs.size)) for _ in range(12)]
        batch = ModelBatch(np.concatenate([as_batch(m).tables for m in models]), spherical=False)
        for wave, mode in BRANCHES:
            phase, _ = BranchSolver(wave, mode, PERIODS, np.zeros(PERIODS.size, dtype=bool)).velocities(
                batch, CurveTarget.TOLERANCE
            )
            assert_allclose(phase, [bs.dispersion(m, PERIODS, wave, mode).phase for m in models], rtol=5e-4)


def test_group_velocity_holds_where_a_layer_gains_a_step():
    """The kernel cuts a layer in two at a vertical phase of 3, which here falls between the differenced sweeps."""
    model = bs.LayeredModel([5, 0], [3.6, 8.1], [2.0, 4.5], [2.2, 3.3])

    def excess_phase(period):
        return 2 * np.pi / period * 5 * np.sqrt(2.0**-2 - bs.dispersion(model, period, mode=1).phase[0] ** -2) - 3

    periods = brentq(excess_phase, 2, 5, xtol=1e-12) * (1 + np.linspace(-1e-4, 1e-4, 201))
    group = [bs.dispersion(model, period, mode=1).group[0] for period in periods]
    assert_allclose(group, np.linspace(group[0], group[-1], 201), rtol=1e-5)


def test_a_thousand_thin_layers_equal_one():
    many = bs.LayeredModel([0.035] * 1000, [6.3] * 1000 + [8.1], [3.6] * 1000 + [4.5], [2.8] * 1000 + [3.3])
    for branch in BRANCHES:
        assert_same(bs.dispersion(many, PERIODS, *branch), bs.dispersion(CRUST, PERIODS, *branch))


def test_a_channel_under_a_thick_lid_does_not_overflow():
    model = bs.LayeredModel([300, 1, 0], [8, 3.6, 8], [4.5, 2, 4.5], [3.3, 2.4, 3.3])
    shallow = changed(model, thickness=[10, 1, 0])
    for wave in ("rayleigh", "love"):
        assert_same(bs.dispersion(model, [0.05, 0.3], wave), bs.dispersion(shallow, [0.05, 0.3], wave))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"periods": [10, 0]}, "not positive"),
        ({"periods": [np.nan]}, "finite"),
        ({"periods": [1e-9]}, "million wavelengths"),
        ({"periods": [10], "wave": "p"}, "rayleigh"),
        ({"periods": [10], "mode": -1}, "fundamental"),
        ({"periods": [10], "mode": 1.5}, "whole number"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(bs.InputError, match=message):
        bs.dispersion(CRUST, **arguments)


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"vp": [6300, 8100], "vs": [3600, 4500]}, "layer 1: vp 6300 .* m/s"),
        ({"density": [2.8, 3300]}, "layer 2: .* kg/m3"),
        ({"vp": [3.6, 4.5], "vs": [6.3, 8.1]}, "swapped"),
        ({"vs": [3.6, 0]}, "layer 2: .* water goes on top"),
        ({"vs": [0, 0]}, "solid half-space"),
        ({"thickness": [-1, 0]}, "negative"),
        ({"vp": [6.3]}, "one for each layer"),
        ({"qs": [0.002, 0.002]}, "not 1/Q"),
    ],
)
def test_impossible_models_are_named(columns, message):
    with pytest.raises(bs.InputError, match=message):
        changed(CRUST, **columns)
