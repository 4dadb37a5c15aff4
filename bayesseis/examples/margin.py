"""A synthetic rifted margin with two crossed anisotropic layers.

Its data owe nothing to the inversion's kernels. Pulses go up single rays through Christoffel's equation, layer by
layer; noise is added; and the seismograms are measured as `measure delays --axis` would.
"""

import tomllib
from pathlib import Path

import numpy as np
import pandas as pd

from bayesseis._types import Floats
from bayesseis.earth.geodesy import arc_and_azimuth, travelled
from bayesseis.earth.grid import Grid
from bayesseis.earth.plane import Plane
from bayesseis.examples.synthetic import edge, shipped, write_truth
from bayesseis.forward.christoffel import VPVS, ray_spectra
from bayesseis.forward.teleseismic import STEP, first_arrival, leg_of
from bayesseis.io.tables.writing import write_rounded
from bayesseis.measure.delays.array import COLUMNS, SPLIT_COLUMNS, DelayRecipe, measure_array
from bayesseis.measure.records import Row

AXIS: float = tomllib.loads(shipped("margin.toml"))["anisotropy"]["axis"]
CENTRE = (35.0, -77.0)
LAYERS = {"upper": (40.0, 120.0, -3.0), "lower": (160.0, 280.0, 3.0)}  # top and bottom (km), and anisotropy (%)
_PLANE = Plane(CENTRE)
_BOTTOM = 500.0  # km, under which the Earth is IASP91
_NOISE = 0.12  # of the pulse's peak
_PHASES = ("S", "S", "SKS", "S", "SKKS")  # of the events, in turn
_SPANS = {"S": (36, 78), "SKS": (92, 125), "SKKS": (110, 140)}  # degrees


def margin_frame(lat: Floats, lon: Floats) -> tuple[Floats, Floats]:
    """Km along the margin, and seaward."""
    (north, east), turn = _PLANE.project(lat, lon).T, np.radians(AXIS)
    return north * np.cos(turn) + east * np.sin(turn), east * np.cos(turn) - north * np.sin(turn)


def true_earth(lat: Floats, lon: Floats, depth: Floats) -> tuple[Floats, Floats]:
    """The change of velocity and the anisotropy, in percent."""
    along, seaward = margin_frame(lat, lon)
    keel = 2.5 * edge(-170 - seaward, 50) * edge(220 - depth, 40)
    blob = -4.0 * np.exp(-((along - 120) ** 2 + (seaward + 60) ** 2 + (depth - 130) ** 2) / 90**2)
    patch = edge(1 - np.hypot(along / 230, (seaward - 40) / 150), 0.3)
    layers = sum(own * edge(depth - top, 8) * edge(bottom - depth, 8) for top, bottom, own in LAYERS.values())
    return keel + blob, patch * layers


def _motion(row: Row, polarisation: float, period: float, omega: Floats) -> Floats:
    """The spectra of R and T."""
    leg = leg_of(row["slowness"])
    depth, arc, _, reference = leg[:, leg[0] < _BOTTOM]
    change, strength = true_earth(*travelled(row["lat"], row["lon"], row["back_azimuth"], np.degrees(arc)), depth)
    vs = reference * (1 + 0.01 * change)
    table = np.array([STEP * np.sqrt(1 - (row["slowness"] * vs) ** 2), VPVS * vs, vs])
    fabric = np.array([np.full(vs.size, AXIS), np.zeros(vs.size), 0.01 * strength])
    waves = ray_spectra(table, fabric, row["back_azimuth"], row["slowness"], np.radians(polarisation), omega)
    scaled = omega * period / (2 * np.pi)
    return waves * 1j * scaled * np.exp(-0.5 * scaled**2 + 1j * omega * (np.sum(STEP / reference) - row["static"]))


def margin_rows(
    array: tuple[int, int], events: int, recording: float = 1.0, period: float = 8.0, seed: int = 1
) -> list[Row]:
    """Of so many rows and columns of stations, of which the share `recording` sees each pulse of `period` seconds."""
    random = np.random.default_rng(seed)
    places = np.indices(array).reshape(2, -1).T
    lat, lon = _PLANE.unproject(70 * (places - places.mean(axis=0)) + random.uniform(-12, 12, places.shape))
    names, statics, rows = [f"XX.S{n + 1:03d}" for n in range(lat.size)], random.normal(0, 0.1, lat.size), []
    stations = pd.DataFrame({"station": names, "lat": lat, "lon": lon, "elevation": 0.0, "static": statics})
    recipe = DelayRecipe(band=(0.2 / period, 2 / period), axis=AXIS, max_shift=4.0)
    time = recipe.time
    omega = 2 * np.pi * np.fft.rfftfreq(time.size, time[1] - time[0])
    omega = omega[omega * period < 8 * np.pi]
    for event in range(events):
        phase = _PHASES[event % len(_PHASES)]
        source = travelled(*CENTRE, random.uniform(0, 360), random.uniform(*_SPANS[phase]))
        depth = random.choice([30, 150, 550])
        distance, back_azimuth = arc_and_azimuth(lat, lon, *source)
        slowness = first_arrival(phase, float(depth), distance)[1]
        polarisation = random.uniform(0, 180) * (phase == "S")
        shared = {"event": f"synthetic-{event + 1:03d}", "phase": phase, "event_lat": source[0], "event_lon": source[1]}
        rays = {"event_depth": depth, "distance": distance, "back_azimuth": back_azimuth, "slowness": slowness}
        own = stations.assign(**shared, **rays)[random.random(lat.size) < recording].to_dict("records")
        spectra = np.stack([_motion(row, polarisation, period, omega) for row in own], axis=1)
        motion = np.fft.irfft(spectra * np.exp(1j * omega * time[0]), time.size)
        turns = np.exp(2j * np.pi * random.random(spectra.shape))
        noise = np.fft.irfft(np.linalg.norm(spectra, axis=0) * turns, time.size)
        measure_array(own, motion + _NOISE * np.hypot(*motion).max() * noise / noise.std(), recipe)
        rows += [row for row in own if "reason" not in row]
    return rows


def write_margin(folder: Path, array: tuple[int, int] = (10, 10), events: int = 100) -> None:
    write_rounded(folder / "delays.csv", COLUMNS | SPLIT_COLUMNS, margin_rows(array, events))
    grid, depths = Grid(CENTRE[0] - 6, CENTRE[1] - 7.5, 0.25, 48, 60), np.arange(10.0, _BOTTOM, 20)
    write_truth(folder / "truth.csv", grid, depths, true_earth, "dvs (%)", "anisotropy (%)")
    (folder / "tomo.toml").write_text(shipped("margin.toml"), encoding="ascii")
