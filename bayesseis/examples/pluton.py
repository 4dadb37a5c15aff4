"""A synthetic pluton between seismic stations 70 km apart. Its gravity is a sum of prisms, and not Parker's series."""

import tomllib
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import fft, signal

from bayesseis._types import Floats
from bayesseis.earth.grid import Grid
from bayesseis.earth.plane import Plane
from bayesseis.examples.synthetic import shipped
from bayesseis.forward.gravity import prism_gravity

GRID = Grid(34.0, -93.5, 0.05, 110, 140)
TRUTH = {"contrast": 0.11, "crust_derivative": 0.3, "mantle_derivative": 0.03}
PLUTON = (36.75, -90.0)
_RADIUS, _EXCESS, _SPAN = 15.0, 0.1, (2.0, 17.0)  # km, g/cm3 and km, as of the Bloomfield Pluton
_APART = 70.0  # km
_TRADE_OFF = -0.9  # correlation of the errors of thickness and Vp/Vs; Ps alone fixes 1.5 km against 0.03
_CURVE = tomllib.loads(shipped("pluton.toml"))["sediment"]["density"]
_MANTLE = np.arange(70.0, 221, 30)


@dataclass(frozen=True, eq=False)
class _Earth:
    plane: Plane
    moho: Floats
    vpvs: Floats
    sediment: Floats
    mantle: Floats  # Vp/Vs less 1.8, at all depths
    unseen: Floats  # g/cm3 in the crust that no seismic quantity shows

    def density(self, top: float, bottom: float) -> Floats:
        """The mean between two depths, less that of a flat Earth."""

        def share(upper: Floats | float, lower: Floats | float) -> Floats:
            return np.maximum(np.minimum(lower, bottom) - np.maximum(upper, top), 0) / (bottom - top)

        middle, radius = 0.5 * (top + bottom), np.hypot(*self.plane.places.T).reshape(self.plane.shape)
        density = share(0.0, self.sediment) * (np.interp(middle, *np.transpose(_CURVE)) - 2.67)
        density += share(self.sediment, self.moho) * (TRUTH["crust_derivative"] * (self.vpvs - 1.78) + self.unseen)
        density += (share(self.moho, np.inf) - share(40.0, np.inf)) * TRUTH["contrast"]
        density += share(np.maximum(self.moho, _MANTLE[0] - 15), 230.0) * TRUTH["mantle_derivative"] * self.mantle
        return density + share(*_SPAN) * _EXCESS * np.clip((_RADIUS - radius) / self.plane.spacing + 0.5, 0, 1)

    def gravity(self) -> Floats:
        """Each layer's prisms are all alike, so their sum is a convolution."""
        edges = np.concatenate([np.arange(0, 4, 0.5), np.arange(4, 56), np.arange(56, 231, 29)])
        half = self.plane.spacing / 2
        north, east = np.indices(self.plane.shape).reshape(2, -1) * self.plane.spacing
        points, total = np.column_stack([east, north, np.zeros(east.size)]), np.zeros(self.plane.shape)
        for top, bottom in pairwise(edges):
            quarter = prism_gravity(points, [[-half, half, -half, half, top, bottom]], 1.0).reshape(self.plane.shape)
            whole = np.pad(quarter, [(count - 1, 0) for count in quarter.shape], "reflect")
            total += signal.fftconvolve(whole, self.density(top, bottom), "valid")
        return total


def _random_field(plane: Plane, length: float, random: np.random.Generator) -> Floats:
    """With an r.m.s. of 1, and a Matérn order of 1, which lies between the two that kriging knows."""
    field = fft.idctn(random.standard_normal(plane.shape) * (1 + (plane.wavenumber * length) ** 2) ** -1.0)
    return (field - field.mean()) / field.std()


def write_pluton(folder: Path, seed: int = 1) -> Floats:
    """Returns the crust's true density in each cell, less a constant and without the pluton."""
    random, plane = np.random.default_rng(seed), Plane.around(GRID, 400.0)
    moho, vpvs, mantle, unseen = (_random_field(plane, length, random) for length in (100, 70, 100, 50))
    basin = 3.0 * np.exp(-(((plane.places - [-150, 130]) / [90, 130]) ** 2).sum(axis=1)).reshape(plane.shape)
    earth = _Earth(plane, 40 + 4 * moho, 1.78 + 0.04 * vpvs, basin, 0.02 * mantle, 0.003 * unseen)

    def write(name: str, places: Floats, columns: dict[str, Floats | float]) -> None:
        lat, lon = plane.unproject(places)
        pd.DataFrame({"lat": lat, "lon": lon, **columns}).round(4).to_csv(folder / name, index=False)

    def measured(name: str, values: Floats, places: Floats, error: float, noise: Floats) -> dict[str, Floats | float]:
        return {name: plane.sample(values, places) + error * noise, f"{name}_sd": error}

    stations = _APART * (np.indices((16, 16)).reshape(2, -1).T - 7.5) + random.uniform(-6, 6, (256, 2))
    first, second = random.standard_normal((2, len(stations)))
    second = _TRADE_OFF * first + np.sqrt(1 - _TRADE_OFF**2) * second
    crust = measured("moho", earth.moho, stations, 1.5, first) | measured("vpvs", earth.vpvs, stations, 0.03, second)
    write("stations.csv", stations, crust)
    line = np.column_stack([np.linspace(120, 230, 7), np.linspace(-260, -80, 7)])
    write("refraction.csv", line, measured("moho", earth.moho, line, 0.5, random.standard_normal(len(line))))
    cells = plane.project(GRID.lat, GRID.lon)
    gravity = plane.sample(earth.gravity(), cells) + 0.5 * random.standard_normal(GRID.size)
    write("gravity.csv", cells, {"bouguer_mgal": gravity.round(2)})
    grids = Grid(31.0, -97.0, 0.1, 115, 140), Grid(31.0, -97.0, 0.5, 23, 28)
    fine, coarse = (plane.project(grid.lat, grid.lon) for grid in grids)
    write("sediment.csv", fine, {"sediment_km": plane.sample(basin, fine, order=1).round(3)})
    depth, ratio = np.repeat(_MANTLE, len(coarse)), np.tile(1.8 + plane.sample(earth.mantle, coarse), _MANTLE.size)
    write("mantle.csv", np.tile(coarse, (_MANTLE.size, 1)), {"depth": depth, "vpvs": ratio})
    pd.DataFrame([TRUTH | {"pluton_lat": PLUTON[0], "pluton_lon": PLUTON[1]}]).to_csv(folder / "truth.csv", index=False)
    (folder / "density.toml").write_text(shipped("pluton.toml"), encoding="ascii")
    return plane.sample(TRUTH["crust_derivative"] * (earth.vpvs - 1.78) + earth.unseen, cells)
