"""Synthetic splitting and 2-psi data of known layers, for the benchmarks and the tests."""

from dataclasses import replace

import numpy as np

import bayesseis as bs
from bayesseis.data.observations import AzimuthalTerms, Curve, SplittingMeasurement
from bayesseis.inversion.cell import Cell

PHI_ERROR, DT_ERROR = 7.0, 0.2
NULL_BELOW = 0.25  # s of transverse amplitude
MANTLE_VS, THICKNESS = 4.5, 120.0
PERIODS = np.geomspace(8, 150, 16)


def by_formula(fast, delay, back_azimuth):
    return bs.apparent_splitting(fast, delay, back_azimuth)


def by_pulse(fast, delay, back_azimuth, plunge=0.0):
    """A broad pulse on an oblique ray, measured as a record is. The inversion's operator has no part in it."""
    size = len(fast) + 1
    model = bs.LayeredModel([THICKNESS] * size, [8.1] * size, [MANTLE_VS] * size, [3.3] * size)
    strength = np.array(delay) * MANTLE_VS / THICKNESS
    return bs.pulse_splitting(model, fast, strength, back_azimuth, plunge=plunge, slowness=0.04)


def measurements(fast, delay, random, count=40, forward=by_formula):
    """Events from all sides. One split in twenty is an outlier, and the threshold of a null varies as noise does."""
    back_azimuth = random.uniform(0, 360, count)
    phi, dt = forward(fast, delay, back_azimuth) if len(fast) else np.zeros((2, count))
    transverse = 8 / np.pi * np.abs(np.sin(np.pi * dt / 8) * np.sin(2 * np.radians(back_azimuth - phi)))
    null = transverse < NULL_BELOW * np.exp(0.3 * random.standard_normal(count))
    wild = random.random(count) < 0.05
    phi = np.where(wild, random.uniform(0, 180, count), random.normal(phi, PHI_ERROR)) % 180
    dt = np.where(wild, random.uniform(0.3, 3, count), np.abs(random.normal(dt, DT_ERROR)))
    return tuple(
        SplittingMeasurement(b, null=True, back_azimuth=b)
        if n and not w
        else SplittingMeasurement(b, p, d, PHI_ERROR, DT_ERROR, back_azimuth=b)
        for b, p, d, n, w in zip(back_azimuth.tolist(), phi.tolist(), dt.tolist(), null, wild, strict=True)
    )


def two_layers(random):
    """Axes 20 to 70 degrees apart, with delays of 0.4 to 1.4 s."""
    upper = random.uniform(0, 180)
    return [upper, (upper + random.choice([-1, 1]) * random.uniform(20, 70)) % 180], random.uniform(0.4, 1.4, 2)


def joint_cell(name, fast, strength, edges, random):
    """Rayleigh phase velocity, its 2-psi terms and splitting, of two layers (top, bottom, top, bottom) in the mantle.

    Returns the cell and the layers' delays.
    """
    thickness = np.diff([0, 15, 35, *edges, 410, 410])
    vs = np.array([3.4, 3.8, 4.5, 4.5, 4.5, 4.5, 4.65, 5.2])
    model = bs.LayeredModel(thickness, np.where(vs < 4, 1.75, 1.8) * vs, vs, np.where(vs < 4, 2.8, 3.4))
    axes, strengths = np.zeros((2, vs.size))
    axes[[3, 5]], strengths[[3, 5]] = fast, strength
    velocity = random.normal(bs.dispersion(model, PERIODS).phase, 0.015)
    terms = random.normal(bs.azimuthal_terms(model, axes, strengths, PERIODS), 0.0015)
    delay = (thickness * strengths / vs)[[3, 5]]
    cell = Cell(
        name,
        0.0,
        0.0,
        (
            Curve("rayleigh", "phase", 0, PERIODS, velocity, np.full(PERIODS.size, 0.015)),
            *measurements(fast, delay, random),
            AzimuthalTerms(0, PERIODS, terms, np.full(terms.shape, 0.0015)),
        ),
    )
    return replace(cell, earth=cell.earth.model_copy(update={"spherical": False, "attenuation": False})), delay


def holds(draws, truth, axial=False):
    """Whether the 90 % interval holds the truth."""
    low, high = np.quantile(draws, [0.05, 0.95])
    return bool((truth - low) % 180 <= high - low if axial else low <= truth <= high)
