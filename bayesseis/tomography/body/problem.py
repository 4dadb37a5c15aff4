"""Teleseismic tomography as equations (Brunsvik et al. 2022, section 2.2 and S3-S5).

The unknowns are each node's change of velocity and, where that is allowed, its anisotropy, both in percent; then each
station's static delay and static splitting time, in seconds. Event terms are not among them: each group's weighted mean
is taken out of the data and of their predictions, which is the same as solving for it.
"""

import itertools
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator

from bayesseis._types import Bools, Floats, Ints
from bayesseis.data.delays import Times
from bayesseis.earth.model import EARTH_RADIUS
from bayesseis.earth.nodes import Nodes
from bayesseis.forward.christoffel import anisotropic_part
from bayesseis.forward.fresnel import Rays, widening
from bayesseis.forward.teleseismic import reference_velocity
from bayesseis.jobs.fingerprint import digest
from bayesseis.jobs.scheduler import Report
from bayesseis.linear import lsqr
from bayesseis.linear.long_matrix import LongMatrix
from bayesseis.linear.lsqr import Equations
from bayesseis.linear.resolution import Problem
from bayesseis.tomography.body.config import FabricSettings

_MOST = 30.0  # percent
_ITERATIONS = 8
_MANTLE = 40.0  # km; the top nodes stand for the mantle, though they may lie in IASP91's crust


