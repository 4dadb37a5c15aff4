"""Teleseismic tomography as equations (Brunsvik et al. 2022, section 2.2 and S3-S5).

The unknowns are each node's change of Vs, then of Vp if there are P delays, then its anisotropy where that is allowed,
all in percent; then the stations' statics, in seconds. Event terms are not among them: each group's weighted mean is
taken out of the data and of their predictions, which is the same as solving for it.

Each depth's mean velocity is taken out of the unknowns too. The data leave it open, and a fit would otherwise slow the
whole mantle, since smaller anomalies then give the same delays.
"""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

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
from bayesseis.linear.trials import Trial, solve_trials
from bayesseis.tomography.body.config import FabricSettings
from bayesseis.tomography.body.prior import Prior

_MOST = 30.0  # percent
_ITERATIONS, _TOLERANCE = 8, 3e-3
_MANTLE = 40.0  # km; the top nodes stand for the mantle, though they may lie in IASP91's crust


class Parts(NamedTuple):
    """Of a model, or of columns of them. The first three are at every node."""

    dvs: Floats
    anisotropy: Floats
    dvp: Floats
    statics: Floats  # (kind, station): of S delays, of splitting times and, with P, of its delays

    @property
    def dvpvs(self) -> Floats:
        """To first order."""
        return self.dvp - self.dvs


