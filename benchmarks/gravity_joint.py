"""Is gravity by expectation propagation the same as sampling all cells of a grid together? The data are synthetic.

The joint sampler has every cell's parameters, the density's slope and the Moho's contrast in one vector, and evaluates
the gravity likelihood as it stands, with no Gaussian summary and no linearisation. It shares with the cell by cell run
only the forward operators, the priors and the Markov chain's moves.
"""

import argparse
from dataclasses import replace
from functools import partial

import _common
import numpy as np
from joint_cells import cell_draws, differences, joint_draws, small_region, with_gravity

from bayesseis.bayes.settings import SamplerSettings
from bayesseis.forward.attraction import Attraction
from bayesseis.survey.solve import cell_posterior


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--ess", type=int, default=1500)
    parser.add_argument("--workers", type=int)
    arguments = parser.parse_args()
    settings = SamplerSettings(ess=arguments.ess, max_steps=40_000)
    region = small_region()
    attraction, run = Attraction(region.gravity), partial(_common.in_parallel, cell_draws, workers=arguments.workers)
    joint, reason = joint_draws(region, attraction, settings)
    print(f"joint sampling: {reason or 'converged'}")
    print("| cells | parameter | worst mean (sd) | worst spread |\n|---|---|---|---|")
    for label, cells in (("with gravity", with_gravity(region, attraction)), ("without", region.cells)):
        means, spreads = differences(list(run([replace(cell, sampler=settings) for cell in cells])), joint)
        for name, mean, spread in zip(cell_posterior(cells[0]).prior.free, means.T, spreads.T, strict=True):
            print(f"| {label} | {name} | {np.abs(mean).max():.2f} | {max(spread, key=abs):+.0%} |", flush=True)


if __name__ == "__main__":
    main()
