"""Real long-period records: what they resolve in 3-D, and our crust under Mt Carmel against its waveforms."""

import argparse
from pathlib import Path

import numpy as np
import obspy
import pandas as pd
from matplotlib.figure import Figure
from obspy.core.event import Event, FocalMechanism, MomentTensor, Origin, Tensor
from obspy.geodetics import gps2dist_azimuth

import bayesseis as bs
from bayesseis.earth.geodesy import DEGREE, distance, travelled
from bayesseis.earth.model import as_batch
from bayesseis.earth.reference import at_depths, layered, middles_of, whole_earth
from bayesseis.forward.mode_sum import cosine_taper
from bayesseis.report.waveform_figures import plot_fits
from bayesseis.results.export.profiles import median_model
from benchmarks._common import data_folder, example
from benchmarks.density.central_eastern_us import seismic_run

# As the data's makers give them: Mw 5.2 on a plane of strike 295, dip 90 and rake 2.
ORIGIN, PLACE, DEPTH = obspy.UTCDateTime("2008-04-18T09:36:58"), (38.4584, -87.8398), 15.0
BAND = (0.02, 0.12)


def tensor():
    strike, rake = np.radians([295, 2])
    normal = np.array([0, np.sin(strike), np.cos(strike)])  # up, south and east
    slip = np.array([np.sin(rake), -np.cos(rake) * np.cos(strike), np.cos(rake) * np.sin(strike)])
    whole = 10 ** (1.5 * 5.2 + 9.1) * (np.outer(slip, normal) + np.outer(normal, slip))
    return whole[[0, 1, 2, 0, 0, 1], [0, 1, 2, 1, 2, 2]]


def told(out):
    run = bs.open_run(out)
    print(f"\n{out.parent.name}:", *run.account.table[1:], run.account.lead, *run.account.cautions, sep="\n  ")
    shown, model = run.model["resolved"] > 0, run.model
    print("  resolved nodes by depth:", {z: int(n) for z, n in shown.sum("cell").to_series().items() if n})
    print(
        "  most of a uniform change that comes back:",
        model["recovery"].max("cell").to_series()[:500].round(2).to_dict(),
    )
    if shown.any():
        print(model[["dvs", "dvs_sd"]].where(shown).mean("cell").to_dataframe().dropna().round(1).T.to_string())
        print(f"  Moho {model['moho_linear'].mean():.1f} km, sd {model['moho_linear_sd'].mean():.1f}")
    columns = ["station", "misfit_before", "misfit", "misfit_final", "gain", "time_shift", "depth_shift", "remark"]
    print(pd.read_csv(out / "paths.csv")[columns].to_string(), pd.read_csv(out / "dropped.csv")["reason"].tolist())
    return run


def through_three_dimensions(out):
    for name in ("turkey", "illapel"):
        bs.tomography.waveform(example(name, out / name), out / name / "out")
        plot_fits(told(out / name / "out")).savefig(out / f"{name}.png", dpi=90)
    seed, parts = data_folder() / "mt-carmel-2008/20080418093658.seed", ("rr", "tt", "pp", "rt", "rp", "tp")
    solution = MomentTensor(tensor=Tensor(**{f"m_{n}": value for n, value in zip(parts, tensor(), strict=True)}))
    origin = Origin(time=ORIGIN, latitude=PLACE[0], longitude=PLACE[1], depth=1e3 * DEPTH, origin_type="centroid")
    events = obspy.Catalog([Event(origins=[origin], focal_mechanisms=[FocalMechanism(moment_tensor=solution)])])
    config = {"waveforms": str(seed), "stations": str(seed), "events": events, "model": {"map_spacing": 0.5}}
    config["fit"] = {"band": [0.015, 0.1], "fundamental_limit": 0.1, "distance": [1, 10]}
    # Pawnee's records come without a tensor, so they enter by their group velocities.
    records, pawnee = data_folder() / "longperiod-pawnee-2016/*lhz.sac", ("2016-09-03T12:02:44", 36.425, -96.929, 5.6)
    curves = bs.measure.dispersion(records, periods=range(12, 41, 2), event=pawnee, quiet=True)
    for name, more in (("carmel", {}), ("carmel-and-pawnee", {"dispersion": curves})):
        bs.tomography.waveform(config | more, out / name / "out")
        told(out / name / "out")