@dataclass(frozen=True, eq=False)
class Body:
    nodes: Nodes
    kernels: LongMatrix  # a row a ray; it multiplies `_widening` times the nodes' Vs and Vp
    rays: Rays
    data: Times
    anisotropic: Ints  # those nodes, rising
    statics: Floats  # (kind, station): what is expected of each, s, before the crust's doubt is added
    doubts: Floats  # the same shape: that doubt
    fabric: FabricSettings | None

    @cached_property
    def fingerprint(self) -> str:
        """The kernels follow from the rest."""
        return digest(self.nodes, self.rays, self.data, self.anisotropic, self.statics, self.doubts, self.fabric)

    @property
    def has_p(self) -> bool:
        return len(self.statics) > 2

    @property
    def _velocities(self) -> int:
        return self.nodes.size * (1 + self.has_p)

    @property
    def size(self) -> int:
        return self._velocities + self.anisotropic.size + self.statics.size

    def parts(self, model: Floats) -> Parts:
        dvs, dvp, own, statics = np.split(model, [self.nodes.size, self._velocities, self.size - self.statics.size])
        anisotropy = np.zeros(dvs.shape)
        anisotropy[self.anisotropic] = own
        return Parts(
            dvs, anisotropy, dvp if self.has_p else 0 * dvs, statics.reshape(*self.statics.shape, *dvs.shape[1:])
        )

    def joined(
        self, dvs: Floats | float, anisotropy: Floats | float, dvp: Floats | float, statics: float = 0.0
    ) -> Floats:
        dvs, anisotropy, dvp = (np.broadcast_to(values, self.nodes.size) for values in (dvs, anisotropy, dvp))
        velocities = [dvs, dvp][: 1 + self.has_p]
        return np.concatenate([*velocities, anisotropy[self.anisotropic], np.full(self.statics.size, statics)])

    def above(self, depth: float) -> Bools:
        """The unknowns that are free when the model is squeezed above a depth."""
        free = (self.nodes.depth <= depth).astype(float)
        return self.joined(free, free, free, 1.0) > 0

    def expected(self, prior: Prior) -> Floats:
        """The spread of each static."""
        scales = [prior.static_scale, 1.0, prior.p_static_scale][: len(self.statics)]
        return np.hypot(self.statics * np.c_[scales], self.doubts)

    @cached_property
    def _widening(self) -> sparse.csr_array:
        return sparse.csr_array(sparse.block_diag([widening(self.nodes)] * (1 + self.has_p)))

    @cached_property
    def _shares(self) -> Floats:
        """(depth, cell): of each node in its depth's mean, which is by the time that rays spend there."""
        times = self._widening.T @ self.kernels.transposed_times(np.ones((self.rays.lat.size, 1)))
        times = times.reshape(-1, self.nodes.depths.size, self.nodes.grid.size).sum(axis=0) + 1e-12
        return np.asarray(times / times.sum(axis=1, keepdims=True))

    def _layers(self, models: Floats) -> Floats:
        """A view (wave, depth, cell, column)."""
        return models[: self._velocities].reshape(1 + self.has_p, *self._shares.shape, -1)

    def relative(self, models: Floats) -> Floats:
        """A model, or columns of them, less each depth's mean velocities."""
        layers = self._layers(models := np.array(models, order="C"))
        layers -= self._shares[:, None] @ layers
        return models

    @cached_property
    def _static(self) -> Ints:
        """The unknown that each datum has in full."""
        kind = (self.data.whole == 0) + 2 * self.data.is_p
        return self.size - self.statics.size + self.data.station + self.statics.shape[1] * kind

    def _anisotropic(self, model: Floats, derive: bool) -> tuple[Floats, LongMatrix]:
        """P's kernels lie beyond the anisotropic nodes, so it gets nothing."""
        places = np.full(self.anisotropic.max(initial=-1) + 1, -1)
        places[self.anisotropic] = np.arange(self.anisotropic.size)
        depths = np.maximum(self.nodes.depths, _MANTLE)
        steepness = np.repeat(reference_velocity(depths) / (1 - depths / EARTH_RADIUS), self.nodes.grid.size)
        turn = np.radians(self.rays.back_azimuth - (self.fabric.axis if self.fabric else 0.0))
        tilt = self.rays.slowness * np.cos(turn)  # each ray's slowness along the axis
        shares = np.column_stack([self.data.along, self.data.across, tilt[self.data.ray]])
        velocity, strength, _ = np.split(0.01 * model, np.cumsum([self._velocities, self.anisotropic.size]))
        kernels = self.kernels.starts, self.kernels.columns, self.kernels.values
        given: tuple[Any, ...] = (*kernels, self.data.ray, shares, places, steepness, velocity, strength, derive)
        excess, starts, columns, values = anisotropic_part(*given)
        return excess, LongMatrix(starts, columns, values * np.float32(0.01), self.size)  # for each percent

    def predicted(self, models: Floats) -> Floats:
        """(model, datum), without event terms."""
        models = self.relative(models.T).T
        slower = 1 / (1 + 0.01 * models[:, : self._velocities]) - 1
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
        data, size, weighting = self.data, self._velocities, _Weighting(self.data.group, sigma)
        here = self.relative(model)
        slope, extra = -0.01 / (1 + 0.01 * here[:size, None]) ** 2, self._anisotropic(here, derive=True)[1]
        count = np.arange(data.ray.size)
        of_ray = sparse.csr_array((data.whole, (count, data.ray)), shape=(count.size, self.kernels.starts.size - 1))
        static = sparse.csr_array((np.ones(count.size), (count, self._static)), shape=(count.size, self.size))

        own = static[:, -self.statics.size :]
        widened = LongMatrix.of(self._widening * slope.T, "f8")

        def forward(models: Floats) -> Floats:
            models = self.relative(models.reshape(self.size, -1))
            return weighting(
                of_ray @ self.kernels.times(widened.times(models[:size]))
                + extra.times(models)
                + own @ models[-self.statics.size :]
            )

        def backward(residuals: Floats) -> Floats:
            times = weighting.demeaned(residuals.reshape(count.size, -1)) / sigma[:, None]
            models = np.ascontiguousarray(extra.transposed_times(times))
            models[-self.statics.size :] += own.T @ times
            models[:size] += widened.transposed_times(self.kernels.transposed_times(of_ray.T @ times))
            layers = self._layers(models)
            layers -= self._shares[..., None] * (np.ones((1, self.nodes.grid.size)) @ layers)
            return models

        matrix = LinearOperator((count.size, self.size), forward, backward, forward, float, backward)
        matrix.squares = extra.squares(sigma**-2) + static.T @ sigma**-2
        shares = np.tile(np.repeat([1, 0.25], self.nodes.size), 1 + self.has_p)  # of four nodes, a quarter each
        squares = self.kernels.squares(of_ray.T @ sigma**-2) * shares
        matrix.squares[:size] += slope[:, 0] ** 2 * (self._widening.T @ squares)
        return Equations(matrix, self.residuals(model, sigma) / sigma + matrix @ model)

    @cached_property
    def _laplacians(self) -> list[list[sparse.csr_array]]:
        """Horizontal and vertical: of velocity, and of anisotropy, which may end abruptly where it is limited."""
        whole, own = self.nodes.laplacian(), self.anisotropic
        inner = [part[own][:, own] for part in whole]
        return [list(whole), [sparse.csr_array(part - sparse.diags_array(part.sum(axis=1))) for part in inner]]

    def regularisation(self, prior: Prior) -> list[Equations]:
        """Size and roughness, as integrals over the volume; and the statics over what is expected."""
        root, (whole, inner) = np.sqrt(self.nodes.volumes), self._laplacians
        size, own = sparse.diags_array(root * prior.fading ** (self.nodes.depth / 1000)), root[self.anisotropic]
        rough = size @ (whole[0] + prior.vertical_smoothing * whole[1])
        fabrics = (
            sparse.diags_array(prior.anisotropy_damping * own),
            sparse.diags_array(prior.anisotropy_smoothing * own)
            @ (inner[0] + prior.anisotropy_vertical_smoothing * inner[1]),
        )
        blocks = []
        for velocity, fabric, ratio in zip((size, rough), fabrics, (prior.vp_damping, prior.vp_smoothing), strict=True):
            both = (
                sparse.kron([[1.0, 0.0], [-ratio * prior.vp_slope, ratio]], velocity, "csr") if self.has_p else velocity
            )
            blocks.append(sparse.block_diag([both, fabric, sparse.csr_array((0, self.statics.size))]))
        none = sparse.csr_array((0, self.size - self.statics.size))
        blocks.append(sparse.block_diag([none, sparse.diags_array(1 / self.expected(prior).ravel())]))
        factors = prior.damping, prior.smoothing, 1.0
        return [Equations(f * sparse.csr_array(b), np.zeros(b.shape[0])) for f, b in zip(factors, blocks, strict=True)]

    def problem(self, model: Floats, sigma: Floats, prior: Prior) -> Problem:
        return Problem([self.equations(model, sigma)], self.regularisation(prior))

    def solve(self, start: Floats, sigma: Floats, prior: Prior, report: Report) -> lsqr.Iterated:
        """By Gauss-Newton."""

        def misfit(models: Floats) -> Floats:
            return np.asarray((self.weighted((self.data.observed - self.predicted(models)).T, sigma) ** 2).sum(axis=0))

        def linearise(model: Floats) -> Equations:
            report((number := next(counter)) / _ITERATIONS, f"iteration {number + 1}")
            return self.equations(model, sigma)

        def solver(blocks: Sequence[Equations], guess: Floats) -> Floats:
            trial = Trial([1.0] * (len(blocks) - 1), guess=guess)
            return solve_trials(Problem(blocks[:1], blocks[1:]), [trial], _TOLERANCE)[0].model

        counter = itertools.count()
        bounds = np.full(self.size, -_MOST), np.full(self.size, _MOST)
        return lsqr.iterate(start, linearise, misfit, self.regularisation(prior), bounds, _ITERATIONS, solver)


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
