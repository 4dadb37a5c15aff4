"""What the benchmarks of real lateral regions share: the run, its account, its figure and its export."""

import argparse
import sys
from pathlib import Path

import numpy as np

import bayesseis as bs
from bayesseis.report.maps import chart_of
from bayesseis.report.plate import scale_for
from bayesseis.results.cross_validation import summary_lines
from bayesseis.results.store.folder import RunFolder
from bayesseis.results.store.lateral_file import read_lateral
from bayesseis.survey.region.lateral import describe
from benchmarks import _common


def arguments(about, more=lambda _add: None):
    parser = argparse.ArgumentParser(description=about.split("\n")[0])
    parser.add_argument("out", type=Path, help="a folder for the configuration, the run, its figure and its export")
    parser.add_argument("--max-minutes", type=float, help="stop after so long; the same command goes on")
    more(parser.add_argument)
    return parser.parse_args()


def finished(name, given):
    """The run of an example, described and exported."""
    run = bs.invert(_common.example(name, given.out), given.out / "run", max_minutes=given.max_minutes)
    if (run.summary["status"] == "pending").any():
        sys.exit(f"{run}; run this again to go on")
    found = read_lateral(RunFolder(run.path).lateral)
    hours = run.summary[["first_pass_seconds", "cpu_seconds"]].sum() / 3600
    print(_common.machine(), run, *describe(found), f"maps share errors over {found.resolution:g} km", sep="\n")
    print("CPU hours: {:.1f} in the first pass, {:.1f} in the second".format(*hours))
    print(run.summary.filter(like="gravity_").mean().round(2).to_dict())
    for block in (None, 300) if found.stations.any() else ():
        print(*summary_lines(run.cross_validate(block=block)), sep="\n")
    print(bs.export(run, given.out / f"{name}.nc", "emc"))
    return run, found


def at_sites(run, grid, lat, lon):
    """Which sites lie in a cell with a posterior, and the summary's rows of those."""
    cells = grid.holding(np.asarray(lat), np.asarray(lon))
    known = (cells >= 0) & run.summary["moho_median"].notna().to_numpy()[cells]
    return known, run.summary.iloc[cells[known]]


def against(label, run, names, depths, allowances):
    """An interval allows for the other depth's error by adding Gaussian noise of that sd to the draws."""
    draws = {name: run.draws(name)["moho"] for name in set(names)}
    miss, random = np.asarray(depths) - [np.median(draws[name]) for name in names], np.random.default_rng(0)
    inside, typical = [], np.median(np.abs(miss))
    for sd in allowances:
        below = [
            np.mean(draws[n] + sd * random.standard_normal(draws[n].size) < z)
            for n, z in zip(names, depths, strict=True)
        ]
        inside.append(f"{np.mean(np.abs(np.array(below) - 0.5) < 0.45):.0%} allowing {sd:g} km")
    print(f"{label}, {miss.size} sites: theirs less ours {np.median(miss):+.1f} km, median miss {typical:.2f} km,")
    print(f"  r.m.s. {np.sqrt(np.mean(miss**2)):.1f} km; inside our 90 % interval: {', '.join(inside)}")


def draw(run, lat, lon, depths, whose, path):
    """Our Moho under theirs, and our standard deviation."""
    chart, (median, sd) = chart_of(run), run.summary[["moho_median", "moho_sd"]].to_numpy().T
    (figure, panels), scale = chart.figure(2), scale_for(median, "amount")
    chart.show(panels[0], median, scale, f"Moho depth (km); dots: {whose}")
    size = float(np.clip(4000 / len(depths), 12, 50))
    panels[0].scatter(lon, lat, size, scale.to_rgba(np.asarray(depths)), edgecolors="k", linewidths=0.4, zorder=3)
    chart.show(panels[1], sd, scale_for(sd, "uncertainty"), "standard deviation (km)")
    figure.savefig(path, dpi=90)
