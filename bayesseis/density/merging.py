"""Maps and points of each quantity, such as the Moho, merged into surfaces on a plane."""

import dataclasses
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import combinations, product
from typing import NamedTuple

import numpy as np
from scipy import ndimage, sparse
from scipy.spatial import KDTree

from bayesseis._types import Bools, Floats, Ints
from bayesseis.data.gridding import Lattice, filled
from bayesseis.data.maps import Field
from bayesseis.density.cokriging import Pair, refitted, together
from bayesseis.density.kriging import FEWEST_TO_FIT, MOST_POINTS, Kriged, krige
from bayesseis.earth.plane import Plane

LENGTH = 100.0  # km over which a map's errors are alike, and a surface through few points
_SAME_SITE = 2.0  # km
_REACH = 150.0  # km from a point, at least, within which it says something


class Quantity(NamedTuple):
    words: str
    usual: float  # how much it varies, for when there are too few points to tell


QUANTITIES = {
    "moho": Quantity("the Moho", 4.0),
    "vpvs": Quantity("Vp/Vs", 0.05),
    "sediment": Quantity("sediment", 1.0),
    "crust_vs": Quantity("the crust's Vs", 0.1),
    "mantle_vs": Quantity("the mantle's Vs", 0.1),
}


@dataclass(frozen=True, eq=False)
class Estimates:
    """One file's."""

    field: Field
    lattice: Lattice | None  # of a map, which is interpolated; points are kriged
    override: float = 0.0  # km within which its points replace all others
    correlations: Mapping[str, Floats] = dataclasses.field(
        default_factory=dict
    )  # of each error with another quantity's


@dataclass(frozen=True, eq=False)
class Surface:
    values: Floats  # on the plane, with no hole
    covered: Bools  # where something was given
    error: Kriged  # whose posterior is that of the values
    scale: Floats  # on the plane: multiplies that error, as a map's differs from place to place
    overriding: Bools  # of the error's points
    overridden: int = 0  # points that were replaced
    joins: tuple[tuple[str, float | None], ...] = ()  # later maps, and the earlier less each; None if it is hidden
    correlations: Mapping[str, float] = dataclasses.field(default_factory=dict)  # as fitted to each file's two errors


class _Points(NamedTuple):
    places: Floats
    values: Floats
    errors: Floats
    radius: Floats  # of overriding
    shares: list[tuple[Estimates, sparse.csr_array]]  # (point, row of that file)
    overridden: int


class _Draft(NamedTuple):
    surface: Surface  # whose values are still the maps' alone
    points: _Points


def merge(estimates: Mapping[str, Sequence[Estimates]], plane: Plane) -> dict[str, Surface]:
    """Of each of the `QUANTITIES` that has something on the plane.

    The first map that reaches a place is the background there, and points are kriged as departures from it.
    """
    drafts = {name: draft for name, own in estimates.items() if (draft := _drafted(own, plane, name))}
    correlations, fitted = dict[Pair, sparse.csr_array](), dict[str, float]()
    parts = [draft.surface.error for draft in drafts.values()]
    for (i, first), (j, second) in combinations(enumerate(drafts), 2):
        for source, (file, left, right) in _files_of_both(drafts[first].points, drafts[second].points).items():
            if second in file.correlations:
                pairs = left.multiply(file.correlations[second]) @ right.T
            elif (first, second) == ("moho", "vpvs") and (pairs := left @ right.T).nnz >= FEWEST_TO_FIT:
                parts[i], parts[j], fitted[source] = refitted(parts[i], parts[j], pairs)
                pairs = fitted[source] * pairs
            else:
                continue
            correlations[i, j] = correlations.get((i, j), 0) + pairs
    surfaces = {}
    for (name, draft), part in zip(drafts.items(), together(parts, correlations) if parts else [], strict=True):
        surface = replace(draft.surface, error=part, correlations=fitted if name == "moho" else {})
        surfaces[name] = _finished(surface, draft.points.radius, plane)
    return surfaces


def _files_of_both(first: _Points, second: _Points) -> dict[str, tuple[Estimates, sparse.csr_array, sparse.csr_array]]:
    """Each file whose rows give two quantities, with the roots of those rows' shares in the points of each."""
    return {
        one.field.source: (one, left.sqrt(), right.sqrt())
        for (one, left), (other, right) in product(first.shares, second.shares)
        if one.field.source == other.field.source and np.array_equal(one.field.lat, other.field.lat)
    }


