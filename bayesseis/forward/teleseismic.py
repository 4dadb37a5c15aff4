"""Body waves through IASP91, from tables that ObsPy's TauP makes once: their times, and their last legs."""

from functools import cache, lru_cache
from typing import Any

import numpy as np

from bayesseis._types import Floats
from bayesseis.earth.model import EARTH_RADIUS

S_PHASES, P_PHASES = ("S", "SKS", "SKKS", "PKS"), ("P", "PKIKP")  # by the wave that they arrive as
PHASES = (*S_PHASES, *P_PHASES)
STEP = 10.0  # km along a leg
STEEPEST = 0.16  # s/km at the surface; a flatter S turns above the transition zone's base
SLOWNESSES: Floats = np.linspace(0.0, STEEPEST, 161)
DEEPEST_LEG = 2800.0  # km
_DIFFRACTED = 105.0  # degrees up to which P and S go on along the core


@cache
def iasp91() -> Any:
    from obspy.taup import TauPyModel  # slow to import

    return TauPyModel("iasp91")


def reference_velocity(depth: Floats, wave: str = "s") -> Floats:
    """IASP91's, km/s; at an interface, that under it."""
    return np.asarray(iasp91().model.s_mod.v_mod.evaluate_below(np.maximum(depth, 0.0), wave), dtype=float)


@lru_cache(maxsize=4096)
def _curve(phase: str, depth: float) -> Floats:
    """Distance (radians), time and ray parameter at the rays that TauP samples; none if there is no such phase."""
    from obspy.taup.helper_classes import TauModelError
    from obspy.taup.seismic_phase import SeismicPhase

    try:
        found = SeismicPhase(phase, iasp91().model.depth_correct(depth))
    except TauModelError:
        return np.zeros((3, 0))
    return np.array([found.dist, found.time, found.ray_param])


def first_arrival(phase: str, depth: float, distance: Floats) -> tuple[Floats, Floats]:
    """Time (s) and slowness (s/km) at distances in degrees; NaN where the phase does not arrive.

    Between two sampled rays the time is the cubic that has both their times and slopes.
    """
    depth = round(max(depth, 0.0), 1)
    direct = phase in ("P", "S")
    curves = [_curve(name, depth) for name in ((phase, f"{phase}diff") if direct else (phase,))]
    (x0, t0, p0), (x1, t1, p1) = (np.hstack([curve[:, part] for curve in curves]) for part in (np.s_[:-1], np.s_[1:]))
    distance = np.where(direct & (distance > _DIFFRACTED), np.nan, distance)
    width = np.where(x1 == x0, np.nan, x1 - x0)
    share = (np.radians(distance)[:, None] - x0) / width
    rows, spans = np.nonzero((share >= 0) & (share <= 1))
    u, chord = share[rows, spans], ((t1 - t0) / width)[spans]
    early, late = p0[spans] - chord, p1[spans] - chord
    times = t0[spans] + width[spans] * u * (chord + (1 - u) * ((1 - u) * early - u * late))
    slopes = chord + (1 - u) * (1 - 3 * u) * early - u * (2 - 3 * u) * late
    time, slowness = np.full((2, distance.size), np.nan)
    order = np.argsort(-times)  # the earliest is written last
    time[rows[order]], slowness[rows[order]] = times[order], slopes[order] / EARTH_RADIUS
    return time, slowness


@cache
def _lengths(phase: str) -> Floats:
    ends = np.degrees(_curve(phase, 0.0)[0])
    rows = []
    for distance in np.linspace(max(ends.min(), 25.0) + 0.1, min(ends.max(), 179.0) - 0.1, 4):
        path = iasp91().get_ray_paths(0.0, distance, [phase])[0].path
        rows.append((distance, np.abs(np.diff((EARTH_RADIUS - path["depth"]) * np.exp(1j * path["dist"]))).sum()))
    return np.array(rows).T


def ray_length(phase: str, depth: Floats, distance: Floats) -> Floats:
    """From source to station, km, to a few percent. An unknown distance is taken to be the phase's middle one."""
    distances, lengths = _lengths(phase)
    return np.interp(np.nan_to_num(distance, nan=distances.mean()), distances, lengths) - np.nan_to_num(depth)


def leg_of(slowness: float, wave: str = "s") -> Floats:
    """The four quantities of `legs` as rows, for the nearest slowness, down to where the ray turns."""
    table = legs(wave)[np.abs(SLOWNESSES - slowness).argmin()].T
    return table[:, np.isfinite(table[0])]


@cache
def legs(wave: str = "s") -> Floats:
    """(slowness, step, 4): depth, radians from the station, the sine of the angle to the vertical, and velocity.

    They hold at the middle of each `STEP` back from a station, and are NaN from where the ray turns. A ray is straight
    within each shell of 1 km.
    """
    edges = np.arange(DEEPEST_LEG + 1)
    radius, velocity = EARTH_RADIUS - edges, reference_velocity(edges[:-1] + 0.5, wave)
    along = STEP * (np.arange(400) + 0.5)
    tables = np.full((SLOWNESSES.size, along.size, 4), np.nan)
    for table, slowness in zip(tables, SLOWNESSES, strict=True):
        nearest = slowness * EARTH_RADIUS * velocity  # of each straight piece to the Earth's centre
        count = int(np.argmax(np.append(nearest >= radius[1:], True)))
        nearest, upper, lower = nearest[:count], radius[:count], radius[1 : count + 1]
        length = np.sqrt(upper**2 - nearest**2) - np.sqrt(lower**2 - nearest**2)
        arc = np.arccos(nearest / upper) - np.arccos(nearest / lower)
        reached = np.append(0, np.cumsum(length))
        depth = np.interp(along, reached, edges[: count + 1], right=np.nan)
        times = np.append(0, np.cumsum(length / velocity[:count]))
        ends = np.interp([along - STEP / 2, along + STEP / 2], reached, times)
        speed = np.where(along + STEP / 2 <= reached[-1], STEP / np.maximum(ends[1] - ends[0], 1e-9), np.nan)
        sine = np.minimum(slowness * EARTH_RADIUS * speed / (EARTH_RADIUS - depth), 1.0)
        table[:] = np.column_stack([depth, np.interp(along, reached, np.append(0, np.cumsum(arc))), sine, speed])
        table[np.isnan(speed)] = np.nan
    return tables
