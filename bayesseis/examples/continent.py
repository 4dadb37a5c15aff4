"""A synthetic continent with a fast root, a slow margin and a slab in the transition zone, as raw seismograms.

The waves come from our own modes, but not from the inversion's kernels or its mean models: each stretch of a path has
the wavenumbers of its own column, and the source and the station stand on theirs.
"""

import itertools
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from obspy import Inventory, Trace, UTCDateTime
from obspy.core.inventory import Channel, Network, Response, Station
from scipy import fft
from scipy.spatial.transform import Rotation

from bayesseis._types import Floats
from bayesseis.earth.geodesy import DEGREE, arc_and_azimuth, distance, travelled
from bayesseis.earth.grid import Grid
from bayesseis.earth.model import VS
from bayesseis.earth.plane import Plane
from bayesseis.earth.reference import middles_of, whole_earth, with_moho
from bayesseis.examples.synthetic import edge, shipped, write_truth
from bayesseis.forward.mode_sum import Source, amplitudes, travelling
from bayesseis.forward.modes import Modes, modes_of
from bayesseis.io.recordings.centroids import COMPONENTS

CENTRE = (40.0, -98.0)
_PLANE, _START = Plane(CENTRE), UTCDateTime(2020, 1, 1)
_KINDS = np.linspace(-1, 1, 7)  # of column, from the margin's to the root's
_DEPTHS = (10.0, 15.0, 25.0, 45.0, 110.0, 160.0)  # of the earthquakes
_FREQUENCY = np.linspace(0.002, 0.09, 177)
_NOISE, _CODA = 0.03, 0.15  # of each record's peak; of its envelope at 50 mHz


def features(lat: Floats, lon: Floats) -> tuple[Floats, Floats]:
    """From -1 in the margin to 1 in the root; and from 0 to 1 over the slab."""
    north, east = _PLANE.project(lat, lon).T
    root = edge(1 - np.hypot((east - 700) / 1100, (north - 400) / 900), 0.15)
    margin = edge(-1000 - east - 0.2 * north, 150)
    return root - margin, edge(400 - np.abs(east + 500 + 0.2 * north), 100) * edge(1400 - np.abs(north), 150)


def _change(kind: Floats | float, slab: Floats | float, depth: Floats) -> Floats:
    root, margin = 0.045 * edge(230 - depth, 35), 0.055 * edge(200 - depth, 50)
    lid = edge(depth - 35, 10) * np.where(np.greater(kind, 0), root, margin)
    return kind * lid + 0.025 * slab * edge(depth - 420, 25) * edge(640 - depth, 25)


def true_earth(lat: Floats, lon: Floats, depth: Floats) -> tuple[Floats, Floats]:
    """The change of Vs in percent, and the Moho's depth."""
    kind, slab = features(lat, lon)
    return 100 * _change(kind, slab, depth), 35 + 6 * kind


def _columns() -> list[Modes]:
    found = []
    for kind, slab in itertools.product(_KINDS, (0.0, 1.0)):
        table = with_moho(whole_earth(), 35 + 6 * kind)
        table[VS] *= 1 + _change(kind, slab, middles_of(table))
        found.append(modes_of(table, True, 1 / _FREQUENCY, "rayleigh", 20, np.array([0.0, *_DEPTHS])))
    return found


def _shares(lat: Floats, lon: Floats) -> Floats:
    """Of each column, in the mean over some places."""
    kind, slab = features(lat, lon)
    hats = np.array([np.interp(kind, _KINDS, row) for row in np.eye(_KINDS.size)])
    return (hats @ np.column_stack([1 - slab, slab])).ravel() / lat.size


def _at(modes: Modes, depth: int) -> Modes:
    names = "depth", "horizontal", "vertical", "horizontal_slope", "vertical_slope"
    return replace(modes, **{name: getattr(modes, name)[..., [depth]] for name in names})


def _displacement(
    columns: list[Modes], start: tuple[float, float], depth: float, source: Source, frequency: Floats
) -> np.ndarray:
    lat, lon = travelled(*start, source.azimuth, np.linspace(0, source.distance / DEGREE, 200))
    shares, ends = _shares(lat, lon), [columns[_shares(lat[[n]], lon[[n]]).argmax()] for n in (0, -1)]
    phase, group = (1 / np.tensordot(shares, [1 / getattr(c, name) for c in columns], 1) for name in ("phase", "group"))
    attenuation = np.tensordot(shares, [c.attenuation for c in columns], 1)
    mean = replace(columns[0], phase=phase, group=group, attenuation=attenuation)
    amplitude = amplitudes(_at(ends[0], 1 + _DEPTHS.index(depth)), _at(ends[1], 0), source, "Z")
    return travelling(mean, amplitude, source, frequency).terms.sum(axis=1)


def _noisy(spectrum: np.ndarray, frequency: Floats, random: np.random.Generator) -> np.ndarray:
    """With steady noise, and scattered waves that follow the envelope and grow with frequency."""
    size = 2 * frequency.size - 2
    steady, scattered = (
        fft.irfft(shape * np.exp(2j * np.pi * random.random(frequency.size)))
        for shape in ((frequency > 0.003) / (1 + frequency / 0.02), np.abs(spectrum) * frequency)
    )
    envelope = np.abs(fft.ifft(2 * spectrum * frequency / 0.05, size))
    scattered *= _CODA * envelope / scattered.std()
    level = _NOISE * random.lognormal(-0.3, 0.5) * np.abs(fft.irfft(spectrum)).max()
    return spectrum + fft.rfft(scattered + level * steady / steady.std())


