"""Draws of a whole region, in which neighbouring cells agree as the posterior says they do.

The fields are drawn together. In each cell, a quantity's own draws are then put in the order of what those fields lead
one to expect, with the scatter that they leave. So every cell keeps its posterior, and gains its neighbours' company.
That scatter is drawn for the cell's features and profile, so that all quantities feel the same. It is shared within
the maps' resolution, but for the cells that have a station.
"""

import warnings
from collections.abc import Iterable
from contextlib import closing
from functools import cached_property
from numbers import Integral
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike
from scipy import ndimage
from scipy.special import ndtri
from scipy.stats import rankdata

from bayesseis._types import Bools, Floats, Ints
from bayesseis.earth.geodesy import GreatCircle, within
from bayesseis.earth.grid import Grid
from bayesseis.errors import InputError
from bayesseis.linear.matern import Conditioned
from bayesseis.results.draws import AbsentError, Quantity, lazy_posterior
from bayesseis.results.store.folder import RunFolder
from bayesseis.results.store.lateral_file import Lateral, read_lateral
from bayesseis.results.store.reading import read_draws, read_grid_settings
from bayesseis.results.store.variables import CellFile

DRAWS = 1000
_DEPTHS = np.r_[0:6, 6:20:2, 20:60:4, 60:120:15, 120:250:30]  # km, at which a profile's scatter is drawn
_EXPLAINED = 0.01  # sds that a quantity may have beyond the features, before its profile is asked
_DIRECTIONS = 64
_MOHO_WEIGHT = 5.0  # beside the other features, in the choice of a whole model


def lateral_of(path: Path, wanted: str) -> Lateral:
    folder = RunFolder(path)
    if not (folder.manifest.is_file() and read_grid_settings(path).get("lateral")):
        raise InputError(f"the cells of {path} were sampled apart, so it has no {wanted}; set lateral = true in [grid]")
    if not folder.lateral.exists():
        raise InputError(f"{path} has not yet tied its cells together; run it to its end, without --linear-only")
    return read_lateral(folder.lateral)


