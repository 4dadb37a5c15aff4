"""Iterative deconvolution beside the rf package's, on Ammon's real records, with the same lags and stopping rule.

pip install rf; python -m benchmarks.speed.deconvolution
"""

import timeit

import numpy as np
import obspy
from obspy.signal.rotate import rotate_ne_rt
from rf.deconvolve import deconv_iterative

from bayesseis.measure.rf.deconvolution import LEAST_GAIN, iterative
from benchmarks import _common

FOLDER = _common.data_folder() / "teleseismic-waveforms" / "ammon-decon-tests"


def read(pattern):
    return obspy.read(FOLDER / pattern)[0].data.astype(float)


def compare(name, horizontals, vertical, step, gauss, spikes=200):
    lags = range(-round(10 / step), vertical.size)

    def ours():
        return iterative(horizontals, vertical, step, gauss, lags, spikes).amplitude

    def theirs():
        width = gauss / (np.pi * np.sqrt(2))
        options = {"itmax": spikes, "minderr": 100 * LEAST_GAIN, "mute_shift": True, "normalize": None}
        return deconv_iterative(list(horizontals), vertical, 1 / step, 10, width, **options)[0]

    agreement = np.corrcoef(ours()[0, : vertical.size], np.real(theirs()[0]))[0, 1]
    own, peer = (min(timeit.repeat(call, number=3, repeat=5)) / 3 for call in (ours, theirs))
    print(
        f"{name}: {1e3 * own:.2f} ms against {1e3 * peer:.1f} ms, {peer / own:.0f} times; correlation {agreement:.4f}"
    )


print(_common.machine())
rotated = np.array(rotate_ne_rt(read("uln*.n"), read("uln*.e"), 57.19))
for gauss in (1.0, 2.5):
    compare(f"ULN, R and T, 3001 samples, a = {gauss}", rotated, read("uln*.z"), 0.05, gauss)
compare("LAC, R, 128 samples, a = 2.5", read("lac_sp.r")[None], read("lac_sp.z"), 0.2, 2.5)
