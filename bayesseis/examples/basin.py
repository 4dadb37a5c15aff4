"""A synthetic sedimentary basin under a small grid, seen by dispersion maps, a few stations and gravity."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from bayesseis._types import Floats
from bayesseis.earth import rocks
from bayesseis.earth.grid import Grid
from bayesseis.earth.model import LayeredModel
from bayesseis.earth.reference import over_reference
from bayesseis.examples.synthetic import shipped, synthetic_curves, synthetic_events
from bayesseis.forward.gravity import prism_gravity
from bayesseis.io.recordings.sac import write_rf_sac

GRID = Grid(36.0, -98.0, 0.25, 3, 4)
VPVS = 1.75  # of the crystalline crust
_STATIONS = (0, 3, 9)  # the cells that have one, all on the basin's rim
_HEIGHT, _GRAVITY_NOISE = 1.0, 1.0  # km, mGal


@dataclass(frozen=True)
class Basin:
    """Each cell's depths, km."""

    sediment: Floats
    moho: Floats

    def column(self, cell: int) -> LayeredModel:
        """The sediment compacts, from 1.3 km/s by 0.4 km/s each km."""
        sediment, crust = self.sediment[cell], self.moho[cell] - self.sediment[cell]
        edges = np.linspace(0.0, sediment, 2 + int(sediment / 0.25))
        soft, rock = 1.3 + 0.2 * (edges[1:] + edges[:-1]), np.array([3.45, 3.65, 3.85, 4.5])
        vs, vp = np.append(soft, rock), np.append(rocks.brocher_vp(soft), rock * [*[VPVS] * 3, 1.795])
        qs = np.append(1 / rocks.crustal_shear_loss(vs[:-1]), 400.0)
        thickness, density = [*np.diff(edges), *[crust / 3] * 3, 0.0], np.append(rocks.density(vp[:-1]), 3.32)
        return LayeredModel(thickness, vp, vs, density, 2 * qs, qs)

    def gravity(self, lat: Floats, lon: Floats) -> Floats:
        """By a plain sum of prisms, less the mean. The cells at the edge go on outward."""
        size = np.array([GRID.widths.mean(), GRID.height])
        prisms, densities = [], []
        for cell in range(GRID.size):
            corner, model = np.array([cell % GRID.columns, cell // GRID.columns]), self.column(cell)
            west, south = np.where(corner > 0, corner * size, -1e4)
            east, north = np.where(corner + 1 < GRID.shape[::-1], (corner + 1) * size, 1e4)
            prisms += [(west, east, south, north, *pair) for pair in zip(model.depth, model.depth[1:], strict=False)]
            densities += list(model.density[:-1] - model.density[-1])
        north, east = GRID.locate(lat, lon)
        points = np.column_stack([east * size[0], north * size[1], np.full(lat.size, -_HEIGHT)])
        gravity = prism_gravity(points, prisms, densities)
        return gravity - gravity.mean()


def true_basin() -> Basin:
    away = np.hypot((GRID.lat - 36.4) / 0.25, (GRID.lon + 97.45) / 0.3)
    return Basin(0.3 + 4.0 * np.exp(-(away**2)), 38.0 + 4.0 * (GRID.lon + 98.0))


def write_basin(folder: Path, seed: int = 1, shortest_period: float = 20.0) -> None:
    """By default the maps start where those from earthquakes do, so they say little of the top kilometres."""
    random, basin, maps = np.random.default_rng(seed), true_basin(), []
    (folder / "rf").mkdir()
    for cell, (lat, lon) in enumerate(zip(GRID.lat, GRID.lon, strict=True)):
        model = over_reference(basin.column(cell))
        for curve in synthetic_curves(model, random)[:2]:
            columns = {"period": curve.period, "velocity": curve.velocity.round(4), "sigma": curve.sigma.round(4)}
            table = pd.DataFrame({"lat": lat, "lon": lon, "wave": curve.wave, "type": curve.kind, **columns})
            maps.append(table[table["period"] >= shortest_period])
        for number, event in enumerate(synthetic_events(model, random, 12) if cell in _STATIONS else (), start=1):
            write_rf_sac(folder / "rf" / f"B{cell}_{number:02d}.sac", event, station=f"B{cell}", lat=lat, lon=lon)
    pd.concat(maps).to_csv(folder / "maps.csv", index=False)

    fine = Grid(GRID.south, GRID.west, GRID.spacing / 5, 5 * GRID.rows, 5 * GRID.columns)
    gravity = basin.gravity(fine.lat, fine.lon) + _GRAVITY_NOISE * random.standard_normal(fine.size)
    anomalies = {"lat": fine.lat, "lon": fine.lon, "bouguer_mgal": gravity.round(2)}
    pd.DataFrame(anomalies).to_csv(folder / "gravity.csv", index=False)
    truth = {"cell": GRID.names(), "sediment_thickness": basin.sediment.round(3), "moho": basin.moho.round(2)}
    pd.DataFrame(truth).to_csv(folder / "truth.csv", index=False)
    (folder / "survey.toml").write_text(shipped("basin.toml"), encoding="ascii")
    (folder / "lateral.toml").write_text(shipped("basin-lateral.toml"), encoding="ascii")
