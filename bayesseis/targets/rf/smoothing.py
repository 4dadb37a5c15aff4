"""The wavefield of receiver functions, smoothed between stations (Chai et al. 2022, section 3)."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter1d

from bayesseis._types import Floats
from bayesseis.data.observations import Phase, RFTrace
from bayesseis.earth.geodesy import distance
from bayesseis.earth.grid import Grid
from bayesseis.targets.rf.noise import in_typical_units, standard_error
from bayesseis.targets.rf.stacking import Stack, by_phase, stack_traces
from bayesseis.targets.settings import SmoothingSettings, StackingSettings

_S_EDGES = (0.08, 0.102, 0.11)  # s/km between the bins of S


@dataclass(frozen=True, eq=False)
class Station:
    lat: float
    lon: float
    stacks: Sequence[Stack]
    errors: Sequence[Floats]  # of each stack's mean


def stack_station(
    lat: float, lon: float, traces: Sequence[RFTrace], stacking: StackingSettings, smoothing: SmoothingSettings
) -> Station:
    """A station's events, stacked in the bins that all stations share."""
    stacks = [
        stack
        for own in by_phase(traces)
        for stack in in_typical_units(stack_traces(own, stacking, _edges(own[0].phase, smoothing)).stacks)
    ]
    return Station(lat, lon, stacks, [standard_error(stack, stacks) for stack in stacks])


def _edges(phase: Phase, settings: SmoothingSettings) -> Sequence[float]:
    return settings.slowness_edges if phase == "P" else _S_EDGES


def station_weights(distances: Floats, settings: SmoothingSettings) -> Floats:
    """1 out to d1, falling linearly to 0 at d2."""
    return np.clip((settings.d2 - distances) / (settings.d2 - settings.d1), 0.0, 1.0)


def near_stations(
    grid: Grid, stations: Sequence[Station], settings: SmoothingSettings, *, own_cell: bool = False
) -> list[list[tuple[Station, float]]]:
    """For each cell, those that reach it, or only those in it, with their weights."""
    cells, lat, lon = [list[tuple[Station, float]]() for _ in range(grid.size)], grid.lat, grid.lon
    for station in stations:
        if own_cell:
            weights = 1.0 * (np.arange(grid.size) == grid.holding(np.array(station.lat), np.array(station.lon)))
        else:
            weights = station_weights(distance(lat, lon, station.lat, station.lon), settings)
        for cell in np.flatnonzero(weights).tolist():
            cells[cell].append((station, float(weights[cell])))
    return cells


def smoothed(near: Sequence[tuple[Station, float]], settings: SmoothingSettings) -> tuple[RFTrace, ...]:
    """A trace with its errors for each width and bin of slowness that these stations have."""
    bins = defaultdict(list)
    for station, weight in near:
        for stack, error in zip(station.stacks, station.errors, strict=True):
            key = *stack.group, int(np.digitize(stack.slowness, _edges(stack.phase, settings)))
            bins[key].append((stack, error, weight))
    return tuple(_mean_trace(*zip(*members, strict=True)) for _, members in sorted(bins.items()))


def _mean_trace(stacks: Sequence[Stack], errors: Sequence[Floats], weights: Sequence[float]) -> RFTrace:
    """The weighted mean. Each station errs by its own standard error, or by the stations' scatter if that is more.

    Where the weights come to less than one station's, the errors grow, so that a station fades out toward d2.
    """
    first, step = stacks[0], stacks[0].time[1] - stacks[0].time[0]
    places = [np.round(stack.time / step).astype(int) for stack in stacks]
    samples = np.unique(np.concatenate(places))
    means, variances, shares = np.zeros((3, len(stacks), samples.size))
    for row, (stack, error, weight, place) in enumerate(zip(stacks, errors, weights, places, strict=True)):
        columns = np.searchsorted(samples, place)
        means[row, columns], variances[row, columns], shares[row, columns] = stack.mean, error**2, weight
    total = shares.sum(axis=0)
    shares /= total
    mean, freedom = (shares * means).sum(axis=0), 1 - (shares**2).sum(axis=0)
    scatter = (shares * (means - mean) ** 2).sum(axis=0) / np.maximum(freedom, 0.5)  # as of two equal stations
    scatter = gaussian_filter1d(scatter, 1.5 / (first.gauss * step))  # a few stations give a ragged estimate
    angles = [stack.incidence for stack in stacks if stack.incidence is not None]
    return RFTrace(
        time=step * samples,
        amplitude=mean.astype(np.float32),
        gauss=first.smoothing if first.filter else first.gauss,
        slowness=float(np.average([stack.slowness for stack in stacks], weights=weights)),
        sigma=np.sqrt((shares**2 * np.maximum(variances, scatter)).sum(axis=0) / np.minimum(total, 1)).astype(
            np.float32
        ),
        rotation=first.rotation,
        incidence=float(np.average(angles, weights=weights)) if len(angles) == len(stacks) else None,
        calibrated=first.calibrated,
        source=f"smoothed from {len(stacks)} station{'s' * (len(stacks) > 1)}",
        stations=len(stacks),
        phase=first.phase,
        filter=first.filter,
    )
