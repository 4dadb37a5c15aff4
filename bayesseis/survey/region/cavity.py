"""Gravity's likelihood for each cell, with all other cells uncertain: expectation propagation.

Each cell's posterior on seismic data alone is summarised as a Gaussian in the moments of its density. One linear solve
joins those to the gravity. Taking a cell's own Gaussian out again leaves its cavity likelihood, which holds every
gravity datum and every other cell's seismic data once. Where a cell's draws are not Gaussian, its summary is then
corrected to match them where gravity wants them, and the solve is repeated.

The slopes of density against velocity and the Moho's contrast are more unknowns, shared by the cells. Their
posterior is found first. They multiply the cells' unknowns, and the solves linearise that product about their means.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_triangular

from bayesseis._types import Floats, Ints
from bayesseis.earth.grid import Grid
from bayesseis.forward.attraction import Attraction
from bayesseis.survey.region.relation import PAIRS, PARTS, Evidence, Relation
from bayesseis.targets.gravity import Cavity, Coupling

_ROUNDS = 4
_TILE, _MARGIN = 28, 6  # cells each way; a larger grid is solved in overlapping tiles, to bound the memory
_CHUNK = 128  # cells whose columns of the matrix are held at once
_FAR_THINNING = 8  # of the draws of cells beyond a tile's margin
_UNKNOWN = 4.0  # a cell with no data has the mean of the others, with so many times their variance
_LEAST_LEFT = 0.02  # of the data's weight, in a direction that the relation can explain
_FEW_DRAWS = 30.0  # effective ones, at which a correction is halved


class Tile(NamedTuple):
    """Rows and columns of a part of the grid, and the same with margins, whose gravity it uses too."""

    kept: tuple[slice, slice]
    wide: tuple[slice, slice]


def tiles(grid: Grid) -> list[Tile]:
    return [
        Tile((rows, columns), (wide_rows, wide_columns))
        for rows, wide_rows in _stretches(grid.rows)
        for columns, wide_columns in _stretches(grid.columns)
    ]


def _stretches(count: int) -> Iterator[tuple[slice, slice]]:
    pieces = 1 if count <= _TILE + 2 * _MARGIN else -(-count // _TILE)
    for part in np.array_split(np.arange(count), pieces):
        start, stop = int(part[0]), int(part[-1]) + 1
        yield slice(start, stop), slice(max(start - _MARGIN, 0), min(stop + _MARGIN, count))


def couple(attraction: Attraction, tile: Tile, draws: Callable[[int], Floats | None]) -> dict[int, Coupling]:
    """By cell of the tile. `draws` gives (draw, part, moment) of a cell's seismic posterior, or else None."""
    found, kept = _Solver(attraction, tile, draws).solve(), attraction.gravity.grid.cells(*tile.kept)
    return {cell: found[cell] for cell in kept.tolist() if cell in found}


