"""Axes: directions that are the same 180 degrees apart."""

import numpy as np
from numpy.typing import ArrayLike

from bayesseis._types import Floats


def double_angle(degrees: ArrayLike) -> Floats:
    """The cosine and sine of twice the angle, along a new first dimension: a vector that stands for the axis."""
    twice = 2 * np.radians(degrees)
    return np.array([np.cos(twice), np.sin(twice)])


def axis_of(cosine: Floats, sine: Floats) -> Floats:
    """The inverse of `double_angle`, from 0 up to 180 degrees."""
    degrees = np.degrees(np.arctan2(sine, cosine)) / 2 % 180
    return np.where(degrees > 180 - 1e-9, 0.0, degrees)


def near(degrees: Floats, centre: Floats | float) -> Floats:
    """The same axes, within 90 degrees of a centre."""
    return centre + (degrees - centre + 90) % 180 - 90


def apart(first: float, second: float) -> float:
    """The angle between two axes."""
    return float(abs(near(np.asarray(first - second), 0.0)))


def unwrapped(degrees: Floats) -> Floats:
    """Axes cut opposite their mean, with their median from 0 up to 180, so that ordinary statistics hold for them.

    >>> unwrapped(np.array([178.0, 1.0, 3.0])).round(6).tolist()
    [-2.0, 1.0, 3.0]
    """
    centred = near(degrees, axis_of(*double_angle(degrees.ravel()).sum(axis=1)))
    return np.asarray(centred - 180 * np.floor(np.median(centred) / 180))
