"""What each station's crust and elevation add to a delay (Brunsvik et al. 2022, S3), from maps or from runs."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from bayesseis._types import Floats, Ints
from bayesseis.config.files import Opener
from bayesseis.data.maps import NEAR_SURFACE, ModelGrid
from bayesseis.earth.geodesy import DEGREE, distance
from bayesseis.earth.layers import Layers
from bayesseis.earth.model import VP, VS, as_batch
from bayesseis.errors import InputError
from bayesseis.forward.teleseismic import STEEPEST
from bayesseis.io.models.published import read_model_grid
from bayesseis.io.notes import Notes, counted, some
from bayesseis.measure.delays.array import SEA_FLOOR
from bayesseis.results.draws import layers_of, linear_draw
from bayesseis.results.estimates import stored_estimate
from bayesseis.results.opening import open_run
from bayesseis.results.run import SAMPLED, Run, file_of, places_of
from bayesseis.results.store.reading import is_tomography
from bayesseis.results.store.variables import CellFile

_UNCORRECTED = (0.4, 0.2)  # s by which a crust that is not known may differ from the reference, for S and for P
_SLOWNESS = np.linspace(0, STEEPEST, 17)
_UPPER, _LOWER, _MANTLE = np.array([[3.36, 5.8], [3.75, 6.5], [4.47, 8.04]])  # km/s of S and of P, in IASP91
_CONRAD, _MOHO = 20.0, 35.0  # km
_NEAR = 25.0  # km from a station, within which another's result holds for it


@dataclass(frozen=True, eq=False)
class Corrections:
    delays: Floats  # (station, wave, slowness), s; the waves are S and P
    sd: Floats  # (station, wave)
    source: list[str]

    def at(self, wave: Ints, station: Ints, slowness: Floats) -> Floats:
        place = np.minimum(slowness / _SLOWNESS[1], _SLOWNESS.size - 1.000001)
        first, second = (self.delays[station, wave, place.astype(int) + k] for k in (0, 1))
        return np.asarray(first + place % 1 * (second - first))


def _vertical(velocity: Floats) -> Floats:
    return np.sqrt(np.maximum(velocity[..., None] ** -2.0 - _SLOWNESS**2, 0))


def _delays(layers: Layers, moho: Floats, surface: float, elevation: float) -> Floats:
    """(model, wave, slowness), over IASP91's. `surface` is the models' solid one and `elevation` the station's, km up.

    A station above its model stands on more upper crust; at sea the whole crust follows the floor.
    """
    speeds = layers.tables[:, [VS, VP]]
    thickness = np.diff(np.minimum(layers.edges, moho[:, None])) * (speeds[:, 0] > 0)
    own = np.einsum("ml,mwls->mws", thickness, _vertical(np.where(speeds > 0, speeds, 1.0)))
    own += (_MOHO - thickness.sum(axis=1)[:, None, None] + surface) * _vertical(_MANTLE)
    own += (elevation - surface) * _vertical(_MANTLE if max(elevation, surface) < SEA_FLOOR else _UPPER)
    return np.asarray(own - _CONRAD * _vertical(_UPPER) - (_MOHO - _CONRAD) * _vertical(_LOWER))


def crust_corrections(names: Sequence[str], stations: pd.DataFrame, opener: Opener, notes: Notes) -> Corrections:
    """The first of the sources that covers a station counts. One that none covers is corrected for its elevation."""
    delays, sd = (
        stations["elevation"].fillna(0).to_numpy()[:, None, None] * _vertical(_UPPER),
        np.tile(_UNCORRECTED, (len(stations), 1)),
    )
    source = [""] * len(stations)
    for index, name in enumerate(names):
        wanting, key = stations[[not given for given in source]], ("crust", index)
        if (folder := opener.folder.root / name).is_dir():
            if is_tomography(folder):
                raise opener.text.error(key, f"{name} is a tomographic model; give the folder of `bayesseis run`")
            opener.one(key, f"{name}/summary.csv")
            found = _of_run(open_run(folder), wanting)
        else:
            grid = read_model_grid(opener.one(key, name), notes, partial(opener.one, key))
            if (
                grid is None
                or np.isnan(grid.moho).all()
                or (grid.span is not None and grid.span[:, 0].min() > NEAR_SURFACE)
            ):
                raise opener.text.error(key, f"{name} is no map of the crust with its Moho; give CRUST1.0, or a run")
            found = _of_grid(grid, wanting)
        for station, own, error in found:
            delays[station], sd[station], source[station] = own, error, name
        notes.add(f"corrects the crust of {counted(source.count(name), 'station')}", name)
    if bare := [station for station, given in zip(stations["station"], source, strict=True) if not given]:
        which = f"{counted(len(bare), 'station')} ({some(bare)})" if names else "any station"
        notes.add(f"no crust is given for {which}, so only the elevation is corrected")
    return Corrections(delays, sd, source)


def _of_grid(grid: ModelGrid, stations: pd.DataFrame) -> Iterator[tuple[int, Floats, Floats]]:
    """From the nearest four nodes, or those of them that are at sea if the station is. Their scatter is the error."""
    known = np.flatnonzero(np.isfinite(grid.moho))
    steps = [np.diff(np.unique(values.round(4))) for values in (grid.lat, grid.lon)]
    reach = max(DEGREE * max(float(np.median(step)) for step in steps if step.size), _NEAR)
    for station, lat, lon, elevation in stations[["lat", "lon", "elevation"]].itertuples():
        apart = distance(lat, lon, grid.lat[known], grid.lon[known])
        nearest = np.argsort(apart)[:4]
        if apart[nearest[0]] > 0.75 * reach:
            continue
        delays, alike = [], []
        for node in known[nearest := nearest[apart[nearest] < 1.5 * reach]]:
            layers = Layers(as_batch(grid.columns[int(node)]))
            surface = next(e for e in (grid.elevation[node], -layers.floor[0] or np.nan, elevation, 0.0) if e == e)
            own = surface if np.isnan(elevation) else elevation
            delays.append(_delays(layers, grid.moho[[node]], surface, own)[0])
            alike.append((own < SEA_FLOOR) == (surface < SEA_FLOOR))
        weights = np.where(np.equal(alike, any(alike)), 1 / np.maximum(apart[nearest], 1.0) ** 2, 0)
        mean = np.average(delays, axis=0, weights=weights)
        yield station, mean, np.sqrt(np.average((np.array(delays) - mean)[..., 0] ** 2, axis=0, weights=weights))


def _of_run(run: Run, stations: pd.DataFrame) -> Iterator[tuple[int, Floats, Floats]]:
    """The mean and spread over a cell's draws; of a linear model, the spread that its Moho's error gives."""
    moho = stored_estimate(run, "moho")
    solved = np.flatnonzero(np.isfinite(moho.value) & ~moho.unconstrained)
    if not solved.size:
        raise InputError(f"no cell of {run.path} has a Moho to correct the crust by; see `bayesseis status`")
    places = places_of(run)
    for station, lat, lon, elevation in stations[["lat", "lon", "elevation"]].itertuples():
        apart = np.where(places.stations[solved], distance(lat, lon, places.lat[solved], places.lon[solved]), np.inf)
        holder = places.grid.holding(np.array([lat]), np.array([lon]))[0] if places.grid else -1
        cells = (
            solved[[apart.argmin()]]
            if apart.min() <= _NEAR
            else solved[(places.node[solved] == holder) & (holder >= 0)]
        )
        for name, status in run.summary.iloc[cells][["cell", "status"]].to_numpy():
            draws = run.draws(name) if status in SAMPLED else linear_draw(CellFile(file_of(run, name)))
            layers = layers_of(draws)
            surface = -layers.floor[0] or max(np.nan_to_num(elevation), 0.0)
            delays = _delays(layers, draws["moho"], surface, surface if np.isnan(elevation) else elevation)
            linear = np.nan_to_num(moho.sd[cells[0]], nan=5.0) * (1 / _LOWER - 1 / _MANTLE)
            yield station, delays.mean(axis=0), delays[..., 0].std(axis=0) if status in SAMPLED else linear
