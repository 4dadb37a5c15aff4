"""The example continent with structure at all scales added, and its seismograms by pygrt-kit's wavenumber integration.

That code knows one flat stack of layers, so each path gets its own mean column, flattened.
"""

import tempfile
import warnings
from functools import cache
from pathlib import Path

import numpy as np
import obspy
from scipy import ndimage

from bayesseis.earth.flattening import flat_tables
from bayesseis.earth.geodesy import DEGREE, travelled
from bayesseis.earth.model import EARTH_RADIUS, VS, ModelBatch
from bayesseis.earth.plane import Plane
from bayesseis.earth.reference import middles_of, tops_of, whole_earth, with_moho
from bayesseis.examples.continent import CENTRE, true_earth

CELLS, SHAPE = (50.0, 50.0, 20.0), (192, 192, 72)  # km; north, east and down
STEP = 7.0  # s


@cache
def _fields():
    """Von Karman's, of unit spread: 800 km across and 100 km deep, with a Hurst exponent of 0.5."""
    north, east, down = np.meshgrid(
        *(2 * np.pi * np.fft.fftfreq(n, d) for n, d in zip(SHAPE, CELLS, strict=True)), indexing="ij", sparse=True
    )
    white = np.fft.fftn(np.random.default_rng(8).standard_normal((2, *SHAPE)), axes=(1, 2, 3))
    fields = np.fft.ifftn(white / (1 + 800**2 * (north**2 + east**2) + (100 * down) ** 2), axes=(1, 2, 3)).real
    return fields / fields.std()


def rough_earth(lat, lon, depth):
    """The change of Vs in percent, and the Moho's depth."""
    north, east = Plane(CENTRE).project(lat, lon).T / CELLS[0] + SHAPE[0] / 2
    change, moho = (
        ndimage.map_coordinates(field, [north, east, z / CELLS[2]], order=1, mode="wrap")
        for field, z in zip(_fields(), (depth, 0 * depth), strict=True)
    )
    plain = true_earth(lat, lon, depth)
    return plain[0] + change * np.interp(depth, [200, 500, 1000], [1.5, 0.7, 0.3]), plain[1] + 2.5 * moho


def _mean_column(start, source):
    lat, lon = travelled(*start, source.azimuth, np.linspace(0, source.distance / DEGREE, 100))
    table = with_moho(whole_earth(), rough_earth(lat, lon, 0 * lat)[1].mean())
    table = table[:, tops_of(table) < 1400]
    table[VS] /= [np.mean(1 / (1 + 0.01 * rough_earth(lat, lon, 0 * lat + z)[0])) for z in middles_of(table)]
    layers = flat_tables(ModelBatch(table[None], True), "rayleigh")[0].T
    layers[:, 1:3] *= 1 - np.log(2 * STEP) * layers[:, 4:] / np.pi  # its velocities hold at its highest frequency
    layers[:, 4:], layers[-1, 0] = 1 / layers[:, 4:], 0.0
    return layers


def their_waves(start, depth, source, frequency):
    """The spectrum of vertical displacement, m s."""
    import pygrt

    rr, tt, pp, rt, rp, tp = np.multiply(source.tensor, 1e7)
    count = 2 * int((source.distance / 2.3 + 250) / STEP / 2)
    with tempfile.TemporaryDirectory() as name, warnings.catch_warnings(action="ignore"):
        np.savetxt((folder := Path(name)) / "flat", _mean_column(start, source))
        peer = pygrt.PyModel1D(grn=folder / "green", modelpath=folder / "flat")
        # The far field needs no wavenumber beyond the slowest mode's.
        limits = {"k0": 0.5, "ampk": 1.2, "use_kmax_ref": True, "converg_method": "none", "Length": 10}
        deep, far = -EARTH_RADIUS * np.log(1 - depth / EARTH_RADIUS), round(source.distance, 2)
        sampling = {"nt": count, "dt": STEP, "keepAllFreq": True, "nthreads": 1, "print_log": False}
        peer.greenfn(depsrc=round(deep, 2), deprcv=0, dists=[far], **sampling, **limits)
        tensor = [tt, -tp, rt, pp, -rp, rr]  # north, east and down
        peer.syn(dist=far, azimuth=source.azimuth, output_path=folder / "out", scale=1.0, moment_tensor=tensor)
        velocity = obspy.read(folder / "out/Z.sac")[0].data / 100
    velocity = velocity * np.clip(np.minimum(np.arange(count), np.arange(count)[::-1]) / 12, 0, 1)
    spectrum = STEP * np.exp(-2j * np.pi * np.outer(frequency, STEP * np.arange(count))) @ velocity
    passed = np.interp(frequency, [0.002, 0.004, 0.062, 0.07], [0, 1, 1, 0])
    spreading = np.sqrt(source.distance / EARTH_RADIUS / np.sin(source.distance / EARTH_RADIUS))
    return (
        spectrum
        * passed
        * spreading
        * np.sinc(frequency * source.half_duration) ** 2
        / (2j * np.pi * frequency.clip(1e-9))
    )
