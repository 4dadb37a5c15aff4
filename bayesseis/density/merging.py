"""Maps and points of one quantity, such as the Moho, merged into a surface on a plane."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import ndimage, sparse
from scipy.spatial import KDTree

from bayesseis._types import Bools, Floats
from bayesseis.data.gridding import Lattice, filled
from bayesseis.data.maps import Field
from bayesseis.density.kriging import MOST_POINTS, Kriged, krige
from bayesseis.earth.plane import Plane

LENGTH = 100.0  # km over which a map's errors are alike, and a surface through few points
_SAME_SITE = 2.0  # km
_REACH = 150.0  # km from a point, at least, within which it says something


@dataclass(frozen=True, eq=False)
class Estimates:
    """One file's."""

    field: Field
    lattice: Lattice | None  # of a map, which is interpolated; points are kriged
    override: float = 0.0  # km within which its points replace all others


@dataclass(frozen=True, eq=False)
class Surface:
    values: Floats  # on the plane, with no hole
    covered: Bools  # where something was given
    error: Kriged  # whose posterior is that of the values
    scale: Floats  # on the plane: multiplies that error, as a map's differs from place to place
    overriding: Bools  # of the error's points
    overridden: int = 0  # points that were replaced
    joins: tuple[tuple[str, float | None], ...] = ()  # later maps, and the earlier less each; None if it is hidden


def merge(estimates: Sequence[Estimates], plane: Plane, usual: float, *, level: bool = True) -> Surface | None:
    """The first map that reaches a place is the background there, and points are kriged as departures from it.

    `usual` is how much the quantity varies, for when there are too few points to tell. None if nothing is on the plane.
    With `level`, a later map is shifted as a whole to agree with the earlier ones, as a step would attract.
    """
    background, sigma = np.full((2, len(plane.places)), np.nan)
    joins: list[tuple[str, float | None]] = []
    for each in estimates:
        if each.lattice:
            own, error = (
                each.lattice.at(v, *plane.geographic, plane.spacing) for v in (each.field.values, each.field.sigma)
            )
            if np.isfinite(step := background - own).any():
                is_used = (np.isnan(background) & np.isfinite(own)).any()
                joins.append((each.field.source, float(np.nanmean(step)) if is_used else None))
                own = own + _joining(plane, step.reshape(plane.shape), level).ravel()
            sigma = np.where(np.isnan(background), error, sigma)
            background = np.where(np.isnan(background), own, background)
    covered = np.isfinite(background).reshape(plane.shape)
    places, values, stated, radius, overridden = _points(estimates, plane)
    if not values.size and not covered.any():
        return None
    background = filled(background.reshape(plane.shape)) if covered.any() else np.zeros(plane.shape)
    if not values.size:
        scale = np.nan_to_num(filled(sigma.reshape(plane.shape)))
        return Surface(
            background, covered, Kriged(places, values, stated, 0.0, 1.0, LENGTH), scale, radius > 0, 0, tuple(joins)
        )

    if np.isfinite(sigma).any():  # what few points cannot tell of the map's error, the map does
        usual = max(float(np.nanmedian(sigma)), 1e-3 * usual)
    departures = values - plane.sample(background, places, order=1)
    kriged = krige(places, departures, stated, radius > 0, (usual, LENGTH), about_zero=bool(covered.any()))
    merged, tree = background + kriged.at(plane.places).reshape(plane.shape), KDTree(places)
    if (chosen := radius > 0).any():
        merged += _honoured(plane, places[chosen], departures[chosen] - kriged.at(places[chosen]), radius[chosen])
    reach = max(_REACH, 2 * float(np.median(tree.query(places, k=[2])[0]))) if values.size > 1 else _REACH
    near = np.isfinite(tree.query(plane.places, distance_upper_bound=reach)[0]).reshape(plane.shape)
    return Surface(merged, covered | near, kriged, np.ones(plane.shape), chosen, overridden, tuple(joins))


def _joining(plane: Plane, step: Floats, level: bool) -> Floats:
    """The step between two maps, known where they overlap, fading with distance from there to its mean or to 0."""
    far = np.nanmean(step) * level
    near = np.exp(-((plane.spacing * ndimage.distance_transform_edt(np.isnan(step)) / LENGTH) ** 2))
    return np.asarray(far + near * (filled(step) - far))


def _points(estimates: Sequence[Estimates], plane: Plane) -> tuple[Floats, Floats, Floats, Floats, int]:
    """Places, values, errors and radii of overriding; and how many points were overridden."""
    parts = [np.zeros((0, 5))]
    for each in (each for each in estimates if not each.lattice):
        field = each.field
        places, known = plane.project(field.lat, field.lon), np.isfinite(field.sigma)
        sigma = np.where(known, field.sigma, np.median(field.sigma[known]) if known.any() else 0.0)
        rows = np.column_stack([places, field.values, sigma, np.full(sigma.size, each.override)])
        parts.append(rows[plane.holds(places) & np.isfinite(field.values)])
    rows = np.vstack(parts)
    first, others = rows[rows[:, 4] > 0], rows[rows[:, 4] == 0]
    near = KDTree(others[:, :2]).query_ball_point(first[:, :2], first[:, 4]) if len(first) and len(others) else []
    kept = np.delete(others, [index for found in near for index in found], axis=0)
    size = _SAME_SITE
    while len(rows := np.vstack([_binned(first, size), _binned(kept, size)])) > MOST_POINTS:
        size *= 1.3
    return rows[:, :2], rows[:, 2], rows[:, 3], rows[:, 4], len(others) - len(kept)


def _binned(rows: Floats, size: float) -> Floats:
    """Weighted means in squares. Errors do not shrink, as one site is often listed again with the same data."""
    if not len(rows):
        return rows
    group = np.unique(np.floor(rows[:, :2] / size) @ np.array([1, 1j]), return_inverse=True)[1]
    weight = 1 / (rows[:, 3] ** 2 + np.median(rows[:, 3]) ** 2 + 1e-12)
    return np.column_stack([np.bincount(group, weight * column) / np.bincount(group, weight) for column in rows.T])


def _honoured(plane: Plane, places: Floats, misses: Floats, radius: Floats) -> Floats:
    """What brings a surface through overriding points, fading out at their radius. Neighbours are averaged."""
    pairs = KDTree(plane.places).sparse_distance_matrix(KDTree(places), radius.max(), output_type="ndarray")
    share = np.cos(0.5 * np.pi * np.minimum(pairs["v"] / radius[pairs["j"]], 1)) ** 2
    weights = sparse.csr_array((share, (pairs["i"], pairs["j"])), shape=(len(plane.places), len(places)))
    return np.asarray((weights @ misses) / np.maximum(weights.sum(axis=1), 1)).reshape(plane.shape)
