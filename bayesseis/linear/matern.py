"""Several fields on the sphere, each a trend plus a Matern field, given a Gaussian message from each cell.

The fields have smoothness 1/2, as one with steps has: their correlation falls about as exp(-2 distance / length). The
precision of such a field is near that of (a - Laplacian)(b - Laplacian), which is sparse (Lindgren, Rue and Lindstrom
2011, in their reply to the discussion).
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from bayesseis._types import Floats
from bayesseis.linear.blocks import BlockTridiagonal
from bayesseis.linear.mesh import Mesh

_DECAYS = 2.07, 62.0  # a and b, times the square of the length
_NUDGE = 1e-5  # in the logarithm of a length


class Natural(NamedTuple):
    """Gaussian factors exp(shift . x - x . precision . x / 2), one for each cell. A precision may be singular."""

    precision: Floats
    shift: Floats

    @staticmethod
    def of(mean: Floats, covariance: Floats) -> "Natural":
        precision = inverted(covariance)
        return Natural(precision, times(precision, mean))

    def moments(self) -> tuple[Floats, Floats]:
        covariance = inverted(self.precision)
        return times(covariance, self.shift), covariance

    def without(self, other: "Natural") -> "Natural":
        return Natural(self.precision - other.precision, self.shift - other.shift)

    def power(self, exponents: Floats) -> "Natural":
        return Natural(self.precision * exponents[:, None, None], self.shift * exponents[:, None])


def inverted(matrices: Floats) -> Floats:
    return np.asarray(np.linalg.inv(matrices), dtype=float)


def times(matrices: Floats, vectors: Floats) -> Floats:
    return np.asarray((matrices @ vectors[..., None])[..., 0])


@dataclass(frozen=True, eq=False)
class Fields:
    """The prior. The trend is `centre` plus the columns of `trend`, each with a standard normal factor."""

    mesh: Mesh
    centre: Floats  # (cell, field)
    trend: Floats  # (cell, field, column)
    length: Floats  # km, of each field
    sd: Floats

    @cached_property
    def terms(self) -> Floats:
        """(3, pair, field). Their sum is the precision, and they go as the length to the powers -2, 0 and 2."""
        mesh, (slow, quick) = self.mesh, self.decays
        parts = sparse.diags_array(mesh.area), mesh.stiffness, mesh.stiffness / mesh.area @ mesh.stiffness
        values = np.array([sparse.csr_array(part)[mesh.pairs] for part in parts])
        return np.asarray(
            values[..., None] * (np.array([slow * quick, slow + quick, 1 + 0 * slow]) / self.noise)[:, None]
        )

    @property
    def decays(self) -> Floats:
        """a and b of each field."""
        return np.outer(_DECAYS, self.length**-2.0)

    @property
    def noise(self) -> Floats:
        """The variance of the white noise that gives the fields their sds."""
        slow, quick = self.decays
        return np.asarray(4 * np.pi * self.sd**2 * (quick - slow) / np.log(quick / slow))


class Conditioned:
    """The posterior. The nodes are eliminated first, and then the trend's few factors, which touch them all."""

    def __init__(self, fields: Fields, messages: Natural) -> None:
        mesh, (cells, count, columns) = fields.mesh, fields.trend.shape
        self._fields, self._mesh, self._count = fields, mesh, count
        blocks = (mesh.pairs_to_cells.T @ messages.precision.reshape(cells, -1)).reshape(-1, count, count)
        blocks[:, np.arange(count), np.arange(count)] += fields.terms.sum(axis=0)
        self._factor = BlockTridiagonal(mesh.matrix(blocks), 2 * mesh.line * count)

        trend = (fields.trend[:, :, None] * np.eye(count)[:, :, None]).reshape(cells, count, count * columns)
        shift = messages.shift - times(messages.precision, fields.centre)
        pulls = np.concatenate([messages.precision @ trend, shift[..., None]], axis=2)
        on_nodes = (mesh.to_cells.T @ pulls.reshape(cells, -1)).reshape(mesh.size * count, -1)
        solved = self._factor.solve(on_nodes)
        left = np.tensordot(trend, pulls, ((0, 1), (0, 1))) - on_nodes[:, :-1].T @ solved
        del pulls, on_nodes  # this is the first rank's peak of memory
        root = np.linalg.cholesky(inverted(np.eye(len(left)) + left[:, :-1]))
        factors = root.T @ left[:, -1]
        # How the nodes, and the cells, move with each of the factors' independent errors.
        self._drift = -solved[:, :-1] @ root
        self._swing = trend @ root
        del trend
        self._swing += self._at_cells(self._drift)
        self._nodes = solved[:, -1] + self._drift @ factors
        self.mean: Floats = fields.centre + self._at_cells(solved[:, -1:])[..., 0] + self._swing @ factors

    def _at_cells(self, nodes: Floats) -> Floats:
        return np.asarray(self._mesh.to_cells @ nodes.reshape(self._mesh.size, -1)).reshape(
            -1, self._count, nodes.shape[1]
        )

    @cached_property
    def _near(self) -> Floats:
        """The covariances (pair, field, field) of the nodes, were the trend known."""
        mesh, count, size = self._mesh, self._count, 2 * self._mesh.line
        (first, second), found = mesh.pairs, np.empty((mesh.pairs[0].size, count, count))
        for block, rows in self._factor.covariances():
            start = block * size
            own = np.flatnonzero((first // size == block) & (second >= start))
            found[own] = rows.reshape(len(rows) // count, count, -1, count)[first[own] - start, :, second[own] - start]
            found[mesh.pair(second[own], first[own])] = found[own].swapaxes(-1, -2)
        return found

    @cached_property
    def covariance(self) -> Floats:
        """(cell, field, field)."""
        own = self._mesh.pairs_to_cells @ self._near.reshape(len(self._near), -1)
        return np.asarray(own.reshape(-1, self._count, self._count) + self._swing @ self._swing.swapaxes(-1, -2))

    def departures(self, count: int, random: np.random.Generator) -> "Departures":
        nodes = self._factor.coloured(random.standard_normal((self._nodes.size, count)))
        factors = random.standard_normal((self._swing.shape[2], count))
        return Departures(self._mesh, nodes.reshape(self._mesh.size, self._count, count), self._swing, factors)

    def evidence_slopes(self) -> tuple[Floats, Floats]:
        """The log evidence's gradient by each field's log length and then log sd, and its average information.

        That is the mean of the observed and the expected curvature (Gilmour, Thompson and Cullis 1995).
        """
        mesh, count, terms = self._mesh, self._count, self._fields.terms
        (first, second), nodes = mesh.pairs, self._nodes.reshape(mesh.size, count)
        changes = np.array([2 * (terms[2] - terms[0]), -2 * terms.sum(axis=0)])
        drift, gradient = self._drift.reshape(mesh.size, count, -1), np.empty((2, count))
        pushes, information = np.zeros((mesh.size, count, 2, count)), np.zeros((2, count, 2, count))
        for k in range(count):
            squares = self._near[:, k, k] + nodes[first, k] * nodes[second, k]
            squares += np.einsum("pi,pi->p", drift[first, k], drift[second, k])
            operators, longer = (
                [splu(sparse.csc_array(mesh.stiffness + sparse.diags_array(decay * mesh.area))) for decay in decays]
                for decays in np.outer(np.exp([0.0, -2 * _NUDGE]), self._fields.decays[:, k])
            )
            before, after = (
                sum(np.log(np.abs(each.U.diagonal())).sum() for each in pair) for pair in (operators, longer)
            )
            gradient[:, k] = 0.5 * (after - before) / _NUDGE + mesh.size, -mesh.size
            gradient[:, k] -= 0.5 * changes[..., k] @ squares
            own = np.column_stack([np.bincount(first, change * nodes[second, k]) for change in changes[..., k]])
            pushes[:, k, :, k], (slow, quick) = own, (each.solve(own) for each in operators)
            information[:, k, :, k] = self._fields.noise[k] * (slow.T * mesh.area) @ quick
        flat = pushes.reshape(mesh.size * count, -1)
        explained = flat.T @ self._factor.solve(flat) + (flat.T @ self._drift) @ (self._drift.T @ flat)
        return gradient.ravel(), 0.5 * (information.reshape(explained.shape) - explained)


class Departures(NamedTuple):
    """Draws of the fields, less their mean."""

    mesh: Mesh
    nodes: Floats
    swing: Floats
    factors: Floats

    def at(self, cell: int) -> Floats:
        """(field, draw)."""
        weights = self.mesh.to_cells
        own = slice(*weights.indptr[cell : cell + 2])
        return np.tensordot(weights.data[own], self.nodes[weights.indices[own]], 1) + self.swing[cell] @ self.factors
