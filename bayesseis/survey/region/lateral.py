"""The fields of a region: what is expected of them, and how much each cell may say."""

from collections.abc import Mapping

import numpy as np

from bayesseis._types import Floats
from bayesseis.earth.grid import Grid
from bayesseis.inversion.cell import Cell
from bayesseis.inversion.cloud import LEVELS, MAPPED, Statement
from bayesseis.linear.matern import Fields
from bayesseis.linear.mesh import Mesh
from bayesseis.parameterisation.features import TYPICAL
from bayesseis.results.store.lateral_file import Lateral
from bayesseis.sampling.propagation import State, Voices, expected
from bayesseis.survey.region.cells import Region

_LENGTH = 400.0  # km that are expected, unless the grid is much smaller or coarser
_OF_PRIOR = 0.7  # of a cell's own prior sd: the most that a field is expected to have
_LOCAL = 0.25  # of a field's expected sd
_FOLLOWING = 0.7, 0.5  # mean and sd of the factor with which a field follows a start model
# Maps agree with their neighbours better than their posteriors say, being smoothed and sharing what the features leave
# out. That is no evidence of a smooth Earth, so in the choice of the fields they have one voice in so many resolutions.
_SHORTEST = 4.0
_ROCK_OF_WATER = 0.6  # km of land that weigh as much as 1 km of sea lacks


def has_station(cell: Cell) -> bool:
    return any(kind.key in ("rf", "hk") for kind in cell.kinds)


def prior_state(region: Region, names: tuple[str, ...], heard: Mapping[int, Statement]) -> State:
    """Each field's trend is a constant, a share of the start model, and a multiple of the elevation."""
    grid, cells, priors = region.grid, list(heard), [each.own for each in heard.values()]
    means, sd = np.array([own.mean for own in priors]), np.median([own.sd for own in priors], axis=0)
    is_centred = np.array([own.factor.precision.diagonal() > 0 for own in priors])
    is_centred |= ~is_centred.any(axis=0)
    level, departures = np.average(means, axis=0, weights=is_centred), np.zeros((grid.size, len(names)))
    departures[cells] = (means - level) * [own.factor.precision.diagonal() > 0 for own in priors]
    typical = np.minimum([TYPICAL[name] for name in names], _OF_PRIOR * sd)
    height = np.array([cell.elevation - _ROCK_OF_WATER * cell.water_depth for cell in region.cells])
    columns = sd + 0 * departures, _FOLLOWING[1] * departures, np.outer(height - height[cells].mean(), typical)

    mesh, extent = Mesh(grid), max(grid.rows * grid.height, grid.columns * grid.widths.max())
    length = np.full(len(names), max(min(_LENGTH, 2 * extent), 3 * mesh.spacing))
    fields = Fields(mesh, level + _FOLLOWING[0] * departures, np.stack(columns, axis=2), length, typical)
    return expected(fields, _LOCAL * typical)


def map_shares(grid: Grid, resolution: float, mapped: int) -> Floats:
    """Of each cell's maps: its area over that within which the maps share their errors."""
    area = grid.height * np.repeat(grid.widths, grid.columns)
    return np.clip(area / max(resolution, 1e-3) ** 2, 1 / max(mapped, 1), 1.0)


def voices(region: Region, heard: Mapping[int, Statement]) -> Voices:
    cells = np.array(list(heard), dtype=np.int64)
    is_mapped = np.array([any(kind.key in MAPPED for kind in region.cells[i].kinds) for i in heard])
    shares = np.where(is_mapped, map_shares(region.grid, region.resolution, int(is_mapped.sum()))[cells], 1.0)
    is_shared = np.array([not has_station(region.cells[i]) for i in heard])
    say = np.where(is_shared, map_shares(region.grid, _SHORTEST * region.resolution, int(is_mapped.sum()))[cells], 1.0)
    of_maps = np.array([each.of_maps for each in heard.values()])
    return Voices(cells, [each.message for each in heard.values()], shares, say, is_shared, of_maps)


def finished(region: Region, names: tuple[str, ...], heard: Mapping[int, Statement], state: State) -> Lateral:
    own = np.full((region.grid.size, len(names), LEVELS.size), np.nan, dtype=np.float32)
    for i, each in heard.items():
        own[i] = each.quantiles
    stations = np.array([i in heard and has_station(cell) for i, cell in enumerate(region.cells)])
    return Lateral(region.grid, names, state, region.resolution, stations, own)


def describe(found: Lateral) -> list[str]:
    state = found.state
    rows = zip(found.names, state.fields.length, state.fields.sd, state.local.sd, strict=True)
    return [
        "the fields that the data choose (depths in km, velocities in km/s, sediment in prior sds)",
        f"{'':>15}  {'length, km':>10}  {'sd':>7}  {'local sd':>8}",
        *(f"{name:>15}  {length:10.0f}  {sd:7.3f}  {local:8.3f}" for name, length, sd, local in rows),
        *[f"warning: the fields were still changing by {state.change:.2f} sd in a round"] * (not state.is_settled),
    ]
