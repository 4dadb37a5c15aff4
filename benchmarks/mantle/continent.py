"""`tomo waveform` on synthetic continents: the example's, and a rough one whose waves are pygrt-kit's."""

import numpy as np

import bayesseis as bs
from bayesseis.examples.continent import features, true_earth, write_continent
from bayesseis.report.volume_report import plot_slices
from benchmarks._common import run_steps
from benchmarks.support.jobs import start, watched
from benchmarks.support.rough_continent import rough_earth, their_waves


def inverted(config, out="out"):
    folder = config.parent
    seconds, _, total = watched(start(2, "-m", "bayesseis", "tomo", "waveform", config.name, "--out", out, cwd=folder))
    print("\n".join((folder / "job.log").read_text().splitlines()[-9:]))
    print(f"{seconds:.0f} s, and {total / 1000:.2f} GB in all processes together")
    return bs.open_run(folder / out)


def judged(run, earth):
    model = run.model
    lat, lon = model["lat"].to_numpy(), model["lon"].to_numpy()
    (kind, slab), truth = features(lat, lon), [earth(lat, lon, 0 * lat + z)[0] for z in model["depth"].to_numpy()]
    model["truth"] = ("depth", "cell"), np.array(truth)
    shown = model[["dvs", "dvs_sd", "truth"]].where(model["resolved"] > 0)
    for name, cells, depth in (("root", kind > 0.8, 125), ("margin", kind < -0.8, 125), ("slab", slab > 0.8, 500)):
        layer = shown.sel(depth=depth)
        alike = layer[["dvs", "truth"]].to_dataframe()[["dvs", "truth"]].corr().iloc[0, 1]
        planted, found = (layer[key][cells].mean() for key in ("truth", "dvs"))
        print(f"{name} at {depth} km: planted {planted:+.1f} %, found {found:+.1f} %; correlation {alike:.2f}")
    misses = abs(shown["dvs"] - shown["truth"]) / shown["dvs_sd"]
    held = (misses < 1.645).where(misses.notnull())
    print(f"90 % intervals hold the truth at {held.mean():.0%} of resolved nodes; by depth:")
    print(*(f"{z:g} km {share:.0%}," for z, share in held.mean("cell").dropna("depth").to_series().items()))
    miss = (model["moho_linear"] - earth(lat, lon, 0 * lat)[1]).dropna("cell")
    inside = (abs(miss) < 1.645 * model["moho_sd"]).mean()
    print(f"Moho: r.m.s. miss {np.sqrt((miss**2).mean()):.1f} km, inside its interval at {inside:.0%}")
    print({name: round(value, 2) for name, value in run.attributes.items() if name.endswith(("damping", "fading"))})


def written(folder, **options):
    if not (folder / "tomo.toml").exists():
        write_continent(folder, **options)
    return folder / "tomo.toml"


def example(folder):
    judged(run := inverted(written(folder)), true_earth)
    plot_slices(run, "dvs", (125, 300, 500)).savefig(folder / "continent.png", dpi=90)


def pygrt(folder):
    judged(inverted(written(folder, paths=400, seed=2, farthest=36.0, waves=their_waves)), rough_earth)


if __name__ == "__main__":
    run_steps(__doc__, example, pygrt)