class Ensemble:
    """The same `DRAWS` draws of a run's region, whatever is asked of them."""

    def __init__(self, path: Path, summary: pd.DataFrame) -> None:
        self._folder, self._found = RunFolder(path), lateral_of(path, "draws of the whole region")
        self.grid, status = self._found.grid, dict(zip(summary["cell"], summary["status"], strict=True))
        self.names = self.grid.names()
        self.cells = [i for i, name in enumerate(self.names) if status.get(name) in ("converged", "unconverged")]
        self.modelled = np.array([status.get(name) != "no data" for name in self.names])
        if not self.cells:
            raise InputError(f"no cell of the grid of {path} has a posterior yet; run the inversion to its end")
        state = self._found.state
        self._fields = Conditioned(state.fields, state.sent).departures(DRAWS, np.random.default_rng(0))

    @cached_property
    def _shared(self) -> Any:
        """Standard normal scatter (cell, draw), smooth over the maps' resolution."""
        grid, random = self.grid, np.random.default_rng(1)
        blur = self._found.resolution / np.sqrt(4 * np.pi) / np.array([grid.height, grid.widths.mean(), np.inf])
        white = random.standard_normal((*grid.shape, DRAWS), dtype=np.float32)
        modes = ["reflect", "wrap" if grid.circles_earth else "reflect", "reflect"]
        smooth = ndimage.gaussian_filter(white, np.minimum(blur, max(grid.shape)), mode=modes)
        return (smooth / smooth.std(axis=2, keepdims=True)).reshape(grid.size, DRAWS)

    def _scatter(self, cell: int, count: int) -> Floats:
        """(draw, direction). Draws are independent, so one row of them serves every direction, turned by a place."""
        is_apart = self._found.stations[cell]
        row = np.random.default_rng([2, cell]).standard_normal(DRAWS) if is_apart else self._shared[cell]
        return np.asarray(row[np.add.outer(np.arange(DRAWS), np.arange(count)) % DRAWS])

    def _ordered(self, cell: int, quantities: Floats) -> Floats:
        """From a cell's own draws (draw, quantity) to the region's."""
        file, scores = CellFile(self._folder.cell(self.names[cell])), _scores(quantities)
        fields = file.pooled("lateral/fields")
        known, count = (
            np.hstack([fields - fields.mean(axis=0), _scores(file.pooled("lateral/features"))]),
            fields.shape[1],
        )
        root, factors, left = _regressed(known, scores)
        if left.std(axis=0).max() > _EXPLAINED:
            profile = file.pooled("posterior/vs")[:, np.unique(file["posterior/depth"][:-1].searchsorted(_DEPTHS))]
            root, factors, left = _regressed(np.hstack([known, _scores(profile)]), scores)
        # The rest has no meaning that neighbours share. Random directions keep what two quantities have in common.
        rest = np.random.default_rng([3, cell]).standard_normal((_DIRECTIONS, len(left))) @ left
        rest *= left.std(axis=0) / np.maximum(np.linalg.norm(rest, axis=0), 1e-300)
        drawn = self._scatter(cell, len(factors) + _DIRECTIONS)
        drawn = np.hstack([np.linalg.solve(root[:count, :count], self._fields.at(cell)).T, drawn[:, count:]])
        ranks = (drawn @ np.vstack([factors, rest])).argsort(axis=0, kind="stable").argsort(axis=0)
        return np.take_along_axis(np.sort(quantities, axis=0), ((ranks + 0.5) * len(quantities) / DRAWS).astype(int), 0)

    def values(self, quantity: Quantity) -> Floats:
        """(draw, cell of the grid); NaN where a cell has no posterior, or some of its draws lack the quantity."""
        found, absent = np.full((DRAWS, self.grid.size), np.nan), list[AbsentError]()
        for cell in self.cells:
            try:
                with closing(CellFile(self._folder.cell(self.names[cell]))) as file:
                    own = lazy_posterior(file)[quantity]
            except AbsentError as error:
                absent.append(error)
                continue
            if not np.isnan(own).any():
                found[:, cell] = self._ordered(cell, own[:, None])[:, 0]
        if len(absent) == len(self.cells):
            raise absent[0]
        return found

    def models(self, draw: int, cells: Iterable[int]) -> dict[int, int]:
        """For each of these cells, the one of its own draws that is most like its features in a draw of the region."""
        weights, chosen = np.where(np.array(self._found.names) == "moho", _MOHO_WEIGHT, 1.0), {}
        for cell in sorted(set(cells) & set(self.cells)):
            features = read_draws(self._folder.cell(self.names[cell]), "features", "lateral")
            offsets = (features - self._ordered(cell, features)[draw]) * weights / features.std(axis=0)
            chosen[cell] = int(np.argmin((offsets**2).sum(axis=1)))
        return chosen


def _scores(draws: Floats) -> Floats:
    """Each column's ranks, as standard normal values."""
    scores = ndtri((rankdata(draws, axis=0) - 0.5) / len(draws))
    return np.asarray(scores - scores.mean(axis=0))


def _regressed(known: Floats, scores: Floats) -> tuple[Floats, Floats, Floats]:
    """The root that whitens columns in their order, the scores' factors on those, and what they leave of the scores."""
    covariance = known.T @ known / len(known)
    root: Any = np.linalg.cholesky(covariance + np.diag(1e-8 * covariance.diagonal() + 1e-12))
    factors = np.linalg.solve(root, known.T @ scores / len(known))
    return root, factors, scores - known @ np.linalg.solve(root.T, factors)


def checked_draw(draw: object) -> int:
    if isinstance(draw, bool) or not isinstance(draw, Integral) or not 0 <= int(draw) < DRAWS:
        raise InputError(f"draw is {draw!r}; give a whole number from 0 to {DRAWS - 1}")
    return int(draw)


