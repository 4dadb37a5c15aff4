"""Is gravity by expectation propagation the same as sampling all cells together? On the synthetic basin's 12 cells.

Its maps start at 8 s and its Vp/Vs is left open, as gravity then changes a cell most.

The joint sampler is a Gibbs one over every cell, and the relation of density to velocity, with all parameters free.
It evaluates the gravity likelihood as it stands, with no Gaussian summary and no linearisation, and takes each cell's
candidates from a long run without gravity. The tests hold it against emcee on one vector of all unknowns.
"""

import argparse
from pathlib import Path

import numpy as np

from bayesseis.data.gravity import RELATION
from bayesseis.forward.attraction import Attraction
from bayesseis.inversion.solve import cell_posterior
from bayesseis.survey.load import load_survey
from benchmarks.regions.basin import invert, quantities, report
from benchmarks.support.joint_cells import differences, gibbs, pool_of, table_of


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("out", type=Path, help="a folder for the data and the runs")
    parser.add_argument("--ess", type=int, default=2500)
    parser.add_argument("--sweeps", type=int, default=10_000)
    arguments = parser.parse_args()
    sampler = f"[sampler]\ness = {arguments.ess}\nmax_steps = 40000\n"
    runs = [invert(arguments.out / "basin", 1, gravity, sampler, short_periods=True) for gravity in (False, True)]
    (_, without), (config, run) = runs
    region = load_survey(config).region
    attraction, names = Attraction(region.gravity), [cell.name for cell in region.cells]
    alone, ours = ([each.cell(name).posterior for name in names] for each in (without, run))
    pools = [pool_of(*pair, attraction) for pair in zip(region.cells, alone, strict=True)]
    chains = [gibbs(pools, attraction, arguments.sweeps, seed) for seed in range(2)]
    taken, shared = (np.concatenate(parts) for parts in zip(*chains, strict=True))

    free = cell_posterior(region.cells[1]).prior.free
    tables = [[np.vstack([*quantities(d).values(), table_of(d, free)]) for d in each] for each in (alone, ours)]
    joint = np.array([table[:, picks] for table, picks in zip(tables[0], taken.T, strict=True)])
    labels = list(quantities(ours[0]))
    rows = {label: [i] for i, label in enumerate(labels)} | {f"all {len(free)} parameters": slice(len(labels), None)}
    compared = [differences(tables[1], joint), differences(tables[0], joint), differences(*np.split(joint, 2, axis=2))]
    report([(without, run)])
    print(f"errors raised {run.summary['gravity_noise'].max():.1f} times")
    print("| worst cell: mean (sd), spread | cell by cell | without gravity | between the two joint chains |")
    for label, part in rows.items():
        worst = [f"{np.abs(mean[:, part]).max():.2f}, {np.abs(sd[:, part]).max():.0%}" for mean, sd in compared]
        print(f"| {label} | {' | '.join(worst)} |")
    for name, draws in zip(RELATION, shared.T, strict=True):
        mean, sd = run.summary.loc[0, [f"gravity_{name}", f"gravity_{name}_sd"]]
        print(f"{name}: {mean:+.3f} ± {sd:.3f} cell by cell, {draws.mean():+.3f} ± {draws.std():.3f} jointly")


if __name__ == "__main__":
    main()
