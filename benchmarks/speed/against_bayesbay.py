"""`kind = "layers"` against BayesBay (Magrini, He and Sambridge), on the Rayleigh-wave problem of its tutorial.

Both get the same synthetic data, made by disba, and the same prior and likelihood. BayesBay keeps its own moves on a
Voronoi1D, whose sites here stand for the interfaces. Its chains start with Vs sorted, as in the tutorial.
"""

import argparse
import random
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import bayesbay
import numpy as np
from disba import PhaseDispersion
from matplotlib.figure import Figure

import bayesseis as bs
from bayesseis.sampling.diagnostics import import_arviz
from benchmarks import _common

PERIODS, SIGMA, VPVS = np.geomspace(3, 80, 20), 0.02, 1.77
TRUTH = [10, 10, 15, 20, 20, 20, 20, 20, 0], [3.38, 3.44, 3.66, 4.25, 4.35, 4.32, 4.315, 4.38, 4.5]
DEPTH, VS, LAYERS = 150, (2.2, 5.0), (4, 15)
DEPTHS = np.array([2, 6, 10, 16, 20, 26, 30, 36, 40, 50, 60, 80, 100, 120, 140])
THINNING, CHAINS = 50, 4


def phase(thickness, vs):
    vs = np.asarray(vs, dtype=float)
    return PhaseDispersion(np.asarray(thickness, dtype=float), VPVS * vs, vs, 0.77 + 0.32 * VPVS * vs)(PERIODS).velocity


OBSERVED = phase(*TRUTH) + np.random.default_rng(30).normal(0, SIGMA, PERIODS.size)


def ours(seed):
    model = {"kind": "layers", "depth": DEPTH, "vs": VS, "layers": LAYERS, "vpvs": VPVS, "density": "berteussen"}
    keys = {"earth": {"spherical": False}, "noise": {"phase_floor": 1e-4}, "sampler": {"ess": 1000}, "progress": False}
    curve = bs.DispersionCurve(PERIODS, OBSERVED, SIGMA)
    site, seconds = _common.timed(partial(bs.invert_site, [curve], model, {"noise_rayleigh_phase": 1}, seed, **keys))
    posterior = site.data.posterior
    return np.dstack([posterior["vs"].sel(depth=DEPTHS), posterior["layer_count"]]), seconds


def layers_of(state):
    return state["deep"]["discretization"], np.append(state["top"]["vs"], state["deep"]["vs"])


def log_likelihood(state):
    """Student's t with 4 degrees of freedom, as ours is. A wave faster than the half-space is not trapped."""
    interfaces, vs = layers_of(state)
    predicted = phase(np.append(np.diff(interfaces, prepend=0), 0), vs)
    if predicted.size < PERIODS.size or predicted.max() >= vs[-1]:
        return -1e9
    return -2.5 * np.log1p(((predicted - OBSERVED) / SIGMA) ** 2 / 4).sum()


def theirs(seed, iterations):
    np.random.seed(seed)  # noqa: NPY002 (BayesBay draws from both global generators)
    random.seed(seed)
    top, deep = (bayesbay.prior.UniformPrior("vs", *VS, perturb_std=0.15) for _ in range(2))
    top.set_custom_initialize(lambda _, positions=None: np.array([random.uniform(VS[0], 3.0)]))
    deep.set_custom_initialize(lambda _, positions=None: np.sort([random.uniform(3.0, VS[1]) for _ in positions]))
    counts = {"n_dimensions_min": LAYERS[0] - 1, "n_dimensions_max": LAYERS[1] - 1}
    spaces = [
        bayesbay.parameterization.ParameterSpace("top", n_dimensions=1, parameters=[top]),
        bayesbay.discretization.Voronoi1D("deep", vmin=0, vmax=DEPTH, perturb_std=10, parameters=[deep], **counts),
    ]

    def remembered(state):  # as BayesBay keeps a target's prediction with its state
        if not state.saved_in_cache("likelihood"):
            state.save_to_cache("likelihood", log_likelihood(state))
        return state.load_from_cache("likelihood")

    inversion = bayesbay.BayesianInversion(
        bayesbay.parameterization.Parameterization(spaces),
        bayesbay.likelihood.LogLikelihood(log_like_func=remembered),
        n_chains=1,
    )
    schedule = {"n_iterations": iterations, "burnin_iterations": iterations // 10, "save_every": THINNING}
    seconds = _common.timed(partial(inversion.run, **schedule, verbose=False, parallel_config={"n_jobs": 1}))[1]
    found = inversion.get_results()
    models = zip(found["top.vs"], found["deep.discretization"], found["deep.vs"], strict=True)
    return np.array([[*np.append(a, b)[np.searchsorted(z, DEPTHS)], len(z) + 1] for a, z, b in models]), seconds


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--iterations", type=int, default=250_000, help="of each of BayesBay's four chains")
    parser.add_argument("--figure", type=Path, default=Path("bayesbay.png"))
    arguments, arviz = parser.parse_args(), import_arviz()
    with ProcessPoolExecutor(2, initializer=_common.warm_up) as pool:
        own = pool.submit(ours, 1)
        peer = list(pool.map(partial(theirs, iterations=arguments.iterations), range(CHAINS)))
    runs = {
        "bayesseis": own.result()[0],
        "BayesBay": np.array([draws for draws, _ in peer]),
    }
    seconds, sizes = {"bayesseis": own.result()[1], "BayesBay": sum(s for _, s in peer)}, {}
    figure = Figure(figsize=(8, 4), layout="constrained")
    profile, counts = figure.subplots(1, 2)
    for (name, draws), colour in zip(runs.items(), ("C0", "C1"), strict=True):
        sizes[name] = ess = np.array([float(arviz.ess(each)) for each in np.moveaxis(draws, 2, 0)])
        rhat = max(float(arviz.rhat(each)) for each in np.moveaxis(draws, 2, 0))
        print(f"{name}: {seconds[name]:.0f} CPU s, R-hat {rhat:.3f}, ESS {ess.min():.0f}, median {np.median(ess):.0f}")
        profile.plot(np.quantile(draws[..., :-1], [0.05, 0.5, 0.95], axis=(0, 1)).T, DEPTHS, colour)
        counts.hist(
            draws[..., -1].ravel(), np.arange(LAYERS[0] - 0.5, LAYERS[1] + 1), density=True, histtype="step", label=name
        )
    profile.set(ylim=(DEPTH, 0), xlabel="Vs (km/s): 5, 50 and 95 %", ylabel="depth (km)")
    counts.set(xlabel="layers")
    counts.legend()
    figure.savefig(arguments.figure)

    rates = {name: ess / seconds[name] for name, ess in sizes.items()}
    for word, pick in (("least", np.min), ("median", np.median)):
        print(f"effective samples a second, {word}: {pick(rates['bayesseis']) / pick(rates['BayesBay']):.0f} times")
    means, sds = ([getattr(draws, key)(axis=(0, 1)) for draws in runs.values()] for key in ("mean", "std"))
    errors = np.sqrt(sum(sd**2 / ess for sd, ess in zip(sds, sizes.values(), strict=True)))
    apart = np.abs(means[0] - means[1])
    print(
        f"means differ by at most {(apart / sds[0]).max():.2f} sd, or {(apart / errors).max():.1f} Monte Carlo errors"
    )
    print(
        f"sd ratios {np.quantile(sds[0] / sds[1], [0, 1]).round(2)}; layers {means[0][-1]:.2f} and {means[1][-1]:.2f}"
    )
    print(_common.machine())


if __name__ == "__main__":
    main()
