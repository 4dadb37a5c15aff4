"""Layered crusts over the reference mantle, each with its true Moho."""

from dataclasses import dataclass

import numpy as np

import bayesseis as bs
from bayesseis.earth.reference import over_reference


@dataclass(frozen=True)
class Earth:
    name: str
    kind: str
    model: bs.LayeredModel
    moho: float
    vpvs: float  # of the crystalline crust, by vertical travel time


def layered(name, kind, thickness, vs, vpvs, mantle_vs, sediment=0):
    """A crust over a 40 km lid. Density is Berteussen's and Q is constant, unlike in the inversion."""
    thickness, vs, vp = (
        np.append(thickness, [40, 0]),
        np.append(vs, [mantle_vs] * 2),
        np.append(vs * vpvs, [1.8 * mantle_vs] * 2),
    )
    density, qs = np.maximum(0.77 + 0.32 * vp, 1.9), np.where(vs < 2.5, 60.0, 500.0)
    crust = slice(sediment, -2)
    ratio = (thickness / vs)[crust].sum() / (thickness / vp)[crust].sum()
    model = over_reference(bs.LayeredModel(thickness, vp, vs, density, 2.25 * qs, qs))
    return Earth(name, kind, model, thickness[:-2].sum(), ratio)
