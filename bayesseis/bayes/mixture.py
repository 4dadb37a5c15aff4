"""A mixture of Student-t distributions that approximates a posterior. It shapes proposals and never enters a result."""

import numpy as np
from scipy.linalg import solve_triangular

from bayesseis._types import Floats, Ints

TAIL = 20.0  # degrees of freedom
_EM_STEPS = 12


class Mixture:
    """Components with weights, means (component, coordinate) and scale matrices."""

    def __init__(self, weights: Floats, means: Floats, covariances: Floats) -> None:
        self.weights, self.means, self.covariances = weights / weights.sum(), means, covariances
        self.size, self.dimension = means.shape
        self.roots = np.linalg.cholesky(covariances)
        inverses = np.array([solve_triangular(root, np.eye(self.dimension), lower=True) for root in self.roots])
        self._whitener = inverses.reshape(-1, self.dimension).T.copy()
        self._offsets = np.einsum("kij,kj->ki", inverses, means).ravel()
        self._log_heights = np.log(self.weights) - np.log(np.diagonal(self.roots, axis1=1, axis2=2)).sum(axis=1)

    def locate(self, points: Floats) -> tuple[Floats, Floats, Floats]:
        """For each point: the log density less a constant, each component's share of it, and whitened coordinates."""
        whitened = (points @ self._whitener - self._offsets).reshape(len(points), self.size, self.dimension)
        radii = np.einsum("nki,nki->nk", whitened, whitened)
        terms = self._log_heights - 0.5 * (TAIL + self.dimension) * np.log1p(radii / TAIL)
        highest = terms.max(axis=1, keepdims=True)
        shares = np.exp(terms - highest)
        total = shares.sum(axis=1, keepdims=True)
        return (highest + np.log(total))[:, 0], shares / total, whitened

    def place(self, components: Ints, whitened: Floats) -> Floats:
        """Points from their whitened coordinates in the given components."""
        return np.asarray(self.means[components] + (self.roots[components] @ whitened[:, :, None])[:, :, 0])


def fit_mixture(points: Floats, start: Mixture, size: int, effective: float, random: np.random.Generator) -> Mixture:
    """Refit by expectation-maximisation, with up to `size` components, to points worth `effective` independent ones."""
    dimension, worth = start.dimension, effective / len(points)
    shares = start.locate(points)[1]
    shares = shares[:, shares.sum(axis=0) > max(3.0, 0.002 * len(points))]
    parents = np.array(start.covariances[start.locate(points)[1].sum(axis=0) > max(3.0, 0.002 * len(points))])
    while shares.shape[1] < size:
        k = int(np.argmax(shares.sum(axis=0)))
        side = _split(points, shares[:, k], random)
        shares = np.column_stack([shares, shares[:, k] * side])
        shares[:, k] *= 1 - side
        parents = np.concatenate([parents, parents[k : k + 1]])
    for _ in range(_EM_STEPS):
        alive = shares.sum(axis=0) > 3.0
        shares, parents = shares[:, alive], parents[alive]
        counts = shares.sum(axis=0)
        means = shares.T @ points / counts[:, None]
        covariances = np.empty_like(parents)
        for k, mean in enumerate(means):
            near = shares[:, k] > 0.01
            centred = (points[near] - mean) * np.sqrt(shares[near, k, None])
            covariances[k] = (worth * centred.T @ centred + dimension * parents[k]) / (worth * counts[k] + dimension)
        mixture = Mixture(counts, means, covariances)
        shares = mixture.locate(points)[1]
    return Mixture(counts / counts.sum() + 0.1 / len(counts), means, covariances * (1 - 1 / TAIL))


def _split(points: Floats, shares: Floats, random: np.random.Generator) -> Floats:
    mean = shares @ points / shares.sum()
    centred = points - mean
    root = np.linalg.cholesky((centred * shares[:, None]).T @ centred / shares.sum() + 1e-12 * np.eye(len(mean)))
    white = solve_triangular(root, centred.T, lower=True).T
    # The direction along which the rest bends or swells most.
    third = np.einsum("ni,nj->nij", white[:, :], white[:, :]).reshape(len(white), -1).T @ (white * shares[:, None])
    direction = np.linalg.eigh(third.T @ third)[1][:, -1]
    return (white @ direction > 0).astype(float)
