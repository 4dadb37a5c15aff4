"""Earths that the parameterisation cannot represent exactly, each with its true Moho."""

from dataclasses import dataclass

import numpy as np

import bayesseis as bs
from bayesseis.earth.reference import over_reference
from bayesseis.examples.oklahoma import oklahoma_stations
from bayesseis.examples.synthetic import synthetic_curves, synthetic_events
from bayesseis.inversion.cell import Cell
from bayesseis.inversion.solve import solve_cell
from bayesseis.sampling.settings import SamplerSettings


@dataclass(frozen=True)
class Earth:
    name: str
    kind: str
    model: bs.LayeredModel
    moho: float
    vpvs: float  # of the crystalline crust, by vertical travel time


def oklahoma():
    """Their Moho is a gradient. The truth is taken as the middle of the 10 km over which Vs rises most."""
    for name, station in oklahoma_stations().items():
        model, depths = station.model, np.arange(30, 65, 0.05)
        profile = np.interp(depths, (model.depth + model.thickness / 2)[:-1], model.vs[:-1])
        moho = depths[100 + np.argmax(profile[200:] - profile[:-200])]
        yield Earth(name, "Oklahoma", over_reference(model), moho, model.vp[12] / model.vs[12])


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


def blocky(number):
    """Two to four uniform layers over a sharp Moho. Every third has a low-velocity zone, and every third sediment."""
    random, kind = np.random.default_rng([7, number]), ("plain", "low-velocity zone", "sediment")[number % 3]
    count = random.integers(3, 5) if kind == "low-velocity zone" else random.integers(2, 5)
    thickness = random.uniform(25, 55) * random.dirichlet(np.full(count, 6.0))
    vs = np.sort(np.linspace(3.35, 3.9, count) + random.uniform(-0.12, 0.12, count))
    vpvs = random.uniform(1.68, 1.84) + random.uniform(-0.04, 0.04, count)
    if kind == "low-velocity zone":
        vs[0] += 0.15
        vs[1] = vs[0] - random.uniform(0.2, 0.45)
    if kind == "sediment":
        depth = random.uniform(0.5, 3.0)
        speed = random.uniform(0.5, 1.0) + 0.3 * depth
        # Castagna's mudrock line gives its Vp.
        thickness, vs, vpvs = np.append(depth, thickness), np.append(speed, vs), np.append(1.16 + 1.36 / speed, vpvs)
    return layered(f"blocky {number}", kind, thickness, vs, vpvs, random.uniform(4.35, 4.7), int(kind == "sediment"))


def invert_earth(earth, max_steps):
    """The whole pipeline, with its defaults, on 24 events and three dispersion curves of this Earth."""
    random = np.random.default_rng(list(earth.name.encode()))
    data = *synthetic_curves(earth.model, random), *synthetic_events(earth.model, random)
    return solve_cell(Cell(earth.name, 0, 0, data, sampler=SamplerSettings(max_steps=max_steps)), seed=1)
