"""One real station, Z16A, to our convergence test: bayesseis against BayesBay with disba and pyhk.

BayesBay gets the curves and stacks as we reduce them, with our covariances and a free factor on each. Its Earth is the
usual one: Voronoi layers of Vs, and one Vp/Vs. It is stopped after so many CPU minutes. Its test is easier
than ours, as it covers only Vs at some depths.
"""

import argparse
import random
import time

import bayesbay
import disba
import numpy as np
import pyhk

from bayesseis.inversion.solve import cell_posterior, solve_cell
from bayesseis.sampling.diagnostics import import_arviz
from benchmarks import _common

DEPTHS, BOTTOM = np.array([1, 3, 6, 10, 15, 20, 25, 30, 40, 60, 100]), 200.0
CHAINS, ROUND, THINNING = 4, 500, 10


def predicted(data, thickness, vs, vpvs):
    if data.family == "dispersion":
        solver = disba.PhaseDispersion if data.kind == "phase" else disba.GroupDispersion
        return solver(thickness, vpvs * vs, vs, 0.77 + 0.32 * vpvs * vs)(data.axis, wave=data.wave).velocity
    layers, times = (thickness, vs, np.full(vs.size, vpvs)), np.arange(512) / 10 - 5
    traces = (pyhk.rfcalc(0, *layers, each.slowness, 51.2, 0.1, gauss=each.gauss, shft=5.0) for each in data.stacks)
    return np.concatenate([np.interp(s.time, times, t[: times.size]) for s, t in zip(data.stacks, traces, strict=True)])


def layers_of(sites):
    return np.append(np.diff(0.5 * (sites[1:] + sites[:-1]), prepend=0), 0)


def inversion(sets):
    def log_likelihood(state):
        if not state.saved_in_cache("likelihood"):
            total, earth = 0.0, (layers_of(state["earth"]["discretization"]), state["earth"]["vs"])
            for data in sets:
                try:
                    found = predicted(data, *earth, state["rest"]["vpvs"][0])
                    misfit, scale = data.whitener @ (found - data.observed), state["rest"][data.name][0]
                    total -= 0.5 * data.deviance(misfit / scale).sum() + data.size * np.log(scale)
                except (disba.DispersionError, ValueError):  # it lost a root
                    total = -1e9
            state.save_to_cache("likelihood", np.nan_to_num(total, nan=-1e9))
        return state.load_from_cache("likelihood")

    uniform = bayesbay.prior.UniformPrior
    vs = uniform("vs", 1.5, 5.0, perturb_std=0.08)
    vs.set_custom_initialize(lambda _, positions=None: np.sort([random.uniform(3.0, 4.7) for _ in positions]))
    rest = [uniform("vpvs", 1.6, 1.95, perturb_std=0.02), *(uniform(d.name, 1.0, 10.0, perturb_std=0.2) for d in sets)]
    counts = {"n_dimensions_min": 4, "n_dimensions_max": 20}
    spaces = [
        bayesbay.discretization.Voronoi1D("earth", vmin=0, vmax=BOTTOM, perturb_std=2, parameters=[vs], **counts),
        bayesbay.parameterization.ParameterSpace("rest", n_dimensions=1, parameters=rest),
    ]
    return bayesbay.BayesianInversion(
        bayesbay.parameterization.Parameterization(spaces),
        bayesbay.likelihood.LogLikelihood(log_like_func=log_likelihood),
        n_chains=CHAINS,
    )


def diagnosis(peer):
    """The greatest R-hat and the least ESS, of the later half of each chain."""
    found, arviz = peer.get_results(concatenate_chains=False), import_arviz()
    profiles = np.array(
        [
            [vs[np.abs(sites[:, None] - DEPTHS).argmin(axis=0)] for sites, vs in zip(*chain, strict=True)]
            for chain in zip(found["earth.discretization"], found["earth.vs"], strict=True)
        ]
    )
    later = np.moveaxis(profiles[:, profiles.shape[1] // 2 :], 2, 0)
    return max(float(arviz.rhat(each)) for each in later), min(float(arviz.ess(each)) for each in later)


def main():
    parser = argparse.ArgumentParser(description=__doc__.split("\n")[0])
    parser.add_argument("--minutes", type=float, default=30, help="of CPU time, after which BayesBay is stopped")
    limit, cell = 60 * parser.parse_args().minutes, _common.station("z16a")
    _common.warm_up()
    runs = [_common.timed(solve_cell, cell, seed) for seed in (1, 2, 3)]
    ours = float(np.median([seconds for _, seconds in runs]))
    print(_common.machine(), *(f"bayesseis: {run.summary['status']} in {s:.1f} s" for run, s in runs), sep="\n")

    np.random.seed(1)  # noqa: NPY002 (BayesBay draws from both global generators)
    random.seed(1)
    peer, spent, steps, passed = inversion([each.data for each in cell_posterior(cell).series]), 0.0, 0, False
    while spent < limit and not passed:
        started = time.process_time()
        peer.run(n_iterations=ROUND, save_every=THINNING, verbose=False, parallel_config={"n_jobs": 1})
        spent, steps, (rhat, ess) = spent + time.process_time() - started, steps + ROUND, diagnosis(peer)
        passed = rhat <= cell.sampler.rhat and ess >= cell.sampler.ess
    print(f"BayesBay: R-hat {rhat:.2f} and ESS {ess:.0f} after {spent:.0f} s and {CHAINS} x {steps:,} steps")
    print(f"bayesseis is {'' if passed else 'over '}{spent / ours:.0f} times as fast")


if __name__ == "__main__":
    main()