@dataclass(frozen=True, eq=False)
class Body:
    nodes: Nodes
    kernels: LongMatrix  # a row a ray; it multiplies `_widening` times the nodes' values
    rays: Rays
    data: Times
    anisotropic: Ints  # those nodes, rising
    statics: Floats  # (2, station): what is expected of their delays and splitting times, s
    fabric: FabricSettings | None

    @cached_property
    def fingerprint(self) -> str:
        """The kernels follow from the rest."""
        return digest(self.nodes, self.rays, self.data, self.anisotropic, self.statics, self.fabric)

    @property
    def size(self) -> int:
        return self.nodes.size + self.anisotropic.size + self.statics.size

    def parts(self, model: Floats) -> list[Floats]:
        """Velocity, anisotropy at every node, and the statics (2, station), of a model or of columns of them."""
        velocity, own, statics = np.split(model, np.cumsum([self.nodes.size, self.anisotropic.size]))
        anisotropy = np.zeros(velocity.shape)
        anisotropy[self.anisotropic] = own
        return [velocity, anisotropy, statics.reshape(2, -1, *model.shape[1:])]

    def joined(self, velocity: Floats | float, anisotropy: Floats | float, statics: float = 0.0) -> Floats:
        velocity, anisotropy = (np.broadcast_to(values, self.nodes.size) for values in (velocity, anisotropy))
        return np.concatenate([velocity, anisotropy[self.anisotropic], np.full(self.statics.size, statics)])

    def above(self, depth: float) -> Bools:
        """The unknowns that are free when the model is squeezed above a depth."""
        free = (self.nodes.depth <= depth).astype(float)
        return self.joined(free, free, 1.0) > 0

    @cached_property
    def _widening(self) -> sparse.csr_array:
        return widening(self.nodes)

    @cached_property
    def _static(self) -> Ints:
        """The unknown that each datum has in full."""
        return self.size - self.statics.size + self.data.station + self.statics.shape[1] * (self.data.whole == 0)

    def _anisotropic(self, model: Floats, derive: bool) -> tuple[Floats, LongMatrix]:
        places = np.full(self.anisotropic.max(initial=-1) + 1, -1)
        places[self.anisotropic] = np.arange(self.anisotropic.size)
        depths = np.maximum(self.nodes.depths, _MANTLE)
        steepness = np.repeat(reference_velocity(depths) / (1 - depths / EARTH_RADIUS), self.nodes.grid.size)
        turn = np.radians(self.rays.back_azimuth - (self.fabric.axis if self.fabric else 0.0))
        tilt = self.rays.slowness * np.cos(turn)  # each ray's slowness along the axis
        shares = np.column_stack([self.data.along, self.data.across, tilt[self.data.ray]])
        velocity, strength, _ = np.split(0.01 * model, np.cumsum([self.nodes.size, self.anisotropic.size]))
        kernels = self.kernels.starts, self.kernels.columns, self.kernels.values
        excess, *rows = anisotropic_part(*kernels, self.data.ray, shares, places, steepness, velocity, strength, derive)
        return excess, LongMatrix(*rows, self.size)  # type: ignore[arg-type, call-arg]

    def predicted(self, models: Floats) -> Floats:
        """(model, datum), without event terms."""
        slower = 1 / (1 + 0.01 * models[:, : self.nodes.size]) - 1
        times = (
            self.kernels.times(self._widening @ slower.T)[self.data.ray].T * self.data.whole + models[:, self._static]
        )
        return np.asarray(times + [self._anisotropic(model, derive=False)[0] for model in models])

    def weighted(self, times: Floats, sigma: Floats) -> Floats:
        """Columns of times in units of their errors, less their groups' means."""
        return _Weighting(self.data.group, sigma)(times)

    def residuals(self, model: Floats, sigma: Floats) -> Floats:
        """In seconds, with the event terms that fit best."""
        return self.weighted((self.data.observed - self.predicted(model[None])).T, sigma)[:, 0] * sigma

    def equations(self, model: Floats, sigma: Floats) -> Equations:
        """About a model, for the model itself."""
        data, size, weighting = self.data, self.nodes.size, _Weighting(self.data.group, sigma)
        slope, extra = -0.01 / (1 + 0.01 * model[:size, None]) ** 2, self._anisotropic(model, derive=True)[1]
        count = np.arange(data.ray.size)
        of_ray = sparse.csr_array((data.whole, (count, data.ray)), shape=(count.size, self.kernels.starts.size - 1))
        static = sparse.csr_array((np.ones(count.size), (count, self._static)), shape=(count.size, self.size))

        def forward(models: Floats) -> Floats:
            models = models.reshape(self.size, -1)
            return weighting(
                of_ray @ self.kernels.times(self._widening @ (slope * models[:size]))
                + 0.01 * extra.times(models)
                + static @ models
            )

        def backward(residuals: Floats) -> Floats:
            times = weighting.demeaned(residuals.reshape(count.size, -1)) / sigma[:, None]
            models = 0.01 * extra.transposed_times(times) + static.T @ times
            models[:size] += slope * (self._widening.T @ self.kernels.transposed_times(of_ray.T @ times))
            return np.asarray(models)

        matrix = LinearOperator((count.size, self.size), forward, backward, forward, float, backward)
        matrix.squares = 1e-4 * extra.squares(sigma**-2) + static.T @ sigma**-2
        shares = np.repeat([1, 0.25], size)  # of four nodes, a quarter each
        squares = self.kernels.squares(of_ray.T @ sigma**-2) * shares
        matrix.squares[:size] += slope[:, 0] ** 2 * (self._widening.T @ squares)
        return Equations(matrix, self.residuals(model, sigma) / sigma + matrix @ model)

    def penalties(self) -> list[Equations]:
        """Size and roughness at a factor of 1, as integrals over the volume; and the statics over what is expected."""
        root, laplacian, own = np.sqrt(self.nodes.volumes), self.nodes.laplacian(), self.anisotropic
        inner = laplacian[own][:, own]
        inner = inner - sparse.diags_array(inner.sum(axis=1))  # anisotropy may end abruptly where it is limited
        damping, smoothing = (self.fabric.damping, self.fabric.smoothing) if self.fabric else (1.0, 1.0)
        size = sparse.diags_array(np.append(root, damping * root[own]))
        rough = sparse.diags_array(np.append(root, smoothing * root[own])) @ sparse.block_diag([laplacian, inner])
        none = sparse.csr_array((size.shape[0], self.statics.size))
        statics = sparse.hstack([none.T, sparse.diags_array(1 / self.statics.ravel())])
        blocks = sparse.hstack([size, none]), sparse.hstack([rough, none]), statics
        return [Equations(sparse.csr_array(block), np.zeros(block.shape[0])) for block in blocks]

    def problem(self, model: Floats, sigma: Floats) -> Problem:
        return Problem([self.equations(model, sigma)], self.penalties())

    def solve(self, start: Floats, sigma: Floats, factors: tuple[float, ...], report: Report) -> lsqr.Iterated:
        """By Gauss-Newton. `factors` multiply the `penalties`."""

        def misfit(models: Floats) -> Floats:
            return np.asarray((self.weighted((self.data.observed - self.predicted(models)).T, sigma) ** 2).sum(axis=0))

        def linearise(model: Floats) -> Equations:
            report((number := next(counter)) / _ITERATIONS, f"iteration {number + 1}")
            return self.equations(model, sigma)

        counter = itertools.count()
        penalties = [Equations(f * b.matrix, b.target) for f, b in zip(factors, self.penalties(), strict=True)]
        bounds = np.full(self.size, -_MOST), np.full(self.size, _MOST)
        return lsqr.iterate(start, linearise, misfit, penalties, bounds, _ITERATIONS)


class _Weighting:
    def __init__(self, group: Ints, sigma: Floats) -> None:
        grouped = np.flatnonzero(group >= 0)
        totals = np.bincount(group[grouped], sigma[grouped] ** -2.0, minlength=1)
        entries = 1 / (sigma[grouped] * np.sqrt(totals[group[grouped]]))
        self._means = sparse.csr_array((entries, (group[grouped], grouped)), shape=(totals.size, group.size))
        self._sigma = sigma[:, None]

    def demeaned(self, weighted: Floats) -> Floats:
        return np.asarray(weighted - self._means.T @ (self._means @ weighted))

    def __call__(self, times: Floats) -> Floats:
        return self.demeaned(times / self._sigma)
