"""Is a lateral run the same as sampling all its cells together? On the synthetic basin's 12 cells, with gravity.

The joint sampler is a Gibbs one over every cell and the relation of density to velocity. It uses the exact gravity
likelihood and the dense prior of all cells' features, under the lengths and sizes that the run chose. Its candidates
are the run's own draws, with what the run told each cell divided out again, so that nothing of that is left in it.
"""

import argparse
from pathlib import Path

import numpy as np

import bayesseis as bs
from bayesseis.examples.basin import write_basin
from bayesseis.forward.attraction import Attraction
from bayesseis.inversion.solve import cell_posterior
from bayesseis.jobs.store import Slot
from bayesseis.parameterisation.features import Features
from bayesseis.results.store.folder import RunFolder
from bayesseis.results.store.lateral_file import read_lateral
from bayesseis.survey.load import load_survey
from benchmarks import _common
from benchmarks.regions.basin import quantities
from benchmarks.support.joint_cells import JointPrior, differences, gibbs, pool_of, table_of


def untold(cell, data, folder):
    """For each draw, the log weight that takes away the tie and the gravity, and the cell's own prior of its features.

    A draw's stored density less that on the cell's own data is exactly what the cell was told.
    """
    posterior, points = cell_posterior(cell), data.sampler_state["points"].to_numpy()
    points, features = (
        each.reshape(-1, each.shape[-1]).astype(float) for each in (points, data.lateral["features"].values)
    )
    alone = np.concatenate([posterior.log_density(part) for part in np.array_split(points, 64)])
    own = Features(posterior.model, posterior.prior, data.lateral["feature"].values).own_prior()
    logs = alone - data.sample_stats["lp"].values.ravel() + own.costs(features)
    first = posterior.unpack(Slot(folder.first_pass(cell.name)).read()[0].astype(float))[1]
    return features, logs, first


def main():
    parser = argparse.ArgumentParser(description=__doc__.split("\n")[0])
    parser.add_argument("out", type=Path, help="a folder for the data and the run")
    parser.add_argument("--ess", type=int, default=2500)
    parser.add_argument("--sweeps", type=int, default=8000)
    arguments = parser.parse_args()
    if not (config := arguments.out / "lateral.toml").exists():
        arguments.out.mkdir(parents=True, exist_ok=True)
        write_basin(arguments.out, 1, 8.0)
    text = (arguments.out / "survey.toml").read_text().partition("[prior]")[0] + "lateral = true\nmap_resolution = 0\n"
    config.write_text(f"{text}[sampler]\ness = {arguments.ess}\nmax_steps = 40000\n")
    run, region = bs.invert(config, arguments.out / "run"), load_survey(config).region
    attraction, cells, folder = (
        Attraction(region.gravity),
        [run.cell(c.name) for c in region.cells],
        RunFolder(run.path),
    )
    features, logs, first = zip(*(untold(*pair, folder) for pair in zip(region.cells, cells, strict=True)), strict=True)
    pools = [pool_of(cell, data.posterior, attraction) for cell, data in zip(region.cells, cells, strict=True)]
    state = read_lateral(folder.lateral).state
    chains = [
        gibbs(pools, attraction, arguments.sweeps, seed, JointPrior(state.fields, state.local, features, logs))[0]
        for seed in range(2)
    ]

    free, labels = cell_posterior(region.cells[1]).prior.free, list(quantities(cells[0].posterior))
    tables = [np.vstack([*quantities(data.posterior).values(), table_of(data.posterior, free)]) for data in cells]
    joint = np.array([table[:, picks] for table, picks in zip(tables, np.concatenate(chains).T, strict=True)])
    compared = differences(tables, joint), differences(*np.split(joint, 2, axis=2))
    print(
        _common.machine(), run, "| worst cell: mean (sd), spread | the run | between the two joint chains |", sep="\n"
    )
    rows = {label: [i] for i, label in enumerate(labels)} | {f"all {len(free)} parameters": slice(len(labels), None)}
    for label, part in rows.items():
        worst = [f"{np.abs(mean[:, part]).max():.2f}, {np.abs(sd[:, part]).max():.0%}" for mean, sd in compared]
        print(f"| {label} | {' | '.join(worst)} |")
    mean, sd = differences([np.array([own[name] for name in free]) for own in first], joint[:, len(labels) :])
    print(f"on their own data, cells are off by up to {np.abs(mean).max():.2f} sd and {np.abs(sd).max():.0%}")

    print("| sd | of the regional draws | joint |")
    for label, formula in (
        ("Moho", "moho"),
        ("Vp/Vs", "vpvs"),
        ("Vs at 10 km", "vs(10)"),
        ("sediment", "sediment_thickness"),
    ):
        both = run.regional_draws(formula).values.to_numpy().T, joint[:, labels.index(label)]
        print(f"| {label}, mean of all cells | {both[0].mean(axis=0).std():.3g} | {both[1].mean(axis=0).std():.3g} |")
        print(
            f"| {label}, difference of the middle two | " + " | ".join(f"{np.std(v[5] - v[6]):.3g}" for v in both), "|"
        )


if __name__ == "__main__":
    main()
