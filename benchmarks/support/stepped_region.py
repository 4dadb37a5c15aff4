"""A synthetic region with a 10 km step in its Moho. Its Earth is not one of the prior's.

The crust has three layers and a basin, and its velocities and Vp/Vs vary from place to place. There are two sets of
maps. The sharp ones have each cell's own curves, with independent errors. The blurred ones are smoothed as tomography
smooths them, and their errors are shared over the same distance.
"""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy.ndimage import gaussian_filter

import bayesseis as bs
from bayesseis.earth.grid import Grid
from bayesseis.examples.synthetic import synthetic_events
from bayesseis.io.recordings.sac import write_rf_sac
from benchmarks.support.crusts import layered

GRID, NODES = Grid(0.0, 0.0, 0.5, 10, 10), Grid(-1.0, -1.0, 0.125, 56, 56)
STEP, BLUR = 10.0, 30.0  # km; the second is the standard deviation of the maps' Gaussian kernel
VARIETIES = {"plain": 0.08, "varied": 0.18}  # km/s by which each layer's Vs swings either way
CURVES = {"phase": (np.geomspace(6, 100, 14).round(1), 0.005), "group": (np.geomspace(6, 60, 10).round(1), 0.012)}
_NEIGHBOURS = 0.6  # correlation of the errors at neighbouring periods


def past_step(lat, lon):
    """Degrees east of it."""
    return lon - 2.5 - 0.3 * (lat - 2.5) - 0.25 * np.sin(1.5 * lat)


def true_moho(lat, lon):
    return 33 + STEP * (past_step(lat, lon) > 0) + 2 * np.sin(1.1 * lat + 0.5) * np.cos(0.9 * lon) + 0.5 * (lat - 2.5)


def earth(lat, lon, variety):
    sediment = 0.1 + 2.5 * np.exp(-((lat - 1.2) ** 2 + (lon - 3.9) ** 2) / 0.7)
    thickness = [sediment, *(true_moho(lat, lon) - sediment) * np.array([0.3, 0.4, 0.3])]
    waves = np.sin([1.3 * lon + lat, 0.8 * lon - 1.2 * lat + 1, 0.9 * lat + 0.6 * lon + 2, 0.7 * lon - 0.4 * lat])
    vs = np.array([1.5 + 0.3 * sediment, *([3.45, 3.68, 3.9] + variety * waves[:3])])
    vpvs = np.array([2.0, *[1.76 + 0.04 * np.sin(0.8 * lat - 0.7 * lon)] * 3])
    return layered("", "", thickness, vs, vpvs, 4.48 + variety * waves[3], sediment=1)


def station_cells():
    return np.sort(np.random.default_rng(5).choice(GRID.size, GRID.size // 4, replace=False))


def _write_maps(path, nodes, blur, variety, random):
    models, tables = [earth(*place, variety).model for place in zip(nodes.lat, nodes.lon, strict=True)], []
    blur = (blur / nodes.height,) * 2 + (0,)
    for kind, (periods, error) in CURVES.items():
        clean = np.array([getattr(bs.dispersion(model, periods), kind) for model in models]).reshape(*nodes.shape, -1)
        noise = gaussian_filter(random.standard_normal(clean.shape), blur, mode="wrap")
        orders = np.arange(periods.size)
        noise = noise / noise.std() @ np.linalg.cholesky(_NEIGHBOURS ** np.abs(orders[:, None] - orders)).T
        maps = (gaussian_filter(clean, blur, mode="nearest") * (1 + error * noise)).reshape(nodes.size, -1)
        for period, velocity in zip(periods, maps.T, strict=True):
            columns = {"period": period, "velocity": velocity.round(4), "sigma": (error * velocity).round(4)}
            tables.append(
                pd.DataFrame({"lat": nodes.lat, "lon": nodes.lon, "wave": "rayleigh", "type": kind} | columns)
            )
    pd.concat(tables).to_csv(path, index=False)


def write_data(folder: Path):
    """sharp.csv, blurred.csv, and a station's traces in a quarter of the cells. The folder is named by its Earth."""
    random, variety = np.random.default_rng(1), VARIETIES[folder.name]
    (folder / "rf").mkdir(parents=True, exist_ok=True)
    _write_maps(folder / "blurred.csv", NODES, BLUR, variety, random)
    for cell in station_cells():
        lat, lon = GRID.lat[cell], GRID.lon[cell]
        for number, event in enumerate(synthetic_events(earth(lat, lon, variety).model, random, 20)):
            write_rf_sac(folder / "rf" / f"S{cell}_{number:02d}.sac", event, station=f"S{cell}", lat=lat, lon=lon)
    _write_maps(folder / "sharp.csv", GRID, 0.0, variety, random)


def configuration(folder, name, maps, *lines, spacing=GRID.spacing, lat=(0, 5), lon=(0, 5)):
    if not (folder / "sharp.csv").exists():
        write_data(folder)
    head = ["seed = 1", "[grid]", f"lat = {list(lat)}", f"lon = {list(lon)}", f"spacing = {spacing}"]
    (path := folder / f"{name}.toml").write_text("\n".join([*head, f'dispersion = "{maps}.csv"', *lines, ""]))
    return path
