"""Ellipticity against disba's, and what H/V and S receiver functions add on the synthetic Earths of `earths.py`.

H/V is disba's. S traces are from matrix exponentials (tests/forward/earths.py), which share no algebra with our kernel.
"""

import argparse
import runpy
import timeit
from functools import partial

import disba
import numpy as np

import bayesseis as bs
from bayesseis.earth.model import as_batch
from bayesseis.forward.dispersion import BranchSolver
from benchmarks import _common
from benchmarks.support import earths

HV_PERIODS, HV_ERROR = np.geomspace(6, 40, 12), 0.03
S_TIMES, S_SLOWNESS, S_GAUSS, S_NOISE = np.arange(-10, 40, 0.2), (0.1, 0.107, 0.114), 1.0, 0.005
KEYS = {"earth": {"spherical": False, "attenuation": False}, "progress": False, "seed": 1}
haskell = runpy.run_path(str(_common.ROOT / "tests" / "forward" / "earths.py"))["haskell_receiver_function"]


def layered(earth, bottom=np.inf):
    kept = np.cumsum(earth.thickness) < bottom
    vp = (earth.vs * earth.vpvs)[kept]
    return bs.LayeredModel(earth.thickness[kept], vp, earth.vs[kept], 0.77 + 0.32 * vp)


def their_ellipticity(model, periods):
    layers = np.where(model.thickness, model.thickness, 100.0), model.vp.copy(), model.vs.copy(), model.density.copy()
    return disba.Ellipticity(*layers, dc=0.0005)(periods).ellipticity


def operator():
    random, periods, errors, prograde = np.random.default_rng(21), np.geomspace(1, 80, 24), [], 0
    for _ in range(200):
        count = random.integers(2, 12)
        vs = np.sort(random.uniform(random.choice([0.3, 2.5]), 4.7, count)) * np.append(
            random.normal(1, 0.03, count - 1), 1.1
        )
        vp = vs * random.uniform(1.65, 2.1, count)
        model = bs.LayeredModel(random.lognormal(1, 0.8, count), vp, vs, 1.74 * vp**0.25)
        theirs = their_ellipticity(model, periods)
        ours, away = bs.ellipticity(model, periods)[: theirs.size], (np.abs(theirs) > 0.1) & (np.abs(theirs) < 10)
        errors.append(np.abs(ours / theirs - 1)[away].max())
        prograde += (theirs[away] < 0).sum()
    over = np.sum(np.array(errors) > 1e-3)
    print(f"200 models, {prograde} prograde values: worst difference {np.max(errors):.1e}, {over} over 1e-3")
    model, periods = layered(earths.earth("basin-0")), np.geomspace(5, 80, 32)
    branch, models = BranchSolver("rayleigh", 0, periods, np.zeros(32, bool)), as_batch(model)

    def cost(function, *arguments):
        return min(timeit.repeat(partial(function, *arguments), number=200, repeat=7))

    added = cost(branch.ellipticities, models) / cost(branch.velocities, models)
    public = cost(bs.ellipticity, model, periods) / cost(bs.dispersion, model, periods)
    print(f"phase velocity with H/V over without: {added:.2f}; bs.ellipticity over bs.dispersion: {public:.2f}")


def curves(earth, random):
    return [
        bs.DispersionCurve(table.period, table.velocity, table.sigma, table.wave[0], table.type[0])
        for table in earths._curves(earth, random)
    ]


def with_hv(name):
    """The interval of the top 2 km's mean Vs, without H/V and with it; the truth; and Vs held in the crust by each."""
    earth, random = earths.earth(name), earths._random(name, 3)
    ratio = np.abs(their_ellipticity(layered(earth), HV_PERIODS))
    hv = bs.EllipticityCurve(HV_PERIODS, ratio * random.lognormal(0, HV_ERROR, ratio.size), HV_ERROR * ratio)
    dispersion, depths, found, held = curves(earth, random), np.arange(0, 2, 0.25), [], []
    crust = np.arange(1, earth.moho)
    for data in (dispersion, [*dispersion, hv]):
        site = bs.invert_site(data, **KEYS)
        found.append(np.quantile(site.data.posterior["vs"].sel(depth=depths).mean("depth"), [0.05, 0.95]))
        low, high = site.data.posterior["vs"].quantile([0.05, 0.95], ("chain", "draw")).interp(depth=crust).values
        held.append(np.mean((low <= earth.vs_at(crust)) & (earth.vs_at(crust) <= high)))
    return *found[0], *found[1], earth.vs_at(depths).mean(), *held, site.summary["status"] == "converged"


def with_s(number):
    """A crust of `earths.py` over a lid whose base, at 70-120 km, is a drop of 6 %."""
    random, earth = np.random.default_rng([21, number]), earths.earth(f"blocky-{number}")
    tops = np.cumsum(earth.thickness) - earth.thickness
    base, mantle = tops[np.abs(tops - random.uniform(72, 118)).argmin()], tops > earth.moho - 0.01
    lid = earth.vs[mantle][0]
    slow = np.interp(tops, [base + 50, 260], [0.94 * lid, 4.6])
    earth = earth._replace(vs=np.where(mantle & (tops < 260), np.where(tops < base, lid, slow), earth.vs))
    data = curves(earth, random)
    for slowness in S_SLOWNESS:
        noise = np.convolve(random.standard_normal(S_TIMES.size), np.exp(-((np.arange(-15, 16) * 0.2) ** 2)), "same")
        trace = (
            haskell(layered(earth, base + 50), S_TIMES, slowness, S_GAUSS, phase="S") + S_NOISE * noise / noise.std()
        )
        data.append(bs.ReceiverFunction(S_TIMES, trace, slowness, S_GAUSS, S_NOISE, phase="S"))
    row = bs.invert_site(data, **KEYS).summary
    names = [
        f"{name}_{q}" for name in ("mantle_drop_depth", "mantle_drop_percent", "moho") for q in ("median", "q05", "q95")
    ]
    return base, earth.moho, *row[names], row["status"] == "converged", row["cpu_seconds"]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=("operator", "hv", "s"), default=("operator", "hv", "s"))
    parser.add_argument("--earths", type=int, default=12)
    arguments = parser.parse_args()
    np.set_printoptions(precision=2, suppress=True, linewidth=150)
    if "operator" in arguments.parts:
        operator()
    if "hv" in arguments.parts:
        rows = np.array(list(_common.in_parallel(with_hv, earths.names(10)[: arguments.earths], None)), dtype=float)
        before, after, (true, plain, held, converged) = rows[:, :2].T, rows[:, 2:4].T, rows[:, 4:].T
        print(
            rows, f"width with H/V over without: median {np.median(np.diff(after.T) / np.diff(before.T)):.2f}", sep="\n"
        )
        print(
            f"held {np.sum((after[0] <= true) & (true <= after[1]))} of {len(rows)}; crustal Vs held {held.mean():.0%}"
        )
        print(f"without H/V, crustal Vs held {plain.mean():.0%}; with it, {converged.sum():.0f} converged")
    if "s" in arguments.parts:
        rows = np.array(list(_common.in_parallel(with_s, range(arguments.earths), None)), dtype=float)
        print(rows, f"worst miss of the drop {np.abs(rows[:, 2] - rows[:, 0]).max():.1f} km", sep="\n")
        for name, true, at in (("depth", rows[:, 0], 3), ("size", 6.0, 6), ("Moho", rows[:, 1], 9)):
            print(f"{name} held in {np.sum((rows[:, at] <= true) & (true <= rows[:, at + 1]))} of {len(rows)}")
    print(_common.machine())


if __name__ == "__main__":
    main()
