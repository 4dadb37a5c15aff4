"""One wave across an array: its delays and splitting times, and the tests of Brunsvik et al. (2022, S1)."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from bayesseis._types import Bools, Floats
from bayesseis.earth.axes import apart, axis_of, double_angle
from bayesseis.errors import require
from bayesseis.forward.teleseismic import P_PHASES, PHASES, S_PHASES
from bayesseis.measure.delays.mccc import SEARCH, Alignment, Gather, align
from bayesseis.measure.records import Row

# The table's, with their decimals. A row that is rejected also has a "reason".
COLUMNS = {"station": None, "delay": 3, "sigma": 3, "event": None, "phase": None, "lat": 5, "lon": 5, "elevation": 4}
COLUMNS |= {"event_lat": 4, "event_lon": 4, "event_depth": 1, "distance": 3, "back_azimuth": 2, "slowness": 5}
COLUMNS |= {"frequency": 4, "polarisation": 1, "correlation": 3, "snr": 1, "remark": None}
SPLIT_COLUMNS = {"axis": 2, "split": 3, "split_sigma": 3, "delay_parallel": 3, "delay_perpendicular": 3}
SEA_FLOOR = -0.1  # km; a lower station is held to the tests for the ocean bottom
_LIMITS = {"min_snr": (2.8, 2.0), "min_correlation": (0.55, 0.4)}  # on land, and there
_BANDS = (0.03, 0.125), (0.25, 1.0)  # Hz, of S and of P; the first are the paper's mean corners
_REACHES, _LEAST_HALVES = (8.0, 4.0), (8.0, 3.0)  # s: the greatest delay, and half the shortest window
_NULL = 22.5  # degrees from an axis, within which a wave is taken as unsplit
_SKIPPED = 1 / 3  # of a station's pairs
_ROUNDER = 0.01  # a rise of ellipticity that noise alone does not explain


@dataclass(frozen=True)
class DelayRecipe:
    phase: tuple[str, ...] = S_PHASES
    band: tuple[float, float] | None = None
    window: tuple[float, float] | None = None
    max_shift: float | None = None
    axis: float | None = None
    component: Literal["R", "T"] | None = None
    distance: tuple[float, float] = (30.0, 151.0)
    min_snr: float | None = None
    min_correlation: float | None = None
    min_separation: float = 10.0
    max_ellipticity: float = 0.33
    min_stations: int = 3

    def __post_init__(self) -> None:
        first, last = self.window or SEARCH
        rules = {
            f"--phase takes {', '.join(PHASES)}, between commas": set(self.phase) <= set(PHASES) and self.phase,
            "--phase takes P waves or S waves, which need other bands": self.is_p or not {*self.phase} & {*P_PHASES},
            "P is measured on the vertical, with no --axis or --component": not self.is_p
            or (self.axis, self.component) == (None, None),
            "--band takes Hz from 0.005 to 2, the lower first": 0.005 <= self.corners[0] < self.corners[1] <= 2,
            "--window takes s about the arrival, from -40 to 80 and over 2 s apart": -40 <= first < last - 2 <= 78,
            "--max-shift takes s, above 0 and up to 20": 0 < self.reach <= 20,
            "--axis takes degrees clockwise from north": abs(self.axis or 0) <= 360,
            "--component cannot go with --axis, which chooses its own": self.axis is None or not self.component,
            "--distance takes degrees, the lesser first": 0 <= self.distance[0] < self.distance[1] <= 180,
            "--min-snr takes a ratio of 0 or more": 0 <= (self.min_snr or 0) < np.inf,
            "--min-correlation takes a number from 0 to under 1": 0 <= (self.min_correlation or 0) < 1,
            "--min-separation takes s, 0 or more": 0 <= self.min_separation < np.inf,
            "--max-ellipticity takes a number above 0 and up to 1": 0 < self.max_ellipticity <= 1,
            "--min-stations takes 2 or more": self.min_stations >= 2,
        }
        require({f"{rule}; correct it": holds for rule, holds in rules.items()})

    @property
    def is_p(self) -> bool:
        return {*self.phase} <= {*P_PHASES}

    @property
    def corners(self) -> tuple[float, float]:
        return self.band or _BANDS[self.is_p]

    @property
    def reach(self) -> float:
        return _REACHES[self.is_p] if self.max_shift is None else self.max_shift

    @property
    def time(self) -> Floats:
        """Of every window that is cut, s after the predicted arrival."""
        step = min(0.25, 0.1 / self.corners[1])
        return step * np.arange(round(-120 / step), round(120 / step), dtype=np.float64)

    def components(self, phase: str) -> str:
        if self.is_p:
            return "Z"
        return "RT" if self.axis is not None else self.component or ("T" if phase == "S" else "R")

    def limit(self, name: str, row: Row) -> float:
        given = getattr(self, name)
        return float(_LIMITS[name][bool(row["elevation"] < SEA_FLOOR)] if given is None else given)


@dataclass(frozen=True, eq=False)
class Aligned:
    """What a figure shows: the traces of the rows that passed."""

    rows: list[Row]
    gather: Gather
    alignment: Alignment
    labels: tuple[str, ...]  # of the polarisations


def measure_array(rows: Sequence[Row], motion: Floats, recipe: DelayRecipe) -> Aligned | None:
    """Fill in the rows of one earthquake and phase. `motion` is (component, row, time), R before T.

    The worst failure of any test is rejected first, and the rest are aligned again.
    """
    whole = Gather(recipe.time, motion)
    for row, ratio in zip(rows, _signal_to_noise(whole, recipe), strict=True):
        row["snr"] = ratio
        if not ratio >= (least := recipe.limit("min_snr", row)):
            row.setdefault("reason", f"noise: signal-to-noise ratio {ratio:.1f} is under {least:g} (--min-snr)")
    seen: set[str] = set()
    for row in sorted((row for row in rows if "reason" not in row), key=lambda row: -row["snr"]):
        if row["station"] in seen:
            row["reason"] = "second sensor: the station has a clearer record"
        seen.add(row["station"])
    while True:
        kept: Bools = np.array(["reason" not in row for row in rows])
        own = [row for row in rows if "reason" not in row]
        if len(own) < recipe.min_stations:
            _reject(own, f"too few stations: {len(own)} left, under {recipe.min_stations} (--min-stations)")
            return None
        horizontal = Gather(whole.time, motion[:, kept])
        gather, directions, labels = _polarised(horizontal, own, recipe)
        half = max(1 / np.sqrt(recipe.corners[0] * recipe.corners[1]), _LEAST_HALVES[recipe.is_p])
        found = align(gather, recipe.reach, recipe.window, min(half, 40.0))
        _fill(own, found, directions, recipe)
        if _reject_worst(own, gather, found, recipe):
            continue
        if recipe.axis is not None and (ratio := _stack_ellipticity(horizontal, found)) > recipe.max_ellipticity:
            _reject(own, f"elliptical: the stack's ellipticity is {ratio:.2f}, as of splitting at the source")
            return None
        return Aligned(own, gather, found, labels)


def _reject(rows: Sequence[Row], reason: str) -> None:
    for row in rows:
        row["reason"] = reason


def _signal_to_noise(gather: Gather, recipe: DelayRecipe) -> Floats:
    """R.m.s. amplitudes: of the strongest 10 s in which the pulse is sought, and of the minute before."""
    first, last = recipe.window or SEARCH
    power = (np.nan_to_num(gather.traces[..., (gather.time >= first) & (gather.time <= last)]) ** 2).sum(axis=0)
    count = min(round(10 / gather.step), power.shape[1])
    strongest = np.lib.stride_tricks.sliding_window_view(power, count, axis=1).mean(axis=2).max(axis=1)
    noise = np.nanmean((gather.noise(recipe.reach) ** 2).sum(axis=0), axis=1)
    return np.asarray(np.sqrt(strongest / np.maximum(noise, 1e-12 * strongest + 1e-300)))


def _polarised(gather: Gather, rows: Sequence[Row], recipe: DelayRecipe) -> tuple[Gather, Floats, tuple[str, ...]]:
    """The traces to correlate, the azimuth of each station's (NaN for two), and their names. See supplement S1.2."""
    radial = np.array([row["back_azimuth"] for row in rows]) + 180
    if recipe.is_p:
        return gather, np.nan * radial, ("vertical",)
    if recipe.axis is None:
        name = recipe.components(rows[0]["phase"])
        return gather, (radial + 90 * (name == "T")) % 180, ({"R": "radial", "T": "transverse"}[name],)
    first, last = recipe.window or SEARCH
    r, t = gather.tapered(np.full(len(rows), first), last - first)
    total = (r**2 + t**2).sum(axis=1)
    from_radial = axis_of(((r**2 - t**2).sum(axis=1) / total).sum(), (2 * (r * t).sum(axis=1) / total).sum())
    polarisation = float(axis_of(*double_angle(radial + from_radial).sum(axis=1)))
    turn, (r, t) = np.radians(recipe.axis - radial)[:, None], gather.traces
    along, across = np.cos(turn) * r + np.sin(turn) * t, np.cos(turn) * t - np.sin(turn) * r
    if (angle := apart(polarisation, recipe.axis)) <= _NULL:
        return Gather(gather.time, along[None]), np.full(len(rows), recipe.axis % 180), ("parallel",)
    if angle >= 90 - _NULL:
        return Gather(gather.time, across[None]), np.full(len(rows), (recipe.axis + 90) % 180), ("perpendicular",)
    sign = np.sign(np.sin(2 * np.radians(polarisation - recipe.axis)))
    turned = Gather(gather.time, np.array([along, sign * across]))
    return turned, np.full(len(rows), np.nan), ("parallel", "perpendicular")


