"""Run folders whose posteriors are planted, not sampled, so that whatever follows from them has a closed form.

Each cell has a uniform crust of Gaussian Vs over a sharp Moho of Gaussian depth, under a uniform prior of 20-60 km.
"""

from dataclasses import dataclass

import numpy as np
import xarray as xr
from scipy.special import ndtri

import bayesseis as bs
from bayesseis.earth.grid import Grid
from bayesseis.earth.model import VS
from bayesseis.inversion.groups import depth_axis, prior_group
from bayesseis.inversion.record import statistics
from bayesseis.io.storage import write_netcdf
from bayesseis.parameterisation.base import DEPTHS, Locality
from bayesseis.parameterisation.recipe import Recipe
from bayesseis.parameterisation.smooth.model import Smooth
from bayesseis.results.store.cell_file import Header, write_cell
from bayesseis.results.store.folder import RunFolder
from bayesseis.results.store.model_file import cell_profile, joined_model
from bayesseis.results.store.summary_file import write_summary
from bayesseis.sampling.priors import Prior

NORMAL = ndtri((np.arange(400) + 0.5) / 400)
VS_SD, LINEAR_VS, LINEAR_ERROR = 0.05, 0.1, 0.2  # the linear crust is 2 sd too fast
_FIXED = {"sediment_vs": 2.0, "sediment_vp_factor": 1.0, "sediment_q_factor": 1.0, "mantle_vs": 4.5, "mantle_vpvs": 1.8}


@dataclass
class Planted:
    name: str
    lat: float
    lon: float
    moho: float = 40.0
    moho_sd: float = 2.0
    vs: float = 3.6
    linear_moho: float | None = None  # by default 1 km too deep
    second_moho: float | None = None  # holds a quarter of the draws
    status: str = "converged"
    warnings: str = ""
    water: float = 0.0


def _recipe(water):
    free = {"moho": (20, 60), "vpvs": (1.6, 1.9), "crust_vs_top": (3, 4), "crust_vs_bottom": (3, 4)}
    ranges = {name: free.get(name, (_FIXED.get(name, 0.0),) * 2) for name in Smooth.priors}
    return Recipe(Smooth().at(Locality(water), {}), {name: Prior(*ends) for name, ends in ranges.items()})


def _groups(cell):
    recipe, shuffled = _recipe(cell.water), np.random.default_rng(0).permutation(NORMAL)
    moho, crust = cell.moho + cell.moho_sd * NORMAL, cell.vs + VS_SD * shuffled
    if cell.second_moho:
        moho[::4] += cell.second_moho - cell.moho
    free = {"moho": moho, "vpvs": 1.75 + 0.02 * shuffled[::-1], "crust_vs_top": crust, "crust_vs_bottom": crust}
    vs, both = (
        recipe.models(recipe.fixed(len(free["moho"])) | free).at_depths(VS, DEPTHS).astype("f4"),
        ("chain", "draw"),
    )
    variables = {name: (both, values.reshape(4, -1)) for name, values in free.items()}
    variables["vs"] = ((*both, "depth"), vs.reshape(4, -1, DEPTHS.size))
    depth = cell.linear_moho or cell.moho + 1
    layers = {"vs": [cell.vs + LINEAR_VS, 4.5], "vp": [6.5, 8.1], "density": [2.8, 3.3]}
    linear = {name: ("depth", np.where(depth > DEPTHS, *pair)) for name, pair in layers.items()}
    layers |= {"thickness": [depth, 0.0], "qp": [0.0, 0.0], "qs": [0.0, 0.0]}
    linear |= {f"layer_{name}": ("layer", pair) for name, pair in layers.items()}
    linear |= {"moho": depth, "moho_sd": 4.0, "vs_sd": ("depth", np.full(DEPTHS.size, LINEAR_ERROR))}
    groups = {"linear": xr.Dataset(linear, depth_axis(DEPTHS), {"spherical": 0})}
    summary = {"moho_linear": depth, "linear_misfit": 0.8}
    if cell.status != "linear":
        groups["posterior"] = xr.Dataset(variables, depth_axis(DEPTHS), {"recipe": recipe.to_json()})
        groups["sample_stats"] = xr.Dataset({"lp": (both, -np.abs(NORMAL - NORMAL[123]).reshape(4, -1))})
        groups["prior_spread"] = prior_group(recipe)
        summary |= statistics({name: free[name] for name in ("moho", "vpvs")})
        summary |= {"rhat_max": 1.01, "ess_min": 400.0, "posterior_misfit": 1.0}
    return groups, summary


def write_run(path, cells, grid=None):
    folder, rows, profiles = RunFolder(path), [], {}
    path.mkdir(exist_ok=True)
    folder.start({"configuration": {"grid": grid}})
    for cell in cells:
        row = {"cell": cell.name, "lat": cell.lat, "lon": cell.lon, "status": cell.status, "warnings": cell.warnings}
        if cell.status in ("converged", "unconverged", "linear"):
            groups, summary = _groups(cell)
            row |= summary
            write_cell(folder.cell(cell.name), Header("planted", cell.status == "linear", row), groups)
            profiles[cell.name] = cell_profile(groups)
        rows.append(row)
    write_summary(folder.summary, rows)
    write_netcdf(folder.model, joined_model(rows, profiles.items()), {})
    return bs.open_run(path)


def write_grid(path, west=-110.0):
    """Two rows of four cells. The Moho deepens eastward by 4 km a cell; the western half has a slow crust."""
    grid = Grid(36.0, west, 1.0, 2, 4)
    cells = [
        Planted(name, lat, lon, moho=30 + 4 * (index % 4), vs=3.3 if index % 4 < 2 else 3.8)
        for index, (name, lat, lon) in enumerate(zip(grid.names(), grid.lat, grid.lon, strict=True))
    ]
    cells[4].status, cells[7].status = "unconverged", "pending"
    return write_run(path, cells, {"lat": [36, 38], "lon": [west, (west + 184) % 360 - 180], "spacing": 1.0})


HOSTILE = '=<img src=x onerror="document.title=1"></script><!--/..\\$x^$,é'


def write_stations(path):
    cells = [
        Planted("TA.ONE", 36.0, -97.0),
        Planted("TWO", 36.5, -96.0, 35, 1, second_moho=50, linear_moho=50, warnings="2 Moho depths fit: 35 km, 50 km"),
        Planted(
            HOSTILE, 35.5, -95.0, moho_sd=1, linear_moho=25, status="unconverged", warnings="<b>rf</b> is misfitted"
        ),
        Planted("007", 35.0, -96.5, moho_sd=11 / 1.1, water=2.0),
        Planted("GONE", 37.0, -95.5, status="failed"),
    ]
    return write_run(path, cells)