def _tensors(random: np.random.Generator, errors: np.random.Generator) -> list[Floats]:
    """A double couple near Mw 6, and the same turned by some ten degrees."""
    slip, normal = np.linalg.qr(random.standard_normal((3, 2)))[0].T
    whole = 10 ** random.uniform(17.6, 18.7) * (np.outer(slip, normal) + np.outer(normal, slip))
    turn = Rotation.from_rotvec(errors.normal(0, 6, 3), degrees=True).as_matrix()
    return [each[[0, 1, 2, 0, 0, 1], [0, 1, 2, 1, 2, 2]] for each in (whole, turn @ whole @ turn.T)]


def _solution(number: int, time: UTCDateTime, place: tuple[float, ...], tensor: Floats, half: float) -> str:
    lines = [
        f" PDE {time.strftime('%Y %m %d %H %M %S')}.00 {place[0]:8.4f} {place[1]:9.4f} {place[2]:5.1f} 6.0 6.0 NOWHERE"
    ]
    fields = {"event name": f"SYNTHETIC{number:03d}", "time shift": "0.0", "half duration": f"{half:.1f}"}
    fields |= {name: f"{value:.4f}" for name, value in zip(("latitude", "longitude", "depth"), place, strict=True)}
    fields |= {f"M{name}": f"{1e7 * value:.6e}" for name, value in zip(COMPONENTS, tensor, strict=True)}
    return "\n".join([*lines, *(f"{name + ':':15} {text:>13}" for name, text in fields.items()), ""])


def write_continent(
    folder: Path,
    events: int = 76,
    stations: int = 70,
    paths: int = 685,
    seed: int = 1,
    farthest: float = 60.0,
    waves: Callable[..., np.ndarray] | None = None,
) -> None:
    """The catalogue has each earthquake's place, depth, time, size and mechanism a little wrong.

    `waves` may give each path's spectrum in place of `_displacement`.
    """
    random, errors, frequency = np.random.default_rng(seed), np.random.default_rng([seed, 1]), fft.rfftfreq(4096, 2.0)
    waves = waves or partial(_displacement, _columns())
    sites = np.round(_PLANE.unproject(random.uniform(-1, 1, (stations, 2)) * [1500, 2200]), 4)
    places = np.round(travelled(*CENTRE, random.uniform(0, 360, events), random.uniform(14, 36, events)), 4)
    apart = distance(*places[:, :, None], *sites[:, None]) / DEGREE
    recorded = np.sort(random.permutation(np.flatnonzero((apart > 6) & (apart < farthest)))[:paths])
    response = Response.from_paz([0j, 0j], [-0.037 + 0.037j, -0.037 - 0.037j], 2e9, 0.1, "M/S", "COUNTS", 0.1)
    response.recalculate_overall_sensitivity(0.1)
    sensor, solutions = response.get_evalresp_response_for_frequencies(frequency, "DISP"), []
    (folder / "waveforms").mkdir()
    for event, place in enumerate(places.T):
        time, depth = _START + 86400 * event, _DEPTHS[random.integers(len(_DEPTHS))]
        tensor, listed = _tensors(random, errors)
        half = round(2.26e-6 * np.abs(tensor).max() ** (1 / 3), 1)
        stated = (*(place + random.normal(0, 0.05, 2)), max(depth * random.normal(1, 0.08) + errors.normal(0, 4), 2.0))
        solutions.append(_solution(event + 1, time, stated, listed * random.lognormal(0, 0.15), half))
        delay = np.exp(-2j * np.pi * frequency * (600 + random.normal(0, 1.5)))
        for station in recorded[recorded // stations == event] % stations:
            arc, azimuth = map(float, arc_and_azimuth(*place, *sites[:, station]))
            source, code = Source(tuple(tensor), half, azimuth, arc * DEGREE), f"S{station + 1:02d}"
            spectrum = waves(tuple(place), depth, source, frequency)
            counts = fft.irfft(_noisy(spectrum * delay / 2, frequency, random) * sensor).round().astype(np.int32)
            header = {"network": "SY", "station": code, "channel": "LHZ", "starttime": time - 600, "delta": 2.0}
            trace = Trace(counts[: int(450 + arc * DEGREE / 4.4)], header)
            trace.write(str(folder / f"waveforms/{event + 1:02d}_{code}.mseed"), "MSEED")
    (folder / "CMTSOLUTION").write_text("\n".join(solutions), encoding="ascii")
    network = [
        Station(f"S{n:02d}", *site, 0.0, [Channel("LHZ", "", *site, 0.0, 0.0, 0.0, -90.0, response=response)])
        for n, site in enumerate(sites.T.tolist(), 1)
    ]
    inventory = Inventory([Network("SY", network)], "synthetic", created=_START, module="bayesseis", module_uri=None)
    inventory.write(str(folder / "stations.xml"), "STATIONXML")
    grid, depths = Grid(0.0, -160.0, 2.0, 40, 62), np.append(np.arange(0.0, 800, 25), 1300)
    write_truth(folder / "truth.csv", grid, depths, true_earth, "dvs (%)")
    (folder / "tomo.toml").write_text(shipped("continent.toml"), encoding="ascii")