class _Solver:
    """Cells are numbered here by their place among those that attract the tile."""

    def __init__(self, attraction: Attraction, tile: Tile, draws: Callable[[int], Floats | None]) -> None:
        gravity, settings, self._attraction = attraction.gravity, attraction.gravity.settings, attraction
        inside, self._cells = gravity.grid.cells(*tile.wide), attraction.sources(*tile.wide)
        self._used, is_near = inside[gravity.fitted[inside]], np.isin(self._cells, inside)
        self._draws = {
            i: cloud if is_near[i] else cloud[::_FAR_THINNING].copy()
            for i, cell in enumerate(self._cells.tolist())
            if (cloud := draws(cell)) is not None
        }
        self._near = np.array([i for i in self._draws if is_near[i]], dtype=np.int64)
        self._prior = Relation(settings.relation[0], np.diag(settings.relation[1] ** 2))
        self._basis = basis = gravity.band(*tile.wide).basis() if self._used.size else np.zeros((0, 0))
        self._noise = basis @ attraction.covariance(self._used) @ basis.T if basis.size else basis

    def solve(self) -> dict[int, Coupling]:
        if not self._near.size or not self._basis.size:
            return {}
        (relation, scale), cavities = self._relation(), dict[int, Cavity]()
        for _ in range(_ROUNDS):
            cavities = self._round(relation, scale, cavities)
        shared = relation.mean, np.sqrt(np.diag(relation.covariance)), scale
        return {int(self._cells[i]): Coupling(cavity, *shared) for i, cavity in cavities.items()}

    def _chunks(self, cells: Ints) -> Iterator[tuple[Ints, Floats]]:
        """A few of these cells at a time, with their columns (cell, datum, moment)."""
        for chunk in np.array_split(cells, -(-cells.size // _CHUNK)):
            yield chunk, self._attraction.block(self._used, self._cells[chunk]).transpose(1, 0, 2)

    def _relation(self) -> tuple[Relation, float]:
        """Its posterior, and the factor on the errors."""
        size, count, basis = self._cells.size, self._attraction.count, self._basis
        known, means, scatter = list(self._draws), np.zeros((size, PARTS * count)), np.zeros((PARTS * count,) * 2)

        def own(i: int) -> Floats:
            return np.cov(self._draws[i].reshape(-1, PARTS * count).T) if i in self._draws else _UNKNOWN * scatter

        for i, cloud in self._draws.items():
            means[i], scatter = cloud.mean(axis=0, dtype=float).ravel(), scatter + own(i) / len(known)
        scatter += np.cov(means[known].T, ddof=0)
        means[np.setdiff1d(np.arange(size), known)] = means[known].mean(axis=0)
        means = means.reshape(size, PARTS, count)
        lower = np.tri(len(basis), dtype=bool)
        effects, covariances = np.zeros((PARTS, len(basis))), np.zeros((len(PAIRS), lower.sum()))
        for chunk, columns in self._chunks(np.arange(size)):
            whole = basis @ np.hstack(list(columns))
            columns = np.array(np.hsplit(whole, chunk.size))
            effects += np.einsum("ndk,npk->pd", columns, means[chunk])
            spreads = np.array([own(i) for i in chunk.tolist()]).reshape(-1, PARTS, count, PARTS, count)
            for covariance, (p, q) in zip(covariances, PAIRS, strict=True):
                cross = spreads[:, p, :, q]
                covariance += (np.hstack(list(columns @ (cross + (p != q) * cross.transpose(0, 2, 1)))) @ whole.T)[
                    lower
                ]
        evidence = Evidence(basis @ self._attraction.gravity.observed[self._used], effects, covariances, self._noise)
        scale = evidence.noise_scale(self._prior)
        return evidence.posterior(self._prior, scale), scale

    def _round(self, relation: Relation, scale: float, last: dict[int, Cavity]) -> dict[int, Cavity]:
        mix, count, cells = np.append(1.0, relation.mean), self._attraction.count, np.arange(self._cells.size)
        means, roots, slopes = (
            np.zeros((cells.size, *shape)) for shape in ((count,), (count, count), (PARTS - 1, count))
        )
        for i, cloud in self._draws.items():
            means[i], roots[i], slopes[i] = _summary(cloud.astype(float), mix, last.get(i))
        self._fill_gaps(means, roots, slopes)

        covariance, residual = np.zeros((self._used.size,) * 2), self._attraction.gravity.observed[self._used]
        shared = np.zeros((self._used.size, PARTS - 1))
        for chunk, columns in self._chunks(cells):
            spread = np.hstack(list(columns @ roots[chunk]))
            covariance += spread @ spread.T
            residual -= np.einsum("ndk,nk->d", columns, means[chunk])
            shared += np.einsum("ndk,nsk->ds", columns, slopes[chunk])
        covariance = self._basis @ covariance @ self._basis.T + scale**2 * self._noise
        whitener = solve_triangular(np.linalg.cholesky(covariance), self._basis, lower=True)
        whitener, residual = _loosened(whitener, whitener @ residual, whitener @ shared @ _root(relation.covariance))
        return {
            i: _cavity(white, residual, means[i], roots[i], mix)
            for chunk, columns in self._chunks(self._near)
            for i, white in zip(chunk.tolist(), np.hsplit(whitener @ np.hstack(list(columns)), chunk.size), strict=True)
        }

    def _fill_gaps(self, means: Floats, roots: Floats, slopes: Floats) -> None:
        known = np.isin(np.arange(len(means)), list(self._draws))
        departures = means[known] - means[known].mean(axis=0)
        scatter = (departures.T @ departures + np.einsum("nij,nkj->ik", roots[known], roots[known])) / known.sum()
        roots[~known] = _root(_UNKNOWN * scatter)
        for values in (means, slopes):
            values[~known] = values[known].mean(axis=0)


def _loosened(whitener: Floats, residual: Floats, shared: Floats) -> tuple[Floats, Floats]:
    """Add the relation's uncertainty to the errors, under the prior that leads the linear solve to its known posterior.

    `shared` is the whitened effect of one standard deviation of that posterior, each way.
    """
    axes, sizes, _ = np.linalg.svd(shared, full_matrices=False)
    left = np.sqrt(np.maximum(1 - sizes**2, _LEAST_LEFT))
    return whitener + axes * (left - 1) @ (axes.T @ whitener), residual + axes * (1 / left - 1) @ (axes.T @ residual)


def _root(covariance: Floats) -> Floats:
    values, vectors = np.linalg.eigh(covariance)
    return np.asarray(vectors * np.sqrt(np.maximum(values, 1e-12 * values[-1] + 1e-30)))


def _summary(parts: Floats, mix: Floats, cavity: Cavity | None) -> tuple[Floats, Floats, Floats]:
    """The mean and a root of the covariance of the Gaussian that stands for a cell, and its mean slopes.

    Times the cavity likelihood, it has the mean and covariance of the draws weighted by that likelihood.
    """
    moments = mix @ parts
    mean, root = moments.mean(axis=0), _root(np.atleast_2d(np.cov(moments.T)))
    if cavity is None:
        return mean, root, parts[:, 1:].mean(axis=0)
    log_weights = -0.5 * (cavity.residuals(parts) ** 2).sum(axis=1)
    weights = np.exp(log_weights - log_weights.max())
    weights /= weights.sum()
    # In units of the seismic posterior, in which the summary starts as a standard normal.
    white, count, identity = np.linalg.solve(root, (moments - mean).T).T, mean.size, np.eye(mean.size)
    matrix = cavity.matrix[:, :count] @ root
    target = cavity.target - cavity.matrix @ parts.mean(axis=0).ravel()
    expected = np.linalg.inv(identity + matrix.T @ matrix)
    trust = 1 / (1 + _FEW_DRAWS * (weights**2).sum())
    centre = trust * (weights @ white) + (1 - trust) * expected @ matrix.T @ target
    scatter = trust * np.cov(white.T, aweights=weights, ddof=0) + (1 - trust) * expected
    values, vectors = np.linalg.eigh(np.linalg.inv(scatter) - matrix.T @ matrix)
    values = np.clip(values, 0.25, 4.0)
    shift = centre + (vectors / values) @ vectors.T @ matrix.T @ (matrix @ centre - target)
    slopes = trust * np.tensordot(weights, parts[:, 1:], 1) + (1 - trust) * parts[:, 1:].mean(axis=0)
    return mean + root @ shift, root @ vectors / np.sqrt(values), slopes


def _cavity(columns: Floats, residual: Floats, mean: Floats, root: Floats, mix: Floats) -> Cavity:
    """From a cell's columns and the residual, both whitened by a covariance that still holds the cell's own part."""
    shares, axes = np.linalg.eigh((columns @ root).T @ (columns @ root))
    # Directions that gravity hardly sees are left out; a share of 1 would mean data with no error.
    shares, axes = np.minimum(shares, 1 - 1e-9)[shares > 1e-4], axes[:, shares > 1e-4]
    matrix = np.sqrt(shares / (1 - shares))[:, None] * np.linalg.solve(root.T, axes).T
    target = axes.T @ root.T @ columns.T @ residual / np.sqrt(shares * (1 - shares)) + matrix @ mean
    return Cavity(np.kron(mix, matrix).astype(float, copy=False), target)
