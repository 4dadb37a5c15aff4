"""Errors that do not follow the data, and the arrivals that a fit leaves. All data are synthetic."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from bayesseis.data.observations import Curve
from bayesseis.earth.model import as_batch
from bayesseis.examples.synthetic import synthetic_events
from bayesseis.inversion.cell import Cell
from bayesseis.results.attention import KINDS, concerns
from bayesseis.targets.rf.unfitted import unfitted_arrivals, variance_explained
from bayesseis.targets.settings import NoiseSettings, StackingSettings
from benchmarks.support.crusts import layered

CRUST = layered("", "", [35], np.array([3.6]), 1.75, 4.5).model
EVENTS = synthetic_events(CRUST, np.random.default_rng(0), 12)


def stacked(pulse=0.0):
    """The events, with a pulse of this height at 7.9 s."""
    events = [replace(e, amplitude=e.amplitude + pulse * np.exp(-((2.5 * (e.time - 7.9)) ** 2))) for e in EVENTS]
    return Cell("", 0, 0, tuple(events), stacking=StackingSettings(reject_outliers=False)).targets()[0]


def values(target, **given):
    return {name: np.array([given.get(name, 1.0)]) for name in target.priors}


def test_an_arrival_does_not_raise_its_own_error():
    assert stacked(0.3).data.covariance == pytest.approx(stacked().data.covariance, abs=1e-12)


def test_the_likelihood_is_the_gaussian_of_the_covariance():
    target, earth = stacked(), as_batch(CRUST)
    data, misfit = target.data, target.predict(earth, values(target))[0] - target.data.observed
    direct = [
        stats.multivariate_normal(cov=data.whitener @ covariance @ data.whitener.T).logpdf(data.whitener @ misfit)
        for covariance in (data.covariance, 4 * data.covariance)
    ]
    costs = [sum(target.costs(earth, values(target, rf_coda=0, rf_baseline=0, noise_rf=scale)))[0] for scale in (1, 2)]
    assert costs[1] - costs[0] == pytest.approx(direct[0] - direct[1], abs=0.05)


@pytest.mark.parametrize(("size", "least", "most"), [(0.0, 0.1, 1.0), (0.03, 3.0, 10.0)])
def test_ringing_is_taken_for_a_coda_and_its_size_is_learnt(size, least, most):
    """The ringing is at 0.4 Hz. Its r.m.s. is 0 or 4.8 times the floor of 0.0063."""
    target, earth = stacked(), as_batch(CRUST)
    data, sizes = target.data, np.geomspace(0.1, 30, 40)
    ringing = size * 2**0.5 * np.sin(2.5 * data.axis + 2 * data.series)
    target = type(target)(replace(data, observed=data.observed + ringing), NoiseSettings())
    assert least <= min(sizes, key=lambda size: sum(target.costs(earth, values(target, rf_coda=size)))) <= most


def test_a_slow_offset_is_taken_for_a_baseline_and_not_for_an_arrival_or_a_coda():
    offset = [replace(e, amplitude=e.amplitude + 0.08 * np.exp(-(((e.time - 5) / 8) ** 2))) for e in EVENTS]
    (target,), earth = Cell("", 0, 0, tuple(offset)).targets(), as_batch(CRUST)
    sizes = [(coda, baseline) for coda in (1, 2, 4) for baseline in (0.3, 1, 3, 10)]
    coda, baseline = min(sizes, key=lambda s: sum(target.costs(earth, values(target, rf_coda=s[0], rf_baseline=s[1]))))
    assert coda == 1 and baseline >= 3
    assert unfitted_arrivals(target.data, target.predict(earth, values(target))) == []


@pytest.mark.parametrize(("pulse", "word"), [(0.15, "pulse"), (-0.15, "trough")])
def test_an_arrival_that_is_not_fitted_is_named_and_ranked_first(pulse, word):
    clean, target = stacked(), stacked(pulse)
    predicted = target.predict(as_batch(CRUST), values(target))
    assert unfitted_arrivals(clean.data, predicted) == []
    (warning,) = unfitted_arrivals(target.data, predicted)
    assert warning.startswith(f"the {word} at 7.9 s is ") and warning.endswith("times the noise and is not fitted")
    late = (target.data.axis >= 1.5) & (target.data.axis <= 20)
    left = np.var((target.data.observed - clean.data.observed)[late]) / np.var(target.data.observed[late])
    assert variance_explained(target.data, clean.data.observed[None]) == pytest.approx(1 - left)
    kinds = concerns({"status": "unconverged", "reason": "R-hat", "warnings": warning})
    assert min(kinds, key=list(KINDS).index) == "with unfitted arrivals"


def merged(period, velocity, sigma, **noise):
    curve = Curve("rayleigh", "phase", 0, period, velocity, np.full(period.size, sigma))
    return Cell("", 0, 0, (curve,), noise=NoiseSettings(**noise)).targets()[0].data


def test_the_slope_of_a_dense_curve_is_not_taken_for_scatter():
    period = np.geomspace(2, 6, 120)
    steep, flat = (merged(period, 2 + slope * np.log(period / 3), 0.002) for slope in (1.5, 0))
    assert steep.observed == pytest.approx(2 + 1.5 * np.log(steep.axis / 3), abs=1e-6)
    assert steep.sigma / steep.observed == pytest.approx(flat.sigma / flat.observed, rel=0.03)


def test_merging_can_be_switched_off():
    curve = (period := np.geomspace(10, 20, 40)), np.linspace(3.0, 3.4, 40), 0.01
    assert merged(*curve).axis.size < 12
    assert merged(*curve, period_band=0).axis == pytest.approx(period)
