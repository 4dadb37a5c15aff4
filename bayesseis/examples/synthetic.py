"""What the examples share. Their observations have coloured noise, unlike the one that the likelihood assumes."""

from collections.abc import Callable, Sequence
from importlib.resources import files
from pathlib import Path

import numpy as np
import pandas as pd

from bayesseis._types import Floats
from bayesseis.data.observations import Curve, Kind, RFTrace, Wave
from bayesseis.earth.grid import Grid
from bayesseis.earth.model import LayeredModel
from bayesseis.forward.dispersion import dispersion
from bayesseis.forward.receiver_function import receiver_function

# Shortest and longest period, their number, and the relative error: about what published maps offer.
_CURVES: dict[tuple[Wave, Kind], tuple[float, float, int, float]] = {
    ("rayleigh", "phase"): (5.0, 100.0, 20, 0.006),
    ("rayleigh", "group"): (4.0, 60.0, 16, 0.015),
    ("love", "phase"): (5.0, 40.0, 12, 0.006),
}
_NEIGHBOURS = 0.6  # correlation of the errors at neighbouring periods
_RF_NOISE = 0.04  # r.m.s. of one event, 1/s, as at the real stations of the tests


def shipped(name: str) -> str:
    """A file of texts/, which holds the examples' configurations and published tables."""
    return files("bayesseis.examples").joinpath("texts", name).read_text(encoding="utf-8")


def edge(inside: Floats, width: float) -> Floats:
    """A smooth step from 0 outside a feature to 1 inside it."""
    return 0.5 + 0.5 * np.tanh(inside / width)


def write_truth(path: Path, grid: Grid, depths: Floats, earth: Callable[..., Sequence[Floats]], *labels: str) -> None:
    """A row for each cell and depth, with the first of the values that `earth(lat, lon, depth)` gives."""
    lat, lon, depth = np.tile(grid.lat, depths.size), np.tile(grid.lon, depths.size), np.repeat(depths, grid.size)
    values = {label: own.round(2) + 0.0 for label, own in zip(labels, earth(lat, lon, depth), strict=False)}
    pd.DataFrame({"lat": lat, "lon": lon, "depth": depth, **values}).to_csv(path, index=False)


def synthetic_curves(model: LayeredModel, random: np.random.Generator) -> tuple[Curve, ...]:
    curves = []
    for (wave, kind), (shortest, longest, count, error) in _CURVES.items():
        periods = np.geomspace(shortest, longest, count).round(1)
        velocity = getattr(dispersion(model, periods, wave), kind)
        correlation = _NEIGHBOURS ** np.abs(np.subtract.outer(np.arange(count), np.arange(count)))
        noise = np.linalg.cholesky(correlation) @ random.standard_normal(count)
        curves.append(Curve(wave, kind, 0, periods, velocity * (1 + error * noise), error * velocity))
    return tuple(curves)


def synthetic_events(
    model: LayeredModel, random: np.random.Generator, count: int = 24, gauss: float = 2.5
) -> tuple[RFTrace, ...]:
    """Receiver functions of events at random distances and back-azimuths."""
    time, events = np.arange(-100, 500) / 10, []
    for slowness, back_azimuth in zip(random.uniform(0.042, 0.078, count), random.uniform(0, 360, count), strict=True):
        trace = receiver_function(model, time, slowness, gauss) + _event_noise(time, gauss, random)
        events.append(RFTrace(time, trace, gauss, float(slowness), back_azimuth=float(back_azimuth)))
    return tuple(events)


def _event_noise(time: Floats, gauss: float, random: np.random.Generator) -> Floats:
    """Filtered noise with a microseism peak at 6 s, strongest just after P, at a level that differs between events."""
    omega = 2 * np.pi * np.fft.rfftfreq(time.size, time[1] - time[0])
    shape = np.exp(-((omega / (2 * gauss)) ** 2)) * (1 + 2 * np.exp(-(((omega - 2 * np.pi / 6) / 0.4) ** 2)))
    noise = np.fft.irfft(np.fft.rfft(random.standard_normal(time.size)) * shape, time.size)
    envelope = np.where(time < 0, np.exp(-((gauss * time) ** 2)), 1 + np.exp(-time / 5))
    return _RF_NOISE * random.lognormal(0, 0.25) * envelope * noise / noise.std()
