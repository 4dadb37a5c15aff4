"""Synthetic mantles with structure at all scales, and their delays by sums of their own."""

import numpy as np
import pandas as pd
from scipy import ndimage

from bayesseis.earth.geodesy import travelled
from bayesseis.earth.plane import Plane
from bayesseis.examples.margin import AXIS, CENTRE
from bayesseis.forward.teleseismic import STEP, first_arrival, leg_of

CELL, SHAPE = 12.0, (160, 160, 64)  # km; north, east and down
BOTTOM, FABRIC_BOTTOM = 600.0, 300.0
# The Hurst exponent, how many times flatter the bodies are than wide, and how unevenly their strength is spread.
KINDS = ((0.1, 1.0, 0.0), (0.5, 1.0, 0.0), (0.3, 3.0, 0.0), (0.3, 1.5, 0.6))
_OUTER = 300.0  # km, the scale at which the spectrum flattens


def von_karman(random, hurst, flatness):
    north, east, down = np.meshgrid(*(2 * np.pi * np.fft.fftfreq(n, CELL) for n in SHAPE), indexing="ij", sparse=True)
    spectrum = (1 + _OUTER**2 * (north**2 + east**2 + (down / flatness) ** 2)) ** (-(hurst + 1.5) / 2)
    field = np.fft.ifftn(spectrum * np.fft.fftn(random.standard_normal(SHAPE))).real
    return (field - field.mean()) / field.std()


def mantle(number):
    """Percent at each cell."""
    random, (hurst, flatness, uneven) = np.random.default_rng([5, number]), KINDS[number % len(KINDS)]
    depth = CELL * np.arange(SHAPE[2])
    dvs, fabric, rest = (
        von_karman(random, hurst, flatness) * np.exp(uneven * von_karman(random, 1.0, 1.0) - uneven**2) for _ in "123"
    )
    fading = np.interp(depth, [200, BOTTOM], [1.0, 0.4], right=0.0)
    fields = {"dvs": 2.0 * dvs * fading, "anisotropy": 2.0 * fabric * (depth <= FABRIC_BOTTOM)}
    fields["dvp"] = 0.45 * fields["dvs"] + 0.5 * rest * fading
    return fields | {"dvpvs": fields["dvp"] - fields["dvs"]}


def sample(field, north, east, depth):
    places = [north / CELL + SHAPE[0] / 2, east / CELL + SHAPE[1] / 2, np.maximum(depth, 0) / CELL]
    return ndimage.map_coordinates(field, places, order=1)


def at_nodes(field, lat, lon, depth, box):
    """Means over boxes of so many km across, and half as many again in depth."""
    sizes = np.maximum(np.round(np.array([box, box, 1.5 * box]) / CELL), 1).astype(int)
    return sample(ndimage.uniform_filter(field, sizes, mode="nearest"), *Plane(CENTRE).project(lat, lon).T, depth)


def _times(fields, row, wave, random):
    """The isotropic delay, and those that anisotropy adds along and across the axis, to first order (Backus 1965)."""
    leg = leg_of(row.slowness, wave)
    depth, arc, sine, speed = leg[:, leg[0] < BOTTOM + 100, None]
    north, east = Plane(CENTRE).project(*travelled(row.lat, row.lon, row.back_azimuth, np.degrees(arc[:, 0]))).T
    zone = np.sqrt(speed / row.frequency * STEP * (np.arange(depth.size)[:, None] + 0.5))
    radius = zone * np.sqrt(np.arccos(1 - 2 * random.random((depth.size, 8))) / np.pi)
    offset = radius * np.exp(2j * np.pi * (random.random((depth.size, 1)) + np.arange(8) / 8))
    level = (offset.real * np.sqrt(1 - sine**2) + 1j * offset.imag) * np.exp(1j * np.radians(row.back_azimuth))
    points = north[:, None] + level.real, east[:, None] + level.imag, depth - offset.real * sine
    change, strength = (0.01 * sample(fields[name], *points) for name in (f"dv{wave}", "anisotropy"))
    cosine = (sine * np.cos(np.radians(row.back_azimuth - AXIS))) ** 2
    parts = 1 / (1 + change) - 1, -strength * (0.5 + 3.24 * cosine * (1 - cosine)), strength * (0.5 - cosine)
    return [(STEP / speed * part).mean(axis=1).sum() for part in parts]


def delays(fields, rays, number):
    """On the rays of a table of `measure delays`, with its errors; and P from the earthquakes that gave S."""
    random = np.random.default_rng([6, number])
    p = rays[rays["phase"] == "S"].assign(phase="P", frequency=0.5, split=np.nan, polarisation=np.nan, sigma=0.06)
    p["slowness"] = first_arrival("P", 100.0, p["distance"].to_numpy())[1]
    rows = pd.concat([rays, p], ignore_index=True).drop(columns=["delay_parallel", "delay_perpendicular"])
    is_p, site = (rows["phase"] == "P").to_numpy(), pd.factorize(rows["station"])[0]
    plain, along, across = np.transpose(
        [_times(fields, row, "p" if row.phase == "P" else "s", random) for row in rows.itertuples()]
    )
    share = (np.cos(np.radians(rows["polarisation"] - AXIS)) ** 2).fillna(0.5)
    statics = random.normal(0, [0.3, 0.15, 0.1], (site.max() + 1, 3))[site].T
    rows["delay"] = plain + np.where(is_p, statics[1], share * along + (1 - share) * across + statics[0])
    rows["delay"] += random.normal(0, rows["sigma"])
    rows["split"] = 0 * rows["split"] + across - along + statics[2] + random.normal(0, rows["split_sigma"].fillna(0))
    return rows
