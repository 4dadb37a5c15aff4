"""Fewer layers for a model that has far more than any wave can tell apart, such as a borehole's log."""

import numpy as np

from bayesseis._types import Floats
from bayesseis.earth.model import LayeredModel

MOST_LAYERS = 2000
_EVEN, _STEPS = 200, 50  # interfaces that are kept: evenly spread among them, and those with the largest steps


def thinned(model: LayeredModel) -> LayeredModel:
    """Each new layer keeps the travel times, the mass and the loss of those that it replaces."""
    count = model.vs.size
    if count <= MOST_LAYERS:
        return model
    steps = np.abs(np.diff(model.vs)) + np.abs(np.diff(model.vp)) + 1e3 * np.diff(model.vs > 0)
    tops = np.union1d(np.linspace(0, count - 1, _EVEN).astype(int), np.argsort(steps)[-_STEPS:] + 1)
    weights = np.maximum(model.thickness, 1e-12)

    def mean(values: Floats) -> Floats:
        return np.asarray(np.add.reduceat(weights * values, tops) / np.add.reduceat(weights, tops))

    def harmonic(values: Floats) -> Floats:
        """A Vs or a Q of 0 stands for none."""
        inverse = mean(np.divide(1, values, out=np.zeros(count), where=values > 0))
        return np.asarray(np.divide(1, inverse, out=np.zeros(tops.size), where=inverse > 0))

    qp, qs = (None if q is None else harmonic(q) for q in (model.qp, model.qs))
    thickness = np.add.reduceat(model.thickness, tops)
    return LayeredModel(thickness, harmonic(model.vp), harmonic(model.vs), mean(model.density), qp, qs, model.spherical)