class RegionalDraws:
    """One quantity in 1,000 equally probable models of the whole region. Each method gives a value for every draw.

    Attributes
    ----------
    values : over draw and cell, with lat and lon; NaN where a cell has none.
    """

    def __init__(self, grid: Grid, values: Floats, modelled: Bools) -> None:
        places = {"cell": grid.names(), "lat": ("cell", grid.lat), "lon": ("cell", grid.lon)}
        self._grid, self._known, self._modelled = grid, np.asarray(~np.isnan(values).any(axis=0)), modelled
        self.values = xr.DataArray(values, places | {"draw": np.arange(len(values))}, ("draw", "cell"))

    def mean(self, polygon: ArrayLike | None = None) -> Floats:
        """The mean by area, over the cells whose centres are in or on a polygon.

        Parameters
        ----------
        polygon : its corners, as (latitude, longitude) in degrees; by default all cells.

        Returns
        -------
        A value for each draw.

        Examples
        --------
        >>> run = bs.invert(bs.example("basin", "basin").with_name("lateral.toml"), out="basin/lateral")
        >>> run.regional_draws("moho").mean().shape
        (1000,)
        """
        grid, wanted = self._grid, self._modelled
        if polygon is not None:
            corners = _numbers(polygon)
            if (
                corners.ndim != 2
                or corners.shape[1] != 2
                or len(corners) < 3
                or not (np.abs(corners) <= [90, 360]).all()
            ):
                raise InputError("give the polygon as three or more corners, each (latitude, longitude)")
            wanted = wanted & within(corners, grid.lat, grid.lon)
        if not (chosen := wanted & self._known).any():
            raise InputError(
                "no cell with a value has its centre in the polygon; give corners as (latitude, longitude)"
            )
        if lacking := np.count_nonzero(wanted & ~chosen):
            why = "which are unfinished, have failed or lack the quantity; see run.summary"
            warnings.warn(f"this mean leaves out {lacking} of its {wanted.sum()} cells, {why}", stacklevel=2)
        return np.asarray(np.average(self.values.to_numpy()[:, chosen], 1, np.cos(np.radians(grid.lat[chosen]))))

    def at(self, lat: float, lon: float) -> Floats:
        """In the cell that holds a place.

        Parameters
        ----------
        lat, lon : degrees.

        Returns
        -------
        A value for each draw.

        Examples
        --------
        >>> run = bs.invert(bs.example("basin", "basin").with_name("lateral.toml"), out="basin/lateral")
        >>> run.regional_draws("moho").at(36.4, -97.9).shape
        (1000,)
        """
        place = _numbers([lat, lon])
        cell = int(self._holding(place[:1], place[1:])[0]) if place.shape == (2,) else -1
        if cell < 0:
            raise InputError(f"no cell with a value lies at latitude {lat}, longitude {lon}; choose another place")
        return self.values.to_numpy()[:, cell].copy()

    def along(self, start: tuple[float, float], end: tuple[float, float]) -> xr.DataArray:
        """In the cells that a great circle crosses, four times to a cell.

        Parameters
        ----------
        start, end : (latitude, longitude), degrees.

        Returns
        -------
        A DataArray over draw and distance, in km.

        Examples
        --------
        >>> run = bs.invert(bs.example("basin", "basin").with_name("lateral.toml"), out="basin/lateral")
        >>> run.regional_draws("moho").along((36.4, -97.9), (36.4, -97.1)).dims
        ('draw', 'distance')
        """
        path = GreatCircle.between(start, end)
        distance = np.linspace(0, path.length, 2 + int(4 * path.length / self._grid.height))
        lat, lon = path.at(distance)
        if ((cells := self._holding(lat, lon)) < 0).all():
            raise InputError(f"no cell with a value lies between {start} and {end}; give latitude before longitude")
        places = {
            "distance": ("distance", distance, {"units": "km"}),
            "lat": ("distance", lat),
            "lon": ("distance", lon),
        }
        values = np.where(cells >= 0, self.values.to_numpy()[:, cells], np.nan)
        return xr.DataArray(values, places | {"draw": self.values["draw"]}, ("draw", "distance"))

    def _holding(self, lat: Floats, lon: Floats) -> Ints:
        cells = self._grid.holding(lat, lon)
        return np.where(self._known[cells], cells, -1)

    def __repr__(self) -> str:
        return f"<{self.values.sizes['draw']} draws of {self._known.sum()} cells together>"


def _numbers(given: ArrayLike) -> Floats:
    """Empty if they are none."""
    try:
        found = np.array(given, dtype=float)
    except (TypeError, ValueError):
        return np.zeros(0)
    return found if np.isfinite(found).all() else np.zeros(0)
