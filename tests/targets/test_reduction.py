"""Merging, stacking and the noise model, on made-up data."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import bayesseis as bs
from bayesseis.data.observations import Curve, RFTrace
from bayesseis.targets.dispersion.curves import merge_curves
from bayesseis.targets.rf.noise import stack_set
from bayesseis.targets.rf.stacking import stack_traces
from bayesseis.targets.settings import NoiseSettings, StackingSettings


def curve(period, velocity, sigma=np.nan, wave="rayleigh"):
    return Curve(wave, "phase", 0, *np.broadcast_arrays(*map(np.atleast_1d, (period, velocity, sigma))))


def merged(*curves):
    return merge_curves(curves, NoiseSettings())


def pulses(time, gauss):
    return sum(r * gauss / np.sqrt(np.pi) * np.exp(-((gauss * (time - at)) ** 2)) for at, r in ((0, 0.45), (4.3, 0.13)))


def trace(slowness=0.06, gauss=2.5, step=0.05, start=-10.0, end=50.0, **more):
    time = np.arange(start, end, step)
    return RFTrace(time, pulses(time, gauss), gauss, slowness, **more)


def stacked(traces, **settings):
    return stack_traces(traces, StackingSettings(**settings))


def test_order_and_division_among_files_do_not_matter():
    period = np.geomspace(5, 80, 90)
    velocity, order = 3 + 0.2 * np.log(period), np.random.default_rng(0).permutation(90)
    (whole,), (parts,) = (
        merged(curve(period, velocity)),
        merged(*(curve(period[i], velocity[i]) for i in np.split(order, 2))),
    )
    assert whole.axis.size == 30
    assert_allclose(whole.observed, 3 + 0.2 * np.log(whole.axis), rtol=1e-12)
    assert_allclose(parts.whitener, whole.whitener)


def test_an_outlier_that_claims_a_tiny_error_does_not_rule_its_period():
    (data,) = merged(curve(20.0, [3.50, 3.52, 3.48, 3.51, 4.4], [0.02, 0.02, 0.02, 0.02, 1e-6]))
    assert data.observed[0] == pytest.approx(3.5025, abs=0.01)


def test_errors_are_floored_and_huge_ones_carry_no_weight():
    (data,) = merged(curve([10.0, 20.0, 40.0, 40.0], [3.2, 3.5, 3.9, 4.8], [1e-9, 0.05, 0.02, 8.7]))
    assert_allclose(data.sigma, np.hypot([0, 0.05, 0.02], 0.005 * np.array([3.2, 3.5, 3.9])), rtol=0.01)
    assert data.observed[2] == pytest.approx(3.9, abs=1e-3)


def test_sources_that_disagree_widen_the_error():
    assert merged(curve(20.0, [3.4, 3.7], 0.001))[0].sigma[0] > 0.14


def test_love_waves_get_room_for_anisotropy_only_beside_rayleigh_waves():
    love = curve(20.0, 4.0, 0.01, "love")
    alone, beside = merged(love)[0], merged(love, curve(20.0, 3.6))[1]
    assert beside.sigma**2 - alone.sigma**2 == pytest.approx((0.005 * 4.0) ** 2)


@pytest.mark.parametrize("gauss", [2.5, 3.0, 10.0])
def test_mixed_rates_starts_and_widths_stack_to_the_same_pulses(gauss):
    traces = [trace(0.060, gauss, 0.025), trace(0.061, gauss, 0.04, -1.013), trace(0.062, step=0.1, end=20.0)]
    (stack,) = stacked(traces).stacks
    assert (stack.gauss, stack.time[0], stack.time[-1]) == pytest.approx((2.5, -2, 35))
    assert_allclose(stack.mean, pulses(stack.time, 2.5), atol=1e-3)


def test_a_copy_of_a_trace_counts_once():
    result = stacked([trace(0.06), trace(0.06), trace(0.061)])
    assert (len(result.stacks[0].traces), len(result.repeats)) == (2, 1)


def test_an_event_counts_once_at_its_sharpest():
    result = stacked([trace(0.05, 1.0), trace(0.05, 2.5), trace(0.07, 1.0), trace(0.05, 1.0, 0.04)])
    assert [(s.gauss, round(s.slowness, 3), len(s.traces)) for s in result.stacks] == [
        (2.5, 0.05, 1),
        (1, 0.05, 1),
        (1, 0.07, 1),
    ]
    assert len(result.repeats) == 1


def test_bins_hold_every_trace_once_and_are_narrow():
    slowness = np.linspace(0.04, 0.08, 30)
    stacks = stacked([trace(p) for p in slowness]).stacks
    assert_allclose([s.slowness for s in stacks], slowness.reshape(3, 10).mean(axis=1))


def test_flipped_and_wild_traces_are_rejected_and_no_others():
    random, traces = (
        np.random.default_rng(0),
        [trace(p, source=str(i)) for i, p in enumerate(np.linspace(0.05, 0.07, 12))],
    )
    factors, noise = np.where(np.arange(12) == 3, -1, 1), np.where(np.arange(12) == 8, 0.3, 0.03)
    traces = [
        replace(t, amplitude=f * t.amplitude + random.normal(0, n, t.time.size))
        for t, f, n in zip(traces, factors, noise, strict=True)
    ]
    assert [t.source for t in stacked(traces).outliers] == ["3", "8"]
    assert not stacked(traces, reject_outliers=False).outliers


def test_a_trace_outside_the_window_is_named():
    with pytest.raises(bs.InputError, match="short.sac.*window"):
        stacked([trace(end=4.0, source="short.sac")], window=(10, 30))


def test_the_covariance_of_the_events_whitens_their_noise():
    """With the floors switched off, new noise of the same kind has unit variance once whitened."""
    random, base = np.random.default_rng(0), trace(step=0.1)
    kernel = np.exp(-((2.5 * base.time[80:121]) ** 2))

    def noise():
        return 0.02 * np.convolve(random.standard_normal(base.time.size), kernel, "same")

    traces = [replace(base, amplitude=base.amplitude + noise(), slowness=0.06 + 2e-5 * i) for i in range(60)]
    data = stack_set(stacked(traces).stacks, NoiseSettings(rf_floor=1e-3, rf_amplitude_error=0, rf_timing_error=0))
    whitened = [data.whitener @ np.interp(data.axis, base.time, noise() / np.sqrt(60)) for _ in range(50)]
    assert np.var(whitened) == pytest.approx(0.9, abs=0.2)  # under 1, as a little white noise is always allowed for


def test_a_stated_sigma_sets_the_error():
    stated = replace(trace(), sigma=np.full(1200, 0.2))
    assert_allclose(stack_set(stacked([stated]).stacks, NoiseSettings()).sigma[100:], 0.2, rtol=0.04)


def test_filtering_uses_no_samples_that_a_trace_lacks():
    (stack,) = stacked([trace(gauss=10, step=0.025, start=0.0)]).stacks
    assert_allclose(stack.mean, pulses(stack.time, 2.5), atol=3e-3)


def test_a_wide_copy_is_used_from_where_the_sharp_one_ends():
    sharp, wide = stacked([trace(gauss=1.0), trace(end=4.0)]).stacks
    assert (sharp.time[-1], wide.time[0], wide.time[-1]) == pytest.approx((3.9, 4, 35), abs=0.25)


def test_another_rotation_or_a_rounded_slowness_is_the_same_stack():
    result = stacked([trace(rotation="psv"), trace(), trace(0.0601, 1.0)])
    assert [(stack.gauss, stack.rotation) for stack in result.stacks] == [(2.5, "zr")]


def test_a_trace_with_a_huge_sigma_does_not_spoil_the_stack():
    traces = [replace(trace(0.06 + 1e-4 * i), sigma=np.full(1200, 0.03)) for i in range(3)]
    traces.append(replace(traces[0], amplitude=traces[0].amplitude + 1, sigma=np.full(1200, 1e9)))
    good, all_four = (stack_set(stacked(some).stacks, NoiseSettings()) for some in (traces[:3], traces))
    assert_allclose(all_four.observed, good.observed, atol=1e-6)
    assert_allclose(all_four.sigma, good.sigma, rtol=0.01)


def test_a_huge_sigma_masks_part_of_a_trace():
    masked = replace(trace(), sigma=np.where(trace().time > 20, 1e9, 0.01))
    data = stack_set(stacked([masked]).stacks, NoiseSettings())
    early, late = (np.linalg.norm(data.whitener @ pulses(data.axis - time, 2.5)) for time in (10, 25))
    assert late < 0.01 * early


def test_too_many_samples_are_refused():
    with pytest.raises(bs.InputError, match="lower max_gauss"):
        stacked([trace(p, 10, 0.02) for p in (0.04, 0.06, 0.08)], max_gauss=10)


def test_an_arrival_beside_one_that_no_model_fits_keeps_its_size():
    """Errors in the shape of the trace would shrink the fitted size by a third (Peelle's puzzle)."""
    time = np.arange(-5, 40, 0.1)
    direct, wanted, other = (np.exp(-((2.5 * (time - at)) ** 2)) for at in (0.0, 5.0, 6.5))
    trace = RFTrace(time, 0.6 * direct + 0.2 * wanted - 0.15 * other, 2.5, 0.06, sigma=np.full(450, 0.005))
    data = stack_set(stack_traces([trace], StackingSettings()).stacks, NoiseSettings())
    shapes = np.array([np.interp(data.axis, time, pulse) for pulse in (direct, wanted)]).T
    sizes = np.linalg.lstsq(data.whitener @ shapes, data.whitener @ data.observed, rcond=None)[0]
    assert sizes[1] == pytest.approx(0.2, rel=0.15)
