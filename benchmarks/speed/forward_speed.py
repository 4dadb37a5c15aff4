"""The forward operators beside disba, pysurf96 and pyhk on model OK029, in one run on one core."""

import time
import warnings

import disba
import numpy as np
import pyhk
from pysurf96 import surf96

import bayesseis as bs
from bayesseis.data.observations import Curve
from bayesseis.earth.model import VP, VS, ModelBatch, as_batch
from bayesseis.examples.oklahoma import oklahoma_stations
from bayesseis.targets.dispersion.curves import merge_curves
from bayesseis.targets.dispersion.target import CurveTarget
from bayesseis.targets.settings import NoiseSettings
from benchmarks import _common

PERIODS = np.geomspace(3, 100, 32)
TIMES = 0.1 * np.arange(1024) - 5
WALKERS = 32
_published = oklahoma_stations()["OK029"].model
LAYERS = _published.thickness.copy(), _published.vp.copy(), _published.vs.copy(), _published.density.copy()


def best_times(jobs, rounds=7):
    """Seconds a call of each job: the best of several rounds, taken in turn so that all meet the same machine."""
    best = dict.fromkeys(jobs, np.inf)
    for _ in range(rounds):
        for name, job in jobs.items():
            job()
            calls, start = 0, time.process_time()
            while time.process_time() - start < 0.1:
                job()
                calls += 1
            best[name] = min(best[name], (time.process_time() - start) / calls)
    return best


def with_disba():
    return disba.PhaseDispersion(*LAYERS)(PERIODS).velocity, disba.GroupDispersion(*LAYERS)(PERIODS).velocity


def with_pysurf96():
    return [surf96(*LAYERS, PERIODS, "rayleigh", 1, kind, flat_earth=True) for kind in ("phase", "group")]


def with_pyhk():
    thickness, vp, vs, _ = LAYERS
    return pyhk.rfcalc(0, thickness, vs, vp / vs, 0.06, 102.4, 0.1, gauss=2.5, shft=5.0)


def as_in_the_likelihood(model):
    """The two curves' targets on a batch of walkers whose layers differ by 2 %, about a posterior's spread."""
    curve, random = bs.dispersion(model, PERIODS), np.random.default_rng(0)
    curves = [Curve("rayleigh", k, 0, PERIODS, getattr(curve, k), np.full(32, 0.02)) for k in ("phase", "group")]
    targets = [CurveTarget(data) for data in merge_curves(curves, NoiseSettings())]
    tables = as_batch(model).tables.repeat(WALKERS, axis=0)
    tables[:, [VP, VS]] *= random.normal(1, 0.02, (WALKERS, 1, model.vs.size))
    return lambda: [target.residuals(ModelBatch(tables, spherical=False), {}) for target in targets]


def main():
    warnings.filterwarnings("ignore", "overflow encountered in cast")  # pysurf96 casts its unused buffers
    model = bs.LayeredModel(*LAYERS)
    ours, (phase, group) = bs.dispersion(model, PERIODS), with_disba()
    print(_common.machine())
    print(
        f"against disba: phase within {np.abs(ours.phase / phase - 1).max():.0e}, "
        f"group {np.abs(ours.group / group - 1).max():.0e}"
    )
    print(
        f"correlation with pyhk, which sets its own densities: "
        f"{np.corrcoef(bs.receiver_function(model, TIMES), with_pyhk())[0, 1]:.3f}"
    )

    fine = bs.LayeredModel(np.repeat(model.thickness / 10, 10), *(np.repeat(column, 10) for column in LAYERS[1:]))
    many = np.geomspace(3, 100, 320)
    seconds = best_times(
        {
            "disba": with_disba,
            "pysurf96": with_pysurf96,
            "pyhk": with_pyhk,
            "dispersion": lambda: bs.dispersion(model, PERIODS),
            "likelihood": as_in_the_likelihood(model),
            "rf": lambda: bs.receiver_function(model, TIMES, 0.06, 2.5),
            "dispersion, 10 x layers": lambda: bs.dispersion(fine, PERIODS),
            "dispersion, 10 x periods": lambda: bs.dispersion(model, many),
            "rf, 10 x layers": lambda: bs.receiver_function(fine, TIMES, 0.06, 2.5),
        }
    )
    seconds["likelihood"] /= WALKERS
    faster = min(("disba", "pysurf96"), key=seconds.get)
    print(
        f"disba {1e3 * seconds['disba']:.1f} ms, pysurf96 {1e3 * seconds['pysurf96']:.1f} ms, "
        f"pyhk {1e3 * seconds['pyhk']:.1f} ms"
    )
    for name, peer in (("dispersion", faster), ("likelihood", faster), ("rf", "pyhk")):
        print(f"{name}: {1e6 * seconds[name]:.0f} us, {seconds[peer] / seconds[name]:.0f} times {peer}")
    for name in (name for name in seconds if "10 x" in name):
        print(f"{name}: {seconds[name] / seconds[name.split(',')[0]]:.1f} times the cost")


if __name__ == "__main__":
    main()
