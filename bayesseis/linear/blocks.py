"""A sparse positive-definite matrix whose rows, taken in blocks, touch only the blocks beside them."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse
from scipy.linalg import lapack

from bayesseis._types import Floats


class BlockTridiagonal:
    """Factored by block elimination. As a precision, it gives solutions, draws, and the covariances of near rows."""

    def __init__(self, matrix: sparse.csr_array, size: int) -> None:
        self._parts = [slice(first, first + size) for first in range(0, matrix.shape[0], size)]
        self._below = [matrix[lower, upper] for upper, lower in zip(self._parts, self._parts[1:], strict=False)]
        self._inverses = [_inverse(matrix[:size, :size].toarray())]
        for part, below in zip(self._parts[1:], self._below, strict=True):
            self._inverses.append(_inverse(matrix[part, part].toarray() - below @ (below @ self._inverses[-1]).T))

    def solve(self, right: Floats) -> Floats:
        found, parts = right.copy(), self._parts
        for number, inverse in enumerate(self._inverses):
            if number:
                found[parts[number]] -= self._below[number - 1] @ found[parts[number - 1]]
            found[parts[number]] = inverse @ found[parts[number]]
        return self._back(found)

    def coloured(self, white: Floats) -> Floats:
        """Standard normal columns, turned in place into draws that have this precision."""
        for part, inverse in zip(self._parts, self._inverses, strict=True):
            white[part] = np.linalg.cholesky(inverse) @ white[part]
        return self._back(white)

    def _back(self, values: Floats) -> Floats:
        for number in reversed(range(len(self._below))):
            pull = self._below[number].T @ values[self._parts[number + 1]]
            values[self._parts[number]] -= self._inverses[number] @ pull
        return values

    def covariances(self) -> Iterator[tuple[int, Floats]]:
        """Of each block, the last first: its number, and its rows of the inverse in its own and the next columns."""
        own = self._inverses[-1]
        yield len(self._below), own
        for number in reversed(range(len(self._below))):
            gain = self._below[number] @ self._inverses[number]
            beside = -gain.T @ own
            own = self._inverses[number] - beside @ gain
            yield number, np.hstack([own, beside])


def _inverse(matrix: Floats) -> Floats:
    root, failed = lapack.dpotrf(matrix, lower=True, overwrite_a=True)
    if failed:
        raise np.linalg.LinAlgError("the precision is not positive definite")
    lower = lapack.dpotri(root, lower=True, overwrite_c=True)[0]
    return np.ascontiguousarray(lower + np.tril(lower, -1).T)