def _drafted(estimates: Sequence[Estimates], plane: Plane, name: str) -> _Draft | None:
    """But for sediment, a later map is shifted as a whole to agree with the earlier ones, as a step would attract."""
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
                own = own + _joining(plane, step.reshape(plane.shape), name != "sediment").ravel()
            sigma = np.where(np.isnan(background), error, sigma)
            background = np.where(np.isnan(background), own, background)
    covered, points = np.isfinite(background).reshape(plane.shape), _points(estimates, plane)
    places, values, stated, radius = points[:4]
    if not values.size and not covered.any():
        return None
    background = filled(background.reshape(plane.shape)) if covered.any() else np.zeros(plane.shape)
    if values.size:
        usual = QUANTITIES[name].usual
        if np.isfinite(sigma).any():  # what few points cannot tell of the map's error, the map does
            usual = max(float(np.nanmedian(sigma)), 1e-3 * usual)
        departures, scale = values - plane.sample(background, places, order=1), np.ones(plane.shape)
        kriged = krige(places, departures, stated, radius > 0, (usual, LENGTH), about_zero=bool(covered.any()))
    else:
        scale = np.nan_to_num(filled(sigma.reshape(plane.shape)))
        kriged = Kriged(places, values, stated, 0.0, 1.0, LENGTH)
    return _Draft(Surface(background, covered, kriged, scale, radius > 0, points.overridden, tuple(joins)), points)


def _finished(draft: Surface, radius: Floats, plane: Plane) -> Surface:
    kriged, places = draft.error, draft.error.places
    if not len(places):
        return draft
    merged, tree = draft.values + kriged.at(plane.places).reshape(plane.shape), KDTree(places)
    if (chosen := radius > 0).any():
        merged += _honoured(plane, places[chosen], kriged.values[chosen] - kriged.at(places[chosen]), radius[chosen])
    reach = max(_REACH, 2 * float(np.median(tree.query(places, k=[2])[0]))) if len(places) > 1 else _REACH
    near = np.isfinite(tree.query(plane.places, distance_upper_bound=reach)[0]).reshape(plane.shape)
    return replace(draft, values=merged, covered=draft.covered | near)


def _joining(plane: Plane, step: Floats, level: bool) -> Floats:
    """The step between two maps, known where they overlap, fading with distance from there to its mean or to 0."""
    far = np.nanmean(step) * level
    near = np.exp(-((plane.spacing * ndimage.distance_transform_edt(np.isnan(step)) / LENGTH) ** 2))
    return np.asarray(far + near * (filled(step) - far))


def _points(estimates: Sequence[Estimates], plane: Plane) -> _Points:
    files, parts = [each for each in estimates if not each.lattice], [np.zeros((0, 5))]
    for each in files:
        field = each.field
        places, known = plane.project(field.lat, field.lon), np.isfinite(field.sigma)
        sigma = np.where(known, field.sigma, np.median(field.sigma[known]) if known.any() else 0.0)
        parts.append(np.column_stack([places, field.values, sigma, np.full(sigma.size, each.override)]))
    rows = np.vstack(parts)
    used = plane.holds(rows[:, :2]) & np.isfinite(rows[:, 2])
    first, others = np.flatnonzero(used & (rows[:, 4] > 0)), np.flatnonzero(used & (rows[:, 4] == 0))
    near = (
        KDTree(rows[others, :2]).query_ball_point(rows[first, :2], rows[first, 4]) if first.size * others.size else []
    )
    kept, size = np.delete(others, [index for found in near for index in found]), _SAME_SITE
    while (shares := sparse.vstack([_binned(rows, some, size) for some in (first, kept)], "csr")).shape[
        0
    ] > MOST_POINTS:
        size *= 1.3
    means, ends = shares @ np.where(used[:, None], rows, 0.0), np.cumsum([len(part) for part in parts])
    of_files = [(each, sparse.csr_array(shares[:, ends[i] : ends[i + 1]])) for i, each in enumerate(files)]
    return _Points(means[:, :2], means[:, 2], means[:, 3], means[:, 4], of_files, others.size - kept.size)


def _binned(rows: Floats, some: Ints, size: float) -> sparse.csr_array:
    """Each row's share in the mean of its square. Errors do not shrink, as a site is often listed again unchanged."""
    if not some.size:
        return sparse.csr_array((0, len(rows)))
    group = np.unique(np.floor(rows[some, :2] / size) @ np.array([1, 1j]), return_inverse=True)[1]
    weight = 1 / (rows[some, 3] ** 2 + np.median(rows[some, 3]) ** 2 + 1e-12)
    return sparse.csr_array((weight / np.bincount(group, weight)[group], (group, some)), (group.max() + 1, len(rows)))


def _honoured(plane: Plane, places: Floats, misses: Floats, radius: Floats) -> Floats:
    """What brings a surface through overriding points, fading out at their radius. Neighbours are averaged."""
    pairs = KDTree(plane.places).sparse_distance_matrix(KDTree(places), radius.max(), output_type="ndarray")
    share = np.cos(0.5 * np.pi * np.minimum(pairs["v"] / radius[pairs["j"]], 1)) ** 2
    weights = sparse.csr_array((share, (pairs["i"], pairs["j"])), shape=(len(plane.places), len(places)))
    return np.asarray((weights @ misses) / np.maximum(weights.sum(axis=1), 1)).reshape(plane.shape)
