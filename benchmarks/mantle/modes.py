"""Modes against MINEOS, and their sum against pygrt-kit's wavenumber integration."""

import argparse
import tempfile
from pathlib import Path

import numpy as np
import obspy

import bayesseis as bs
from bayesseis.forward.mode_sum import cosine_taper
from benchmarks._common import data_folder, machine

TENSOR = np.array([0.55, -4.1, 3.55, 2.3, -2.2, 1.9]) * 1e16  # N m
BAND, STEP, SAMPLES = (0.006, 0.08), 4.0, 512
FLAT = np.array(
    [
        (20, 5.8, 3.46, 2.72, 310, 150),
        (15, 6.5, 3.85, 2.92, 814, 400),
        (85, 8.04, 4.49, 3.35, 650, 280),
        (90, 8.17, 4.51, 3.37, 120, 77),
        (200, 8.66, 4.70, 3.41, 220, 140),
        (250, 9.78, 5.35, 3.92, 263, 168),
        (340, 11.2, 6.27, 4.44, 800, 530),
        (0, 12.0, 6.6, 4.8, 740, 480),
    ]
)


def mineos():
    folder = data_folder() / "modes-reference"
    model = bs.read_model(data_folder() / "formats/model96/tak135sph.mod")
    text = "".join((folder / f"ak135f_herrmann/{name}.txt").read_text() for name in (17, 12))
    rows = [row for row in map(str.split, text.splitlines()) if row and row[0] in "RL"]
    print("greatest difference from MINEOS, %, for modes 0 to 3")
    for wave in ("rayleigh", "love"):
        for kind, name in {"C": "phase", "U": "group", "G": "attenuation"}.items():
            spherical, flattened = [], []
            for mode in range(4):
                table = np.array([row[3:5] for row in rows if row[:3] == [wave[0].upper(), kind, str(mode)]], float)
                period, theirs = table[(table[:, 0] >= 15) & (table[:, 0] <= (60 if mode else 250))].T
                spherical.append(np.abs(getattr(bs.modes(model, period, wave, 4), name)[mode] / theirs - 1).max())
                flattened.append(
                    np.abs(getattr(bs.dispersion(model, period, wave, mode), name, np.nan) / theirs - 1).max()
                )
            print(f"  {wave} {name}: modes", np.round(100 * np.array(spherical), 2), end=", ")
            print("dispersion", np.round(100 * np.array(flattened), 2))
    lines = (folder / "mineos_tables/tak135-f_S.txt").read_text().splitlines()
    table = np.array([[row[0], *row[3:7]] for row in map(str.split, lines) if len(row) == 9 and row[1] == "s"], float)
    table = table[(table[:, 2] > 6) & (table[:, 1] < 8.4)]  # above that it also counts a mode of the core
    ours = bs.modes(model, table[:, 3], count=8).phase[table[:, 0].astype(int), np.arange(len(table))]
    print(f"  Rayleigh modes 0 to 7, 6-70 mHz, under 8.4 km/s: phase {100 * np.abs(ours / table[:, 1] - 1).max():.2f}")


def integrated(folder, depth, distances, azimuth):
    """pygrt's displacement (distance, component, time) for a step, in metres and filtered as ours."""
    import pygrt

    layers = FLAT.copy()
    layers[:, 1:3] *= 1 - np.log(2 * STEP) / (np.pi * FLAT[:, 4:])  # its velocities hold at its highest frequency
    np.savetxt(folder / "flat", layers)
    peer = pygrt.PyModel1D(grn=folder / f"{depth}", modelpath=folder / "flat")
    peer.greenfn(
        depsrc=depth, deprcv=0, dists=distances, nt=SAMPLES, dt=STEP, keepAllFreq=True, nthreads=1, print_log=False
    )
    rr, tt, pp, rt, rp, tp = TENSOR * 1e7
    frequency, found = np.fft.rfftfreq(SAMPLES, STEP), []
    for distance in distances:
        tensor = [tt, -tp, rt, pp, -rp, rr]  # north, east and down
        peer.syn(dist=distance, azimuth=azimuth, output_path=folder / "out", scale=1.0, moment_tensor=tensor)
        spectra = np.fft.rfft([obspy.read(folder / f"out/{name}.sac")[0].data for name in "ZRT"]) / 100
        found.append(np.fft.irfft(spectra * cosine_taper(frequency, BAND) / (2j * np.pi * frequency.clip(1e-9))))
    return np.array(found)


def synthetics(keep):
    model, time, distances = bs.LayeredModel(*FLAT.T), STEP * np.arange(SAMPLES), [1000, 3000]
    print("against pygrt: correlation and ratio of r.m.s. amplitudes from the S wave on; then correlation with P too")
    for depth in (12, 150):
        with tempfile.TemporaryDirectory() as folder:
            theirs = integrated(Path(folder), depth, distances, 70)
        for distance, traces in zip(distances, theirs, strict=True):
            words, late = [], time > distance / 5.6
            for name, trace in zip("ZRT", traces, strict=True):
                ours = bs.seismogram(model, time, TENSOR, depth, distance, 70, component=name)
                alike, whole = np.corrcoef(ours[late], trace[late])[0, 1], np.corrcoef(ours, trace)[0, 1]
                words.append(f"{name} {alike:.4f} {ours[late].std() / trace[late].std():.3f} ({whole:.3f})")
            print(f"  {depth} km deep, {distance} km away: {', '.join(words)}")
        if keep and depth == 150:
            np.savez_compressed(
                keep, layers=FLAT, tensor=TENSOR, place=[depth, 3000, 70], step=STEP, traces=theirs[1].astype("f4")
            )


parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--keep", metavar="FILE", help="save one of pygrt's cases, as tests/forward/cases has it")
print(machine())
mineos()
synthetics(parser.parse_args().keep)
