"""Each warning is raised by the fault it names, and none by sound data. All data are synthetic."""

from dataclasses import replace

import numpy as np
import pytest

from bayesseis.examples.synthetic import synthetic_curves, synthetic_events
from bayesseis.inversion.cautions import moho_modes
from bayesseis.inversion.cell import Cell
from bayesseis.inversion.solve import solve_cell
from bayesseis.sampling.priors import PriorSetting
from bayesseis.sampling.settings import SamplerSettings
from bayesseis.targets.rf.stacking import stack_traces
from benchmarks.support.crusts import layered
from benchmarks.support.moho_step import TWO, sampled, shallow_weight_by_quadrature, station_on_a_step

RANDOM = np.random.default_rng(0)
THIN = layered("", "", [15, 15], np.array([3.5, 3.75]), 1.75, 4.5).model
THICK = layered("", "", [25, 27], np.array([3.3, 3.7]), 1.75, 4.5).model
PHASE, EVENTS = synthetic_curves(THIN, RANDOM)[0], synthetic_events(THIN, RANDOM, 8)


def summary(curves=(), events=(), **prior):
    prior = {name: PriorSetting.model_validate(value) for name, value in prior.items()}
    cell = Cell("", 0, 0, (*curves, *events), prior=prior, sampler=SamplerSettings(max_steps=300))
    return solve_cell(cell, 0).summary


def test_sound_data_raise_no_warning():
    result = summary([PHASE], EVENTS)
    assert result["warnings"] == ""
    assert result["moho_q05"] < 30 < result["moho_q95"]


def test_traces_of_unknown_scale_give_the_same_moho():
    events = [replace(event, amplitude=400 * event.amplitude, calibrated=False) for event in EVENTS]
    assert not stack_traces(events, Cell("", 0, 0).stacking).outliers
    assert summary([PHASE], events)["moho_median"] == pytest.approx(30, abs=1)


def test_a_prior_that_excludes_the_truth_piles_the_posterior():
    assert "moho is piled on its upper bound, 24" in summary([PHASE], moho=[15, 24], moho_width=1)["warnings"]


def test_no_sediment_is_a_natural_end_but_not_when_the_user_rules_it_out():
    warnings = summary([PHASE], sediment_thickness=[3, 8], sediment_vs=2.5)["warnings"]
    assert "sediment_thickness is piled on its lower bound, 3" in warnings


def test_scatter_far_above_the_errors_is_reported():
    rough = replace(PHASE, velocity=PHASE.velocity + 0.2 * (-1) ** np.arange(PHASE.period.size))
    assert "rayleigh_phase is misfitted by" in summary([rough])["warnings"]


def test_short_periods_alone_do_not_constrain_the_moho():
    short = replace(PHASE, period=PHASE.period[:2], velocity=PHASE.velocity[:2], sigma=PHASE.sigma[:2])
    assert "do not constrain the Moho" in summary([short])["warnings"]


def test_data_of_two_different_crusts_disagree():
    assert "disagrees with the other data" in summary(synthetic_curves(THICK, RANDOM)[:1], EVENTS)["warnings"]


def test_two_mohos_that_fit_get_the_weights_of_quadrature_and_a_warning():
    cell = station_on_a_step(TWO)
    weight, result = sampled((cell, 0))
    assert weight == pytest.approx(shallow_weight_by_quadrature(cell), abs=0.05)
    assert "Moho depths fit" in result["warnings"]


def test_two_modes_are_found_with_their_weights():
    draws = np.concatenate([RANDOM.normal(31, 0.8, 1200), RANDOM.normal(42, 1.5, 2800), RANDOM.normal(60, 1, 40)])
    assert np.array(moho_modes(draws)) == pytest.approx(np.array([[42, 0.7], [31, 0.3]]), rel=0.02)


@pytest.mark.parametrize("seed", range(10))
def test_a_flat_or_skewed_posterior_has_one_mode(seed):
    random = np.random.default_rng(seed)
    for draws in (random.uniform(15, 80, 400), 30 + random.gamma(2, 2, 400), np.full(400, 35.0)):
        assert len(moho_modes(draws)) == 1