def along(run, azimuth, length):
    """The mean of the median models of the cells on a path."""
    table, cells = whole_earth(), run.summary.dropna(subset="moho_median")
    middles = np.concatenate([np.arange(0.25, 4, 0.5), np.arange(5, 60, 2.0), middles_of(table)[5:20]])
    points = zip(*travelled(*PLACE, azimuth, np.linspace(0, length / DEGREE, 20)), strict=True)
    names = [
        cells["cell"].iloc[distance(*point, cells["lat"].to_numpy(), cells["lon"].to_numpy()).argmin()]
        for point in points
    ]
    models = {
        name: as_batch(median_model(run.draws(name), run.model["depth"].to_numpy())).tables[0] for name in {*names}
    }
    mean = np.mean([at_depths(models[name], middles) for name in names], axis=0)
    mean[0] = np.append(np.diff(np.append(0, (middles[1:] + middles[:-1]) / 2)), 0)
    return layered(mean)


def against_our_crust(out, run):
    seed = data_folder() / "mt-carmel-2008/20080418093658.seed"
    stream, inventory = obspy.read(seed).merge(), obspy.read_inventory(seed)
    stream.detrend().remove_response(inventory, "DISP", pre_filt=(0.005, 0.01, 1, 2)).rotate(
        "->ZNE", inventory=inventory
    )
    others = {"CUS": bs.read_model(data_folder() / "formats/model96/CUS.mod"), "AK135": layered(whole_earth())}
    paths = {site.code: gps2dist_azimuth(*PLACE, site.latitude, site.longitude) for each in inventory for site in each}
    figure, rows, time = Figure(figsize=(9, 8), layout="constrained"), [], np.arange(-50, 350, 0.25)
    panels = figure.subplots(len(paths), 3, sharex=True, subplot_kw={"yticks": [], "frame_on": False})
    for row, (code, (metres, azimuth, back)) in zip(
        panels, sorted(paths.items(), key=lambda each: each[1]), strict=True
    ):
        models, length = {"ours": along(run, azimuth, metres / 1e3)} | others, metres / 1e3
        own = stream.select(station=code).trim(ORIGIN - 55, ORIGIN + 400, pad=True, fill_value=0).taper(0.05)
        for axes, trace in zip(row, own.rotate("NE->RT", back).sort(reverse=True), strict=True):
            frequency, name = np.fft.rfftfreq(trace.stats.npts, trace.stats.delta), trace.stats.channel[-1]
            filtered = np.fft.irfft(np.fft.rfft(trace.data) * cosine_taper(frequency, BAND), trace.stats.npts)
            inside = (time > length / 5 - 10) & (time < length / 2.6 + 25)
            record = np.interp(time, trace.times(reftime=ORIGIN), filtered)
            axes.plot(time, record, "k", lw=0.9)
            for label, model in models.items():
                made = bs.seismogram(
                    model, time, tensor(), DEPTH, length, azimuth, component=name, band=BAND, half_duration=1
                )
                alike = [np.corrcoef(record[inside], np.roll(made, lag)[inside])[0, 1] for lag in range(-24, 25)]
                rows.append((label, name, alike[24], max(alike), (np.argmax(alike) - 24) / 4))
                axes.plot(time, made, "#0072B2", lw=0.9, visible=label == "ours")
            axes.set(xlim=(0, 200), title=f"{code} {name}, {length:.0f} km")
            axes.title.set_size(8)
    figure.supxlabel("time after the origin (s); records in black, and our crust's synthetics in blue", size=9)
    figure.savefig(out / "carmel.png", dpi=90)
    table = pd.DataFrame(rows, columns=["model", "component", "correlation", "best", "shift"])
    print(
        table.groupby(["model", "component"]).agg(
            {"correlation": "median", "best": "median", "shift": ["median", "std"]}
        )
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("out", type=Path, help="that of central_eastern_us.py, to share its run")
    folder = parser.parse_args().out
    against_our_crust(folder, bs.open_run(seismic_run(folder)))
    through_three_dimensions(folder)