def _fill(rows: Sequence[Row], found: Alignment, directions: Floats, recipe: DelayRecipe) -> None:
    """A clock's offset, the difference of a record's origin time from the earthquake's, is part of its delay."""
    offsets = np.array([row.get("offset", 0.0) for row in rows])
    delays = found.delay + offsets - offsets.mean()
    for index, (row, direction) in enumerate(zip(rows, directions, strict=True)):
        delay, error, correlation = delays[:, index], found.error[:, index], found.correlation[:, index]
        row |= dict.fromkeys(("delay_parallel", "delay_perpendicular", "split", "split_sigma"))
        row |= {"delay": delay.mean(), "sigma": np.linalg.norm(error) / error.size, "correlation": correlation.min()}
        row |= {"polarisation": direction, "frequency": found.frequency, "axis": recipe.axis}
        if delay.size == 2:
            row |= {"delay_parallel": delay[0], "delay_perpendicular": delay[1]}
            row |= {"split": delay[1] - delay[0], "split_sigma": np.linalg.norm(error)}
        elif recipe.axis is not None:
            row["delay_parallel" if apart(direction, recipe.axis) < 45 else "delay_perpendicular"] = delay[0]


def _reject_worst(rows: Sequence[Row], gather: Gather, found: Alignment, recipe: DelayRecipe) -> bool:
    """Of a large array, up to a tenth at a time. Returns whether any failed."""
    beyond = np.abs(found.delay - np.median(found.delay)).max(axis=0)
    rounder = np.zeros(len(rows))
    if len(found.delay) == 2:
        rounder = _ellipticity(_windows(gather, found.delay, found))
        rounder -= _ellipticity(_windows(gather, found.delay.mean(axis=0), found))
    failed = {}
    for index, row in enumerate(rows):
        least, correlation = recipe.limit("min_correlation", row), row["correlation"]
        if (found.opposite[:, index] > np.maximum(found.correlation[:, index] + 0.02, least)).any():
            failed[index] = "reversed: the trace matches the stack better upside down"
        elif correlation < least:
            failed[index] = f"correlation: {correlation:.2f} with the stack is under {least:g} (--min-correlation)"
        elif found.skipped[:, index].max() > _SKIPPED:
            failed[index] = "cycle skip: a third of its pairs match best in another cycle"
        elif beyond[index] > recipe.reach:
            failed[index] = f"cycle skip: a delay of {beyond[index]:.1f} s is too great (--max-shift)"
        elif rounder[index] > _ROUNDER:
            failed[index] = "more elliptical: undoing the splitting makes the motion rounder"
    for index in sorted(failed, key=lambda index: rows[index]["correlation"])[: 1 + len(rows) // 10]:
        rows[index]["reason"] = failed[index]
    return bool(failed)


def _windows(gather: Gather, delay: Floats, found: Alignment) -> Floats:
    return gather.tapered(delay + found.window[0], found.window[1] - found.window[0])


def _ellipticity(pairs: Floats) -> Floats:
    """The lesser eigenvalue of the covariance over the greater, of (2, ..., time)."""
    values = np.linalg.eigvalsh(np.einsum("i...t,j...t->...ij", pairs, pairs))
    return np.asarray(values[..., 0] / np.maximum(values[..., 1], 1e-300))


def _stack_ellipticity(horizontal: Gather, found: Alignment) -> float:
    windows = _windows(horizontal, found.delay.mean(axis=0), found)
    return float(_ellipticity((windows / np.linalg.norm(windows, axis=(0, 2))[:, None]).sum(axis=1)))
