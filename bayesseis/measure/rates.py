"""Pieces of one record whose files state slightly different rates, as a digitiser's clock drifts."""

from collections.abc import Iterable, Iterator

import numpy as np
from obspy import Trace
from scipy.ndimage import map_coordinates

_JITTER = 1e-3  # of the rate
_ABUTTING = 0.4  # samples


def at_one_rate(traces: Iterable[Trace]) -> Iterator[Trace]:
    """Pieces that abut, at rates that differ by no more than jitter, are joined on the first one's beat."""
    chains: list[list[Trace]] = []
    for trace in sorted(traces, key=lambda trace: (trace.id, trace.stats.starttime)):
        if chains and _follows(chains[-1][-1], trace):
            chains[-1].append(trace)
        else:
            chains.append([trace])
    for chain in chains:
        is_mixed = len({trace.stats.sampling_rate for trace in chain}) > 1
        yield from [_joined(chain)] if is_mixed else chain


def abuts(first: Trace, second: Trace) -> bool:
    steps = sorted((first.stats.delta, second.stats.delta))
    return bool((1 - _ABUTTING) * steps[0] < second.stats.starttime - first.stats.endtime < (1 + _ABUTTING) * steps[1])


def _follows(first: Trace, second: Trace) -> bool:
    is_alike = first.id == second.id and abs(first.stats.delta - second.stats.delta) < _JITTER * first.stats.delta
    return is_alike and abuts(first, second)


def _joined(chain: list[Trace]) -> Trace:
    stats, values = chain[0].stats, np.concatenate([trace.data for trace in chain])
    times = np.concatenate([trace.stats.starttime - stats.starttime + trace.times() for trace in chain])
    places = np.interp(stats.delta * np.arange(round(times[-1] / stats.delta) + 1), times, np.arange(times.size))
    nearest, joined = places.round().astype(int), chain[0].copy()
    joined.data = values[nearest]
    if np.abs(places - nearest).max() > 0.01:
        between = map_coordinates(np.nan_to_num(values), [places], order=5, mode="nearest")
        joined.data = np.where(np.isfinite(joined.data), between, np.nan)
    return joined
