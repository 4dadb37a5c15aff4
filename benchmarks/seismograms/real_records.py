"""The `measure` commands, with their defaults, on real records that have published answers.

python -m benchmarks.seismograms.real_records
"""

import io
import tempfile
from contextlib import redirect_stderr
from pathlib import Path

import numpy as np
import obspy
import pandas as pd
from scipy.signal import hilbert

from bayesseis.cli.main import main
from bayesseis.measure.resampling import high_passed
from benchmarks import _common

DATA = _common.data_folder()
TELESEISMS = DATA / "teleseismic-waveforms"


def measure(kind, *arguments):
    out = Path(tempfile.mkdtemp(dir=scratch))
    with redirect_stderr(io.StringIO()):
        assert main(["measure", kind, *map(str, arguments), "--out", str(out), "--workers", "1"]) == 0
    return out


def read(path):
    trace = obspy.read(path)[0]
    return trace.times() + trace.stats.sac.b, trace.data


def ammon(files, reference, *options, scale=1.0):
    folder = TELESEISMS / "ammon-decon-tests"
    time, ours = read(measure("rf", folder / files, *options) / f"*_{reference[-1].upper()}.sac")
    their_time, theirs = read(folder / reference)
    shared = (their_time >= time[0]) & (their_time <= time[-1])
    pair, step = np.array([np.interp(their_time[shared], time, ours), scale * theirs[shared]]), np.diff(their_time)[0]
    for words, both in (("", pair), (", above 0.03 Hz", high_passed(pair, step, 0.03))):
        peak = np.divide(*np.abs(both).max(axis=1))
        print(f"{reference}{words}: correlation {np.corrcoef(both)[0, 1]:.3f}, peak {peak:.3f} of the reference's")


with tempfile.TemporaryDirectory() as scratch:
    ammon("lac_sp.?", "lac.i.eqr", "--gauss", 2.5)
    for name in ("ULN_TEST.eqr", "ULN_TEST.eqt"):  # their pulse has unit height
        ammon("uln_*", name, "--gauss", 1, "--method", "waterlevel", scale=np.pi**-0.5)
    for name, *options in (["cx-pb01"], ["ta-nicaragua-2011", "--event", "2011-11-07T22:35:27.2", 11.63, -85.8, 183.4]):
        print(
            name,
            pd.read_csv(measure("rf", TELESEISMS / name, *options) / "records.csv")["status"].value_counts().to_dict(),
        )

    path = DATA / "noise-correlations-us" / "aftan_M14A_M17A" / "COR_TA.M14A_TA.M17A.SAC"
    rows, theirs = (
        pd.read_csv(measure("dispersion", path, "--periods", "10:18:0.5") / "paths.csv"),
        np.loadtxt(f"{path}_2_DISP.1"),
    )
    for kind, column in (("group", 3), ("phase", 4)):
        own = rows[rows["type"] == kind]
        misses = own["velocity"] - np.interp(own["period"], theirs[:, 2], theirs[:, column])
        print(f"AFTAN, {kind}: at most {misses.abs().max():.3f} km/s apart at {len(own)} of 17 periods")

    out = measure("noise", DATA / "noise-continuous-swiss" / "*.SAC")
    trace = obspy.read(out / "*.sac")[0].filter("bandpass", freqmin=0.08, freqmax=0.2, zerophase=True)
    lag = trace.stats.sac.b + np.abs(hilbert(trace.data)).argmax()
    group = pd.read_csv(measure("dispersion", out, "--periods", 8) / "paths.csv")["velocity"][0]
    print(f"Swiss: the envelope peaks at {lag:.0f} s; {group:.2f} km/s at 8 s")
