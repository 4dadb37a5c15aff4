"""What a regularised linear problem can resolve: test patterns and their recovery, the L-curve, and random errors."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator

from bayesseis._types import Bools, Floats
from bayesseis.linear import lsqr
from bayesseis.linear.lsqr import Equations

AMPLITUDE = 0.05  # of a test pattern, as a share of the model
FACTORS: Floats = np.exp2(np.arange(-4.0, 5.0))  # of the regularisation, along an L-curve


@dataclass(frozen=True, eq=False)
class Problem:
    data: Sequence[Equations]
    regularisation: Sequence[Equations]
    preconditioner: LinearOperator | None = None

    @property
    def size(self) -> int:
        return int(self.data[0].matrix.shape[1])

    def solve(self, guess: Floats | None = None) -> Floats:
        start = np.zeros(self.size) if guess is None else guess
        return lsqr.solve([*self.data, *self.regularisation], start, self.preconditioner)

    def scaled(self, factor: float) -> Self:
        """With so many times the regularisation."""
        return replace(
            self, regularisation=[Equations(factor * b.matrix, factor * b.target) for b in self.regularisation]
        )

    def recover(self, pattern: Floats, noise: np.random.Generator | None = None) -> Floats:
        """How the solution changes if the truth changes by `pattern` and, given `noise`, the data by their errors."""
        data = [Equations(block.matrix, block.matrix @ pattern) for block in self.data]
        if noise is not None:
            data = [Equations(b.matrix, b.target + noise.standard_normal(b.target.size)) for b in data]
        unbiased = [Equations(block.matrix, np.zeros(block.target.size)) for block in self.regularisation]
        return replace(self, data=data, regularisation=unbiased).solve()


@dataclass(frozen=True, eq=False)
class LCurve:
    factors: Floats
    misfit: Floats  # the norm of the weighted residual
    roughness: Floats  # the norm of the regularisation's, at a factor of 1

    @property
    def corner(self) -> float:
        """The factor nearest the origin, once both norms are scaled from 0 to 1."""
        norms = np.array([self.misfit, self.roughness])
        norms -= norms.min(axis=1, keepdims=True)
        return float(self.factors[np.hypot(*(norms / np.maximum(norms.max(axis=1, keepdims=True), 1e-12))).argmin()])


def l_curve(problem: Problem, factors: Floats = FACTORS, guess: Floats | None = None) -> LCurve:
    """From the smoothest model down, each starting the next."""
    norms = np.zeros((2, factors.size))
    for index in np.argsort(-factors):
        guess = problem.scaled(factors[index]).solve(guess)
        for row, blocks in zip(norms, (problem.data, problem.regularisation), strict=True):
            row[index] = np.sqrt(sum(((block.matrix @ guess - block.target) ** 2).sum() for block in blocks))
    return LCurve(factors, *norms)


def checkerboard(coordinates: Sequence[Floats], sizes: Sequence[float]) -> Floats:
    """1 or -1 for each unknown, in blocks of those sizes along any number of axes.

    >>> checkerboard([np.arange(6) + 0.5], [2.0]).tolist()
    [1.0, 1.0, -1.0, -1.0, 1.0, 1.0]
    """
    blocks = sum(np.floor(values / size + 1e-9) for values, size in zip(coordinates, sizes, strict=True))
    return np.asarray(1 - 2 * (blocks % 2))


def spikes(coordinates: Sequence[Floats], spacings: Sequence[float]) -> Floats:
    """1 at the unknowns nearest the middles of a checkerboard's light blocks, and 0 elsewhere. Axes may repeat values.

    >>> spikes([np.arange(9) + 0.5], [3.0]).nonzero()[0].tolist()
    [1, 7]
    """
    chosen = checkerboard(coordinates, spacings) > 0
    for values, spacing in zip(coordinates, spacings, strict=True):
        own, middle = np.unique(values), (np.floor(values / spacing + 1e-9) + 0.5) * spacing
        halfway = 0.5 * (own[1:] + own[:-1])
        chosen &= values == own[np.searchsorted(halfway, middle - 1e-9)]
    return chosen.astype(float)


def recovery(pattern: Floats, recovered: Floats, where: Bools) -> tuple[float, float]:
    """The correlation of the two, and the share of the pattern's amplitude that comes back."""
    given, found = pattern[where], recovered[where]
    if not given.size or not np.ptp(given) or not np.ptp(found):
        return np.nan, np.nan
    return float(np.corrcoef(given, found)[0, 1]), float(given @ found / (given @ given))


def semblance(pattern: Floats, recovered: Floats, around: Callable[[Floats], Floats]) -> Floats:
    """Zelt's (1998), within the neighbourhoods that `around` sums over: 1 if they agree, 0.5 if nothing comes back."""
    total = 2 * around(pattern**2 + recovered**2)
    return np.clip(around((pattern + recovered) ** 2) / np.maximum(total, 1e-9 * total.max() + 1e-300), 0, 1)


@dataclass(frozen=True, eq=False)
class GaussianErrors:
    """With the regularisation taken as what is known beforehand."""

    model: Floats
    draws: Floats  # (unknown, draw): random errors of the model
    sigma: Floats


def posterior(problem: Problem, count: int, guess: GaussianErrors | None = None, seed: int = 1) -> GaussianErrors:
    """Each draw solves for unit noise in every equation (Papandreou and Yuille 2010). The matrices must be arrays.

    Only the data's noise changes with `seed`, so the draws of two problems that share a regularisation are errors about
    one truth. An unknown's variance given all the others is known exactly, and only the rest is left to chance.
    """
    normal: Any = sparse.csr_array((problem.size, problem.size))
    sides = np.zeros((problem.size, 1 + count))
    for blocks, random in zip(
        (problem.regularisation, problem.data), map(np.random.default_rng, (0, seed)), strict=True
    ):
        for matrix, target in ((sparse.csr_array(block.matrix), block.target) for block in blocks):
            transposed = matrix.T.tocsr()
            normal = normal + transposed @ matrix
            sides[:, 0] += transposed @ target
            for column in sides.T[1:]:
                column += transposed @ random.standard_normal(target.size)
    found = lsqr.solve_many(normal, sides, np.column_stack([guess.model, guess.draws]) if guess else None)
    rest, own = found - sides / normal.diagonal()[:, None], 1 / normal.diagonal()
    return GaussianErrors(found[:, 0], found[:, 1:], np.sqrt(own + np.mean(rest[:, 1:] ** 2, axis=1)))
