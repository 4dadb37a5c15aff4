"""Simulation-based calibration of `kind = "layers"`: truths from its prior, synthetic curves from its likelihood."""

import argparse
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import stats

import bayesseis as bs
from bayesseis.earth.model import VS
from bayesseis.inversion.cell import Cell
from bayesseis.inversion.inference import infer
from bayesseis.inversion.posterior import Posterior
from bayesseis.inversion.solve import cell_posterior
from bayesseis.parameterisation.kinds import ModelSettings
from bayesseis.sampling.settings import SamplerSettings
from bayesseis.targets.dispersion.target import CurveTarget
from benchmarks import _common

DEPTHS = np.array([0.002, 0.01, 0.02, 0.035])
QUANTITIES = ("layers", "Vs30", *(f"Vs at {1000 * depth:g} m" for depth in DEPTHS))


def ranks(number, settings):
    """The share of the posterior below the truth, and whether it converged. Odd cells allow no inversions."""
    keys = ModelSettings(kind="layers", depth=0.04, vs=(0.15, 0.7), layers=(2, 6), inversions=not number % 2)
    curve = bs.DispersionCurve(np.geomspace(0.025, 0.25, 8), np.full(8, 0.4), 0.01)
    pilot, random = (
        cell_posterior(Cell("", 0, 0, (curve._observed,), model=keys.parameterisation())),
        np.random.default_rng([21, number]),
    )
    target, predicted = pilot.series[0], np.nan
    while not np.isfinite(predicted).all():  # an Earth that carries no such curve could not have given these data
        models, values = pilot.unpack(random.standard_normal((1, pilot.dimension)))
        predicted = target.predict(models, values)[0]
    observed = predicted + target.data.noise(target.factors(values), random)[0]
    posterior = Posterior(pilot.model, [CurveTarget(replace(target.data, observed=observed))])
    result, share = infer(posterior, [], settings, np.random.SeedSequence(number)), random.random()

    values |= pilot.model.derived(models, values)
    pairs = [(result.parameters[name], values[name][0]) for name in ("layer_count", "vs30")]
    drawn = np.moveaxis(result.vs[..., np.searchsorted(pilot.model.depths, DEPTHS)], -1, 0)
    pairs += zip(drawn, models.at_depths(VS, DEPTHS)[0], strict=True)
    return [np.mean(d < true) + share * np.mean(d == true) for d, true in pairs], not result.samples.reason


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cells", type=int, default=100)
    parser.add_argument("--max-steps", type=int, default=SamplerSettings().max_steps)
    arguments = parser.parse_args()
    task, results = partial(ranks, settings=SamplerSettings(max_steps=arguments.max_steps)), []
    for number, (own, converged) in enumerate(_common.in_parallel(task, range(arguments.cells), None)):
        print(number, "converged  " if converged else "unconverged", *(f"{rank:.2f}" for rank in own), flush=True)
        results.append((own, converged))
    found, converged = map(np.array, zip(*results, strict=True))
    print(f"\n{converged.sum()} of {len(found)} converged")
    for name, column in zip(QUANTITIES, found.T, strict=True):
        held = np.mean((column >= 0.05) & (column <= 0.95))
        print(
            f"{name}: {held:.0%} inside the interval; uniform ranks, KS p {stats.kstest(column, 'uniform').pvalue:.2f}"
        )


if __name__ == "__main__":
    main()
